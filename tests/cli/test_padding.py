"""Files stay near the size of their numbers when one feature has far more states than the rest."""
import os
import shutil
import subprocess

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray
from pytest import approx

import mfgmix
from support import codes, command, fit, optimised_only, posterior, read, run, same_bits

SHORT = ["--search", "plain", "--max-iterations", 3, "--as-is", "--max-states", 1024]
ROWS = 600


def write_table(features, wide, states=300, **side):
    """Binary features, except for those at the positions `wide`."""
    x = codes(ROWS, features, 2)
    x[:2] = [[0], [1]]
    x[:, wide] = (np.arange(ROWS) % states)[:, None]
    pd.DataFrame(x).add_prefix("q").assign(**side).to_csv("in.csv", index=False)
    return x


def size_without_padding(path):
    """Eight bytes for each number or name that is not padding."""
    with h5py.File(path) as file:
        share = file["n_states"][()].mean() / len(file["state"])
        return 8 * sum(item.size * (share if item.ndim > 1 and item.shape[-1] == len(file["state"]) else 1)
                       for item in file.values() if not h5py.h5ds.is_scale(item.id))


def is_small(path):
    return os.path.getsize(path) < 5 * size_without_padding(path)


@pytest.mark.parametrize("wide", [[0], [499], list(range(7, 500, 100))], ids=["first", "last", "scattered"])
def test_a_sweep_is_small_and_reads_as_padded_arrays(wide):
    x = write_table(500, wide, kind=np.arange(ROWS) % 3)
    options = [*SHORT, "-k", "3:5", "--labels", "kind"]
    found = fit("in.csv", *options)
    assert is_small("out.h5") and "verified" in run("info", "out.h5").stdout
    real = np.arange(300) < found["n_states"][:, None]
    assert found["pi"].shape[1:] == (500, 300) and found["pi"].sum(2) == approx(1)
    assert found["mu"] == approx(found["pi"] @ np.arange(300))
    assert (found["state_name"] == np.where(real, np.arange(300).astype(str), "")).all()
    padded = ["pi", "theta", "value", "label_pi", "candidate_pi"]
    assert not any(found[name][..., ~real].any() for name in padded)
    assert same_bits(found, fit("in.csv", *options, output="three.h5", ranks=3), [*padded, "mu"])

    run("predict", "--model", "out.h5", "-k", 4, "-i", "in.csv", "-o", "p.h5")
    expected = posterior(x, found["candidate_alpha"][1, :4], found["candidate_pi"][1, :4])[0]
    assert read("p.h5")["responsibility"] == approx(expected, abs=1e-4)


def test_checkpoints_bootstraps_and_converted_data_are_small():
    write_table(500, [200])
    found = fit("in.csv", *SHORT, "-k", 4)
    run("fit", "-i", "in.csv", *SHORT, "-k", 4, "-o", "late.h5", "--max-passes", 2, code=75, ranks=2)
    assert is_small("late.h5.ckpt")
    run("fit", "-i", "in.csv", *SHORT, "-k", 4, "-o", "late.h5", "--resume")
    assert same_bits(found, read("late.h5"))
    run("bootstrap", "--model", "out.h5", "-i", "in.csv", "--replicates", 3, "-o", "b.h5", ranks=2)
    assert is_small("b.h5") and read("b.h5")["pi_upper"][:, 200].any()
    run("convert", "-i", "in.csv", *SHORT[4:], "-o", "data.h5")
    assert is_small("data.h5") and same_bits(found, fit("data.h5", *SHORT, "-k", 4))


def test_groups_and_withheld_errors_are_compressed():
    write_table(12, [5], 60, site=np.arange(ROWS) // 300)
    found = fit("in.csv", *SHORT, "-k", 2, "--groups", "site", ranks=2)
    assert found["free_pi"].sum(3) == approx(1)
    with h5py.File("out.h5") as file:
        assert file["free_pi"].compression == "gzip"
    write_table(100, [5], 60, w=1 + np.arange(ROWS) % 2)
    found = fit("in.csv", *SHORT, "-k", 2, "--weights", "w", "--standard-errors", "sandwich", ranks=2)
    assert np.isnan(found["pi_se"]).all() and np.isnan(found["mu_se"]).all() and is_small("out.h5")


def test_ranks_without_a_feature_write_nothing():
    write_table(2, [1], 5)
    assert same_bits(fit("in.csv", *SHORT, "-k", "1:2"), fit("in.csv", *SHORT, "-k", "1:2", ranks=3),
                     ["pi", "mu", "value", "ergodic_cost", "candidate_pi"])


def test_other_readers_see_the_padding():
    write_table(300, [3])
    found = fit("in.csv", *SHORT, "-k", 2)
    with xarray.open_dataset("out.h5") as data:
        assert np.array_equal(data.pi, found["pi"]) and (data.state_name == found["state_name"]).all()
    with mfgmix.load("out.h5", verify=True) as result:
        assert len(result.item_probabilities()) == found["n_states"].sum()
    if shutil.which("Rscript"):
        script = """if (requireNamespace("hdf5r", quietly = TRUE)) {
            file <- hdf5r::H5File$new("out.h5", "r")
            stopifnot(abs(sum(file[["pi"]]$read()) - 600) < 1e-6)
            stopifnot(sum(file[["state_name"]]$read() != "") == 898)
        }
        if (requireNamespace("ncdf4", quietly = TRUE)) {
            file <- ncdf4::nc_open("out.h5")
            n_states <- ncdf4::ncvar_get(file, "n_states")
            for (d in c(1, 4, 300)) {
                names <- ncdf4::ncvar_get(file, "state_name", c(1, d), c(n_states[d], 1))
                stopifnot(names == seq_len(n_states[d]) - 1)
            }
        }"""
        subprocess.run(["Rscript", "-e", script], check=True)


@optimised_only
@pytest.mark.skipif(not os.path.exists("/usr/bin/time"), reason="needs GNU time")
def test_saving_and_loading_do_not_hold_the_padding():
    def peak_bytes(*words):
        return 1024 * int(run("-f", "%M", *command(*words), program="/usr/bin/time").stderr.split()[-1])

    write_table(4000, [9], ROWS)
    padded = 8 * 8 * 4000 * ROWS
    assert peak_bytes("fit", "-i", "in.csv", *SHORT, "-k", 8, "-o", "out.h5") < padded * 0.75
    assert peak_bytes("sample", "--model", "out.h5", "--rows", 1, "-o", "drawn.csv") < padded / 2
