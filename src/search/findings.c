#include "search/findings.h"

#include <assert.h>
#include <math.h>
#include <string.h>

static const double ABSENT_START[START_FIELDS] = {-INFINITY, 0, FATE_ABSENT};

mfgmix_status findings_create(const schema *features, size_t capacity, findings *f) {
    *f = (findings){0};
    return solution_create(features, capacity, &f->best);
}

void findings_free(findings *f) {
    solution_free(&f->best);
    free(f->starts.values);
    *f = (findings){0};
}

void findings_clear(findings *f) {
    f->best.log_likelihood = -INFINITY;
    f->best.residual = INFINITY;
    f->best.history.count = f->starts.count = f->first_start = f->best_start = f->origin = 0;
}

void findings_serialise(serialiser *a, const char *name, findings *f) {
    size_t outer = serialise_enter(a, name);
    solution_serialise(a, "best", &f->best);
    serialise_series(a, "starts", &f->starts, START_FIELDS);
    serialise_count(a, "best_start", &f->best_start, 0, max_size(count_starts(&f->starts), 1) - 1);
    serialise_count(a, "first_start", &f->first_start, 0, UINT32_MAX);
    serialise_count(a, "origin", &f->origin, 0, SIZE_MAX);
    serialise_leave(a, outer);
}

static void merge_record(double *to, const double *from) {
    to[START_ITERATIONS] += from[START_ITERATIONS];
    double gain = from[START_LOG_LIKELIHOOD] - to[START_LOG_LIKELIHOOD];
    if (to[START_FATE] == FATE_ABSENT || gain > 0 ||
        (gain == 0 && from[START_FATE] > to[START_FATE])) {
        to[START_LOG_LIKELIHOOD] = from[START_LOG_LIKELIHOOD];
        to[START_FATE] = from[START_FATE];
    }
}

mfgmix_status findings_merge(communicator ranks, findings *all, const findings *next) {
    assert(all->first_start == 0);
    size_t held = count_starts(&all->starts), count = count_starts(&next->starts);
    size_t needed = max_size(held, next->first_start + count);
    mfgmix_status status = series_resize(ranks, &all->starts, needed * START_FIELDS);
    if (status)
        return status;
    for (size_t start = held; start < needed; start++)
        memcpy(start_record(all, start), ABSENT_START, sizeof ABSENT_START);
    for (size_t start = 0; start < count; start++)
        merge_record(start_record(all, next->first_start + start), start_record(next, start));

    double gain = next->best.log_likelihood - all->best.log_likelihood;
    if (!(gain > 0 || (gain == 0 && next->origin < all->origin)))
        return MFGMIX_OK;
    all->best_start = next->first_start + next->best_start;
    all->origin = next->origin;
    return solution_copy(ranks, &all->best, &next->best);
}

void findings_compact(findings *f) {
    size_t kept = 0, best = f->best_start;
    for (size_t start = 0; start < count_starts(&f->starts); start++) {
        if (start == best)
            f->best_start = kept;
        if (start_record(f, start)[START_FATE] != FATE_ABSENT)
            memmove(start_record(f, kept++), start_record(f, start), sizeof ABSENT_START);
    }
    f->starts.count = kept * START_FIELDS;
}

double resolution(double log_likelihood) {
    return fmax(2e-3, 2e-7 * fabs(log_likelihood));
}

static bool ran_on_within(const findings *f, size_t start, double margin) {
    const double *record = start_record(f, start);
    return was_run_on(record[START_FATE]) &&
           fabs(record[START_LOG_LIKELIHOOD] - f->best.log_likelihood) <= margin;
}

static double margin_of_best(const findings *f) {
    return 5 * resolution(f->best.log_likelihood);
}

static size_t count_run_on_within(const findings *f, double margin) {
    size_t count = 0;
    for (size_t start = 0; start < count_starts(&f->starts); start++)
        count += ran_on_within(f, start, margin);
    return count;
}

size_t findings_run_on(const findings *f) {
    return count_run_on_within(f, INFINITY);
}

size_t findings_at_best(const findings *f) {
    return count_run_on_within(f, margin_of_best(f));
}

bool rounds_agree(const findings *f, size_t rounds, size_t size, bool moves_count) {
    size_t agreeing = 0;
    for (size_t start = 0; start < min_size(rounds * size, count_starts(&f->starts)); start++)
        if (start / size == agreeing && ran_on_within(f, start, margin_of_best(f)))
            agreeing += moves_count || start_record(f, start)[START_FATE] != FATE_IMPROVED;
    return agreeing == rounds;
}

const char *fate_name(start_fate fate) {
    static const char *const names[] = {"dropped", "settled", "improved", "converged",
                                        "capped",  "absent",  "collapsed"};
    return fate <= FATE_COLLAPSED ? names[fate] : "unknown";
}
