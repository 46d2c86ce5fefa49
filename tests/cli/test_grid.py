"""Every shape of the grid of ranks gives the same result, for each storage, family and class prior."""
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import io, sparse
from scipy.special import softmax

from support import ROOT, SANITIZED, codes, fit, optimised_only, read, refused, run, same_bits

MULTINOMIAL = ["--family", "multinomial"]
SHORT = ["--effort", 0.01, "--tolerance", "1e-3", "--max-iterations", 25]
PLAIN = ["--search", "plain", "--max-iterations", 6]
OF_THE_LAUNCH = re.compile("seconds_|ranks$|rank_groups|_blocks$|checksum|config|stdout|stderr")


def differences(a, b):
    assert a.keys() == b.keys()
    return [name for name in a if not OF_THE_LAUNCH.search(name) and not (
        np.array_equal(a[name], b[name]) if np.asarray(a[name]).dtype == object else same_bits(a, b, [name]))]


def counts(rows, words, length, seed=0):
    """Three topics, and the topic of each row."""
    rng = np.random.default_rng(seed)
    rates, topic = rng.dirichlet(np.full(words, 0.05), 3), rng.integers(3, size=rows)
    return np.array([rng.multinomial(rng.integers(1, length), rates[k]) for k in topic]), topic


def save_table(x, **more):
    frame = pd.DataFrame(x).add_prefix("q").assign(**more)
    frame.mask(frame == -1).convert_dtypes().to_csv("x.csv", index=False)
    return "x.csv"


def dense():
    x = codes(90, 170, 3, 3)
    x[np.random.default_rng(1).random(x.shape) < 0.05] = -1
    rng = np.random.default_rng(2)
    return save_table(x, w=rng.lognormal(size=90), age=rng.normal(size=90), unit=np.arange(90) // 3)


def tall():
    np.save("x.npy", codes(2100, 260, 2, 3).astype(np.uint8))
    return "x.npy"


def images():
    np.save("x.npy", codes(80, 168, 2, 3).reshape(80, 12, 14).astype(np.uint8) * 255)
    return "x.npy"


def words(binary=False):
    x = counts(120, 1500, 60)[0]
    x[0, np.argmax(x[0])] = 10**7
    io.mmwrite("x.mtx", sparse.coo_matrix((x > 0).astype(int) if binary else x))
    return "x.mtx"


SHAPES = [(4, 1, 2), (3, 1, 3), (5, 2, 3)]  # ranks, groups, blocks of features
ITEMS = ["--columns", "q0:q169"]
SURVEY = [*ITEMS, "--weights", "w", "--weight-kind", "sampling"]
CASES = {
    "annealed sweep": (dense, [*ITEMS, "-k", "2:3", *SHORT]),
    "covariates": (dense, [*SURVEY, "--covariates", "age", "-k", 2, *SHORT]),
    "held-out clusters": (dense, [*SURVEY, "--cluster", "unit", "-k", 2, "--epsilon", "auto", *SHORT]),
    "screened": (tall, ["-k", 3, "--starts", 3, *SHORT]),
    "spatial games": (images, ["-k", 3, "--epsilon", 0.01, "--spatial", 0.3, "--relative-entropy", 1,
                               "--accelerate", "on", *PLAIN]),
    "sparse": (lambda: words(True), ["-k", 3, *SHORT]),
    "counts": (words, [*MULTINOMIAL, "-k", "2:3", *SHORT]),
    "games on counts": (words, [*MULTINOMIAL, "-k", 5, "--epsilon", "1e-4", "--relative-entropy", 1, *PLAIN]),
}


@pytest.mark.parametrize("case", CASES)
def test_every_shape_gives_the_same_bits(case):
    make, options = CASES[case]
    source = make()
    alone = fit(source, *options)
    # The cases take turns at the shapes. Each gets two, or one under the slow sanitizers.
    turn = list(CASES).index(case) % len(SHAPES)
    for ranks, groups, blocks in (2 * SHAPES)[turn:turn + (1 if SANITIZED else 2)]:
        found = fit(source, *options, "--rank-groups", groups, "--feature-blocks", blocks, ranks=ranks)
        assert found["feature_blocks"] == blocks and differences(found, alone) == []
        assert f"Grid            {found['row_blocks']} x {blocks} ranks" in found["stdout"]


@pytest.mark.parametrize("case", ["covariates", "counts"])
def test_a_checkpoint_goes_from_any_grid_to_any_other(case):
    make, options = CASES[case]
    source = make()
    alone = fit(source, *options)
    line = ["fit", "-i", source, *options, "-o", "parts.h5", "--resume"]
    passes, step = 0, int(alone["passes"]) // 6
    for ranks, groups, blocks in ((4, 1, 2), (5, 2, 3), (3, 1, 3), (1, 1, 1), (2, 1, 2)):
        run(*line, "--max-passes", step, "--rank-groups", groups, "--feature-blocks", blocks, ranks=ranks,
            code=75)
        passes += step
        saved = read("parts.h5.ckpt")
        assert saved["passes"] == passes and saved["alpha"].sum() == pytest.approx(1)
        assert saved["pi"].sum(-1) == pytest.approx(1)
    run(*line, "--rank-groups", 1, "--feature-blocks", 2, ranks=2)
    assert same_bits(read("parts.h5"), alone, ("pi", "alpha", "passes", "history_residual"))


def test_a_released_checkpoint_resumes_on_blocks():
    fixtures = ROOT / "tests" / "fixtures" / "v2"
    shutil.copy(fixtures / "wide-checkpoint.h5", "out.h5.ckpt")
    found = fit(fixtures / "wide-counts.csv.gz", *MULTINOMIAL, "-k", 3, "--effort", 0.02, "--resume",
                "--rank-groups", 1, "--feature-blocks", 2, ranks=2)
    assert found["feature_blocks"] == 2 and "after pass 80\n" in found["stderr"]
    assert found["log_likelihood"] > -13101.686


def test_a_narrow_table_is_not_cut():
    np.save("x.npy", codes())
    assert fit("x.npy", "-k", 2, *PLAIN, "--feature-blocks", 2, ranks=2)["feature_blocks"] == 1


@pytest.mark.parametrize("family", [[], MULTINOMIAL])
def test_covariates_fit_on_sparse_rows_of_either_family(family):
    """The classes are plain to see, so the fit must be the logistic regression of the true ones."""
    rng = np.random.default_rng(3)
    age = rng.normal(size=400)
    topic = (rng.random(400) < 1 / (1 + np.exp(0.5 - age))).astype(int)
    x = np.array([np.bincount(2 * rng.integers(550, size=30) + k, minlength=1100) for k in topic])
    r = fit(save_table(x if family else x.clip(max=1), age=age), "--covariates", "age", "-k", 2, *family,
            "--effort", 0.02, "--feature-blocks", 2, "--rank-groups", 1, ranks=2)
    assert (r["assignment"] == topic).all()
    design, beta = np.c_[np.ones(400), age], np.zeros(2)
    for _ in range(20):
        p = softmax(np.c_[np.zeros(400), design @ beta], axis=1)[:, 1]
        beta += np.linalg.solve(design.T * (p * (1 - p)) @ design, design.T @ (topic - p))
    assert r["coefficient"][:, 1] == pytest.approx(beta, abs=1e-4)


def large_model():
    rng = np.random.default_rng(4)
    rows, columns = np.repeat(np.arange(300), 50), rng.integers(60000, size=15000)
    io.mmwrite("x.mtx", sparse.coo_matrix((np.ones(15000, int), (rows, columns)), (300, 60000)).tocsr())
    return ["fit", "-i", "x.mtx", *MULTINOMIAL, "-k", 36, "--effort", 0.01, "-o", "out.h5", "--overwrite"]


@optimised_only
def test_a_large_model_is_cut_by_default():
    run(*large_model(), ranks=4)
    found = read("out.h5")
    assert found["rank_groups"] == 1 and found["feature_blocks"] > 1


@optimised_only
def test_the_check_of_memory_covers_the_search_and_its_checkpoints():
    """Under any limit the fit is refused at once, or it ends."""
    line = [*large_model(), "--checkpoint-every", 40]
    refused(*line, limit="-d 300000", saying="the model needs")
    needed = re.search(r"needs ([\d.]+) GiB", run(*line, limit="-d 300000", code=2).stderr)
    assert "the run goes on" not in run(*line, limit=f"-d {int((float(needed[1]) + 0.05) * 2**20)}").stderr
