"""Times iterations and reading beside version 1.0.0, and two ranks beside one by the wall clock."""
import argparse
import os
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import mean, median

import h5py
import numpy as np

from bench import fit, plain_options, time_mfgmix
from workloads import CLIFFS, MAIN, Workload, read_images, write_records, write_workload

PROGRAMS = (os.environ.get("MFGMIX_RELEASE", ""), "mfgmix")


def iterations(works: Sequence[Workload], kernels: Sequence[str], args: argparse.Namespace,
               path: Path) -> None:
    print(f"\n{'workload':16}{'kernel':8}{'1.0.0 ms':>10}{'now ms':>10}{'faster by':>11}"
          f"{'1.0.0 MB':>10}{'now MB':>8}")
    for work in works:
        write_workload(work, args.images, path)
        for kernel in kernels:
            turns = [[time_mfgmix(work, path, 1, "--kernel", kernel, "--no-responsibilities", turn=turn,
                                  program=program) for program in PROGRAMS] for turn in range(args.repeats)]
            old, new = turns[0]
            if abs(old.log_likelihood / new.log_likelihood - 1) > 1e-7:
                sys.exit(f"{work.name}: the log-likelihoods of the two versions disagree")
            before, now = (1e3 * median(turn[i].per_iteration for turn in turns) for i in (0, 1))
            print(f"{work.name:16}{kernel:8}{before:10.2f}{now:10.2f}{before / now:11.2f}"
                  f"{old.megabytes:10.0f}{new.megabytes:8.0f}", flush=True)


def reading(args: argparse.Namespace, folder: Path) -> None:
    states = read_images(args.images) // np.uint8(8)
    np.save(folder / "bytes.npy", states)
    with h5py.File(folder / "bytes.h5", "w") as file:
        file["data"] = states
    write_records(folder / "digits.csv", 200_000)
    print(f"\n{'reading':16}{'1.0.0 s':>10}{'now s':>10}{'faster by':>11}")
    for name in ("bytes.h5", "bytes.npy", "digits.csv"):
        options = ["-i", folder / name, "-k", 1, "--search", "plain", "--max-iterations", 1]
        turns = [[fit(folder, 1, *options, turn=turn, program=program)[1]["seconds_read"]
                  for program in PROGRAMS] for turn in range(args.repeats)]
        before, now = np.median(turns, 0)
        print(f"{name:16}{before:10.2f}{now:10.2f}{before / now:11.1f}", flush=True)


def side_by_side(folder: Path, options: Sequence[object]) -> float:
    """The mean seconds of two separate runs at once. Cores may slow each other without any message."""
    def alone(turn: int) -> float:
        own = folder / str(turn)
        own.mkdir(exist_ok=True)
        return fit(own, 1, *options, turn=turn)[0].seconds

    with ThreadPoolExecutor(2) as pool:
        return mean(pool.map(alone, (0, 1)))


def two_ranks(args: argparse.Namespace, path: Path) -> None:
    print(f"\n{'5 to 105':16}{'1 rank s':>10}{'2 ranks s':>10}{'faster by':>11}{'2 separate runs':>17}")
    for work in MAIN:
        write_workload(work, args.images, path)
        options = [*plain_options(work, path), "--no-responsibilities", "--standard-errors", "none",
                   "--max-iterations"]
        turns = [[*([fit(path.parent, ranks, *options, count, turn=turn)[0].seconds for count in (5, 105)]
                    for ranks in (1, 2)),
                  [side_by_side(path.parent, [*options, count]) for count in (5, 105)]]
                 for turn in range(args.repeats)]
        one, two, separate = np.diff(np.median(turns, 0))[:, 0]
        print(f"{work.name:16}{one:10.2f}{two:10.2f}{one / two:11.2f}{2 * one / separate:17.2f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="run/bench release", description=__doc__)
    parser.add_argument("parts", nargs="*", default=["main", "reading", "ranks"], metavar="PART",
                        help="main, reading, ranks (the default is these three), or cliffs")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--images", type=Path, required=True, help="the folder of Fashion-MNIST")
    args = parser.parse_args()
    if set(args.parts) - {"main", "reading", "ranks", "cliffs"} or args.repeats < 1:
        parser.error("unknown part, or no repeats")
    flags = Path("/proc/cpuinfo").read_text().split()
    needs = {"avx512": "avx512vl", "avx2": "avx2"}
    kernels = [name for name, flag in needs.items() if flag in flags] or ["auto"]
    with tempfile.TemporaryDirectory() as name:
        path = Path(name) / "work.h5"
        if "main" in args.parts:
            iterations(MAIN, kernels, args, path)
        if "cliffs" in args.parts:
            iterations(CLIFFS, kernels[:1], args, path)
        if "reading" in args.parts:
            reading(args, path.parent)
        if "ranks" in args.parts:
            two_ranks(args, path)


if __name__ == "__main__":
    main()
