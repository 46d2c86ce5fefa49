/* The tables within the summary of a file. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/bounds.h"
#include "cli/console.h"
#include "cli/summary.h"
#include "cli/summary/columns.h"
#include "cli/summary/short_names.h"
#include "io/hdf5/padded_read.h"
#include "stats/distinctive.h"

enum { MOST_LABELS = 40, NAME_WIDTH = 20 };

mfgmix_status say_candidates(const h5_file *file) {
    static const struct {
        const char *name, *title;
        int width, decimals;
    } fields[] = {{"components", "K", 4, 0},
                  {"epsilon", "epsilon", 8, -1},
                  {"log_likelihood", "log-likelihood", 16, 3},
                  {"n_parameters", "parameters", 10, 0},
                  {"bic", "BIC", 14, 2},
                  {"aic", "AIC", 14, 2},
                  {"integrated", "integrated", 14, 2},
                  {"entropy", "entropy", 7, 3},
                  {"all_rows", "all rows", 8, 0},
                  {"heldout", "held-out/row", 13, 4}};
    enum { N_FIELDS = sizeof fields / sizeof *fields };
    mfgmix_status status = MFGMIX_OK;
    column columns[N_FIELDS];
    for (size_t i = 0; i < N_FIELDS; i++) {
        char name[64];
        (void)snprintf(name, sizeof name, "candidate_%s", fields[i].name);
        columns[i] = numbers_of(file, name, &status);
        /* The integrated criterion does not cover every model. */
        if (!strcmp(fields[i].name, "integrated") && columns[i].count &&
            isnan(columns[i].values[0]))
            columns[i].count = 0;
    }
    size_t count = status || columns[0].count < 2 ? 0 : columns[0].count;
    /* The last two columns say something only when rows were held out. */
    size_t shown = columns[N_FIELDS - 1].count ? N_FIELDS : N_FIELDS - 2;
    char *criterion = h5_text(file, "criterion");
    for (size_t i = 0; count && i < shown; i++)
        if (columns[i].count == count)
            say(i ? " %*s" : "\n%*s", fields[i].width, fields[i].title);
    for (size_t c = 0; c < count; c++) {
        for (size_t i = 0; i < shown; i++)
            if (columns[i].count == count)
                say(!i                       ? "\n%*.*f"
                    : fields[i].decimals < 0 ? " %*.*g"
                                             : " %*.*f",
                    fields[i].width, fields[i].decimals, columns[i].values[c]);
        const bool is_chosen = (double)c == h5_number(file, ".", "chosen_candidate", -1);
        if (is_chosen && root_says(file, "search", "none"))
            say("  <- selected");
        else if (is_chosen)
            say("  <- chosen by %s",
                criterion && columns[0].values[0] != columns[0].values[count - 1] ? criterion
                                                                                  : "heldout");
    }
    if (count)
        say("\n");
    free(criterion);
    columns_free(columns, N_FIELDS);
    return status;
}

/* One line: the values at `first`, `stride` apart, each with its standard error if there is one. */
static void say_estimates(const column *values, const column *errors, size_t first, size_t stride) {
    for (size_t i = first; i < values->count; i += stride) {
        say_class_gap(errors->count == values->count ? 16 : 7);
        say(" %7.4f", values->values[i]);
        if (errors->count == values->count)
            say(" (%.4f)", errors->values[i]);
    }
    say("\n");
}

enum { ALPHA, ALPHA_SE, LOWER, UPPER, PI, PI_SE, N_STATES, FEATURE, N_COLUMNS };

/* The probabilities that are shown: a candidate's if there is one, and otherwise the file's. */
typedef struct {
    const model *candidate;
    padded_dataset pi;
    name_lists states;
} shown_model;

static size_t count_categories(const shown_model *shown) {
    return shown->pi.first_category[shown->pi.n_features];
}

static mfgmix_status read_component(const shown_model *shown, size_t k, double *out) {
    const model *m = shown->candidate;
    for (size_t i = 0; m && i < count_categories(shown); i++)
        out[i] = m->pi[i * m->components + k];
    return m ? MFGMIX_OK : read_padded_row(&shown->pi, k, out, 1);
}

/* As [component][category]. */
static column read_components(const shown_model *shown, size_t components, mfgmix_status *status) {
    size_t size = count_categories(shown);
    column c = new_column(size * components, status);
    for (size_t k = 0; !*status && k < components; k++)
        *status = read_component(shown, k, c.values + k * size);
    return c;
}

static void say_shares(const column *c, size_t width) {
    size_t components = c[ALPHA].count;
    if (components > MOST_COLUMNS) {
        say("\nClass shares\n");
        for (size_t k = 0; k < components; k++)
            say((k + 1) % 10 && k + 1 < components ? " %7.4f" : " %7.4f\n", c[ALPHA].values[k]);
        return;
    }
    say_class_heading("Class", width, components, c[ALPHA_SE].count ? 16 : 7);
    say("%-*s", (int)width, c[ALPHA_SE].count ? "Share (s.e.)" : "Share");
    say_estimates(&c[ALPHA], &c[ALPHA_SE], 0, 1);
    if (c[LOWER].count != components || c[UPPER].count != components)
        return;
    say("%-*s", (int)width, "Interval");
    for (size_t k = 0; k < components; k++) {
        say_class_gap(16);
        say("    %.4f-%.4f", c[LOWER].values[k], c[UPPER].values[k]);
    }
    say("\n");
}

static void say_probabilities(const column *c, const shown_model *shown, size_t features,
                              size_t states) {
    const size_t *first = shown->pi.first_category, *named = shown->states.first;
    for (size_t d = 0; d < c[FEATURE].count; d++)
        for (size_t i = 0; i < first[d + 1] - first[d]; i++) {
            if (i)
                say_padded("", features, false);
            else
                say_among(c[FEATURE].names, c[FEATURE].count, d, features);
            say(" ");
            size_t n_names = named[d + 1] - named[d];
            if (i < n_names)
                say_among(shown->states.names + named[d], n_names, i, states);
            else
                say_padded("", states, false);
            say_estimates(&c[PI], &c[PI_SE], first[d] + i, count_categories(shown));
        }
}

/* Up to three to a line. A count, or the 1 of a feature of 0 and 1, needs no state's name. */
static void say_distinctive_of(const column *c, const shown_model *m, size_t k, const double *own,
                               const double *overall) {
    enum { MOST_STATES = 6, ON_A_LINE = 3 };
    const size_t *first = m->pi.first_category;
    distinctive_state found[MOST_STATES];
    size_t count = find_distinctive(own, overall, c[FEATURE].count, first, MOST_STATES, found);
    say_padded(shown_class(k), widest_class(3), true);
    if (count == 0)
        say("  none\n");
    for (size_t i = 0; i < count; i++) {
        size_t at = found[i].category, d = found[i].feature;
        const char *state = listed_name(&m->states, d, at - first[d]);
        bool plain = m->states.width == 1 || (c[N_STATES].values[d] == 2 && !strcmp(state, "1") &&
                                              !strcmp(listed_name(&m->states, d, 0), "0"));
        size_t shown = plain ? 0 : min_size(display_width(state), NAME_WIDTH / 2) + 1;
        size_t named = min_size(display_width(c[FEATURE].names[d]), NAME_WIDTH - shown);
        say("%*s  ", i && i % ON_A_LINE == 0 ? (int)widest_class(3) : 0, "");
        say_among(c[FEATURE].names, c[FEATURE].count, d, plain ? NAME_WIDTH : named);
        if (!plain) {
            say("=");
            say_padded(state, NAME_WIDTH - named - 1, false);
        }
        bool last = (i + 1) % ON_A_LINE == 0 || i + 1 == count;
        say(last ? " %.3f x%.1f\n" : " %.3f x%-4.1f", own[at], own[at] / overall[at]);
    }
}

/* Holds one component at a time, since the model may be large. */
static mfgmix_status say_distinctive(const column *c, const shown_model *shown) {
    enum { MOST_COMPONENTS = 40 };
    size_t size = count_categories(shown), components = c[ALPHA].count;
    mfgmix_status status = MFGMIX_OK;
    double *overall = allocate(size, sizeof *overall, &status);
    double *own = allocate(size, sizeof *own, &status);
    for (size_t k = 0; !status && k < components; k++) {
        status = read_component(shown, k, own);
        for (size_t i = 0; !status && i < size; i++)
            overall[i] += c[ALPHA].values[k] * own[i];
    }
    if (!status)
        say("\nMost distinctive features: their probability in the class, and its ratio to the "
            "overall one\n");
    for (size_t k = 0; !status && k < min_size(components, MOST_COMPONENTS); k++) {
        status = read_component(shown, k, own);
        if (!status)
            say_distinctive_of(c, shown, k, own, overall);
    }
    if (!status && components > MOST_COMPONENTS)
        say("     and %zu more classes\n", components - MOST_COMPONENTS);
    free(overall);
    free(own);
    return status;
}

/* The first category of each feature and one past the last, or NULL if a count is impossible. */
static size_t *first_categories(const column *n_states, mfgmix_status *status) {
    size_t *first = allocate(n_states->count + 1, sizeof *first, status);
    for (size_t d = 0; first && d < n_states->count; d++) {
        if (!(n_states->values[d] >= 0 && n_states->values[d] <= MAX_STATES)) {
            free(first);
            return NULL;
        }
        first[d + 1] = first[d] + (size_t)n_states->values[d];
    }
    return first;
}

mfgmix_status say_components(const h5_file *file, const model *candidate) {
    mfgmix_status status = MFGMIX_OK;
    column c[N_COLUMNS] = {{0}};
    bool has_errors = !candidate && !root_says(file, "standard_errors", "none");
    if (candidate) {
        c[ALPHA] = new_column(candidate->components, &status);
        if (!status)
            memcpy(c[ALPHA].values, model_shares(candidate), c[ALPHA].count * sizeof(double));
    } else {
        c[ALPHA] = numbers_of(file, "alpha", &status);
        if (has_errors)
            c[ALPHA_SE] = numbers_of(file, "alpha_se", &status);
        c[LOWER] = numbers_of(file, "alpha_lower", &status);
        c[UPPER] = numbers_of(file, "alpha_upper", &status);
    }
    c[N_STATES] = numbers_of(file, "n_states", &status);
    size_t *first = first_categories(&c[N_STATES], &status);
    size_t lines = first ? first[c[N_STATES].count] : 0;
    shown_model shown = {candidate, {file, "pi", 1, c[N_STATES].count, first}, {0}};
    bool whole = lines <= MOST_LINES && c[ALPHA].count <= MOST_COLUMNS;
    /* Single pixels tell a reader nothing. */
    bool distinctive = !whole && c[ALPHA].count > 1 && H5Aexists(file->id, "image_shape") <= 0;
    if (lines > 0 && (whole || distinctive) && h5_has_dataset(file, "pi") &&
        h5_has_dataset(file, "state_name")) {
        c[FEATURE] = names_of(file, "feature_name", &status);
        status = status ? status : read_name_lists(file, "state_name", &shown.states);
    }
    bool fits = first && c[FEATURE].count && c[FEATURE].count == c[N_STATES].count &&
                shown.states.n_lists == c[FEATURE].count &&
                (!candidate || candidate->features->n_categories == lines);
    if (fits && whole)
        c[PI] = read_components(&shown, c[ALPHA].count, &status);
    if (fits && whole && has_errors && h5_has_dataset(file, "pi_se")) {
        shown_model errors = shown;
        errors.pi.name = "pi_se";
        c[PI_SE] = read_components(&errors, c[ALPHA].count, &status);
    }
    if (!status && c[ALPHA].count) {
        column state_names = {.names = shown.states.names, .count = shown.states.n_names};
        size_t features = whole ? widest(&c[FEATURE], 7) : 7;
        size_t states = whole ? widest(&state_names, 4) : 4;
        say_shares(c, features + 1 + states);
        if (fits && whole)
            say_probabilities(c, &shown, features, states);
        else if (fits)
            status = say_distinctive(c, &shown);
    }
    name_lists_free(&shown.states);
    free(first);
    columns_free(c, N_COLUMNS);
    return status;
}

mfgmix_status say_labels(const h5_file *file) {
    mfgmix_status status = MFGMIX_OK;
    column c[3];
    column *names = &c[0], *h = &c[1], *matched = &c[2];
    *names = names_of(file, "label_name", &status);
    *h = numbers_of(file, "H", &status);
    *matched = numbers_of(file, "matched_component", &status);
    size_t n_labels = status || matched->count != names->count ? 0 : names->count;
    size_t components = n_labels ? h->count / n_labels : 0;
    if (components && n_labels <= MOST_LABELS && components <= MOST_COLUMNS) {
        size_t width = widest(names, 12);
        say("\nH: the mean responsibility of each class for each label; * is its match");
        say_class_heading("Label", width - 1, components, 6);
        for (size_t label = 0; label < n_labels; label++) {
            say_among(names->names, n_labels, label, width);
            for (size_t k = 0; k < components; k++) {
                say_class_gap(6);
                say(" %.3f%c", h->values[label * components + k],
                    matched->values[label] == (double)k ? '*' : ' ');
            }
            say("\n");
        }
    }
    columns_free(c, 3);
    return status;
}
