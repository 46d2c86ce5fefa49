"""Latent transitions of 100,000 people by 5 waves by 10 binary items at K = 4, beside NumPy."""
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
from workloads import PHASES

ITEMS, COMPONENTS, BLOCK = 10, 4, 4096
FEW, MANY = 5, 45
PEERS = {"NumPy": False, "NumPy with a table of the answer patterns": True}


def staying(chance: float) -> Any:
    return np.where(np.eye(COMPONENTS), chance, (1 - chance) / (COMPONENTS - 1))


def write_workload(folder: Path, people: int, waves: int) -> None:
    rng = np.random.default_rng(1)
    yes = rng.uniform(0.1, 0.9, (COMPONENTS, ITEMS))
    k = [rng.integers(COMPONENTS, size=people)]
    for _ in range(waves - 1):
        k.append((rng.random((people, 1)) > staying(0.7).cumsum(1)[k[-1], :-1]).sum(1))
    x = rng.random((people, waves, ITEMS), np.float32) < yes.astype(np.float32)[np.stack(k, 1)]
    np.save(folder / "x.npy",
            np.c_[np.indices((people, waves), np.int32).reshape(2, -1).T, x.reshape(-1, ITEMS)])
    yes = rng.uniform(0.3, 0.7, yes.shape)
    with h5py.File(folder / "start.h5", "w") as file:
        file.update({"alpha": np.full(COMPONENTS, 1 / COMPONENTS), "pi": np.stack([1 - yes, yes], 2),
                     "transition": staying(0.5), "wave_name": list(map(str, range(waves)))})


def by_numpy(folder: Path, has_table: bool) -> tuple[float, float]:
    """The scaled forward and backward passes, on prebuilt blocks of people that stay in the cache."""
    with h5py.File(folder / "start.h5") as file:
        first, step, yes = file["alpha"][()], file["transition"][()], file["pi"][:, :, 1]
        waves = len(file["wave_name"])
    x = np.load(folder / "x.npy")[:, 2:].reshape(-1, waves, ITEMS)
    table = (np.arange(2 ** ITEMS) >> np.arange(ITEMS)[:, None] & 1).astype(float)
    blocks = [np.ascontiguousarray((part @ 2 ** np.arange(ITEMS)).T
                                   if has_table else part.transpose(1, 2, 0) * 1.0)
              for part in np.array_split(x, len(x) // BLOCK + 1)]
    marks = []
    for _ in range(MANY + 1):
        marks.append(time.process_time())
        slope, base = np.log(yes / (1 - yes)), np.log1p(-yes).sum(1, keepdims=True)
        known = np.exp(slope @ table + base)
        total, starts, flows = 0.0, np.zeros(first.shape), np.zeros(step.shape)
        counts, sizes = np.zeros(known.shape if has_table else yes.shape), np.zeros(first.shape)
        for block in blocks:
            density = [known.take(wave, 1) if has_table else np.exp(slope @ wave + base) for wave in block]
            forward: list[Any] = []
            for own in density:
                now = (step.T @ forward[-1] if forward else first[:, None]) * own
                scale = 1 / now.sum(0)
                total -= np.log(scale).sum()
                own *= scale
                forward.append(now * scale)
            backward = np.ones(now.shape)
            for t in range(waves - 1, -1, -1):
                gamma = forward[t] * backward
                counts += np.array([np.bincount(block[t], row, 2 ** ITEMS) for row in gamma]) if has_table \
                    else gamma @ block[t].T
                sizes += gamma.sum(1)
                if t:
                    backward *= density[t]
                    flows += forward[t - 1] @ backward.T
                    backward = step @ backward
            starts += gamma.sum(1)
        first, step = starts / starts.sum(), flows * step / (flows * step).sum(1, keepdims=True)
        yes = (counts @ table.T if has_table else counts) / sizes[:, None]
    return (marks[MANY] - marks[FEW]) / (MANY - FEW), total


def iterate(folder: Path, turn: int) -> tuple[float, Any, dict[str, Any]]:
    """The seconds of an iteration, and the longer run with its attributes."""
    runs = [fit(folder, 1, "-i", folder / "x.npy", "--waves", "V1,V2", "--search", "plain", "--init",
                folder / "start.h5", "--tolerance", 0, "--max-iterations", count, "--standard-errors", "none",
                turn=turn) for count in (FEW, MANY)]
    few, many = (sum(attrs["seconds_" + phase] for phase in PHASES) for _, attrs in runs)
    return (many - few) / (MANY - FEW), *runs[1]


def compare(folder: Path, people: int, repeats: int) -> None:
    write_workload(folder, people, 5)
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
    own, usual = median(turn[0] for turn in ours), ours[0][1]
    print(f"{people:,} people, an iteration: mfgmix {1e3 * own:.2f} ms")
    for name, seconds in theirs.items():
        print(f"{name}: {1e3 * median(seconds):.1f} ms, ratio {median(seconds) / own:.1f}")
    job = fit(folder, 1, "-i", folder / "x.npy", "--waves", "V1,V2", "-k", COMPONENTS)[0]
    print(f"the default fit: {job.seconds:.1f} s, {job.megabytes:.0f} MB")
    for name, shape in {"people": (10 * people, 5), "waves": (people, 50)}.items():
        write_workload(folder, *shape)
        larger, job, _ = iterate(folder, 0)
        print(f"ten times the {name}: an iteration takes {larger / own:.1f} times as long, the job "
              f"{job.seconds / usual.seconds:.1f} times, and "
              f"{job.megabytes / usual.megabytes:.1f} times the memory")


def main() -> None:
    parser = argparse.ArgumentParser(prog="run/bench panel", description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--people", type=int, default=100_000)
    parser.add_argument("--images", help=argparse.SUPPRESS)
    parser.add_argument("--peer", nargs=2, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.peer:
        return print(json.dumps(by_numpy(Path(args.peer[1]), PEERS[args.peer[0]])))
    with tempfile.TemporaryDirectory() as name:
        compare(Path(name), args.people, max(args.repeats, 1))


if __name__ == "__main__":
    main()
