"""Published results on real data."""
import numpy as np
import pytest
from pytest import approx

from polca import COLUMNS, FITS, VALUES_SHARE_ERROR
from support import ROOT, fit, optimised_only, read, run

pytestmark = optimised_only


def fit_table(data_dir, name, *words, **how):
    return fit(data_dir / "tables" / f"{name}.csv", *COLUMNS.get(name, []), *words, **how)


@pytest.mark.parametrize("best", FITS, ids=lambda best: f"{best.table}-{best.k}")
def test_plain_starts_and_the_default_search_both_meet_polca(best, data_dir):
    found = fit_table(data_dir, best.table, "-k", best.k, "--search", "plain", "--starts", 60,
                      "--tolerance", 1e-9, "--max-iterations", 50000)
    assert found["n_parameters"] == best.parameters and found["chi2"] == approx(best.chi2, rel=1e-3)
    # poLCA counts the rows with no answer in N.
    found["bic"] += best.parameters * np.log(len(found["assignment"]) / found["total_weight"])
    for name in ("log_likelihood", "bic", "g2"):
        assert found[name] == approx(getattr(best, name), abs=1e-3), name
    for seed in range(1, 6):
        found = fit_table(data_dir, best.table, "-k", best.k, "--seed", seed)
        assert found["log_likelihood"] == approx(best.log_likelihood, abs=1e-3)


def test_acceleration_needs_under_a_quarter_of_the_passes(data_dir):
    passes = [sum(fit_table(data_dir, name, "-k", k, "--search", "plain", "--starts", 20,
                            "--accelerate", switch)["passes"]
                  for name, k in (("carcinoma", 4), ("gss82", 4), ("cheating", 2)))
              for switch in ("on", "off")]
    assert 4 * passes[0] <= passes[1]


@pytest.mark.parametrize("name", ["carcinoma", "gss82"])
def test_bic_picks_three_classes(name, data_dir):
    assert len(fit_table(data_dir, name, "-k", "1:5")["alpha"]) == 3


def test_the_bootstrap_finds_two_classes_in_values(data_dir):
    for k in (1, 2, 3):
        fit_table(data_dir, "values", "-k", k, output=f"k{k}.h5")
    for k in (2, 3):
        run("bootstrap", "--model", f"k{k}.h5", "--against", f"k{k - 1}.h5", "--replicates", 200,
            "-i", data_dir / "tables" / "values.csv", "-o", f"b{k}.h5")
    run("bootstrap", "--model", "k2.h5", "--replicates", 4000,
        "-i", data_dir / "tables" / "values.csv", "-o", "b.h5")
    assert read("b.h5")["alpha_se"] == approx(VALUES_SHARE_ERROR, rel=0.15)
    assert read("b2.h5")["p_value"] < 0.01 and read("b3.h5")["p_value"] > 0.05


def diagonal(found):
    return found["H"][np.arange(len(found["H"])), found["matched_component"]]


@pytest.mark.parametrize("config, expected", [
    ("mnist-1-3", [0.99, 0.89]), ("mnist-3-5", [0.61, 0.65]),
    ("mnist-even", [0.86, 0.72, 0.94, 0.91, 0.92])])
def test_the_papers_digits(config, expected, data_dir):
    found = fit(data_dir / "mnist" / "train-images-idx3-ubyte.gz", ROOT / "configs" / f"{config}.ini",
                "--labels", data_dir / "mnist" / "train-labels-idx1-ubyte.gz", "--starts", 2)
    assert diagonal(found) == approx(expected, abs=0.02)


def test_the_papers_t_shirts_and_trousers(fashion):
    found = fit(fashion / "train-images-idx3-ubyte.gz", ROOT / "configs" / "fashion-tshirt-trouser.ini",
                "--labels", fashion / "train-labels-idx1-ubyte.gz", "--starts", 2)
    assert diagonal(found) == approx([0.82, 0.98], abs=0.02)


def test_the_default_search_nears_the_best_known_optimum_of_mnist(data_dir):
    found = fit(data_dir / "mnist" / "train-images-idx3-ubyte.gz", "-k", 10, "--levels", 2)
    assert found["log_likelihood"] / 60000 >= -164.85 and found["passes"] <= 1200
