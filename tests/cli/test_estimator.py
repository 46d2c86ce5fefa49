"""mfgmix.LatentClassModel gives what the program gives."""
import os
import pickle
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sklearn.utils
from pytest import approx
from scipy import sparse
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.estimator_checks import parametrize_with_checks

import mfgmix
from mfgmix._estimator import EXPECTED_FAILURES
from support import BUILD, ROOT, codes, fit, optimised_only, posterior, read, run, same_bits, states_of

pytestmark = [optimised_only, pytest.mark.filterwarnings("ignore::mfgmix.FitWarning")]
EFFORT = 0.005
ELECTION = [item + side for side in "GB" for item in ("MORAL", "CARES", "KNOW", "LEAD", "DISHON", "INTEL")]


@pytest.fixture(autouse=True)
def program_on_the_path(monkeypatch):
    monkeypatch.setenv("PATH", f"{BUILD / 'bin'}:{os.environ['PATH']}")
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "tools"))


def quick(*arguments, **parameters):
    return mfgmix.LatentClassModel(*arguments, effort=EFFORT, **parameters)


def stored(model):
    model.save("saved.h5")
    return read("saved.h5")


def study(rows=300):
    """Four noisy copies of a class that depends on age and region, and moves an income."""
    rng = np.random.default_rng(3)
    age, region = rng.uniform(20, 70, rows), rng.integers(3, size=rows)
    second = rng.random(rows) < 1 / (1 + np.exp(4 - age / 15 - region / 2))
    frame = pd.DataFrame({f"q{d}": second ^ (rng.random(rows) < 0.12) for d in range(4)}).astype(int)
    return frame.assign(age=age, region=pd.Categorical.from_codes(region, [30, 10, 20]),
                        income=rng.normal(3 * second))


def test_a_table_has_the_bits_of_the_shell_and_the_textbook_posterior(table):
    shell = fit("survey.csv", "-k", "2:3", "--effort", EFFORT)
    model = quick(range(2, 4), n_jobs=2).fit(table)
    assert same_bits(stored(model), shell) and model.result_.attrs["ranks"] == 2
    model = pickle.loads(pickle.dumps(model.set_params(n_jobs=None)))
    gamma, each = posterior(states_of(table, shell), shell["alpha"], shell["pi"])
    assert model.predict_proba(table[table.columns[::-1]]) == approx(gamma, abs=1e-8)
    assert model.score_samples(table.to_numpy()) == approx(each)
    assert list(model.labels_) == list(gamma.argmax(1)) and model.bic(table) == approx(shell["bic"])
    html = model.summary()._repr_html_()
    assert "the &quot;far&quot; north" in html and f"{shell['bic']:,.1f}" in str(model.summary())


def test_values_keep_their_order_and_their_spelling():
    frame = pd.DataFrame({
        "a=b, c": pd.Categorical(["low", "high", "mid", "low", None], ["low", "mid", "never", "high"]),
        "code": ["01", "1", "1.0", "01", None], "country": ["NA", "na", "NA", "two\nlines", None],
        "count": pd.array([10, 9, None, 9, None], "Int64"), "flag": pd.array([True, False] * 2 + [None])})
    model = quick(1).fit(frame)
    assert [list(values) for values in model.categories_[:2]] == [["low", "mid", "high"], ["01", "1", "1.0"]]
    assert len(model.categories_[2]) == 3 and list(model.categories_[3]) == [9, 10]
    assert list(model.probabilities_[0, 0]) == approx([0.5, 0.25, 0.25])
    assert list(model.labels_) == [0, 0, 0, 0, -1]
    drawn, _ = model.sample(400)
    assert list(drawn["a=b, c"].cat.categories) == ["low", "mid", "high"] and drawn["flag"].dtype == bool
    assert (drawn["code"] == "01").mean() == approx(0.5, abs=0.08)


@pytest.mark.parametrize("family", ["categorical", "multinomial"])
def test_every_container_gives_one_model(family):
    anndata = pytest.importorskip("anndata")
    x = codes(80, 9, 3)
    x[x.sum(1) == 0, 0] = 1
    weights = 1.0 + np.arange(80) % 3
    cells = anndata.AnnData(sparse.csr_matrix(x, dtype="f4"), obs={"w": weights})
    expected = quick(family=family).fit(x.repeat(weights.astype(int), 0))
    for X, weight in ((sparse.csc_matrix(x), weights), (cells, "w"), (pd.DataFrame(x), pd.Series(weights))):
        model = quick(family=family, weight_kind="frequency").fit(X, sample_weight=weight)
        assert model.probabilities_.tobytes() == expected.probabilities_.tobytes()
    assert list(model.predict(sparse.csr_matrix(x))) == list(model.labels_)
    drawn, classes = expected.sample(5)
    assert drawn.shape == (5, 9) and len(classes) == 5


def test_covariates_reach_the_fit_and_the_prediction():
    frame = study().drop(columns="income")
    frame.loc[7, "age"] = np.nan
    frame.to_csv("study.csv", index=False)
    shell = fit("study.csv", "-k", 2, "--effort", EFFORT, "--covariates", "age,region", "--factors", "region",
                "--state-order", "30,10,20")
    model = quick().fit(frame, covariates=["age", "region"])
    assert same_bits(stored(model), shell, ("pi", "coefficient", "coefficient_se"))
    table = model.result_.coefficients()
    assert list(table.term) == ["intercept", "age", "region=10", "region=20"]
    assert np.log(table.upper[1]) == approx((shell["coefficient"] + 1.959964 * shell["coefficient_se"])[1, 1])
    assert model.labels_[7] == -1 and len(model.labels_) == len(frame)
    gamma = model.predict_proba(frame.iloc[:, :4], frame[["age", "region"]])
    assert np.delete(gamma, 7, 0) == approx(shell["responsibility"], abs=1e-9)

    # A row without answers has the class weights that the curve shows.
    blank = frame[:3].assign(**{f"q{d}": np.nan for d in range(4)}, age=frame.age.mean(), region=[30, 10, 20])
    assert model.result_.class_probabilities("region").iloc[:, 1:].to_numpy() == \
        approx(mfgmix.LatentClassModel.load("saved.h5").predict_proba(blank), abs=1e-8)


def test_groups_and_clusters_come_as_values_or_names():
    frame = study().drop(columns=["age", "income"])
    model = quick().fit(frame, groups="region", cluster=np.arange(len(frame)) // 5)
    assert [model.result_.attrs[name] for name in ("invariance_df", "n_clusters")] == [16, 60]
    assert model.score(frame.iloc[:, :4], groups=frame.region.to_numpy()) * len(frame) == \
        approx(model.result_.attrs["log_likelihood"])
    assert f"{model.result_['group_alpha'][2, 1]:.3f} (" in str(model.summary())


def test_relate_gives_the_shells_outcomes_and_the_report_shows_them():
    frame = study()
    model = quick().fit(frame.iloc[:, :4])
    model.save("model.h5")
    frame.to_csv("study.csv", index=False)
    run("relate", "--model", "model.h5", "-i", "study.csv", "--outcomes", "income", "-o", "shell.h5")
    outcomes = model.relate(frame, outcomes="income")
    means = outcomes.outcomes()["mean"]
    assert list(means) == list(mfgmix.load("shell.h5")["outcome_mean"][0])
    assert sorted(means) == approx([0, 3], abs=0.3)
    ages = model.relate(frame.iloc[:, :4], frame.age, method="two-step")
    assert list(ages.wald_tests().name) == ["age"] and "two-step" in ages._repr_html_()
    model.report("page.html", [outcomes, ages])
    page = Path("page.html").read_text()
    assert f"{means[0]:.3f} (" in page and f"{ages.coefficients().odds_ratio[1]:.3f}" in page


def test_election_with_party_has_the_bits_of_the_shell_and_the_likelihood_of_polca(data_dir):
    path = data_dir / "tables" / "election.csv"
    shell = fit(path, "-k", 3, "--columns", ",".join(ELECTION), "--covariates", "PARTY", "--effort", 0.05)
    frame = pd.read_csv(path).astype({name: "category" for name in ELECTION})
    model = mfgmix.LatentClassModel(3, effort=0.05).fit(frame[ELECTION], covariates=frame.PARTY)
    assert same_bits(stored(model), shell, ("alpha", "pi", "coefficient", "log_likelihood"))
    assert shell["log_likelihood"] == approx(-20609.2728, abs=1e-3)


def test_a_grid_search_over_a_pipeline_finds_the_two_classes():
    pipeline = make_pipeline(FunctionTransformer(lambda x: x > 0), quick())
    search = GridSearchCV(pipeline, {"latentclassmodel__n_components": [1, 2]}, cv=2, refit=False)
    assert search.fit(study().iloc[:, :4]).best_params_ == {"latentclassmodel__n_components": 2}


# From scikit-learn 1.6 on, the checks that do not apply are an argument, and before that a tag.
EXCUSED = {"expected_failed_checks": lambda model: EXPECTED_FAILURES} if hasattr(
    sklearn.utils, "get_tags") else {}


@parametrize_with_checks([quick(n_init=1, standard_errors="none")], **EXCUSED)
def test_scikit_learns_check(estimator, check):
    check(estimator)


def test_the_programs_complaints_are_pythons(table):
    with pytest.warns(mfgmix.FitWarning, match="higher max_iter") as caught:
        quick(max_iter=2).fit(table)
    assert caught[0].filename == __file__
    for model, X, how, saying in (
            (quick(epsilon=-1), table, {}, "^epsilon: '-1' is not"),
            (quick([2, 4]), table, {}, "n_components"),
            (quick(), table.assign(id=range(len(table))), {}, "^X: column 'id'.* options=..max-states"),
            (quick(), table, {"covariates": "age"}, "no column 'age'"),
            (quick(), table, {"sample_weight": -np.ones(len(table))}, "negative"),
            (quick(), table.assign(dose=np.inf), {}, "infinity")):
        with pytest.raises(ValueError, match=saying):
            model.fit(X, **how)


def test_a_named_launcher_starts_the_ranks_and_a_checkpoint_keeps_the_work(table):
    Path("launch").write_text(f'#!/bin/sh\necho "$@" > {Path.cwd()}/words\nshift\nexec mpirun "$@"\n')
    Path("launch").chmod(0o755)
    model = quick(n_jobs=2, launcher="./launch --mine", checkpoint="work.ckpt", options={"max_passes": 5})
    with pytest.raises(TimeoutError, match="work.ckpt"):
        model.fit(table)
    assert Path("words").read_text().startswith("--mine -n 2 ") and Path("work.ckpt").exists()
    model.set_params(n_jobs=None, launcher=None, options=None).fit(table)
    assert same_bits(stored(model), fit("survey.csv", "-k", 2, "--effort", EFFORT))


def processes_in(folder):
    found = []
    for entry in Path("/proc").glob("[0-9]*/cwd"):
        try:
            found += [entry] * os.readlink(entry).startswith(str(folder))
        except OSError:
            pass
    return found


@pytest.mark.parametrize("ranks", [1, 2])
def test_ctrl_c_stops_the_ranks_and_leaves_no_files(ranks):
    scratch = Path("scratch").resolve()
    scratch.mkdir()
    np.save("x.npy", codes(2000, 30))
    script = ("import mfgmix, numpy, signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
              f"mfgmix.LatentClassModel(9, effort=1000, n_jobs={ranks}, verbose=True, scratch='scratch')"
              ".fit(numpy.load('x.npy'))")
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE, text=True) as python:
        assert any("%" in line for line in python.stderr) and len(processes_in(scratch)) >= ranks
        python.send_signal(signal.SIGINT)
        assert "KeyboardInterrupt" in python.communicate(timeout=60)[1]
    time.sleep(0.1)
    assert not processes_in(scratch) and not list(scratch.iterdir())


def test_loading_needs_neither_scikit_learn_nor_the_program(table, monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(FileNotFoundError, match="install"):
        quick().fit(table)
    script = ("import sys; sys.modules.update(sklearn=None, pandas=None, scipy=None); import mfgmix\n"
              "print(mfgmix.load(sys.argv[1]).summary()); mfgmix.LatentClassModel")
    done = subprocess.run([sys.executable, "-c", script, ROOT / "tests/fixtures/v1/result.h5"],
                          capture_output=True, text=True)
    assert "describes 60 rows" in done.stdout and "python3-sklearn" in done.stderr
