"""Codes for no answer, totals and counts stop a run, and the option that it gives mends them all."""
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from support import QUICK, codes, fit, read, refused, run, same_bits, write_hdf5

N = 300
ITEMS = pd.DataFrame(codes(N, 5, 2, seed=4) + 1, columns=["q1", "q2", "q3", "q4", "q5"])
GAPS = np.random.default_rng(1).random(ITEMS.shape) < 0.06
FEW = np.arange(N) % 20 == 3
SLEEP = np.random.default_rng(2).binomial(7, 0.55, N) + 3


def saved(frame, footer="", name="x.csv"):
    Path(name).write_text(frame.to_csv(index=False) + footer)
    return name


def advice(*words, **how):
    """The run must stop and offer --as-is. Returns the words that it gives to be pasted."""
    line, = [line for line in run(*words, code=2, **how).stderr.splitlines() if "error" in line]
    assert "--as-is" in line
    return shlex.split(line.split("otherwise give ")[1])


def mended(source, *words, **how):
    option = advice("fit", "-i", source, *QUICK, *words, "-o", "stopped.h5", **how)
    return {**fit(source, *QUICK, *words, *option), "option": option}


def same_fit(found, frame, *words):
    return same_bits(found, fit(saved(frame, name="clean.csv"), *QUICK, *words, output="clean.h5"))


@pytest.mark.parametrize("fillers", [
    [7], [7, 8, 9], [77, 88, 99], [9, 97], [-1], [-9, -8, 99], [9999998, 999999999], ["-9.000"], [999.9],
    ["*", ".b", "#NULL!"], ["Refused", "Not applicable"], ["8. Don't know/Refused", "Prefer not to say"]],
    ids=str)
def test_codes_in_items_are_mended_in_one_step(fillers):
    filler = np.resize(np.array(fillers, object), N)[:, None].repeat(5, 1)
    found = mended(saved(ITEMS.astype(object).mask(GAPS, filler)))
    assert same_fit(found, ITEMS.mask(GAPS)) and "warning" not in found["stderr"]


def test_the_advice_covers_rare_cells_and_spares_other_columns():
    frame = ITEMS.mask(GAPS, 9).assign(q5=ITEMS.q5.mask(ITEMS.index == 0, 9))
    frame.insert(2, "ladder", np.arange(N) % 11)
    frame.insert(4, "sleep", SLEEP)
    found = mended(saved(frame), "--exclude-columns", "sleep", ranks=3)
    assert found["option"] == ["--also-missing", "q1:q2=9,q3=9,q4:q5=9"]


def test_the_advice_fits_its_message_however_long_the_names():
    frame = pd.DataFrame(np.tile(ITEMS.mask(GAPS, 99), 12)).add_prefix("How often, if ever, " * 4)
    found = mended(saved(frame), "--columns", ",".join(f'"{name}"' for name in frame.columns[::2]))
    assert list(found["n_states"]) == [2] * 30


def test_value_labels_tell_codes_from_answers():
    labels = {1: "Yes", 2: "No", 3: "Refused", 9: "Other"}
    frame = ITEMS.mask(GAPS, 3).assign(q5=ITEMS.q5.mask(FEW, 9))
    frame.to_stata("x.dta", write_index=False, value_labels=dict.fromkeys(frame, labels))
    found = mended("x.dta")
    assert found["option"] == ["--also-missing", "q1:q4=Refused"] and found["n_states"][4] == 3


@pytest.mark.parametrize("values, code", [
    (np.arange(N) * 311 + 5000, 999999999), (np.arange(N) * 9001 + 5000, 999999), (np.arange(N) * 50, -1),
    (np.arange(N) % 60 + 18, 99), (np.arange(N) / 100 - 1.5, -99), (np.arange(N) % 50, "Don't know")])
def test_codes_in_a_covariate_are_found_with_those_of_the_items(values, code):
    x = pd.Series(values, dtype=object)
    found = mended(saved(ITEMS.mask(GAPS, 8).assign(x=x.mask(FEW, code))), "--covariates", "x", ranks=2)
    assert same_fit(found, ITEMS.mask(GAPS).assign(x=x.mask(FEW)), "--covariates", "x")


@pytest.mark.parametrize("ranks", [1, 3])
def test_codes_are_found_after_very_many_distinct_values(ranks):
    income = pd.Series(np.arange(12000) * 7 + 1000, dtype=object)
    income[-40:] = [9999998, "refused"] * 20
    source = saved(pd.concat([ITEMS] * 40, ignore_index=True).assign(income=income))
    found = mended(source, "--covariates", "income", ranks=ranks)
    assert found["option"][1] == "income=9999998,income=refused" and len(found["source_row"]) == 11960


def test_codes_in_groups_weights_and_datasets():
    frame = ITEMS.assign(g=np.where(FEW, 9, ITEMS.index % 2 + 1), w=1 + ITEMS.index % 7 / 4)
    frame.loc[[0, 50], "w"] = 9999
    words = ["--groups", "g", "--weights", "w", "--weight-kind", "sampling"]
    assert same_fit(mended(saved(frame), *words), frame[(frame.g < 9) & (frame.w < 9)], *words)
    write_hdf5("x.h5", x=ITEMS.to_numpy(), age=np.where(FEW, 999, np.arange(N) % 50))
    found = mended("x.h5", "--dataset", "x", "--covariates", "age")
    assert list(found["source_row"]) == list(np.flatnonzero(~FEW)) and "no cell" not in found["stderr"]


SUMS = ",".join(map(str, ITEMS.sum()))


@pytest.mark.parametrize("footer, words", [
    ("Total,,,,,,\n", []), (f",{SUMS},\n", []), (f"Total,{SUMS},\nSource: the registry,,,,,,\n", []),
    (",,,,,,150\n", ["--weights", "w"])])
def test_a_row_of_totals(footer, words):
    source = saved(ITEMS.reset_index().assign(w=0.5), footer)
    assert same_fit(mended(source, "--columns", "q1:q5", *words, ranks=2), ITEMS)


@pytest.mark.parametrize("name", ["freq", "Anzahl"])
def test_the_counts_of_a_table_of_patterns(name):
    found = mended(saved((3 * ITEMS.value_counts()).rename(name).reset_index()), ranks=2)
    assert found["total_weight"] == 3 * N and np.isfinite(found["bic"])


def test_as_is_and_info_show_the_finding_and_go_on():
    source = saved(ITEMS.mask(GAPS, 7))
    found = fit(source, *QUICK, "--as-is")
    assert list(found["n_states"]) == [3] * 5
    assert "q1:q5=7" in found["stderr"] and "q1:q5=7" in run("info", source).stderr


def test_a_model_keeps_its_states_but_new_columns_are_checked():
    income = np.where(FEW, 999999, np.arange(N) * 100)
    source = saved(ITEMS.mask(GAPS, 7).assign(income=income, sleep=SLEEP))
    use = ["--model", "out.h5", "-i", source, "-o", "use.h5", "--overwrite"]
    fit(source, *QUICK, "--columns", "q1:q5", "--as-is")
    run("relate", *use, "--outcomes", "sleep")
    assert advice("relate", *use, "--outcomes", "income") == ["--also-missing", "income=999999"]
    fit(source, *QUICK, "--columns", "q1:q5", "--covariates", "income", "--as-is")
    run("predict", *use)
    saved(ITEMS[:1].assign(income=999999999))
    assert advice("predict", *use) == ["--also-missing", "income=999999999"]


def test_a_code_of_the_items_takes_no_true_value_from_an_outcome():
    source = saved(ITEMS.mask(GAPS, 7).assign(sleep=SLEEP, days=np.arange(N) % 8,
                                              sex=np.where(FEW, 7, ITEMS.index % 2 + 1)))
    fit(source, *QUICK, "--columns", "q1:q5", "--also-missing", 7)
    line = ["relate", "--model", "out.h5", "-i", source, "-o", "r.h5", "--overwrite", "--outcomes"]
    assert run(*line, "sleep", ranks=2).stdout.split("\nsleep")[-1].split()[3] == str(N)
    assert run(*line, "sex").stdout.split("\nsex")[-1].split()[3] == str(N - FEW.sum())
    refused(*line, "days", saying=["days=7", "--as-is", "items alone"])


@pytest.mark.parametrize("every, stops", [(3, False), (10, True)])
def test_a_common_minus_one_in_one_item_may_be_a_pole(every, stops):
    frame = pd.DataFrame(1 + codes(N, 5, 2)).astype(int).add_prefix("q")
    frame.loc[::every, "q0"] = -1
    frame.to_csv("poles.csv", index=False)
    done = run("fit", "-i", "poles.csv", "-k", 1, "-o", "out.h5", code=2 * stops)
    assert "--also-missing q0=-1" in done.stderr


def test_true_values_stop_nothing():
    rng = np.random.default_rng(0)
    frame = ITEMS.assign(
        ladder=rng.integers(0, 11, N), poles=rng.choice([1, 2, 3, 7, 8, 9], N), visits=rng.geometric(0.3, N),
        days=rng.choice([0, 1, 2, 3, 4, 5, 7], N), change=rng.poisson(4, N) - rng.poisson(2, N),
        dose=rng.choice([-5, 0, 5, 10], N), loan=rng.choice(["Granted", "Refused"], N),
        view=rng.choice(["Yes", "No", "Don't know"], N), drink_freq=rng.choice([0, 1, 4, 12, 52], N),
        age=np.r_[99, 99, rng.integers(18, 90, N - 2)], price=rng.choice([499, 999, 1500, 9999, 12000], N))
    assert len(fit(saved(frame), *QUICK, "--covariates", "age,price")["source_row"]) == N
    counts = rng.negative_binomial(0.1, 0.2, (N, 1500))
    np.save("counts.npy", counts)
    assert run("convert", "-i", "counts.npy", "-o", "c.h5") and read("c.h5")["total_weight"] == approx(N)


PROPER_OPTIONS = {
    "HouseVotes84": "--labels Class", "carcinoma": "", "gss82": "", "values": "",
    "cheating": "--covariates GPA", "election": "--covariates VOTE3,AGE,EDUC,GENDER,PARTY",
    "gss08": "--covariates AGE,SEX,RACE,DEGREE --groups REGION", "marijuana": "--id id,wave",
    "diabetes": "--covariates glucose:sspg", "iris": "--labels species --covariates sepal_length:petal_width",
    "heart": "--covariates trestbps:thalach,age,oldpeak", "nmes": "--covariates school,root_income,age",
    "nhanes": "--strata stratum --cluster psu --weights weight --weight-kind sampling --covariates male",
    "nlsy97": "--id id,wave --covariates male,smokes", "nlsy97_gaps": "--id id,wave",
    "nyts18": "--cluster SCH_ID --groups SCH_LEV --covariates SEX",
    "psid": "--id id,wave --covariates education,toddlers", "rlms_gaps": "--id id,wave"}


def test_no_real_table_is_stopped_or_doubted(data_dir):
    for name, options in PROPER_OPTIONS.items():
        done = run("convert", "-i", data_dir / "tables" / f"{name}.csv", *options.split(), "-o", name + ".h5")
        assert "warning" not in done.stderr, done.stderr
    for path in ("wide/hapmap3/hapmap3.bed", "mnist/t10k-images-idx3-ubyte.gz"):
        assert "--as-is" not in run("info", data_dir / path).stderr


@pytest.mark.parametrize("label", ["NIU", "NIU (not in universe)", "Unknown"])
def test_labels_of_census_extracts_stop_a_run(label):
    labels = dict.fromkeys(ITEMS, {0: label, 1: "No", 2: "Yes"})
    ITEMS.mask(GAPS, 0).to_stata("x.dta", write_index=False, value_labels=labels)
    assert mended("x.dta")["option"] == ["--also-missing", f"q1:q5={label}"]


@pytest.mark.parametrize("values, code, stops", [
    (1940 + np.arange(N) % 65, 0, True), (np.arange(N) % 11, 55, True),
    (35 + np.arange(N) % 11, 0, False), (np.arange(N) % 41, 55, False)])
def test_a_plain_number_far_from_all_others_is_a_code(values, code, stops):
    source = saved(ITEMS.assign(x=np.where(FEW, code, values)))
    if stops:
        assert mended(source, "--covariates", "x")["option"] == ["--also-missing", f"x={code}"]
    else:
        fit(source, *QUICK, "--covariates", "x")
