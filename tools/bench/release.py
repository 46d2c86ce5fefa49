"""Times iterations and reading beside version 1.0.0, and two ranks beside one by the wall clock."""
import argparse
import os
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import ArrayLike

from bench import CORES, fit, plain_options, time_mfgmix
from workloads import CLIFFS, MAIN, Workload, read_images, write_records, write_workload

PROGRAMS = (os.environ.get("MFGMIX_RELEASE", ""), "mfgmix")
GAIN_HEADING = f"{'faster by':>11}{'error':>7}{'medians':>9}"


def gain(turns: ArrayLike) -> str:
    """Columns for two times in each turn: their means, the ratio of those with its standard error, and the
    ratio of the medians. On a shared host times gather at two speeds, between which a median jumps."""
    slow, fast = np.transpose(turns)
    ratio = slow.mean() / fast.mean()
    error = np.std(slow - ratio * fast, ddof=1) / fast.mean() / len(fast) ** 0.5 if len(fast) > 1 else np.nan
    return (f"{1e3 * slow.mean():10.2f}{1e3 * fast.mean():10.2f}{ratio:11.2f}{error:7.2f}"
            f"{np.median(slow) / np.median(fast):9.2f}")


def iterations(works: Sequence[Workload], kernels: Sequence[str], args: argparse.Namespace,
               path: Path) -> None:
    print(f"\n{'workload':16}{'kernel':8}{'1.0.0 ms':>10}{'now ms':>10}{GAIN_HEADING}"
          f"{'1.0.0 MB':>10}{'now MB':>8}")
    for work in works:
        write_workload(work, args.images, path)
        for kernel in kernels:
            turns = [[time_mfgmix(work, path, 1, "--kernel", kernel, "--no-responsibilities", turn=turn,
                                  program=program) for program in PROGRAMS] for turn in range(args.repeats)]
            old, new = turns[0]
            if abs(old.log_likelihood / new.log_likelihood - 1) > 1e-7:
                sys.exit(f"{work.name}: the log-likelihoods of the two versions disagree")
            print(f"{work.name:16}{kernel:8}{gain([[run.per_iteration for run in turn] for turn in turns])}"
                  f"{old.megabytes:10.0f}{new.megabytes:8.0f}", flush=True)


def reading(args: argparse.Namespace, folder: Path) -> None:
    states = read_images(args.images) // np.uint8(8)
    np.save(folder / "bytes.npy", states)
    with h5py.File(folder / "bytes.h5", "w") as file:
        file["data"] = states
    write_records(folder / "digits.csv", 200_000)
    print(f"\n{'reading':16}{'1.0.0 ms':>10}{'now ms':>10}{GAIN_HEADING}")
    for name in ("bytes.h5", "bytes.npy", "digits.csv"):
        options = ["-i", folder / name, "-k", 1, "--search", "plain", "--max-iterations", 1]
        turns = [[fit(folder, 1, *options, turn=turn, program=program)[1]["seconds_read"]
                  for program in PROGRAMS] for turn in range(args.repeats)]
        print(f"{name:16}{gain(turns)}", flush=True)


def stolen_seconds() -> float:
    """For how long the host of a virtual machine has withheld the benchmark's cores."""
    lines = map(str.split, Path("/proc/stat").read_text().splitlines())
    names = [f"cpu{core}" for core in CORES]
    return sum(int(line[8]) for line in lines if line[0] in names) / os.sysconf("SC_CLK_TCK")


def side_by_side(folder: Path, *options: object) -> float:
    """The mean time of two separate fits that run at once, one on each core."""
    def on(core: int) -> float:
        (folder / str(core)).mkdir(exist_ok=True)
        return fit(folder / str(core), 1, *options, turn=core)[0].seconds

    with ThreadPoolExecutor(2) as pool:
        return sum(pool.map(on, range(2))) / 2


def two_ranks(args: argparse.Namespace, path: Path) -> None:
    """Two separate fits exchange nothing, so their rate of work shows what the machine's cores allow.
    Other load on a host only ever slows a run, so the fastest tenth of each kind are compared too."""
    def timed(way: int, turn: int, *options: object) -> tuple[float, float]:
        before = stolen_seconds()
        seconds = (fit(path.parent, 1 + way, *options, turn=turn)[0].seconds if way < 2
                   else side_by_side(path.parent, *options))
        return seconds, stolen_seconds() - before

    order = np.random.default_rng(1)
    print(f"\n{'5 to 105':24}{'1 rank ms':>10}{'on two':>10}{GAIN_HEADING}{'fastest':>9}{'stolen':>8}")
    for work in MAIN:
        write_workload(work, args.images, path)
        options = [*plain_options(work, path), "--no-responsibilities", "--standard-errors", "none",
                   "--max-iterations"]
        turns = np.zeros((args.repeats, 3, 2, 2))
        for turn in range(args.repeats):
            # A run's set-up costs more or less by what ran before it, so no run keeps its place.
            for place in order.permutation(6):
                way, is_long = divmod(int(place), 2)
                turns[turn, way, is_long] = timed(way, turn, *options, (5, 105)[is_long])
        seconds, stolen = turns[..., 0], turns[..., 1]
        share = stolen.sum((0, 2)) / seconds.sum((0, 2))
        seconds = seconds / [[1], [1], [2]]
        each = np.diff(seconds)[..., 0]
        fastest = np.diff(np.sort(seconds, 0)[:max(args.repeats // 10, 1)].mean(0))[:, 0]
        for way, name in ((1, "two ranks"), (2, "separate fits")):
            print(f"{work.name:8}{name:16}{gain(each[:, [0, way]])}{fastest[0] / fastest[way]:9.2f}"
                  f"{share[way]:8.1%}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="run/bench release", description=__doc__)
    parser.add_argument("parts", nargs="*", default=["main", "reading", "ranks"], metavar="PART",
                        help="main, reading, ranks (the default is these three), cliffs, or one workload: "
                        + ", ".join(work.name for work in MAIN + CLIFFS))
    parser.add_argument("--kernel", help="only this one, for iterations")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--images", type=Path, required=True, help="the folder of Fashion-MNIST")
    args = parser.parse_args()
    chosen = [work for work in MAIN if {"main", work.name} & set(args.parts)]
    cliffs = [work for work in CLIFFS if {"cliffs", work.name} & set(args.parts)]
    known = {"main", "reading", "ranks", "cliffs", *(work.name for work in MAIN + CLIFFS)}
    if set(args.parts) - known or args.repeats < 1:
        parser.error("unknown part, or no repeats")
    flags = Path("/proc/cpuinfo").read_text().split()
    needs = {"avx512": "avx512vl", "avx2": "avx2"}
    kernels = [name for name, flag in needs.items() if flag in flags] or ["auto"]
    kernels = [args.kernel] if args.kernel else kernels
    with tempfile.TemporaryDirectory() as name:
        path = Path(name) / "work.h5"
        if chosen:
            iterations(chosen, kernels, args, path)
        if cliffs:
            iterations(cliffs, kernels[:1], args, path)
        if "reading" in args.parts:
            reading(args, path.parent)
        if "ranks" in args.parts:
            two_ranks(args, path)


if __name__ == "__main__":
    main()
