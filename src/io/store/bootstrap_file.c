#include "io/store/bootstrap_file.h"

#include <stdio.h>
#include <string.h>

#include "io/store/chain_file.h"
#include "io/store/inference_parts.h"
#include "io/store/model_file.h"
#include "io/store/numeric_file.h"
#include "mixture/prior.h"

/* `values` are laid out like the model's. */
static void add_estimate(document *doc, const model *m, const char *suffix, const double *values) {
    char alpha_name[NAME_SIZE], pi_name[NAME_SIZE];
    (void)snprintf(alpha_name, sizeof alpha_name, "alpha%s", suffix);
    (void)snprintf(pi_name, sizeof pi_name, "pi%s", suffix);
    add_moments(doc, m, suffix, values + (model_numeric(m) - m->pi));
    document_array(doc, alpha_name, OF_REAL, "component", values + (model_shares(m) - m->pi));
    add_categories(doc, pi_name, "component", m->features,
                   part_of_whole(doc, m->features, values, m->components));
}

static void fill_replicate_alpha(void *context, size_t replicate, void *out) {
    model m = replicate_model(context, replicate);
    memcpy(out, model_shares(&m), m.components * sizeof(double));
}

static void add_coefficients(document *doc, const model *m, const bootstrap_summary *summary) {
    const spread *of = &summary->coefficients;
    if (!of->error)
        return;
    const size_t count = count_terms(m->features) * logit_width(m);
    (void)withhold_unbounded(doc, m, &summary->limits);
    put_coefficients(doc, m, "_p", count, summary->coefficient_p);
    put_coefficients(doc, m, "_se", count, of->error);
    put_coefficients(doc, m, "_lower", count, of->lower);
    put_coefficients(doc, m, "_upper", count, of->upper);
}

mfgmix_status save_bootstrap(locked_output *c, const bootstrap *b, const bootstrap_summary *summary,
                             const provenance *origin) {
    const model *m = b->fitted;
    document doc;
    document_begin(c->ranks, FORMAT_BOOTSTRAP, &doc);
    add_provenance(&doc, origin);
    fitted_model view = fitted_view(m, &b->settings.rules, b->settings.rules.costs.epsilon);
    add_model(&doc, &view);
    add_classes(&doc, &origin->classes, m->components);
    add_design(&doc, b->rows);
    add_estimate(&doc, m, "_se", summary->parameters.error);
    add_estimate(&doc, m, "_lower", summary->parameters.lower);
    add_estimate(&doc, m, "_upper", summary->parameters.upper);
    put_flows(&doc, m, "", summary->fitted_flows);
    put_flows(&doc, m, "_se", summary->flows.error);
    put_flows(&doc, m, "_lower", summary->flows.lower);
    put_flows(&doc, m, "_upper", summary->flows.upper);
    add_coefficients(&doc, m, summary);
    document_dimension(&doc, "replicate", b->n_replicates);
    document_rows(&doc, "replicate_alpha", OF_REAL, "replicate component", fill_replicate_alpha,
                  (void *)b);
    document_real(&doc, "log_likelihood", b->log_likelihood);
    document_real(&doc, "confidence", summary->confidence);
    document_integer(&doc, "replicates", (int64_t)b->n_replicates);
    document_integer(&doc, "passes", (int64_t)b->pool.passes);
    document_integer(&doc, "converged", b->unconverged == 0);
    if (b->smaller) {
        document_array(&doc, "replicate_statistic", OF_REAL, "replicate", b->statistics);
        document_integer(&doc, "against_components", (int64_t)b->smaller->components);
        document_real(&doc, "statistic", b->statistic);
        document_real(&doc, "p_value", summary->p_value);
    }
    return output_save(c, &doc, NULL);
}
