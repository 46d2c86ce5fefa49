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


def test_an_unseen_state_counts_as_missing(model, table):
    blank, strange = table.copy(), table.copy()
    blank.iloc[140, 1], strange.iloc[140, 1] = None, "Atlantis"
    found = predict(strange, ranks=2)
    assert same_bits(found, predict(blank), PER_SAMPLE)
    assert "'région'" in found["stderr"] and "'Atlantis'" in found["stderr"]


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
