"""Long runs lose nothing."""
import itertools
import os
import random
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest

from support import QUICK, codes, command, fit, last_descendant, optimised_only, read, refused, run, same_bits

FIT = ["fit", "-i", "x.npy", "-k", "2:3", "--effort", 0.002, "-o", "out.h5"]
ENDLESS = ["fit", "-i", "x.npy", *QUICK, "--tolerance", 0, "--max-iterations", 10**9, "-o", "out.h5"]
EVERYTHING = ("alpha", "pi", "responsibility", "log_likelihood", "passes", "history_residual",
              "start_log_likelihood", "candidate_pi")


@pytest.fixture
def whole():
    np.save("x.npy", codes(components=3))
    run(*FIT, "-o", "whole.h5")
    return read("whole.h5")


def stop_twice():
    for _ in range(2):
        run(*FIT, "--resume", "--max-passes", 40, code=75)


def resume_until_done(line, passes):
    for launches, ranks in enumerate(itertools.cycle((2, 1, 3)), 1):
        done = run(*line, "--resume", "--max-passes", passes, ranks=ranks, code=None)
        if done.returncode != 75:
            assert done.returncode == 0, done.stderr
            return launches


def test_one_command_line_resumes_to_the_same_bits_and_clears_up(whole):
    assert resume_until_done(FIT, 47) > 5
    assert same_bits(read("out.h5"), whole, EVERYTHING)
    assert sorted(os.listdir()) == ["out.h5", "whole.h5", "x.npy"]
    written = os.stat("out.h5").st_ino
    assert "already complete" in run(*FIT, "--resume").stderr and os.stat("out.h5").st_ino == written
    refused(*FIT, "--resume", "--seed", 2, saying=["--seed was 1", "--overwrite"])
    run(*FIT, "--no-responsibilities", "--overwrite")
    refused(*FIT, "--resume", saying="no responsibilities")


def test_a_bootstrap_resumes_to_the_same_bits(whole):
    line = ["bootstrap", "--model", "whole.h5", "-k", 3, "--against-components", 2, "-i", "x.npy",
            "--replicates", 3, "--effort", 0.01]
    run(*line, "-o", "once.h5")
    assert resume_until_done([*line, "-o", "pieces.h5"], 251) > 3
    assert same_bits(read("once.h5"), read("pieces.h5"), ("pi_se", "replicate_statistic"))


def test_a_checkpoint_is_a_model_and_holds_nothing_per_sample(whole):
    stop_twice()
    assert "after pass 80" in run("info", "out.h5.ckpt").stdout
    assert "sample" not in subprocess.check_output(["ncdump", "-h", "out.h5.ckpt"], text=True)
    run("predict", "--model", "out.h5.ckpt", "-i", "x.npy", "-o", "p.h5")
    again = fit("x.npy", "--init", "out.h5.ckpt", "--search", "plain", output="again.h5")
    assert again["history_log_likelihood"][0] == pytest.approx(read("p.h5")["log_likelihood"])


def test_a_change_is_named_and_the_checkpoint_kept(whole):
    stop_twice()
    before = Path("out.h5.ckpt").read_bytes()
    refused(*FIT, "--overwrite", saying="--resume")
    refused("convert", "-i", "x.npy", "-o", "out.h5.ckpt", "--overwrite", saying="never replaced")
    refused(*FIT, "--resume", "--epsilon", 0.1, saying="--epsilon was 0, and is now 0.1")
    refused(*FIT, "--resume", "--max-iterations", 10, saying="--max-iterations was 5000")
    refused(*FIT, "--resume", "--missing", 2, saying="--missing was not set")
    x = np.load("x.npy")
    x[150, 2] = (x[150, 2] + 1) % 3
    np.save("x.npy", x)
    refused(*FIT, "--resume", saying="data", ranks=2)
    assert Path("out.h5.ckpt").read_bytes() == before


def test_the_cap_may_be_raised_even_after_it_was_reached(whole):
    run(*ENDLESS, "--max-iterations", 20, "--max-passes", 20, code=75)
    run(*ENDLESS, "--max-iterations", 30, "--resume", "--tolerance", "0.0")
    run(*ENDLESS, "--max-iterations", 30, "-o", "direct.h5")
    assert same_bits(read("out.h5"), read("direct.h5"))


def test_damage_anywhere_falls_back_or_is_harmless(whole):
    stop_twice()
    good, previous = Path("out.h5.ckpt").read_bytes(), Path("out.h5.ckpt.prev").read_bytes()
    rng = random.Random(1)
    places = [0, 9, *(len(good) - n for n in (25, 24, 9, 1)), *rng.sample(range(len(good)), 10)]
    damaged = [good[:n] for n in (0, 100, len(good) // 2, len(good) - 24, len(good) - 1)]
    damaged += [good[:n] + bytes([good[n] ^ 1 << n % 8]) + good[n + 1:] for n in places]
    for content in damaged:
        Path("out.h5.ckpt").write_bytes(content)
        Path("out.h5.ckpt.prev").write_bytes(previous)
        notes = run(*FIT, "--resume").stderr
        # Only damage that leaves the data whole, and removes the seal, may pass.
        assert "falling back" in notes or content.startswith(good[:-24])
        assert same_bits(read("out.h5"), whole, EVERYTHING)
        os.remove("out.h5")
    Path("out.h5.ckpt").write_bytes(damaged[-1])
    refused(*FIT, "--resume", saying=["no checkpoint is usable", "checksum"], ranks=2)


def start(ranks):
    """Returns once the run has made its first pass."""
    process = subprocess.Popen(command(*ENDLESS, "--progress", "lines", ranks=ranks),
                               stderr=subprocess.PIPE, text=True)
    assert "iteration 1:" in process.stderr.readline()
    return process


@pytest.mark.parametrize("number", [signal.SIGUSR1, signal.SIGTERM, signal.SIGINT])
def test_a_signal_at_any_rank_stops_all_with_a_checkpoint(number, whole):
    with start(3) as process:
        os.kill(last_descendant(process.pid), number)
        assert process.wait(60) == 75 and f"stopped by {number.name}" in process.stderr.read()
    assert "verified" in run("info", "out.h5.ckpt").stdout


def test_two_runs_cannot_share_a_checkpoint_but_a_dead_one_holds_nothing(whole):
    with start(1) as process:
        try:
            refused(*FIT, "-o", "other.h5", "--checkpoint", "out.h5.ckpt", "--resume", saying="in use")
        finally:
            process.kill()
    Path(f"out.h5.ckpt.{os.getuid()}.mfgmix-part").write_text("half a file")
    run(*FIT, "--resume")
    assert sorted(os.listdir()) == ["out.h5", "whole.h5", "x.npy"]


def test_max_time_stops_the_run_and_periodic_checkpoints_keep_the_previous(whole):
    assert "--max-time" in run(*ENDLESS, "--max-time", "1s", code=75).stderr
    run(*FIT, "--checkpoint", "c.h5", "--checkpoint-every", 7, "--max-passes", 30, code=75)
    assert (read("c.h5")["passes"], read("c.h5.prev")["passes"]) == (30, 28)


@optimised_only
def test_a_result_that_cannot_be_written_is_recoverable(monkeypatch):
    # MPI's own files would otherwise meet the limit first.
    monkeypatch.setenv("PMIX_MCA_gds", "hash")
    monkeypatch.setenv("UCX_TLS", "self")
    np.save("x.npy", codes(20000))
    line = ["fit", "-i", "x.npy", *QUICK, "-o", "out.h5", "--resume"]
    refused(*line, saying=["out.h5", "File too large", "--resume"], code=1, limit="-f 300")
    assert sorted(os.listdir()) == ["out.h5.ckpt", "x.npy"]
    assert "resuming" in run(*line).stderr
    assert same_bits(read("out.h5"), fit("x.npy", *QUICK, output="direct.h5"))

    os.remove("out.h5")
    np.save("x.npy", codes(50, 1000))
    notes = run(*line, "--checkpoint-every", 1, code=1, limit="-f 100").stderr
    assert "the run goes on" in notes and "No checkpoint could be written" in notes


@optimised_only
def test_a_write_that_is_silently_lost_is_found_and_replaces_nothing(table):
    """A full disk can report success for a write that it drops. Here that of the responsibilities is."""
    with open("lossy.c", "w") as source:
        source.write("""
            #include <sys/syscall.h>
            #include <unistd.h>
            ssize_t pwrite(int file, const void *bytes, size_t size, off_t at) {
                return size == 150 * 2 * 8 ? (ssize_t)size : syscall(SYS_pwrite64, file, bytes, size, at);
            }""")
    subprocess.run(["cc", "-shared", "-fPIC", "lossy.c", "-o", "lossy.so"], check=True)
    before = fit("survey.csv", *QUICK)
    line = command("fit", "-i", "survey.csv", *QUICK, "--seed", 2, "-o", "out.h5", "--overwrite")
    done = subprocess.run(line, env={**os.environ, "LD_PRELOAD": "./lossy.so"}, capture_output=True,
                          text=True)
    assert done.returncode == 1 and "read back" in done.stderr
    assert read("out.h5")["checksum"] == before["checksum"]
