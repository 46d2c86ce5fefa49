"""From a fit to a paper in Python: kinds of column, prediction in process, select and exported tables."""
import csv
import datetime
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import sparse
from scipy.special import expit

import mfgmix
from mfgmix import _in_process, figures
from support import BUILD, optimised_only, run

pytestmark = [optimised_only, pytest.mark.filterwarnings("ignore::mfgmix.FitWarning")]
NAMES = ["R&D <none>", "=1+1"]
RNG = np.random.default_rng(5)
AGE = RNG.integers(20, 70, 300)
KNOWN = RNG.random(300) < expit((AGE - 60) / 15)
NOISY = pd.DataFrame(KNOWN[:, None] ^ (RNG.random((300, 5)) < .15), columns=list("abcde")).astype(float)


@pytest.fixture(autouse=True)
def built_program(monkeypatch):
    monkeypatch.setenv("MFGMIX_PROGRAM", str(BUILD / "bin" / "mfgmix"))


def quick(*arguments, **parameters):
    return mfgmix.LatentClassModel(*arguments, effort=0.005, **parameters)


def mixed_rows():
    rows = NOISY.assign(a=NOISY.a.map({0: "no", 1: "NA"}), size=np.sin(AGE) + KNOWN, visits=AGE % 4, age=AGE)
    new = rows[:5].astype({"age": float})
    new.loc[0, "b"], new.loc[1, "a"], new.loc[2, "age"], new.loc[3, "c"] = np.nan, "unheard", np.nan, 9
    return rows, new, {"continuous": ["size"], "counts": ["visits"], "join": "b+c",
                       "options": {"also-missing": 9}}


@pytest.mark.parametrize("rows, new, parameters, given", [
    (*mixed_rows(), {"covariates": "age"}),
    (NOISY.to_numpy("u1") * 255, np.full((1, 5), 200, "u1"), {"options": {"levels": 2}}, {}),
    (sparse.csr_matrix(NOISY), sparse.csr_matrix(NOISY[:3]), {"family": "multinomial"}, {}),
    (NOISY.assign(g=AGE % 2), NOISY[:2].assign(g=1), {}, {"groups": "g"})],
                         ids=["mixed", "levels", "sparse", "groups"])
def test_a_few_rows_are_predicted_with_no_process_and_the_programs_bits(rows, new, parameters, given,
                                                                        monkeypatch):
    model = quick(**parameters).fit(rows, **given)
    with monkeypatch.context() as patch:
        patch.delattr(subprocess, "Popen")
        here = model.transform(new), model.predict(new), model.score_samples(new), model.score(new)
        with pytest.raises(ValueError):
            model.predict(new.assign(size="big") if "counts" in parameters else np.ones((1, 9)))
    monkeypatch.setattr(_in_process, "predict", lambda *arguments: None)
    launched = model.transform(new), model.predict(new), model.score_samples(new), model.score(new)
    assert all(np.array_equal(a, b) for a, b in zip(here, launched))


def test_dates_are_days_and_notes_reach_the_user(capsys):
    days = pd.Series([datetime.date(1960, 1, 1) + datetime.timedelta(int(age)) for age in AGE], name="day")
    expected = quick().fit(NOISY[1:], covariates=AGE[1:]).result_.read("coefficient")
    for column in (days, pd.to_datetime(days)):
        with pytest.warns(mfgmix.FitWarning, match="1 row without a value"):
            model = quick().fit(NOISY, covariates=column.where(column.index > 0))
        assert model.result_.read("coefficient").tolist() == expected.tolist()
    assert "holds dates" in capsys.readouterr().err and "1 row without a value" in str(model.summary())


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
def test_other_data_frames_mean_the_same(library):
    module = pytest.importorskip(library)
    frame = module.DataFrame if library == "polars" else module.table
    holes = NOISY.assign(a=NOISY.a.where(AGE % 7 > 0))
    items = frame({name: column.tolist() for name, column in holes.items()})
    terms = {"age": AGE.tolist(), "site": ["NA", "EU", "AS"] * 100}
    model = quick().fit(items, covariates=frame(terms))
    expected = quick().fit(holes, covariates=pd.DataFrame(terms))
    assert model.result_.coefficients().equals(expected.result_.coefficients())
    swapped = frame(dict(reversed(terms.items())))
    assert model.transform(items, swapped).tolist() == expected.result_.read("responsibility").tolist()


def test_select_the_criteria_and_the_bootstrap_keep_the_design():
    model = quick(range(1, 3), weight_kind="sampling").fit(NOISY, sample_weight=AGE,
                                                           cluster=np.arange(300) // 6)
    assert model.bic(NOISY) == approx(model.bic())
    with pytest.raises(ValueError, match="sample_weight"):
        model.aic(NOISY[1:])
    named = model.select(NOISY, order=[1, 0], names=NAMES)
    assert named.weights_.tolist() == model.weights_[::-1].tolist()
    assert named.result_.attrs["n_clusters"] == 50
    assert named.result_.assignments().assignment.tolist() == np.array(NAMES)[1 - model.labels_].tolist()
    assert model.select(NOISY, 1).n_components_ == 1 and model.class_names_.tolist() == ["0", "1"]
    resampled = named.bootstrap(NOISY, 60)
    assert resampled.replicates.attrs["n_clusters"] == 50 and "bootstrap" in str(resampled)
    assert resampled.errors("alpha") == approx(named.result_.errors("alpha"), rel=0.3)
    assert quick(range(1, 3)).fit(NOISY).bootstrap(NOISY, 9, against=1).p_value == approx(0.1)


def test_draws_keep_a_prevalence_that_the_most_probable_answer_loses():
    rare = pd.Categorical(np.where(np.arange(300) % 5, "no", "yes"), ["yes", "no"])
    holes = NOISY.assign(rare=rare, note="kept").set_index(np.arange(300) + 7)
    holes.loc[157:, "rare"] = np.nan
    model = quick().fit(holes.drop(columns="note"))
    assert (model.impute(holes).rare == "yes").mean() == 0.1
    copies = model.impute(holes, 20)
    assert np.mean([(copy.rare == "yes").mean() for copy in copies]) == approx(0.2, abs=0.015)
    assert copies[0][:150].equals(holes[:150]) and not copies[0].equals(copies[1])


def test_bands_are_those_of_a_logit_on_the_known_classes():
    result = quick(continuous="all").fit((30 * KNOWN + np.sin(AGE))[:, None], covariates=AGE).result_
    curve = result.class_probabilities("x1", 5, bands=True)
    x, at = np.c_[np.ones(300), AGE], np.c_[np.ones(5), curve.x1]
    p = expit(x @ result.read("coefficient")[:, 1])
    error = np.sqrt((at @ np.linalg.inv(x.T * p * (1 - p) @ x) * at).sum(1))
    assert curve.upper_1.to_numpy() == approx(expit(at @ result.read("coefficient")[:, 1] + 1.959964 * error))
    assert len(figures.class_probabilities(result).axes[0].collections) == 2


@pytest.fixture
def exported():
    frame = NOISY.copy()
    frame.attrs["variable_labels"] = {"a": "[50%] of $x_1$ & ε", "age": "@age"}
    model = quick(range(1, 3)).fit(frame).select(frame, names=NAMES)
    relation = model.relate(frame.assign(age=AGE, y=np.cos(AGE)), "age", "y")
    return lambda kind: {path.stem: path for path in model.write_tables("tables", kind, [relation])}


def test_csv_tables_keep_text_as_text_and_replace_nothing(exported):
    paths = exported("csv")
    head, first, *_ = csv.reader(paths["profiles"].open())
    assert head == ["Item", "Answer", NAMES[0], "'=1+1"] and first[0] == "[50%] of $x_1$ & ε"
    assert pd.read_csv(paths["fit"]).K.tolist() == [1, 2]
    assert pd.read_csv(paths["adjustments_1"]).Term.tolist() == ["'@age"]
    paths["fit"].write_text("my own")
    with pytest.raises(FileExistsError):
        exported("csv")


def test_word_tables_keep_text_as_text(exported):
    docx = pytest.importorskip("docx")
    document = docx.Document(str(exported("docx")["outcomes_1"]))
    assert [cell.text for cell in document.tables[0].rows[0].cells] == ["Outcome", *NAMES, "p"]
    assert "Adjusted to the means of @age" in document.paragraphs[-1].text


def test_latex_tables_compile(exported):
    pytest.importorskip("pylatexenc")
    paths = exported("tex")
    source = paths["profiles"].read_text()
    assert r"R{\&}D" in source and "<" not in source.replace("{<}", "")
    if not shutil.which("pdflatex"):
        pytest.skip("needs pdflatex")
    Path("paper.tex").write_text(r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"
                                 + "".join(rf"\input{{{path}}}" for path in paths.values())
                                 + r"\end{document}")
    assert "Overfull" not in subprocess.check_output(["pdflatex", "-halt-on-error", "paper.tex"], text=True)


def test_the_report_command_writes_tables():
    quick().fit(NOISY).save("fit.h5")
    run("fit.h5", "--tables", "tables", "--number-from", 1, program="mfgmix-report")
    assert pd.read_csv("tables/classes.csv").Class.tolist() == [1, 2]
