#include "io/store/chain_file.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/text.h"
#include "mixture/prior.h"

/* With covariates, `transition` and the coefficients are for people. A model is then read back from
   `standard_chain`, which has its shares and slopes as the fit held them. */

static size_t chain_size(const model *m) {
    return (size_t)(model_numeric(m) - model_shares(m));
}

/* The values of a dataset, which is made if it is new. Its axes may follow `step`. */
static double *dataset(document *doc, const char *name, const char *suffix, bool by_step,
                       const char *axes) {
    char whole[NAME_SIZE], all_axes[2 * NAME_SIZE];
    (void)snprintf(whole, sizeof whole, "%s%s", name, suffix);
    (void)snprintf(all_axes, sizeof all_axes, "%s%s", by_step ? "step " : "", axes);
    double *values = document_values(doc, whole);
    return values ? values : document_new_array(doc, whole, OF_REAL, all_axes);
}

static void put_logits(document *doc, const model *m, const char *name, const char *suffix,
                       size_t count, const double *values) {
    double *first = dataset(doc, name, suffix, false, "term component");
    if (!m || !has_waves(m->features)) {
        if (first)
            memcpy(first, values, count * sizeof *values);
        return;
    }
    const size_t n = m->components, n_terms = count_terms(m->features),
                 n_origins = count_origins(m->features, n);
    char of_moves[NAME_SIZE / 2];
    (void)snprintf(of_moves, sizeof of_moves, "transition_%s", name);
    double *later =
        dataset(doc, of_moves, suffix, m->features->waves.by_wave, "term component component2");
    for (size_t term = 0; first && later && term < n_terms; term++)
        for (size_t origin = 0; origin < n_origins; origin++, values += n) {
            double *to =
                origin
                    ? later +
                          (((origin - 1) / n * n_terms + term) * n + reference_class(origin, n)) * n
                    : first + term * n;
            for (size_t k = 0; k < n; k++)
                to[k] = values[column_of_class(origin, k, n)];
        }
}

void put_coefficients(document *doc, const model *m, const char *suffix, size_t count,
                      const double *values) {
    put_logits(doc, m, "coefficient", suffix, count, values);
    double *ratios =
        is_among(suffix, "_se|_p") ? NULL : document_memory(doc, count, sizeof *ratios);
    for (size_t i = 0; ratios && i < count; i++)
        ratios[i] = exp(values[i]);
    if (ratios)
        put_logits(doc, m, "odds_ratio", suffix, count, ratios);
}

static void put_values(double *to, const double *from, size_t count) {
    for (size_t i = 0; to && i < count; i++)
        to[i] = from ? from[i] : NAN;
}

static void put_transitions(document *doc, const model *m, const char *suffix,
                            const double *values) {
    put_values(
        dataset(doc, "transition", suffix, m->features->waves.by_wave, "component component2"),
        values, logit_width(m) - m->components);
}

void add_waves(document *doc, const wave_design *waves) {
    document_text(doc, "person_column", waves->person_column);
    document_text(doc, "wave_column", waves->wave_column);
    document_optional(doc, "wave", waves->count);
    if (waves->count)
        document_array(doc, "wave_name", OF_TEXT, "wave", waves->name);
}

void add_chain(document *doc, const model *m) {
    const wave_design *waves = &m->features->waves;
    if (!waves->count)
        return;
    document_dimension(doc, "component2", m->components);
    add_waves(doc, waves);
    if (waves->by_wave)
        document_dimension(doc, "step", waves->count - 1);
    document_text(doc, "transitions", waves->by_wave ? "wave" : "same");
    put_transitions(doc, m, "", model_shares(m) + m->components);
    if (!m->features->covariates.n_slopes)
        return;
    document_dimension(doc, "chain_value", chain_size(m));
    document_array(doc, "standard_chain", OF_REAL, "chain_value", model_shares(m));
}

void put_flows(document *doc, const model *m, const char *suffix, const double *flows) {
    const size_t n_shares = m->features->waves.count * m->components;
    if (!n_shares)
        return;
    put_values(dataset(doc, "wave_alpha", suffix, false, "wave component"), flows, n_shares);
    /* Without covariates the model's own are its flows, and have every bit. */
    if (*suffix || m->features->covariates.n_slopes)
        put_transitions(doc, m, suffix, flows ? flows + n_shares : NULL);
}

void add_candidate_chains(document *doc, const model *candidates, size_t count, size_t width) {
    const schema *features = candidates->features;
    if (!has_waves(features))
        return;
    if (features->covariates.n_slopes) {
        const size_t size = chain_size(&candidates[count - 1]);
        document_dimension(doc, "candidate_chain_value", size);
        double *values = document_new_array(doc, "candidate_standard_chain", OF_REAL,
                                            "candidate candidate_chain_value");
        for (size_t c = 0; values && c < count; c++)
            put_values(values + c * size, model_shares(&candidates[c]), chain_size(&candidates[c]));
        return;
    }
    document_dimension(doc, "candidate_component2", width);
    double *values = document_new_array(
        doc, "candidate_transition", OF_REAL,
        features->waves.by_wave ? "candidate step candidate_component candidate_component2"
                                : "candidate candidate_component candidate_component2");
    const size_t n_matrices = count_matrices(&features->waves);
    for (size_t c = 0; values && c < count; c++)
        for (size_t n = candidates[c].components, row = 0; row < n_matrices * n; row++)
            put_values(values + ((c * n_matrices + row / n) * width + row % n) * width,
                       model_shares(&candidates[c]) + (1 + row) * n, n);
}

mfgmix_status read_waves(const h5_file *file, wave_design *waves) {
    if (!h5_has_dataset(file, "wave_name"))
        return MFGMIX_OK;
    h5_shape shape;
    mfgmix_status status = h5_shape_of(file, "transition", &shape);
    if (!status)
        status = h5_read_strings(file, "wave_name", &waves->name, &waves->count);
    if (!status && waves->count < 2)
        status = bad_input("%s: wave_name must have two waves or more", file->path);
    waves->by_wave = !status && shape.rank == 3;
    char *person = h5_text(file, "person_column"), *wave = h5_text(file, "wave_column");
    waves->person_column = person ? person : copy_string("person", &status);
    waves->wave_column = wave ? wave : copy_string("wave", &status);
    return status;
}

mfgmix_status read_chain(const h5_file *file, const size_t *candidate, model *m) {
    if (!has_waves(m->features))
        return MFGMIX_OK;
    static const char *const names[2][2] = {{"transition", "candidate_transition"},
                                            {"standard_chain", "candidate_standard_chain"}};
    const bool is_flat = m->features->covariates.n_slopes > 0;
    const char *name = names[is_flat][candidate != NULL];
    const size_t n = m->components, n_matrices = count_matrices(&m->features->waves);
    h5_shape shape;
    double *values = NULL;
    size_t count = 0;
    mfgmix_status status = h5_shape_of(file, name, &shape);
    if (!status)
        status = h5_read_all(file, name, &values, &count);
    const size_t width = status || !shape.rank ? 0 : shape.sizes[shape.rank - 1],
                 size = is_flat ? width : product(n_matrices, product(width, width)),
                 first = candidate ? product(*candidate, size) : 0;
    if (!status && (width < (is_flat ? chain_size(m) : n) || count < size || count - size < first))
        status = bad_input("%s: %s does not match the model", file->path, name);
    if (!status && is_flat)
        put_values(model_shares(m), values + first, chain_size(m));
    for (size_t row = 0; !status && !is_flat && row < n_matrices * n; row++)
        put_values(model_shares(m) + (1 + row) * n,
                   values + first + (row / n * width + row % n) * width, n);
    for (const double *slope = model_slopes(m); !status && slope < model_numeric(m); slope++)
        if (!(fabs(*slope) < 1e12))
            status = bad_input("%s: %s holds %g", file->path, name, *slope);
    /* The shares of all rows matter only once an iteration has found them. */
    for (size_t k = 0; k < n; k++)
        model_alpha(m)[k] = 1 / (double)n;
    free(values);
    return status;
}
