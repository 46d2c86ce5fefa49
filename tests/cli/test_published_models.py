"""Profiles, mixed features, joined items and transitions on the field's usual data sets.

The expected values are in reference/models.json beside the data folder. They come from a separate
NumPy implementation, checked against mclust, scikit-learn, StepMix, poLCA, LMest and Mplus."""
import json

import numpy as np
import pytest
from pytest import approx

from support import fit, optimised_only, refused

pytestmark = optimised_only


@pytest.fixture
def reference(data_dir):
    path = data_dir.parent / "reference" / "models.json"
    if not path.exists():
        pytest.skip(f"needs {path}")
    return json.loads(path.read_text())


def options_of(entry, data_dir):
    items = entry.get("categorical", [])
    lists = {"columns": [name for item in items for name in item.split("+")] + entry.get("gaussian", []),
             "continuous": entry.get("gaussian"), "counts": entry.get("poisson"),
             "covariates": entry.get("covariates"), "join": [item for item in items if "+" in item]}
    words = [word for option, names in lists.items() if names for word in (f"--{option}", ",".join(names))]
    if "wave" in entry:
        words += ["--waves", f"{entry['id']},{entry['wave']}", "--transitions", entry["transitions"]]
    return [data_dir / "tables" / entry["file"], "-k", entry["K"], *words,
            "--variances", entry.get("variances", "equal")]


def pairs(expected, result, suffix=""):
    """Each name with the result's values and the expected ones."""
    for name, own in {"means": "mean", "variances": "variance", "rates": "rate", "shares": "alpha",
                      "coef": "coefficient", "initial": "alpha", "wave_shares": "wave_alpha",
                      "transition": "transition", "initial_coef": "coefficient",
                      "transition_coef": "transition_coefficient"}.items():
        if name in expected:
            values = np.moveaxis(result[own + suffix], 0, -1) if "coef" in name else result[own + suffix]
            yield name, values, np.broadcast_to(expected[name], values.shape)
    for item, probabilities in expected.get("probs", {}).items():
        d = list(result["feature_name"]).index(item)
        values = result["pi" + suffix][:, d, :result["n_states"][d]]
        yield "probs", values[:, 1] if np.ndim(probabilities) == 1 else values, np.array(probabilities)


@pytest.mark.parametrize("section, name", [
    *(("profile", name) for name in ("iris_equal", "iris_varying", "diabetes_equal", "diabetes_varying",
                                     "iris_mplus")),
    *(("mixed", name) for name in ("heart", "heart_age", "heart_no_count")), ("dependence", "gss82_joined"),
    *(("markov", name) for name in ("nlsy97_same", "nlsy97_gaps_same", "nlsy97_wave", "nlsy97_gaps_wave",
                                    "marijuana_same", "nlsy97_male", "nlsy97_smokes"))])
def test_the_default_search_meets_the_reference(reference, data_dir, section, name):
    entry = reference[section][name]
    result = fit(*options_of(entry, data_dir))
    assert result["log_likelihood"] == approx(entry["loglik"], abs=1e-4)
    assert result["bic"] == approx(entry["bic"], abs=2e-4) and result["n_parameters"] == entry["n_parameters"]
    assert result["n_boundary"] == entry.get("n_boundary", 0)
    for kind, found, expected in pairs(entry["estimates"], result):
        tolerance = 1e-3 * np.sqrt(result["variance"]) if kind == "means" else 2e-3 if "coef" in kind else \
            1e-3 * expected if kind in ("variances", "rates") else 2e-4
        assert (abs(found - expected) <= tolerance).all(), kind
    for kind, found, expected in pairs(entry["se"], result, "_se"):
        assert found == approx(expected, rel=2e-3), kind
    if "g2" in entry:
        assert (result["g2"], result["df"]) == approx((entry["g2"], entry["df"]), rel=2e-3)
    if "sandwich_se" in entry:
        robust = fit(*options_of(entry, data_dir), "--standard-errors", "sandwich")
        for kind, found, expected in pairs(entry["sandwich_se"], robust, "_se"):
            assert found == approx(expected, rel=2e-3), kind


def test_a_column_with_many_zeros_gives_no_spike(reference, data_dir):
    refused("fit", "-i", *options_of(reference["profile"]["heart_collapse"], data_dir), "-o", "out.h5",
            saying=["'oldpeak'", "collapsed"])
