"""Standard errors, stepwise estimators, groups and the fit table on the field's usual data sets.

The expected values are in reference/structural.json beside the data folder. They come from a
separate NumPy implementation, checked against poLCA, StepMix, glca and published Mplus output."""
import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from support import fit, optimised_only, read, run

pytestmark = optimised_only


@pytest.fixture
def reference(data_dir):
    path = data_dir.parent / "reference" / "structural.json"
    if not path.exists():
        pytest.skip(f"needs {path}")
    return json.loads(path.read_text())


def near(value, tolerance):
    return approx(np.array(value, float), abs=tolerance)


def close(value):
    """The tolerance of standard errors and test statistics."""
    return approx(np.array(value, float), rel=2e-3, abs=1e-9)


def as_pi(probs, result):
    pi = np.zeros((len(result["alpha"]), *result["state_name"].shape))
    for d, feature in enumerate(result["feature_name"]):
        for state, values in probs[feature].items():
            pi[:, d, list(result["state_name"][d]).index(state)] = values
    return pi


def by_term(coefficients, result):
    return [[0, *coefficients[term]] for term in result["term_name"]]


def check_tests(expected, result):
    """The reference refers every statistic to chi-square. Under clusters ours are F."""
    assert sorted(result["wald_name"]) == sorted(expected)
    for i, name in enumerate(result["wald_name"]):
        statistic, df, p = (expected[name][key] for key in ("statistic", "df", "p"))
        if "design_df" in result:
            df2 = result["design_df"] - df + 1
            statistic *= df2 / (df * result["design_df"])
            p = stats.f.sf(statistic, df, df2)
        assert result["wald_statistic"][i] == close(statistic)
        assert result["wald_df"][i] == df
        assert result["wald_p"][i] == near(p, 1e-4)


def fit_options(case, data_dir):
    return [data_dir / "tables" / f"{case['table']}.csv", "--columns", ",".join(case["items"])]


def covariate_options(case):
    names = case["numeric"] + case["factors"]
    return (["--covariates", ",".join(names)] if names else []) + (
        ["--factors", ",".join(case["factors"])] if case["factors"] else [])


@pytest.mark.parametrize("name", [
    "values_K2", "values_K2_design", "gss82_K3", "gss82_K3_design", "cheating_K2", "cheating_K2_GPA",
    "cheating_K2_GPA_design", "election_K3", "election_K3_PARTY", "election_K3_PARTY_AGE_GENDER"])
def test_one_step_estimates_and_errors(reference, data_dir, name):
    case = reference["one_step"][name]
    source, *words = fit_options(case, data_dir) + covariate_options(case)
    if case["weights"]:
        frame = pd.read_csv(source, dtype=str, keep_default_na=False)
        frame.assign(w=(2 + frame.index % 7) / 4, site=frame.index // 5).to_csv("design.csv", index=False)
        source, words = "design.csv", [*words, "--weights", "w", "--weight-kind", "sampling"]
    start = ["-k", case["K"]]
    for kind, errors in case["se"].items():
        how = ["--cluster", "site"] if kind == "cluster" else ["--standard-errors", kind]
        got = fit(source, *words, *start, *how, output=f"{kind}.h5")
        start = ["--init", f"{kind}.h5"]
        assert len(got["assignment"]) == case["rows_used"]
        assert got["n_parameters"] == case["n_parameters"]
        rescaled = case["total_weight"] / got["total_weight"]
        assert got["log_likelihood"] * rescaled == near(case["loglik"], 1e-4)
        assert got["alpha"] == near(case["shares"], 1e-4)
        assert got["pi"] == near(as_pi(case["probs"], got), 1e-4)
        assert got["n_boundary"] == len(case["cells_at_zero"])
        assert got["alpha_se"] == close(errors["shares"])
        assert got["pi_se"] == close(as_pi(errors["probs"], got))
        if "coef" in case:
            assert got["coefficient"] == near(by_term(case["coef"], got), 1e-3)
            assert got["coefficient_se"] == close(by_term(errors["coef"], got))
            check_tests(case["wald"][kind], got)


# The estimator, its name for the errors, and the options that give both.
ESTIMATORS = [
    ("two_step", "corrected", ["--method", "two-step"]),
    ("two_step", "observed", ["--method", "two-step", "--standard-errors", "observed"]),
    ("two_step", "sandwich", ["--method", "two-step", "--standard-errors", "sandwich"]),
    ("ml_modal", "observed", ["--method", "ml", "--standard-errors", "observed"]),
    *((f"{method}_{assignment}", "sandwich",
       ["--method", method, "--assignment", assignment, "--standard-errors", "sandwich"])
      for method in ("ml", "bch") for assignment in ("modal", "proportional"))]


def check_outcome(case, estimator, kind, got):
    expected, name = case[estimator], case["outcome"]
    test = list(got["wald_name"]).index(name)
    assert got["rows_used"][test] == case["rows_used"]
    if "means" in expected:
        row = list(got["outcome_name"]).index(name)
        assert got["outcome_mean"][row] == near(expected["means"], 1e-3)
        assert got["outcome_mean_se"][row] == close(expected["se"][kind])
        if "variances" in expected:
            assert got["outcome_variance"][row] == close(expected["variances"])
    for level, probabilities in expected.get("probs", {}).items():
        row = list(got["outcome_name"]).index(f"{name}={level}")
        assert got["outcome_mean"][row] == near(probabilities, 1e-4)
        assert got["outcome_mean_se"][row] == close(expected["se"][kind][level])
    if "loglik" in expected:
        assert got["outcome_log_likelihood"][test] == near(expected["loglik"], 5e-3)
    if "has_negative_probability" in expected:
        assert ("outside [0, 1]" in got["warnings"]) == expected["has_negative_probability"]
    for pair, wald in expected["wald"][kind].items():
        overall = pair == "overall"
        at = test if overall else (test, int(pair[0]) - 1, int(pair[-1]) - 1)
        assert got["wald_statistic" if overall else "pairwise_statistic"][at] == close(wald["statistic"])
        assert got["wald_p" if overall else "pairwise_p"][at] == near(wald["p"], 1e-4)
    assert got["wald_df"][test] == expected["wald"][kind]["overall"]["df"]


@pytest.mark.parametrize("name", ["election_K3", "cheating_K2"])
def test_stepwise_estimators(reference, data_dir, name):
    study = reference["stepwise"][name]
    source, *words = fit_options(study, data_dir)
    assert fit(source, *words, "-k", study["K"])["log_likelihood"] == near(study["step1"]["loglik"], 1e-4)

    def relate(*words):
        run("relate", "-m", "out.h5", "-i", source, *words, "-o", "related.h5", "--overwrite")
        return read("related.h5")

    outcomes = [study[key] for key in ("continuous_distal", "categorical_distal") if key in study]
    factors = [word for case in outcomes[1:] for word in ("--factors", case["outcome"])]
    for estimator, kind, how in ESTIMATORS:
        for case in study["covariates"].values():
            got, expected = relate(*covariate_options(case), *how), case[estimator]
            assert got["rows_used"] == case["rows_used"]
            assert got["coefficient"] == near(by_term(expected["coef"], got), 1e-3)
            assert got["coefficient_se"] == close(by_term(expected["se"][kind], got))
            assert "loglik" not in expected or got["log_likelihood"] == near(expected["loglik"], 5e-3)
            check_tests(expected["wald"][kind], got)
        got = relate("--outcomes", ",".join(case["outcome"] for case in outcomes), *factors, *how)
        assert got["classification_error"] == near(study["error_matrix"][got.get("assignment", "modal")],
                                                   1e-4)
        for case in outcomes:
            check_outcome(case, estimator, kind, got)


def test_groups(reference, data_dir):
    case = reference["multi_group"]["election_K3_GENDER"]
    invariant, free = case["invariant"], case["free"]["groups"]
    got = fit(*fit_options(case, data_dir), "-k", 3, "--groups", case["group"])
    assert got["log_likelihood"] == near(invariant["loglik"], 1e-4)
    assert got["n_parameters"] == invariant["n_parameters"]
    assert got["pi"] == near(as_pi(invariant["probs"], got), 1e-4)
    assert got["pi_se"] == close(as_pi(invariant["se"]["observed"]["probs"], got))
    assert got["coefficient"] == near(by_term(invariant["coef"], got), 1e-3)
    for g, name in enumerate(got["group_name"]):
        assert got["group_alpha"][g] == near(invariant["shares"][name], 1e-4)
        assert got["group_alpha_se"][g] == close(invariant["se"]["observed"]["shares"][name])
        own, order = free[name], np.array(free[name]["nearest_invariant_class"]) - 1
        assert got["free_log_likelihood"][g] == near(own["loglik"], 1e-4)
        assert got["free_alpha"][g, order] == near(own["shares"], 1e-4)
        assert got["free_pi"][g, order] == near(as_pi(own["probs"], got), 1e-4)
        assert got["free_alpha_se"][g, order] == close(own["se"]["observed"]["shares"])
        assert got["free_pi_se"][g, order] == close(as_pi(own["se"]["observed"]["probs"], got))
    for name, test in zip(["invariance", "equal_shares"], case["tests"].values()):
        assert got[f"{name}_statistic"] == close(test["statistic"])
        assert got[f"{name}_df"] == test["df"]
        assert got[f"{name}_p"] == near(test["p"], 1e-4)


@pytest.mark.parametrize("name", ["values", "cheating", "gss82", "election"])
def test_fit_table(reference, data_dir, name):
    case = reference["fit_table"][name]
    rows = [case[key] for key in case if key.startswith("K")]
    got = fit(*fit_options(case, data_dir), "-k", f"1:{len(rows)}", "--criterion", "aic")

    def column(key):
        return [row[key] for row in rows]

    assert got["candidate_log_likelihood"] == near(column("loglik"), 1e-4)
    assert list(got["candidate_df"]) == column("df")
    assert got["candidate_g2"] == close(column("G2")) and got["candidate_chi2"] == close(column("chi2"))
    for ours, theirs in [("g2_p", "p_G2"), ("chi2_p", "p_chi2"), ("smallest_share", "smallest_share"),
                         ("misclassified", "classification_error")]:
        if name == "election" and ours.endswith("_p"):
            assert np.isnan(got[f"candidate_{ours}"]).all() and "complete rows" in got["withheld"]
        else:
            assert got[f"candidate_{ours}"] == near(column(theirs), 1e-4)
    for ours, theirs in [("vlmr_p", "p"), ("lmr_p", "adjusted_p")]:
        expected = [row["vlmr"]["mplus"][theirs] for row in rows[1:]]
        assert got[f"candidate_{ours}"][1:] == approx(expected, rel=2e-3, abs=1e-10)
    chosen = rows[got["chosen_candidate"]]
    assert (got["df"], got["sparse_table"]) == (chosen["df"], name == "election")
    assert got["assigned_weight"] == near(chosen["modal_counts"], 1e-6)
    assert got["average_posterior"] == near(chosen["average_posterior"], 1e-4)
    assert got["classification_error"] == near(chosen["error_matrix_modal"], 1e-4)


NHANES = ["--weights", "weight", "--weight-kind", "sampling", "--strata", "stratum", "--cluster", "psu"]


@pytest.fixture
def designs(data_dir):
    path = data_dir.parent / "reference" / "models.json"
    if not path.exists():
        pytest.skip(f"needs {path}")
    return json.loads(path.read_text())["design"]


@pytest.mark.parametrize("name", ["nhanes_K1", "nhanes_K2", "nhanes_K2_male"])
def test_a_stratified_survey(designs, data_dir, name):
    case = designs[name]
    covariates = ["--covariates", *case["covariates"]] if "covariates" in case else []
    got = fit(data_dir / "tables" / case["file"], "--columns", ",".join(case["categorical"]), "-k", case["K"],
              *NHANES, *covariates)
    assert [got["total_weight"], got["design_df"], got["n_parameters"]] == approx(
        [case["N"], case["design_df"], case["n_parameters"]])
    assert got["log_likelihood"] == near(case["loglik"], 1e-4)
    for suffix, part, same in [("", "estimates", lambda x: near(x, 2e-4)), ("_se", "design_se", close)]:
        assert got[f"alpha{suffix}"] == same(case[part]["shares"])
        for d, feature in enumerate(got["feature_name"]):
            ours = got[f"pi{suffix}"][:, d]
            assert (ours if got["n_states"][d] == 3 else ours[:, 1]) == same(case[part]["probs"][feature])
        if covariates:
            assert got[f"coefficient{suffix}"].T == same(case[part]["coef"])


def test_scaled_likelihood_ratios_of_a_stratified_survey(designs, data_dir):
    source = data_dir / "tables" / "nhanes.csv"
    for name, items, k, test, divisor in [
            ("test_K1", ["active"], 1, "invariance", "trace_difference"),
            ("test_K2", designs["nhanes_K2"]["categorical"], 2, "equal_shares", "rao_scott")]:
        got = fit(source, "--columns", ",".join(items), "-k", k, "--groups", "male", *NHANES)
        expected = designs[name][divisor]
        assert got[f"{test}_df"] == designs[name]["df"]
        assert got[f"{test}_scaling"] == close(expected["divisor"])
        assert got[f"{test}_statistic"] == close(expected["statistic"])
        assert got[f"{test}_p"] == close(stats.f.sf(expected["statistic"], 1, 17))
