#include "stats/integrated.h"

#include <math.h>

#include "base/exact.h"
#include "data/weights.h"
#include "game/elementary.h"

/* A questionnaire has fewer items than this. It keeps BIC, which its readers expect. */
static const double FEWEST_WIDE_FEATURES = 200;

/* The search for c covers the powers of two from the first of these, up to the second times the sum
   of the counts. Each step narrows that range by the golden ratio. */
enum { LOWEST_POWER = -10, HIGHEST_POWER = 14, SEARCH_STEPS = 20 };

/* BIC charges P log N for a further class of P parameters. Saying which rows belong to that class
   costs 2 N log 2 at most. Where the charge is the larger, BIC can reject a class although the
   rows' answers identify its members. */
bool is_wide(const shard *rows, double free_per_component) {
    double people = rows->total_weight;
    return fmin((double)rows->features->n_features, free_per_component) >= FEWEST_WIDE_FEATURES &&
           free_per_component * portable_log(people) > 2 * people * M_LN2;
}

/* Stirling's series, with an error below 1e-12. The C library's lgamma may give other bits on
   another CPU. */
static double log_gamma(double x) {
    const double half_log_two_pi = 0.91893853320467274178;
    double product = 1;
    while (x < 10)
        product *= x++;
    double y = 1 / (x * x);
    double series = (1. / 12 - y * (1. / 360 - y * (1. / 1260 - y * (1. / 1680 - y / 1188)))) / x;
    double value = (x - 0.5) * portable_log(x) - x + half_log_two_pi + series;
    return product == 1 ? value : value - portable_log(product);
}

/* The counts are the same on every rank. They are integers in units of 1 / scale. */
typedef struct {
    const shard *rows;
    size_t components;
    double total, scale; /* no distribution has more counts than `total` */
    int64_t *count;      /* [category][class], and then a row with the sizes of the classes */
    int64_t *class_sum;  /* per class: scratch */
} class_counts;

/* Unequal sampling weights would make the classes differ by more than chance allows, in every
   feature at once, and noise would pass for classes. So such a row counts as the one person that it
   is. */
static double people_in(const shard *rows, size_t n) {
    double weight = rows->facts[n].weight;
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

/* A row lists only the cells that are not 0. So state 0 gets the size of the class, less each row
   that lists the feature. */
static void count_cells(class_counts *t, const int32_t *assignment) {
    const shard *rows = t->rows;
    const schema *features = rows->features;
    size_t components = t->components;
    int64_t *size = t->count + features->n_categories * components;
    for (size_t n = 0; n < rows->n_rows; n++) {
        int64_t weight = llround(people_in(rows, n) * t->scale);
        if (weight == 0)
            continue;
        size_t k = (size_t)assignment[n];
        size[k] += weight;
        for (size_t i = 0, listed = shard_entries(rows, n, rows->entries); i < listed; i++) {
            row_entry entry = rows->entries[i];
            int64_t *first = t->count + features->first_category[entry.feature] * components + k;
            *first += is_multinomial(features) ? weight * entry.value : -weight;
            if (!is_multinomial(features) && entry.value != STATE_MISSING)
                first[(size_t)entry.value * components] += weight;
        }
    }
    for (size_t d = 0; !is_multinomial(features) && d < features->n_features; d++)
        for (size_t k = 0; states_of(features, d) && k < components; k++)
            t->count[features->first_category[d] * components + k] += size[k];
    comm_sum_in_place(rows->ranks, t->count, (features->n_categories + 1) * components);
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
        add_term(t, people_in(rows, n) * (log_gamma(total + 1) - repeats), &sum);
    }
    return sum_over_ranks(t, &sum);
}

static double log_partition(const class_counts *t) {
    const int64_t *size = t->count + t->rows->features->n_categories * t->components;
    double classes = (double)t->components, people = 0, value = log_gamma(classes);
    for (size_t k = 0; k < t->components; k++) {
        people += (double)size[k] / t->scale;
        value += log_gamma(1 + (double)size[k] / t->scale);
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

static int64_t sum_of(const int64_t *count, size_t components) {
    int64_t sum = 0;
    for (size_t k = 0; k < components; k++)
        sum += count[k];
    return sum;
}

/* The log-probability of one distribution's counts. With an infinite c, every class has rho. */
static double log_distribution(const class_counts *t, size_t j, double c) {
    size_t components = t->components, size = distribution_size(t->rows->features, j);
    const int64_t *count = t->count + distribution_start(t->rows->features, j) * components;
    for (size_t k = 0; k < components; k++) {
        t->class_sum[k] = 0;
        for (size_t i = 0; i < size; i++)
            t->class_sum[k] += count[i * components + k];
    }
    int64_t all = sum_of(t->class_sum, components);
    double value = isinf(c) ? 0 : -log_rising(t, c, t->class_sum);
    for (size_t i = 0; i < size; i++, count += components) {
        int64_t own = sum_of(count, components);
        if (own == all)
            return 0;
        double rho = (double)own / (double)all;
        if (own > 0)
            value += isinf(c) ? (double)own / t->scale * portable_log(rho)
                              : log_rising(t, c * rho, count);
    }
    return value;
}

static double log_counts(const class_counts *t, double c) {
    communicator ranks = t->rows->ranks;
    range own = partition(n_distributions(t->rows->features), ranks.rank, ranks.size);
    exact_total sum = {0};
    for (size_t j = own.first; j < own.first + own.count; j++)
        add_term(t, log_distribution(t, j, c), &sum);
    return sum_over_ranks(t, &sum);
}

/* Runs straight from each power of two to the next, which needs no exponential. */
static double near_power_of_two(double power) {
    return ldexp(1 + power - floor(power), (int)floor(power));
}

/* A golden-section search. `best` is inside the bracket from `near` to `far`, and nearer to the
   first. */
static double fit_prior(const class_counts *t) {
    const double golden = 0.38196601125010515;
    double near = LOWEST_POWER, far = ilogb(fmax(t->total, 1)) + HIGHEST_POWER;
    double best = near + golden * (far - near), most = log_counts(t, near_power_of_two(best));
    for (size_t step = 0; step < SEARCH_STEPS; step++) {
        double probe = best + golden * (far - best);
        double value = log_counts(t, near_power_of_two(probe));
        if (value > most) {
            near = best;
            best = probe;
            most = value;
        } else {
            far = near;
            near = probe;
        }
    }
    return most;
}

mfgmix_status integrated_criterion(const shard *rows, const assessment *a, double *value) {
    *value = NAN;
    if (lacks_weight_kind(rows))
        return MFGMIX_OK;
    bool has_counts = is_multinomial(rows->features);
    class_counts t = {.rows = rows, .components = a->components};
    mfgmix_status status = MFGMIX_OK;
    double *amount = allocate(rows->n_rows, sizeof *amount, &status);
    t.count = allocate(rows->features->n_categories + 1, t.components * sizeof *t.count, &status);
    t.class_sum = allocate(t.components, sizeof *t.class_sum, &status);
    status = agree(rows->ranks, status);
    if (!status) {
        for (size_t n = 0; n < rows->n_rows; n++)
            amount[n] = people_in(rows, n) * (has_counts ? (double)shard_row_total(rows, n) : 1);
        t.total = exact_sum(rows->ranks, amount, rows->n_rows);
        t.scale = fixed_point_scale(t.total);
        count_cells(&t, a->assignment);
        /* A single class has rho exactly, which no finite c can better. */
        double best = fmax(log_counts(&t, INFINITY), t.components > 1 ? fit_prior(&t) : -INFINITY);
        *value = -2 * (best + log_partition(&t) + (has_counts ? log_orders(&t) : 0));
    }
    free(amount);
    free(t.count);
    free(t.class_sum);
    return status;
}
