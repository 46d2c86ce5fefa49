/* What the serial and the parallel part of a write both need. */
#ifndef MFGMIX_IO_HDF5_WRITE_SUPPORT_H
#define MFGMIX_IO_HDF5_WRITE_SUPPORT_H

#include "io/hdf5/document.h"
#include "io/hdf5/read.h"

/* True once closing a file has failed. HDF5 would then crash as it shuts down, so the program must
   end with MPI_Abort. */
bool h5_is_broken(void);
void h5_mark_broken(void);

mfgmix_status h5_failure(void);
mfgmix_status h5_close_written(hid_t file, mfgmix_status status);
/* Not for text. */
hid_t native_type(element type);

#endif
