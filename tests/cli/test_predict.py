"""Using a fitted model: predict, impute and sample."""
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from support import QUICK, codes, fit, posterior, read, refused, run, same_bits, states_of, write_hdf5

PER_SAMPLE = ("responsibility", "assignment", "sample_log_likelihood", "source_row")


@pytest.fixture
def model(table):
    return fit("survey.csv", *QUICK, output="model.h5")


def predict(source, *words, **how):
    if isinstance(source, pd.DataFrame):
        source.to_csv("new.csv", index=False)
        source = "new.csv"
    done = run("predict", "--model", "model.h5", "-i", source, "-o", "p.h5", "--overwrite", *words, **how)
    return {**read("p.h5"), "stderr": done.stderr}


def test_the_training_data_repeats_the_fit(model, table):
    assert same_bits(predict("survey.csv", ranks=3), model, PER_SAMPLE + ("log_likelihood",))
    run("predict", "--model", "model.h5", "-i", "survey.csv", "-o", "p.csv.gz", ranks=3)
    rows = pd.read_csv("p.csv.gz", float_precision="round_trip")
    assert np.array_equal(rows.filter(like="responsibility"), model["responsibility"])
    assert np.array_equal(rows.source_row, model["source_row"])


def test_columns_match_by_name_and_states_by_value(model, table):
    some = (table.score != 1) & (table["région"] != "east")
    new = table[some].iloc[:, ::-1].assign(id=np.arange(some.sum())).replace("yes", "YES")
    assert np.array_equal(predict(new)["responsibility"], model["responsibility"][some])
    assert np.array_equal(predict(table[:1])["responsibility"], model["responsibility"][:1])


def test_an_unseen_answer_has_probability_0_in_every_class(model, table):
    blank, strange = table.copy(), table.copy()
    blank.iloc[140, 1], strange.iloc[140, 1] = None, "Atlantis"
    found, without = predict(strange, "--impute", "filled.csv", ranks=2), predict(blank)
    assert same_bits(found, without, ["responsibility", "assignment"])
    lower = found["sample_log_likelihood"] - without["sample_log_likelihood"]
    assert lower == approx(np.log(1e-10) * (np.arange(150) == 140))
    assert found["log_likelihood"] == approx(without["log_likelihood"] + np.log(1e-10))
    assert "'région'" in found["stderr"] and "'Atlantis'" in found["stderr"]
    assert pd.read_csv("filled.csv").iloc[140, 1] in model["state_name"][1]


def test_a_row_of_unseen_answers_is_not_an_empty_row():
    pd.DataFrame(codes(80, 3, 2), columns=list("abc")).to_csv("train.csv", index=False)
    model = fit("train.csv", *QUICK, output="model.h5")
    Path("new.csv").write_text("a,b,c\n5,5,5\n,,\n0,1,0\n")
    done = run("predict", "--model", "model.h5", "-i", "new.csv", "-o", "p.csv")
    rows = pd.read_csv("p.csv")
    assert list(rows.sample_log_likelihood[:2]) == approx([3 * np.log(1e-10), 0], abs=1e-8)
    assert rows.filter(like="responsibility")[:2].to_numpy() == approx(np.tile(model["alpha"], (2, 1)))
    assert list(rows.assignment.isna()) == [False, True, False] and "2, and 1 with no answer" in done.stdout


@pytest.mark.parametrize("ranks", [1, 3])
def test_nothing_is_made_of_rows_that_are_all_empty(model, table, ranks):
    pd.DataFrame("NA", [0, 1], table.columns).assign(kind=["a", "b"]).to_csv("new.csv", index=False)
    done = run("predict", "--model", "model.h5", "-i", "new.csv", "--labels", "kind", "-o", "p.h5",
               "--impute", "filled.csv", ranks=ranks)
    assert list(read("p.h5")["assignment"]) == [-1, -1]
    assert "nan" not in done.stdout.lower() and "Log-likelihood" not in done.stdout


def test_the_total_log_likelihood_needs_the_kind_of_the_weights(model, table):
    table.assign(w=2).to_csv("new.csv", index=False)
    line = ["predict", "--model", "model.h5", "-i", "new.csv", "--weights", "w", "-o", "p.h5", "--overwrite"]
    total = f"{2 * model['log_likelihood']:.2f}"[:-1]
    assert total not in run(*line).stdout and total in run(*line, "--weight-kind", "frequency").stdout


def test_a_row_without_a_covariate_gets_the_marginal_shares():
    rng = np.random.default_rng(0)
    x, other = rng.integers(0, 2, 600), rng.normal(size=600).round(1)
    member = rng.random(600) < np.where(x, 0.7, 0.03)
    answers = (rng.random((600, 5)) < np.where(member, 0.85, 0.15)[:, None]).astype(int)
    frame = pd.DataFrame(answers).add_prefix("q").assign(x=x, other=other)
    frame.to_csv("train.csv", index=False)
    model = fit("train.csv", *QUICK, "--covariates", "x,other", output="model.h5")
    lacking = np.arange(600) % 7 == 0
    found = predict(frame.assign(x=frame.x.mask(lacking)), ranks=2)
    gamma, each = posterior(answers[lacking], model["alpha"], model["pi"])
    assert found["responsibility"][lacking] == approx(gamma, abs=1e-7)
    assert found["sample_log_likelihood"][lacking] == approx(each)
    assert np.array_equal(found["responsibility"][~lacking], model["responsibility"][~lacking])


def test_every_row_of_a_small_file_gets_an_answer():
    rows = "yes,no,red\nno,yes,blue\n"
    Path("train.csv").write_text(rows * 20)
    Path("few.csv").write_text(rows.replace("\n", "\n,,\n", 1))
    fit("train.csv", *QUICK, output="model.h5")
    assert list(predict("few.csv")["source_row"]) == [0, 1, 2]


def test_an_absent_column_is_an_error(model, table):
    table.drop(columns="trend").to_csv("new.csv", index=False)
    refused("predict", "--model", "model.h5", "-i", "new.csv", "-o", "p.h5", saying="no column 'trend'")


def test_the_models_levels_and_missing_values_apply_again():
    x = (codes(100, 8, 16) * 17).astype(np.uint8)
    np.save("x.npy", x)
    np.save("fractions.npy", np.where(x == 17, np.nan, x / 256))
    model = fit("x.npy", *QUICK, "--levels", 4, "--missing", 17, output="model.h5")
    for source in ("x.npy", "fractions.npy"):
        assert same_bits(predict(source), model, PER_SAMPLE)
    np.save("narrow.npy", x[:, :7])
    refused("predict", "--model", "model.h5", "-i", "narrow.npy", "-o", "q.h5", saying="8 features")


def test_imputing_takes_the_most_probable_state(model, table):
    predict("survey.csv", "--impute", "filled.csv", ranks=2)
    x, filled = states_of(table, model), states_of(pd.read_csv("filled.csv"), model)
    gamma = posterior(x, model["alpha"], model["pi"])[0]
    likeliest = np.einsum("nk,kds->nds", gamma, model["pi"]).argmax(2)
    assert (x < 0).sum() == 4 and np.array_equal(filled, np.where(x < 0, likeliest, x))


def test_a_fit_to_drawn_rows_recovers_the_model():
    alpha, pi = np.array([0.5, 0.3, 0.2]), np.random.default_rng(0).dirichlet([1] * 3, (3, 10))
    write_hdf5("true.h5", alpha=alpha, pi=pi)
    run("sample", "--model", "true.h5", "--rows", 200000, "-o", "drawn.h5", ranks=2)
    drawn = read("drawn.h5")
    assert np.bincount(drawn["labels"]) / 200000 == approx(alpha, abs=0.005)
    found = fit("drawn.h5", "-k", 3, "--effort", 0.01, output="model.h5")
    assert found["alpha"] == approx(alpha, abs=0.01) and found["pi"] == approx(pi, abs=0.02)
    assert list(found["matched_component"]) == [0, 1, 2]
    assert same_bits(predict("drawn.h5"), found, PER_SAMPLE)


def test_a_sample_depends_only_on_its_seed(model):
    line = ["sample", "--model", "model.h5", "--rows", 50]
    run(*line, "-o", "a.h5")
    run(*line, "-o", "a.csv", ranks=3)
    run(*line, "-o", "b.h5", "--seed", 2)
    rows, drawn = pd.read_csv("a.csv"), read("a.h5")
    assert np.array_equal(states_of(rows, model), drawn["data"])
    assert np.array_equal(rows.component, drawn["labels"])
    assert not np.array_equal(read("b.h5")["data"], drawn["data"])


def test_text_cannot_run_as_a_formula_and_reads_back():
    Path("risky.csv").write_text("=name,b\n" + "=1+1,-2\n@x,+3x\n" * 10)
    fit("risky.csv", *QUICK, output="model.h5")
    run("sample", "--model", "model.h5", "--rows", 40, "-o", "drawn.csv")
    cells = set(pd.read_csv("drawn.csv", header=None, dtype=str).iloc[:, :2].to_numpy().ravel())
    assert cells == {"'=name", "b", "'=1+1", "'@x", "-2", "'+3x"}
    assert "never saw" not in predict("drawn.csv")["stderr"]


def test_any_candidate_serves_as_a_model(table):
    found = fit("survey.csv", *QUICK, "-k", "1:4", output="model.h5")
    for index in (0, 3):
        assert predict("survey.csv", "-k", index + 1)["log_likelihood"] == \
            found["candidate_log_likelihood"][index]
    refused("sample", "--model", "model.h5", "-k", 5, "--rows", 1, "-o", "x.h5", saying="5 components")


def test_a_range_of_columns_means_the_same_columns_in_a_file_of_another_order():
    frame = pd.DataFrame(codes(200, 4, 3)).add_prefix("q")
    frame.to_csv("x.csv", index=False)
    frame[["q2", "q3", "q1", "q0"]].to_csv("turned.csv", index=False)
    fitted = fit("x.csv", "-k", 1, "--also-missing", "q0:q2=1")
    run("predict", "-m", "out.h5", "-i", "turned.csv", "-o", "p.h5")
    assert read("p.h5")["log_likelihood"] == approx(fitted["log_likelihood"])
