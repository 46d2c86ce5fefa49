#include "mixture/course.h"

#include <string.h>

#include "base/cholesky.h"
#include "game/elementary.h"

mfgmix_status course_create(const chain *c, const shard *rows, course *out) {
    const size_t n_waves = c->features->waves.count, row_bytes = c->components * sizeof(double);
    mfgmix_status status = MFGMIX_OK;
    *out = (course){.chain = c, .rows = rows};
    out->visits = allocate(n_waves, sizeof *out->visits, &status);
    out->transitions = allocate(product(n_waves, c->components), row_bytes, &status);
    out->density = allocate(n_waves, row_bytes, &status);
    out->filter = allocate(n_waves, row_bytes, &status);
    out->backward = allocate(n_waves, row_bytes, &status);
    out->scale = allocate(n_waves, sizeof(double), &status);
    return status;
}

void course_free(course *c) {
    free(c->visits);
    free(c->transitions);
    free(c->density);
    free(c->filter);
    free(c->backward);
    free(c->scale);
    *c = (course){0};
}

void course_begin(course *c, size_t first, size_t length) {
    const size_t n = c->chain->components;
    c->length = length;
    list_visits(c->rows, first, length, c->visits);
    for (size_t wave = 0; wave < length; wave++)
        chain_transitions(c->chain, stage_of(&c->chain->features->waves, wave), c->rows,
                          c->visits[wave].source, n, c->transitions + wave * n * n);
    for (size_t i = 0; i < length * n; i++)
        c->density[i] = 1;
}

void course_smooth(course *c) {
    const size_t n = c->chain->components;
    for (size_t wave = 0; wave < c->length; wave++) {
        double *filter = memset(c->filter + wave * n, 0, n * sizeof *filter),
               *density = c->density + wave * n, scale = 0;
        for (size_t j = 0; j < (wave ? n : 1); j++)
            add_multiple(n, wave ? c->filter[(wave - 1) * n + j] : 1,
                         transitions_at(c, wave) + j * n, filter);
        for (size_t k = 0; k < n; k++)
            scale += filter[k] * density[k];
        for (size_t k = 0; k < n; k++)
            filter[k] *= density[k] /= scale;
        c->scale[wave] = scale;
    }
    for (size_t wave = c->length; wave-- > 0;)
        for (size_t j = 0, next = (wave + 1) * n; j < n; j++) {
            double sum = wave + 1 == c->length;
            for (size_t k = 0; wave + 1 < c->length && k < n; k++)
                sum += transitions_at(c, wave + 1)[j * n + k] * c->density[next + k] *
                       c->backward[next + k];
            c->backward[wave * n + j] = sum;
        }
}

/* Viterbi's recursion, from the last wave back. c->backward becomes the probability of the best
   continuation from each class, in a scale of its own at each wave. */
static void find_continuations(course *c) {
    const size_t n = c->chain->components;
    for (size_t wave = c->length - 1; wave > 0; wave--) {
        double *before = c->backward + (wave - 1) * n, top = 0;
        for (size_t j = 0; j < n; j++) {
            before[j] = 0;
            for (size_t k = 0; k < n; k++) {
                const double onward = transitions_at(c, wave)[j * n + k] *
                                      c->density[wave * n + k] * c->backward[wave * n + k];
                before[j] = onward > before[j] ? onward : before[j];
            }
            top = before[j] > top ? before[j] : top;
        }
        for (size_t j = 0; j < n; j++)
            before[j] /= top;
    }
}

static size_t best_successor(const course *c, size_t wave, size_t origin) {
    const size_t n = c->chain->components;
    size_t best = 0;
    double top = 0;
    for (size_t k = 0; k < n; k++) {
        const double onward = transitions_at(c, wave)[origin * n + k] * c->density[wave * n + k] *
                              c->backward[wave * n + k];
        best = onward > top ? k : best;
        top = onward > top ? onward : top;
    }
    return best;
}

static void smooth_person(course *c, size_t first, size_t end, smoothed_rows out) {
    const row_facts *facts = c->rows->facts;
    const size_t n = c->chain->components, answered = answered_length(c->rows, first),
                 length = (size_t)facts[end - 1].wave + 1;
    course_begin(c, first, length);
    for (size_t row = first; row < end; row++)
        if (!facts[row].is_blank)
            memcpy(c->density + (size_t)facts[row].wave * n, out.posterior + row * n,
                   n * sizeof(double));
    course_smooth(c);
    for (size_t row = first; row < end; row++) {
        const size_t wave = (size_t)facts[row].wave;
        for (size_t k = 0; k < n; k++)
            out.posterior[row * n + k] = c->filter[wave * n + k] * c->backward[wave * n + k];
        out.log_likelihood[row] =
            facts[row].is_blank ? 0 : out.log_likelihood[row] + portable_log(c->scale[wave]);
    }
    /* Blank rows after the last answer must not bend the path, so each takes its likeliest step. */
    for (size_t i = (answered - 1) * n; i < length * n; i++)
        c->backward[i] = 1;
    c->length = answered;
    find_continuations(c);
    for (size_t wave = 0, k = 0; wave < length; wave++) {
        k = best_successor(c, wave, k);
        if (c->visits[wave].row != NO_ROW)
            out.path[c->visits[wave].row] = facts[first].is_empty ? -1 : (int32_t)k;
    }
}

mfgmix_status smooth_rows(const model *m, const shard *rows, smoothed_rows out) {
    chain steps;
    course c = {0};
    mfgmix_status status = chain_of_model(m, &steps);
    if (!status)
        status = course_create(&steps, rows, &c);
    for (size_t first = 0; !status && first < rows->n_rows; first = person_end(rows, first))
        smooth_person(&c, first, person_end(rows, first), out);
    course_free(&c);
    chain_free(&steps);
    return status;
}
