"""Whole jobs on one rank and two, and their projection to many ranks from the tasks of one."""
import argparse
import heapq
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median
from typing import Optional

import h5py
import numpy as np

from workloads import Array

CORES = sorted(os.sched_getaffinity(0))[:2]
COMPARED = ("alpha", "pi", "candidate_pi", "start_log_likelihood", "pi_se", "replicate_statistic")
ELECTION_ITEMS = ["--exclude-columns", "VOTE3,AGE,EDUC,GENDER,PARTY"]

# Assumed seconds: of the first rank's time for each task, and of a message between nodes.
HANDLING, LATENCY = 20e-6, 5e-6
# The kinds of a fit's tasks, as fit/fit_task.h numbers them.
ROUNDS, GROWTH, GROWTH_AGAIN = 4, 5, 9


def launch(prefix: Sequence[object], words: Sequence[object], output: Path,
           log: Optional[Path] = None) -> float:
    line = [*prefix, "mfgmix", *words, "-o", output, "--overwrite", "--quiet"]
    began = time.perf_counter()
    done = subprocess.run([str(word) for word in line], capture_output=True, text=True,
                          env={**os.environ, "MFGMIX_TASK_LOG": str(log or "")})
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


@dataclass(eq=False)
class Step:
    """Tasks that may run at once, when the steps that they need are over."""
    unit: int
    kind: int
    seconds: list[float] = field(default_factory=list)
    needs: list["Step"] = field(default_factory=list)


def time_tasks(words: Sequence[object], folder: Path, repeats: int) -> Array:
    """A row of the log for each task, with its least time in several runs, which all have the same tasks.
    On a shared machine, some tasks of any one run take far longer than they need."""
    log, runs = folder / "tasks.txt", []
    for _ in range(repeats):
        log.unlink(missing_ok=True)
        launch([], words, folder / "one.h5", log)
        runs.append(np.loadtxt(log))
        if not np.array_equal(runs[0][:, :-1], runs[-1][:, :-1]):
            sys.exit("two runs on one rank had different tasks")
    least: Array = np.min(runs, 0)
    return least


def read_steps(tasks: Array, is_sweep: bool) -> tuple[list[Step], int]:
    """The steps in the order in which the program prefers them, and their passes."""
    steps: dict[tuple[int, int, int], Step] = {}
    passes = 0
    for *counts, seconds in tasks:
        unit, kind, number, made = map(int, counts)
        steps.setdefault((unit, kind, number >> 32), Step(unit, kind)).seconds.append(float(seconds))
        passes += made
    if not is_sweep:
        return list(steps.values()), passes
    ordered = [steps[key] for key in sorted(steps)]
    for place, step in enumerate(ordered):
        step.needs = [other for other in ordered[:place] if other.unit == step.unit]
        if step.kind == GROWTH:
            step.needs += [other for other in ordered if (other.unit, other.kind) == (step.unit - 1, ROUNDS)]
        if step.kind == GROWTH_AGAIN:
            step.needs += [other for other in ordered if other.unit < step.unit
                           or (other.unit, other.kind) == (step.unit + 1, GROWTH)]

    def urgency(step: Step) -> tuple[bool, float]:
        """Lone tasks first, and then the longest chain of rounds."""
        chain = [other for other in ordered if (other.unit, other.kind) == (step.unit, ROUNDS)
                 and (other is step or step in other.needs)]
        return step.kind == ROUNDS, -sum(median(other.seconds) for other in chain)

    return sorted(ordered, key=urgency), passes


def schedule(steps: Sequence[Step], ranks: int) -> float:
    """The time that the program's scheduler would take, with one rank in each group. The first rank
    handles one task at a time, and is counted as doing nothing else."""
    waiting = {step: step.seconds[::-1] for step in steps}
    unfinished = {step: len(step.seconds) for step in steps}
    running: list[tuple[float, int, Step]] = []
    now, started = 0.0, 0
    while waiting or running:
        ready = next((step for step in waiting if not any(unfinished[need] for need in step.needs)), None)
        if ready and len(running) < ranks - 1:
            now += HANDLING
            started += 1
            heapq.heappush(running, (now + 2 * LATENCY + waiting[ready].pop(), started, ready))
            if not waiting[ready]:
                del waiting[ready]
        else:
            end, _, step = heapq.heappop(running)
            now = max(now, end)
            unfinished[step] -= 1
    return now


def project(folder: Path, repeats: int) -> None:
    tables = real_tables()
    if not tables:
        return
    print("\nA projection, from the tasks of runs on one rank; start-up, reading and writing are left out.")
    print(f"{'job':26}{'tasks':>7}{'passes':>10}{'work, s':>9}{'longest, s':>12}"
          + "".join(f"{f'{ranks} ranks, s':>15}{'efficiency':>12}" for ranks in (128, 1024)))
    sweep: list[object] = ["fit", "-i", tables / "election.csv", *ELECTION_ITEMS, "-k", "2:20"]
    test = gss82_test(tables, folder, 1000)
    for name, words in (("election -k 2:20", sweep), ("gss82, 1,000 replicates", test)):
        steps, passes = read_steps(time_tasks(words, folder, repeats), words is sweep)
        lengths = [seconds for step in steps for seconds in step.seconds]
        work, times = sum(lengths), {ranks: schedule(steps, ranks) for ranks in (128, 1024)}
        print(f"{name:26}{len(lengths):7}{passes:10}{work:9.2f}{max(lengths):12.3f}"
              + "".join(f"{taken:15.3f}{work / ranks / taken:12.0%}" for ranks, taken in times.items()),
              flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="run/bench ranks", description=__doc__)
    parser.add_argument("--part", choices=("two", "projection"), help="only this one")
    parser.add_argument("--job", default="", help="of the part two, only the job whose name starts so")
    parser.add_argument("--repeats", type=int, default=4)
    parser.add_argument("--images", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.repeats < 1:
        parser.error("--repeats must be positive")
    with tempfile.TemporaryDirectory() as name:
        if args.part != "projection":
            two_ranks(Path(name), args.repeats, args.job)
        if args.part != "two":
            project(Path(name), args.repeats)


if __name__ == "__main__":
    main()
