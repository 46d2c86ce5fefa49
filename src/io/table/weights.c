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
    bool has_list = rules->missing || rules->own_missing;
    if ((reading == NOT_A_NUMBER || has_list || rules->blank) && cell_number(raw, rules, weight))
        *weight = NAN;
    else if (has_list && isnan(*weight))
        *weight = 0;
    if (!isfinite(*weight))
        return bad_input("the weight '%s' is missing or not a number; give every row a weight, "
                         "with 0 to leave it out",
                         raw.text ? raw.text : numeral_of(raw.number).digits);
    if (*weight < 0)
        return bad_input("the weight %g is negative; weights must be 0 or more. If it is a code, "
                         "--also-missing COLUMN=%g leaves its rows out",
                         *weight, *weight);
    return MFGMIX_OK;
}

/* Collective. Looks for a first or last row whose weight is the sum of all the others. */
static mfgmix_status find_total_weight(const table *t, const shard *rows, review *r) {
    communicator ranks = rows->ranks;
    mfgmix_status status = MFGMIX_OK;
    double *relative = allocate(rows->n_rows, sizeof *relative, &status), largest = 0;
    if ((status = agree(ranks, status))) {
        free(relative);
        return status;
    }
    for (size_t n = 0; n < rows->n_rows; n++)
        largest = fmax(largest, rows->facts[n].weight);
    largest = comm_max(ranks, largest);
    bool first = false, last = false, whole = true;
    for (size_t n = 0; n < rows->n_rows; n++) {
        row_facts facts = rows->facts[n];
        relative[n] = facts.weight / largest;
        whole &= facts.weight == floor(facts.weight);
        first |= facts.weight == largest && !facts.source_row;
        last |= facts.weight == largest && (size_t)facts.source_row + 1 == t->data.n_rows;
    }
    double excess = fabs(exact_sum(ranks, relative, rows->n_rows) - 2);
    free(relative);
    first = comm_any(ranks, first);
    last = comm_any(ranks, last);
    /* Counts add up exactly, but a total of fractions may have been rounded. */
    double tolerance = comm_any(ranks, !whole) ? 2e-3 : 0.5 / largest;
    if (comm_count(ranks, rows->n_rows) <= 5 || excess >= tolerance || !(first || last))
        return MFGMIX_OK;
    /* The commonest pattern of a table often comes first, and may be half of it by chance. */
    add_finding(r, last, last ? footer_option(&t->data) : NULL, NULL,
                "the weight %s of the %s row is the sum of all the others, so that row may be a "
                "total to delete",
                numeral_of(largest).digits, last ? "last" : "first");
    return MFGMIX_OK;
}

mfgmix_status settle_weights(const table_request *request, const table *t, review *r, shard *rows) {
    if (!t->weights.in)
        return MFGMIX_OK;
    weight_kind stored = request->weights ? WEIGHTS_UNSTATED : t->data.weight_kind;
    rows->weight_kind = request->weight_kind ? request->weight_kind : stored;
    mfgmix_status status = find_total_weight(t, rows, r);
    return status || rows->weight_kind != WEIGHTS_SAMPLING || request->keeps_weights
               ? status
               : rescale_sampling_weights(rows);
}
