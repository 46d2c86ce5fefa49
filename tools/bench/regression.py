"""Regression with 20 four-state items and 5 covariates at K = 5, beside the same iteration in NumPy."""
import argparse
import json
import os
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import Any

import h5py
import numpy as np

from bench import fit, on_core, run
from workloads import PHASES, Array

ITEMS, STATES, COVARIATES, COMPONENTS = 20, 4, 5, 5
FEW, MANY, BLOCK = 5, 25, 1024
NAMES = ",".join(f"x{j}" for j in range(COVARIATES))


def write_workload(folder: Path, rows: int) -> None:
    rng = np.random.default_rng(1)
    pi = rng.dirichlet(np.full(STATES, 2.0), (COMPONENTS, ITEMS))
    slopes = rng.normal(0, 0.5, (COVARIATES, COMPONENTS))
    start = rng.dirichlet(np.full(STATES, 5.0), (COMPONENTS, ITEMS))
    x = rng.normal(size=(rows, COVARIATES)).round(4)
    component = (x @ slopes + rng.gumbel(size=(rows, COMPONENTS))).argmax(1)
    edges = pi.cumsum(2)[:, :, :-1]
    items = np.stack([(rng.random((rows, 1)) > edges[component, d]).sum(1) for d in range(ITEMS)], 1)
    np.savetxt(folder / "study.csv", np.hstack([items, x]), ["%d"] * ITEMS + ["%.4f"] * COVARIATES, ",",
               header=",".join(f"q{d}" for d in range(ITEMS)) + "," + NAMES, comments="")
    with h5py.File(folder / "start.h5", "w") as file:
        file["alpha"], file["pi"] = np.full(COMPONENTS, 1 / COMPONENTS), start
    np.savez(folder / "study.npz", items=items, x=x, start=start)


def from_log_odds(scores: Array) -> Array:
    """In place, to probabilities. The first axis lacks the last component. Returns the normalisers."""
    np.exp(scores, out=scores)
    norm: Array = scores.sum(0) + 1
    scores /= norm
    return norm


def baseline(folder: Path) -> None:
    """Dense products over blocks that stay in the cache, on prebuilt indicators and products of terms.
    It works on odds against one component, which gets what the others leave of the totals."""
    study = np.load(folder / "study.npz")
    items, x, pi = study["items"], study["x"], study["start"]
    x = x - x.mean(0)
    terms = np.vstack([np.ones(len(x)), np.linalg.solve(np.linalg.cholesky(x.T @ x / len(x)), x.T)])
    n, reach = len(terms), abs(terms).max(1)
    low = np.tril_indices(n)
    seen = (items[:, :, None] == np.arange(1, STATES)).reshape(len(x), -1).T
    blocks = [(np.vstack([terms[:, part], seen[:, part]]), terms[low[0], part] * terms[low[1], part])
              for part in (slice(first, first + BLOCK) for first in range(0, len(x), BLOCK))]
    all_sums, all_moments = (np.sum([block[i].sum(1) for block in blocks], 0) for i in (0, 1))
    beta, marks = np.zeros((COMPONENTS, n)), []
    for _ in range(MANY + 1):
        marks.append(time.perf_counter())
        logs = np.log(pi)
        beta -= beta[-1]
        weights = np.hstack([beta, (logs[:, :, 1:] - logs[:, :, :1]).reshape(COMPONENTS, -1)])
        weights[:, 0] += logs[:, :, 0].sum(1)
        odds, total = weights[:-1] - weights[-1], weights[-1] @ all_sums
        sums, moments = np.zeros(weights.shape), np.zeros((COMPONENTS, len(low[0])))
        for design, products in blocks:
            gamma, prior = odds @ design, beta[:-1] @ design[:n]
            total += np.log(from_log_odds(gamma) / from_log_odds(prior)).sum()
            sums[:-1] += gamma @ design.T
            moments[:-1] += prior @ products.T
        sums[-1], moments[-1] = all_sums - sums.sum(0), all_moments - moments.sum(0)
        upper = sums[:, n:].reshape(COMPONENTS, ITEMS, -1) / sums[:, 0, None, None]
        pi = np.concatenate([1 - upper.sum(2, keepdims=True), upper], 2)
        ratio, hessian = sums[:, 0] / moments[:, 0], np.zeros((COMPONENTS, n, n))
        hessian[:, low[0], low[1]] = hessian[:, low[1], low[0]] = moments * ratio[:, None]
        step = np.linalg.solve(hessian, (sums[:, :n] - hessian[:, 0])[:, :, None])[:, :, 0]
        beta += step * 2 / (2 + abs(step) @ reach)[:, None]
        beta[:, 0] += np.log(ratio)
    print(json.dumps({"seconds": (marks[MANY] - marks[FEW]) / (MANY - FEW), "log_likelihood": total}))


def iterate(folder: Path, turn: int) -> tuple[float, Any, dict[str, Any]]:
    """The seconds of an iteration, and the longer run with its attributes."""
    runs = [fit(folder, 1, "-i", folder / "study.csv", "--covariates", NAMES, "--search", "plain",
                "--init", folder / "start.h5", "--tolerance", 0, "--standard-errors", "none",
                "--max-iterations", count, turn=turn) for count in (FEW, MANY)]
    few, many = (sum(attrs["seconds_" + phase] for phase in PHASES) for _, attrs in runs)
    return (many - few) / (MANY - FEW), *runs[1]


def compare(folder: Path, repeats: int) -> None:
    write_workload(folder, 200_000)
    env = {k: v for k, v in os.environ.items() if not k.startswith("OPENBLAS")}
    env["OPENBLAS_NUM_THREADS"] = "1"
    ours, theirs = [], []
    for turn in range(repeats):
        ours.append(iterate(folder, turn))
        command = [*on_core(turn), sys.executable, "-B", __file__, "--baseline", folder]
        found = json.loads(run(command, env).output)
        theirs.append(found["seconds"])
        if abs(found["log_likelihood"] / ours[-1][2]["log_likelihood"] - 1) > 1e-7:
            sys.exit("the log-likelihoods of mfgmix and NumPy disagree")
    own = median(turn[0] for turn in ours)
    print(f"200,000 rows, an iteration: mfgmix {1e3 * own:.2f} ms, NumPy {1e3 * median(theirs):.1f} ms, "
          f"ratio {median(theirs) / own:.1f}")
    options = ["-i", folder / "study.csv", "--covariates", NAMES, "-k", COMPONENTS, "--standard-errors"]
    without, with_errors = (fit(folder, 1, *options, kind)[0].seconds for kind in ("none", "observed"))
    print(f"the default fit: {without:.1f} s without standard errors, {with_errors:.1f} s with them")


def scale(folder: Path, repeats: int) -> None:
    """The two sizes take turns, so that a change in the machine's load falls on both."""
    large = folder / "large"
    large.mkdir()
    write_workload(large, 2_000_000)
    turns = [[iterate(size, turn) for size in (folder, large)] for turn in range(repeats)]
    few, many = np.median([[(seconds, job.seconds, job.megabytes) for seconds, job, _ in turn]
                           for turn in turns], 0)
    print("ten times the rows: {:.1f} times the iteration, {:.1f} times the job, {:.1f} times the memory"
          .format(*(many / few)))


def main() -> None:
    parser = argparse.ArgumentParser(prog="run/bench regression", description=__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--images", help=argparse.SUPPRESS)
    parser.add_argument("--baseline", type=Path, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.baseline:
        return baseline(args.baseline)
    with tempfile.TemporaryDirectory() as name:
        compare(Path(name), max(args.repeats, 1))
        scale(Path(name), min(max(args.repeats, 1), 5))


if __name__ == "__main__":
    main()
