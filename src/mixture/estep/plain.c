#include "mixture/estep/plain.h"

bool takes_entropy(const estep *e) {
    const shard *rows = e->data->rows;
    const schema *features = whole_schema(rows->features);
    return storage_of(rows)->weigh_logarithms && features->n_features >= 256 &&
           e->prior->is_constant && !features->numeric.count &&
           e->data->total_count >=
               max_size(2000, 40 * features->n_categories / features->n_features);
}

static communicator across(const estep *e) {
    return ranks_across(e->data->rows->features);
}

mfgmix_status plain_prepare(estep *e) {
    plain_pass *p = e->state;
    const size_t n_ranks = (size_t)across(e).size;
    mfgmix_status status = storage_create(e->kernel, e->data->rows, e->data, e->capacity, &p->rows);
    e->rows = &p->rows;
    const size_t block_bytes = p->rows.block * padded_components(e->capacity) * sizeof(double);
    p->scores = allocate_vectors(n_ranks, block_bytes, &status);
    p->own = n_ranks == 1 ? p->scores : allocate_vectors(1, block_bytes, &status);
    p->sizes = allocate(n_ranks, sizeof *p->sizes, &status);
    if (!status && n_ranks > 1)
        status = mostly_zero_create(across(e), block_bytes / sizeof(double), &p->contributions);
    if (e->data->rows->features->numeric.count &&
        !(status = agree(whole_shard(e->data->rows)->ranks, status))) {
        e->numbers = &p->numbers;
        status = numeric_pass_create(e->kernel, e->data, p->rows.block, e->capacity, e->numbers);
    }
    p->by_entropy = takes_entropy(e);
    return status || !p->by_entropy ? status : p->rows.methods->keep_logarithms(&p->rows);
}

void plain_free(estep *e) {
    plain_pass *p = e->state;
    storage_free(&p->rows);
    numeric_pass_free(&p->numbers);
    free(p->own == p->scores ? NULL : p->own);
    free(p->scores);
    free(p->sizes);
    mostly_zero_free(&p->contributions);
}

void plain_begin(estep *e, const model *m) {
    plain_pass *p = e->state;
    p->rows.methods->load(&p->rows, m);
    p->rows.methods->begin_sums(&p->rows, m->components);
    if (e->numbers)
        numeric_pass_begin(e->numbers, m);
    class_prior_open(e->prior, m, AS_SCORES);
}

/* A rank's scores cover only its own features. The ranks across the grid add them up, each for one
   of the blocks, and then share the contributions of that block. */
void plain_take_blocks(estep *e, size_t first, size_t components, fixed_sum *log_likelihood) {
    plain_pass *p = e->state;
    storage *rows = &p->rows;
    const communicator ranks = across(e);
    for (int i = 0, offset = 0; i < ranks.size; offset += p->sizes[i++]) {
        const size_t count = storage_block(rows, first + (size_t)i).count;
        p->sizes[i] = (int)(round_up(count, PANEL) * padded_components(components));
        if (count)
            rows->methods->score(rows, first + (size_t)i, p->scores + offset);
    }
    timing_charge(e->clock, PHASE_SCORE);
    if (ranks.size > 1)
        MPI_Reduce_scatter(p->scores, p->own, p->sizes, MPI_DOUBLE, MPI_SUM, ranks.comm);
    timing_charge(e->clock, PHASE_REDUCE);

    const range own = storage_block(rows, first + (size_t)ranks.rank);
    if (own.count && e->numbers)
        numeric_pass_score(e->numbers, own, p->own);
    if (own.count)
        class_prior_respond(e->prior, own, p->by_entropy, p->own, log_likelihood);
    timing_charge(e->clock, PHASE_SCORE);
    if (own.count && e->numbers) {
        numeric_pass_add(e->numbers, p->own);
        timing_charge(e->clock, PHASE_ACCUMULATE);
    }

    if (ranks.size > 1)
        mostly_zero_allgather(&p->contributions, p->own, (size_t)p->sizes[ranks.rank]);
    timing_charge(e->clock, PHASE_GATHER);
    for (int i = 0; i < ranks.size && p->sizes[i]; i++) {
        if (ranks.size > 1)
            mostly_zero_unpack(&p->contributions, i, (size_t)p->sizes[i], p->own);
        rows->methods->add(rows, first + (size_t)i, p->own);
    }
    timing_charge(e->clock, PHASE_ACCUMULATE);
}

local_sums plain_end(estep *e) {
    plain_pass *p = e->state;
    return p->rows.methods->sums(&p->rows);
}

const int64_t *plain_finish(estep *e, const model *m, double *log_likelihood) {
    plain_pass *p = e->state;
    if (p->by_entropy)
        *log_likelihood += p->rows.methods->weigh_logarithms(&p->rows, m) / e->data->unit;
    if (e->numbers)
        *log_likelihood += e->numbers->constant;
    return p->rows.methods->counts(&p->rows);
}

static mfgmix_status create(estep *e) {
    mfgmix_status status = MFGMIX_OK;
    e->state = allocate(1, sizeof(plain_pass), &status);
    status = agree(whole_shard(e->data->rows)->ranks, status);
    return status ? status : plain_prepare(e);
}

static local_sums sum(estep *e, const model *m, fixed_sum *log_likelihood) {
    const plain_pass *p = e->state;
    plain_begin(e, m);
    for (size_t block = 0; storage_block(&p->rows, block).count; block += (size_t)across(e).size)
        plain_take_blocks(e, block, m->components, log_likelihood);
    return plain_end(e);
}

const estep_route PLAIN_ROUTE = {"plain", create, plain_free, sum, plain_finish};
