"""mfgmix relate, against the estimators as their papers define them."""
import os

import numpy as np
import pytest
from pytest import approx
from scipy import optimize

from studies import ITEMS, Model, errors, jacobian, products, softmax, study, terms_of, wald
from support import fit, read, refused, run, same_bits, write_hdf5


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    """A study with sampling weights, clusters and gaps in its side columns, and its model."""
    folder, frame = tmp_path_factory.mktemp("study"), study(500)
    frame.loc[::17, "age"] = frame.loc[::13, "income"] = frame.loc[::11, "vote"] = np.nan
    frame.to_csv(folder / "study.csv", index=False)
    got = fit(folder / "study.csv", "--columns", ",".join(ITEMS), "-k", 3, "--effort", 0.02, "--tolerance",
              1e-9,
              "--weights", "w", "--weight-kind", "sampling", "--cluster", "site", output=folder / "model.h5")
    return frame, Model.plain(frame, got["alpha"], got["pi"]), ["-m", folder / "model.h5", "-i",
                                                                folder / "study.csv"]


def relate(*words, **how):
    done = run("relate", *words, "-o", "related.h5", "--overwrite", **how)
    return {**read("related.h5"), "stdout": done.stdout}


def assignments(frame, model, assignment):
    """Each row's assignment, and the matrix of classification errors."""
    p = model.joint(model.at) / model.joint(model.at).sum(1, keepdims=True)
    assigned = p if assignment == "proportional" else np.eye(3)[p.argmax(1)]
    table = p.T * frame.w.to_numpy() @ assigned
    return assigned, table / table.sum(1, keepdims=True)


def last_step(frame, name):
    """The rows that it uses, a start, the reported estimates, and its factor for each row and class."""
    used = frame[name].notna().to_numpy()
    if name == "age":
        terms, back = np.nan_to_num(terms_of(frame)) / [1, 40, 1, 1], np.array([[1], [40], [1], [1]])
        return (used, np.zeros(8), lambda at: at.reshape(4, 2) / back,
                lambda at: softmax(terms @ at.reshape(4, 2)))
    if name == "vote":
        level = frame.vote.map({"a": 0, "b": 1, "c": 2}).fillna(0).to_numpy(int)
        return (used, np.zeros(6), lambda at: softmax(at.reshape(3, 2)).T,
                lambda at: softmax(at.reshape(3, 2)).T[level])
    y = frame.income.fillna(20).to_numpy()[:, None]
    return (used, np.array([23, 23, 23, 1.5, 1.5, 1.5]), lambda at: at[None, :3],
            lambda at: np.exp(-((y - at[:3]) / np.exp(at[3:])) ** 2 / 2 - at[3:]) / np.sqrt(2 * np.pi))


def attenuation(frame, model):
    """The two-step coefficients less those of one step."""
    used, start, reported, factor = last_step(frame, "age")
    w, n = used * frame.w.to_numpy(), len(start)

    def each(at):
        first = np.concatenate([model.at[:2], at[n:]])
        return np.log((factor(at[:n]) * model.joint(first) / model.class_weights(first)).sum(1))

    def climb(each, at):
        return optimize.minimize(lambda at: -w @ each(at), at, jac=lambda at: -w @ jacobian(each, at)).x

    two_step = climb(lambda at: each(np.concatenate([at, model.at[2:]])), start)
    return reported(two_step - climb(each, np.concatenate([two_step, model.at[2:]]))[:n])


@pytest.mark.parametrize("method, assignment", [
    ("two-step", "modal"), ("ml", "modal"), ("ml", "proportional"), ("bch", "modal"), ("bch",
                                                                                       "proportional")])
def test_estimates_errors_and_tests(fitted, method, assignment):
    frame, model, files = fitted
    assigned, error = assignments(frame, model, assignment)
    how = [*files, "--method", method, "--assignment", assignment]
    w, first_size = frame.w.to_numpy(), len(model.at)
    results = {kind: (relate(*how, "--standard-errors", kind, "--covariates", "age,region"),
                      relate(*how, "--standard-errors", kind, "--outcomes", "income,vote"))
               for kind in ("auto", "sandwich")}
    regression, outcomes = results["auto"]
    assert outcomes["classification_error"] == approx(error, abs=1e-8)
    assert list(outcomes["outcome_name"]) == ["income", "vote=a", "vote=b", "vote=c"]
    for name in "age", "income", "vote":
        used, start, reported, factor = last_step(frame, name)
        n = len(start)

        def each(at, first=model.at, error=error):
            shares = model.class_weights(first)
            joint = factor(at) * (1 if name == "age" else shares)
            if method == "two-step":
                return used * np.log((joint * model.joint(first) / shares).sum(1))
            if method == "ml":
                return used * (assigned * np.log(joint @ error)).sum(1)
            return used * (assigned @ np.linalg.inv(error) * np.log(joint)).sum(1)

        def equations(stacked):
            """Each row's part in the estimating equations of the last step, the model and the matrix."""
            at, first, matrix = stacked[:n], stacked[n:n + first_size], stacked[n + first_size:].reshape(3, 3)
            p = model.joint(first) / model.joint(first).sum(1, keepdims=True)
            return np.hstack([jacobian(lambda at: each(at, first, matrix), at), jacobian(model.each, first),
                              (p[:, :, None] * (assigned[:, None] - matrix)).reshape(-1, 9)])

        at = optimize.minimize(lambda at: -w @ each(at), start, jac=lambda at: -w @ jacobian(each, at)).x
        stacked = np.concatenate([at, model.at, error.ravel()])
        slopes = np.array([w @ (equations(stacked + step) - equations(stacked - step)) / 2e-6
                           for step in 1e-6 * np.eye(len(stacked))]).T
        middle = products(equations(stacked), w, frame.site)
        for kind, size in ("auto", len(stacked)), ("sandwich", n):
            bread = np.linalg.inv(slopes[:size, :size])
            covariance = (bread @ middle[:size, :size] @ bread.T)[:n, :n]
            got = results[kind][name != "age"]
            if name == "age":
                ours = got["coefficient"][:, 1:], got["coefficient_se"][:, 1:], got["wald_statistic"][0]
                contrasts = np.eye(n)[2:4] @ at, np.eye(n)[2:4]
            else:
                rows, test = (slice(0, 1), 0) if name == "income" else (slice(1, 4), 1)
                ours = got["outcome_mean"][rows], got["outcome_mean_se"][rows], got["wald_statistic"][test]

                def gaps(at):
                    return np.diff(reported(at)[:2]).ravel()

                contrasts = gaps(at), jacobian(gaps, at)
                assert got["rows_used"][test] == used.sum()
            df = len(contrasts[0])
            assert ours[0] == approx(reported(at), abs=1e-4)
            bias = attenuation(frame, model) if (name, kind) == ("age", "auto") else 0
            assert ours[1] == approx(np.hypot(errors(reported, at, covariance), bias), rel=2e-4)
            assert ours[2] * df * 59 / (60 - df) == approx(
                wald(contrasts[0], contrasts[1] @ covariance @ contrasts[1].T), rel=2e-4)
            assert got["corrected"] == (kind == "auto")
    assert f"{outcomes['outcome_mean'][0, 0]:.4f}" in outcomes["stdout"]
    assert "odds ratio" in regression["stdout"]


def test_ranks_and_row_order_change_no_bit(fitted):
    frame, _, files = fitted
    frame.sample(frac=1, random_state=0).to_csv("shuffled.csv", index=False)
    design = ["--weights", "w", "--weight-kind", "sampling", "--cluster", "site"]
    for words, names in [
            (["--covariates", "age,region", "--method", "two-step"], ["coefficient", "coefficient_se"]),
            (["--outcomes", "income,vote"], ["outcome_mean", "outcome_mean_se", "wald_p"])]:
        assert same_bits(relate(*files, *words),
                         relate(*files[:3], "shuffled.csv", *design, *words, ranks=3), names)


def test_scale_and_origin_of_a_covariate_change_only_what_algebra_says(fitted):
    frame, _, files = fitted
    frame.assign(age=frame.age * 1e4 + 2e7).to_csv("moved.csv", index=False)
    plain = relate(*files, "--covariates", "age")
    moved = relate(*files[:3], "moved.csv", "--covariates", "age",
                   "--weights", "w", "--weight-kind", "sampling", "--cluster", "site")
    assert plain["method"] == "two-step"
    assert moved["wald_statistic"] == approx(plain["wald_statistic"], rel=1e-8)
    assert moved["coefficient_se"][1] * 1e4 == approx(plain["coefficient_se"][1], rel=1e-8)
    assert np.array([[1, 2e7], [0, 1e4]]) @ moved["coefficient"] == approx(plain["coefficient"], rel=1e-8)


def test_troubles_are_named(fitted):
    frame, model, files = fitted
    modal = assignments(frame, model, "modal")[0].argmax(1)
    frame.assign(rare=np.where((modal == 1) & (frame.index % 2 == 0), "yes", "no"), twice=2 * frame.age,
                 same=3,
                 flat=np.where(modal == 2, 5, frame.income)).to_csv("odd.csv", index=False)
    refused("relate", *files[:3], "odd.csv", "--outcomes", "rare", "-o", "none.h5",
            saying=["--weights w --cluster site", "--as-is"])
    files = [*files[:3], "odd.csv", "--weights", "w", "--cluster", "site"]
    got = relate(*files, "--outcomes", "rare")
    assert np.isnan(got["outcome_mean"][1, 0]) and "'rare=yes' in class 0 has no estimate" in got["withheld"]
    got = relate(*files, "--outcomes", "rare,flat", "--method", "ml")
    assert got["outcome_mean"][1, 0] == 0 and np.isnan(got["outcome_mean_se"][1, 0])
    assert "'flat' has no estimates: its variance falls to 0 in class 2" in got["warnings"]
    assert np.isnan(got["outcome_mean"][2]).all()
    got = relate(*files, "--covariates", "rare,age", "--method", "ml")
    assert "separation" in got["warnings"] and np.isfinite(got["coefficient_se"][2, 2])
    other_weights = [*files[:4], "--weights", "true", "--cluster", "site", "--outcomes", "vote"]
    got = relate(*other_weights)
    assert "not the best fit to these rows" in got["stdout"] and np.isnan(got["outcome_mean_se"]).all()
    assert np.isfinite(relate(*other_weights, "--standard-errors", "sandwich")["outcome_mean_se"]).all()
    for words, saying in [(["--covariates", "age,twice"], "'twice'"), (["--outcomes", "same"], "'same'"),
                          ([], "needs --covariates, --outcomes"),
                          (["--outcomes", "vote", "--standard-errors", "observed"], "only the sandwich")]:
        refused("relate", *files, *words, "-o", "none.h5", saying=saying)
    assert not os.path.exists("none.h5")


def test_a_class_that_no_row_is_assigned_to_is_refused():
    study(50)[ITEMS + ["income"]].fillna(0).to_csv("few.csv", index=False)
    got = fit("few.csv", "--columns", ",".join(ITEMS), "-k", 1)
    write_hdf5("twins.h5", alpha=[.6, .4], pi=np.repeat(got["pi"], 2, 0),
               feature_name=got["feature_name"], state_name=got["state_name"])
    refused("relate", "-m", "twins.h5", "-i", "few.csv", "--outcomes", "income", "-o", "none.h5",
            saying=["singular", "no row is assigned to class 1"])
