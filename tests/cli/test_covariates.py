"""Latent class regression, against the likelihood written out in NumPy."""
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, special

from support import fit, read, refused, run, same_bits, write_hdf5

ITEMS = [f"q{d}" for d in range(6)]
FITTED = ("alpha", "pi", "coefficient", "responsibility")
OPTIONS = ["-k", 3, "--covariates", "age,site", "--effort", 0.1, "--tolerance", 1e-9]


@pytest.fixture
def study():
    rng = np.random.default_rng(4)
    frame = pd.DataFrame({"age": rng.normal(40, 12, 900).round(1), "site": rng.choice(["b", "a", "c"], 900)})
    logits = design(frame) @ [[0, -2, 1], [0, 0.05, -0.04], [0, 0.5, 0], [0, -1, 1]]
    component = (logits + rng.gumbel(size=logits.shape)).argmax(1)
    yes = np.array([[.9] * 6, [.1] * 6, [.9] * 3 + [.1] * 3])[component]
    frame[ITEMS] = np.where(rng.random(yes.shape) < 0.03, np.nan, rng.random(yes.shape) < yes)
    frame["w"] = rng.uniform(0.5, 2, 900).round(2)
    frame.drop(columns="w").to_csv("study.csv", index=False)
    return frame


def design(frame):
    return np.column_stack([np.ones(len(frame)), frame.age, frame.site == "b", frame.site == "c"])


def joint(frame, coefficient, yes):
    """The logarithm of class weight times the probability of the answers."""
    x = frame[ITEMS].to_numpy()
    answers = (x == 1) @ np.log(yes).T + (x == 0) @ np.log1p(-yes).T
    return special.log_softmax(design(frame) @ coefficient, 1) + answers


def test_the_fit_is_the_maximum_of_the_weighted_likelihood(study):
    study.to_csv("weighted.csv", index=False)
    result = fit("weighted.csv", *OPTIONS, "--weights", "w", "--weight-kind", "frequency")
    assert list(result["term_name"]) == ["intercept", "age", "site=b", "site=c"]
    assert result["n_parameters"] == 18 + 8

    def loss(v):
        coefficient = np.column_stack([np.zeros(4), v[:8].reshape(4, 2)])
        yes = special.expit(v[8:].reshape(3, 6))
        return -study.w @ special.logsumexp(joint(study, coefficient, yes), 1)

    found = np.r_[result["coefficient"][:, 1:].ravel(), special.logit(result["pi"][:, :, 1]).ravel()]
    assert -loss(found) == approx(result["log_likelihood"], abs=1e-7)
    assert loss(found) - optimize.minimize(loss, found).fun < 1e-7
    weights = special.softmax(design(study) @ result["coefficient"], 1)
    assert result["alpha"] == approx(np.average(weights, 0, study.w), abs=1e-7)


def iterate(items, x, yes, alpha, count):
    """EM with a damped Newton step on whitened terms. Returns each log-likelihood."""
    x = x - x.mean(0)
    terms = np.column_stack([np.ones(len(x)), np.linalg.solve(np.linalg.cholesky(x.T @ x / len(x)), x.T).T])
    slopes, history = np.zeros((len(alpha), terms.shape[1])), []
    slopes[:, 0] = np.log(alpha)
    for _ in range(count):
        prior = special.log_softmax(terms @ slopes.T, 1)
        scores = prior + items @ np.log(yes.clip(1e-10)).T + (1 - items) @ np.log((1 - yes).clip(1e-10)).T
        history.append(special.logsumexp(scores, 1).sum())
        gamma, weights = special.softmax(scores, 1), np.exp(prior)
        yes = gamma.T @ items / gamma.sum(0)[:, None]
        for k, ratio in enumerate(gamma.sum(0) / weights.sum(0)):
            hessian = ratio * (terms.T * weights[:, k]) @ terms
            step = np.linalg.solve(hessian, gamma[:, k] @ terms - hessian[0])
            slopes[k] += step * 2 / (2 + abs(step) @ abs(terms).max(0))
            slopes[k, 0] += np.log(ratio)
    return history


@pytest.mark.parametrize("k, n_covariates, n_items, n_absent", [
    (2, 1, 9, 0), (4, 2, 9, 0), (5, 5, 20, 0), (8, 3, 12, 0), (11, 7, 20, 0),
    (3, 4, 58, 54),  # The odds against the largest class would leave the range of a double.
    (7, 4, 70, 0)])  # The rows are too long for products.
def test_iterations_follow_numpy_with_the_same_bits_on_every_kernel(k, n_covariates, n_items, n_absent):
    rng = np.random.default_rng(k)
    x = rng.normal(size=(1003, n_covariates)).round(3)
    alpha = np.where(np.arange(k) == k // 2, 3, 1) / (k + 2)
    yes = rng.uniform(0.2, 0.8, (k, n_items))
    yes[k // 2, :n_absent] = 0
    logits = np.log(alpha) + x @ rng.normal(0, 0.3, (n_covariates, k))
    items = (rng.random((1003, n_items)) < yes[(logits + rng.gumbel(size=logits.shape)).argmax(1)]) * 1
    names = [f"x{j}" for j in range(n_covariates)]
    frame = pd.DataFrame(items).add_prefix("q").join(pd.DataFrame(x, columns=names))
    frame.to_csv("drawn.csv", index=False)
    write_hdf5("start.h5", alpha=alpha, pi=np.stack([1 - yes, yes], 2))
    options = ["--covariates", ",".join(names), "--init", "start.h5", "--search", "plain", "--tolerance", 0,
               "--max-iterations", 5, "--standard-errors", "none"]
    result = fit("drawn.csv", *options)
    assert result["history_log_likelihood"] == approx(iterate(items, x, yes, alpha, 5), abs=1e-6)
    assert same_bits(fit("drawn.csv", *options, "--kernel", "portable", ranks=2), result, FITTED)


def test_a_fit_converges_where_the_largest_class_skips_items():
    """Only those who say yes twice are asked the rest, so that class has no counts there."""
    rng = np.random.default_rng(0)
    component = rng.choice(4, 3000, p=[0.55, 0.15, 0.15, 0.15])
    asked = np.where(component, 1, np.nan)[:, None]
    yes = np.array([[0.0] * 6, [.85] * 6, [.15] * 6, [.85] * 3 + [.15] * 3])
    frame = pd.DataFrame((rng.random((3000, 6)) < yes[component]) * asked, columns=ITEMS)
    frame = frame.assign(ever=component > 0, lately=component > 0, age=rng.normal(size=3000).round(2))
    frame.to_csv("skips.csv", index=False)
    start = np.hstack([yes.clip(0.3, 0.7), [[0.1] * 2] + [[0.9] * 2] * 3])
    write_hdf5("start.h5", alpha=[0.55, 0.15, 0.15, 0.15], pi=np.stack([1 - start, start], 2))
    result = fit("skips.csv", "--covariates", "age", "--init", "start.h5", "--search", "plain",
                 "--tolerance", 1e-7, "--max-iterations", 2000, "--standard-errors", "none")
    assert result["history_residual"][-10:].max() < 1e-5


def test_no_plain_iteration_lowers_the_likelihood():
    """A rare class fills half of a rare site, where a full Newton step would give it all."""
    rare = np.r_[np.ones(12), np.zeros(988)]
    frame = pd.DataFrame({item: rare for item in ITEMS})
    frame["site"] = ["far"] * 10 + ["near"] * 980 + ["far"] * 10
    frame.to_csv("rare.csv", index=False)
    write_hdf5("start.h5", alpha=[0.99, 0.01], pi=[[[0.9, 0.1]] * 6, [[0.1, 0.9]] * 6])
    result = fit("rare.csv", "--covariates", "site", "--init", "start.h5", "--search", "plain")
    assert np.diff(result["history_log_likelihood"]).min() > -1e-8
    assert result["coefficient"][:, 1] == approx([0, np.log(2 / 978)], abs=1e-3)


def test_ranks_kernels_row_order_and_a_restart_change_no_bit(study):
    expected = fit("study.csv", *OPTIONS)
    sharded = fit("study.csv", *OPTIONS, "--kernel", "portable", "--rank-groups", 1, ranks=3)
    assert same_bits(sharded, expected, FITTED)
    study.drop(columns="w")[::-1].to_csv("reversed.csv", index=False)
    assert same_bits(fit("reversed.csv", *OPTIONS), expected, FITTED[:3])
    run("fit", "-i", "study.csv", *OPTIONS, "-o", "resumed.h5", "--max-time", "0.001s", code=75)
    run("fit", "-i", "study.csv", *OPTIONS, "-o", "resumed.h5", "--resume", ranks=2)
    assert same_bits(read("resumed.h5"), expected, FITTED)


@pytest.mark.parametrize("scale, shift", [(10_000, 0), (1, 2000)])
def test_the_units_of_a_covariate_change_only_its_coefficients(study, scale, shift):
    before = fit("study.csv", *OPTIONS)
    study.assign(age=study.age * scale + shift).drop(columns="w").to_csv("study.csv", index=False)
    after = fit("study.csv", *OPTIONS)
    expected = before["coefficient"] / [[1], [scale], [1], [1]]
    expected[0] -= shift * expected[1]
    assert after["coefficient"] == approx(expected, rel=1e-5)
    assert after["coefficient_se"][1] == approx(before["coefficient_se"][1] / scale, rel=1e-5)
    assert after["pi"] == approx(before["pi"], abs=1e-7)
    assert after["log_likelihood"] == approx(before["log_likelihood"], abs=1e-7)


def test_predict_uses_the_covariates_of_any_candidate(study):
    result = fit("study.csv", "-k", "2:3", *OPTIONS[2:])
    new = study[study.site != "a"][:50]
    new.to_csv("new.csv", index=False)
    for row, k in enumerate((2, 3)):
        run("predict", "--model", "out.h5", "-k", k, "-i", "new.csv", "-o", f"{k}.h5")
        coefficient, pi = result["candidate_coefficient"][row], result["candidate_pi"][row]
        scores = joint(new, coefficient[:, :k], pi[:k, :, 1])
        assert read(f"{k}.h5")["responsibility"] == approx(special.softmax(scores, 1), abs=1e-9)
    new.assign(site="d").to_csv("new.csv", index=False)
    refused("predict", "--model", "out.h5", "-i", "new.csv", "-o", "p.h5", saying=["site", "'d'"])


@pytest.mark.parametrize("extra, cause", [("7", "same value"), ("2 * age + 1", "linear combination")])
def test_a_useless_covariate_is_named(study, extra, cause):
    study.eval(f"w = {extra}").to_csv("study.csv", index=False)
    refused("fit", "-i", "study.csv", "-k", 2, "--covariates", "age,w", "-o", "out.h5",
            saying=["'w'", cause], ranks=2)
