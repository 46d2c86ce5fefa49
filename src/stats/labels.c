#include "stats/labels.h"

#include <math.h>

#include "base/exact.h"
#include "data/joins.h"
#include "data/tally.h"
#include "stats/matching.h"

typedef struct {
    int64_t *soft, *hard; /* [label][component] */
    int64_t *categories;  /* [label][category] */
} label_counts;

/* Collective. Scales the weights so that no sum over categories overflows. */
static double category_scale(const shard *rows) {
    double longest = 1;
    for (size_t n = 0; traits_of(rows->features)->pools_counts && n < rows->n_rows; n++)
        longest = fmax(longest, (double)shard_row_total(rows, n));
    return fixed_point_scale(rows->total_weight * comm_max(rows->ranks, longest));
}

/* Collective. */
static void count_rows(posterior *p, const assessment *a, label_counts out) {
    const shard *rows = p->rows;
    const schema *features = rows->features;
    size_t components = p->components;
    double scale = fixed_point_scale(rows->total_weight), entry_scale = category_scale(rows);
    for (size_t n = 0; n < rows->n_rows; n++) {
        if (rows->facts[n].label == LABEL_MISSING || rows->facts[n].is_empty)
            continue;
        size_t label = (size_t)rows->facts[n].label;
        int64_t weight = llround(rows->facts[n].weight * scale);
        const double *gamma = posterior_row(p, n, NULL);
        for (size_t k = 0; k < components; k++)
            out.soft[label * components + k] += (int64_t)(gamma[k] * (double)weight);
        out.hard[label * components + (size_t)a->assignment[n]] += weight;
        tally_row(rows, n, llround(rows->facts[n].weight * entry_scale),
                  out.categories + label * features->n_categories);
    }
    for (size_t label = 0; label < rows->n_labels; label++) {
        int64_t weight = 0;
        for (size_t k = 0; k < components; k++)
            weight += out.hard[label * components + k];
        tally_unlisted(rows, weight, out.categories + label * features->n_categories);
    }
}

static void to_shares(const int64_t *counts, size_t count, double *shares, size_t stride) {
    int64_t total = 0;
    for (size_t i = 0; i < count; i++)
        total += counts[i];
    for (size_t i = 0; total > 0 && i < count; i++)
        shares[i * stride] = (double)counts[i] / (double)total;
}

/* The entropy of a partition, and the number of pairs that it keeps together. */
typedef struct {
    double entropy, pairs;
} spread;

static void add_group(spread *s, double size, double total) {
    if (size > 0)
        s->entropy -= size / total * log(size / total);
    s->pairs += size * (size - 1) / 2;
}

static spread margin(const double *table, size_t groups, size_t group_stride, size_t members,
                     size_t member_stride, double total) {
    spread s = {0, 0};
    for (size_t i = 0; i < groups; i++) {
        double size = 0;
        for (size_t j = 0; j < members; j++)
            size += table[i * group_stride + j * member_stride];
        add_group(&s, size, total);
    }
    return s;
}

/* Uses out->h and out->matched as scratch. */
static mfgmix_status score_assignments(const int64_t *hard, double scale, size_t n_labels,
                                       size_t components, label_agreement *out) {
    double *table = out->h, total = 0;
    for (size_t i = 0; i < n_labels * components; i++)
        total += table[i] = (double)hard[i] / scale;
    mfgmix_status status = best_matching(table, n_labels, components, out->matched);
    for (size_t label = 0; !status && label < n_labels; label++)
        if (out->matched[label] >= 0)
            out->accuracy += table[label * components + (size_t)out->matched[label]];
    out->accuracy /= total;

    spread joint = margin(table, n_labels * components, 1, 1, 0, total);
    spread labels = margin(table, n_labels, components, components, 1, total);
    spread clusters = margin(table, components, 1, n_labels, components, total);
    double entropies = labels.entropy + clusters.entropy;
    out->nmi = entropies > 0 ? 2 * (entropies - joint.entropy) / entropies : 1;
    double by_chance = labels.pairs * clusters.pairs / (total * (total - 1) / 2);
    double room = (labels.pairs + clusters.pairs) / 2 - by_chance;
    out->ari = fabs(room) > 0 ? (joint.pairs - by_chance) / room : 1;
    return status;
}

mfgmix_status compare_with_labels(const kernel *chosen, const shard *rows, const model *m,
                                  const assessment *a, label_agreement *out) {
    const schema *features = rows->features;
    size_t n_labels = rows->n_labels, components = m->components, table = n_labels * components;
    size_t n_counts = 2 * table + n_labels * features->n_categories;
    *out = (label_agreement){0};
    posterior p;
    mfgmix_status status = posterior_create(chosen, rows, m, &p);
    out->h = allocate(table, sizeof *out->h, &status);
    out->matched = allocate(n_labels, sizeof *out->matched, &status);
    out->pi = allocate(features->n_categories, n_labels * sizeof *out->pi, &status);
    int64_t *all = allocate(n_counts, sizeof *all, &status);
    status = agree(rows->ranks, status);
    if (!status) {
        label_counts counts = {all, all + table, all + 2 * table};
        count_rows(&p, a, counts);
        comm_sum_in_place(rows->ranks, all, n_counts);
        /* The ARI counts pairs, so weights too small to be counts are scaled to a mean of 1. */
        double mean_weight = fmin(rows->total_weight / (double)rows->total_rows, 1);
        status = score_assignments(counts.hard, fixed_point_scale(rows->total_weight) * mean_weight,
                                   n_labels, components, out);
        for (size_t label = 0; label < n_labels; label++) {
            to_shares(counts.soft + label * components, components, out->h + label * components, 1);
            for (size_t j = 0; j < n_distributions(features); j++) {
                size_t first = distribution_start(features, j);
                to_shares(counts.categories + label * features->n_categories + first,
                          distribution_size(features, j), out->pi + first * n_labels + label,
                          n_labels);
            }
        }
        set_margins(features, n_labels, out->pi);
        if (!status)
            status = best_matching(out->h, n_labels, components, out->matched);
        status = agree(rows->ranks, status);
    }
    free(all);
    posterior_free(&p);
    return status;
}

void label_agreement_free(label_agreement *agreement) {
    free(agreement->h);
    free(agreement->matched);
    free(agreement->pi);
    *agreement = (label_agreement){0};
}
