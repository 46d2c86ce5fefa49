#include "search/partition.h"

#include <math.h>
#include <string.h>

/* The rows of the overall distribution that each component gets on the way back to a model. */
static const double LIFT = 0.05;

mfgmix_status partition_create(data_matrix *rows, size_t components, partition_state *p) {
    *p = (partition_state){.rows = rows};
    mfgmix_status status = MFGMIX_OK;
    p->component = allocate(rows->data->count, sizeof *p->component, &status);
    p->wanted = allocate(rows->data->count, sizeof *p->wanted, &status);
    p->earlier = allocate(rows->own.count, rows->rows->capacity * sizeof *p->earlier, &status);
    p->inflow = allocate(rows->rows->capacity, sizeof *p->inflow, &status);
    status = agree(rows->grid, status);
    return status ? status : gains_create(rows, components, &p->gains);
}

void partition_free(partition_state *p) {
    gains_free(&p->gains);
    free(p->component);
    free(p->wanted);
    free(p->earlier);
    free(p->inflow);
    *p = (partition_state){0};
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

/* Collective. The inverse temperature at which about that share of the weight has a runner-up
   within one kT of its best component, and at most 1. The leads are counted in quarters of an
   octave. */
static double find_beta(const data_matrix *x, double warmth) {
    enum { PER_OCTAVE = 4, BINS = 48 * PER_OCTAVE };
    int64_t weight[BINS] = {0};
    for (size_t n = 0; n < x->own.count; n++) {
        double best = -INFINITY, second = -INFINITY;
        for (const double *gain = x->scores + n * x->columns, *end = gain + x->columns; gain < end;
             gain++) {
            const double lower = *gain < best ? *gain : best;
            second = lower > second ? lower : second;
            best = *gain > best ? *gain : best;
        }
        int octave = 0;
        const double fraction = frexp(fmin(fmax(best - second, 1), 0x1p47), &octave);
        weight[(octave - 1) * PER_OCTAVE + (int)((2 * fraction - 1) * PER_OCTAVE)] +=
            x->amount[x->own.first + n];
    }
    comm_sum_in_place(x->grid, weight, BINS);
    int bin = 0;
    for (double left = warmth * (double)x->total_amount;
         bin + 1 < BINS && left > (double)weight[bin]; bin++)
        left -= (double)weight[bin];
    return 1 / ldexp(1 + (double)(bin % PER_OCTAVE) / PER_OCTAVE, bin / PER_OCTAVE);
}

/* Where the boundary between two components creeps, each pass moves it a little. Carrying the gains
   on along their latest change, with Nesterov's momentum, needs about half the passes. */
static void extrapolate(partition_state *p) {
    const double momentum = fmin((double)p->passes / ((double)p->passes + 3), 0.9);
    double *restrict gain = p->rows->scores, *restrict earlier = p->earlier;
    for (size_t i = 0; i < p->rows->own.count * p->rows->columns; i++) {
        const double now = gain[i];
        gain[i] += momentum * (now - earlier[i]);
        earlier[i] = now;
    }
    p->passes++;
}

/* Fills p->wanted and p->inflow from the gains. */
static void ask_rows(partition_state *p, double beta, double share, uint64_t salt) {
    int64_t *inflow = p->inflow;
    const data_matrix *x = p->rows;
    memset(inflow, 0, x->columns * sizeof *inflow);
    for (size_t i = 0, n = x->own.first; i < x->own.count; i++, n++) {
        const uint64_t key = x->data->facts[n].key;
        const size_t own = p->wanted[n] = p->component[n];
        if (x->amount[n] == 0 || keyed_uniform(salt, key) > share)
            continue;
        const size_t k =
            choose(x->scores + i * x->columns, x->columns, own, beta, keyed_uniform(salt + 1, key));
        p->wanted[n] = (uint32_t)k;
        inflow[k] += k == own ? 0 : x->amount[n];
    }
    comm_sum_in_place(x->grid, inflow, x->columns);
}

double partition_move(partition_state *p, double warmth, double share, uint64_t salt) {
    data_matrix *x = p->rows;
    const int64_t *counts = data_matrix_count(x, p->component),
                  *sizes = counts + x->data->rows->features->n_categories * x->columns;
    find_gains(&p->gains, p->component, counts);
    const double beta = warmth > 0 ? find_beta(x, warmth) : INFINITY;
    /* Leads of a nat or two change at random from pass to pass, and momentum would amplify that. */
    if (beta < 0.5)
        extrapolate(p);
    else
        p->passes = 0;
    ask_rows(p, beta, share, salt);

    /* A small component fits any one row well, but not all that would come at once. So none may
       more than double in a pass. */
    for (size_t n = x->own.first; n < x->own.first + x->own.count; n++) {
        const uint32_t k = p->wanted[n];
        if (k != p->component[n] &&
            keyed_uniform(salt + 2, x->data->facts[n].key) * (double)(p->inflow[k] + 1) <=
                (double)(sizes[k] + x->step))
            p->component[n] = k;
    }
    int64_t restless = 0;
    for (size_t k = 0; k < x->columns; k++)
        restless += p->inflow[k];
    data_matrix_share(x, p->component, sizeof *p->component);
    return (double)restless / (share * (double)x->total_amount);
}

void partition_at_random(partition_state *p, size_t components, uint64_t salt) {
    const patterns *data = p->rows->data;
    p->rows->columns = components;
    for (size_t n = 0; n < data->count; n++)
        p->component[n] = (uint32_t)(scramble(salt ^ data->facts[n].key) % components);
}

void partition_from_model(partition_state *p, const model *m, uint64_t salt) {
    data_matrix *x = p->rows;
    data_matrix_score(x, m);
    data_matrix_join(x);
    for (size_t i = 0, n = x->own.first; i < x->own.count; i++, n++)
        p->component[n] = (uint32_t)choose(x->scores + i * x->columns, x->columns, 0, 1,
                                           keyed_uniform(salt, x->data->facts[n].key));
    data_matrix_share(x, p->component, sizeof *p->component);
}

/* Alpha is one more row of both the counts and pi. */
void partition_to_model(partition_state *p, model *m) {
    const data_matrix *x = p->rows;
    const int64_t *counts = data_matrix_count(p->rows, p->component);
    const double step = (double)x->step;
    for (size_t i = 0; i <= theta_size(m); i += x->columns) {
        double overall = step * 1e-3;
        for (size_t k = 0; k < x->columns; k++)
            overall += (double)(uint64_t)counts[i + k];
        const double lift = LIFT * step * overall / (double)(x->total_amount + 1);
        for (size_t k = 0; k < x->columns; k++)
            m->pi[i + k] = (double)(uint64_t)counts[i + k] + lift;
    }
    model_normalise(m);
}
