#include "cli/summary/transitions.h"

#include <string.h>

#include "base/text.h"
#include "cli/console.h"
#include "cli/summary/columns.h"
#include "io/source/words.h"

enum { MOST_WAVES = 12 };

/* The rows `shown` of [row][component], with any errors. Without names they are numbered. */
static void say_shares(const char *title, const column *names, const column *values,
                       const column *errors, size_t n, range shown) {
    const bool has_errors = errors->count == values->count;
    const size_t width =
        names->count ? widest(names, display_width(title)) : widest_class(display_width(title));
    say_class_heading(title, width, n, has_errors ? 16 : 7);
    for (size_t row = 0; row < shown.count; row++) {
        say_padded(names->count ? names->names[row] : shown_class(row), width, false);
        for (size_t i = (shown.first + row) * n; i < (shown.first + row + 1) * n; i++) {
            say_class_gap(has_errors ? 16 : 7);
            say("  %.4f", values->values[i]);
            if (has_errors)
                say(" (%.4f)", errors->values[i]);
        }
        say("\n");
    }
}

mfgmix_status say_transitions(const h5_file *file, const model *candidate) {
    enum { WAVES, ALPHA, SHARES, SHARE_ERRORS, TRANSITIONS, ERRORS, N_COLUMNS };
    static const char *const names[] = {"wave_name",     "alpha",      "wave_alpha",
                                        "wave_alpha_se", "transition", "transition_se"};
    if (!h5_has_dataset(file, "wave_name"))
        return MFGMIX_OK;
    mfgmix_status status = MFGMIX_OK;
    column c[N_COLUMNS] = {names_of(file, names[WAVES], &status)};
    for (size_t i = ALPHA; !candidate && i < N_COLUMNS; i++)
        c[i] = numbers_of(file, names[i], &status);
    const size_t n = candidate ? candidate->components : c[ALPHA].count, n_waves = c[WAVES].count;
    /* With covariates, only the chosen model has its means over people. */
    if (candidate && !candidate->features->covariates.n_slopes)
        c[TRANSITIONS] = new_column(count_matrices(&candidate->features->waves) * n * n, &status);
    if (candidate && !status && c[TRANSITIONS].count)
        memcpy(c[TRANSITIONS].values, model_shares(candidate) + n,
               c[TRANSITIONS].count * sizeof(double));
    const size_t n_matrices =
        !status && n > 1 && n <= MOST_COLUMNS ? c[TRANSITIONS].count / (n * n) : 0;
    if (n_matrices && c[SHARES].count == n_waves * n)
        say_shares("Shares by wave", &c[WAVES], &c[SHARES], &c[SHARE_ERRORS], n,
                   (range){0, min_size(n_waves, MOST_WAVES)});
    for (size_t step = 0;
         !status && step < min_size(n_matrices, MOST_WAVES - 1) && step + 1 < n_waves; step++) {
        char *title = n_matrices == 1
                          ? copy_string("Transitions: from, to", &status)
                          : format_string(&status, "Step %zu: from %s, to %s", step,
                                          c[WAVES].names[step], c[WAVES].names[step + 1]);
        if (title)
            say_shares(title, &(column){0}, &c[TRANSITIONS], &c[ERRORS], n, (range){step * n, n});
        free(title);
    }
    if (n_matrices && n_waves > MOST_WAVES)
        say("The file has %zu more waves.\n", n_waves - MOST_WAVES);
    columns_free(c, N_COLUMNS);
    return status;
}
