"""Wide, sparse rows and the multinomial family, through the program."""
import re

import numpy as np
import pandas as pd
import pytest
from scipy import io, sparse, stats
from scipy.special import xlogy

from support import fit, posterior, read, refused, run, same_bits, write_hdf5

MULTINOMIAL = ["--family", "multinomial"]
PLAIN = ["--search", "plain"]


def documents(rows=240, words=300, topics=3, seed=0):
    """Counts of very unequal totals, in which topic k favours the words 5k to 5k + 4."""
    rng = np.random.default_rng(seed)
    rates = np.ones((topics, words))
    for k in range(topics):
        rates[k, 5 * k:5 * k + 5] = 15
    topic = rng.integers(topics, size=rows)
    totals = rng.choice([25, 150], rows) + rng.integers(-15, 15, rows)
    return np.array([rng.multinomial(n, rates[k] / rates[k].sum()) for n, k in zip(totals, topic)]), topic


@pytest.fixture
def counts():
    x, topic = documents()
    io.mmwrite("counts.mtx", sparse.coo_matrix(x))
    np.savetxt("topic.txt", topic, "%d")
    return x


def multinomial_posterior(x, alpha, pi):
    pi = np.maximum(pi, 1e-10)
    scores = np.log(alpha) + x @ np.log(pi).T
    # SciPy gives the coefficient, as the probability under equal shares over that of one order.
    even = np.full(x.shape[1], 1 / x.shape[1])
    coefficient = stats.multinomial.logpmf(x, x.sum(1), even) - x @ np.log(even)
    each = np.logaddexp.reduce(scores, axis=1)
    return np.exp(scores - each[:, None]), each + coefficient


def test_a_multinomial_fit_is_a_fixed_point_with_the_right_likelihood_and_criteria(counts):
    r = fit("counts.mtx", *MULTINOMIAL, "-k", 3, "--labels", "topic.txt", "--effort", 0.3)
    gamma, each = multinomial_posterior(counts, r["alpha"], r["pi"])
    assert r["family"] == "multinomial" and r["pi"].shape == (3, 300)
    assert np.allclose(r["sample_log_likelihood"], each, rtol=1e-10)
    assert np.allclose(r["responsibility"], gamma, atol=1e-9)
    assert np.allclose(r["pi"], gamma.T @ counts / (gamma.T @ counts.sum(1))[:, None], atol=1e-5)
    assert r["n_parameters"] == 2 + 3 * 299
    assert r["bic"] == pytest.approx(-2 * each.sum() + r["n_parameters"] * np.log(240))
    assert r["accuracy"] > 0.9 and "row totals" not in r["warnings"]
    first = counts[np.loadtxt("topic.txt") == 0].sum(0)
    assert np.allclose(r["label_mu"][0], first / first.sum())


def test_epsilon_smooths_each_component_by_one_game_over_the_features(counts):
    r = fit("counts.mtx", *MULTINOMIAL, *PLAIN, "-k", 3, "--epsilon", 1e-4, "--max-iterations", 5)
    assert r["theta"].min() < r["pi"].min()
    assert np.allclose(r["pi"].sum(1), 1)
    assert np.ptp(r["pi"] + 1e-4 * np.log(r["pi"]) - r["theta"], axis=1).max() < 1e-10


def test_a_table_of_counts_and_three_ranks_give_the_bits_of_the_sparse_file(counts):
    pd.DataFrame(counts).add_prefix("w").to_csv("counts.csv", index=False)
    words = [*MULTINOMIAL, "-k", "2:3", "--effort", 0.05]
    names = ("alpha", "pi", "responsibility", "candidate_pi")
    assert same_bits(fit("counts.mtx", *words), fit("counts.csv", *words, ranks=3), names)


def test_a_multinomial_model_predicts_draws_and_is_bootstrapped(counts):
    r = fit("counts.mtx", *MULTINOMIAL, "-k", "2:3", "--criterion", "aic", "--effort", 0.2)
    new = documents(20, seed=1)[0]
    io.mmwrite("new.mtx", sparse.coo_matrix(new))
    run("predict", "-m", "out.h5", "-i", "new.mtx", "-o", "new.h5")
    assert np.allclose(read("new.h5")["sample_log_likelihood"],
                       multinomial_posterior(new, r["alpha"], r["pi"])[1], rtol=1e-10)

    run("sample", "-m", "out.h5", "--rows", 300, "-o", "drawn.csv")
    drawn = pd.read_csv("drawn.csv")
    component = drawn.pop("component")
    assert (drawn.sum(axis=1) == round(counts.sum(1).mean())).all()
    shares = drawn.groupby(component).sum().to_numpy(float)
    assert np.abs(shares / shares.sum(1, keepdims=True) - r["pi"]).max() < 0.015

    run("bootstrap", "-m", "out.h5", "-k", 3, "--against-components", 2, "-i", "counts.mtx",
        "--replicates", 4, "-o", "boot.h5")
    boot = read("boot.h5")
    assert boot["pi_se"].shape == (3, 300) and 0 < boot["pi_se"].max() < 0.05


@pytest.mark.parametrize("epsilon", [0, 1e-4])
def test_a_multinomial_fit_resumes_to_the_same_bits(counts, epsilon):
    words = [*MULTINOMIAL, "-k", 3, "--effort", 0.05, "--epsilon", epsilon]
    whole = fit("counts.mtx", *words, output="whole.h5")
    line = ["fit", "-i", "counts.mtx", *words, "-o", "out.h5", "--resume"]
    for _ in range(2):
        run(*line, "--max-passes", whole["passes"] // 3, code=75)
    run(*line)
    assert same_bits(read("out.h5"), whole, ("alpha", "pi", "theta", "log_likelihood", "passes"))


def test_a_start_of_the_other_family_is_refused(counts):
    fit("counts.mtx", *MULTINOMIAL, *PLAIN, "-k", 2, "--max-iterations", 1)
    refused("fit", "-i", "counts.mtx", "--binarize", "--init", "out.h5", "-o", "again.h5",
            saying="holds a multinomial model")


def test_components_that_sort_rows_by_their_totals_are_warned_of(counts):
    r = fit("counts.mtx", "--binarize", "-k", 2, "--effort", 0.1)
    total = np.log1p((counts > 0).sum(1))
    within = sum(total[r["assignment"] == k].var() * (r["assignment"] == k).mean() for k in range(2))
    assert f"explain {100 * (1 - within / total.var()):.0f}%" in r["warnings"]
    assert "--family multinomial" in r["warnings"]


def test_sparse_states_have_the_textbook_posterior_and_name_their_distinctive_features():
    rng = np.random.default_rng(2)
    rates = np.full((2, 1500), 0.02)
    rates[0, 100:106] = rates[1, 700:706] = 0.9
    x = (rng.random((200, 1500)) < rates[np.arange(200) // 120]).astype(np.uint8)
    x[0] = np.arange(1500) % 2
    x[1] = 1 - x[0]
    write_hdf5("x.h5", data=x, alpha=[0.6, 0.4], pi=np.stack([1 - rates, rates], 2))
    r = fit("x.h5", "--dataset", "data", "--init", "x.h5", *PLAIN)
    gamma, each = posterior(x.astype(int), r["alpha"], r["pi"])
    assert np.allclose(r["responsibility"], gamma, atol=1e-7)
    assert np.allclose(r["sample_log_likelihood"], each, rtol=1e-8)
    assert "row totals" not in r["warnings"]
    named = re.findall(r"V(\d+)(=0)? +(\S+) x", r["stdout"].split("Most distinctive")[1])
    score = xlogy(r["pi"], r["pi"] / np.tensordot(r["alpha"], r["pi"], 1))
    order = np.argsort(-score.max(2), kind="stable")
    best = [(k, d, score[k, d].argmax()) for k in range(2) for d in order[k, :6]]
    assert named == [(str(d + 1), "" if i else "=0", f"{r['pi'][k, d, i]:.3f}") for k, d, i in best]
    assert {d for _, d, _ in best} <= {*range(100, 106), *range(700, 706)}
