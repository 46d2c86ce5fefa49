#include "stats/integrated.h"

#include <math.h>

#include "base/exact.h"
#include "data/cut.h"
#include "data/tally.h"
#include "data/weights.h"
#include "game/elementary.h"

/* A questionnaire has fewer items than this. It keeps BIC, which its readers expect. */
static const double FEWEST_WIDE_FEATURES = 200;

/* The search for log c runs from the first of these to the second plus the logarithm of the sum of
   the counts. It ends when no more than TOLERANCE in log-probability is left to gain. */
static const double LOWEST_LOG_PRIOR = -7, HIGHEST_LOG_PRIOR = 10, TOLERANCE = 1e-3;
enum { MOST_STEPS = 24 };

/* BIC charges P log N for a further class of P parameters. Saying which rows belong to that class
   costs 2 N log 2 at most. Where the charge is the larger, BIC can reject a class although the
   rows' answers identify its members. */
bool is_wide(const shard *rows, double free_per_component) {
    double people = rows->total_weight;
    return is_product_of_categories(rows->features) &&
           fmin((double)rows->features->n_features, free_per_component) >= FEWEST_WIDE_FEATURES &&
           free_per_component * portable_log(people) > 2 * people * M_LN2;
}

/* Stirling's series, with an error below 1e-12. The C library's lgamma may give other bits on
   another CPU. */
static double log_gamma(double x) {
    const double half_log_two_pi = 0.91893853320467274178;
    double product = 1;
    while (x < 10)
        product *= x++;
    const double inverse = 1 / x, y = inverse * inverse;
    double series =
        (1. / 12 - y * (1. / 360 - y * (1. / 1260 - y * (1. / 1680 - y * (1. / 1188))))) * inverse;
    double value = (x - 0.5) * portable_log(x) - x + half_log_two_pi + series;
    return product == 1 ? value : value - portable_log(product);
}

/* The counts of this rank's block of features, over all rows. They are integers in units of
   1 / scale. */
typedef struct {
    const shard *rows;
    const schema *features;
    communicator down; /* the ranks that have these features */
    size_t components;
    double total, scale;  /* no distribution has more counts than `total` */
    int64_t *count;       /* [class][category], and then the sizes of the classes */
    int64_t *size;        /* those sizes */
    int64_t *of_category; /* per class: scratch */
    int64_t *class_sum;   /* per class: scratch */
} class_counts;

/* Unequal sampling weights would make the classes differ by more than chance allows, in every
   feature at once, and noise would pass for classes. So such a row counts as the one person that it
   is. */
static double people_in(const shard *rows, double weight) {
    return has_sampling_weights(rows) ? weight > 0 : weight;
}

/* Terms are summed exactly, so the result does not depend on which rank has which. */
static void add_term(const class_counts *t, double term, exact_total *sum) {
    exact_add(sum, term * (t->scale * 0x1p-50));
}

static double sum_over_ranks(const class_counts *t, exact_total *sum) {
    double value = 0;
    exact_collect(t->rows->ranks, sum, 1, 0x1p50 / t->scale, &value);
    return value;
}

/* `cell` has this rank's features. */
static void count_row(class_counts *t, const shard *cell, size_t n, double weight, int32_t class) {
    const int64_t people = llround(people_in(t->rows, weight) * t->scale);
    if (people == 0)
        return;
    t->size[class] += people;
    tally_row(cell, n, people, t->count + (size_t) class * t->features->n_categories);
}

static void count_unlisted(class_counts *t, const shard *cell) {
    for (size_t k = 0; k < t->components; k++)
        tally_unlisted(cell, t->size[k], t->count + k * t->features->n_categories);
}

/* Collective. The rows go to the blocks of features, and their classes follow them. */
static mfgmix_status count_on_grid(class_counts *t, const int32_t *assignment) {
    const communicator across = t->features->across;
    shard cell;
    patterns keys;
    mfgmix_status status = shard_cut(t->rows, t->features, &cell, &keys);
    int64_t *classes = allocate(cell.n_rows, sizeof *classes, &status);
    status = agree(t->rows->ranks, status);
    const size_t before = comm_count_before(across, t->rows->n_rows);
    for (size_t n = 0; !status && n < t->rows->n_rows; n++)
        classes[before + n] = assignment[n];
    if (!status)
        comm_sum_in_place(across, classes, cell.n_rows);
    for (size_t n = 0; !status && n < cell.n_rows; n++)
        count_row(t, &cell, n, keys.facts[n].weight, (int32_t)classes[keys.facts[n].key]);
    if (!status)
        count_unlisted(t, &cell);
    free(classes);
    patterns_free(&keys);
    shard_free(&cell);
    return status;
}

static mfgmix_status count_cells(class_counts *t, const int32_t *assignment) {
    const schema *features = t->features;
    mfgmix_status status = MFGMIX_OK;
    if (features->whole) {
        status = count_on_grid(t, assignment);
    } else {
        for (size_t n = 0; n < t->rows->n_rows; n++)
            count_row(t, t->rows, n, t->rows->facts[n].weight, assignment[n]);
        count_unlisted(t, t->rows);
    }
    comm_sum_in_place(t->down, t->count, (features->n_categories + 1) * t->components);
    return status;
}

/* The logarithm of the number of orders in which the rows' counts could have come. The multinomial
   log-likelihood includes it too. */
static double log_orders(const class_counts *t) {
    const shard *rows = t->rows;
    exact_total sum = {0};
    for (size_t n = 0; n < rows->n_rows; n++) {
        double total = 0, repeats = 0;
        for (size_t i = 0, listed = shard_entries(rows, n, rows->entries); i < listed; i++) {
            double count = rows->entries[i].value;
            total += count;
            repeats += count > 1 ? log_gamma(count + 1) : 0;
        }
        add_term(t, people_in(rows, rows->facts[n].weight) * (log_gamma(total + 1) - repeats),
                 &sum);
    }
    return sum_over_ranks(t, &sum);
}

static double log_partition(const class_counts *t) {
    double classes = (double)t->components, people = 0, value = log_gamma(classes);
    for (size_t k = 0; k < t->components; k++) {
        people += (double)t->size[k] / t->scale;
        value += log_gamma(1 + (double)t->size[k] / t->scale);
    }
    return value - log_gamma(classes + people);
}

/* The sum over the classes of log Gamma(prior + count) - log Gamma(prior). */
static double log_rising(const class_counts *t, double prior, const int64_t *count) {
    double value = 0, base = log_gamma(prior);
    for (size_t k = 0; k < t->components; k++)
        value += count[k] ? log_gamma(prior + (double)count[k] / t->scale) - base : 0;
    return value;
}

static int64_t sum_of(const int64_t *count, size_t length) {
    int64_t sum = 0;
    for (size_t i = 0; i < length; i++)
        sum += count[i];
    return sum;
}

static void sum_by_class(const class_counts *t, range categories) {
    for (size_t k = 0; k < t->components; k++)
        t->class_sum[k] =
            sum_of(t->count + k * t->features->n_categories + categories.first, categories.count);
}

/* Adds some categories' part of the log-probability of the counts of the distribution whose sums
   are in t->class_sum. The part that belongs to no category goes with the `first` call. With an
   infinite c, every class has rho. */
static void add_categories(const class_counts *t, range categories, bool first, double c,
                           exact_total *sum) {
    const int64_t all = sum_of(t->class_sum, t->components);
    if (first && !isinf(c))
        add_term(t, -log_rising(t, c, t->class_sum), sum);
    for (size_t i = categories.first; i < categories.first + categories.count; i++) {
        for (size_t k = 0; k < t->components; k++)
            t->of_category[k] = t->count[k * t->features->n_categories + i];
        const int64_t own = sum_of(t->of_category, t->components);
        if (own == 0)
            continue;
        const double rho = (double)own / (double)all;
        add_term(t,
                 isinf(c) ? (double)own / t->scale * portable_log(rho)
                          : log_rising(t, c * rho, t->of_category),
                 sum);
    }
}

/* Counts are one distribution over all features, whose sums have been taken. */
static double log_counts(const class_counts *t, double c) {
    const range own = partition(t->features->n_features, t->down.rank, t->down.size);
    exact_total sum = {0};
    if (shard_has_counts(t->rows))
        add_categories(t, own, t->rows->ranks.rank == 0, c, &sum);
    for (size_t d = own.first; !shard_has_counts(t->rows) && d < own.first + own.count; d++) {
        const range states = {t->features->first_category[d], states_of(t->features, d)};
        sum_by_class(t, states);
        add_categories(t, states, true, c, &sum);
    }
    return sum_over_ranks(t, &sum);
}

typedef struct {
    double log_c, value;
} probe;

/* The top of the parabola through three probes, or NaN if it has none. */
static probe top_of_parabola(const probe *p) {
    const double a = p[1].log_c - p[0].log_c, b = p[2].log_c - p[0].log_c;
    const double to_a = (p[1].value - p[0].value) / a, to_b = (p[2].value - p[0].value) / b;
    const double curve = (to_a - to_b) / (a - b), step = (curve * a - to_a) / (2 * curve);
    return curve < 0 ? (probe){p[0].log_c + step, p[0].value - curve * step * step}
                     : (probe){NAN, NAN};
}

/* The most that log_counts gives for any finite c, by Brent's method: steps to the top of a
   parabola where that lies within the bracket, and golden sections otherwise. */
static double fit_prior(const class_counts *t) {
    const double golden = 0.38196601125010515;
    double low = LOWEST_LOG_PRIOR, high = portable_log(fmax(t->total, 1)) + HIGHEST_LOG_PRIOR;
    probe best[3] = {{low, -INFINITY}, {NAN, -INFINITY}, {NAN, -INFINITY}}; /* in falling order */
    for (size_t step = 0; step < MOST_STEPS; step++) {
        const double at = best[0].log_c;
        probe next = top_of_parabola(best);
        const bool is_near = fabs(best[1].log_c - at) + fabs(best[2].log_c - at) < 0.25;
        if (is_near && next.value - best[0].value < TOLERANCE)
            break;
        if (!(next.log_c > low && next.log_c < high))
            next.log_c = at + golden * ((at - low > high - at ? low : high) - at);
        next.value = log_counts(t, portable_exp(next.log_c));
        const bool gains = next.value > best[0].value;
        *(gains == (next.log_c > at) ? &low : &high) = gains ? at : next.log_c;
        for (size_t i = 0; i < 3; i++)
            if (next.value > best[i].value) {
                const probe displaced = best[i];
                best[i] = next;
                next = displaced;
            }
    }
    return best[0].value;
}

mfgmix_status integrated_criterion(const shard *rows, const schema *features, const assessment *a,
                                   double *value) {
    *value = NAN;
    if (lacks_weight_kind(rows) || !is_product_of_categories(features))
        return MFGMIX_OK;
    bool has_counts = shard_has_counts(rows);
    class_counts t = {.rows = rows,
                      .features = features,
                      .down = features->whole ? features->down : rows->ranks,
                      .components = a->components};
    mfgmix_status status = MFGMIX_OK;
    double *amount = allocate(rows->n_rows, sizeof *amount, &status);
    t.count = allocate(features->n_categories + 1, t.components * sizeof *t.count, &status);
    t.class_sum = allocate(t.components, sizeof *t.class_sum, &status);
    t.of_category = allocate(t.components, sizeof *t.of_category, &status);
    status = agree(rows->ranks, status);
    if (!status) {
        for (size_t n = 0; n < rows->n_rows; n++)
            amount[n] = people_in(rows, rows->facts[n].weight) *
                        (has_counts ? (double)shard_row_total(rows, n) : 1);
        t.total = exact_sum(rows->ranks, amount, rows->n_rows);
        t.scale = fixed_point_scale(t.total);
        t.size = t.count + features->n_categories * t.components;
        status = count_cells(&t, a->assignment);
    }
    if (!status && has_counts) {
        sum_by_class(&t, (range){0, features->n_categories});
        comm_sum_in_place(ranks_across(features), t.class_sum, t.components);
    }
    if (!status) {
        /* A single class has rho exactly, which no finite c can better. */
        double best = fmax(log_counts(&t, INFINITY), t.components > 1 ? fit_prior(&t) : -INFINITY);
        *value = -2 * (best + log_partition(&t) + (has_counts ? log_orders(&t) : 0));
    }
    free(amount);
    free(t.count);
    free(t.class_sum);
    free(t.of_category);
    return status;
}
