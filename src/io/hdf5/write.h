/* Writing a document as HDF5 that netCDF readers understand. */
#ifndef MFGMIX_IO_HDF5_WRITE_H
#define MFGMIX_IO_HDF5_WRITE_H

#include "io/hdf5/document.h"
#include "io/hdf5/read.h"

/* Collective. Writes the file at `path`, reads it back against its checksum, and seals it. Rank 0
   lays the file out, with its space reserved; all ranks then write the numbers collectively.
   Messages give the cause without the path. */
mfgmix_status document_write(document *doc, const char *path);

/* True once closing a file has failed. HDF5 would then crash as it shuts down, so the program must
   end with MPI_Abort. */
bool h5_is_broken(void);

/* Shared with the layout. */

mfgmix_status lay_out_file(const document *doc, const char *path);
mfgmix_status h5_failure(void);
mfgmix_status h5_close_written(hid_t file, mfgmix_status status);
/* Not for text. */
hid_t native_type(element type);

#endif
