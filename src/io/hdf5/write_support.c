#include "io/hdf5/write_support.h"

static bool broken;

bool h5_is_broken(void) {
    return broken;
}

void h5_mark_broken(void) {
    broken = true;
}

mfgmix_status h5_failure(void) {
    return failure("HDF5 failed: %s", h5_reason());
}

mfgmix_status h5_close_written(hid_t file, mfgmix_status status) {
    if (H5Fclose(file) >= 0)
        return status;
    broken = true;
    return status ? status : h5_failure();
}

hid_t native_type(element type) {
    const hid_t types[] = {H5T_NATIVE_DOUBLE, H5T_NATIVE_INT64, H5T_NATIVE_INT32, H5T_NATIVE_UINT16,
                           H5T_NATIVE_UINT8};
    return type < OF_TEXT ? types[type] : H5I_INVALID_HID;
}
