#include "mixture/posterior.h"

#include <assert.h>
#include <math.h>
#include <string.h>

#include "data/covariates.h"
#include "data/cut.h"
#include "data/people.h"
#include "game/elementary.h"
#include "mixture/regression.h"

/* Where row n starts in the panel whose first component is `panel`. */
static size_t place_of(const posterior *p, size_t n, size_t panel) {
    return panel * round_up(p->ready.count, PANEL) +
           (n - p->ready.first) * panel_width(p->components, panel);
}

static size_t block_size(const posterior *p) {
    return round_up(p->ready.count, PANEL) * padded_components(p->components);
}

static mfgmix_status load_prior(posterior *p, const model *m) {
    mfgmix_status status = has_waves(m->features) ? MFGMIX_OK : logit_of_model(m, &p->logit);
    p->log_alpha = allocate_vectors(m->components, sizeof(double), &status);
    if (!status)
        p->kernel->logarithms(model_alpha(m), m->components, LOG_ALPHA_QUANTUM, p->log_alpha);
    return status;
}

/* Gives the scores each row's own class weights in place of alpha. A row without covariates keeps
   alpha, which holds the marginal shares. A chain's rows get no weights at all, until they are
   smoothed. */
static void add_prior(posterior *p, range block) {
    for (size_t n = block.first; n < block.first + block.count; n++) {
        if (!p->logit.terms)
            memset(p->scratch, 0, p->components * sizeof(double));
        else if (has_covariates(p->rows, n))
            log_class_weights(&p->logit, p->rows->terms, n, p->scratch);
        else
            continue;
        for (size_t k = 0; k < p->components; k++)
            p->scores[place_of(p, n, k - k % PANEL) + k % PANEL] += p->scratch[k] - p->log_alpha[k];
    }
}

static mfgmix_status make_room(posterior *p, size_t block) {
    const size_t row_bytes = padded_components(p->components) * sizeof(double);
    mfgmix_status status = MFGMIX_OK;
    p->block = block;
    p->scores = allocate_vectors(block, row_bytes, &status);
    p->responsibilities = allocate_vectors(block, row_bytes, &status);
    p->log_likelihood = allocate_vectors(block, sizeof(double), &status);
    p->scratch = allocate_vectors(RESPOND_SAMPLES, row_bytes, &status);
    p->latest = allocate(round_up(p->components, PANEL), sizeof(double), &status);
    return status;
}

/* For rows that have the model's features. */
static mfgmix_status load_scorer(posterior *p, const model *m) {
    mfgmix_status status = storage_create(p->kernel, p->rows, NULL, m->components, &p->scorer);
    if (!status)
        p->scorer.methods->load(&p->scorer, m);
    return status ? status : make_room(p, p->scorer.block);
}

/* Makes the block that has row n the ready one, and takes its scores without any covariates or
 * numbers. */
static void score_block(posterior *p, size_t n) {
    p->ready = overlap((range){n - n % p->block, p->block}, (range){0, p->rows->n_rows});
    if (!p->all_scores) {
        p->scorer.methods->score_rows(&p->scorer, p->ready, p->scores);
        comm_sum_exact_reals(ranks_across(p->rows->features), p->scores, block_size(p));
        return;
    }
    memset(p->scores, 0, block_size(p) * sizeof(double));
    for (n = p->ready.first; n < p->ready.first + p->ready.count; n++)
        for (size_t k = 0; k < p->components; k += PANEL)
            memcpy(p->scores + place_of(p, n, k), p->all_scores + n * p->components + k,
                   min_size(PANEL, p->components - k) * sizeof(double));
}

/* Collective. For whole rows and one block of a model: the rows go to the blocks, and their scores
   come back. */
static mfgmix_status score_on_grid(posterior *p, const model *m) {
    enum { BLOCK = 256 };
    shard cell;
    patterns keys;
    posterior on_cell = {.kernel = p->kernel, .rows = &cell, .components = m->components};
    mfgmix_status status = shard_cut(p->rows, m->features, &cell, &keys);
    p->all_scores = allocate(p->rows->n_rows, m->components * sizeof(double), &status);
    if (!status)
        status = load_scorer(&on_cell, m);
    status = agree(p->rows->ranks, status ? status : make_room(p, BLOCK));
    const size_t before = comm_count_before(m->features->across, p->rows->n_rows);
    for (size_t n = 0; !status && n < cell.n_rows; n++) {
        if (n - on_cell.ready.first >= on_cell.ready.count)
            score_block(&on_cell, n);
        const size_t own = keys.facts[n].key - before;
        for (size_t k = 0; own < p->rows->n_rows && k < m->components; k += PANEL)
            memcpy(p->all_scores + own * m->components + k,
                   on_cell.scores + place_of(&on_cell, n, k),
                   min_size(PANEL, m->components - k) * sizeof(double));
    }
    posterior_free(&on_cell);
    patterns_free(&keys);
    shard_free(&cell);
    return status;
}

static mfgmix_status prepare_scores(const kernel *chosen, const shard *rows, const model *m,
                                    posterior *p) {
    *p = (posterior){.kernel = chosen, .rows = rows, .components = m->components};
    mfgmix_status status =
        m->features->whole && !rows->whole ? score_on_grid(p, m) : load_scorer(p, m);
    if (!status && m->features->numeric.count) {
        status =
            numeric_scorer_create(chosen, rows, p->block, m->components, NULL, NULL, &p->numbers);
        if (!status)
            numeric_scorer_load(&p->numbers, m);
    }
    const bool has_prior =
        has_waves(m->features) || (m->features->covariates.n_slopes && rows->terms);
    return !status && has_prior ? load_prior(p, m) : status;
}

static smoothed_rows new_smoothed_rows(size_t n_rows, size_t components, mfgmix_status *status) {
    return (smoothed_rows){allocate(n_rows, components * sizeof(double), status),
                           allocate(n_rows, sizeof(double), status),
                           allocate(n_rows, sizeof(int32_t), status)};
}

static mfgmix_status smooth_by_person(const kernel *chosen, const shard *rows, const model *m,
                                      posterior *p) {
    mfgmix_status status = prepare_scores(chosen, rows, m, p);
    const smoothed_rows all = new_smoothed_rows(rows->n_rows, m->components, &status);
    for (size_t n = 0; !status && n < rows->n_rows; n++)
        memcpy(all.posterior + n * m->components, posterior_row(p, n, all.log_likelihood + n),
               m->components * sizeof(double));
    p->smoothed = all;
    return agree(rows->ranks, status ? status : smooth_rows(m, rows, all));
}

mfgmix_status posterior_create(const kernel *chosen, const shard *rows, const model *m,
                               posterior *p) {
    if (!has_waves(m->features))
        return prepare_scores(chosen, rows, m, p);
    if (rows->by_person)
        return smooth_by_person(chosen, rows, m, p);
    posterior own;
    *p = (posterior){.kernel = chosen, .rows = rows, .components = m->components};
    mfgmix_status status = smooth_by_person(chosen, fitted_rows(rows), m, &own);
    const smoothed_rows from = own.smoothed,
                        to = p->smoothed = new_smoothed_rows(rows->n_rows, m->components, &status);
    if (!(status = agree(rows->ranks, status)))
        status = people_return(rows->people, m->components * sizeof(double), from.posterior,
                               to.posterior);
    if (!status)
        status =
            people_return(rows->people, sizeof(double), from.log_likelihood, to.log_likelihood);
    if (!status)
        status = people_return(rows->people, sizeof(int32_t), from.path, to.path);
    posterior_free(&own);
    return status;
}

void posterior_free(posterior *p) {
    storage_free(&p->scorer);
    numeric_scorer_free(&p->numbers);
    class_logit_free(&p->logit);
    free(p->smoothed.posterior);
    free(p->smoothed.log_likelihood);
    free(p->smoothed.path);
    double *arrays[] = {p->all_scores, p->log_alpha, p->scores,          p->log_likelihood,
                        p->scratch,    p->latest,    p->responsibilities};
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++)
        free(arrays[i]);
    *p = (posterior){0};
}

static void load_block(posterior *p, size_t n) {
    score_block(p, n);
    const size_t n_numbered = p->numbers.rows ? p->ready.count : 0;
    for (size_t i = 0; i < n_numbered; i++)
        p->numbers.row_at[i] = shard_numbers(p->rows, p->ready.first + i);
    if (n_numbered) {
        numeric_scorer_gather(&p->numbers, n_numbered);
        numeric_scorer_add(&p->numbers, p->scores);
    }
    if (p->log_alpha)
        add_prior(p, p->ready);
    memcpy(p->responsibilities, p->scores, block_size(p) * sizeof(double));
    p->kernel->respond(p->components, round_up(p->ready.count, PANEL), p->responsibilities,
                       p->scratch, p->log_likelihood);
    for (size_t i = 0; i < n_numbered; i++)
        p->log_likelihood[i] += numeric_row_constant(&p->numbers, p->numbers.row_at[i]);
}

const double *posterior_row(posterior *p, size_t n, double *log_likelihood) {
    if (p->smoothed.path) {
        if (log_likelihood)
            *log_likelihood = p->smoothed.log_likelihood[n];
        return p->smoothed.posterior + n * p->components;
    }
    if (n - p->ready.first >= p->ready.count)
        load_block(p, n);
    if (log_likelihood)
        *log_likelihood = p->log_likelihood[n - p->ready.first] +
                          p->rows->facts[n].n_unseen * log(PROBABILITY_FLOOR);
    if (p->components <= PANEL)
        return p->responsibilities + place_of(p, n, 0);
    /* A narrow panel is read into the next row, or the spare line after the last. */
    for (size_t panel = 0; panel < p->components; panel += PANEL)
        memcpy(p->latest + panel, p->responsibilities + place_of(p, n, panel),
               PANEL * sizeof(double));
    return p->latest;
}

static double entropy_of(const double *gamma, size_t components) {
    double sum = 0;
    for (size_t k = 0; k < components; k++)
        sum -= gamma[k] > 1e-300 ? gamma[k] * portable_log(gamma[k]) : 0;
    return sum;
}

/* log gamma[k] = log gamma[modal] - (score[modal] - score[k]), so one logarithm serves the row. */
double posterior_entropy(const posterior *p, size_t n, size_t modal) {
    if (p->smoothed.path)
        return entropy_of(p->smoothed.posterior + n * p->components, p->components);
    assert(n - p->ready.first < p->ready.count);
    const double *gamma = p->responsibilities, *score = p->scores;
    const size_t best = place_of(p, n, modal / PANEL * PANEL) + modal % PANEL;
    double mean_gap = 0;
    for (size_t panel = 0; panel < p->components; panel += PANEL) {
        const size_t first = place_of(p, n, panel);
        for (size_t at = first; at < first + min_size(PANEL, p->components - panel); at++)
            mean_gap += gamma[at] * (score[best] - score[at]);
    }
    return mean_gap - log(gamma[best]);
}
