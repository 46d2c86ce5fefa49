#include "io/table/weights.h"

#include <math.h>

#include "base/exact.h"
#include "base/text.h"
#include "data/weights.h"

mfgmix_status read_weight(cell raw, const cell_rules *rules, double *weight) {
    *weight = raw.text ? NAN : raw.number;
    number_reading reading =
        raw.text ? read_number(raw.text, rules->in->decimal, weight) : A_NUMBER;
    if (reading == AMBIGUOUS_NUMBER)
        return bad_input("the weight '%s' could have a decimal comma or group thousands; say "
                         "which with --decimal comma or --decimal point",
                         raw.text);
    if ((reading == NOT_A_NUMBER || rules->own_missing || rules->blank) &&
        cell_number(raw, rules, weight))
        *weight = NAN;
    if (!isfinite(*weight))
        return bad_input("the weight '%s' is missing or not a number; give every row a weight, "
                         "with 0 to leave it out",
                         raw.text ? raw.text : numeral_of(raw.number).digits);
    if (*weight < 0)
        return bad_input("the weight %g is negative; weights must be 0 or more", *weight);
    return MFGMIX_OK;
}

typedef struct {
    double rows, largest, second; /* the second is the next value below the largest, or 0 */
    double relative_total;        /* in units of the largest, which makes it free of their scale */
    size_t at_largest;            /* rows */
    bool largest_at_edge;
} weight_summary;

static mfgmix_status summarise(const table *t, const shard *rows, weight_summary *s) {
    communicator ranks = rows->ranks;
    mfgmix_status status = MFGMIX_OK;
    double *relative = allocate(rows->n_rows, sizeof *relative, &status);
    status = agree(ranks, status);
    *s = (weight_summary){.rows = (double)comm_count(ranks, rows->n_rows)};
    for (size_t n = 0; n < rows->n_rows; n++)
        s->largest = fmax(s->largest, rows->facts[n].weight);
    s->largest = comm_max(ranks, s->largest);
    for (size_t n = 0; !status && n < rows->n_rows; n++) {
        row_facts facts = rows->facts[n];
        bool is_largest = facts.weight == s->largest;
        relative[n] = facts.weight / s->largest;
        s->second = is_largest ? s->second : fmax(s->second, facts.weight);
        s->at_largest += is_largest;
        s->largest_at_edge |=
            is_largest && (!facts.source_row || (size_t)facts.source_row + 1 == t->data.n_rows);
    }
    if (!status)
        s->relative_total = exact_sum(ranks, relative, rows->n_rows);
    free(relative);
    s->second = comm_max(ranks, s->second);
    s->at_largest = comm_count(ranks, s->at_largest);
    s->largest_at_edge = comm_any(ranks, s->largest_at_edge);
    return status;
}

static void warn_of_odd_weights(const table *t, const weight_summary *s) {
    bool nines = s->largest == 99 || s->largest == 999 || s->largest == 9999 || s->largest == 99999;
    if (s->rows > 5 && s->at_largest == 1 && s->largest_at_edge &&
        fabs(s->relative_total - 2) < 2e-3)
        notice(NOTICE_WARNING,
               "%s: the weight %s is the sum of all the others; if its row is a total, delete it "
               "or give --skip-footer 1",
               t->data.path, numeral_of(s->largest).digits);
    else if (nines && s->second > 0 && s->largest > 15 * s->second)
        notice(NOTICE_WARNING,
               "%s: the weight %g, in %zu row%s, is far above the next, %g; if it is a code for "
               "no weight, make it 0",
               t->data.path, s->largest, s->at_largest, plural(s->at_largest), s->second);
}

mfgmix_status settle_weights(const table_request *request, const table *t, shard *rows) {
    if (!t->weights.in)
        return MFGMIX_OK;
    weight_kind stored = request->weights ? WEIGHTS_UNSTATED : t->data.weight_kind;
    rows->weight_kind = request->weight_kind ? request->weight_kind : stored;
    weight_summary s;
    mfgmix_status status = summarise(t, rows, &s);
    if (status)
        return status;
    warn_of_odd_weights(t, &s);
    return rows->weight_kind == WEIGHTS_SAMPLING ? rescale_sampling_weights(rows) : MFGMIX_OK;
}
