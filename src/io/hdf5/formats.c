#include "io/hdf5/formats.h"

#include <string.h>

#include "base/bounds.h"
#include "base/text.h"

bool h5_has_format(const h5_file *file, const char *format) {
    char *found = h5_text(file, "format");
    bool same = found && !strncmp(found, format, strlen(format));
    free(found);
    return same;
}

mfgmix_status check_format_version(const h5_file *file) {
    double version = h5_number(file, ".", "format_version", FORMAT_VERSION);
    if (version > FORMAT_VERSION && h5_has_format(file, FORMAT_PREFIX))
        return bad_input("%s: has format version %g, and this mfgmix reads up to %d; upgrade it",
                         file->path, version, FORMAT_VERSION);
    return MFGMIX_OK;
}

mfgmix_status read_image_attributes(const h5_file *file, size_t n_features, stored_image *image) {
    uint64_t shape[2] = {0, 0}, levels = 0;
    int scale = SCALE_AUTO;
    char *scale_name = h5_text(file, "level_scale");
    bool fits = !scale_name || !parse_choice(scale_name, LEVEL_SCALE_NAMES, &scale);
    free(scale_name);
    if (h5_attribute(file, ".", "image_shape", H5T_NATIVE_UINT64, 2, shape))
        fits = fits && product(shape[0], shape[1]) == n_features;
    if (h5_attribute(file, ".", "levels", H5T_NATIVE_UINT64, 1, &levels))
        fits = fits && levels <= MAX_STATES;
    *image = (stored_image){shape[0], shape[1], levels, (level_scale)scale};
    return fits ? MFGMIX_OK
                : bad_input("%s: image_shape, levels or level_scale does not fit its data",
                            file->path);
}
