"""Whole jobs on one rank and two."""
import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median
from typing import Optional

import h5py
import numpy as np

CORES = sorted(os.sched_getaffinity(0))[:2]
COMPARED = ("alpha", "pi", "candidate_pi", "start_log_likelihood", "pi_se", "replicate_statistic")
ELECTION_ITEMS = ["--exclude-columns", "VOTE3,AGE,EDUC,GENDER,PARTY"]


def launch(prefix: Sequence[object], words: Sequence[object], output: Path) -> float:
    line = [*prefix, "mfgmix", *words, "-o", output, "--overwrite", "--quiet"]
    began = time.perf_counter()
    done = subprocess.run([str(word) for word in line], capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"mfgmix failed:\n{done.stderr}")
    return time.perf_counter() - began


def bits(path: Path) -> list[bytes]:
    with h5py.File(path) as file:
        return [file[name][()].tobytes() for name in COMPARED if name in file]


def write_genotypes(path: Path) -> None:
    """1,000 people of 11 populations at 14,000 markers, by the model of Balding and Nichols."""
    rng = np.random.default_rng(1)
    ancestral, drift = rng.uniform(0.1, 0.9, 14_000), 0.03
    shape = (1 - drift) / drift
    frequency = rng.beta(ancestral * shape, (1 - ancestral) * shape, (11, len(ancestral)))
    np.save(path, rng.binomial(2, frequency[rng.integers(11, size=1000)]).astype(np.uint8))


def real_tables() -> Optional[Path]:
    if os.environ.get("MFGMIX_DATA_DIR"):
        return Path(os.environ["MFGMIX_DATA_DIR"]) / "tables"
    print("\nThe jobs on election, HouseVotes84 and gss82 are left out; set MFGMIX_DATA_DIR.")
    return None


def gss82_test(tables: Path, folder: Path, replicates: int) -> list[object]:
    launch([], ["fit", "-i", tables / "gss82.csv", "-k", "2:3"], folder / "gss82.h5")
    return ["bootstrap", "--model", folder / "gss82.h5", "-k", 3, "--against-components", 2,
            "-i", tables / "gss82.csv", "--replicates", replicates]


def jobs(folder: Path) -> Iterator[tuple[str, list[object]]]:
    tables = real_tables()
    if tables:
        yield "election -k 2:8", ["fit", "-i", tables / "election.csv", *ELECTION_ITEMS, "-k", "2:8"]
        yield "HouseVotes84 -k 2:12", ["fit", "-i", tables / "HouseVotes84.csv", "--labels", "Class",
                                       "-k", "2:12"]
        yield "gss82, 2,000 replicates", gss82_test(tables, folder, 2000)
    write_genotypes(folder / "genotypes.npy")
    yield "genotypes -k 11", ["fit", "-i", folder / "genotypes.npy", "--levels", 3, "--level-scale",
                              "level", "-k", 11]


def two_ranks(folder: Path, repeats: int, only: str) -> None:
    """Both go through mpirun, and take turns, so that start-up and load fall on both."""
    print(f"\n{'job':26}{'1 rank, s':>11}{'2 ranks, s':>12}{'speed-up':>10}{'range':>12}")
    for name, words in jobs(folder):
        if not name.startswith(only):
            continue
        ones, twos = [], []
        for turn in range(repeats):
            alone = ["mpirun", "-n", 1, "--bind-to", "none", "taskset", "-c", CORES[turn % len(CORES)]]
            ones.append(launch(alone, words, folder / "one.h5"))
            twos.append(launch(["mpirun", "-n", 2], words, folder / "two.h5"))
            if bits(folder / "one.h5") != bits(folder / "two.h5"):
                sys.exit(f"{name}: one rank and two give different bits")
        ratios = [one / two for one, two in zip(ones, twos)]
        print(f"{name:26}{median(ones):11.2f}{median(twos):12.2f}{median(ratios):10.2f}"
              f"{f'{min(ratios):.2f}-{max(ratios):.2f}':>12}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="run/bench ranks", description=__doc__)
    parser.add_argument("--job", default="", help="only the job whose name starts so")
    parser.add_argument("--repeats", type=int, default=4)
    parser.add_argument("--images", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.repeats < 1:
        parser.error("--repeats must be positive")
    with tempfile.TemporaryDirectory() as name:
        two_ranks(Path(name), args.repeats, args.job)


if __name__ == "__main__":
    main()
