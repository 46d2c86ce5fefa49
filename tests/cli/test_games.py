"""The rules of the games, and their choice on held-out rows."""
import numpy as np
import pandas as pd
import pytest
from pytest import approx

from support import QUICK, ROOT, codes, draw, fit, optimised_only, posterior, read, refused, run, same_bits

RULES = ("epsilon", "relative_entropy", "size_scaling", "spatial", "ordinal")
LEVELS = ["--level-scale", "level", "--levels"]
LIKERT = ["never", "rarely", "sometimes", "often", "always"]


def blurred(theta, weight):
    """The method page's formula for one component, by a dense solve."""
    n = len(theta)
    padded = np.pad(theta, 1)
    moving = weight * theta / (1 + (theta / (3 * (np.maximum(padded[2:], padded[:-2]) + 0.005))) ** 4)
    steps = np.diff(np.eye(n), axis=0)
    return theta - moving + np.linalg.solve(np.eye(n) + n / (100 - 90 * weight) * steps.T @ steps, moving)


def grey_images(rows, seed):
    """Half black, and otherwise about a level that varies slowly across 6 by 6 pixels."""
    rng = np.random.default_rng(seed)
    mean = np.array([14, 44])[rng.integers(0, 2, rows), None, None] + np.arange(6) / 2 + np.zeros((6, 1))
    return np.where(rng.random(mean.shape) < 0.5, 0, np.clip(rng.normal(mean, 5), 1, 63)).astype(np.uint8)


def score(found, x):
    return posterior(x.reshape(len(x), -1).astype(int), found["alpha"], found["pi"])[1].mean()


def given(found):
    return [word for rule in RULES for word in ("--" + rule.replace("_", "-"), found[rule])]


def test_the_ordinal_coupling_blurs_all_but_spikes():
    np.save("x.npy", grey_images(400, 0))
    found = fit("x.npy", "-k", 1, *LEVELS, 64, "--ordinal", 0.8)
    theta, pi = found["theta"][0], found["pi"][0]
    assert pi == approx(np.array([blurred(t, 0.8) for t in theta]), abs=1e-14)
    assert pi[:, 0] == approx(theta[:, 0], abs=0.005)
    assert (theta[:, 1:] == 0).any() and (pi > 0).all()
    assert found["ordinal"] == 0.8


def test_the_ordinal_coupling_follows_the_order_of_words():
    x = codes(150, 4, 5)
    pd.DataFrame(x, columns=list("abcd")).to_csv("numbers.csv", index=False)
    pd.DataFrame(np.array(LIKERT)[x], columns=list("abcd")).to_csv("words.csv", index=False)
    options = ["-k", 1, "--ordinal", 0.5]
    numbers = fit("numbers.csv", *options)
    ordered = fit("words.csv", *options, "--state-order", ",".join(LIKERT))
    assert same_bits(numbers, ordered) and "--ordinal" not in numbers["stderr"] + ordered["stderr"]
    assert not np.allclose(numbers["pi"], numbers["theta"])
    pd.DataFrame(np.array(["red", "green", "blue", "teal", "grey"])[x],
                 columns=list("abcd")).to_csv("colours.csv", index=False)
    unordered = fit("colours.csv", *options)
    assert "--ordinal leaves out 4 features" in unordered["stderr"] and "--state-order" in unordered["stderr"]
    assert np.array_equal(unordered["pi"], unordered["theta"])


@optimised_only
def test_all_rules_are_chosen_together_for_half_as_many_passes_again():
    np.save("x.npy", grey_images(200, 1))
    unseen = grey_images(2000, 2)
    options = ["-k", 2, *LEVELS, 64]
    found = fit("x.npy", *options, "--epsilon", "auto", "--spatial", "auto", "--ordinal", "auto")
    best = found["candidate_heldout"].argmax()
    assert all(found[rule] == found["candidate_" + rule][best] for rule in RULES)
    assert found["spatial"] > 0 and found["ordinal"] > 0
    fixed = fit("x.npy", *options, *given(found))
    assert same_bits(found, fixed) and found["passes"] <= 1.5 * fixed["passes"]
    assert score(found, unseen) > score(fit("x.npy", *options, *QUICK, "--epsilon", "auto"), unseen) + 1


def test_couplings_that_do_not_help_are_left_at_zero():
    pi = np.random.default_rng(0).dirichlet(np.full(8, 0.3), (2, 16))
    np.save("x.npy", draw(3000, [0.5, 0.5], pi)[0].reshape(-1, 4, 4))
    found = fit("x.npy", *QUICK, *LEVELS, 8, "--epsilon", 1e-4, "--spatial", "auto", "--ordinal", "auto")
    assert [found[rule] for rule in RULES] == [1e-4, 0, 0, 0, 0]


def sparse_rows():
    rng = np.random.default_rng(3)
    rate = np.minimum(rng.lognormal(-4, 1.2, 600) * rng.lognormal(0, 0.7, (3, 600)), 0.9)
    x = draw(2400, [0.6, 0.3, 0.1], np.stack([1 - rate, rate], 2))[0]
    np.save("x.npy", x[:400])
    return x[:400], x[400:]


def test_epsilon_auto_beats_every_pseudo_count_on_sparse_rows():
    x, unseen = sparse_rows()
    found = fit("x.npy", "-k", 3, *LEVELS, 2, "--epsilon", "auto", "--effort", 0.05)
    counts = np.einsum("nk,nds->kds", found["responsibility"], np.eye(2)[x])
    rivals = [score({**found, "pi": (counts + a) / (counts + a).sum(2, keepdims=True)}, unseen)
              for a in (0.1, 0.3, 0.5, 1, 2)]
    assert found["relative_entropy"] > 0 and score(found, unseen) > max(rivals)
    assert "predict badly" not in found["stderr"]


def test_many_zero_probabilities_are_warned_of():
    sparse_rows()
    warnings = [line for line in fit("x.npy", *QUICK, "-k", 4)["stderr"].splitlines() if "badly" in line]
    assert len(warnings) == 1 and "--epsilon auto" in warnings[0]
    np.save("x.npy", codes(300, 8, 3))
    assert "predict badly" not in fit("x.npy", *QUICK, "-k", 4)["stderr"]


def test_a_move_cost_gives_the_same_bits_on_every_machine(monkeypatch):
    np.save("x.npy", codes(100, 5, 12))
    options = [*QUICK, "--move-cost", 0.05, "--epsilon", 0.01, "--max-iterations", 6]
    first = fit("x.npy", *options)
    monkeypatch.setenv("OPENBLAS_CORETYPE", "Nehalem")
    monkeypatch.setenv("GLIBC_TUNABLES", "glibc.cpu.hwcaps=-FMA,-FMA4,-AVX2")
    other = fit("x.npy", *options, "--kernel", "portable", ranks=2)
    assert same_bits(first, other, ("alpha", "pi", "value", "ergodic_cost"))


def test_epsilon_auto_smooths_a_multinomial():
    rng = np.random.default_rng(5)
    topics = rng.dirichlet(np.full(400, 0.3), 2)
    x = np.array([rng.multinomial(20, topics[n % 2]) for n in range(100)])
    np.save("x.npy", x)
    found = fit("x.npy", *QUICK, "--family", "multinomial", "--epsilon", "auto")
    assert found["epsilon"] > 0 and found["pi"].sum(1) == approx(1) and found["pi"].min() > 1e-6


@pytest.mark.parametrize("words, saying", [
    (["--spatial", "auto"], "--spatial needs images"), (["--ordinal", 1.5], "from 0 to 1"),
    (["--family", "multinomial", "--ordinal", "auto"], "--ordinal does not apply"),
    (["--family", "multinomial", "--move-cost", 0.1], "--move-cost does not apply")])
def test_rules_that_cannot_apply_are_refused(words, saying):
    np.save("x.npy", codes())
    refused("fit", "-i", "x.npy", *QUICK, *words, "-o", "out.h5", saying=saying)


@pytest.mark.parametrize("rules", [
    ["--move-cost", 0.05, "--epsilon", 0.01, "--tolerance", 0, "--max-iterations", 40],
    ["--epsilon", "auto", "--spatial", "auto", "--ordinal", "auto"]])
def test_a_restart_changes_no_bit(rules):
    np.save("x.npy", grey_images(60, 6) // 8)
    options = [*QUICK, *LEVELS, 8, *rules]
    whole = fit("x.npy", *options, output="whole.h5")
    line = ["fit", "-i", "x.npy", *options, "-o", "out.h5", "--resume"]
    for ranks in (1, 2, 1):
        run(*line, "--max-passes", whole["passes"] * 2 // 7, ranks=ranks, code=75)
    run(*line)
    assert same_bits(read("out.h5"), whole, ("alpha", "pi", "value", "passes", *RULES))


def test_a_stored_file_with_the_new_rules_opens():
    """It is a fit to codes(40, 3, 4)."""
    path = ROOT / "tests" / "fixtures" / "v2" / "ordinal.h5"
    np.save("x.npy", codes(40, 3, 4))
    run("bootstrap", "--model", path, "-i", "x.npy", "--replicates", 2, "-o", "boot.h5")
    assert [read("boot.h5")[rule] for rule in RULES] == [0.01, 0.5, 1, 0, 0.6]
