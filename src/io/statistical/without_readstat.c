/* Takes the place of the reader in a build without ReadStat. */
#include "io/statistical/statistical.h"

mfgmix_status open_statistical(source *in, const source_options *options) {
    (void)options;
    return bad_input("%s: is a Stata, SPSS or SAS file, and this mfgmix was built without "
                     "ReadStat; save the data as CSV, or install ReadStat and build again with "
                     "-DMFGMIX_READSTAT=ON",
                     in->path);
}
