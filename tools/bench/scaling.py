"""Projects an iteration or a fit, and measures a rank's memory, on more ranks than there are cores."""
import argparse
import os
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import h5py

from inputs import execute, fit_options
from workloads import PHASES

TIMED = ["sparse", "counts", "grey", "million"]
# For these, only a whole default fit is of interest.
JOBS = ["wide_counts", "hapmap"]
PLAIN = ["--search", "plain", "--tolerance", 0, "--standard-errors", "none", "--no-responsibilities"]


@dataclass(frozen=True)
class Projection:
    seconds: float  # in the phases of the iterations
    job_seconds: float  # from the start of MPI to its end
    megabytes: float  # of the largest rank
    log_likelihood: float


def build_clock(folder: Path) -> None:
    execute(["mpicc", "-std=c11", "-D_GNU_SOURCE", "-O2", "-Wall", "-Wextra", "-Wconversion", "-shared",
             "-fPIC", Path(__file__).with_name("projected_clock.c"), "-o", folder / "clock.so", "-lm"])


def project(program: str, options: Sequence[object], ranks: int, folder: Path) -> Projection:
    peak, result = folder / "peak", folder / "result.h5"
    execute(["mpirun", "-n", ranks, "--bind-to", "none", "env", f"LD_PRELOAD={folder / 'clock.so'}",
             f"MFGMIX_PEAK_FILE={peak}", program, "fit", *options, "-o", result, "--overwrite", "--quiet"])
    with h5py.File(result) as file:
        seconds = sum(file.attrs["seconds_" + phase] for phase in PHASES)
        peak_bytes, job = map(float, peak.read_text().split())
        return Projection(seconds, job, peak_bytes / 1e6, file.attrs["log_likelihood"])


def iteration(args: argparse.Namespace, options: Sequence[object], ranks: int, folder: Path) -> Projection:
    """The difference between two lengths of run. Other load only adds time, so each takes its least."""
    few, many = (min((project(args.program, [*options, *PLAIN, "--max-iterations", count], ranks, folder)
                      for _ in range(args.repeats)), key=lambda run: run.seconds)
                 for count in args.iterations)
    return Projection((many.seconds - few.seconds) / (args.iterations[1] - args.iterations[0]),
                      many.job_seconds, many.megabytes, many.log_likelihood)


def report(name: str, args: argparse.Namespace, options: Sequence[object], folder: Path) -> None:
    runs = []
    for ranks in args.ranks:
        is_whole = args.jobs or name not in TIMED
        runs.append(project(args.program, options, ranks, folder) if is_whole
                    else iteration(args, options, ranks, folder))
        first, run = runs[0], runs[-1]
        base, seconds = (first.job_seconds, run.job_seconds) if is_whole else (first.seconds, run.seconds)
        print(f"{name:12}{ranks:6}{1e3 * seconds:14.2f}{base / seconds:10.1f}"
              f"{run.megabytes:11.0f}{run.megabytes / first.megabytes:14.0%}", flush=True)
        if run.log_likelihood != first.log_likelihood:
            sys.exit(f"{name}: {args.ranks[0]} and {ranks} ranks give different log-likelihoods")


def main() -> None:
    names = [*TIMED, *JOBS]
    parser = argparse.ArgumentParser(prog="run/bench scaling", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="WORKLOAD", help="by default all: " + ", ".join(names))
    parser.add_argument("--ranks", type=int, nargs="+", default=[1, 16, 64], help="by default 1 16 64")
    parser.add_argument("--iterations", type=int, nargs=2, default=[5, 15], metavar=("FEW", "MANY"),
                        help="the two lengths of run; by default 5 15")
    parser.add_argument("--jobs", action="store_true", help="time whole default fits, not iterations")
    parser.add_argument("--repeats", type=int, default=3, help="of each timed run; by default 3")
    parser.add_argument("--program", default="mfgmix", help="another build to measure")
    parser.add_argument("--inputs", type=Path, help="a folder that keeps the inputs between runs")
    parser.add_argument("--images", type=Path, required=True, help="used without MFGMIX_DATA_DIR's MNIST")
    args = parser.parse_args()
    if set(args.names) - set(names):
        parser.error(f"unknown workloads {sorted(set(args.names) - set(names))}")
    if min(args.repeats, *args.ranks) < 1 or not 0 < args.iterations[0] < args.iterations[1]:
        parser.error("--repeats, --ranks and FEW must be positive, and MANY above FEW")
    # A rank that waits must give up its core to one that works.
    os.environ["OMPI_MCA_mpi_yield_when_idle"] = "1"
    print("Times are projections for a core a rank. Ratios are to each workload's first line.\n"
          f"{'workload':12}{'ranks':>6}{'ms':>14}{'speed-up':>10}{'MB a rank':>11}"
          f"{'of the first':>14}")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        build_clock(folder)
        for name in args.names or names:
            options = fit_options(name, args.inputs or folder, args.images, args.program)
            if options:
                report(name, args, options, folder)


if __name__ == "__main__":
    main()
