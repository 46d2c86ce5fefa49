"""Continuous features, counts and joined items, against the NumPy of mixed.py."""
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import special

from mixed import Study, class_scores, draw_study, estimates_of, maximise, row_log_likelihood, standard_errors
from support import SANITIZED, fit, read, refused, run, same_bits

BRIEF = ["-k", 2, "--effort", 0.002]


def fitted(study, *words, **how):
    study.frame.to_csv("study.csv", index=False)
    return fit("study.csv", *study.options(), *BRIEF, *words, **how)


def drawn_pairing(seed):
    """A study, and two ways to fit it that must give the same bits."""
    rng = np.random.default_rng(seed)
    items, continuous, counts = rng.choice([0, 3, 4]), rng.choice([0, 1, 5]), rng.choice([0, 1, 2])
    rare = rng.choice([0, 0, 150, 1100])  # enough for blocks of features, and for sparse rows
    study, _ = draw_study(seed, 200, items, continuous + (items + continuous == 0), counts,
                          rng.choice([0, 0.15]), covariate=rng.random() < 0.4, rare=rare)
    study.equal = not study.named("x") or rng.random() < 0.5
    study.joins = [["q2", "q0", "q1"][:rng.integers(2, 4)]] * bool(items > 0 and rng.random() < 0.5)
    if rng.random() < 0.5:
        study.frame["w"] = rng.choice([[1, 2, 40], [0.3, 1, 1.7]])[rng.integers(3, size=200)]
    other = ["--kernel", "portable", "--rank-groups", rng.integers(1, 3), "--feature-blocks", 2]
    return study, other, rng.integers(2, 5)


@pytest.mark.parametrize("seed", range(4 if SANITIZED else 12))
def test_any_pairing_is_a_fixed_point_of_em_with_the_same_bits_on_any_ranks(seed):
    study, other, ranks = drawn_pairing(seed)
    one = fitted(study, "--tolerance", 1e-9, "--as-is")
    p = estimates_of(study, one)
    if np.isnan(p["coefficient"]).any():
        assert "separation" in one["withheld"] or "cannot be checked" in one["withheld"]
    else:
        each = row_log_likelihood(study, p)
        assert one["sample_log_likelihood"] == approx(each, abs=1e-7)
        assert one["log_likelihood"] == approx(study.weight @ each, abs=1e-6)
        assert one["history_log_likelihood"][-1] == approx(study.weight @ each, abs=1e-5)
        assert one["responsibility"] == approx(special.softmax(class_scores(study, p), 1), abs=1e-7)
        for name, values in maximise(study, p).items():
            assert p[name] == approx(values, rel=1e-6, abs=1e-7), name
    order = np.random.default_rng(0).permutation(200)
    study.frame = study.frame.iloc[order]
    many = fitted(study, "--tolerance", 1e-9, "--as-is", *other, ranks=ranks)
    names = [name for name in one
             if name.split("_")[0] in ("alpha", "pi", "mean", "variance", "rate", "numeric")]
    assert same_bits(one, many, [name for name in names if one[name].dtype == float] + ["log_likelihood"])
    assert one["responsibility"][order].tobytes() == many["responsibility"].tobytes()


@pytest.mark.parametrize("equal, kind, joins", [(True, "observed", []), (False, "sandwich", [["q0", "q2"]])])
def test_standard_errors_are_those_of_a_numerical_hessian(equal, kind, joins):
    study, _ = draw_study(5, 400, missing=0.1, covariate=True)
    study.equal, study.joins, study.frame["w"] = equal, joins, 1 + np.arange(400) % 3
    result = fitted(study, "--standard-errors", kind, "--tolerance", 1e-9)
    errors = estimates_of(study, {**result, **{n[:-3]: result[n] for n in result if n.endswith("_se")}})
    expected = standard_errors(study, estimates_of(study, result), kind == "sandwich")
    for name in expected:
        assert errors[name] == approx(expected[name], rel=2e-3), name
    assert result["n_parameters"] == 2 + 2 * (4 + len(joins) + 3) + (2 if equal else 4)


def test_joined_items_alone_have_the_errors_of_a_numerical_hessian_and_their_own_probabilities():
    study, _ = draw_study(2, 3000, items=5, continuous=0, counts=0, missing=0.15)
    study.joins = [["q0", "q1"]]
    result = fitted(study, "--tolerance", 1e-10)
    p = estimates_of(study, result)
    assert result["pi_se"][:, 5] == approx(standard_errors(study, p)["q0+q1"], rel=2e-3)
    table = p["q0+q1"].reshape(2, 2, 3)
    assert result["pi"][:, 0, :2] == approx(table.sum(2)) and result["pi"][:, 1, :3] == approx(table.sum(1))
    assert list(result["state_name"][5]) == ["0+0", "0+1", "0+2", "1+0", "1+1", "1+2"]


def test_epsilon_adds_that_share_of_the_overall_variance_and_the_game_is_stored():
    study, _ = draw_study(1, items=0, missing=0.1)
    study.equal = False
    result = fitted(study, "--epsilon", 0.05, "--tolerance", 1e-10)
    p = estimates_of(study, result)
    for name, values in maximise(study, p, 0.05).items():
        assert p[name] == approx(values, rel=1e-7), name
    noise, curvature = study.frame[["x0", "x1"]].var(ddof=0).to_numpy(), result["continuous_value"]
    assert noise / curvature == approx(p["variance"])
    assert result["continuous_ergodic_cost"] == approx(noise * curvature)


def test_a_change_of_unit_and_origin_changes_only_what_algebra_says():
    study, _ = draw_study(3, missing=0.1, classes=3)
    study.equal = False
    before = fitted(study, "-k", 3, "--effort", 0.05, "--tolerance", 1e-9)
    study.frame["x0"] = study.frame["x0"] * 1e-4 + 1000
    after = fitted(study, "-k", 3, "--effort", 0.05, "--tolerance", 1e-9)
    assert (after["mean"] - [1000, 0]) * [1e4, 1] == approx(before["mean"], rel=1e-6)
    for name, power in ("variance", 2), ("mean_se", 1), ("variance_se", 2):
        assert after[name] * [1e4 ** power, 1] == approx(before[name], rel=1e-5)
    for name in "alpha", "pi", "rate", "alpha_se", "responsibility", "numeric_residual":
        assert after[name] == approx(before[name], rel=1e-4, abs=1e-6)
    gain = study.frame["x0"].count() * np.log(1e4)
    assert after["log_likelihood"] - before["log_likelihood"] == approx(gain)


def test_a_weight_of_two_is_a_repeated_row_and_convert_changes_no_bit():
    study, _ = draw_study(4, 100, missing=0.1)
    study.frame["w"] = 1 + np.arange(100) % 3
    weighted = fitted(study)
    run("convert", "-i", "study.csv", *study.options(), "-o", "study.h5")
    names = ("alpha", "pi", "mean", "variance", "rate")
    assert same_bits(weighted, fit("study.h5", *BRIEF, ranks=2), names)
    assert same_bits(weighted,
                     fitted(Study(study.frame.loc[study.frame.index.repeat(study.frame.pop("w"))])), names)


def test_an_array_of_numbers_alone_is_fitted_converted_sampled_and_predicted():
    x = draw_study(6, items=0, continuous=3, counts=0)[0].frame.to_numpy()
    np.save("x.npy", x)
    np.save("single.npy", x.astype(np.float32))
    result = fit("x.npy", "--continuous", "all", *BRIEF, output="model.h5")
    assert "pi" not in result and list(result["continuous_name"]) == ["V1", "V2", "V3"]
    run("convert", "-i", "single.npy", "--continuous", "all", "-o", "x.h5")
    assert fit("x.h5", *BRIEF)["mean"] == approx(result["mean"], rel=1e-5)
    run("sample", "-m", "model.h5", "--rows", 20000, "-o", "drawn.h5", ranks=2)
    again = fit("drawn.h5", "--init", "model.h5")
    assert (abs(again["mean"] - result["mean"]) < 4 * again["mean_se"]).all() and again["accuracy"] > 0.9
    assert (abs(again["variance"] - result["variance"]) < 4 * again["variance_se"]).all()
    run("predict", "-m", "model.h5", "-i", "x.npy", "-o", "new.h5")
    assert read("new.h5")["responsibility"] == approx(result["responsibility"], abs=1e-12)


def test_sampled_rows_follow_the_model_and_missing_cells_are_filled():
    study, _ = draw_study(7, missing=0.2)
    study.equal, study.joins = False, [["q0", "q2"]]
    result = fitted(study, output="model.h5")
    p = estimates_of(study, result)
    run("sample", "-m", "model.h5", "--rows", 20000, "-o", "drawn.csv")
    drawn = pd.read_csv("drawn.csv")
    assert list(drawn) == [*study.frame, "component"]
    classes = drawn.groupby("component")
    assert classes[["x0", "x1"]].var().to_numpy() == approx(p["variance"], rel=0.06)
    assert classes[["n0"]].mean().to_numpy() == approx(p["rate"], rel=0.04)
    assert pd.crosstab(drawn.component, [drawn.q0, drawn.q2], normalize="index").to_numpy() == \
        approx(p["q0+q2"], abs=0.02)

    run("predict", "-m", "model.h5", "-i", "study.csv", "-o", "new.h5", "--impute", "filled.csv")
    filled, gamma = pd.read_csv("filled.csv"), result["responsibility"]
    expected = study.frame.fillna(pd.DataFrame(np.hstack([gamma @ p["mean"], (gamma @ p["rate"]).round()]),
                                               columns=["x0", "x1", "n0"]))
    allowed = study.compatible(["q0", "q2"])
    best = ((gamma / (allowed @ p["q0+q2"].T)) @ p["q0+q2"] * allowed).argmax(1)
    expected["q0"], expected["q2"] = np.divmod(best, 2)
    assert filled.drop(columns="q1").to_numpy() == approx(expected.drop(columns="q1").to_numpy(), rel=1e-12)


def zero_inflated():
    rng = np.random.default_rng(0)
    pd.DataFrame({"dose": (rng.exponential(1.5, 300) * (rng.random(300) < 0.65)).round(1)}).to_csv(
        "zeros.csv", index=False)
    return ["zeros.csv", "--continuous", "dose", "--variances", "varying", "--effort", 0.01]


def test_a_collapsed_variance_is_no_fit_and_wins_no_criterion():
    words = zero_inflated()
    refused("fit", "-i", *words, "-k", 2, "-o", "out.h5", ranks=2,
            saying=["no fit with K = 2", "'dose'", "value 0,", "--variances equal", "--epsilon"])
    swept = fit(*words, "-k", "1:3")
    assert len(swept["alpha"]) == 1 and np.isnan(swept["candidate_bic"][1:]).all()
    assert "no fit with K = 3" in swept["withheld"]
    refused("predict", "-m", "out.h5", "-k", 2, "-i", "zeros.csv", "-o", "new.h5", saying="collapsed")
    smoothed = fit(*words, "-k", 2, "--epsilon", 0.01)
    assert smoothed["variance"].min() >= 0.01 * pd.read_csv("zeros.csv").dose.var(ddof=0)


def test_starts_that_collapse_are_set_aside_where_another_fit_exists():
    rng = np.random.default_rng(1)
    x = np.r_[rng.normal(0, 1, 150), rng.normal(8, 1, 150), np.full(12, 20.0)]
    np.save("x.npy", np.c_[x, rng.normal(np.repeat([0, 9, 9], [150, 150, 12]))])
    result = fit("x.npy", "--continuous", "all", "--variances", "varying", "-k", 2, "--effort", 0.02)
    assert result["variance"].min() > 0.5 and sorted(np.bincount(result["assignment"])) == [150, 162]


@pytest.mark.parametrize("column, value, saying", [
    ("x0", "high", ["line 7", "'x0'", "'high' is not a number"]), ("x0", "inf", ["line 7", "'x0'"]),
    ("x1", "1e99", ["line 7", "'x1'", "limit"]), ("n0", "-2", ["line 7", "'n0'", "not a count"]),
    ("n0", "2.5", ["line 7", "'n0'", "2.5 is not a count"]), ("x0", "-999", ["'x0'", "-999", "missing"])])
def test_a_bad_cell_is_refused_with_its_place(column, value, saying):
    study, _ = draw_study(0, 60)
    frame = study.frame.astype(object)
    frame.loc[5 if value != "-999" else [5, 9, 11], column] = value
    frame.to_csv("study.csv", index=False)
    refused("fit", "-i", "study.csv", *study.options(), *BRIEF, "-o", "out.h5", saying=saying, ranks=2)


@pytest.mark.parametrize("words, saying", [
    (["--continuous", "x0:x1,flat"], "'flat' has the single value 3"),
    (["--continuous", "x0"], "--continuous x0,x1"), ([], "--continuous x0,x1"),
    (["--continuous", "x0,x1", "--counts", "x1"], "in both"),
    (["--continuous", "x0,x1", "--covariates", "x1"], "another option"),
    (["--continuous", "x0,x1", "--family", "multinomial"], "cannot be combined"),
    (["--continuous", "x0,x1", "--criterion", "integrated"], "does not cover"),
    (["--continuous", "x0,x1", "--join", "q0+x1"], "'x1' is not a categorical feature"),
    (["--continuous", "x0,x1", "--join", "q0+q1,q1+q2"], "'q1' is joined twice")])
def test_what_cannot_be_fitted_is_refused(words, saying):
    draw_study(0, 100, counts=0)[0].frame.assign(flat=3).to_csv("study.csv", index=False)
    refused("fit", "-i", "study.csv", *words, *BRIEF, "-o", "out.h5", saying=saying)


def test_residuals_name_the_dependent_pairs_with_an_option_that_mends_them():
    study, k = draw_study(8, 2000, items=4, continuous=3, counts=0)
    rng, frame = np.random.default_rng(0), study.frame
    frame["q2"] = frame.q2.where(rng.random(2000) < 0.6, frame.q0)
    frame["x2"] = frame.x2 + 40 * (frame.x0 - frame.x0.groupby(k).transform("mean"))
    result = fitted(study)
    x = frame[["x0", "x1", "x2"]].to_numpy()
    deviations = (x[:, None] - result["mean"]) / np.sqrt(result["variance"])
    correlation = np.einsum("nk,nki,nkj->ij", result["responsibility"], deviations, deviations) / 2000
    assert result["numeric_residual"] == approx(2000 * (correlation - np.eye(3)) ** 2, abs=0.01)
    assert "x0 and x2 stay associated" in result["stdout"] and "--join q0+q2\n" in result["stdout"]
    study.joins = [["q0", "q2"]]
    joined = fitted(study)
    assert joined["bic"] < result["bic"] and "--join" not in joined["stdout"]


def test_a_stopped_sweep_resumes_on_other_ranks_to_the_same_bits():
    study, _ = draw_study(9, missing=0.1, covariate=True)
    study.equal, study.joins = False, [["q0", "q1"]]
    whole = fitted(study, "-k", "2:3")
    line = ["fit", "-i", "study.csv", *study.options(), *BRIEF, "-k", "2:3", "-o", "parts.h5", "--resume"]
    for ranks in 2, 3:
        run(*line, "--max-passes", 60, ranks=ranks, code=75)
    refused(*line, "--variances", "equal", saying="--variances was varying")
    run(*line)
    assert same_bits(whole, read("parts.h5"),
                     ("alpha", "pi", "mean", "candidate_variance", "rate_se", "passes"))


def test_the_bootstrap_agrees_with_the_sandwich_and_finds_the_second_class():
    study, _ = draw_study(10, 500, missing=0.1)
    study.equal = False
    result = fitted(study, "-k", "1:2", "--standard-errors", "sandwich", output="model.h5")
    run("bootstrap", "-m", "model.h5", "-i", "study.csv", "--replicates", 30 if SANITIZED else 300, "-o",
        "b.h5")
    spread = read("b.h5")
    for name in "mean", "variance", "rate":
        assert spread[f"{name}_se"] == approx(result[f"{name}_se"], rel=0.5 if SANITIZED else 0.15)
        assert ((spread[f"{name}_lower"] < result[name]) & (result[name] < spread[f"{name}_upper"])).all()
    run("bootstrap", "-m", "model.h5", "-i", "study.csv", "--replicates", 9, "--effort", 0.002, "--against",
        "model.h5", "--against-components", 1, "-o", "test.h5", ranks=2)
    test = read("test.h5")
    assert test["p_value"] == 0.1 and 0 < test["replicate_statistic"].mean() < 50
    assert result["candidate_vlmr_p"][1] < 1e-4


def test_groups_are_compared_by_their_own_fits():
    study, _ = draw_study(11, 600, items=0)
    study.frame["site"] = np.arange(600) % 2
    study.frame["x0"] += study.frame.site
    result = fitted(study, "--groups", "site")
    apart = [fitted(Study(rows.drop(columns="site"))) for _, rows in study.frame.groupby("site")]
    assert result["invariance_df"] == 8 and result["invariance_p"] < 1e-6
    assert result["invariance_statistic"] == approx(
        2 * (sum(own["log_likelihood"] for own in apart) - result["log_likelihood"]), abs=1e-4)
    for name in "mean", "rate_se":
        assert np.sort(result[f"free_{name}"], 1) == approx(np.sort([own[name] for own in apart], 1),
                                                            rel=1e-3)


def test_held_out_rows_choose_among_fits_that_did_not_collapse():
    result = fit(*zero_inflated(), "-k", "1:3", "--criterion", "heldout")
    assert len(result["alpha"]) == 1 and np.isnan(result["candidate_heldout"][1:]).all()


def test_two_steps_recover_the_coefficient_of_one_and_a_design_changes_only_errors():
    study, _ = draw_study(12, 3000, missing=0.1, covariate=True)
    study.joins = [["q0", "q1"]]
    together = fitted(study)
    study.frame = study.frame.rename(columns={"age": "years"})
    study.frame["school"], study.frame["region"] = np.arange(3000), np.arange(3000) % 2
    alone = ["--exclude-columns", "years,school,region"]
    rows = fitted(study, *alone, "--standard-errors", "sandwich", output="model.h5")
    run("relate", "-m", "model.h5", "-i", "study.csv", "--covariates", "years", "-o", "steps.h5", ranks=2)
    steps = read("steps.h5")
    assert steps["coefficient"][1] == approx(together["coefficient"][1], rel=0.02)
    assert steps["coefficient_se"][1] == approx(together["coefficient_se"][1], rel=0.1)
    design = fitted(study, "--exclude-columns", "years", "--cluster", "school", "--strata", "region", ranks=3)
    assert same_bits(rows, design, ["mean", "pi"])
    assert design["mean_se"] == approx(rows["mean_se"], rel=0.005)


@pytest.mark.parametrize("code", [-9, 999999])
def test_one_new_row_has_the_missing_codes_of_the_fit(code):
    study, _ = draw_study(1, missing=0.1)
    study.frame["x1"] = (study.frame["x1"] * 2e4).round()  # on both sides of 999999
    study.frame = study.frame.fillna(code)
    whole = fitted(study, "--also-missing", code, output="model.h5")
    for name in "x0", "x1", "n0":
        row = np.flatnonzero(study.frame[name] == code)[0]
        study.frame.iloc[[row]].to_csv("one.csv", index=False)
        run("predict", "-m", "model.h5", "-i", "one.csv", "-o", "one.h5", "--overwrite")
        assert read("one.h5")["sample_log_likelihood"] == approx(whole["sample_log_likelihood"][[row]])


def test_new_rows_are_checked_for_codes_that_the_fit_never_met():
    study, _ = draw_study(1, counts=0)
    study.frame["x0"] += 1990
    fitted(study, output="model.h5")
    for rows, code in (1, 99999), (300, 0):
        study.frame.loc[:4, "x0"] = code
        study.frame[:rows].to_csv("new.csv", index=False)
        refused("predict", "-m", "model.h5", "-i", "new.csv", "-o", "new.h5", saying=f"x0={code}")


def test_a_rate_of_zero_leaves_the_other_errors():
    study, k = draw_study(10, 500, 4, 1, 2)
    study.frame["n0"] *= 3 * (k > 0)
    for kind in "observed", "opg", "sandwich":
        found = fitted(study, "--as-is", "--standard-errors", kind)
        zero = found["rate"][:, 0].argmin()
        assert found["rate"][zero, 0] < 1e-9 and found["rate_se"][zero, 0] == 0
        assert found["alpha_se"] == approx([np.sqrt(k.var() / 500)] * 2, rel=0.1)


@pytest.mark.parametrize("wild", [1e7, -3e20])
def test_a_wild_value_that_would_hide_the_best_fit_is_named(wild):
    study, _ = draw_study(2, counts=0)
    study.frame.loc[7, "x0"] = wild
    study.frame.to_csv("study.csv", index=False)
    refused("fit", "-i", "study.csv", *study.options(), *BRIEF, "-o", "out.h5", ranks=2,
            saying=["'x0'", "10000000" if wild > 0 else "-3e+20", "too far", "--as-is"])
    assert "too far" in fitted(study, "--as-is")["warnings"]
    study.frame["x0"] = np.where(np.arange(300) < 20, np.exp(np.arange(300) % 20 + 0.5), 0)
    assert "too far" not in fitted(study)["stderr"]


def test_a_joined_set_counts_an_answer_that_occurs_only_alone():
    study, _ = draw_study(3, 400, 4, 1, 0)
    study.joins = [["q0", "q2"]]
    plain = fitted(study)["n_parameters"]
    study.frame.loc[:3, ["q0", "q2"]] = 2, np.nan
    assert fitted(study)["n_parameters"] == plain + 2
    study.frame.loc[:30, ["q0", "q2"]] = 2, np.nan
    study.frame.to_csv("study.csv", index=False)
    refused("fit", "-i", "study.csv", *study.options(), *BRIEF, "-o", "no.h5", ranks=2,
            saying=["answer '2' to 'q0' answers 'q2'", "--blank-as"])


def test_invariance_is_withheld_where_a_group_answers_part_of_a_joined_set():
    study, _ = draw_study(3, 600, 4, 1, 0)
    study.joins = [["q0", "q2"]]
    study.frame["site"] = np.arange(600) % 2
    assert fitted(study, "--groups", "site")["invariance_df"] > 0
    study.frame.loc[study.frame.site == 1, "q2"] = np.nan
    found = fitted(study, "--groups", "site")
    assert np.isnan(found["invariance_p"]) and "part of a joined set" in found["withheld"]


def test_relate_finds_the_skipped_item_of_a_joined_set():
    study, _ = draw_study(4, 600, 4, 1, 0)
    study.joins = [["q0", "q2"]]
    study.frame["sex"] = np.arange(600) % 2
    study.frame.loc[study.frame.sex == 1, "q2"] = np.nan
    study.frame["x0"] += np.random.default_rng(0).normal(0, 1, 600)
    fitted(study, "--exclude-columns", "sex", output="model.h5")
    said = run("relate", "-m", "model.h5", "-i", "study.csv", "--outcomes", "sex", "-o", "r.h5")
    assert "'sex' predicts who lacks 'q2'" in said.stderr


@pytest.mark.parametrize("equal, joins", [(True, []), (False, []), (True, [["q0", "q2"]])])
def test_relate_widens_its_errors_for_poorly_separated_classes(equal, joins):
    study, _ = draw_study(6, 500, 4, 1, 0, covariate=True)
    study.frame["x0"] += np.random.default_rng(0).normal(0, 1.3, 500)
    study.equal, study.joins = equal, joins
    joint = fitted(study)
    age = study.frame.pop("age")
    assert fitted(study, output="model.h5")["entropy"] < 0.7
    study.frame.assign(age=age).to_csv("aged.csv", index=False)
    run("relate", "-m", "model.h5", "-i", "aged.csv", "--covariates", "age", "-o", "r.h5", ranks=2)
    slope, error = (read("r.h5")[name][1, 1] for name in ("coefficient", "coefficient_se"))
    assert abs(abs(slope) - abs(joint["coefficient"][1, 1])) < error < abs(slope)
