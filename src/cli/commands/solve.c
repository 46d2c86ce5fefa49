/* mfgmix solve */
#include <math.h>
#include <string.h>

#include "cli/commands/commands.h"
#include "cli/console.h"

typedef struct {
    size_t n_states, horizon; /* the horizon is 0 for the stationary game */
    double *theta, *initial, *terminal_cost;
    double *pi, *value, *transition;
    double ergodic_cost;
    game_residuals residuals;
} one_game;

/* Sets *count from the first list, and holds later ones to it. */
static mfgmix_status read_list(const arguments *args, const char *name, double **values,
                               size_t *count) {
    if (!value_of(args, name))
        return MFGMIX_OK;
    mfgmix_status status = MFGMIX_OK;
    size_t n = 0;
    char **words = split_list(value_of(args, name), &n, &status);
    *values = allocate(n, sizeof **values, &status);
    for (size_t i = 0; !status && i < n; i++)
        if (!parse_real(words[i], &(*values)[i]))
            status = bad_input("'%s' is not a finite number", words[i]);
    if (!status && *count && n != *count)
        status = bad_input("has %zu values, and theta has %zu", n, *count);
    *count = n;
    free_strings(words, n);
    return blame(args, name, status);
}

static mfgmix_status read_game(const arguments *args, one_game *g) {
    mfgmix_status status = require(args, "theta");
    if (!status)
        status = read_list(args, "theta", &g->theta, &g->n_states);
    if (!status)
        status = read_list(args, "initial", &g->initial, &g->n_states);
    if (!status)
        status = read_list(args, "terminal-cost", &g->terminal_cost, &g->n_states);
    if (!status)
        status = count_of(args, "horizon", 1, INT32_MAX, &g->horizon);
    if (!status && !g->horizon && (g->initial || g->terminal_cost))
        return bad_input("--initial and --terminal-cost need --horizon");
    return status;
}

static mfgmix_status solve(const settings *s, one_game *g) {
    size_t n = g->n_states;
    game solver;
    mfgmix_status status = single_game(s, n, &solver);
    g->pi = allocate(g->horizon + 1, n * sizeof(double), &status);
    g->value = allocate(g->horizon + 1, n * sizeof(double), &status);
    g->transition = allocate(max_size(g->horizon, 1), n * n * sizeof(double), &status);
    horizon_game path = {g->horizon, g->initial, g->terminal_cost, g->pi, g->value, g->transition};
    if (!status)
        status = g->horizon ? game_solve_horizon(&solver, n, g->theta, path)
                            : game_solve(&solver, n, g->theta);
    if (!status && !g->horizon) {
        memcpy(g->pi, solver.pi, n * sizeof(double));
        memcpy(g->value, solver.value, n * sizeof(double));
        game_transition(&solver, g->transition);
        g->ergodic_cost = solver.ergodic_cost;
        g->residuals = game_check(&solver, g->pi);
    }
    game_free(&solver);
    return status;
}

static void say_rows(const char *title, const double *values, size_t n_rows, size_t n) {
    say("%s\n", title);
    for (size_t i = 0; i < n_rows * n; i++)
        say((i + 1) % n ? " %15.12f" : " %15.12f\n", values[i]);
}

static void print_game(const one_game *g) {
    size_t n = g->n_states;
    say_rows(g->horizon ? "pi (a row for each time)" : "pi", g->pi, g->horizon + 1, n);
    say_rows(g->horizon ? "value (a row for each time)" : "value", g->value, g->horizon + 1, n);
    for (size_t t = 0; t < g->horizon; t++) {
        say("transition at time %zu", t);
        say_rows("", g->transition + t * n * n, n, n);
    }
    if (g->horizon)
        return;
    say_rows("transition", g->transition, n, n);
    say_rows("ergodic_cost", &g->ergodic_cost, 1, 1);
    say("residuals: HJB %.1e, Fokker-Planck %.1e\n", g->residuals.hjb, g->residuals.fokker_planck);
}

static mfgmix_status save_game(locked_output *output, const game_costs *costs, const one_game *g) {
    document doc;
    document_begin(output->ranks, FORMAT_GAME, &doc);
    document_dimension(&doc, "state", g->n_states);
    document_dimension(&doc, "next_state", g->n_states);
    document_real(&doc, "epsilon", costs->epsilon);
    document_real(&doc, "coupling_scale", costs->coupling_scale);
    document_real(&doc, "move_cost", costs->move_cost);
    if (g->horizon) {
        document_dimension(&doc, "time", g->horizon + 1);
        document_dimension(&doc, "step", g->horizon);
        document_integer(&doc, "horizon", (int64_t)g->horizon);
    } else {
        document_array(&doc, "ergodic_cost", OF_REAL, "", &g->ergodic_cost);
        document_real(&doc, "hjb_residual", g->residuals.hjb);
        document_real(&doc, "fokker_planck_residual", g->residuals.fokker_planck);
    }
    document_array(&doc, "theta", OF_REAL, "state", g->theta);
    document_array(&doc, "pi", OF_REAL, g->horizon ? "time state" : "state", g->pi);
    document_array(&doc, "value", OF_REAL, g->horizon ? "time state" : "state", g->value);
    document_array(&doc, "transition", OF_REAL,
                   g->horizon ? "step state next_state" : "state next_state", g->transition);
    return output_save(output, &doc, NULL);
}

mfgmix_status run_solve(launch *l) {
    const arguments *args = &l->args;
    one_game g = {0};
    locked_output output = {0};
    settings s;
    bool csv = false, writes = value_of(args, "output") != NULL;
    mfgmix_status status = read_settings(args, &s);
    if (!status)
        status = read_game(args, &g);
    if (!status && writes)
        status = output_is_csv(args, false, &csv);
    status = agree(l->ranks, status);
    double n = (double)g.n_states;
    if (!status)
        status = comm_check_memory(l->ranks, 8 * n * (n + 2) * (double)g.horizon, "the game");
    if (!status && writes)
        status = lock_output(l, "output", &output);
    if (!status)
        status = agree(l->ranks, solve(&s, &g));
    if (!status && writes)
        status = save_game(&output, &s.rules.costs, &g);
    if (!status && writes)
        say("Wrote %s.\n", output.path);
    else if (!status)
        print_game(&g);
    double *blocks[] = {g.theta, g.initial, g.terminal_cost, g.pi, g.value, g.transition};
    for (size_t i = 0; i < sizeof blocks / sizeof *blocks; i++)
        free(blocks[i]);
    output_release(&output);
    return status;
}
