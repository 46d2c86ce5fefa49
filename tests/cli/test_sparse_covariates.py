"""A model of sparse rows with covariates serves every command, in both families."""
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import sparse, special

import mfgmix
from support import fit, read, refused, run, same_bits

ROWS, FEATURES = 300, 1200
pytestmark = pytest.mark.parametrize("family", ["categorical", "multinomial"])


def cells_and_ages():
    rng = np.random.default_rng(1)
    age = rng.normal(50, 10, ROWS)
    true = rng.random(ROWS) < special.expit((age - 50) / 8)
    rate = np.where(true[:, None] == np.arange(FEATURES) % 2, .002, .06)
    return (rng.random(rate.shape) < rate).astype(int), age


def then(*words):
    run(*words, "-i", "x.csv", "-o", "next.h5", "--overwrite")
    return read("next.h5")


def test_the_commands_agree_with_the_fit(family):
    x, age = cells_and_ages()
    pd.DataFrame(x).add_prefix("q").assign(age=age).to_csv("x.csv", index=False)
    reading = ["--family", family, "--covariates", "age"]
    options = [*reading, "-k", "1:2", "--effort", 0.01]
    found = fit("x.csv", *options)
    slope = found["coefficient"][1, 1]
    assert abs(slope) == approx(1 / 8, abs=.04)
    assert then("predict", "-m", "out.h5")["sample_log_likelihood"].sum() == approx(found["log_likelihood"])
    assert then("fit", *reading, "--init", "out.h5")["coefficient"][1, 1] == approx(slope, abs=1e-4)
    tested = then("bootstrap", "-m", "out.h5", "--against-components", 1, "--replicates", 4, "--effort", 0.01)
    assert tested["p_value"] == 1 / 5 and 0 < tested["coefficient_se"][1, 1] < .05
    run("sample", "-m", "out.h5", "--rows", 5, "-o", "drawn.h5")
    run("convert", "-i", "x.csv", *reading, "-o", "data.h5")
    assert same_bits(found, fit("data.h5", *options, ranks=2), ["pi", "coefficient"])


def test_the_smaller_model_needs_the_same_covariates(family):
    x, age = cells_and_ages()
    pd.DataFrame(x).add_prefix("q").assign(age=age, other=age[::-1]).to_csv("x.csv", index=False)
    options = ["x.csv", "--family", family, "--columns", f"q0:q{FEATURES - 1}", "--effort", 0.01]
    fit(*options, "-k", 3, "--covariates", "age")
    for covariates in ([], ["--covariates", "other"]):
        fit(*options, "-k", 2, *covariates, output="two.h5")
        refused("bootstrap", "-m", "out.h5", "--against", "two.h5", "-i", "x.csv", "--replicates", 2,
                "--effort", 0.01, "-o", "b.h5", saying="has other covariates")


@pytest.mark.filterwarnings("ignore:.*probabilities")
def test_the_estimator_scores_its_own_rows(family):
    x, age = cells_and_ages()
    cells, covariates = sparse.csr_matrix(x), pd.DataFrame({"age": age})
    model = mfgmix.LatentClassModel(2, family=family, effort=0.01).fit(cells, covariates=covariates)
    assert abs(model.result_["coefficient"][1, 1]) == approx(1 / 8, abs=.04)
    assert model.bic(cells, covariates=covariates) == approx(model.bic())
    assert (model.predict(cells, covariates) == model.labels_).all()
    assert model.sample(5)[0].shape == (5, FEATURES)
