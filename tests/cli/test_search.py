"""The default search, the choice of K and epsilon, and the bootstrap, on generated data."""
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.special import gammaln, logsumexp

from support import (QUICK, ROOT, codes, draw, fit, optimised_only, posterior, read, refused, run, same_bits,
                     write_hdf5)


@optimised_only
def test_the_search_finds_what_few_plain_starts_do():
    x = codes(150, 12, 4, 8, seed=3).astype(float)
    x[np.random.default_rng(0).random(x.shape) < 0.1] = np.nan
    np.save("x.npy", x)
    plain = fit("x.npy", "-k", 7, "--search", "plain", "--starts", 400)
    assert plain["starts_at_best"] <= 2
    found = [fit("x.npy", "-k", 7, "--seed", seed)["log_likelihood"] for seed in (1, 2, 3)]
    assert min(found) > plain["log_likelihood"] - 1e-3 and np.ptp(found) < 1e-3


def test_each_start_is_recorded_and_effort_scales_the_work(table):
    small, large = (fit("survey.csv", "-k", 3, "--effort", effort) for effort in (0.01, 0.1))
    assert large["passes"] > 3 * small["passes"]
    assert {"dropped", "converged"} <= set(large["start_fate"])
    assert large["start_log_likelihood"][large["best_start"]] == approx(large["log_likelihood"])
    run_on = (large["start_fate"] != "dropped").sum()
    assert f"{large['starts_at_best']} of the {run_on} starts that were run on" in large["stdout"]
    assert len(fit("survey.csv", "-k", 3, "--starts", 7, "--effort", 0.01)["start_fate"]) == 7


def test_an_empty_component_is_reseeded_by_the_search_alone():
    pi = np.array([np.tile([0.9, 0.1], (60, 1)), np.repeat([[0.9, 0.1], [0.1, 0.9]], 30, 0)])
    np.save("x.npy", draw(100, [0.5, 0.5], pi)[0])
    write_hdf5("init.h5", alpha=[0.5, 0.5], pi=[np.full((60, 2), 0.5), np.tile([0.0, 1], (60, 1))])
    plain = fit("x.npy", "--init", "init.h5", "--search", "plain")
    assert plain["alpha"][1] == 0 and "empty" in plain["stderr"]
    assert fit("x.npy", "--init", "init.h5")["alpha"].min() > 0.3


@pytest.mark.parametrize("criterion", ["bic", "aic", "caic", "sabic", "icl", "integrated", "heldout"])
def test_the_chosen_candidate_is_the_best_by_its_criterion(criterion):
    np.save("x.npy", codes(600, 14, 3, 3))
    found = fit("x.npy", "-k", "1:4", "--criterion", criterion, "--effort", 0.005)
    best = np.argmin(found["candidate_" + criterion] * (-1 if criterion == "heldout" else 1))
    k = len(found["alpha"])
    assert found["candidate_components"][best] == k and (k == 3 or criterion in ("aic", "heldout"))
    assert np.array_equal(found["candidate_pi"][best, :k], found["pi"])
    assert found["candidate_alpha"].sum(1) == approx(1)


def test_epsilon_auto_smooths_scarce_data_and_refits_on_all_rows():
    np.save("x.npy", codes(60, 30, 12))
    options = ["-k", 2, "--effort", 0.001, "--levels", 12]
    found = fit("x.npy", *options, "--epsilon", "auto")
    assert found["epsilon"] == found["candidate_epsilon"][found["candidate_heldout"].argmax()] > 0
    assert same_bits(found, fit("x.npy", *options, "--epsilon", found["epsilon"]))


def test_doubtful_choices_are_warned_of():
    np.save("x.npy", codes(200, 3, 2))
    found = fit("x.npy", *QUICK, "-k", "2:3", "--epsilon", 0.01)
    assert "K = 3 the model is not identified" in found["warnings"]
    assert "information criteria" in found["stderr"]
    np.save("x.npy", codes(80, 30, 4))
    assert "only one of 3 starts" in fit("x.npy", *QUICK, "-k", 6, "--starts", 3)["stderr"]


@optimised_only
def test_a_search_on_samples_finds_one_row_in_a_thousand_in_any_order():
    rng = np.random.default_rng(1)
    present, alpha = rng.beta(0.4, 3, (4, 50)), np.array([0.5, 0.3, 0.199, 0.001])
    pi = np.stack([1 - present, present], 2)
    x, component = draw(60000, alpha, pi)
    np.save("x.npy", x.astype(np.uint8))
    np.save("reversed.npy", x[::-1].astype(np.uint8))
    found = fit("x.npy", "-k", 4, "--levels", 2, "--level-scale", "level")
    assert found["alpha"][3] == approx((component == 3).mean(), rel=0.2)
    assert found["log_likelihood"] > posterior(x, alpha, pi)[1].sum()
    assert same_bits(found, fit("reversed.npy", "-k", 4, "--levels", 2, "--level-scale", "level", ranks=2))


def partition_likelihood(counts, component):
    """Of a multinomial mixture fitted to these labels, with the coefficients."""
    sums = np.array([counts[component == k].sum(0) for k in np.unique(component)])
    shares = np.bincount(component) / len(component)
    scores = counts @ np.log(np.maximum(sums / sums.sum(1, keepdims=True), 1e-10)).T + np.log(shares)
    return logsumexp(scores, 1).sum() + gammaln(counts.sum(1) + 1).sum() - gammaln(counts + 1).sum()


@optimised_only
@pytest.mark.parametrize("family", ["categorical", "multinomial"])
def test_wide_rows_reach_the_planted_classes_where_em_freezes(family):
    rng = np.random.default_rng(2)
    rates = rng.lognormal(-2.2, 0.5, 1200) * rng.lognormal(0, 0.6, (8, 1200))
    component = np.arange(240) % 8
    counts = rng.poisson(rates[component])
    np.save("x.npy", counts if family == "multinomial" else np.minimum(counts, 1))
    np.savetxt("labels.txt", component, "%d")
    options = ["-k", 8, "--family", family, "--effort", 0.2, "--labels", "labels.txt"]
    found = fit("x.npy", *options)
    assert found["ari"] > 0.97
    plain = fit("x.npy", *options, "--search", "plain", "--starts", 30)
    assert found["log_likelihood"] > plain["log_likelihood"] + 100
    if family == "multinomial":
        assert found["log_likelihood"] >= partition_likelihood(counts, component) - 1e-3


def test_a_fit_with_covariates_ends_within_a_ten_thousandth_of_its_optimum():
    rng = np.random.default_rng(3)
    z, pi = rng.normal(size=(800, 2)), rng.dirichlet(np.full(4, 2.0), (3, 8))
    component = (z @ rng.normal(size=(2, 3)) + rng.gumbel(size=(800, 3))).argmax(1)
    x = (rng.random((800, 8, 1)) > pi.cumsum(2)[component, :, :-1]).sum(2)
    pd.DataFrame(x).add_prefix("q").assign(a=z[:, 0], b=z[:, 1]).to_csv("x.csv", index=False)
    options = ["--covariates", "a,b", "--standard-errors", "none"]
    found = fit("x.csv", "-k", 3, "--effort", 0.02, *options, output="first.h5")
    further = fit("x.csv", "--init", "first.h5", "--search", "plain", "--tolerance", 0,
                  "--max-iterations", 2000, *options)
    assert found["converged"] and further["log_likelihood"] == approx(found["log_likelihood"], abs=1e-4)


def test_bootstrap_errors_are_binomial_when_classes_are_certain():
    pi = np.array([np.tile([0.9, 0.1], (20, 1)), np.tile([0.1, 0.9], (20, 1))])
    np.save("x.npy", draw(400, [0.5, 0.5], pi)[0])
    model = fit("x.npy", *QUICK, "-k", "1:2", output="model.h5")
    run("bootstrap", "--model", "model.h5", "-i", "x.npy", "--replicates", 300, "-o", "b.h5")
    found, p = read("b.h5"), model["pi"]
    assert found["alpha_se"] == approx(np.sqrt(0.25 / 400), rel=0.15)
    binomial = np.sqrt(p * (1 - p) / (400 * model["alpha"][:, None, None]))
    assert found["pi_se"] == approx(binomial, rel=0.2)
    assert (found["pi_lower"] < p).all() and (p < found["pi_upper"]).all()
    assert found["alpha_upper"] - found["alpha_lower"] == approx(3.92 * found["alpha_se"], rel=0.15)

    test = ["bootstrap", "--model", "model.h5", "-i", "x.npy", "--replicates", 9, "--effort", 0.01]
    run(*test, "--against-components", 1, "-o", "one.h5")
    run(*test, "--against-components", 1, "-o", "three.h5", ranks=3)
    assert read("one.h5")["p_value"] == 0.1
    assert same_bits(read("one.h5"), read("three.h5"), ("pi_se", "replicate_statistic"))
    refused(*test, "--against", "model.h5", "-o", "same.h5", saying="fewer")


def test_a_bootstrap_reads_the_data_as_the_fit_did(table):
    table.assign(w=np.arange(len(table)) % 3).to_csv("weighted.csv", index=False)
    model = fit("weighted.csv", *QUICK, "--weights", "w", "--weight-kind", "frequency", "--epsilon", 0.02,
                output="model.h5")
    line = ["bootstrap", "--model", "model.h5", "--replicates", 2]
    assert "warning" not in run(*line, "-i", "weighted.csv", "-o", "b.h5").stderr
    assert read("b.h5")["log_likelihood"] == approx(model["log_likelihood"])
    assert read("b.h5")["epsilon"] == 0.02
    assert "differ" in run(*line, "-i", "survey.csv", "-o", "c.h5", "--as-is").stderr


def test_a_start_from_another_games_optimum_runs_to_a_fixed_point(table):
    fit("survey.csv", *QUICK, "--tolerance", 1e-10, output="em.h5")
    options = ["--init", "em.h5", "--epsilon", 0.05]
    endless = fit("survey.csv", *options, "--search", "plain", "--tolerance", 0)
    assert fit("survey.csv", *options)["pi"] == approx(endless["pi"], abs=1e-4)


@pytest.mark.parametrize("features, epsilon", [(60, 0), (5, 0.02)])
def test_starts_are_counted_against_the_optimum_of_the_game_asked_for(features, epsilon):
    np.save("x.npy", codes(300, features))
    found = fit("x.npy", "-k", 2, "--starts", 15, "--epsilon", epsilon, "--effort", 0.01)
    near = np.abs(found["start_log_likelihood"] - found["log_likelihood"]) <= 0.01
    near &= found["start_fate"] != "dropped"
    assert found["starts_at_best"] == near.sum() >= (3 if epsilon else 15)


def test_weights_that_sum_to_one_change_no_assignment(table):
    np.savetxt("w.txt", np.full(len(table), 1 / len(table)))
    found, plain = (fit("survey.csv", *QUICK, "--labels", "smokes", *w) for w in (["--weights", "w.txt"], []))
    assert found["ari"] == approx(plain["ari"])


def test_a_test_needs_both_models_from_one_game_and_one_data_set(table):
    table[:100].to_csv("part.csv", index=False)
    fit("survey.csv", *QUICK, output="model.h5")
    line = ["bootstrap", "--model", "model.h5", "--against", "out.h5", "-i", "survey.csv",
            "--replicates", 2, "-o", "b.h5"]
    assert "sorted order" in fit("survey.csv", *QUICK, "-k", 1, "--move-cost", 0.1)["stderr"]
    refused(*line, saying="same game")
    fit("part.csv", *QUICK, "-k", 1)
    refused(*line, saying="out.h5: its log-likelihood")


def test_the_first_wave_ends_once_its_rounds_agree_on_any_ranks():
    np.save("x.npy", codes(300, 8, 2, 2))
    found = fit("x.npy", "-k", 2)
    assert len(found["start_fate"]) == 8 * 5
    other = fit("x.npy", "-k", 2, "--rank-groups", 3, ranks=3)
    assert same_bits(found, other) and found["passes"] == other["passes"]
    assert len(fit("x.npy", "-k", 2, "--starts", 50, "--effort", 0.1)["start_fate"]) == 50
    # Noise has many optima.
    np.save("x.npy", np.random.default_rng(0).integers(0, 3, (150, 10)))
    assert len(fit("x.npy", "-k", 5, "--effort", 0.3)["start_fate"]) == 18 * 5


@optimised_only
def test_wide_data_with_many_rows_is_partitioned_on_samples_and_resumes():
    rng = np.random.default_rng(2)
    alpha, pi = np.full(9, 1 / 9), rng.dirichlet(np.full(61, 3), (9, 70))
    x, component = draw(33000, alpha, pi)
    np.save("x.npy", x.astype(np.uint8))
    options = ["-k", 9, "--effort", 0.1, "--max-states", 61, "--bivariate-residuals", "off"]
    found = fit("x.npy", *options)
    assert (pd.crosstab(component, found["assignment"]).max(axis=1).sum()) > 0.99 * len(x)
    for passes in (10, 45):
        run("fit", "-i", "x.npy", *options, "-o", "parts.h5", "--resume", "--max-passes", passes, code=75)
    assert same_bits(found, fit("x.npy", *options, "--resume", output="parts.h5", ranks=2))


@optimised_only
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_weakly_divided_counts_reach_the_best_known_optimum(seed):
    """Rows lead by a few nats here. The value is the best that release b0b4203 finds, from any seed."""
    found = fit(ROOT / "tests" / "fixtures" / "v2" / "wide-counts.csv.gz", "--family", "multinomial", "-k", 3,
                "--seed", seed)
    assert found["log_likelihood"] > -13098.14
