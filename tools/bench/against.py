"""Compares default fits on one core with those of another build, by CPU time and optimum."""
import argparse
import resource
import tempfile
from collections.abc import Sequence
from pathlib import Path

import h5py
import numpy as np

from bench import on_core
from inputs import execute, fit_options
from workloads import Array

NAMES = ["binary", "grey", "survey", "election", "hapmap", "pbmc"]


def cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def default_fit(program: str, options: Sequence[object], seed: int, result: Path) -> tuple[float, Array]:
    """The CPU seconds, and the log-likelihood for each K."""
    before = cpu_seconds()
    execute([*on_core(seed), program, "fit", *options, "--seed", seed, "-o", result, "--overwrite"])
    seconds = cpu_seconds() - before
    with h5py.File(result) as file:
        return seconds, file["candidate_log_likelihood"][()]


def compare(name: str, options: Sequence[object], args: argparse.Namespace, result: Path) -> None:
    totals = np.zeros(2)
    for seed in range(1, args.seeds + 1):
        theirs, their_optima = default_fit(args.program, options, seed, result)
        ours, our_optima = default_fit("mfgmix", options, seed, result)
        totals += theirs, ours
        gains = our_optima - their_optima
        print(f"{name:10}{seed:5}{theirs:10.2f}{ours:10.2f}{ours / theirs:7.2f}{our_optima.mean():18.3f}"
              f"{gains.mean():12.3f}{gains.min():12.3f}", flush=True)
    print(f"{name:10}{'all':>5}{totals[0]:10.2f}{totals[1]:10.2f}{totals[1] / totals[0]:7.2f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="run/bench against", description=__doc__)
    parser.add_argument("program", metavar="PROGRAM", help="the other mfgmix, which also writes the inputs")
    parser.add_argument("names", nargs="*", metavar="WORKLOAD", help="by default all: " + ", ".join(NAMES))
    parser.add_argument("--seeds", type=int, default=3, help="by default 3")
    parser.add_argument("--inputs", type=Path, help="a folder that keeps the inputs between runs")
    parser.add_argument("--images", type=Path, required=True, help="used without MFGMIX_DATA_DIR's MNIST")
    args = parser.parse_args()
    if set(args.names) - set(NAMES):
        parser.error(f"unknown workloads {sorted(set(args.names) - set(NAMES))}")
    if args.seeds < 1:
        parser.error("--seeds must be positive")
    print("A gain is this build's log-likelihood less the other's. A sweep gives means over K, and the "
          f"least gain.\n{'workload':10}{'seed':>5}{'other, s':>10}{'this, s':>10}{'ratio':>7}"
          f"{'log-likelihood':>18}{'gain':>12}{'least gain':>12}")
    with tempfile.TemporaryDirectory() as scratch:
        for name in args.names or NAMES:
            options = fit_options(name, args.inputs or Path(scratch), args.images, args.program)
            if options:
                compare(name, options, args, Path(scratch) / "result.h5")


if __name__ == "__main__":
    main()
