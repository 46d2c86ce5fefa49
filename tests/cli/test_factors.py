"""Factors, which are summed by level, against NumPy and against their indicators given as numbers."""
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import special

from support import fit, read, refused, run, same_bits

N = 1500
ITEMS = [f"q{d}" for d in range(9)]
COLUMNS = ["age", "arm", "site", "sex", "pay", "wave"]
WEIGHTS = ["--weights", "w", "--weight-kind", "sampling"]


def indicators(frame):
    return pd.concat([pd.get_dummies(frame[[name]], drop_first=True) for name in COLUMNS], axis=1) * 1.0


@pytest.fixture
def study():
    """The widest factor lies between the others, and one number depends on it."""
    rng = np.random.default_rng(3)
    site = rng.integers(0, 7, N)
    frame = pd.DataFrame({"age": rng.normal(40, 9, N).round(1), "arm": rng.choice(list("abc"), N),
                          "site": [f"s{i}" for i in site], "sex": rng.choice(list("fm"), N),
                          "pay": rng.normal(100 + 5 * site).round(2), "wave": rng.choice(list("wxyz"), N)})
    x = indicators(frame)
    logits = ((x - x.mean()) / x.std()).to_numpy() @ rng.normal(0, 0.15, (x.shape[1], 3))
    yes = np.repeat(0.15 + 0.7 * np.eye(3), 3, 1)[(logits + rng.gumbel(size=logits.shape)).argmax(1)]
    frame[ITEMS] = (rng.random(yes.shape) < yes) * 1
    frame = frame.assign(w=rng.uniform(0.5, 2, N).round(2), psu=np.arange(N) % 60)
    frame.join(x.drop(columns=["age", "pay"])).to_csv("x.csv", index=False)
    return frame


def fitted(*words, **how):
    return fit("x.csv", "--columns", "q0:q8", "--effort", 0.003, "--tolerance", 1e-10, *words, **how)


def test_the_scores_of_all_terms_vanish_at_the_fit(study):
    got = fitted("-k", 3, "--covariates", ",".join(COLUMNS), *WEIGHTS)
    terms, answers = np.column_stack([np.ones(N), indicators(study)]), study[ITEMS].to_numpy()
    prior, yes = special.softmax(terms @ got["coefficient"], 1), got["pi"][:, :, 1]
    joint = prior * np.exp(answers @ np.log(yes).T + (1 - answers) @ np.log1p(-yes).T)
    posterior, weight = joint / joint.sum(1, keepdims=True), study.w.to_numpy() / study.w.mean()
    assert got["responsibility"] == approx(posterior, abs=1e-9)
    assert got["log_likelihood"] == approx(weight @ np.log(joint.sum(1)), abs=1e-6)
    assert abs((terms.T * weight) @ (posterior - prior)).max() < 1e-3


@pytest.mark.parametrize("words", [["-k", "2:3"], ["-k", 3, *WEIGHTS, "--cluster", "psu"]])
def test_errors_are_those_of_the_indicators(study, words):
    got = fitted(*words, "--covariates", ",".join(COLUMNS))
    expected = fitted(*words, "--covariates", ",".join(indicators(study)))
    for name in ("coefficient", "coefficient_se", "alpha_se", "pi_se"):
        assert got[name] == approx(expected[name], rel=1e-4, abs=1e-6)
    assert np.log(got["candidate_vlmr_p"]) == approx(np.log(expected["candidate_vlmr_p"]), 1e-3, nan_ok=True)


def related(*words, **how):
    run("relate", "-m", "out.h5", "-i", "x.csv", *words, "-o", "related.h5", "--overwrite", **how)
    return read("related.h5")


@pytest.mark.parametrize("method", ["two-step", "ml"])
def test_a_stepwise_regression_is_that_on_the_indicators(study, method):
    fitted("-k", 3)
    got = related("--method", method, "--covariates", ",".join(COLUMNS), ranks=2)
    expected = related("--method", method, "--covariates", ",".join(indicators(study)))
    for name in ("coefficient", "coefficient_se"):
        assert got[name] == approx(expected[name], rel=1e-6)


@pytest.mark.parametrize("levels", [4, 20])
def test_a_level_of_an_outcome_has_the_mean_and_error_of_its_indicator(study, levels):
    level = study.psu % levels
    study.assign(y=[f"y{i:02}" for i in level], second=1.0 * (level == 1)).to_csv("x.csv", index=False)
    fitted("-k", 3)
    got, shared = related("--outcomes", "y,second"), related("--outcomes", "y,second", ranks=3)
    assert same_bits(got, shared, ["outcome_mean", "outcome_mean_se"])
    for name in ("outcome_mean", "outcome_mean_se"):
        assert got[name][1] == approx(got[name][levels], rel=1e-9)


@pytest.mark.parametrize("components", [2, 9])
def test_the_bits_depend_on_neither_the_ranks_nor_the_kernel_nor_the_order(study, components):
    words = ["-k", components, "--covariates", ",".join(COLUMNS), *WEIGHTS, "--search", "plain",
             "--starts", 1, "--max-iterations", 10, "--standard-errors", "none"]
    got = fitted(*words)
    study[::-1].to_csv("x.csv", index=False)
    other = fitted(*words, "--kernel", "portable", "--rank-groups", 1, ranks=3)
    assert same_bits(got, other, ["pi", "standard_slope", "coefficient"])
    assert (np.diff(got["history_log_likelihood"]) > 0).all()


@pytest.mark.parametrize("nested", [["north", "south", "east"], [0.3, 7.1, 2.9]])
def test_a_column_that_a_factor_decides_is_refused(study, nested):
    study.assign(area=[nested[int(site[1]) % 3] for site in study.site]).to_csv("x.csv", index=False)
    for columns in ("site,area", "area,site"):
        refused("fit", "-i", "x.csv", "--columns", "q0:q8", "-k", 2, "--covariates", columns, *WEIGHTS,
                "-o", "out.h5", saying="linear combination")
