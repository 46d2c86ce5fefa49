/* One game: reference solutions, and the properties that the paper proves. */
/* Ranks: 1 */
#include <math.h>
#include <string.h>

#include "game/solve.h"
#include "harness.h"

#include "game_cases.inc"

enum { MOST_STATES = 256 };

static game solved(game_costs costs, game_solver solver, size_t n, const double *theta) {
    game g;
    MUST(game_create(&costs, solver, n, &g));
    MUST(game_solve(&g, n, theta));
    return g;
}

static double paper_cost(double p, double *slope, void *context) {
    (void)context;
    *slope = 0.5;
    return (p - 1) / 2;
}

static void check_case(const struct stationary_case *c, game_solver solver, bool by_callback) {
    game_costs costs = {c->epsilon, c->coupling_scale, c->move_cost,
                        .transition = by_callback ? paper_cost : NULL};
    game g = solved(costs, solver, c->n_states, c->theta);
    CU_ASSERT(largest_gap(g.pi, c->pi, c->n_states) < 1e-9);
    CU_ASSERT(largest_gap(g.value, c->value, c->n_states) < 1e-9);
    CU_ASSERT_DOUBLE_EQUAL(g.ergodic_cost, c->ergodic_cost, 1e-9);
    game_free(&g);
}

static void both_solvers_meet_the_reference_cases(void) {
    for (const struct stationary_case *c = STATIONARY; c < STATIONARY + COUNT(STATIONARY); c++)
        for (int by_callback = 0; by_callback < 2; by_callback++) {
            check_case(c, SOLVER_POLICY, by_callback);
            if (c->move_cost == 0)
                check_case(c, SOLVER_REDUCED, by_callback);
        }
}

static void finite_horizons_meet_the_reference_cases(void) {
    for (size_t i = 0; i < 2 * COUNT(FINITE_HORIZON); i++) {
        const struct horizon_case *c = &FINITE_HORIZON[i / 2];
        double pi[16], value[16];
        game g;
        game_costs costs = {
            .epsilon = c->epsilon, .coupling_scale = 0.5, .move_cost = c->move_cost};
        MUST(game_create(&costs, i % 2 ? SOLVER_POLICY : SOLVER_AUTO, 4, &g));
        MUST(game_solve_horizon(&g, 4, c->theta, (horizon_game){3, NULL, NULL, pi, value, NULL}));
        for (size_t t = 0; t < 4; t++)
            CU_ASSERT(largest_gap(pi + 4 * t, c->pi[t], 4) < 1e-9 &&
                      largest_gap(value + 4 * t, c->value[t], 4) < 1e-9);
        game_free(&g);
    }
}

/* Every third draw is a vertex, and every third has empty states. */
static void draw_theta(size_t draw, size_t n, uint64_t *random, double *theta) {
    size_t vertex = (size_t)(next_uniform(random) * (double)n);
    double sum = 0;
    for (size_t i = 0; i < n; i++) {
        bool empty = draw % 3 == 0 || (draw % 3 == 1 && next_uniform(random) < 0.5);
        sum += theta[i] = empty && i != vertex ? 0 : next_uniform(random);
    }
    for (size_t i = 0; i < n; i++)
        theta[i] /= sum;
}

/* From the definitions alone: each row is a distribution whose cost is V + lambda, no entry of it
   has a lower marginal cost than those in use, and pi is invariant. */
static void check_equations(const game *g, const double *theta) {
    size_t n = g->n_states;
    double *transition = take(n * n, sizeof *transition), epsilon = g->costs.epsilon;
    double worst = 0, value_sum = 0, mass = 0;
    game_transition(g, transition);
    for (size_t i = 0; i < n; i++) {
        double cost = 0, row_sum = 0, arriving = 0, least = INFINITY, mean = 0;
        for (size_t j = 0; j < n; j++) {
            double p = transition[i * n + j];
            double price =
                g->value[j] + g->costs.move_cost * fabs((double)i - (double)j) / (double)(n - 1);
            double marginal = p + price + epsilon * log(fmax(p, 1e-300));
            cost += 0.5 * pow(theta[j] - (i == j), 2) + p * (marginal - p / 2 - 0.5);
            least = p > 1e-300 || epsilon == 0 ? fmin(least, marginal) : least;
            mean += p * marginal;
            row_sum += p;
            arriving += g->pi[j] * transition[j * n + i];
        }
        worst = fmax(worst, fabs(cost - g->value[i] - g->ergodic_cost) + fabs(mean - least) +
                                fabs(row_sum - 1) + fabs(arriving - g->pi[i]));
        value_sum += g->value[i];
        mass += g->pi[i];
    }
    CU_ASSERT(worst + fabs(value_sum) + fabs(mass - 1) < 1e-9);
    free(transition);
}

static void both_equations_hold_and_pi_is_positive(void) {
    const size_t sizes[] = {2, 3, 5, 17, 64, MOST_STATES};
    uint64_t random = 1;
    double theta[MOST_STATES];
    for (size_t draw = 0; draw < 30 * COUNT(sizes); draw++) {
        size_t n = sizes[draw / 30];
        draw_theta(draw, n, &random, theta);
        game_costs costs = {.epsilon = pow(10, (double)(draw % 10) - 8), .coupling_scale = 0.5};
        game reduced = solved(costs, SOLVER_REDUCED, n, theta);
        check_equations(&reduced, theta);
        for (size_t i = 0; i < n; i++)
            CU_ASSERT(reduced.pi[i] > 0);
        for (int moving = 0; moving < 2 && (n < MOST_STATES || draw % 4 == 0); moving++) {
            costs.move_cost = moving * 0.9 * next_uniform(&random) / sqrt((double)n);
            game policy = solved(costs, SOLVER_POLICY, n, theta);
            check_equations(&policy, theta);
            CU_ASSERT(moving || largest_gap(policy.pi, reduced.pi, n) < 1e-10);
            game_free(&policy);
        }
        game_free(&reduced);
    }
}

static void without_entropy_pi_is_theta(void) {
    uint64_t random = 2;
    double theta[MOST_STATES];
    for (size_t n = 2, draw = 0; n <= MOST_STATES; n += 1 + n / 3, draw++)
        for (game_solver solver = SOLVER_REDUCED; solver <= SOLVER_POLICY; solver++) {
            draw_theta(draw, n, &random, theta);
            game g = solved((game_costs){.coupling_scale = 0.5}, solver, n, theta);
            CU_ASSERT(largest_gap(g.pi, theta, n) < 1e-12);
            game_free(&g);
        }
}

static void with_two_states_theta_is_f_of_mu(void) {
    for (int power = -8; power <= 1; power++)
        for (int tenths = 0; tenths <= 10; tenths++) {
            double epsilon = pow(10, power), theta[2] = {1 - tenths / 10.0, tenths / 10.0};
            game g = solved((game_costs){.epsilon = epsilon, .coupling_scale = 0.5}, SOLVER_AUTO, 2,
                            theta);
            CU_ASSERT_DOUBLE_EQUAL(g.pi[1] + epsilon / 2 * log(g.pi[1] / g.pi[0]), theta[1], 1e-12);
            game_free(&g);
        }
}

/* Proposition 3.1: V = ((2 mu - 1) / 2, (1 - 2 mu) / 2), lambda = 0, p = 1 - mu and q = mu. */
static void a_bernoulli_distribution_solves_the_game_without_entropy(void) {
    for (int twentieths = 0; twentieths <= 20; twentieths++) {
        double mu = twentieths / 20.0, theta[2] = {1 - mu, mu}, transition[4];
        game g = solved((game_costs){.coupling_scale = 0.5}, SOLVER_POLICY, 2, theta);
        game_transition(&g, transition);
        CU_ASSERT(largest_gap(g.value, (double[]){mu - 0.5, 0.5 - mu}, 2) < 1e-14);
        CU_ASSERT(largest_gap(transition, (double[]){1 - mu, mu, 1 - mu, mu}, 4) < 1e-14);
        CU_ASSERT(fabs(g.ergodic_cost) < 1e-14);
        game_free(&g);
    }
}

static void the_middle_of_a_long_horizon_is_stationary(void) {
    enum { STATES = 6, HORIZON = 200 };
    uint64_t random = 3;
    double theta[STATES], initial[STATES], terminal[STATES];
    double pi[HORIZON + 1][STATES], value[HORIZON + 1][STATES];
    for (size_t draw = 0; draw < 9; draw++) {
        draw_theta(draw, STATES, &random, theta);
        draw_theta(0, STATES, &random, initial);
        draw_theta(2, STATES, &random, terminal);
        game_costs costs = {
            .epsilon = pow(10, (double)draw - 8), .coupling_scale = 0.5, .move_cost = 0.3};
        game g = solved(costs, SOLVER_AUTO, STATES, theta);
        MUST(game_solve_horizon(&g, STATES, theta,
                                (horizon_game){HORIZON, initial, terminal, pi[0], value[0], NULL}));
        CU_ASSERT(largest_gap(pi[HORIZON / 2], g.pi, STATES) < 1e-9);
        CU_ASSERT(same_bits(pi[0], initial, sizeof initial));
        CU_ASSERT(same_bits(value[HORIZON], terminal, sizeof terminal));
        game_free(&g);
    }
}

static double no_cost(double p, double *slope, void *context) {
    (void)p;
    *slope = 0;
    return *(double *)context;
}

static void entropy_alone_gives_the_softmax_and_no_cost_gives_a_vertex(void) {
    double theta[3] = {0.5, 0.3, 0.2}, zero = 0, sum = exp(5) + exp(3) + exp(2);
    game_costs costs = {0.1, 0.5, .transition = no_cost, .context = &zero};
    game g = solved(costs, SOLVER_AUTO, 3, theta);
    CU_ASSERT(largest_gap(g.pi, (double[]){exp(5) / sum, exp(3) / sum, exp(2) / sum}, 3) < 1e-12);
    g.costs.epsilon = 0;
    MUST(game_solve(&g, 3, theta));
    CU_ASSERT(largest_gap(g.pi, (double[]){1, 0, 0}, 3) < 1e-12);
    game_free(&g);
}

static void check_refused(game_costs costs, const double *theta, const char *cause) {
    game g;
    MUST(game_create(&costs, SOLVER_AUTO, 2, &g));
    CU_ASSERT_EQUAL(game_solve(&g, 2, theta), MFGMIX_BAD_INPUT);
    CU_ASSERT_PTR_NOT_NULL(strstr(failure_message(), cause));
    game_free(&g);
}

static void what_has_no_solution_is_refused(void) {
    double even[2] = {0.5, 0.5}, infinite = INFINITY;
    game_costs costs = {.coupling_scale = 0.5};
    check_refused(costs, (double[]){0.5, 0.6}, "sums to 1.1");
    check_refused(costs, (double[]){1.5, -0.5}, "entry 1 is -0.5");
    check_refused(costs, (double[]){NAN, 1}, "not a distribution");
    check_refused((game_costs){.coupling_scale = 0.5, .move_cost = 5}, even, "epsilon > 0");
    check_refused((game_costs){.coupling_scale = INFINITY}, even, "not finite");
    check_refused((game_costs){.transition = no_cost, .context = &infinite}, even, "not finite");
}

CU_TestInfo TESTS[] = {TEST(both_solvers_meet_the_reference_cases),
                       TEST(finite_horizons_meet_the_reference_cases),
                       TEST(both_equations_hold_and_pi_is_positive),
                       TEST(without_entropy_pi_is_theta),
                       TEST(with_two_states_theta_is_f_of_mu),
                       TEST(a_bernoulli_distribution_solves_the_game_without_entropy),
                       TEST(the_middle_of_a_long_horizon_is_stationary),
                       TEST(entropy_alone_gives_the_softmax_and_no_cost_gives_a_vertex),
                       TEST(what_has_no_solution_is_refused),
                       CU_TEST_INFO_NULL};
