#include "search/partition.h"

#include <math.h>
#include <string.h>

#include "mixture/posterior.h"

enum { TABULATED_BITS = 14, TABULATED = 1 << TABULATED_BITS };

/* The rows of the overall distribution that each component gets on the way back to a model. */
static const double LIFT = 0.05;

mfgmix_status partition_create(listing *rows, const kernel *chosen, partition_state *p) {
    *p = (partition_state){.rows = rows};
    size_t n_features = rows->data->rows->features->n_features;
    mfgmix_status status = MFGMIX_OK;
    p->component = allocate(rows->data->count, sizeof *p->component, &status);
    p->wanted = allocate(rows->data->count, sizeof *p->wanted, &status);
    p->n_log_n = allocate_vectors(TABULATED, sizeof *p->n_log_n, &status);
    p->repeated = allocate(n_features, sizeof *p->repeated, &status);
    p->whole = allocate(rows->columns + 1, 3 * sizeof *p->whole, &status);
    p->real = allocate(rows->columns, 4 * sizeof *p->real, &status);
    if (status)
        return status;
    bool has_counts = rows->lists->counts;
    size_t needed = has_counts ? TABULATED : (size_t)(rows->total_amount + rows->step + 1);
    needed = min_size(needed, TABULATED);
    for (size_t n = 0; n < needed; n++)
        p->n_log_n[n] = (double)n;
    chosen->logarithms(p->n_log_n, needed, 0x1p-46, p->n_log_n);
    for (size_t n = 0; n < needed; n++)
        p->n_log_n[n] *= (double)n;
    return MFGMIX_OK;
}

void partition_free(partition_state *p) {
    free(p->component);
    free(p->wanted);
    free(p->n_log_n);
    free(p->repeated);
    free(p->whole);
    free(p->real);
    *p = (partition_state){0};
}

/* With n = 2^shift (top + t top), log n is shift log 2 + log top + log(1 + t). */
static double large_n_log_n(const double *table, uint64_t n) {
    int shift = 64 - TABULATED_BITS - __builtin_clzll(n);
    uint64_t top = n >> shift;
    double t = (double)(n - (top << shift)) / (double)(top << shift);
    return (double)n * (shift * M_LN2 + table[top] / (double)top + t * (1 - t / 2));
}

/* f(high) - f(low). */
static inline double rise(const double *table, uint64_t low, uint64_t high) {
    if ((low | high) < TABULATED)
        return table[high] - table[low];
    return (high < TABULATED ? table[high] : large_n_log_n(table, high)) -
           (low < TABULATED ? table[low] : large_n_log_n(table, low));
}

/* What `amount` more would add to f(n), and what the last `amount` of n did add. */
static inline double joining(const double *table, int64_t n, uint64_t amount) {
    return rise(table, (uint64_t)n, (uint64_t)n + amount);
}

static inline double staying(const double *table, int64_t n, uint64_t amount) {
    return rise(table, (uint64_t)n > amount ? (uint64_t)n - amount : 0, (uint64_t)n);
}

/* Both changes for one typical row with that count, for each component. */
static inline void find_changes(const partition_state *p, const int64_t *counts, size_t count,
                                double *out) {
    size_t n = p->rows->columns;
    uint64_t step = (uint64_t)p->rows->step * count;
    for (size_t k = 0; k < n; k++) {
        out[k] = joining(p->n_log_n, counts[k], step);
        out[n + k] = staying(p->n_log_n, counts[k], step);
    }
}

static inline void set_table(const listing *l, size_t slot, size_t count, const double *changes,
                             const double *less) {
    int32_t *row = table_of_slot(l, slot) + (count - 1) * 2 * l->padded;
    for (size_t half = 0; half < 2; half++)
        for (size_t k = 0, i = half * l->columns; k < l->columns; k++, i++)
            row[half * l->padded + k] = in_coarse_steps(l, changes[i] - less[i]);
}

/* No change exceeds this for each count, as the slope of n log n is log n + 1. */
static double largest_change(const listing *l) {
    const double most = (double)(l->total_amount + l->step) * (l->data->largest_total + 1);
    return (double)l->step * (M_LN2 * (ilogb(most) + 1) + 1);
}

/* The table's first half is for joining a component, and its second for staying in it. In the
   categorical family a slot holds its difference from state 0, and the base row all states 0. */
static void tabulate(partition_state *p) {
    listing *l = p->rows;
    const sparse_rows *lists = l->lists;
    size_t n = l->columns;
    double *of_zero = p->real, *changes = of_zero + 2 * n;
    int64_t *zero = p->whole, *any = zero + n;
    listing_begin_table(l, largest_change(l), true);
    find_changes(p, total_sums(l), 1, changes);
    for (size_t i = 0; is_first_block(lists->features) && i < 2 * n; i++)
        l->base[i] = in_fine_steps(l, changes[i]);
    memset(of_zero, 0, 2 * n * sizeof *of_zero);
    for (size_t slot = 0; lists->counts && slot < lists->n_slots; slot++)
        for (size_t count = 1; count <= depth_of_slot(l, slot); count++) {
            find_changes(p, sums_of_slot(l, slot), count, changes);
            set_table(l, slot, count, changes, of_zero);
        }
    for (size_t d = 0; !lists->counts && d < lists->features->n_features; d++) {
        listing_unlisted_sums(l, d, zero, any);
        find_changes(p, zero, 1, of_zero);
        find_changes(p, any, 1, changes);
        for (size_t i = 0; i < 2 * n; i++)
            l->base[i] += in_fine_steps(l, of_zero[i] - changes[i]);
        /* A missing cell takes back the change in its feature's sum. It is the last slot. */
        for (size_t slot = lists->first_slot[d + 1]; slot-- > lists->first_slot[d];) {
            if (lists->meaning[slot].value != STATE_MISSING)
                find_changes(p, sums_of_slot(l, slot), 1, changes);
            set_table(l, slot, 1, changes, of_zero);
        }
    }
}

static inline void add_exact_changes(const partition_state *p, const int64_t *counts,
                                     uint64_t amount, size_t own, int64_t sign, int64_t *changes) {
    const listing *l = p->rows;
    int64_t kept = changes[own] + sign * in_fine_steps(l, staying(p->n_log_n, counts[own], amount));
    for (size_t k = 0, n = l->columns; k < n; k++)
        changes[k] += sign * in_fine_steps(l, joining(p->n_log_n, counts[k], amount));
    changes[own] = kept;
}

/* Adds what the table lacks to the scores of a row of counts: the counts beyond their slot's depth,
   and the change in the sum of the whole distribution. */
static void complete_counts(partition_state *p, const row_block *block, size_t at) {
    const listing *l = p->rows;
    const sparse_row row = block->row[at];
    const uint64_t step = (uint64_t)l->step, total = (uint64_t)l->data->totals[block->pattern[at]];
    int64_t *changes = l->scores + at * l->columns;
    size_t own = block->column[at], n_repeated = 0;
    for (size_t i = 0; i < row.length; i++) {
        p->repeated[n_repeated] = (uint32_t)i;
        n_repeated += row.counts[i] > depth_of_slot(l, row.slots[i]);
    }
    for (size_t j = 0; j < n_repeated; j++) {
        size_t i = p->repeated[j];
        add_exact_changes(p, sums_of_slot(l, row.slots[i]), step * row.counts[i], own, 1, changes);
    }
    if (is_first_block(l->lists->features))
        add_exact_changes(p, l->counts, step * total, own, -1, changes);
}

/* Near exp(x) for x <= 0, and the same on every processor. */
static inline double rough_exp(double x) {
    double y = 1 + x / 32;
    y = y > 0.25 ? y : 0;
    for (int i = 0; i < 5; i++)
        y *= y;
    return y;
}

static size_t choose(double *changes, size_t count, size_t own, double beta, double uniform) {
    size_t best = own;
    double top = changes[own], total = 0;
    for (size_t k = 0; k < count; k++) {
        best = changes[k] > top ? k : best;
        top = changes[k] > top ? changes[k] : top;
    }
    if (beta == INFINITY)
        return best;
    for (size_t k = 0; k < count; k++)
        changes[k] = rough_exp(beta * (changes[k] - top));
    for (size_t k = 0; k < count; k++)
        total += changes[k];
    double left = uniform * total - changes[best];
    changes[best] = 0;
    for (size_t k = 0; left > 0 && k < count; k++) {
        left -= changes[k];
        best = changes[k] > 0 ? k : best;
    }
    return best;
}

/* Fills p->wanted. Sums by component the weight that wants to come, and then all that was asked. */
static void ask_rows(partition_state *p, double beta, double share, uint64_t salt,
                     int64_t *inflow) {
    listing *l = p->rows;
    memcpy(p->wanted, p->component, l->data->count * sizeof *p->wanted);
    memset(inflow, 0, (l->columns + 1) * sizeof *inflow);
    const double step = 1 / l->fine;
    row_block block;
    for (size_t next = 0; listing_next_block(l, &next, share, salt, &block);) {
        for (size_t i = 0; i < block.count; i++)
            block.column[i] = p->component[block.pattern[i]];
        listing_score(l, &block);
        for (size_t i = 0; l->data->totals && i < block.count; i++)
            complete_counts(p, &block, i);
        listing_join(l, &block);
        for (size_t i = 0; i < block.count; i++) {
            size_t n = block.pattern[i], own = block.column[i];
            /* What each component would gain from the row, or has gained if it is its own. */
            for (size_t j = 0; j < l->columns; j++)
                p->real[j] = (double)l->scores[i * l->columns + j] * step;
            size_t k = choose(p->real, l->columns, own, beta / (double)l->step,
                              keyed_uniform(salt + 1, l->data->facts[n].key));
            p->wanted[n] = (uint32_t)k;
            inflow[k] += k == own ? 0 : l->amount[n];
            inflow[l->columns] += l->amount[n];
        }
    }
    comm_sum_in_place(l->data->rows->ranks, inflow, l->columns + 1);
}

double partition_move(partition_state *p, double beta, double share, uint64_t salt) {
    listing *l = p->rows;
    const patterns *data = l->data;
    size_t columns = l->columns;
    int64_t *inflow = p->whole, moving = 0;
    tabulate(p);
    ask_rows(p, beta, share, salt, inflow);

    /* A small component fits any one row well, but not all that would come at once. So none may
       more than double in a pass. */
    double *admitted = p->real;
    for (size_t k = 0; k < columns; k++) {
        admitted[k] = (double)(total_sums(l)[k] + l->step) / (double)(inflow[k] + 1);
        moving += inflow[k];
    }
    for (size_t n = 0; n < data->count; n++) {
        size_t k = p->wanted[n];
        if (k == p->component[n] || keyed_uniform(salt + 2, data->facts[n].key) > admitted[k])
            continue;
        sparse_row row = listing_row(l, n);
        listing_add(l, row, p->component[n], -l->amount[n]);
        listing_add(l, row, k, l->amount[n]);
        p->component[n] = (uint32_t)k;
    }
    if (moving)
        listing_reduce(l);
    return moving ? (double)moving / (double)inflow[columns] : 0;
}

void partition_count(partition_state *p, size_t components) {
    listing *l = p->rows;
    listing_clear(l, components);
    for (size_t n = 0; n < l->data->count; n++)
        if (l->amount[n])
            listing_add(l, listing_row(l, n), p->component[n], l->amount[n]);
    listing_reduce(l);
}

mfgmix_status partition_from_model(partition_state *p, const kernel *chosen, const model *m,
                                   uint64_t salt) {
    const patterns *data = p->rows->data;
    posterior rows;
    mfgmix_status status =
        agree(whole_shard(data->rows)->ranks, posterior_create(chosen, data->rows, m, &rows));
    for (size_t n = 0; !status && n < data->count; n++) {
        double log_likelihood = 0, uniform = keyed_uniform(salt, data->facts[n].key);
        const double *responsibility = posterior_row(&rows, data->facts[n].row, &log_likelihood);
        p->component[n] = (uint32_t)pick_weighted(responsibility, m->components, 1, uniform);
    }
    posterior_free(&rows);
    if (!status)
        partition_count(p, m->components);
    return status;
}

static void set_category(const listing *l, const int64_t *counts, double *pi) {
    double overall = (double)l->step * 1e-3;
    for (size_t k = 0; k < l->columns; k++)
        overall += (double)(uint64_t)counts[k];
    double lift = LIFT * (double)l->step * overall / (double)(l->total_amount + 1);
    for (size_t k = 0; k < l->columns; k++)
        pi[k] = (double)(uint64_t)counts[k] + lift;
}

void partition_to_model(partition_state *p, model *m) {
    const listing *l = p->rows;
    const sparse_rows *lists = l->lists;
    const schema *features = m->features;
    for (size_t d = 0; d < features->n_features; d++) {
        double *pi = m->pi + model_offset(m, d, 0);
        size_t listed = states_of(features, d);
        if (listed && !lists->counts) {
            listing_unlisted_sums(l, d, p->whole, p->whole + l->columns);
            set_category(l, p->whole, pi);
            pi += m->components;
            listed--;
        }
        for (size_t i = 0; i < listed; i++)
            set_category(l, sums_of_slot(l, lists->first_slot[d] + i), pi + i * m->components);
    }
    set_category(l, total_sums(l), model_alpha(m));
    model_normalise(m);
}
