"""Times mfgmix and the baseline on the same data from the same start."""
import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Optional

import h5py

import wide
from workloads import CLIFFS, FEW, MAIN, MANY, PHASES, Workload, write_records, write_workload

# Rounding grows over the iterations, and more so in single precision.
AGREEMENT = {"float64": 1e-7, "float32": 1e-3}
CORES = sorted(os.sched_getaffinity(0))[:2]


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float  # of the largest process
    output: str


@dataclass(frozen=True)
class Timing:
    per_iteration: float  # seconds
    megabytes: float
    log_likelihood: float
    attrs: dict[str, Any]


def run(command: Sequence[object], env: Optional[dict[str, str]] = None) -> Run:
    with tempfile.NamedTemporaryFile("r") as peak:
        began = time.perf_counter()
        done = subprocess.run(["/usr/bin/time", "-f", "%M", "-o", peak.name, *map(str, command)],
                              env=env, capture_output=True, text=True)
        seconds = time.perf_counter() - began
        if done.returncode:
            sys.exit(f"{command[0]} failed:\n{done.stderr}")
        return Run(seconds, int(peak.read()) * 1024 / 1e6, done.stdout)


def on_core(turn: int) -> list[object]:
    """One core may be slower than the other for minutes, so single runs use both in turn."""
    return ["taskset", "-c", CORES[turn % len(CORES)]]


def fit(folder: Path, ranks: int, *options: object, turn: int = 0,
        program: str = "mfgmix") -> tuple[Run, dict[str, Any]]:
    output = folder / "result.h5"
    launcher = on_core(turn) if ranks == 1 else ["mpirun", "-n", ranks]
    done = run([*launcher, program, "fit", *options, "-o", output, "--overwrite"])
    with h5py.File(output) as file:
        return done, dict(file.attrs)


def plain_options(work: Workload, path: Path) -> list[object]:
    return ["-i", path, "--dataset", "data", "--init", path, "--levels", work.states,
            "--level-scale", "level", "--search", "plain", "--tolerance", 0,
            *["--weights", "weights"] * work.weighted]


def time_mfgmix(work: Workload, path: Path, ranks: int, *options: object, turn: int = 0) -> Timing:
    """The time comes from the phases in the result, so that start-up adds no noise to it."""
    common = [*plain_options(work, path), *options, "--standard-errors", "none"]
    _, few = fit(path.parent, ranks, *common, "--max-iterations", FEW, turn=turn)
    done, many = fit(path.parent, ranks, *common, "--max-iterations", MANY, turn=turn)
    for phase in PHASES:
        many[phase] = (many["seconds_" + phase] - few["seconds_" + phase]) / (MANY - FEW)
    return Timing(sum(many[phase] for phase in PHASES), done.megabytes, many["log_likelihood"], many)


def time_baseline(path: Path, precision: str, turn: int) -> Timing:
    # These two settings hold OpenBLAS to slower kernels.
    env = {k: v for k, v in os.environ.items() if k not in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")}
    script = Path(__file__).with_name("baseline.py")
    done = run([*on_core(turn), sys.executable, "-B", script, path, precision],
               {**env, "OPENBLAS_NUM_THREADS": "1"})
    found = json.loads(done.output)
    return Timing(found["seconds"], done.megabytes, found["log_likelihood"], {})


def take_turns(repeats: int, contenders: dict[str, Callable[[int], Timing]]) -> dict[str, list[Timing]]:
    """Each contender's timings, fastest first. They take turns, so that a change in the machine's
    load falls on all of them. The baselines run for far longer, and take every seventh turn."""
    found: dict[str, list[Timing]] = {name: [] for name in contenders}
    for turn in range(repeats):
        for name, measure in contenders.items():
            if turn % 7 == 0 or name not in AGREEMENT:
                found[name].append(measure(turn))
    return {name: sorted(runs, key=lambda t: t.per_iteration) for name, runs in found.items()}


def median(runs: Sequence[Timing]) -> Timing:
    return runs[len(runs) // 2]


def time_columns(runs: Sequence[Timing]) -> str:
    spread = f"{1e3 * runs[0].per_iteration:.2f}-{1e3 * runs[-1].per_iteration:.2f}"
    return f"{1e3 * median(runs).per_iteration:10.2f}{spread if len(runs) > 1 else '':>18}"


def print_row(work: Workload, name: str, runs: Sequence[Timing], ours: Timing) -> None:
    timing = median(runs)
    gap = abs(timing.log_likelihood / ours.log_likelihood - 1)
    print(f"{work.name:16}{name:14}{time_columns(runs)}"
          f"{timing.per_iteration / ours.per_iteration:10.2f}{timing.megabytes:10.0f}"
          + (f"{gap:10.0e}" if name != "epsilon 0.05" else ""), flush=True)
    if gap > AGREEMENT.get(name, 0 if name == "2 ranks" else 1):
        sys.exit(f"{work.name}: the log-likelihoods of mfgmix and {name} disagree")


def compare(work: Workload, path: Path, args: argparse.Namespace) -> None:
    def mfgmix(ranks: int, *options: object) -> Callable[[int], Timing]:
        return lambda turn: time_mfgmix(work, path, ranks, "--kernel", args.kernel, *options, turn=turn)

    fully = work in MAIN
    contenders: dict[str, Callable[[int], Timing]] = {
        "float64": partial(time_baseline, path, "float64"),
        "float32": partial(time_baseline, path, "float32"),
        "mfgmix": mfgmix(1), "2 ranks": mfgmix(2), "epsilon 0.05": mfgmix(1, "--epsilon", 0.05)}
    if not fully:
        contenders = {name: contenders[name] for name in ("float64", "mfgmix")}
    found = take_turns(args.repeats if fully else 1, contenders)
    ours = median(found["mfgmix"])
    for name, runs in found.items():
        print_row(work, name, runs, ours)
    if fully:
        phases = ", ".join(f"{phase} {1e3 * ours.attrs[phase]:.2f}" for phase in PHASES)
        print(f"{'':16}{ours.attrs['kernel']} kernel, ms: {phases}; read "
              f"{ours.attrs['seconds_read']:.2f} s, write {ours.attrs['seconds_write']:.2f} s")
        speedup = ours.per_iteration / median(found["2 ranks"]).per_iteration
        print(f"{'':16}two ranks are {speedup:.2f} times as fast as one")


def compare_all(works: Sequence[Workload], args: argparse.Namespace, folder: Path) -> None:
    print(f"\n{'workload':16}{'program':14}{'ms/iter':>10}{'range':>18}{'/ mfgmix':>10}{'peak MB':>10}"
          f"{'LL gap':>10}")
    for work in works:
        write_workload(work, args.images, folder / "work.h5")
        compare(work, folder / "work.h5", args)


def records(folder: Path) -> None:
    write_records(folder / "records.csv")
    done, attrs = fit(folder, 2, "-i", folder / "records.csv", "-k", 4)
    print(f"\n1,000,000 x 200 CSV to result, K = 4, default search, 2 ranks: {done.seconds:.1f} s "
          f"({attrs['seconds_read']:.1f} s reading, {attrs['passes']} passes), "
          f"{done.megabytes:.0f} MB a rank")


def main() -> None:
    works = {work.name: [work] for work in MAIN + CLIFFS} | {"main": MAIN, "cliffs": CLIFFS}
    parser = argparse.ArgumentParser(prog="run/bench", description=__doc__)
    parser.add_argument("parts", nargs="*", default=["main"], metavar="PART",
                        help="main (the default), cliffs, records, sparse, or one workload: "
                        + ", ".join(work.name for work in MAIN + CLIFFS))
    parser.add_argument("--repeats", type=int, default=15, help="of main; sparse takes at most 3")
    parser.add_argument("--kernel", default="auto", help="for the comparisons with the baseline")
    parser.add_argument("--images", type=Path, required=True, help="the folder of Fashion-MNIST")
    args = parser.parse_args()
    unknown = set(args.parts) - {*works, "records", "sparse"}
    if unknown or args.repeats < 1:
        parser.error(f"unknown parts {sorted(unknown)}" if unknown else "--repeats must be positive")
    with tempfile.TemporaryDirectory() as name:
        chosen = [work for part in args.parts for work in works.get(part, [])]
        if chosen:
            compare_all(chosen, args, Path(name))
        if "records" in args.parts:
            records(Path(name))
        if "sparse" in args.parts:
            wide.compare(fit, lambda command, turn: run([*on_core(turn), *command]), Path(name),
                         min(args.repeats, 3))


if __name__ == "__main__":
    main()
