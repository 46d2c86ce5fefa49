#include "data/covariates.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#include "base/cholesky.h"
#include "base/exact.h"

static bool is_predictor(const side_column *column) {
    return column->role == AS_COVARIATE || column->role == AS_GROUP;
}

bool has_covariates(const shard *rows, size_t n) {
    for (size_t c = 0; c < rows->side.n_columns; c++)
        if (is_predictor(&rows->side.column[c]) && isnan(rows->side.column[c].value[n]))
            return false;
    return true;
}

/* Where the values of one term come from. */
typedef struct {
    const side_column *column;
    double level; /* of which the term is the indicator, in a factor */
} term_source;

static double term_value(term_source term, size_t n) {
    double value = term.column->value[n];
    return term.column->n_levels && !isnan(value) ? value == term.level : value;
}

/* The rows' share of the design's weight, and room for a sum over them. */
typedef struct {
    const shard *rows;
    double *weight, *products;
    bool is_dense; /* levels are summed like numbers, which gives the bits of older checkpoints */
    size_t n_slopes;
    term_source source[MAX_SLOPES];
    const char *reference[MAX_SLOPES];
    double least[MAX_SLOPES], most[MAX_SLOPES];
} design_builder;

static mfgmix_status add_term(design_builder *b, term_source term, const char *reference,
                              double least, double most) {
    if (b->n_slopes == MAX_SLOPES)
        return bad_input(
            "with the covariate '%s' there would be more than %d slopes; each level of "
            "a factor takes one",
            term.column->name, MAX_SLOPES);
    b->reference[b->n_slopes] = reference;
    b->least[b->n_slopes] = least;
    b->most[b->n_slopes] = most;
    b->source[b->n_slopes++] = term;
    return MFGMIX_OK;
}

static mfgmix_status constant_column(const side_column *column) {
    return bad_input("the covariate '%s' has the same value in every row that is used, so it can "
                     "explain nothing; leave it out",
                     column->name);
}

static mfgmix_status add_number(design_builder *b, const side_column *column) {
    double most = -INFINITY, least = INFINITY;
    for (size_t n = 0; n < b->rows->n_rows; n++)
        if (b->weight[n] > 0) {
            most = fmax(most, column->value[n]);
            least = fmin(least, column->value[n]);
        }
    most = comm_max(b->rows->ranks, most);
    least = -comm_max(b->rows->ranks, -least);
    double size = fmax(fabs(most), fabs(least));
    if (most == least)
        return constant_column(column);
    if (!(size < 1e100 && size > 1e-100))
        return bad_input("the covariate '%s' has values of size %g; rescale it", column->name,
                         size);
    return add_term(b, (term_source){column, 0}, "", least, most);
}

static mfgmix_status add_factor(design_builder *b, const side_column *column) {
    mfgmix_status status = MFGMIX_OK;
    bool *occurs = allocate(column->n_levels, sizeof *occurs, &status);
    status = agree(b->rows->ranks, status);
    for (size_t n = 0; !status && n < b->rows->n_rows; n++)
        if (b->weight[n] > 0)
            occurs[(size_t)column->value[n]] = true;
    if (!status)
        comm_any_in_place(b->rows->ranks, occurs, column->n_levels);
    size_t before = b->n_slopes;
    const char *reference = NULL;
    for (size_t level = 0; !status && level < column->n_levels; level++) {
        if (occurs[level] && reference)
            status = add_term(b, (term_source){column, (double)level}, reference, 0, 1);
        else if (occurs[level])
            reference = column->level_name[level];
    }
    free(occurs);
    return !status && b->n_slopes == before ? constant_column(column) : status;
}

/* The mean of (a - centre_a) (b - centre_b), or of the first alone without `second`. */
static double moment(design_builder *b, const double *centre, size_t first, const size_t *second) {
    for (size_t n = 0; n < b->rows->n_rows; n++) {
        double term = b->weight[n];
        if (term > 0)
            term *= term_value(b->source[first], n) - centre[first];
        if (term != 0 && second)
            term *= term_value(b->source[*second], n) - centre[*second];
        b->products[n] = term;
    }
    return exact_sum(b->rows->ranks, b->products, b->rows->n_rows);
}

static mfgmix_status collinear_term(const design *terms, size_t slope) {
    const char *level = terms->level[slope];
    return bad_input(
        "the covariate '%s'%s%s%s is a linear combination of those before it, so their "
        "effects cannot be told apart; leave one out",
        terms->column[slope], *level ? " at its level '" : "", level, *level ? "'" : "");
}

static bool same_column(const design_builder *b, size_t i, size_t j) {
    return j < b->n_slopes && b->source[i].column == b->source[j].column;
}

static bool is_tallied(const design_builder *b, size_t j) {
    return !b->is_dense && (same_column(b, j, j + 1) || same_column(b, j, j - 1));
}

/* Row n's level among the `count` terms of a factor, from 1, or 0 if it has none of them. */
static size_t level_of_row(const term_source *source, size_t count, size_t n) {
    while (count > 0 && source[count - 1].column->value[n] != source[count - 1].level)
        count--;
    return count;
}

/* Collective. The weight of each pair of levels, in the lower triangle of [slope][slope], and after
   that matrix the weight of all rows. */
static void tally_levels(const design_builder *b, int64_t *tally) {
    size_t n_slopes = b->n_slopes, first[MAX_SLOPES], end[MAX_SLOPES], n_factors = 0;
    for (size_t j = 0; j < n_slopes; j++) {
        if (is_tallied(b, j) && !same_column(b, j, j - 1))
            first[n_factors++] = j;
        if (is_tallied(b, j))
            end[n_factors - 1] = j + 1;
    }
    for (size_t n = 0; n < b->rows->n_rows; n++) {
        size_t listed[MAX_SLOPES], count = 0;
        for (size_t f = 0; f < n_factors; f++) {
            size_t level = level_of_row(b->source + first[f], end[f] - first[f], n);
            if (level)
                listed[count++] = first[f] + level - 1;
        }
        int64_t weight = llround(b->weight[n] * 0x1p61);
        tally[n_slopes * n_slopes] += weight;
        for (size_t i = 0; i < count; i++)
            for (size_t j = 0; j <= i; j++)
                tally[listed[i] * n_slopes + listed[j]] += weight;
    }
    comm_sum_in_place(b->rows->ranks, tally, n_slopes * n_slopes + 1);
}

/* W is the inverse of the covariance's Cholesky factor. */
static mfgmix_status whiten(design_builder *b, design *terms) {
    size_t n = terms->n_slopes;
    mfgmix_status status = MFGMIX_OK;
    double *factor = allocate(n * n, sizeof *factor, &status), *centre = terms->centre;
    int64_t *tally = allocate(n * n + 1, sizeof *tally, &status);
    status = agree(b->rows->ranks, status);
    if (!status)
        tally_levels(b, tally);
    for (size_t i = 0; !status && i < n; i++) {
        double total = (double)tally[n * n];
        if (is_tallied(b, i)) {
            centre[i] = (double)tally[i * n + i] / total;
        } else {
            centre[i] = moment(b, centre, i, NULL);
            centre[i] += moment(b, centre, i, NULL); /* what a far origin rounded away */
        }
        for (size_t j = 0; j <= i; j++)
            factor[i * n + j] = is_tallied(b, i) && is_tallied(b, j)
                                    ? (double)tally[i * n + j] / total - centre[i] * centre[j]
                                    : moment(b, centre, i, &j);
    }
    size_t dependent = status ? n : cholesky(n, 1e-11, factor);
    if (dependent < n)
        status = collinear_term(terms, dependent);
    if (!status) {
        invert_lower(n, factor, terms->whitening);
        design_complete(terms);
    }
    free(factor);
    free(tally);
    return status;
}

static mfgmix_status weigh_rows(design_builder *b) {
    const shard *rows = b->rows;
    for (size_t n = 0; n < rows->n_rows; n++)
        b->weight[n] = has_covariates(rows, n) ? rows->facts[n].weight : 0;
    double total = exact_sum(rows->ranks, b->weight, rows->n_rows);
    for (size_t n = 0; total > 0 && n < rows->n_rows; n++)
        b->weight[n] /= total;
    return total > 0 ? MFGMIX_OK : bad_input("no row has a value for every covariate");
}

static mfgmix_status build_design(const shard *rows, bool is_dense, design *terms) {
    *terms = (design){0};
    mfgmix_status status = MFGMIX_OK;
    if (!side_find(&rows->side, AS_COVARIATE) && !side_find(&rows->side, AS_GROUP))
        return status;
    design_builder b = {.rows = rows, .is_dense = is_dense};
    b.weight = allocate(rows->n_rows, sizeof(double), &status);
    b.products = allocate(rows->n_rows, sizeof(double), &status);
    status = agree(rows->ranks, status);
    if (!status)
        status = weigh_rows(&b);
    for (size_t c = 0; !status && c < rows->side.n_columns; c++) {
        const side_column *column = &rows->side.column[c];
        if (is_predictor(column))
            status = column->n_levels ? add_factor(&b, column) : add_number(&b, column);
    }
    if (!status)
        status = design_create(b.n_slopes, terms);
    for (size_t j = 0; !status && j < b.n_slopes; j++) {
        const side_column *column = b.source[j].column;
        terms->column[j] = copy_string(column->name, &status);
        terms->level[j] = copy_string(
            column->n_levels ? column->level_name[(size_t)b.source[j].level] : "", &status);
        terms->least[j] = b.least[j];
        terms->most[j] = b.most[j];
        terms->reference[j] = copy_string(b.reference[j], &status);
    }
    status = agree(rows->ranks, status);
    if (!status)
        status = whiten(&b, terms);
    free(b.weight);
    free(b.products);
    return status;
}

mfgmix_status design_of_rows(const shard *rows, design *terms) {
    return build_design(rows, false, terms);
}

bool has_level(const design *terms, const char *column, const char *level) {
    for (size_t j = 0; j < terms->n_slopes; j++)
        if (!strcmp(terms->column[j], column) &&
            (!strcmp(terms->level[j], level) || !strcmp(terms->reference[j], level)))
            return true;
    return false;
}

static mfgmix_status check_levels(const shard *rows, const design *terms, const char *name,
                                  const side_column *column) {
    for (size_t level = 0; level < column->n_levels; level++) {
        if (has_level(terms, name, column->level_name[level]))
            continue;
        for (size_t n = 0; n < rows->n_rows; n++)
            if (column->value[n] == (double)level && rows->facts[n].weight > 0 &&
                has_covariates(rows, n))
                return bad_input("row %lld: the covariate '%s' has the level '%s', which the fit "
                                 "never saw",
                                 (long long)rows->facts[n].source_row + 1, name,
                                 column->level_name[level]);
    }
    return MFGMIX_OK;
}

static const side_column *find_column(const side_data *side, const char *name,
                                      int (*differ)(const char *, const char *)) {
    for (size_t c = 0; c < side->n_columns; c++)
        if (is_predictor(&side->column[c]) && !differ(side->column[c].name, name))
            return &side->column[c];
    return NULL;
}

static mfgmix_status find_source(const shard *rows, const design *terms, size_t slope,
                                 term_source *source) {
    const char *name = terms->column[slope], *level = terms->level[slope];
    const side_column *column = find_column(&rows->side, name, strcmp);
    column = column ? column : find_column(&rows->side, name, strcasecmp);
    if (!column)
        return bad_input("the model needs the covariate '%s'", name);
    bool has_values = false;
    for (size_t n = 0; n < rows->n_rows; n++)
        has_values = has_values || !isnan(column->value[n]);
    if (has_values && (*level != 0) != (column->n_levels > 0))
        return bad_input("the covariate '%s' was %s in the fit, and is %s here", name,
                         *level ? "a factor" : "a number", *level ? "a number" : "a factor");
    *source = (term_source){column, -1};
    for (size_t i = 0; i < column->n_levels; i++)
        if (!strcmp(column->level_name[i], level))
            source->level = (double)i;
    bool checked = slope > 0 && !strcmp(terms->column[slope - 1], name);
    return checked ? MFGMIX_OK : check_levels(rows, terms, name, column);
}

typedef mfgmix_status source_finder(const shard *rows, const design *terms, size_t slope,
                                    term_source *source);

/* Row n's z[j], to which a missing covariate adds nothing. */
static double standard_term(const design *terms, const term_source *source, size_t n, size_t j) {
    double z = 0;
    for (size_t i = 0; i <= j; i++) {
        double x = term_value(source[i], n);
        if (!isnan(x))
            z += terms->whitening[j * terms->n_slopes + i] * (x - terms->centre[i]);
    }
    return z;
}

static mfgmix_status standardise(const shard *rows, const design *terms, source_finder *find,
                                 double **z) {
    size_t width = terms->n_columns;
    mfgmix_status status = MFGMIX_OK;
    term_source *source = allocate(terms->n_slopes, sizeof *source, &status);
    *z = allocate(product(rows->n_rows, width), sizeof **z, &status);
    for (size_t j = 0; !status && j < terms->n_slopes; j++)
        status = find(rows, terms, j, &source[j]);
    for (size_t n = 0; !status && n < rows->n_rows; n++)
        for (size_t c = 0; !status && c < width; c++) {
            size_t j = terms->first_slope[c], count = slopes_of(terms, c);
            double *value = *z + n * width + c;
            *value = count > 1 ? (double)level_of_row(source + j, count, n)
                               : standard_term(terms, source, n, j);
            if (!(fabs(*value) < 1e12))
                status =
                    bad_input("row %lld: the covariate '%s' is %g, which is far beyond the other "
                              "values of the fit",
                              (long long)rows->facts[n].source_row + 1, terms->column[j],
                              term_value(source[j], n));
        }
    free(source);
    return status;
}

mfgmix_status standardise_rows(const shard *rows, const design *terms, double **z) {
    return agree(rows->ranks, standardise(rows, terms, find_source, z));
}

uint64_t dense_fingerprint(const shard *rows, bool has_design) {
    uint64_t fingerprint = 0;
    schema features = *rows->features;
    shard view = *rows;
    view.features = &features;
    view.terms = NULL;
    design own = {0};
    mfgmix_status status = has_design ? MFGMIX_OK : build_design(rows, true, &own);
    features.covariates = dense_design(has_design ? features.covariates : own);
    if (!agree(rows->ranks, status) && !standardise_rows(rows, &features.covariates, &view.terms))
        (void)shard_fingerprint(&view, &fingerprint);
    design_free(&own);
    free(view.terms);
    return fingerprint;
}

static mfgmix_status source_in_place(const shard *rows, const design *terms, size_t slope,
                                     term_source *source) {
    (void)terms;
    *source = (term_source){&rows->side.column[slope], 0};
    return MFGMIX_OK;
}

mfgmix_status standardise_by_position(const shard *rows, const design *terms, double **z) {
    return standardise(rows, terms, source_in_place, z);
}

mfgmix_status covariates_attach(shard *rows, schema *own) {
    mfgmix_status status = own ? design_of_rows(rows, &own->covariates) : MFGMIX_OK;
    const design *terms = &rows->features->covariates;
    if (status || terms->n_slopes == 0)
        return status;
    size_t lacking = 0;
    for (size_t n = 0; n < rows->n_rows; n++)
        lacking += !has_covariates(rows, n);
    lacking = comm_count(rows->ranks, lacking);
    if (lacking)
        notice(NOTICE_WARNING, "%zu row%s a covariate, so %s are used there", lacking,
               lacking == 1 ? " lacks" : "s lack",
               has_waves(rows->features) ? "the person's latest values, or else the next,"
                                         : "the marginal class shares");
    return standardise_rows(rows, terms, &rows->terms);
}
