"""Files of format version 3 open, and its checkpoints resume. The INI files say how they were made."""
import shutil

import pandas as pd
import pytest

from support import ROOT, fit, read, run

FIXTURES = ROOT / "tests" / "fixtures" / "v3"
DATA = FIXTURES.with_name("v2")


@pytest.mark.parametrize("name", sorted(path.name for path in FIXTURES.glob("*.h5")))
def test_each_file_is_verified(name):
    assert read(FIXTURES / name)["format_version"] == 3 and "verified" in run("info", FIXTURES / name).stdout


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_checkpoint_within_the_searches_of_the_groups_resumes(ranks):
    shutil.copy(FIXTURES / "survey-checkpoint.h5", "out.h5.ckpt")
    found = fit(DATA / "people.csv", FIXTURES / "survey.ini", "--resume", ranks=ranks)
    stored = read(FIXTURES / "survey.h5")
    assert "after pass 700\n" in found["stderr"]
    for name in ("candidate_log_likelihood", "pi", "pi_se", "invariance_p", "design_df"):
        assert found[name] == pytest.approx(stored[name], abs=1e-4)


def test_a_checkpoint_with_a_factor_of_three_levels_resumes():
    whole = fit(DATA / "people.csv", FIXTURES / "factor.ini", output="whole.h5")
    shutil.copy(FIXTURES / "factor-checkpoint.h5", "out.h5.ckpt")
    found = fit(DATA / "people.csv", FIXTURES / "factor.ini", "--resume", ranks=2)
    assert "after pass 100\n" in found["stderr"]
    assert found["coefficient"] == pytest.approx(whole["coefficient"], abs=1e-4)


@pytest.mark.parametrize("blocks", [1, 3])
def test_a_checkpoint_of_a_model_in_blocks_resumes(blocks):
    shutil.copy(FIXTURES / "counts-checkpoint.h5", "out.h5.ckpt")
    best = read("out.h5.ckpt")["fit_k2_found_best_log_likelihood"]
    found = fit(DATA / "wide-counts.csv.gz", FIXTURES / "counts.ini", "--resume", "--rank-groups", 1,
                "--feature-blocks", blocks, ranks=blocks)
    assert "after pass 300\n" in found["stderr"] and found["candidate_log_likelihood"][0] >= best - 1e-6


def test_a_result_with_compressed_padding_scores_its_own_rows():
    run("predict", "--model", FIXTURES / "padded.h5", "-i", FIXTURES / "padded.csv", "-o", "scored.h5")
    expected = read(FIXTURES / "padded.h5")["sample_log_likelihood"]
    assert read("scored.h5")["sample_log_likelihood"] == pytest.approx(expected, abs=1e-9)


def test_a_mixed_model_resumes_and_scores_its_own_rows():
    stored = read(FIXTURES / "mixed.h5")
    shutil.copy(FIXTURES / "mixed-checkpoint.h5", "out.h5.ckpt")
    found = fit(DATA / "people.csv", FIXTURES / "mixed.ini", "--resume", ranks=2)
    assert "after pass 100\n" in found["stderr"]
    for name in ("pi", "mean", "variance", "rate"):
        assert found[name] == pytest.approx(stored[name], rel=1e-4, abs=1e-4)
    run("predict", "--model", FIXTURES / "mixed.h5", "-i", DATA / "people.csv", "-o", "scored.h5")
    assert read("scored.h5")["sample_log_likelihood"] == pytest.approx(stored["sample_log_likelihood"])


def test_a_panel_resumes_and_scores_its_own_rows():
    stored = read(FIXTURES / "panel.h5")
    shutil.copy(FIXTURES / "panel-checkpoint.h5", "out.h5.ckpt")
    found = fit(FIXTURES / "panel.csv", FIXTURES / "panel.ini", "--resume", ranks=2)
    assert "after pass 100\n" in found["stderr"]
    assert found["transition_coefficient"] == pytest.approx(stored["transition_coefficient"], abs=1e-3)
    run("predict", "--model", FIXTURES / "panel.h5", "-i", FIXTURES / "panel.csv", "-o", "scored.h5")
    assert read("scored.h5")["responsibility"] == pytest.approx(stored["responsibility"])


def test_named_classes_keep_their_names_and_their_order():
    run("predict", "--model", FIXTURES / "named.h5", "-i", DATA / "study.csv", "-o", "scored.csv")
    older = pd.read_csv("scored.csv").responsibility_Young
    assert list(older) == pytest.approx(read(DATA / "regression.h5")["responsibility"][:, 1], abs=1e-5)
