"""The integrated criterion, and the data on which it is the default."""
import numpy as np
import pytest
from scipy import optimize, sparse, special
from scipy.io import mmwrite

from support import codes, fit, refused, same_bits

SWEEP = ["-k", "1:4", "--effort", 0.1]


def genotypes(people, variants, populations, drift, seed=0):
    """Balding and Nichols' model."""
    rng = np.random.default_rng(seed)
    common = rng.uniform(0.1, 0.9, variants)
    own = rng.beta(common * (1 / drift - 1), (1 - common) * (1 / drift - 1), (populations, variants))
    return rng.binomial(2, own[np.arange(people) % populations])


def integrated(distributions, assignment, weight, classes):
    """Each distribution is a matrix of counts, with a row for each person."""
    member = (assignment[:, None] == np.arange(classes)) * weight[:, None]
    tables = [(member.T @ x)[:, x.sum(0) > 0] for x in distributions]

    def loss(log_c):
        c, total = np.exp(log_c), 0
        for n in tables:
            prior = c * n.sum(0) / n.sum()
            total += (special.gammaln(prior + n) - special.gammaln(prior)).sum()
            total -= (special.gammaln(c + n.sum(1)) - special.gammaln(c)).sum()
        return -total

    limit = -sum(special.xlogy(n.sum(0), n.sum(0) / n.sum()).sum() for n in tables)
    size = member.sum(0)
    partition = special.gammaln([classes, *(1 + size)]).sum() - special.gammaln(classes + size.sum())
    return 2 * (min(optimize.minimize_scalar(loss, bounds=(-5, 15), method="bounded").fun, limit) - partition)


@pytest.mark.parametrize("kind, classes", [("frequency", 1), ("frequency", 3), ("sampling", 2), (None, 2)])
def test_the_value_for_answers_with_weights_missing_cells_and_a_covariate(kind, classes):
    rng = np.random.default_rng(1)
    x, w = codes(120, 8, 3, 3), rng.uniform(0.5, 3, 120)
    x[rng.random(x.shape) < 0.2] = x[5] = -1
    np.savetxt("x.csv", np.column_stack([x, w, rng.normal(size=120)]), "%.17g", ",",
               header="a,b,c,d,e,f,g,h,w,z", comments="")
    words = ["-k", classes, "--missing=-1", "--weights", "w", "--covariates", "z", "--effort", 0.01,
             *(["--weight-kind", kind] if kind else [])]
    found = fit("x.csv", *words)
    if not kind:
        assert np.isnan(found["candidate_integrated"][0])
        return
    answers = [column[:, None] == np.arange(3) for column in x.T]
    expected = integrated(answers, found["assignment"], w if kind == "frequency" else np.ones(120), classes)
    assert found["candidate_integrated"][0] == pytest.approx(expected, abs=1e-3)
    assert same_bits(found, fit("x.csv", *words, "--rank-groups", 1, ranks=3), ["candidate_integrated"])


@pytest.mark.parametrize("family", ["categorical", "multinomial"])
def test_the_value_for_sparse_rows(family):
    rng = np.random.default_rng(2)
    x = rng.poisson(rng.gamma(0.3, 0.1, (2, 400))[np.arange(80) % 2])
    x = x if family == "multinomial" else np.minimum(x, 1)
    mmwrite("x.mtx", sparse.coo_matrix(x))
    found = fit("x.mtx", "-k", 2, "--family", family, "--effort", 0.05, "--rank-groups", 1, ranks=2)
    parts = [x] if family == "multinomial" else [column[:, None] == np.arange(2) for column in x.T]
    orders = special.gammaln(x.sum(1) + 1).sum() - special.gammaln(x + 1).sum()
    expected = integrated(parts, found["assignment"], np.ones(80), 2) - 2 * orders * (family == "multinomial")
    assert found["candidate_integrated"][0] == pytest.approx(expected, abs=1e-3)


def test_populations_that_bic_misses_are_found():
    np.save("x.npy", genotypes(90, 600, 3, 0.06))
    found = fit("x.npy", *SWEEP)
    assert (found["criterion"], len(found["alpha"])) == ("integrated", 3)
    assert f"{found['candidate_integrated'][2]:.2f}" in found["stdout"]
    assert "chosen by integrated" in found["stdout"]
    assert len(fit("x.npy", *SWEEP, "--criterion", "bic")["alpha"]) == 1


def test_noise_has_one_class_even_with_sampling_weights():
    np.save("x.npy", genotypes(150, 1000, 1, 0.05))
    np.save("w.npy", np.random.default_rng(0).lognormal(0, 1.2, 150))
    for words in ([], ["--weights", "w.npy", "--weight-kind", "sampling"]):
        found = fit("x.npy", *SWEEP, *words)
        assert (found["criterion"], len(found["alpha"])) == ("integrated", 1)


@pytest.mark.parametrize("people, items, states", [(200, 100, 5), (4000, 250, 2)])
def test_surveys_and_tall_tables_keep_bic(people, items, states):
    np.save("x.npy", codes(people, items, states))
    words = ["-k", "1:2", "--search", "plain", "--max-iterations", 3, "--standard-errors", "none"]
    assert fit("x.npy", *words)["criterion"] == "bic"
    assert fit("x.npy", *words, "--criterion", "integrated")["criterion"] == "integrated"
    refused("fit", "-i", "x.npy", *words, "-o", "out.h5", "--resume", saying="--criterion was integrated")
