"""Standard errors, the fit table and groups, on simulated studies."""
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import linalg, stats

import studies
from studies import ITEMS, Model, errors, information, jacobian, products, sandwich, study, terms_of, wald
from support import codes, fit, read, refused, run, same_bits

COVARIATES = ["--covariates", "age,region"]


def fit_study(frame, *words, **how):
    frame.to_csv("study.csv", index=False)
    return fit("study.csv", "--columns", ",".join(ITEMS), "--effort", 0.02, *words, **how)


def close(expected):
    return approx(expected, rel=3e-4, abs=1e-9)


def test_errors_of_a_regression_match_numerical_derivatives():
    frame = study(500)
    for weights, kinds in [("n", ["observed", "opg", "sandwich"]), ("w", ["auto", "cluster"])]:
        weight, bread = frame[weights].to_numpy(float), None
        for kind in kinds:
            how = ["--cluster", "site"] if kind == "cluster" else ["--standard-errors", kind]
            got = fit_study(frame, "-k", 3, *COVARIATES, *how, "--weights", weights,
                            "--weight-kind", "frequency" if weights == "n" else "sampling")
            assert got["weight_kind"] == ("frequency" if weights == "n" else "sampling")
            m = Model(frame, got["coefficient"], got["pi"], terms_of(frame))
            bread = np.linalg.inv(information(m.each, m.at, weight)) if bread is None else bread
            scores = jacobian(m.each, m.at)
            counted = scores.T * weight @ scores
            covariance = {"observed": bread, "opg": np.linalg.inv(counted),
                          "sandwich": bread @ counted @ bread,
                          "auto": bread @ products(scores, weight) @ bread,
                          "cluster": bread @ products(scores, weight, frame.site) @ bread}[kind]
            assert got["pi_se"] == close(errors(m.pi, m.at, covariance))
            assert got["mu_se"] == close(errors(lambda at: m.pi(at) @ np.arange(3), m.at, covariance))
            assert got["coefficient_se"][:, 1:] == close(errors(m.coefficient, m.at, covariance))
            assert got["alpha_se"] == close(
                errors(lambda at: weight @ m.class_weights(at) / weight.sum(), m.at, covariance))
            expected = [wald(m.at[own], covariance[own, own]) for own in (slice(2, 4), slice(4, 8))]
            assert list(got["wald_name"]) == ["age", "region"] and list(got["wald_df"]) == [2, 4]
            df = np.array([2, 4])
            if kind == "cluster":
                assert list(got["wald_df2"]) == [58, 56]
                assert got["wald_statistic"] == close(np.array(expected) * (60 - df) / (df * 59))
                assert got["wald_p"] == approx(stats.f.sf(got["wald_statistic"], df, 60 - df), rel=1e-9)
            else:
                assert got["wald_statistic"] == close(expected) and np.isnan(got["wald_df2"]).all()
                assert got["wald_p"] == approx(stats.chi2.sf(got["wald_statistic"], df), rel=1e-9)
            law = stats.t(59) if kind == "cluster" else stats.norm()
            slope, error = got["coefficient"][1, 1], got["coefficient_se"][1, 1]
            bounds = slope + error * law.ppf([.025, .975])
            assert [got["coefficient_lower"][1, 1], got["coefficient_upper"][1, 1]] == approx(bounds)
            assert got["coefficient_p"][1, 1] == approx(2 * law.sf(abs(slope / error)))
            assert "{:.4f} to {:.4f}".format(*np.exp(bounds)) in got["stdout"]
    assert f"{np.exp(got['coefficient'][1, 1]):.4f}" in got["stdout"] and "60 clusters" in got["stdout"]


def test_a_probability_on_the_boundary_leaves_the_matrices():
    pi = studies.PI.copy()
    pi[0, :3] = [.8, .2, 0]
    frame = study(500, 3, pi)
    got = fit_study(frame, "-k", 3, "--tolerance", 1e-8)
    m = Model.plain(frame, got["alpha"], got["pi"], zero=1e-4)
    assert got["n_boundary"] == (~m.kept).sum() > 0 and "on the boundary" in got["stdout"]
    assert got["pi_se"] == close(errors(m.pi, m.at, np.linalg.inv(information(m.each, m.at, np.ones(500)))))
    assert np.array_equal(got["pi_se"] == 0, ~m.kept)


def test_scale_and_origin_of_a_covariate_change_only_what_algebra_says():
    frame = study(400)
    plain, scaled, moved = (fit_study(frame.assign(age=age), "-k", 3, *COVARIATES)
                            for age in (frame.age, frame.age * 1e4, frame.age + 2000))
    for got in scaled, moved:
        for name in "log_likelihood", "alpha", "pi", "alpha_se", "pi_se", "wald_statistic":
            assert got[name] == approx(plain[name], rel=1e-4, abs=1e-5)
    for name in "coefficient", "coefficient_se":
        assert scaled[name] * [[1], [1e4], [1], [1]] == approx(plain[name], rel=1e-4, abs=1e-5)
        assert moved[name][1:] == approx(plain[name][1:], rel=1e-4, abs=1e-5)
    assert moved["coefficient"][0] + 2000 * moved["coefficient"][1] == approx(plain["coefficient"][0],
                                                                              abs=1e-4)


def test_errors_and_tests_have_the_same_bits_for_any_ranks_and_row_order():
    frame = study(300)
    names = ["alpha_se", "pi_se", "average_posterior", "classification_error", "candidate_vlmr_p",
             "candidate_g2"]
    for words, more in [(["--weights", "w", "--weight-kind", "frequency"], []),
                        (["--groups", "region", "--cluster", "site", "--strata", "n"],
                         ["coefficient_se", "group_alpha_se", "invariance_statistic", "free_pi_se"])]:
        one = fit_study(frame, "-k", "1:2", *words)
        assert np.isfinite(one["invariance_statistic"] if more else one["candidate_vlmr_p"][1])
        assert same_bits(one, fit_study(frame.sample(frac=1, random_state=0), "-k", "1:2", *words, ranks=3),
                         names + more)


def test_the_fit_table_of_a_sweep():
    frame = study(260, 5).dropna().reset_index()
    got, ones = fit_study(frame, "-k", "1:3", "--criterion", "aic"), np.ones(len(frame))
    models = [Model.plain(frame, got["candidate_alpha"][c, :c + 1], got["candidate_pi"][c, :c + 1])
              for c in range(3)]
    assert list(got["candidate_df"]) == [3 ** 6 - 1 - len(m.at) for m in models] and got["sparse_table"] == 1
    assert "too sparse" in got["stdout"]
    count = frame.groupby(ITEMS).q0.transform("size").to_numpy()
    for c, m in enumerate(models):
        joint = m.joint(m.at)
        ratio = count / (len(frame) * joint.sum(1))
        g2, chi2, p = 2 * np.log(ratio).sum(), ratio.sum() - len(frame), joint / joint.sum(1, keepdims=True)
        assert [got["candidate_g2"][c], got["candidate_chi2"][c]] == close([g2, chi2])
        assert np.isnan([got["candidate_g2_p"][c], got["candidate_chi2_p"][c]]).all()
        assert got["candidate_misclassified"][c] == close(1 - p.max(1).mean())
        assert got["candidate_smallest_share"][c] == close(m.class_weights(m.at).min())
    table = np.eye(3)[p.argmax(1)].T @ p
    assert got["average_posterior"] == close(table / table.sum(1, keepdims=True))
    assert got["classification_error"] == close((table / table.sum(0)).T)
    assert got["assigned_weight"] == approx(table.sum(1))

    larger, smaller = models[2], models[1]
    scores = np.hstack([jacobian(m.each, m.at) for m in (larger, smaller)])
    middle = linalg.block_diag(sandwich(larger.each, larger.at, ones),
                               -sandwich(smaller.each, smaller.at, ones))
    weights = np.linalg.eigvals(scores.T @ scores @ middle).real
    ratio = 2 * (larger.each(larger.at) - smaller.each(smaller.at)).sum()
    assert 1e-5 < got["candidate_vlmr_p"][2] == approx(studies.imhof(ratio, weights), rel=2e-3)
    assert got["candidate_lmr_p"][2] == approx(
        studies.imhof(ratio / (1 + 1 / (13 * np.log(len(frame)))), weights), rel=2e-3)
    assert np.isnan(got["candidate_vlmr_p"][0])


def test_groups_are_tested_against_separate_and_pooled_fits():
    frame = study(700)
    got = fit_study(frame, "-k", 2, "--groups", "region")
    separate = [fit_study(part, "-k", 2) for _, part in frame.groupby("region")]
    pooled = fit_study(frame, "-k", 2)
    assert got["invariance_statistic"] == approx(
        2 * (sum(one["log_likelihood"] for one in separate) - got["log_likelihood"]), abs=1e-4)
    assert got["equal_shares_statistic"] == approx(2 * (got["log_likelihood"] - pooled["log_likelihood"]),
                                                   abs=1e-4)
    assert (got["invariance_df"], got["equal_shares_df"]) == (2 * 2 * 12, 2)
    assert got["invariance_p"] == close(stats.chi2.sf(got["invariance_statistic"], 48))
    m = Model(frame, got["coefficient"], got["pi"], terms_of(frame)[:, [0, 2, 3]])
    first = [frame.region.eq(name).idxmax() for name in got["group_name"]]
    covariance = np.linalg.inv(information(m.each, m.at, np.ones(700)))
    assert got["group_alpha"] == close(m.class_weights(m.at)[first])
    assert got["group_alpha_se"] == close(errors(m.class_weights, m.at, covariance)[first])
    for g, one in enumerate(separate):
        order = [np.abs(one["pi"] - own).sum((1, 2)).argmin() for own in got["pi"]]
        assert got["free_pi"][g] == approx(one["pi"][order], abs=1e-4)
        assert got["free_pi_se"][g] == approx(one["pi_se"][order], abs=1e-4)


@pytest.mark.parametrize("level, lost", [("north", [2]), ("east", [0, 2, 3])])
def test_an_empty_cell_withholds_only_the_coefficients_that_run_away(level, lost):
    """The rows of that level then say nothing of the slope, so it is as if they were not there."""
    sharp = np.array([[[.98, .01, .01]] * 6, [[.01, .01, .98]] * 6, [[.01, .01, .98]] * 6])
    frame = study(400, pi=sharp)
    frame = frame[(frame.true > 0) | (frame.region != level)]
    others = fit_study(frame[frame.region != level], "-k", 2, *COVARIATES)
    one_step = fit_study(frame, "-k", 2, *COVARIATES)
    fit_study(frame, "-k", 2)
    run("relate", "-m", "out.h5", "-i", "study.csv", *COVARIATES, "-o", "related.h5")
    for got in one_step, read("related.h5"):
        assert "separation" in got["withheld"] and "'region=north' in class 1" in got["withheld"]
        for name in "coefficient", "coefficient_se", "coefficient_p":
            assert list(np.flatnonzero(np.isnan(got[name][:, 1]))) == lost
        assert abs(got["coefficient"][1, 1]) == approx(abs(others["coefficient"][1, 1]), rel=1e-3)
        assert got["coefficient_se"][1, 1] == approx(others["coefficient_se"][1, 1], rel=1e-3)
        assert list(np.isnan(got["wald_p"])) == [False, True]
    assert np.isfinite(one_step["pi_se"]).all()


def test_three_classes_of_four_binary_items_are_not_identified():
    """Goodman (Biometrika 61, 1974): the Jacobian has rank 13."""
    x = codes(2000, 5, 2, 3)
    for width in 4, 5:
        np.savetxt("binary.csv", x[:, :width], "%d", ",")
        got = fit("binary.csv", "-k", 3, "--effort", 0.02)
        assert ("rank 13 for 14 parameters" in got["warnings"]) == (width == 4)
        assert ("not identified" in got["warnings"]) == ("pi_se" not in got) == (width == 4)


def test_errors_are_left_out_with_a_note_where_they_do_not_apply():
    pd.DataFrame(codes(60, 260, 3)).add_prefix("q").to_csv("wide.csv", index=False)
    for words, saying in [([], "--standard-errors observed"),
                          (["--epsilon", 0.01], "not maximum likelihood")]:
        got = fit("wide.csv", "-k", 1, *words)
        assert saying in got["stderr"] and "pi_se" not in got and "standard errors" not in got["warnings"]
    got = fit("wide.csv", "-k", 1, "--standard-errors", "observed")
    assert got["pi_se"] == approx(np.sqrt(got["pi"] * (1 - got["pi"]) / 60), abs=1e-6)


def test_info_shows_any_candidate():
    got = fit_study(study(200), "-k", "2:3", *COVARIATES)
    other = 1 - got["chosen_candidate"]
    shown = run("info", "out.h5", "-k", other + 2).stdout
    for value in (got["candidate_log_likelihood"][other], *got["candidate_alpha"][other, :2],
                  got["candidate_pi"][other, 1, 5, 2], got["candidate_coefficient"][other, 0, 1]):
        assert f" {value:.4f}" in shown
    refused("info", "out.h5", "-k", 4, saying="no model with 4 components")
