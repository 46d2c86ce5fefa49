"""Outcomes adjusted for covariates, and the BCH weights behind them."""
import numpy as np
import pandas as pd
import pytest
from pytest import approx

from support import draw, fit, read, refused, run, same_bits

DESIGN = ["--weights", "w", "--weight-kind", "sampling"]


@pytest.fixture
def people():
    yes = np.array([[.85] * 6, [.2, .2, .2, .8, .8, .8], [.15] * 6])
    x, known = draw(900, [.5, .3, .2], np.stack([1 - yes, yes], 2), seed=4)
    rng = np.random.default_rng(4)
    frame = pd.DataFrame(x, columns=list("abcdef")).assign(
        age=rng.normal(40 + 6 * known, 9), site=rng.choice(["x", "y", "z"], 900), w=rng.uniform(.5, 2, 900))
    frame["y"] = rng.normal(known + frame.age / 10 + (frame.site == "y"))
    frame["vote"] = np.where(rng.random(900) < .3 + .15 * known, "for", "against")
    frame.loc[:19, "y"] = frame.loc[10:29, "age"] = frame.loc[40, list("abcdef")] = np.nan
    frame.to_csv("people.csv", index=False)
    fit("people.csv", "--columns", "a:f", *DESIGN, "--effort", 0.005, "-k", 3, output="model.h5")
    return frame


def relate(*words, **how):
    run("relate", "-m", "model.h5", "-i", "people.csv", *words, "-o", "r.h5", "--overwrite", **how)
    return read("r.h5")


def regress(people, y):
    """Least squares on a record for each person and class, with a sandwich by person."""
    weights = pd.read_csv("bch.csv").iloc[:, 1:].to_numpy()
    used = (y.notna() & people.age.notna()).to_numpy() & ~np.isnan(weights[:, 0])
    rows, weights = people[used], weights[used] * people.w.to_numpy()[used, None]
    x = np.c_[rows.age, rows.site == "y", rows.site == "z"]
    x = np.c_[np.tile(np.eye(3), (len(x), 1)), np.repeat(x - np.average(x, 0, rows.w), 3, 0)]
    w, y = weights.ravel(), np.repeat(y[used].to_numpy(float), 3)
    bread = np.linalg.inv(x.T * w @ x)
    estimate = bread @ (x.T * w @ y)
    scores = (x * (w * (y - x @ estimate))[:, None]).reshape(-1, 3, 6).sum(1)
    return estimate, bread @ scores.T @ scores @ bread


def test_adjusted_means_are_a_regression_on_the_bch_weights(people):
    found = relate("--outcomes", "y,vote", "--covariates", "age,site", "--bch-weights", "bch.csv",
                   "--standard-errors", "sandwich")
    weights = pd.read_csv("bch.csv")
    assert weights.iloc[40, 1:].isna().all()
    assert weights.drop(40).iloc[:, 1:].sum(axis=1).to_numpy() == approx(1)
    for row, y in ((0, people.y), (2, people.vote == "for")):
        estimate, covariance = regress(people, y)
        assert np.r_[found["outcome_mean"][row], found["outcome_slope"][row]] == approx(estimate)
        assert found["outcome_slope_se"][row] == approx(np.sqrt(np.diag(covariance))[3:], rel=1e-3)
        own = slice(3 * row, 3 * row + 3)
        assert found["covariance"][own, own] == approx(covariance[:3, :3], rel=1e-3)
    assert np.isnan(found["covariance"][0, 3]) and found["rows_used"].tolist() == [869, 879]


def test_default_errors_allow_for_the_model_and_the_mean_covariates(people):
    """A covariate that explains nothing leaves the errors of the plain BCH means."""
    plain = relate("--outcomes", "vote")
    adjusted = relate("--outcomes", "vote", "--covariates", "site")
    assert adjusted["outcome_mean_se"] == approx(plain["outcome_mean_se"], rel=0.01)
    # An outcome that is the covariate has the same adjusted mean in each class: that of all rows.
    people.assign(copy=people.age + 1e-4 * people.y.fillna(0)).to_csv("people.csv", index=False)
    found = relate("--outcomes", "copy", "--covariates", "age")
    rows = people.drop(40).dropna(subset=["age"])
    gaps = rows.w * (rows.age - np.average(rows.age, weights=rows.w))
    assert found["outcome_mean_se"] == approx(np.sqrt((gaps ** 2).sum()) / rows.w.sum(), rel=2e-3)
    assert same_bits(found, relate("--outcomes", "copy", "--covariates", "age", ranks=3),
                     ["outcome_mean", "covariance"])


def test_weights_can_be_had_alone_and_only_bch_adjusts(people):
    run("relate", "-m", "model.h5", "-i", "people.csv", "--bch-weights", "bch.csv", ranks=2)
    model = read("model.h5")
    weights = pd.read_csv("bch.csv").drop(40).iloc[:, 1:]
    assert np.average(weights, 0, people.w.drop(40)) == approx(model["alpha"], abs=1e-5)
    start = ["relate", "-m", "model.h5", "-i", "people.csv", "-o", "no.h5"]
    refused(*start, "--outcomes", "y", "--covariates", "age", "--method", "ml", saying="only bch")
    refused(*start, "--outcomes", "y", "--bch-weights", "people.csv", saying="never replaced")
