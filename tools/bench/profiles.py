"""Latent profiles of 1,000,000 rows by 20 continuous features at K = 5, beside NumPy and scikit-learn."""
import argparse
import json
import os
import sys
import tempfile
import time
import warnings
from pathlib import Path
from statistics import median
from typing import Any

import h5py
import numpy as np

from bench import fit, on_core, run
from workloads import PHASES

FEATURES, COMPONENTS, BLOCK = 20, 5, 1024
FEW, MANY = 3, 23
MODEL = ("--continuous", "all", "--variances", "varying")


def write_workload(folder: Path, rows: int) -> None:
    rng = np.random.default_rng(1)
    mean = rng.normal(0, 0.5, (COMPONENTS, FEATURES))
    deviation = rng.uniform(0.7, 1.3, (COMPONENTS, FEATURES))
    component = rng.integers(COMPONENTS, size=rows)
    np.save(folder / "x.npy", rng.normal(mean[component], deviation[component]))
    start = {"alpha": np.full(COMPONENTS, 1 / COMPONENTS), "mean": rng.normal(0, 0.5, mean.shape),
             "variance": np.ones(mean.shape)}
    np.savez(folder / "start.npz", **start)
    scales = {f"continuous_{name}": np.full(FEATURES, value)
              for name, value in {"centre": 0.0, "scale": 1.0, "min": -1.0, "max": 1.0}.items()}
    with h5py.File(folder / "start.h5", "w") as file:
        file.update(start | scales | {"continuous_name": [f"V{j + 1}" for j in range(FEATURES)]})


def by_numpy(folder: Path) -> tuple[float, float]:
    """Two products a block, on prebuilt blocks of 1, x and x squared that stay in the cache. It works on
    odds against the last component, which gets what the others leave of the totals."""
    x, start = np.load(folder / "x.npy"), np.load(folder / "start.npz")
    blocks = [np.vstack([np.ones(len(part)), part.T, part.T ** 2])
              for part in np.array_split(x, len(x) // BLOCK)]
    all_sums = np.sum([block.sum(1) for block in blocks], 0)
    alpha, mean, variance, marks = start["alpha"], start["mean"], start["variance"], []
    for _ in range(MANY + 1):
        marks.append(time.process_time())
        constant = np.log(alpha) - (mean ** 2 / variance + np.log(2 * np.pi * variance)).sum(1) / 2
        weights = np.column_stack([constant, mean / variance, -0.5 / variance])
        odds, total, sums = weights[:-1] - weights[-1], weights[-1] @ all_sums, np.zeros(weights.shape)
        for block in blocks:
            gamma = odds @ block
            np.exp(gamma, out=gamma)
            norm = gamma.sum(0) + 1
            gamma /= norm
            total += np.log(norm).sum()
            sums[:-1] += gamma @ block.T
        sums[-1] = all_sums - sums.sum(0)
        alpha, mean = sums[:, 0] / len(x), sums[:, 1:FEATURES + 1] / sums[:, :1]
        variance = sums[:, FEATURES + 1:] / sums[:, :1] - mean ** 2
    return (marks[MANY] - marks[FEW]) / (MANY - FEW), total


def by_scikit_learn(folder: Path) -> tuple[float, float]:
    from sklearn.mixture import GaussianMixture
    warnings.simplefilter("ignore")
    x, start, seconds = np.load(folder / "x.npy"), np.load(folder / "start.npz"), []
    for count in FEW, MANY:
        began = time.process_time()
        model = GaussianMixture(COMPONENTS, covariance_type="diag", tol=0, reg_covar=0, max_iter=count,
                                init_params="random", weights_init=start["alpha"], means_init=start["mean"],
                                precisions_init=1 / start["variance"]).fit(x)
        seconds.append(time.process_time() - began)
    return (seconds[1] - seconds[0]) / (MANY - FEW), model.score(x) * len(x)


PEERS = {"NumPy": by_numpy, "scikit-learn": by_scikit_learn}


def iterate(folder: Path, turn: int) -> tuple[float, Any, dict[str, Any]]:
    """The seconds of an iteration, and the longer run with its attributes."""
    runs = [fit(folder, 1, "-i", folder / "x.npy", *MODEL, "--search", "plain", "--init", folder / "start.h5",
                "--tolerance", 0, "--max-iterations", count, turn=turn) for count in (FEW, MANY)]
    few, many = (sum(attrs["seconds_" + phase] for phase in PHASES) for _, attrs in runs)
    return (many - few) / (MANY - FEW), *runs[1]


def compare(folder: Path, rows: int, repeats: int) -> None:
    write_workload(folder, rows)
    env = {k: v for k, v in os.environ.items() if not k.startswith("OPENBLAS")}
    env["OPENBLAS_NUM_THREADS"] = "1"
    ours, theirs = [], {name: list[float]() for name in PEERS}
    for turn in range(repeats):
        ours.append(iterate(folder, turn))
        for name, seconds in theirs.items():
            found = json.loads(run([*on_core(turn), sys.executable, "-B", __file__, "--peer", name, folder],
                                   env).output)
            seconds.append(found[0])
            if abs(found[1] / ours[-1][2]["log_likelihood"] - 1) > 1e-7:
                sys.exit(f"the log-likelihoods of mfgmix and {name} disagree")
    own = median(turn[0] for turn in ours)
    print(f"{rows:,} rows, an iteration: mfgmix {1e3 * own:.1f} ms")
    for name, seconds in theirs.items():
        print(f"{name}: {1e3 * median(seconds):.0f} ms, ratio {median(seconds) / own:.1f}")
    job = fit(folder, 1, "-i", folder / "x.npy", *MODEL, "-k", COMPONENTS)[0]
    print(f"the default fit: {job.seconds:.1f} s, and {job.megabytes / (8e-6 * rows * FEATURES):.2f} times "
          "the data's size in memory")


def main() -> None:
    parser = argparse.ArgumentParser(prog="run/bench profiles", description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--images", help=argparse.SUPPRESS)
    parser.add_argument("--peer", nargs=2, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.peer:
        return print(json.dumps(PEERS[args.peer[0]](Path(args.peer[1]))))
    with tempfile.TemporaryDirectory() as name:
        compare(Path(name), args.rows, max(args.repeats, 1))


if __name__ == "__main__":
    main()
