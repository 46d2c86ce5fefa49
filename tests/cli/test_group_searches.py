"""The searches that compare --groups are tasks of the fit."""
import os
import signal
import subprocess

import numpy as np
import pandas as pd
import pytest

from support import codes, command, fit, posterior, read, run, same_bits

WORDS = ["-k", 2, "--groups", "g", "--effort", 0.003, "--standard-errors", "none"]


@pytest.fixture
def answers():
    """Group 1 was not asked two items, and nobody in group 3 answered."""
    x, group = codes(240), np.minimum(np.arange(240) // 78, 3)
    x[group == 1, 4:] = x[group == 3] = -1
    pd.DataFrame(x).add_prefix("q").replace(-1, "").assign(g=group).to_csv("x.csv", index=False)
    return x, group


def test_no_free_model_is_worse_than_the_invariant_one(answers):
    """Two iterations from a random start would be."""
    x, group = answers
    fit("x.csv", *WORDS, output="start.h5")
    found = fit("x.csv", *WORDS, "--init", "start.h5", "--search", "plain", "--max-iterations", 2)
    for g in range(3):
        invariant = posterior(x[group == g], found["group_alpha"][g], found["pi"])[1].sum()
        own = posterior(x[group == g], found["free_alpha"][g], np.nan_to_num(found["free_pi"][g]))[1].sum()
        assert found["free_log_likelihood"][g] == pytest.approx(own) and own > invariant
    assert np.isnan(found["free_log_likelihood"][3])


def test_they_stop_and_resume_with_the_same_bits_on_any_ranks(answers):
    whole = fit("x.csv", *WORDS)
    line = ["fit", "-i", "x.csv", *WORDS, "-o", "parts.h5", "--resume",
            "--max-passes", whole["passes"] // 7 + 1]
    finished = []
    for ranks, groups in ((1, 1), (3, 2), (2, 1), (1, 1), (2, 2), (3, 2)):
        run(*line, "--rank-groups", groups, ranks=ranks, code=75)
        finished.append(np.count_nonzero(read("parts.h5.ckpt").get("groups_finished", 0)))
    run(*line)
    assert 0 < finished[3] < 4
    assert same_bits(whole, read("parts.h5"), ["pi", "passes", "free_pi", "free_log_likelihood"])


def test_they_show_progress_and_stop_on_a_signal_or_in_time():
    """The fit ends at a cap of one iteration. With the cap raised, the next search never ends."""
    frame = pd.DataFrame(codes(200, 8)).add_prefix("q").assign(g=np.arange(200) % 2)
    frame.to_csv("x.csv", index=False)
    line = ["fit", "-i", "x.csv", "-k", 2, "--groups", "g", "--search", "plain", "--tolerance", 0,
            "--max-iterations", 1, "-o", "out.h5", "--resume"]
    run(*line, "--max-passes", 7, code=75)
    line[line.index("--max-iterations") + 1] = 10**9
    with subprocess.Popen(command(*line, "--progress", "lines"), stderr=subprocess.PIPE,
                          text=True) as process:
        assert any("free model" in note for note in process.stderr)
        os.kill(process.pid, signal.SIGTERM)
        assert process.wait(60) == 75
    passes = read("out.h5.ckpt")["passes"]
    assert "--max-time" in run(*line, "--max-time", "0.7s", code=75).stderr
    assert read("out.h5.ckpt")["passes"] > passes > 7
