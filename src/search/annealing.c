#include "search/annealing.h"

#include <math.h>

#include "search/kmeans.h"

enum { SPECTRAL_PASSES = 28, KMEANS_PASSES = 6, MOST_TRIES = 8, MOST_COLD_PASSES = 4 };

/* Rows that all move at once can swap back and forth for ever, so in the cold some sit out. */
static const double COLD_SHARE = 0.75;

/* The temperature follows the share of rows that move, which falls from `mobility` to 0. That suits
   rows of any length. */
typedef struct {
    size_t passes;
    double beta, mobility;
} schedule;

static schedule schedule_of(size_t recipe) {
    switch (recipe) {
    case ANNEAL_RANDOM:
        return (schedule){50, 0.3, 0.5};
    case ANNEAL_WARM:
        return (schedule){20, 0.5, 0.3};
    case ANNEAL_BRIEF:
        return (schedule){5, 1, 0.1};
    default:
        return (schedule){0, 1, 0};
    }
}

void annealing_free(annealing *a) {
    embedding_free(&a->axes);
    partition_free(&a->partition);
    listing_free(&a->rows);
    *a = (annealing){0};
}

void annealing_begin(annealing *a, annealing_recipe recipe, size_t number) {
    a->recipe = recipe;
    a->number = number;
    a->passes = a->cold_passes = 0;
    a->beta = schedule_of(recipe).beta;
    a->least_squares = INFINITY;
}

void annealing_serialise(serialiser *s, annealing *a) {
    size_t outer = serialise_enter(s, "annealing");
    serialise_count(s, "recipe", &a->recipe, 0, ANNEAL_BRIEF);
    serialise_count(s, "number", &a->number, 0, SIZE_MAX);
    serialise_count(s, "passes", &a->passes, 0, UINT16_MAX);
    serialise_leave(s, outer);
}

static mfgmix_status list_rows(annealing *a, const engine *e, size_t capacity) {
    mfgmix_status status = listing_create(e->data, capacity, &a->rows);
    if (!status)
        status = partition_create(&a->rows, e->kernel, &a->partition);
    return agree(engine_ranks(e), status);
}

static mfgmix_status first_step(annealing *a, const engine *e, uint64_t salt, const model *m) {
    const patterns *data = e->data;
    if (a->recipe == ANNEAL_SPECTRAL) {
        /* K clusters span K - 1 axes and the constant one. One more helps the last to converge. */
        listing_clear(&a->rows, m->components + 1);
        return embedding_create(&a->rows, salt, &a->axes);
    }
    if (a->recipe != ANNEAL_RANDOM)
        return partition_from_model(&a->partition, e->kernel, m, salt);
    for (size_t n = 0; n < data->count; n++)
        a->partition.component[n] = (uint32_t)(scramble(salt ^ data->facts[n].key) % m->components);
    partition_count(&a->partition, m->components);
    return MFGMIX_OK;
}

/* One try of k-means costs about as much as a pass over rows of 8 K entries. */
static size_t tries_in_a_pass(const listing *l) {
    const size_t entries = shard_row_entries(whole_shard(l->data->rows));
    return min_size(entries / (8 * l->columns) + 1, MOST_TRIES);
}

static mfgmix_status spectral_step(annealing *a, size_t pass, uint64_t salt) {
    if (pass < SPECTRAL_PASSES) {
        embedding_iterate(&a->axes);
        return MFGMIX_OK;
    }
    if (pass == SPECTRAL_PASSES)
        embedding_finish(&a->axes);
    mfgmix_status status = MFGMIX_OK;
    for (size_t i = 0; !status && i < tries_in_a_pass(&a->rows); i++)
        status = kmeans_try(&a->rows, a->axes.place, a->rows.columns - 1, scramble(salt + i),
                            &a->least_squares, a->partition.component);
    if (!status && pass + 1 == SPECTRAL_PASSES + KMEANS_PASSES) {
        embedding_free(&a->axes);
        partition_count(&a->partition, a->rows.columns - 1);
    }
    return status;
}

static void hot_step(annealing *a, size_t pass, uint64_t salt) {
    schedule plan = schedule_of(a->recipe);
    double left = 1 - (double)(pass + 1) / (double)plan.passes;
    double moved = partition_move(&a->partition, a->beta, 1, salt);
    double excess = sqrt((moved + 0.02) / (plan.mobility * left + 0.02));
    a->beta = fmin(a->beta * fmin(fmax(excess, 0.7), 1.2), 1);
}

mfgmix_status annealing_step(annealing *a, const engine *e, const search_plan *plan, model *m) {
    uint64_t salt =
        random_bits((random_stream){plan->seed, RANDOM_ANNEAL, a->number}, a->passes, 0);
    if (a->passes++ == 0) {
        mfgmix_status status =
            a->rows.data ? MFGMIX_OK : list_rows(a, e, plan->components + SPARE_COMPONENTS);
        return status ? status : first_step(a, e, salt, m);
    }
    size_t pass = a->passes - 2;
    if (a->recipe == ANNEAL_SPECTRAL && pass < SPECTRAL_PASSES + KMEANS_PASSES)
        return spectral_step(a, pass, salt);
    if (pass < schedule_of(a->recipe).passes) {
        hot_step(a, pass, salt);
        return MFGMIX_OK;
    }
    double moved = partition_move(&a->partition, INFINITY, COLD_SHARE, salt);
    if (moved == 0 || ++a->cold_passes >= MOST_COLD_PASSES) {
        partition_to_model(&a->partition, m);
        annealing_begin(a, ANNEAL_NOT, 0);
    }
    return MFGMIX_OK;
}

mfgmix_status annealing_replay(annealing *a, const engine *e, const search_plan *plan, model *m) {
    size_t recipe = a->recipe, number = a->number, passes = a->passes;
    annealing_free(a);
    annealing_begin(a, (annealing_recipe)recipe, number);
    mfgmix_status status = MFGMIX_OK;
    while (!status && a->recipe != ANNEAL_NOT && a->passes < passes)
        status = annealing_step(a, e, plan, m);
    return status;
}
