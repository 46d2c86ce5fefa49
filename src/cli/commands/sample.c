/* mfgmix sample */
#include <math.h>

#include "cli/commands/commands.h"
#include "cli/console.h"
#include "io/hdf5/read.h"
#include "io/store/data_file.h"

/* A multinomial model takes a row's total as given. */
static mfgmix_status choose_row_total(const launch *l, const fitted_model *stored, size_t *total) {
    *total = 0;
    mfgmix_status status = count_of(&l->args, "row-total", 1, INT32_MAX, total);
    if (!status && *total && !traits_of(&stored->features)->pools_counts)
        return bad_input("--row-total is for multinomial models, and %s is categorical",
                         stored->path);
    if (status || *total || !traits_of(&stored->features)->pools_counts)
        return status;
    h5_file file = {0};
    status = h5_open(stored->path, &file);
    double mean = status ? NAN : h5_number(&file, ".", "mean_row_total", NAN);
    h5_close(&file);
    if (mean >= 0 && mean <= INT32_MAX)
        *total = (size_t)fmax(round(mean), 1);
    else if (!status)
        status =
            bad_input("%s: does not say how many counts a row has; give --row-total", stored->path);
    return agree(l->ranks, status);
}

mfgmix_status run_sample(launch *l) {
    const arguments *args = &l->args;
    fitted_model stored = {0};
    locked_output output = {0};
    settings s;
    size_t n_rows = 0, row_total = 0;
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
        status = adopt_options(l, &stored);
    if (!status)
        status = choose_row_total(l, &stored, &row_total);
    const size_t n_waves = stored.features.waves.count, n_people = n_rows;
    n_rows *= max_size(n_waves, 1);
    if (!status && n_rows >> 40 > 1)
        status = bad_input("--rows: %zu people at %zu waves are too many", n_people, n_waves);
    if (!status)
        status = save_sample(&output, &stored.model,
                             &(sample_request){n_rows, row_total, s.seed, csv, l->classes});
    if (!status)
        say("Wrote %zu row%s of %zu features, with their true component, to %s.\n", n_rows,
            plural(n_rows), count_all_features(&stored.features) - stored.features.n_made,
            output.path);
    if (!status && n_waves)
        say("They are %zu %s at %zu waves.\n", n_people, n_people == 1 ? "person" : "people",
            n_waves);
    fitted_model_free(&stored);
    output_release(&output);
    return status;
}
