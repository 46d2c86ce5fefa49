#include "cli/summary/numbers.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/text.h"
#include "cli/console.h"
#include "cli/summary/columns.h"
#include "cli/summary/short_names.h"
#include "io/store/numeric_file.h"

/* As [component][feature], with the errors if there are any. */
static void say_moment(const char *title, const column *names, const column *values,
                       const column *errors) {
    const size_t width = widest(names, strlen(title)), n = names->count;
    const bool has_errors = errors->count == values->count;
    say_class_heading(title, width, values->count / n, has_errors ? 22 : 11);
    for (size_t j = 0; j < min_size(n, MOST_LINES); j++) {
        say_among(names->names, n, j, width);
        for (size_t i = j; i < values->count; i += n) {
            char cell[64];
            (void)snprintf(cell, sizeof cell, has_errors ? "%.6g (%.3g)" : "%.6g",
                           values->values[i], has_errors ? errors->values[i] : 0);
            say_class_gap(has_errors ? 22 : 11);
            say(" %*s", has_errors ? 22 : 11, cell);
        }
        say("\n");
    }
    if (n > MOST_LINES)
        say("and %zu more\n", n - MOST_LINES);
}

mfgmix_status say_moments(const h5_file *file, const model *candidate) {
    static const struct {
        const char *title, *names, *values, *errors;
    } tables[] = {{"Mean", "continuous_name", "mean", "mean_se"},
                  {"Variance", "continuous_name", "variance", "variance_se"},
                  {"Rate", "count_name", "rate", "rate_se"}};
    enum { NAMES, VALUES, ERRORS, N_COLUMNS, N_TABLES = sizeof tables / sizeof *tables };
    mfgmix_status status = MFGMIX_OK;
    column c[N_TABLES][N_COLUMNS] = {{{0}}};
    for (size_t i = 0; i < N_TABLES; i++) {
        c[i][NAMES] = names_of(file, tables[i].names, &status);
        c[i][VALUES] = candidate ? new_column(c[i][NAMES].count * candidate->components, &status)
                                 : numbers_of(file, tables[i].values, &status);
        if (!candidate)
            c[i][ERRORS] = numbers_of(file, tables[i].errors, &status);
    }
    if (!status && candidate)
        put_moment_rows(
            (moment_datasets){&candidate->features->numeric,
                              {c[0][VALUES].values, c[1][VALUES].values, c[2][VALUES].values},
                              false},
            0, candidate->components, model_numeric(candidate));
    for (size_t i = 0; i < N_TABLES; i++) {
        const size_t n = c[i][NAMES].count;
        if (!status && n && c[i][VALUES].count <= n * MOST_COLUMNS)
            say_moment(tables[i].title, &c[i][NAMES], &c[i][VALUES], &c[i][ERRORS]);
        columns_free(c[i], N_COLUMNS);
    }
    return status;
}

enum { MOST_PAIRS = 3 };

typedef struct {
    size_t first, second;
    double residual;
} feature_pair;

/* A residual is taken for a chi-square on 1 degree of freedom, which overstates the spread of one
   on more. With this bound, chance names a pair in at most one fit of 20, however many there are.
 */
static double noise_bound(size_t n_features) {
    return 2 * log(10 * (double)n_features * (double)(n_features - 1));
}

/* The worst pairs that share no feature, since a feature can be in only one set. */
static size_t find_worst(const column *residuals, size_t n, feature_pair *worst) {
    for (size_t count = 0; count < MOST_PAIRS; count++) {
        worst[count] = (feature_pair){0, 0, noise_bound(n)};
        for (size_t at = 0; at < n * n; at++) {
            const feature_pair pair = {at / n, at % n, residuals->values[at]};
            bool is_free = pair.first < pair.second;
            for (const feature_pair *taken = worst; taken < worst + count; taken++)
                is_free &= pair.first != taken->first && pair.first != taken->second &&
                           pair.second != taken->first && pair.second != taken->second;
            if (is_free && pair.residual > worst[count].residual)
                worst[count] = pair;
        }
        if (worst[count].second == 0)
            return count;
    }
    return MOST_PAIRS;
}

/* The sets that are joined already, as set[feature] from 1, with the worst pairs added to them. A
   pair that would join two sets or overfill one is left out. Returns the number of sets. */
static size_t extend_sets(const column *joined, const feature_pair *pairs, size_t n_pairs,
                          size_t n_features, size_t *set) {
    size_t count = joined->count / MOST_JOINED;
    for (size_t i = 0; i < count * MOST_JOINED; i++)
        if (joined->values[i] >= 0 && joined->values[i] < (double)n_features)
            set[(size_t)joined->values[i]] = 1 + i / MOST_JOINED;
    for (const feature_pair *pair = pairs; pair < pairs + n_pairs; pair++) {
        const size_t own = max_size(set[pair->first], set[pair->second]);
        size_t members = 0;
        for (size_t d = 0; own && d < n_features; d++)
            members += set[d] == own;
        if (!(set[pair->first] && set[pair->second]) && members < MOST_JOINED)
            set[pair->first] = set[pair->second] = own ? own : ++count;
    }
    return count;
}

static mfgmix_status say_join(const h5_file *file, const column *names, const feature_pair *pairs,
                              size_t n_pairs) {
    mfgmix_status status = MFGMIX_OK;
    column joined = numbers_of(file, "joined_item", &status);
    size_t *set = allocate(names->count, sizeof *set, &status);
    const size_t count = status ? 0 : extend_sets(&joined, pairs, n_pairs, names->count, set);
    text list = {0}, pasted = {0};
    for (size_t s = 1; s <= count; s++) {
        text item = {0};
        for (size_t d = 0; d < names->count; d++)
            if (set[d] == s)
                text_print(&item, "%s%s", item.length ? "+" : "", names->names[d]);
        append_item(&list, text_string(&item));
        text_free(&item);
    }
    append_for_shell(&pasted, text_string(&list));
    say("                Try another class, or --join %s\n", text_string(&pasted));
    text_free(&list);
    text_free(&pasted);
    columns_free(&joined, 1);
    free(set);
    return status;
}

#define STAY " stay associated within the classes (residual %.1f)\n"

static mfgmix_status say_pairs_of(const h5_file *file, bool are_items) {
    mfgmix_status status = MFGMIX_OK;
    column c[2] = {
        names_of(file, are_items ? "feature_name" : "numeric_name", &status),
        numbers_of(file, are_items ? "bivariate_residual" : "numeric_residual", &status)};
    const column *names = &c[0];
    feature_pair worst[MOST_PAIRS];
    const size_t n = names->count,
                 count = !status && n > 1 && c[1].count == n * n ? find_worst(&c[1], n, worst) : 0;
    for (size_t i = 0; i < count; i++)
        say(i ? "%-16s%s and %s" STAY : "\n%-16s%s and %s" STAY, i ? "" : "Dependence",
            names->names[worst[i].first], names->names[worst[i].second], worst[i].residual);
    if (count && are_items)
        status = say_join(file, names, worst, count);
    else if (count)
        say("                Try another class, or leave one of a pair out\n");
    columns_free(c, 2);
    return status;
}

mfgmix_status say_worst_pairs(const h5_file *file) {
    h5_shape shape;
    if (h5_shape_of(file, "alpha", &shape) || shape.count < 2)
        return MFGMIX_OK;
    mfgmix_status status =
        h5_has_dataset(file, "bivariate_residual") ? say_pairs_of(file, true) : MFGMIX_OK;
    return status ? status : say_pairs_of(file, false);
}
