"""What a fit writes, against the textbook formulas."""
import gzip
import itertools
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray
from pytest import approx

from support import QUICK, codes, fit, idx, posterior, read, run, same_bits, states_of, write_hdf5


def game(theta, epsilon):
    """Solves pi + epsilon log pi = theta + nu by nested bisection."""
    def bisect(rising, low, high):
        for _ in range(55):
            middle = (low + high) / 2
            above = rising(middle) > 0
            low, high = np.where(above, low, middle), np.where(above, middle, high)
        return low

    def response(nu):
        return np.exp(bisect(lambda u: np.exp(u) + epsilon * u - theta - nu, -50 + 0 * theta, 1))

    edge = np.ones(theta.shape[:-1] + (1,))
    return response(bisect(lambda nu: response(nu).sum(-1, keepdims=True) - 1, -2 * edge, edge))


@pytest.mark.parametrize("levels, epsilon", itertools.product((2, 32), (0, 0.05)))
def test_five_iterations_from_init_match_numpy(levels, epsilon):
    images = (codes(400, 12, 16, 3) * 17).astype(np.uint8).reshape(-1, 3, 4)
    Path("images.gz").write_bytes(gzip.compress(idx(images)))
    alpha, pi = np.array([0.2, 0.5, 0.3]), np.random.default_rng(1).dirichlet([3] * levels, (3, 12))
    write_hdf5("init.h5", alpha=alpha, pi=pi)
    found = fit("images.gz", "--levels", levels, "--epsilon", epsilon, "--init", "init.h5",
                "--search", "plain", "--tolerance", 0, "--max-iterations", 5, ranks=2)
    x = images.reshape(400, -1).astype(int) * levels // 256
    for _ in range(5):
        gamma = posterior(x, alpha, pi)[0]
        theta = np.einsum("nk,nds->kds", gamma, np.eye(levels)[x]) / gamma.sum(0)[:, None, None]
        alpha, pi = gamma.mean(0), game(theta, epsilon) if epsilon else theta
    for name, expected in (("alpha", alpha), ("pi", pi), ("theta", theta),
                           ("mu", pi @ np.arange(levels)),
                           ("value", theta.mean(2, keepdims=True) - theta)):
        assert found[name] == approx(expected, abs=1e-6)
    assert (found["iterations"], found["converged"], list(found["image_shape"])) == (5, 0, [3, 4])
    assert "cap of 5 iterations" in found["stderr"]
    assert max(found["hjb_residual"], found["fokker_planck_residual"]) < 1e-12


def test_statistics_follow_their_definitions(table):
    table["w"] = weights = np.random.default_rng(0).uniform(0.5, 2, len(table))
    table.to_csv("weighted.csv", index=False)
    found = fit("weighted.csv", "-k", 3, "--weights", "w", "--weight-kind", "frequency", "--effort", 0.01,
                ranks=3)
    x, alpha, pi, n = states_of(table, found), found["alpha"], found["pi"], weights.sum()
    gamma, each = posterior(x, alpha, pi)
    total, p = weights @ each, 2 + 3 * (1 + 3 + 3 + 2 + 3)
    doubt = -weights @ (gamma * np.log(np.maximum(gamma, 1e-300))).sum(1)
    complete = (x >= 0).all(1)
    patterns = pd.DataFrame({"w": weights, "each": each})[complete].groupby(list(x[complete].T))
    seen, due = patterns.w.sum(), weights[complete].sum() * np.exp(patterns.each.first())
    bic = -2 * total + p * np.log(n)
    expected = {"log_likelihood": total, "n_parameters": p, "aic": 2 * p - 2 * total, "bic": bic,
                "caic": bic + p, "sabic": -2 * total + p * np.log((n + 2) / 24),
                "icl": bic + 2 * doubt, "entropy": 1 - doubt / n / np.log(3),
                "g2": 2 * seen @ np.log(seen / due),
                "chi2": ((seen - due) ** 2 / due).sum() + seen.sum() - due.sum(),
                "responsibility": gamma, "sample_log_likelihood": each, "assignment": gamma.argmax(1)}
    for name, value in expected.items():
        assert found[name] == approx(value, rel=1e-9, abs=1e-11), name
    assert list(alpha) == sorted(alpha, reverse=True) and list(found["n_states"]) == [2, 4, 4, 3, 4]
    assert np.diff(found["history_log_likelihood"]).min() > -1e-8

    # A missing cell is shared among its states by the row's posterior.
    first, second = (np.where(x[:, d, None, None] < 0, pi[:, d], np.eye(4)[x[:, d], None]) for d in (0, 2))
    seen = np.einsum("n,nk,nki,nkj->ij", weights, gamma, first, second)[:2]
    due = np.einsum("k,ki,kj->ij", alpha, pi[:, 0, :2], pi[:, 2])
    both = weights @ (x[:, [0, 2]] >= 0).all(1)
    pearson = ((seen - n * due) ** 2 / due).sum() / both
    assert found["bivariate_residual"][[0, 2], [2, 0]] == approx(pearson / 3)
    assert "région" in found["stdout"] and "Côte, sud" in found["stdout"]


def test_labels_give_h_and_the_scores_worked_out_by_hand():
    images = np.repeat([[0] * 8, [255] * 8, [9] * 8], [6, 4, 5], axis=0).astype(np.uint8)
    Path("images").write_bytes(idx(images))
    Path("labels").write_bytes(idx(np.array([10] * 5 + [9] * 5 + [3] * 5, np.uint8)))
    found = fit("images", *QUICK, "--levels", 2, "--labels", "labels", "--keep-labels", "10,9", ranks=3)
    assert list(found["label_name"]) == ["9", "10"] and list(found["source_row"]) == list(range(10))
    assert found["H"] == approx(np.array([[0.2, 0.8], [1, 0]]), abs=1e-9)
    assert list(found["matched_component"]) == [1, 0] and found["label_mu"][:, 0] == approx([0.8, 0])
    shared = 0.5 * np.log(5 / 3) + 0.1 * np.log(1 / 3) + 0.4 * np.log(2)
    spread = np.log(2) - 0.6 * np.log(0.6) - 0.4 * np.log(0.4)
    chance = 20 * 21 / 45
    assert [found[name] for name in ("accuracy", "nmi", "ari")] == approx(
        [0.9, 2 * shared / spread, (16 - chance) / (20.5 - chance)])


@pytest.mark.parametrize("rows, features", [(300, 9), (4, 2)])
def test_every_rank_count_and_kernel_gives_the_same_bits(rows, features):
    np.save("x.npy", codes(rows, features))
    options = ["-k", 2, "--effort", 0.001, "--epsilon", 0.01]
    first = fit("x.npy", *options, "--kernel", "portable")
    for ranks in (2, 3, 7):
        assert same_bits(first, fit("x.npy", *options, ranks=ranks),
                         ("alpha", "pi", "responsibility", "log_likelihood", "source_row", "g2"))


def test_policy_iteration_equals_the_reduced_solver(table):
    fits = [fit("survey.csv", *QUICK, "--epsilon", 0.05, "--solver", s) for s in ("reduced", "policy")]
    for name in ("alpha", "pi", "value", "ergodic_cost"):
        assert fits[0][name] == approx(fits[1][name], abs=1e-7)


def test_spatial_coupling_blends_the_four_neighbours():
    np.save("x.npy", codes(100, 12))
    found = fit("x.npy", *QUICK, "--shape", "3x4", "--spatial", 0.4, "--levels", 3)
    theta = found["theta"].reshape(2, 3, 4, 3)
    edged = np.pad(theta, ((0, 0), (1, 1), (1, 1), (0, 0)), "edge")
    around = edged[:, :-2, 1:-1] + edged[:, 2:, 1:-1] + edged[:, 1:-1, :-2] + edged[:, 1:-1, 2:]
    assert found["pi"].reshape(theta.shape) == approx(0.6 * theta + 0.1 * around)


def test_netcdf_readers_see_named_dimensions(table):
    fit("survey.csv", *QUICK, "--labels", "smokes", "-k", "1:2", ranks=2)
    with xarray.open_dataset("out.h5") as data:
        assert data.pi.dims == ("component", "feature", "state")
        assert data.responsibility.dims == ("sample", "component")
        assert data.H.dims == ("label", "component") and data.feature_name[0] == "région"
    header = subprocess.run(["ncdump", "-h", "out.h5"], capture_output=True, text=True, check=True)
    assert "double pi(component, feature, state)" in header.stdout and "phony" not in header.stdout


def test_the_stored_config_repeats_the_run(table):
    Path("in ; out").mkdir()
    pd.Series(np.arange(len(table)) % 3).to_csv("in ; out/w.txt", index=False, header=False)
    Path("in ; out/fit.ini").write_text(
        "\ufeff# a fit\r\n[data]\r\n  Input: ../survey.csv ; the data\r\nweights = 'w.txt'\r\n"
        f"exclude_columns = {'dose, ' * 80}trend\r\n[fit]\r\ncomponents = 3\r\nsearch = plain\r\n"
        "no-responsibilities = yes\r\noutput = first.h5\r\nseed = 4\r\n")
    run("fit", "in ; out/fit.ini", "-k", 2)
    first = read("in ; out/first.h5")
    assert first["pi"].shape[:2] == (2, 3) and "responsibility" not in first
    Path("again.ini").write_text(first["config"])
    run("fit", "again.ini", "-o", "again.h5")
    assert same_bits(first, read("again.h5"))


def test_awkward_output_paths_are_written(table):
    folder = Path("d" * 120, "e" * 120)
    folder.mkdir(parents=True)
    fit("survey.csv", *QUICK, output=folder / "12:30 é.h5", ranks=2)
    assert [path.name for path in folder.iterdir()] == ["12:30 é.h5"]


def test_progress_goes_to_standard_error_once(table):
    lines = fit("survey.csv", *QUICK, "--progress", "lines", ranks=3)["stderr"]
    assert lines.count("iteration 1:") == 1 and "log-likelihood" in lines and "\033" not in lines
    assert fit("survey.csv", *QUICK, "--quiet")["stderr"] == ""
    assert "\033[K" in fit("survey.csv", *QUICK, "--progress", "bar")["stderr"]


def test_info_verifies_the_contents_of_an_edited_file(table):
    fit("survey.csv", *QUICK)
    assert "verified" in run("info", "out.h5", ranks=2).stdout
    with h5py.File("out.h5", "r+") as file:
        file["responsibility"][77, 1] += 1e-9
    assert "checksum" in run("info", "out.h5", code=2).stderr


def test_solve_prints_and_writes_a_game():
    game = ["solve", "--theta", "0.8,0.2", "--epsilon", 0.05, "--move-cost", 0.2]
    assert "0.889137805916" in run(*game).stdout
    run(*game, "-o", "game.h5", ranks=2)
    found = read("game.h5")
    assert found["ergodic_cost"] == approx(0.026675682914, abs=1e-9)
    assert found["pi"] @ found["transition"] == approx(found["pi"])
    run(*game, "--horizon", 3, "--initial", "0,1", "--terminal-cost", "0,-2", "-o", "path.h5")
    found = read("path.h5")
    assert list(found["pi"][0]) == [0, 1] and list(found["value"][3]) == [0, -2]
    assert np.einsum("ti,tij->tj", found["pi"][:3], found["transition"]) == approx(found["pi"][1:])
