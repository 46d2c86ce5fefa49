"""The bootstrap's errors agree with the textbook's, for each way that rows can have been sampled."""
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from support import draw, fit, read, refused, run, same_bits

# With 400 replicates an error is itself off by about 3.5%.
NEAR = 0.13


def bootstrap(*words, source="x.csv", replicates=400, **how):
    run("bootstrap", "--model", "out.h5", "-i", source, "--replicates", replicates, *words,
        "-o", "b.h5", "--overwrite", **how)
    return read("b.h5")


def answers(rows, seed=0):
    return pd.DataFrame(np.random.default_rng(seed).integers(2, size=(rows, 3)), columns=list("abc"))


def error_of_a_mean(x, weights, unit):
    """By linearisation, where `unit` says what was sampled."""
    residual = weights * (x - np.average(x, weights=weights))
    return np.sqrt((residual.groupby(unit).sum() ** 2).sum()) / weights.sum()


def test_sampling_weights_resample_rows_at_any_scale():
    table = answers(300)
    table["w"] = np.random.default_rng(1).integers(1, 12, len(table)) ** 2 * 0.7
    found = []
    for scale in (1, 1000):
        table.assign(w=table.w * scale).to_csv("x.csv", index=False)
        fit("x.csv", "-k", 1, "--weights", "w", "--weight-kind", "sampling")
        found.append(bootstrap()["pi_se"])
    assert found[0][0, 0, 1] == approx(error_of_a_mean(table.a, table.w, table.index), rel=NEAR)
    assert found[1] == approx(found[0], rel=1e-6)


@pytest.mark.parametrize("rows, people", [(8, 60.5), (1500, 0.3)])
def test_fractional_frequencies_resample_people(rows, people):
    table = answers(rows)
    table["n"] = people * np.random.default_rng(1).uniform(0.5, 1.5, rows)
    table.to_csv("x.csv", index=False)
    fit("x.csv", "-k", 1, "--weights", "n", "--weight-kind", "frequency")
    share = np.average(table.a, weights=table.n)
    assert bootstrap()["pi_se"][0, 0, 1] == approx(np.sqrt(share * (1 - share) / table.n.sum()), rel=NEAR)


def test_clusters_are_resampled_whole_in_any_order_and_grouping():
    table = answers(60).loc[np.repeat(np.arange(60), 9)].reset_index(names="school")
    table.to_csv("x.csv", index=False)
    table.sample(frac=1, random_state=1).to_csv("shuffled.csv", index=False)
    fit("x.csv", "-k", 1, "--cluster", "school")
    found = bootstrap()
    expected = error_of_a_mean(table.a, pd.Series(1.0, table.index), table.school)
    assert found["pi_se"][0, 0, 1] == approx(expected, rel=NEAR)
    again = bootstrap("--cluster", "school", "--rank-groups", 2, source="shuffled.csv", ranks=2)
    assert same_bits(found, again, ["pi_se"])
    fit("x.csv", "-k", "1:2", "--cluster", "school", "--effort", 0.001)
    refused("bootstrap", "--model", "out.h5", "-k", 2, "--against-components", 1, "-i", "x.csv",
            "-o", "test.h5", saying="independent rows")


@pytest.mark.parametrize("clusters", [["--cluster", "psu"], []])
def test_a_stratum_keeps_its_size(clusters):
    """The strata differ widely, which adds nothing to the error."""
    rng = np.random.default_rng(4)
    table = answers(600).assign(stratum=np.arange(600) % 12, psu=np.arange(600) // 12 % 2)
    table["a"] = (rng.random(600) < .08 + .84 * (table.stratum % 2)).astype(int)
    table.to_csv("x.csv", index=False)
    table.sample(frac=1, random_state=1).to_csv("shuffled.csv", index=False)
    design = ["--strata", "stratum", *clusters]
    fit("x.csv", "-k", 1, *design)
    totals = table.a.groupby([table.stratum, table.psu if clusters else table.index]).sum().groupby("stratum")
    found = bootstrap()
    assert found["pi_se"][0, 0, 1] == approx(np.sqrt(totals.var() @ totals.size()) / 600, rel=NEAR)
    assert same_bits(found, bootstrap(*design, "--rank-groups", 2, source="shuffled.csv", ranks=2), ["pi_se"])


@pytest.mark.parametrize("design, tail", [
    ([], .025), (["--cluster", "site"], stats.norm.sf(stats.t.isf(.025, 9)))])
def test_intervals_are_percentiles_that_few_clusters_widen(design, tail):
    pi = np.array([[[0.9, 0.1]] * 5, [[0.1, 0.9]] * 5])
    table = pd.DataFrame(draw(200, [0.6, 0.4], pi)[0]).add_prefix("q").assign(site=np.arange(200) % 10)
    table.to_csv("x.csv", index=False)
    fit("x.csv", "-k", 2, "--columns", "q0:q4", "--effort", 0.01, *design)
    found = bootstrap(replicates=100)
    lower, upper = np.quantile(found["replicate_alpha"], [tail, 1 - tail], axis=0)
    assert found["alpha_lower"] == approx(lower) and found["alpha_upper"] == approx(upper)


def test_coefficients_have_the_errors_of_a_logistic_regression_when_classes_are_plain_to_see():
    rng = np.random.default_rng(2)
    age = rng.normal(50, 10, 400).round()
    second = rng.random(len(age)) < 1 / (1 + np.exp(4.5 - 0.08 * age))
    table = pd.DataFrame((rng.random((len(age), 10)) < 0.05) ^ second[:, None]).astype(int).add_prefix("q")
    table.assign(age=age).to_csv("x.csv", index=False)
    fitted = fit("x.csv", "-k", "1:2", "--covariates", "age", "--effort", 0.001)
    terms = np.stack([np.ones_like(age), age], 1)
    chance = 1 / (1 + np.exp(-terms @ fitted["coefficient"][:, 1]))
    expected = np.sqrt(np.diag(np.linalg.inv(terms.T * chance * (1 - chance) @ terms)))
    found = bootstrap("--tolerance", "1e-4")
    assert found["coefficient_se"][:, 1] == approx(expected, rel=NEAR)
    assert (found["coefficient_se"][:, 0] == 0).all()
    assert (found["coefficient_lower"] < found["coefficient"])[:, 1].all()
    assert (found["coefficient_upper"] > found["coefficient"])[:, 1].all()

    words = ["--against-components", 1, "--effort", 0.001, "--tolerance", "1e-3"]
    test = bootstrap(*words, replicates=4)
    assert test["p_value"] == 0.2 and (0 < test["replicate_statistic"]).all()
    assert same_bits(test, bootstrap(*words, "--rank-groups", 2, replicates=4, ranks=2),
                     ["replicate_statistic", "coefficient_se"])


def test_null_draws_of_counts_keep_each_total():
    rng = np.random.default_rng(3)
    counts = np.array([rng.multinomial(total, [0.4, 0.3, 0.2, 0.1][::1 if n % 2 else -1])
                       for n, total in enumerate(rng.integers(5, 40, 80))])
    np.save("x.npy", counts)
    fit("x.npy", "-k", "1:2", "--family", "multinomial", "--effort", 0.001)
    test = bootstrap("--against-components", 1, "--effort", 0.001, source="x.npy", replicates=19)
    # A second component has 4 more parameters, so under the null the ratio is of that order.
    assert test["p_value"] == 0.05 and 1 < test["replicate_statistic"].mean() < 9


def test_the_test_keeps_a_true_model_and_rejects_a_false_one():
    pi = np.array([[[0.85, 0.15]] * 5, [[0.2, 0.8]] * 5])
    np.save("x.npy", draw(400, [0.5, 0.5], pi, seed=4)[0])
    fit("x.npy", "-k", "1:3", "--effort", 0.01)
    p = [bootstrap("-k", k, "--against-components", k - 1, "--effort", 0.001, source="x.npy",
                   replicates=39)["p_value"] for k in (2, 3)]
    assert p[0] == 1 / 40 and p[1] > 0.1
