"""Tasks on groups of ranks give one result, however they are grouped, stopped and resumed."""
import os
import shutil
import signal
import subprocess

import numpy as np
import pytest

from support import ROOT, codes, command, fit, last_descendant, optimised_only, read, refused, run, same_bits

FIXTURES = ROOT / "tests" / "fixtures"
EVERYTHING = ("alpha", "pi", "responsibility", "passes", "history_residual", "start_log_likelihood",
              "start_iterations", "candidate_pi", "candidate_log_likelihood", "best_start")


@pytest.mark.parametrize("words", [
    ["-k", "1:4", "--effort", 0.02],
    ["-k", "2:3", "--covariates", "f", "--effort", 0.002, "--tolerance", "1e-3"],
    ["-k", "2:3", "--epsilon", "auto", "--effort", 0.001, "--tolerance", "1e-3"],
    ["-k", "1:2", "--family", "multinomial", "--search", "plain", "--starts", 5, "--tolerance", "1e-3"]])
def test_any_grouping_gives_the_same_bits(words):
    np.savetxt("x.csv", codes(components=3), "%d", ",", header="a,b,c,d,e,f", comments="")
    alone = fit("x.csv", *words)
    for ranks, groups in ((2, "auto"), (3, 2)):
        grouped = fit("x.csv", *words, "--rank-groups", groups, "--progress", "lines", ranks=ranks)
        assert "in 2 groups" in grouped["stderr"] and same_bits(grouped, alone, EVERYTHING)


def test_one_task_gets_all_ranks_and_a_bad_number_is_refused():
    np.save("x.npy", codes())
    words = ["-k", 2, "--search", "plain", "--max-iterations", 5, "--progress", "lines"]
    notes = fit("x.npy", *words, ranks=2)["stderr"]
    assert "iteration 1:" in notes and "groups" not in notes
    refused("fit", "-i", "x.npy", "-k", 2, "-o", "o.h5", "--rank-groups", 0, saying="--rank-groups")


def test_the_log_likelihood_never_falls_as_k_grows():
    """One more component gains less here than a short search loses by chance."""
    np.save("x.npy", codes(300, 5, 3, 6))
    found = fit("x.npy", "-k", "12:36", "--effort", 0.001, "--starts", 1, "--tolerance", "1e-2")
    assert np.diff(found["candidate_log_likelihood"]).min() > -1e-6


def test_a_signal_at_one_group_saves_the_tasks_of_all():
    np.save("x.npy", codes())
    line = ["fit", "-i", "x.npy", "-k", 2, "--search", "plain", "--starts", 3, "--tolerance", 0,
            "--max-iterations", 10**9, "-o", "out.h5", "--resume"]
    run(*line, "--max-passes", 30, ranks=3, code=75)
    with subprocess.Popen(command(*line, "--progress", "lines", ranks=3), stderr=subprocess.PIPE,
                          text=True) as process:
        assert any("in 3 groups" in note for note in process.stderr)
        os.kill(last_descendant(process.pid), signal.SIGUSR1)
        assert process.wait(60) == 75 and "stopped by SIGUSR1" in process.stderr.read()
    passes = read("out.h5.ckpt")["passes"]
    # The count on resuming is the sum over the tasks that were loaded.
    notes = run(*line, "--max-passes", 7, code=75).stderr
    assert passes > 30 and f"from the checkpoint after pass {passes}\n" in notes
    assert "--max-time" in run(*line, "--max-time", "1s", ranks=2, code=75).stderr
    assert read("out.h5.ckpt")["passes"] > passes + 7


@optimised_only
def test_a_write_that_passes_the_time_limit_ends_as_a_stop():
    """The fit takes two passes, and the residuals of 12 million pairs of features far longer."""
    np.save("x.npy", 255 * np.random.default_rng(0).integers(2, size=(1500, 5000), dtype=np.uint8))
    notes = run("fit", "-i", "x.npy", "--levels", 2, "-k", 2, "--search", "plain", "--max-iterations", 1,
                "--bivariate-residuals", "on", "-o", "out.h5", "--max-time", "1.5s", code=75).stderr
    assert "stopped by --max-time" in notes and not os.path.exists("out.h5")
    assert "verified" in run("info", "out.h5.ckpt").stdout


@pytest.mark.parametrize("ranks", [1, 2])
def test_version_1_checkpoints_keep_their_finished_work(ranks):
    shutil.copy(FIXTURES / "v1" / "checkpoint.h5", "out.h5.ckpt")
    shutil.copy(FIXTURES / "v1" / "bootstrap-checkpoint.h5", "b.h5.ckpt")
    old, old_test = read("out.h5.ckpt"), read("b.h5.ckpt")
    line = ["fit", FIXTURES / "v1" / "fit.ini", "-o", "out.h5", "--resume"]
    run(*line, "--max-passes", 3, code=75)
    new = read("out.h5.ckpt")
    assert (new["format_version"], new["fit_components"], new["passes"]) == (3, 2, old["passes"] + 3)
    assert (new["fit_k2_inherited_parameters"] == old["search_leader_model_parameters"]).all()
    run(*line, ranks=ranks)
    found = read("out.h5")
    assert found["candidate_log_likelihood"][0] == old["fit_candidates"][2]
    assert found["log_likelihood"] >= old["search_leader_log_likelihood"] - 1e-6
    line = ["bootstrap", FIXTURES / "v1" / "bootstrap.ini", "-o", "b.h5", "--resume"]
    run(*line, "--max-passes", 1, code=75)
    assert read("b.h5.ckpt")["bootstrap_finished_tasks"] == 3
    run(*line, ranks=ranks)
    found = read("b.h5")
    assert found["replicate_statistic"][0] == old_test["bootstrap_statistics"][0]
    assert (found["replicate_alpha"][:2] == old_test["bootstrap_estimates"].reshape(2, -1)[:, -2:]).all()


def test_version_2_checkpoints_resume():
    """They were made from the configs of version 1, by two groups, with --max-passes 100."""
    shutil.copy(FIXTURES / "v2" / "checkpoint.h5", "out.h5.ckpt")
    shutil.copy(FIXTURES / "v2" / "bootstrap-checkpoint.h5", "b.h5.ckpt")
    old, old_test = read("out.h5.ckpt"), read("b.h5.ckpt")
    assert all(file["format_version"] == 2 and "tasks" in file for file in (old, old_test))
    words = ["--resume", "-o"]
    assert "after pass 100\n" in run("fit", FIXTURES / "v1" / "fit.ini", *words, "out.h5").stderr
    assert read("out.h5")["pi"] == pytest.approx(read(FIXTURES / "v1" / "result.h5")["pi"], abs=1e-4)
    assert "--weight-kind" in run("bootstrap", FIXTURES / "v1" / "bootstrap.ini", *words, "b.h5").stderr
    # One replicate was finished. The others are drawn by today's sampler.
    shares = read("b.h5")["replicate_alpha"]
    assert len(shares) == 3
    assert shares[0] == pytest.approx(read(FIXTURES / "v1" / "bootstrap.h5")["replicate_alpha"][0], abs=1e-4)


def test_a_version_2_checkpoint_resumes_within_a_spectral_start():
    """It was made with --max-passes 80. Its release went on to this log-likelihood."""
    shutil.copy(FIXTURES / "v2" / "wide-checkpoint.h5", "out.h5.ckpt")
    found = fit(FIXTURES / "v2" / "wide-counts.csv.gz", "--family", "multinomial", "-k", 3, "--effort", 0.02,
                "--resume", ranks=2)
    assert "after pass 80\n" in found["stderr"] and found["log_likelihood"] > -13101.686
