#include "search/annealing.h"

#include <math.h>

#include "search/kmeans.h"

enum { SPECTRAL_PASSES = 12, KMEANS_PASSES = 3, MOST_TRIES = 8, MOST_COLD_PASSES = 10 };

/* Rows that all move at once can swap back and forth for ever, so in the cold some sit out. */
static const double COLD_SHARE = 0.75;

/* The cold passes end when at most this share of the rows wants to move. */
static const double AT_REST = 0.02;

/* The warmth (search/partition.h) falls from its first value to 0. */
typedef struct {
    size_t passes;
    double warmth;
} schedule;

/* A warm start suits texts and a cool one images, so each random start draws its own warmth. */
static schedule schedule_of(const annealing *a, uint64_t seed) {
    switch (a->recipe) {
    case ANNEAL_RANDOM:
        return (schedule){20, 0.2 + 0.25 * keyed_uniform(seed, a->number)};
    case ANNEAL_WARM:
        return (schedule){10, 0.2};
    case ANNEAL_BRIEF:
        return (schedule){4, 0.1};
    default:
        return (schedule){0, 0};
    }
}

void annealing_free(annealing *a) {
    embedding_free(&a->axes);
    partition_free(&a->partition);
    data_matrix_free(&a->rows);
    *a = (annealing){0};
}

void annealing_begin(annealing *a, annealing_recipe recipe, size_t number) {
    a->recipe = recipe;
    a->number = number;
    a->passes = a->cold_passes = 0;
    a->least_squares = INFINITY;
}

void annealing_serialise(serialiser *s, annealing *a) {
    size_t outer = serialise_enter(s, "annealing");
    serialise_count(s, "recipe", &a->recipe, 0, ANNEAL_BRIEF);
    serialise_count(s, "number", &a->number, 0, SIZE_MAX);
    serialise_count(s, "passes", &a->passes, 0, UINT16_MAX);
    serialise_leave(s, outer);
}

static mfgmix_status prepare(annealing *a, engine *e, size_t components) {
    mfgmix_status status = data_matrix_create(e, &a->rows);
    return status ? status : partition_create(&a->rows, components, &a->partition);
}

static mfgmix_status first_step(annealing *a, uint64_t salt, const model *m) {
    a->partition.passes = 0;
    if (a->recipe == ANNEAL_SPECTRAL) {
        /* K clusters span K - 1 axes and the constant one. One more helps the last to converge. */
        a->rows.columns = m->components + 1;
        return embedding_create(&a->rows, salt, &a->axes);
    }
    if (a->recipe == ANNEAL_RANDOM)
        partition_at_random(&a->partition, m->components, salt);
    else
        partition_from_model(&a->partition, m, salt);
    return MFGMIX_OK;
}

/* One try of k-means costs about as much as a pass over rows of 8 K entries. */
static size_t tries_in_a_pass(const data_matrix *x) {
    const size_t entries = shard_row_entries(whole_shard(x->data->rows));
    return min_size(entries / (8 * x->columns) + 1, MOST_TRIES);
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
        a->rows.columns--;
        data_matrix_share(&a->rows, a->partition.component, sizeof *a->partition.component);
    }
    return status;
}

mfgmix_status annealing_step(annealing *a, engine *e, const search_plan *plan, model *m) {
    uint64_t salt =
        random_bits((random_stream){plan->seed, RANDOM_ANNEAL, a->number}, a->passes, 0);
    if (a->passes++ == 0) {
        mfgmix_status status = a->rows.data ? MFGMIX_OK : prepare(a, e, plan->components);
        return status ? status : first_step(a, salt, m);
    }
    size_t pass = a->passes - 2;
    if (a->recipe == ANNEAL_SPECTRAL && pass < SPECTRAL_PASSES + KMEANS_PASSES)
        return spectral_step(a, pass, salt);
    const schedule cooling = schedule_of(a, plan->seed);
    if (pass < cooling.passes) {
        const double left = 1 - (double)pass / (double)cooling.passes;
        (void)partition_move(&a->partition, cooling.warmth * left, 1, salt);
        return MFGMIX_OK;
    }
    if (partition_move(&a->partition, 0, COLD_SHARE, salt) <= AT_REST ||
        ++a->cold_passes >= MOST_COLD_PASSES) {
        partition_to_model(&a->partition, m);
        annealing_begin(a, ANNEAL_NOT, 0);
    }
    return MFGMIX_OK;
}

mfgmix_status annealing_replay(annealing *a, engine *e, const search_plan *plan, model *m) {
    size_t recipe = a->recipe, number = a->number, passes = a->passes;
    annealing_free(a);
    annealing_begin(a, (annealing_recipe)recipe, number);
    mfgmix_status status = MFGMIX_OK;
    while (!status && a->recipe != ANNEAL_NOT && a->passes < passes)
        status = annealing_step(a, e, plan, m);
    return status;
}
