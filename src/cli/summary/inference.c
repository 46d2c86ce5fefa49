#include "cli/summary/inference.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "cli/console.h"
#include "cli/summary/columns.h"
#include "io/source/words.h"
#include "mixture/prior.h"

static numeral p_value(double p) {
    numeral out = {"-"};
    if (!isnan(p))
        (void)snprintf(out.digits, sizeof out.digits, p < 1e-4 ? "<%.4f" : "%.4f", fmax(p, 1e-4));
    return out;
}

static numeral figure(double value, int decimals) {
    numeral out = {"-"};
    bool fits =
        fabs(value) < 1e9 && (value == 0 || fabs(value) >= 10 * pow(10, -decimals) || decimals < 4);
    if (!isnan(value))
        (void)snprintf(out.digits, sizeof out.digits, fits ? "%.*f" : "%.*g", fits ? decimals : 3,
                       value);
    return out;
}

/* Of the standard errors, or NaN if they follow the normal distribution. */
static double degrees_of_freedom(const h5_file *file) {
    return root_says(file, "standard_errors", "sandwich") ? root_number(file, "design_df") : NAN;
}

static void say_kind_of_errors(const h5_file *file) {
    const char *kind = root_says(file, "standard_errors", "observed") ? "observed information"
                       : root_says(file, "standard_errors", "opg") ? "outer product of the scores"
                       : root_says(file, "standard_errors", "sandwich") ? "sandwich"
                                                                        : NULL;
    if (!kind)
        return;
    say("Standard errors %s", kind);
    if (root_number(file, "n_clusters") > 0)
        say(", with %.0f clusters", root_number(file, "n_clusters"));
    if (root_number(file, "n_strata") > 0)
        say(" in %.0f strata", root_number(file, "n_strata"));
    if (!isnan(degrees_of_freedom(file)))
        say("; t and F on %.0f design df", degrees_of_freedom(file));
    if (root_number(file, "corrected") > 0)
        say("; they allow for the error of the model");
    double at_zero = root_number(file, "n_boundary");
    if (at_zero > 0)
        say("; %.0f %s%s on the boundary, with an error of 0", at_zero,
            h5_has_dataset(file, "rate") ? "estimate"
            : at_zero == 1               ? "probability"
                                         : "probabilitie",
            at_zero == 1 ? " is" : "s are");
    say("\n");
}

void say_fit_table(const h5_file *file) {
    if (!isnan(root_number(file, "g2_p")) && root_number(file, "df") < 1e15)
        say("Fit tests       %.0f df, p %s for G2 and %s for chi2\n", root_number(file, "df"),
            p_value(root_number(file, "g2_p")).digits, p_value(root_number(file, "chi2_p")).digits);
    mfgmix_status status = MFGMIX_OK;
    column assigned = numbers_of(file, "assigned_weight", &status);
    double smallest = INFINITY, all = 0;
    for (size_t k = 0; !status && k < assigned.count; k++) {
        smallest = fmin(smallest, assigned.values[k]);
        all += assigned.values[k];
    }
    if (!status && assigned.count > 1)
        say("Classification  expected error %.1f%%; the smallest class is assigned %.6g of %.10g\n",
            100 * root_number(file, "misclassified"), smallest, all);
    columns_free(&assigned, 1);
    say_kind_of_errors(file);
}

mfgmix_status say_candidate_tests(const h5_file *file) {
    enum { P_VALUE = -1 };
    static const struct {
        const char *name, *title;
        int width, decimals;
    } fields[] = {{"components", "K", 4, 0},
                  {"df", "df", 9, 0},
                  {"g2", "G2", 11, 2},
                  {"g2_p", "p", 7, P_VALUE},
                  {"chi2", "chi2", 11, 2},
                  {"chi2_p", "p", 7, P_VALUE},
                  {"misclassified", "error", 6, 3},
                  {"vlmr_p", "VLMR p", 7, P_VALUE},
                  {"lmr_p", "LMR p", 7, P_VALUE},
                  {"smallest_share", "smallest", 8, 3}};
    enum { N_FIELDS = sizeof fields / sizeof *fields };
    mfgmix_status status = MFGMIX_OK;
    column c[N_FIELDS];
    bool shown[N_FIELDS] = {false}, whole = true;
    for (size_t i = 0; i < N_FIELDS; i++) {
        char name[64];
        (void)snprintf(name, sizeof name, "candidate_%s", fields[i].name);
        c[i] = numbers_of(file, name, &status);
        whole = whole && !status && c[i].count == c[0].count;
        for (size_t row = 0; whole && row < c[i].count; row++)
            shown[i] |= isfinite(c[i].values[row]);
    }
    size_t count =
        whole && c[0].count && c[0].values[0] != c[0].values[c[0].count - 1] ? c[0].count : 0;
    for (size_t i = 0; count && i < N_FIELDS; i++)
        if (shown[i])
            say(i ? " %*s" : "\n%*s", fields[i].width, fields[i].title);
    for (size_t row = 0; row < count; row++)
        for (size_t i = 0; !isnan(c[N_FIELDS - 1].values[row]) && i < N_FIELDS; i++) {
            double value = c[i].values[row];
            numeral cell =
                fields[i].decimals == P_VALUE ? p_value(value) : figure(value, fields[i].decimals);
            if (shown[i])
                say(i ? " %*s" : "\n%*s", fields[i].width, cell.digits);
        }
    if (count)
        say("\n");
    columns_free(c, N_FIELDS);
    return status;
}

/* The dataset `values` [row][component], with its errors if it has any. Rows without a dataset of
   names are numbered. */
static mfgmix_status say_by_class(const h5_file *file, const char *title, const char *names,
                                  const char *values) {
    enum { NAMES, VALUES, ERRORS, ALPHA, N_COLUMNS };
    char errors[64];
    (void)snprintf(errors, sizeof errors, "%s_se", values);
    mfgmix_status status = MFGMIX_OK;
    column c[N_COLUMNS] = {{0}};
    c[ALPHA] = numbers_of(file, "alpha", &status);
    size_t components = c[ALPHA].count;
    if (components > 1 && components <= MOST_COLUMNS) {
        c[NAMES] = names ? names_of(file, names, &status) : c[NAMES];
        c[VALUES] = numbers_of(file, values, &status);
        c[ERRORS] = numbers_of(file, errors, &status);
    }
    size_t n_rows = names ? c[NAMES].count : components;
    if (!status && c[VALUES].count && c[VALUES].count == n_rows * components) {
        bool has_errors = c[ERRORS].count == c[VALUES].count;
        size_t width = names ? widest(&c[NAMES], strlen(title)) : widest_class(strlen(title));
        say_class_heading(title, width, components, has_errors ? 20 : 9);
        for (size_t row = 0; row < min_size(n_rows, MOST_LINES); row++) {
            say_padded(names ? c[NAMES].names[row] : shown_class(row), width, false);
            for (size_t i = row * components; i < (row + 1) * components; i++) {
                char cell[80];
                numeral value = figure(c[VALUES].values[i], 4);
                if (!names)
                    (void)snprintf(cell, sizeof cell, "%.4f", c[VALUES].values[i]);
                else if (has_errors)
                    (void)snprintf(cell, sizeof cell, "%s (%s)", value.digits,
                                   figure(c[ERRORS].values[i], 4).digits);
                else
                    (void)snprintf(cell, sizeof cell, "%s", value.digits);
                say_class_gap(has_errors ? 20 : 9);
                say(" %*s", has_errors ? 20 : 9, cell);
            }
            say("\n");
        }
        if (n_rows > MOST_LINES)
            say("and %zu more\n", n_rows - MOST_LINES);
    }
    columns_free(c, N_COLUMNS);
    return status;
}

enum { TERMS, COEFFICIENT, ITS_ERROR, ITS_P, ITS_LOWER, ITS_UPPER, N_OF_COEFFICIENT };

static void say_coefficient(const column *c, size_t at, bool is_slope) {
    double of[N_OF_COEFFICIENT] = {0};
    for (size_t i = COEFFICIENT; i < N_OF_COEFFICIENT; i++)
        of[i] = c[i].count == c[COEFFICIENT].count ? c[i].values[at] : NAN;
    say(" %11s %10s %8s", figure(of[COEFFICIENT], 4).digits, figure(of[ITS_ERROR], 4).digits,
        p_value(of[ITS_P]).digits);
    if (is_slope)
        say(" %10s", figure(exp(of[COEFFICIENT]), 4).digits);
    if (is_slope && !(isnan(of[ITS_LOWER]) && isnan(of[ITS_UPPER])))
        say("  %s to %s", figure(exp(of[ITS_LOWER]), 4).digits,
            figure(exp(of[ITS_UPPER]), 4).digits);
    say("\n");
}

/* One logit, whose terms' values start at `first` and lie `stride` apart. */
static void say_logit(const h5_file *file, const char *title, const column *c, size_t first,
                      size_t stride) {
    const size_t width = max_size(widest(&c[TERMS], 18), display_width(title));
    const double confidence = root_number(file, "confidence");
    say("\n");
    say_padded(title, width, false);
    say(" %11s %10s %8s %10s  %g%% interval\n", "coefficient", "s.e.", "p", "odds ratio",
        isnan(confidence) ? 95 : 100 * confidence);
    for (size_t term = 0; term < c[TERMS].count; term++) {
        say_padded(c[TERMS].names[term], width, false);
        say_coefficient(c, first + term * stride, term > 0);
    }
}

static void read_coefficients(const h5_file *file, const char *prefix, column *c,
                              mfgmix_status *status) {
    static const char *const suffixes[] = {"", "", "_se", "_p", "_lower", "_upper"};
    for (size_t i = COEFFICIENT; i < N_OF_COEFFICIENT; i++) {
        char name[64];
        (void)snprintf(name, sizeof name, "%scoefficient%s", prefix, suffixes[i]);
        c[i] = numbers_of(file, name, status);
    }
}

mfgmix_status say_coefficients(const h5_file *file, const fitted_model *candidate) {
    mfgmix_status status = MFGMIX_OK;
    column c[N_OF_COEFFICIENT] = {names_of(file, "term_name", &status)};
    if (candidate)
        c[COEFFICIENT] =
            new_column(count_terms(&candidate->features) * candidate->model.components, &status);
    else
        read_coefficients(file, "", c, &status);
    if (candidate && !status)
        fitted_coefficients(candidate, c[COEFFICIENT].values);
    const size_t n_terms = status ? 0 : c[TERMS].count,
                 components = n_terms ? c[COEFFICIENT].count / n_terms : 0;
    for (size_t k = 1; k < components; k++) {
        if (k > 1 && k * n_terms > MOST_LINES) {
            say("and %zu more classes\n", components - k);
            break;
        }
        char *title = format_string(&status, "%s %s against %s",
                                    h5_has_dataset(file, "wave_name") ? "First wave:" : "Class",
                                    shown_class(k), shown_class(0));
        if (title)
            say_logit(file, title, c, k, components);
        free(title);
    }
    columns_free(c, N_OF_COEFFICIENT);
    return status;
}

static mfgmix_status say_transition_coefficients(const h5_file *file) {
    mfgmix_status status = MFGMIX_OK;
    column c[N_OF_COEFFICIENT] = {names_of(file, "term_name", &status)},
           alpha = numbers_of(file, "alpha", &status);
    read_coefficients(file, "transition_", c, &status);
    const size_t n = alpha.count, size = c[TERMS].count * n * n,
                 n_matrices = status || !size ? 0 : c[COEFFICIENT].count / size;
    for (size_t i = 0, lines = 0; i < n_matrices * n * n; i++) {
        const size_t step = i / (n * n), from = i / n % n, to = i % n;
        if (from == to)
            continue;
        if ((lines += c[TERMS].count) > MOST_LINES) {
            say("and more, in transition_coefficient\n");
            break;
        }
        text title = {0};
        if (n_matrices > 1)
            text_print(&title, "Step %zu: ", step);
        text_print(&title, "%s to %s against staying", shown_class(from), shown_class(to));
        say_logit(file, text_string(&title), c, step * size + from * n + to, n * n);
        text_free(&title);
    }
    columns_free(c, N_OF_COEFFICIENT);
    columns_free(&alpha, 1);
    return status;
}

static mfgmix_status say_wald_tests(const h5_file *file) {
    enum { NAMES, STATISTIC, DF, DF2, P, ROWS, N_COLUMNS };
    mfgmix_status status = MFGMIX_OK;
    column c[N_COLUMNS];
    c[NAMES] = names_of(file, "wald_name", &status);
    c[STATISTIC] = numbers_of(file, "wald_statistic", &status);
    c[DF] = numbers_of(file, "wald_df", &status);
    c[DF2] = numbers_of(file, "wald_df2", &status);
    c[P] = numbers_of(file, "wald_p", &status);
    c[ROWS] = numbers_of(file, "rows_used", &status);
    size_t count = c[NAMES].count;
    if (!status && count && c[STATISTIC].count == count && c[DF].count == count &&
        c[P].count == count) {
        size_t width = widest(&c[NAMES], 18);
        bool is_f = c[DF2].count == count && !isnan(degrees_of_freedom(file));
        say("\n%-*s %11s %4s%s %8s%s\n", (int)width, "Wald test", is_f ? "F" : "statistic", "df",
            is_f ? "    df2" : "", "p", c[ROWS].count == count ? "       rows" : "");
        for (size_t i = 0; i < count; i++) {
            say_padded(c[NAMES].names[i], width, false);
            say(" %11s %4.0f", figure(c[STATISTIC].values[i], 2).digits, c[DF].values[i]);
            if (is_f)
                say(" %6s", figure(c[DF2].values[i], 0).digits);
            say(" %8s", p_value(c[P].values[i]).digits);
            if (c[ROWS].count == count)
                say(" %10.0f", c[ROWS].values[i]);
            say("\n");
        }
    }
    columns_free(c, N_COLUMNS);
    return status;
}

static double test_number(const h5_file *file, const char *test, const char *part) {
    char name[64];
    (void)snprintf(name, sizeof name, "%s_%s", test, part);
    return root_number(file, name);
}

static void say_group_test(const h5_file *file, const char *title, const char *test) {
    double scaling = test_number(file, test, "scaling");
    if (isnan(test_number(file, test, "statistic")))
        return;
    say("%-23s likelihood ratio %.2f on %.0f df, p %s", title, test_number(file, test, "statistic"),
        test_number(file, test, "df"), p_value(test_number(file, test, "p")).digits);
    if (!isnan(scaling) && scaling != 1)
        say("; it has been divided by %.3f for the design", scaling);
    say("\n");
}

void say_withheld(const h5_file *file) {
    char *reasons = h5_text(file, "withheld");
    for (const char *at = reasons; at && *at; at += strcspn(at, "\n"), at += *at == '\n')
        say(at == reasons ? "\nWithheld        %.*s\n" : "                %.*s\n",
            (int)strcspn(at, "\n"), at);
    free(reasons);
}

mfgmix_status say_inference(const h5_file *file) {
    mfgmix_status status =
        say_by_class(file, "Assigned: mean posterior", NULL, "average_posterior");
    if (!status)
        status = say_coefficients(file, NULL);
    if (!status)
        status = say_transition_coefficients(file);
    if (!status)
        status = say_wald_tests(file);
    if (!status)
        status = say_by_class(file, "Shares by group", "group_name", "group_alpha");
    if (!isnan(root_number(file, "invariance_df")))
        say("\n");
    say_group_test(file, "Measurement invariance", "invariance");
    say_group_test(file, "Equal shares", "equal_shares");
    return status;
}

static mfgmix_status say_adjustments(const h5_file *file) {
    enum { OUTCOMES, NAMES, SLOPES, ERRORS, P, N_COLUMNS };
    mfgmix_status status = MFGMIX_OK;
    column c[N_COLUMNS];
    c[OUTCOMES] = names_of(file, "outcome_name", &status);
    c[NAMES] = names_of(file, "adjustment_name", &status);
    c[SLOPES] = numbers_of(file, "outcome_slope", &status);
    c[ERRORS] = numbers_of(file, "outcome_slope_se", &status);
    c[P] = numbers_of(file, "outcome_slope_p", &status);
    const size_t n = c[NAMES].count, count = c[OUTCOMES].count * n;
    const bool fits =
        !status && c[SLOPES].count == count && c[ERRORS].count == count && c[P].count == count;
    const size_t width = widest(&c[OUTCOMES], 7), term_width = widest(&c[NAMES], 12);
    if (fits && count)
        say("\n%-*s %-*s %11s %10s %8s\n", (int)width, "Outcome", (int)term_width, "Adjusted for",
            "slope", "s.e.", "p");
    for (size_t i = 0; fits && i < min_size(count, MOST_LINES); i++) {
        say_padded(i % n ? "" : c[OUTCOMES].names[i / n], width, false);
        say(" ");
        say_padded(c[NAMES].names[i % n], term_width, false);
        say(" %11s %10s %8s\n", figure(c[SLOPES].values[i], 4).digits,
            figure(c[ERRORS].values[i], 4).digits, p_value(c[P].values[i]).digits);
    }
    columns_free(c, N_COLUMNS);
    return status;
}

mfgmix_status say_relation(const h5_file *file) {
    if (root_says(file, "method", "two-step"))
        say("Method          two-step\n");
    else if (root_says(file, "method", "binned"))
        say("Method          two-step, with numbers cut at their deciles\n");
    else
        say("Method          three-step %s, %s assignment\n",
            root_says(file, "method", "ml") ? "ML" : "BCH",
            root_says(file, "assignment", "modal") ? "modal" : "proportional");
    if (root_number(file, "rows_used") > 0)
        say("Rows            %.0f\n", root_number(file, "rows_used"));
    say_kind_of_errors(file);
    mfgmix_status status = say_coefficients(file, NULL);
    if (!status)
        status = say_by_class(file,
                              h5_has_dataset(file, "outcome_slope") ? "Adjusted outcome by class"
                                                                    : "Outcome by class",
                              "outcome_name", "outcome_mean");
    if (!status)
        status = say_adjustments(file);
    return status ? status : say_wald_tests(file);
}
