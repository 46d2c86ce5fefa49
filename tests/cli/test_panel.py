"""Latent transition analysis, against the NumPy of panel.py."""
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import special

from mixed import Study
from panel import WAVES, Chains, Differences, draw_panel, estimates_of
from support import SANITIZED, command, fit, optimised_only, read, refused, run, same_bits

BRIEF = ["-k", 2, "--effort", 0.002]
CHAIN = ("alpha", "transition", "wave_alpha", "log_likelihood")


def fitted(study, *words, **how):
    study.frame.to_csv("panel.csv", index=False)
    return fit("panel.csv", *WAVES, *study.options(), *BRIEF, *words, **how)


def weigh(study, values, seed=0):
    person = pd.factorize(study.frame["id"])[0]
    study.frame["w"] = np.random.default_rng(seed).choice(values, person.max() + 1)[person]


def drawn_pairing(seed):
    rng = np.random.default_rng(seed)
    items, continuous, counts = rng.choice([0, 3, 4]), rng.choice([0, 0, 2]), rng.choice([0, 0, 1])
    study = draw_panel(seed, 120, rng.integers(2, 6), items, continuous + (items + continuous == 0), counts,
                       rng.choice([0, 0.15]), rng.choice([0, 0.2]), rng.choice([0, 0, 0,
                                                                                1100]), seed % 2 == 1)
    study.joins = [["q2", "q0"]] * bool(items > 0 and rng.random() < 0.3)
    if rng.random() < 0.5:
        weigh(study, rng.choice([[1, 2, 9], [0.3, 1, 1.7]]))
    return study, rng.choice(["same", "wave"]), ["--rank-groups", rng.integers(1, 3)], rng.integers(2, 5)


@pytest.mark.parametrize("seed", range(4 if SANITIZED else 12))
def test_any_pairing_is_a_maximum_with_the_same_bits_on_any_ranks(seed):
    study, transitions, grouping, ranks = drawn_pairing(seed)
    words = ["--tolerance", 1e-9, "--as-is", "--transitions", transitions]
    one = fitted(study, *words)
    p = estimates_of(study, one)
    if np.isnan(p["first"]).any() or np.isnan(p["later"]).any():
        assert "separation" in one["withheld"]
    else:
        chains = Chains(study, p)
        assert one["log_likelihood"] == approx(chains.weight @ chains.log_likelihood, abs=1e-5)
        assert one["history_log_likelihood"][-1] == approx(one["log_likelihood"], abs=1e-5)
        assert one["total_weight"] == approx(chains.weight.sum())
        assert np.bincount(chains.at[0], one["sample_log_likelihood"]) == approx(chains.log_likelihood,
                                                                                 abs=1e-6)
        assert one["responsibility"] == approx(chains.posteriors()[0], abs=1e-7)
        for name, values in chains.flows(transitions == "wave").items():
            assert one[name] == approx(values, abs=1e-8), name
        if len(study.frame.columns) < 100:
            assert abs(Differences(study, p).scores @ chains.weight).max() < 1e-6
    order = np.random.default_rng(0).permutation(len(study.frame))
    study.frame = study.frame.iloc[order]
    many = fitted(study, *words, *grouping, "--kernel", "portable", ranks=ranks)
    assert same_bits(one, many, [*CHAIN, *{"pi", "mean", "rate", "transition_se"} & set(one)])
    assert one["responsibility"][order].tobytes() == many["responsibility"].tobytes()
    assert (one["path"][order] == many["path"]).all()


@pytest.mark.parametrize("covariate, transitions", [(False, "wave"), (True, "same")])
def test_standard_errors_are_those_of_a_numerical_hessian(covariate, transitions):
    study = draw_panel(1, 300, 3, 2, 1, 1, 0.1, 0.15, covariate=covariate)
    study.equal = covariate
    study.frame["school"] = pd.factorize(study.frame["id"])[0] // 6
    words = ["--tolerance", 1e-9, "--transitions", transitions]
    result = fitted(study, *words, "--exclude-columns", "school")
    by = Differences(study, estimates_of(study, result))
    inverse = by.inverse_information()
    totals = np.array([np.bincount(np.arange(len(score)) // 6, score) for score in by.scores])
    sandwich = inverse @ np.cov(totals) @ inverse * totals.shape[1]
    assert result["n_parameters"] == len(by.free)
    for found, covariance in (result, inverse), (fitted(study, *words, "--cluster", "school", ranks=2),
                                                 sandwich):
        errors = estimates_of(study,
                              {**found, **{name[:-3]: found[name] for name in found if name[-3:] == "_se"}})
        for name in errors if covariate else set(errors) - {"first", "later"}:
            assert errors[name] == approx(by.errors(covariance, lambda p: p[name]), rel=1e-3), name
        for name in "wave_alpha", "transition":
            assert found[name + "_se"] == approx(by.errors(
                covariance, lambda p: Chains(study, p).flows(transitions == "wave")[name]), rel=1e-3)


def test_long_sequences_do_not_underflow_and_have_their_most_probable_path():
    study = draw_panel(2, 3, 3000, staying=0.9)
    result = fitted(study, ranks=4)
    chains = Chains(study, estimates_of(study, result))
    assert result["log_likelihood"] == approx(chains.log_likelihood.sum(), abs=1e-5)
    assert np.diag(result["transition"]) == approx([0.9, 0.9], abs=0.03)
    assert (result["path"] == chains.path()).mean() > 0.999 and (result["path"] != result["assignment"]).any()


def test_blank_rows_are_missed_waves_and_a_weight_of_two_is_two_people():
    study = draw_panel(3, waves=4, skipped=0.25)
    absent = fitted(study)
    frame = study.frame.set_index(["id", "wave"])
    blank = fitted(Study(frame.reindex(pd.MultiIndex.from_product(frame.index.levels)).reset_index()))
    assert same_bits(absent, blank, [*CHAIN, "bic", "transition_se"])
    assert blank["entropy"] == approx(absent["entropy"], abs=1e-12) and blank["path"].min() == 0
    weigh(study, [1, 2])
    twins = study.frame[study.frame.w == 2].assign(id=lambda rows: rows.id + "b")
    doubled = fitted(Study(pd.concat([study.frame, twins]).drop(columns="w")))
    assert same_bits(fitted(study), doubled, ["alpha", "transition", "pi", "transition_se"])


def test_a_factor_is_its_indicators():
    study = draw_panel(4, 500, items=5)
    arm = pd.factorize(study.frame["id"])[0] % 3
    study.frame[["arm", "b", "c"]] = pd.DataFrame({0: np.array(list("abc"))[arm], 1: arm == 1, 2: arm == 2})
    study.frame = study.frame.astype({"b": int, "c": int})
    factor, numbers = (fitted(study, "--columns", "q0:q4", "--covariates", terms, "--tolerance", 1e-9)
                       for terms in ("arm", "b,c"))
    for name in "coefficient", "transition_coefficient", "transition_coefficient_se", "transition_se":
        assert factor[name] == approx(numbers[name], abs=1e-5)
    assert factor["wald_df"][0] == 6


def test_a_transition_that_never_occurs_in_a_group_has_no_coefficient():
    rng = np.random.default_rng(5)
    group, k = np.arange(400) % 2, [rng.random(400) < 0.4]
    for _ in range(2):
        k.append(k[-1] ^ (rng.random(400) < 0.3 * ~(k[-1] & (group == 1))))
    k = np.stack(k, 1).ravel()
    frame = pd.DataFrame({"id": np.repeat(np.arange(400), 3), "wave": np.tile(range(3), 400),
                          "x0": rng.normal(20 * k), "age": np.repeat(group, 3)})
    result = fitted(Study(frame))
    assert np.isnan(result["transition_coefficient"]).sum() == 1
    assert "from class 1 to class 0" in result["withheld"]
    assert result["transition_coefficient"][0, 1, 0] == approx(special.logit(0.3), abs=0.4)


def test_counts_of_words_follow_a_chain_too():
    rng = np.random.default_rng(6)
    k = (rng.random((200, 4)) < [0.3, 0.2, 0.2, 0.2]).cumsum(1) % 2
    counts = np.array([rng.multinomial(80, p) for p in np.array([[6, 3, 1], [1, 3, 6]])[k.ravel()] / 10])
    frame = pd.DataFrame(counts, columns=list("abc")).assign(id=np.arange(800) // 4, wave=np.arange(800) % 4)
    one, many = (fitted(Study(frame), "--family", "multinomial", ranks=ranks) for ranks in (1, 3))
    moves = pd.crosstab(k[:, :-1].ravel(), k[:, 1:].ravel(), normalize="index")
    assert one["transition"] == approx(moves.to_numpy(), abs=1e-6) and same_bits(one, many, CHAIN)


@pytest.mark.parametrize("words", [[], ["--transitions", "wave", "--covariates", "age"]])
def test_a_sweep_counts_people_and_its_candidates_predict(words):
    study = draw_panel(7, 400, items=5, covariate=bool(words), skipped=0.1)
    swept = fitted(study, "-k", "1:3", *words[:2], output="model.h5")
    n = study.frame["id"].nunique()
    assert swept["candidate_bic"] == approx(
        swept["candidate_n_parameters"] * np.log(n) - 2 * swept["candidate_log_likelihood"])
    assert len(swept["alpha"]) == 2 and swept["n_people"] == n and "from" in swept["stdout"]
    for k in 1, 2, 3:
        run("predict", "-m", "model.h5", "-k", k, "-i", "panel.csv", "-o", "new.h5", "--overwrite")
        assert read("new.h5")["log_likelihood"] == approx(swept["candidate_log_likelihood"][k - 1], abs=1e-7)
    study.frame.rename(columns={"id": "who"})[::-1].to_csv("new.csv", index=False)
    run("predict", "-m", "model.h5", "-i", "new.csv", "--waves", "who,wave", "-o", "classes.csv", ranks=2)
    table = pd.read_csv("classes.csv")[::-1]
    assert list(table.who) == list(study.frame["id"]) and (table.path == swept["path"]).all()
    again = fitted(study, "--init", "model.h5", *words[:2])
    assert again["iterations"] < 4 and again["transition"] == approx(swept["transition"], abs=1e-4)
    assert len(fitted(study, "-k", "1:2", "--criterion", "heldout", "--epsilon", "auto")["alpha"]) == 2


def test_sampled_people_follow_the_chain():
    model = fitted(draw_panel(8, 300, continuous=1), "--transitions", "wave", output="model.h5")
    run("sample", "-m", "model.h5", "--rows", 20000, "-o", "drawn.csv", ranks=3)
    run("sample", "-m", "model.h5", "--rows", 20000, "-o", "drawn.h5")
    drawn = pd.read_csv("drawn.csv")
    k = drawn.pivot(index="id", columns="wave", values="component")
    assert np.bincount(k[0]) / 20000 == approx(model["alpha"], abs=0.015)
    assert pd.crosstab(k[1], k[2], normalize="index").to_numpy() == approx(model["transition"][1], abs=0.02)
    assert drawn.groupby("component").x0.mean().to_numpy() == approx(model["mean"][:, 0], abs=0.03)
    for name in "drawn.csv", "drawn.h5":
        run("predict", "-m", "model.h5", "-i", name, "-o", f"of-{name}.h5")
    assert same_bits(read("of-drawn.csv.h5"), read("of-drawn.h5.h5"), ["responsibility"])


@pytest.mark.parametrize("covariate", [False, True])
def test_the_bootstrap_resamples_people_and_tests_the_classes(covariate):
    result = fitted(draw_panel(9, 400, continuous=3, skipped=0.1, covariate=covariate), "-k", "1:2",
                    "--standard-errors", "sandwich", output="model.h5")
    replicates, within = (20, 0.6) if SANITIZED else (250, 0.2)
    run("bootstrap", "-m", "model.h5", "-i", "panel.csv", "--replicates", replicates, "-o", "b.h5")
    spread = read("b.h5")
    for name in "alpha", "wave_alpha", "transition", *["transition_coefficient"] * covariate:
        assert spread[name] == approx(result[name]) and (spread[name + "_lower"] <= result[name]).all()
        assert spread[name + "_se"] == approx(result[name + "_se"], rel=within)
    for ranks in 1, 3:
        run("bootstrap", "-m", "model.h5", "-i", "panel.csv", "--replicates", 5, "--effort", 0.002,
            "--against-components", 1, "-o", f"test{ranks}.h5", ranks=ranks)
    test = read("test1.h5")
    assert test["p_value"] == 1 / 6 and 0 < test["replicate_statistic"].mean() < 40
    assert same_bits(test, read("test3.h5"), ["replicate_statistic", "transition_se"])


@optimised_only
def test_a_killed_run_resumes_on_other_ranks_to_the_same_bits():
    study = draw_panel(10, 1500, 4, items=5, skipped=0.1, covariate=True)
    words = ["-k", "2:3", "--effort", 0.1]
    whole = fitted(study, *words)
    line = ["fit", "-i", "panel.csv", *WAVES, *study.options(), *words, "-o", "parts.h5", "--resume"]
    run(*line, "--max-passes", whole["passes"] // 4, ranks=3, code=75)
    before = Path("parts.h5.ckpt").stat().st_mtime_ns
    process = subprocess.Popen(command(*line, "--checkpoint-every", 50), stderr=subprocess.DEVNULL)
    while Path("parts.h5.ckpt").stat().st_mtime_ns == before and process.poll() is None:
        time.sleep(0.002)
    process.kill()
    assert process.wait() == -signal.SIGKILL
    run(*line, ranks=2)
    assert same_bits(whole, read("parts.h5"), [*CHAIN, "pi", "transition_coefficient_se", "path", "passes"])


def test_waves_may_be_dates_or_words_in_a_given_order_and_convert_changes_no_bit():
    study = draw_panel(11)
    numbered = fitted(study)
    run("convert", "-i", "panel.csv", *WAVES, "-o", "panel.h5")
    assert same_bits(numbered, fit("panel.h5", *WAVES, *BRIEF), CHAIN)
    assert same_bits(numbered, fit("panel.h5", *BRIEF), CHAIN)
    for names, words in ((["2019-11-30", "2020-11-30", "2021-11-30"], []), ([9, 10, 11], []),
                         (["pre", "mid", "post"], ["--state-order", "wave=pre,wave=mid,wave=post"])):
        named = fitted(Study(study.frame.assign(wave=np.array(names)[study.frame.wave])), *words)
        assert same_bits(numbered, named, CHAIN) and list(named["wave_name"]) == list(map(str, names))
        run("convert", "-i", "panel.csv", *WAVES, *words, "-o", "panel.h5", "--overwrite")
        assert same_bits(numbered, fit("panel.h5", *BRIEF), CHAIN)
    run("sample", "-m", "out.h5", "--rows", 100, "-o", "drawn.h5")
    assert list(fit("drawn.h5", *BRIEF)["wave_name"]) == ["pre", "mid", "post"]
    for names, uneven in (([0, 1, 7], True), (["2020-01-01", "2020-02-01", "2021-02-01"], True),
                          (["2021-01-01", "2021-02-01", "2021-03-01"], False)):
        named = fitted(Study(study.frame.assign(wave=np.array(names)[study.frame.wave])))
        assert ("unevenly" in named["stderr"]) == uneven


def test_labelled_waves_keep_their_labels_in_what_is_written():
    frame = draw_panel(11, missing=0.1).frame
    frame["wave"] = pd.Categorical.from_codes(frame["wave"], ["pre", "mid", "post"])
    frame.to_stata("panel.dta", write_index=False)
    first = fit("panel.dta", *WAVES, *BRIEF, output="model.h5")
    run("convert", "-i", "panel.dta", *WAVES, "-o", "panel.h5")
    run("predict", "-m", "model.h5", "-i", "panel.h5", "-o", "again.h5", "--impute", "filled.csv")
    assert read("again.h5")["responsibility"] == approx(first["responsibility"])
    assert list(pd.read_csv("filled.csv")["wave"]) == list(frame["wave"])


def test_a_wave_at_which_nobody_has_the_covariate_is_still_a_step():
    frame = draw_panel(12, 300, 4, covariate=True).frame
    lacking = Study(frame.assign(age=frame.age.mask(frame.wave == 1)))
    blank = Study(frame.copy())
    blank.frame.loc[frame.wave == 1, blank.named("q")] = np.nan
    blank.frame["age"] = frame.age.mask(frame.wave == 1, frame.age.shift())
    found = fitted(lacking, "--tolerance", 1e-9, ranks=2)
    assert list(found["wave_name"]) == list("0123") and "at wave '1'" in found["warnings"]
    assert found["log_likelihood"] == approx(fitted(blank, "--tolerance", 1e-9)["log_likelihood"], abs=1e-4)
    refused("fit", "-i", "panel.csv", *WAVES, *blank.options(), *BRIEF, "--transitions", "wave",
            "-o", "no.h5", saying=["wave '1'", "transitions are unknown"])


def test_the_times_of_interviews_are_not_taken_for_waves():
    frame = draw_panel(13).frame
    days = 365 * frame.wave + np.random.default_rng(0).integers(90, size=len(frame))
    frame["wave"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(days, "D")
    frame.to_csv("panel.csv", index=False)
    refused("fit", "-i", "panel.csv", *WAVES, *BRIEF, "-o", "out.h5", saying="times of interviews", ranks=2)
    frame["wave"] = np.array(["2020-01-01", "2021-01-01", "2022-01-01"])[days // 365]
    frame.loc[1, "wave"] += " 00:00:00"
    frame.to_csv("panel.csv", index=False)
    refused("fit", "-i", "panel.csv", *WAVES, *BRIEF, "-o", "out.h5", saying="seem to be one wave")


def test_a_person_may_be_called_na_where_that_is_no_missing_value():
    study = draw_panel(0, 30)
    study.frame["id"] = study.frame["id"].replace("p1", "NA")
    assert fitted(study, "--missing", "id=")["n_people"] == 30


@pytest.mark.parametrize("column, rows, value, words, saying", [
    ("wave", 4, 0, [], ["rows 4 and 5", "id 'p1'", "wave '0' twice"]),
    ("id", 4, None, [], ["line 6", "'id'", "person is missing"]),
    ("id", 4, "NA", [], ["line 6", "'id'", "person is missing"]),
    ("wave", 4, None, [], ["line 6", "'wave'", "wave is missing"]),
    ("w", 4, 3, ["--weights", "w"], ["rows 4 and 5", "'p1'", "two weights"]),
    ("w", 4, 3, ["--cluster", "w"], ["rows 4 and 5", "'p1'", "two values of 'w'"]),
    ("wave", 4, "later", [], ["'wave'", "no known order", "--state-order"]),
    ("wave", 5, 99, [], ["'99' in column 'wave'", "not known", "--as-is"]),
    ("wave", 5, 9, [], ["'9' in column 'wave'", "not known"]),
    ("wave", 3, -9, [], ["'-9' in column 'wave'", "not known"]),
    ("wave", slice(None), 1, [], ["'wave'", "single wave"]),
    ("id", slice(None), np.arange(90), [], ["no id has answers at two waves"]),
    ("w", 4, 2, ["--groups", "w"], ["--groups", "--covariates"]),
    ("w", 4, 2, ["--criterion", "integrated"], ["integrated", "waves"]),
    ("w", 4, 2, ["--bivariate-residuals", "on"], ["--waves"])])
def test_a_bad_panel_is_refused_with_its_place(column, rows, value, words, saying):
    frame = draw_panel(0, 30).frame.assign(w=1).astype(object)
    frame[column] = frame[column].mask(frame.index.isin(np.arange(90)[rows, None].ravel()), value)
    frame.to_csv("panel.csv", index=False)
    refused("fit", "-i", "panel.csv", *WAVES, *BRIEF, *words, "-o", "out.h5", saying=saying, ranks=2)


def test_what_a_model_with_waves_cannot_do_is_refused():
    study = draw_panel(0, 60)
    fitted(study, output="model.h5")
    refused("relate", "-m", "model.h5", "-i", "panel.csv", "--outcomes", "q0", "-o", "r.h5",
            saying="has waves")
    study.frame.replace({"wave": {2: 7}}).to_csv("new.csv", index=False)
    refused("predict", "-m", "model.h5", "-i", "new.csv", "-o", "p.h5", saying=["wave '7'", "never saw"])
    for words, saying in (["--waves", "id"], "two columns"), (["--transitions", "wave"], "needs --waves"):
        refused("fit", "-i", "panel.csv", *words, *BRIEF, "-o", "out.h5", saying=saying)
