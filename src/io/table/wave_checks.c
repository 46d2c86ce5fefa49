#include "io/table/wave_checks.h"

#include "io/source/dates.h"
#include "io/states/missing_codes.h"

typedef struct {
    const wave_design *waves;
    review findings;
    double *time;     /* per wave: its number or date, or NaN */
    int64_t *answers; /* per wave: the rows with an answer */
    /* From one wave at which a person answers to the next: how many such moves there are, and how
       many steps they span in all. */
    size_t n_moves, n_steps;
} panel;

/* Collective. */
static void count_answers(const shard *rows, panel *p) {
    int32_t latest = -1;
    for (const row_facts *row = rows->facts; row < rows->facts + rows->n_rows; row++) {
        latest = row->follows ? latest : -1;
        if (row->is_blank)
            continue;
        p->answers[row->wave]++;
        p->n_moves += latest >= 0;
        p->n_steps += latest >= 0 ? (size_t)(row->wave - latest) : 0;
        latest = row->wave;
    }
    comm_sum_in_place(rows->ranks, p->answers, p->waves->count);
    p->n_moves = comm_count(rows->ranks, p->n_moves);
    p->n_steps = comm_count(rows->ranks, p->n_steps);
}

static void read_times(panel *p) {
    char *const *names = p->waves->name;
    for (size_t t = 0; t < p->waves->count; t++) {
        if (!parse_real(names[t], &p->time[t]) && !read_date(names[t], &p->time[t]))
            p->time[t] = NAN;
        if (t && p->time[t] == p->time[t - 1])
            add_finding(&p->findings, true, NULL, NULL,
                        "'%s' and '%s' in column '%s' seem to be one wave; spell them alike",
                        names[t - 1], names[t], p->waves->wave_column);
    }
}

/* Whether wave t lies further from the waves `first` to `last` than they do from each other. Small
   numbers such as 7 may well be days or months, unless few rows have them. */
static bool stands_apart(const panel *p, size_t t, size_t first, size_t last) {
    const size_t nearest = t < first ? first : last;
    return fabs(p->time[t] - p->time[nearest]) > p->time[last] - p->time[first] &&
           (fabs(p->time[t]) > 50 || 4 * p->answers[t] < p->answers[nearest]);
}

static bool may_be_code(const panel *p, size_t t) {
    double value = 0;
    return parse_real(p->waves->name[t], &value) && looks_like_code(value);
}

/* A wave such as -9 or 99 beside 1 to 4, or SIZE_MAX. */
static size_t find_code(const panel *p) {
    const size_t last = p->waves->count - 1;
    size_t first = 0;
    while (first < last && p->time[first] < 0 && may_be_code(p, first))
        first++;
    for (size_t t = last; t > first + 1 && may_be_code(p, t); t--)
        if (stands_apart(p, t, first, t - 1))
            return t;
    for (size_t t = 0; t < first && t + 1 < last; t++)
        if (stands_apart(p, t, t + 1, last))
            return t;
    return SIZE_MAX;
}

/* The first wave whose step is not about as long as the first step, or 0. Months are alike. */
static size_t find_uneven_step(const panel *p) {
    for (size_t t = 2; t < p->waves->count; t++)
        if (fabs((p->time[t] - p->time[t - 1]) / (p->time[1] - p->time[0]) - 1) > 0.15)
            return t;
    return 0;
}

static void review_times(panel *p) {
    const char *column = p->waves->wave_column;
    char *const *names = p->waves->name;
    const size_t code = find_code(p), uneven = find_uneven_step(p);
    if (code != SIZE_MAX)
        add_finding(&p->findings, true, NULL, NULL,
                    "'%s' in column '%s' seems to mean that the wave is not known; mend or delete "
                    "those rows",
                    names[code], column);
    else if (p->n_steps > 4 * p->n_moves)
        add_finding(&p->findings, uneven > 0, NULL, NULL,
                    "each of the %zu values of column '%s' is a wave, and a person's answers lie "
                    "%.0f waves apart on average; if these are the times of interviews, number "
                    "each person's interviews and give that column in --waves",
                    p->waves->count, column, (double)p->n_steps / (double)p->n_moves);
    else if (uneven && !p->waves->by_wave)
        notice(NOTICE_WARNING,
               "the waves %s, %s and %s are unevenly spaced, but their steps "
               "share one transition matrix; --transitions wave gives each its own",
               names[uneven - 2], names[uneven - 1], names[uneven]);
}

static mfgmix_status check_unanswered(const panel *p) {
    size_t t = 0;
    while (t < p->waves->count && p->answers[t])
        t++;
    if (t == p->waves->count)
        return MFGMIX_OK;
    set_failure_message("%s: no row that is fitted has an answer at wave '%s', %s",
                        p->findings.path, p->waves->name[t],
                        p->waves->by_wave
                            ? "so its transitions are unknown; delete its rows, or leave out "
                              "--transitions wave"
                            : "which still counts as a step");
    if (p->waves->by_wave)
        return MFGMIX_BAD_INPUT;
    notice(NOTICE_WARNING, "%s", failure_message());
    return MFGMIX_OK;
}

mfgmix_status check_steps(const shard *rows, const char *path, bool as_is) {
    mfgmix_status status = MFGMIX_OK;
    panel p = {.waves = &rows->features->waves, .findings = {.path = path, .as_is = as_is}};
    p.time = allocate(p.waves->count, sizeof *p.time, &status);
    p.answers = allocate(p.waves->count, sizeof *p.answers, &status);
    if (!(status = agree(rows->ranks, status))) {
        count_answers(rows, &p);
        read_times(&p);
        if (!p.findings.findings.length)
            review_times(&p);
        status = conclude_review(&p.findings);
    }
    if (!status)
        status = check_unanswered(&p);
    review_free(&p.findings);
    free(p.time);
    free(p.answers);
    return agree(rows->ranks, status);
}
