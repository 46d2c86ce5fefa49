#include "inference/coefficients.h"

#include <math.h>
#include <string.h>

#include "base/text.h"
#include "data/covariates.h"
#include "inference/matrix.h"
#include "inference/scores.h"
#include "mixture/prior.h"

/* A coefficient that the data bound owes next to none of its precision to the ridge. One that runs
   away owes it about one part in the distance that it has run, which is some tens at most. */
static const double UNBOUNDED_SHARE = 1e-3;

/* The coefficients of one term: those of all origins, in a chain. */
static size_t width_of(const design *terms, const parameters *p) {
    return (count_cells(p) - first_coefficient(p)) / (terms->n_slopes + 1);
}

/* In place, for each of `count` rows that are laid out as [term][width]. */
static void rows_to_own_units(const design *terms, size_t width, size_t count, double *rows) {
    size_t n = (terms->n_slopes + 1) * width;
    for (double *row = rows; row < rows + count * n; row += n)
        design_to_own_units(terms, width, row);
}

/* Likewise, for the columns of a square matrix. */
static void columns_to_own_units(const design *terms, size_t width, double *matrix) {
    design_to_own_units(terms, (terms->n_slopes + 1) * width * width, matrix);
}

void name_coefficient(const design *terms, size_t components, size_t width, size_t i, text *out) {
    const size_t origin = i % width / components, from = reference_class(origin, components);
    char *name = design_term_name(terms, i / width, &out->status);
    text_print(out, "'%s' ", name ? name : "");
    if (origin)
        text_print(out, "from class %zu to class %zu", from, (from + i) % components);
    else
        text_print(out, "in class %zu", i % components);
    if (origin && width > (1 + components) * components)
        text_print(out, " on entering wave %zu (from 1)", (origin - 1) / components + 2);
    free(name);
}

static void tell_of_separation(const design *terms, size_t components, size_t width,
                               const bool *is_unbounded) {
    enum { MOST_NAMED = 6 };
    text names = {0};
    size_t count = 0;
    for (size_t i = 0; i < (terms->n_slopes + 1) * width; i++) {
        if (!is_unbounded[i] || count++ >= MOST_NAMED)
            continue;
        text_print(&names, "%s", count > 1 ? ", " : "");
        name_coefficient(terms, components, width, i, &names);
    }
    notice(NOTICE_WITHHELD,
           "separation: a class%s does not occur with some level or range of a covariate, so %zu "
           "coefficient%s to infinity and %s no estimate (%s%s); the others stand, and merging "
           "rare levels gives them all",
           width > components ? " or transition" : "", count, count == 1 ? " runs" : "s run",
           count == 1 ? "has" : "have", text_string(&names), count > MOST_NAMED ? ", ..." : "");
    text_free(&names);
}

/* With C the inverse of the information and the ridge r, a variance c'Cc would grow by r c'CCc for
   each part by which the ridge fell. */
mfgmix_status find_unbounded(const design *terms, const parameters *p, const maximum *top,
                             coefficient_errors *out) {
    size_t components = p->components, first = first_coefficient(p), n = count_cells(p) - first;
    mfgmix_status status = MFGMIX_OK;
    free(out->is_unbounded);
    out->is_unbounded = allocate(n, sizeof *out->is_unbounded, &status);
    double *logits = new_matrix(n, n, &status), *growth = new_matrix(1, n, &status);
    for (size_t i = 0; !status && top->dependent == p->n_free && i < p->n_free; i++)
        for (size_t j = 0; p->cell[i] >= first && j < p->n_free; j++)
            if (p->cell[j] >= first)
                logits[(p->cell[i] - first) * n + p->cell[j] - first] =
                    top->covariance[i * p->n_free + j];
    if (!status) {
        rows_to_own_units(terms, width_of(terms, p), n, logits);
        for (size_t i = 0; i < n * n; i++)
            growth[i % n] += top->ridge * logits[i] * logits[i];
        columns_to_own_units(terms, width_of(terms, p), logits);
        for (size_t i = 0; i < n; i++) {
            out->is_unbounded[i] = growth[i] > UNBOUNDED_SHARE * logits[i * n + i];
            out->any_unbounded |= out->is_unbounded[i];
        }
    }
    out->is_checked = out->any_unbounded || is_regular(p, top);
    if (out->any_unbounded)
        tell_of_separation(terms, components, width_of(terms, p), out->is_unbounded);
    free(logits);
    free(growth);
    return status;
}

mfgmix_status withhold_coefficients(const model *m, coefficient_errors *out) {
    size_t count = count_terms(m->features) * logit_width(m);
    mfgmix_status status = MFGMIX_OK;
    free(out->is_unbounded);
    out->is_unbounded = allocate(count, sizeof *out->is_unbounded, &status);
    out->any_unbounded = !status;
    for (size_t i = 0; !status && i < count; i++)
        out->is_unbounded[i] = i % m->components != 0;
    return status;
}

/* Where the information on each slope comes from: the rows at its level and those at its reference,
   or for a number each row by its squared distance from the mean. */
typedef struct {
    const shard *rows;
    const design *terms;
    slope_column of[MAX_SLOPES];
} slope_support;

static bool support_of_row(void *context, size_t n, double *out) {
    const slope_support *s = context;
    for (size_t j = 0; j < s->terms->n_slopes; j++) {
        const slope_column *c = &s->of[j];
        double x = c->column->value[n];
        double distance = (x - s->terms->centre[j]) / (s->terms->most[j] - s->terms->least[j]);
        for (size_t side = 0; side < 2; side++)
            *out++ =
                c->column->n_levels ? x == (side ? c->reference : c->level) : distance * distance;
    }
    return has_covariates(s->rows, n);
}

static double level_named(const side_column *column, const char *name) {
    size_t level = 0;
    while (level < column->n_levels && strcmp(column->level_name[level], name) != 0)
        level++;
    return (double)level;
}

static const side_column *column_of_slope(const shard *rows, const design *terms, size_t j) {
    const side_column *column = rows->side.column;
    while (is_of_names(column->role) || strcmp(column->name, terms->column[j]) != 0)
        column++;
    return column;
}

slope_column find_slope_column(const shard *rows, const design *terms, size_t j) {
    const side_column *column = column_of_slope(rows, terms, j);
    return (slope_column){column, level_named(column, terms->level[j]),
                          level_named(column, terms->reference[j])};
}

/* A contrast between a few clusters has a sandwich that is far too small. */
mfgmix_status find_thin_terms(const shard *rows, const design *terms, bool *is_thin) {
    slope_support s = {.rows = rows, .terms = terms};
    for (size_t j = 0; j < terms->n_slopes; j++)
        s.of[j] = find_slope_column(rows, terms, j);
    bool found[2 * MAX_SLOPES] = {false};
    mfgmix_status status =
        find_thin_scores(&(score_source){rows, 2 * terms->n_slopes, support_of_row, &s}, found);
    const char *told = "";
    for (size_t j = 0; j < terms->n_slopes; j++) {
        is_thin[0] |= found[2 * j + 1];
        is_thin[j + 1] = found[2 * j] || found[2 * j + 1];
        if (!is_thin[j + 1] || !strcmp(told, terms->column[j]))
            continue;
        told = terms->column[j];
        const char *level = found[2 * j] ? terms->level[j] : terms->reference[j];
        notice(NOTICE_WITHHELD,
               "'%s' has no test and lacks standard errors, because %s%s lies in too few clusters",
               told, *level ? "its level " : "its variation", level);
    }
    return status;
}

mfgmix_status test_slopes(const design *terms, size_t components, size_t width,
                          const bool *is_tested, const char *name, coefficient_errors *out) {
    const size_t n = (terms->n_slopes + 1) * width;
    mfgmix_status status = MFGMIX_OK;
    wald_test *tests = allocate(out->n_tests + 1, sizeof *tests, &status);
    size_t count = 0;
    for (size_t j = 0; j < terms->n_slopes; j++)
        count += is_tested[j] ? width : 0;
    double *contrasts = new_matrix(count, n, &status);
    bool complete = true;
    count = 0;
    for (size_t i = width; !status && i < n; i++)
        if (is_tested[i / width - 1] && i % components) {
            contrasts[count++ * n + i] = 1;
            complete = complete && !isnan(out->error[i]);
        }
    wald_test test = {name, NAN, (double)count, NAN, NAN};
    if (!status && complete)
        status = test_contrasts(count, contrasts,
                                &(estimates){n, out->own + n * n, out->own, out->design_df}, &test);
    if (!status && complete)
        check_test(&test);
    for (size_t i = 0; !status && i <= out->n_tests; i++)
        tests[i] = i < out->n_tests ? out->tests[i] : test;
    free(status ? tests : out->tests);
    out->tests = status ? out->tests : tests;
    out->n_tests += !status;
    free(contrasts);
    return status;
}

static mfgmix_status test_columns(const design *terms, size_t components, size_t width,
                                  coefficient_errors *out) {
    mfgmix_status status = MFGMIX_OK;
    for (size_t j = 0; !status && j < terms->n_slopes && components > 1;) {
        bool is_tested[MAX_SLOPES] = {false};
        const char *name = terms->column[j];
        for (; j < terms->n_slopes && !strcmp(terms->column[j], name); j++)
            is_tested[j] = true;
        status = test_slopes(terms, components, width, is_tested, name, out);
    }
    return status;
}

mfgmix_status describe_coefficients(const shard *rows, const design *terms, const estimates *cells,
                                    const parameters *p, coefficient_errors *out) {
    size_t components = p->components, first = first_coefficient(p), n = count_cells(p) - first;
    mfgmix_status status = MFGMIX_OK;
    out->error = new_matrix(1, n, &status);
    out->is_thin = allocate(terms->n_slopes + 1, sizeof *out->is_thin, &status);
    out->design_df = cells->design_df;
    double *own = out->own = new_matrix(n + 1, n, &status);
    status = agree(rows->ranks, status);
    if (!status && rows->sampling.n_clusters && !isnan(cells->design_df))
        status = find_thin_terms(rows, terms, out->is_thin);
    if (!status) {
        for (size_t i = 0; i < n; i++)
            memcpy(own + i * n, cells->covariance + (first + i) * cells->count + first,
                   n * sizeof *own);
        memcpy(own + n * n, cells->value + first, n * sizeof *own);
        rows_to_own_units(terms, width_of(terms, p), n + 1, own);
        columns_to_own_units(terms, width_of(terms, p), own);
        for (size_t i = 0; i < n; i++) {
            bool withheld =
                out->is_unbounded[i] || (out->is_thin[i / width_of(terms, p)] && i % components);
            out->error[i] = withheld ? NAN : sqrt(fmax(own[i * n + i], 0));
        }
        status = test_columns(terms, components, width_of(terms, p), out);
    }
    return agree(rows->ranks, status);
}

/* Collective. `linked` has a flag for each level and then for each feature. They spread from a
   level to the features that it answered, and from a feature to the levels that answered it. */
static void spread_links(const shard *rows, const side_column *column, state_index *states,
                         int64_t *linked) {
    size_t n_features = rows->features->n_features,
           size = column->n_levels + count_all_features(rows->features);
    int64_t *asked = linked + column->n_levels;
    for (size_t before = 0, count = 1; count > before && count < size;) {
        for (size_t n = 0; n < rows->n_rows; n++) {
            if (!(rows->facts[n].weight > 0) || isnan(column->value[n]))
                continue;
            shard_states(rows, n, states);
            int64_t *level = linked + (size_t)column->value[n];
            for (size_t d = 0; d < n_features; d++)
                if (states[d] != STATE_MISSING && states_of(rows->features, d) > 1)
                    *level = asked[d] = *level || asked[d];
            for (size_t d = n_features; d < count_all_features(rows->features); d++)
                if (!isnan(shard_numbers(rows, n)[d - n_features]))
                    *level = asked[d] = *level || asked[d];
        }
        comm_sum_in_place(rows->ranks, linked, size);
        before = count;
        count = 0;
        for (size_t i = 0; i < size; i++)
            count += linked[i] > 0;
    }
}

static void withhold_slope(const design *terms, size_t j, size_t components,
                           coefficient_errors *out) {
    for (size_t i = (j + 1) * components + 1; i < (j + 2) * components; i++) {
        out->any_unbounded = out->is_unbounded[i] = true;
        if (out->error)
            out->error[i] = NAN;
    }
    for (wald_test *test = out->tests; test && test < out->tests + out->n_tests; test++)
        if (!strcmp(test->name, terms->column[j]))
            test->statistic = test->p = NAN;
    notice(NOTICE_WITHHELD,
           "%s=%s is not compared with %s=%s, because no items in common link them; the overall "
           "shares and profiles follow one arbitrary pairing of "
           "their classes, so fit them apart",
           terms->column[j], terms->level[j], terms->column[j], terms->reference[j]);
}

/* Collective. Sets the flag of each slope whose level is not linked to its reference. */
static mfgmix_status find_unlinked(const shard *rows, bool *is_unlinked) {
    const schema *features = rows->features;
    const design *terms = &features->covariates;
    mfgmix_status status = MFGMIX_OK;
    if (!terms->n_slopes || !traits_of(features)->has_states)
        return status;
    for (size_t d = 0; d < features->n_features; d++)
        if (!rows->may_miss[d] && states_of(features, d) > 1)
            return status;
    state_index *states = allocate(features->n_features, sizeof *states, &status);
    for (size_t c = 0; c < terms->n_columns; c++) {
        size_t first = terms->first_slope[c];
        const side_column *column = column_of_slope(rows, terms, first);
        size_t reference = (size_t)level_named(column, terms->reference[first]);
        if (reference == column->n_levels)
            continue;
        int64_t *linked =
            allocate(column->n_levels + count_all_features(features), sizeof *linked, &status);
        status = agree(rows->ranks, status);
        if (!status) {
            linked[reference] = 1;
            spread_links(rows, column, states, linked);
        }
        for (size_t j = first; !status && j < terms->first_slope[c + 1]; j++) {
            size_t level = (size_t)level_named(column, terms->level[j]);
            is_unlinked[j] = level < column->n_levels && !linked[level];
        }
        free(linked);
    }
    free(states);
    return agree(rows->ranks, status);
}

mfgmix_status withhold_unlinked(const shard *rows, size_t components, coefficient_errors *out,
                                bool *is_unlinked) {
    const design *terms = &rows->features->covariates;
    bool found[MAX_SLOPES] = {false};
    if (!terms->n_slopes || components == 1 || has_waves(rows->features))
        return MFGMIX_OK;
    mfgmix_status status = find_unlinked(rows, found);
    if (!out->is_unbounded)
        out->is_unbounded = allocate((terms->n_slopes + 1) * components, sizeof(bool), &status);
    for (size_t j = 0; !status && j < terms->n_slopes; j++) {
        if (!found[j])
            continue;
        const side_column *column = column_of_slope(rows, terms, j);
        withhold_slope(terms, j, components, out);
        if (is_unlinked && column->role == AS_GROUP)
            is_unlinked[(size_t)level_named(column, terms->level[j])] = true;
    }
    return agree(rows->ranks, status);
}

mfgmix_status refuse_unlinked(const shard *rows) {
    const design *terms = &rows->features->covariates;
    bool found[MAX_SLOPES] = {false};
    mfgmix_status status = find_unlinked(rows, found);
    for (size_t j = 0; !status && j < terms->n_slopes; j++)
        if (found[j])
            status = bad_input(
                "no items in common link %s=%s with %s=%s, so their classes can be paired in any "
                "order, and the overall shares and profiles would be arbitrary; fit them apart, or "
                "give --as-is to go on",
                terms->column[j], terms->level[j], terms->column[j], terms->reference[j]);
    return status;
}

void coefficient_errors_free(coefficient_errors *errors) {
    free(errors->is_unbounded);
    free(errors->is_thin);
    free(errors->error);
    free(errors->tests);
    free(errors->own);
    *errors = (coefficient_errors){0};
}
