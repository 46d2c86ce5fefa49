/* mfgmix info */
#include "base/bounds.h"
#include "cli/commands/commands.h"
#include "cli/console.h"
#include "cli/summary.h"
#include "io/hdf5/checksum.h"

/* Whether the file is ours, and of a kind other than data. */
static bool has_own_summary(const char *path) {
    h5_file file;
    bool own = !h5_open(path, &file) && h5_has_format(&file, FORMAT_PREFIX) &&
               !h5_has_format(&file, FORMAT_DATA) && !h5_has_format(&file, FORMAT_TABLE);
    h5_close(&file);
    return own;
}

mfgmix_status run_info(launch *l) {
    const char *path = l->args.file;
    if (!path)
        return bad_input("a file is required; usage: mfgmix info FILE");
    bool verified = false;
    size_t components = 0;
    mfgmix_status status = count_of(&l->args, "components", 1, MAX_COMPONENTS, &components);
    if (!status)
        status = verify_trailer(l->ranks, path, &verified);
    bool is_hdf5 = !status && comm_any(l->ranks, h5_is_hdf5(path));
    if (is_hdf5)
        status = verify_file(l->ranks, path, true, &verified);
    if (status)
        return status;

    loaded_table table = {0};
    if (is_hdf5 && comm_any(l->ranks, has_own_summary(path))) {
        status = components ? summarise_candidate(l->ranks, path, components)
                            : summarise_file(l->ranks, path);
        if (!status)
            status = summarise_origin(l->ranks, path);
    } else if (components) {
        status = bad_input("%s: is data, and -k picks a model from a result", path);
    } else {
        status = read_input(l, path, NULL, &table);
        if (!status)
            summarise_table(&table);
    }
    loaded_table_free(&table);
    if (!status)
        say("\nChecksum        %s\n", verified ? "verified" : "none in this file");
    return status;
}
