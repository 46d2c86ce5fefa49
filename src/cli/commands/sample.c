/* mfgmix sample */
#include "cli/commands/commands.h"
#include "cli/console.h"
#include "io/store/data_file.h"

mfgmix_status run_sample(launch *l) {
    const arguments *args = &l->args;
    fitted_model stored = {0};
    locked_output output = {0};
    settings s;
    size_t n_rows = 0;
    bool csv = false;
    mfgmix_status status = read_settings(args, &s);
    if (!status)
        status = require_all(args, (const char *[]){"model", "rows", "output", NULL});
    if (!status)
        status = count_of(args, "rows", 1, (size_t)1 << 40, &n_rows);
    if (!status)
        status = output_is_csv(args, true, &csv);
    if (!status)
        status = lock_output(l, "output", &output);
    if (!status)
        status = read_model(l, "model", "components", &stored);
    if (!status)
        status = save_sample(&output, csv, &stored.model, n_rows, s.seed);
    if (!status)
        say("Wrote %zu row%s of %zu features, with their true component, to %s.\n", n_rows,
            plural(n_rows), stored.features.n_features, output.path);
    fitted_model_free(&stored);
    output_release(&output);
    return status;
}
