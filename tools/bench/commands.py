"""Times every command through the shell, Python and R, and shows how its cost grows with the input."""
import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Optional

import numpy as np

from against import cpu_seconds
from bench import run
from inputs import execute
from workloads import draw_table

TOOLS = Path(__file__).resolve().parents[1]
GROWTH, STEEPEST = 10, 13
LEVELS = 25
INTERFACES = ["shell", "python", "r"]
R_IMPORTS = ["digest", "generics", "hdf5r", "jsonlite", "processx"]


@dataclass(frozen=True)
class Size:
    rows: int
    features: int
    k: int


@dataclass(frozen=True)
class Case:
    """The same job in each interface that offers it. Braces stand for what `fields` gives."""

    size: Size
    shell: str
    python: str = ""
    r: str = ""
    polca: str = ""
    grows: tuple[str, ...] = ("rows", "features", "k")


# A search passes over its rows thousands of times, and the other commands a few times. Python and R
# take longer over a row, so fewer are enough to outweigh the start of a process.
STUDY, RECORDS = Size(10_000, 12, 3), Size(200_000, 20, 3)
FEWEST_ROWS, MOST_ROWS_IN_MEMORY = 216, 40_000
FIT = "mfgmix fit -i data.csv --columns {items} -o out.h5"
USE = "-m model.h5 -i data.csv"
CASES = {
    "small": Case(Size(216, 4, 2), FIT + " -k {k}", "Model({k}).fit(items)", "mfgmix({cbind} ~ 1, data, {k})",
                  "poLCA::poLCA({cbind} ~ 1, data, {k}, nrep = 10, na.rm = FALSE, verbose = FALSE)", ()),
    "fit": Case(STUDY, FIT + " -k {k}", "Model({k}).fit(items)", "mfgmix({cbind} ~ 1, data, {k})"),
    "sweep": Case(STUDY, FIT + " -k 1:{k}", "Model(range(1, {k} + 1)).fit(items)",
                  "mfgmix({cbind} ~ 1, data, 1:{k})", grows=("rows", "features")),
    "covariate": Case(STUDY, FIT + " -k {k} --covariates age",
                      "Model({k}).fit(items, covariates=data[['age']])", "mfgmix({cbind} ~ age, data, {k})"),
    "factor": Case(STUDY, FIT + " -k {k} --covariates region",
                   "Model({k}).fit(items, covariates=data[['region']])",
                   "mfgmix({cbind} ~ region, data, {k})"),
    "select": Case(STUDY, f"mfgmix select {USE} -o out.h5", "model.select(items)", "select(model, data)"),
    "bootstrap": Case(STUDY, f"mfgmix bootstrap {USE} --replicates 100 -o out.h5",
                      "model.bootstrap(items, 100)", "bootstrap(model, data, 100)"),
    "report": Case(STUDY, "mfgmix-report model.h5 -o out.html", "model.report('out.html')"),
    "predict": Case(RECORDS, f"mfgmix predict {USE} -o out.h5", "model.predict_proba(items)",
                    "predict(model, data, 'posterior')"),
    # A thousand calls, so that the seconds are the milliseconds of one.
    "predict-row": Case(STUDY, "", "for i in range(1000): model.predict(items[i % 200:][:1])", grows=()),
    "predict-csv": Case(RECORDS, f"mfgmix predict {USE} -o out.csv"),
    "impute": Case(RECORDS, f"mfgmix predict {USE} -o out.h5 --impute out.csv", "model.impute(items)",
                   "impute(model, data)"),
    "sample": Case(RECORDS, "mfgmix sample -m model.h5 --rows {rows} -o out.csv", "model.sample({rows})"),
    "convert": Case(RECORDS, "mfgmix convert -i data.csv --columns {items} -o out.h5"),
    "info": Case(RECORDS, "mfgmix info model.h5", "Model.load('model.h5')", "read_mfgmix('model.h5')"),
    "relate-number": Case(RECORDS, f"mfgmix relate {USE} --outcomes age -o out.h5",
                          "model.relate(items, outcomes=data[['age']])",
                          "relate(model, data, outcomes = 'age')"),
    "relate-factor": Case(RECORDS, f"mfgmix relate {USE} --outcomes region -o out.h5",
                          "model.relate(items, outcomes=data[['region']])",
                          "relate(model, data, outcomes = 'region')"),
    # A game has no rows: its steps stand for them, and its states for the features.
    "solve": Case(Size(1_000, 10, 1), "mfgmix solve --theta {theta} --epsilon 0.05 --move-cost 0.2 "
                  "--horizon {rows} -o out.h5", grows=("rows", "features")),
}

# Each prints the CPU seconds of the call alone, with the libraries loaded and the table in memory.
PYTHON = """import resource, pandas
from mfgmix import LatentClassModel as Model
data, model = pandas.read_csv('data.csv'), Model.load('model.h5')
items = data.drop(columns=['age', 'region'])
def clock():
    return sum(sum(resource.getrusage(who)[:2]) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
before = clock()
{}
print(clock() - before)"""
R = """library(mfgmix); data <- read.csv('data.csv'); model <- read_mfgmix('model.h5', rows = FALSE)
for (name in c('processx', 'poLCA')) requireNamespace(name, quietly = TRUE)
cat(sum(system.time({})[-3]))"""


def fields(size: Size) -> dict[str, object]:
    ramp = np.arange(1, size.features + 1)
    return {"rows": size.rows, "k": size.k, "items": f"q1:q{size.features}",
            "cbind": "cbind(" + ",".join(f"q{d}" for d in ramp) + ")",
            "theta": ",".join(map(str, ramp / ramp.sum()))}


def write_inputs(size: Size, seed: int) -> None:
    """Items with three answers, 2% of them missing; an age and a region, which both depend on the class;
    and a model of the items."""
    rng = np.random.default_rng(seed)
    pi = np.zeros((size.k, size.features + 2, LEVELS))
    pi[:, :-2, :3] = rng.dirichlet(np.ones(3), (size.k, size.features))
    pi[:, -2:] = rng.dirichlet(np.full(LEVELS, 10), (size.k, 2))
    table = draw_table(rng, size.rows, pi)
    items = np.full((size.rows, 2 * size.features), ord(","), np.uint8)
    items[:, ::2] = np.where(rng.random((size.rows, size.features)) < 0.02, 0, table[:, :-2] + ord("1"))
    with open("data.csv", "wb") as file:
        file.write(b"".join(b"q%d," % (d + 1) for d in range(size.features)) + b"age,region\n")
        for row, (age, region) in zip(items, table[:, -2:].tolist()):
            file.write(row.tobytes().replace(b"\0", b"") + b"%d,r%d\n" % (20 + 2 * age, region))
    execute([*FIT.format(**fields(size)).split(), "-k", size.k, "--search", "plain", "--max-iterations", 50,
             "--standard-errors", "none"])
    os.rename("out.h5", "model.h5")


def measure(interface: str, job: str, size: Size, scratch: Path, seed: int) -> tuple[float, float]:
    """The CPU seconds, and the megabytes of the largest process."""
    folder = scratch / f"{size.rows}-{size.features}-{size.k}"
    folder.mkdir(exist_ok=True)
    os.chdir(folder)
    if not Path("model.h5").exists():
        write_inputs(size, seed)
    job, before = job.format(**fields(size)), cpu_seconds()
    done = run(job.split() if interface == "shell" else
               [sys.executable, "-B", "-c", PYTHON.format(job)] if interface == "python" else
               ["Rscript", "-e", R.format(job)])
    for output in Path().glob("out.*"):
        output.unlink()
    return cpu_seconds() - before if interface == "shell" else float(done.output), done.megabytes


def show(name: str, interface: str, scale: float, scratch: Path, seed: int) -> None:
    case = CASES[name]
    job = getattr(case, interface)
    rows = case.size.rows if interface == "shell" else min(case.size.rows, MOST_ROWS_IN_MEMORY)
    usual = replace(case.size, rows=max(round(rows * scale), FEWEST_ROWS))
    seconds, megabytes = measure(interface, job, usual, scratch, seed)
    line = f"{name:15}{interface:8}{f'{usual.rows}x{usual.features}':>10}{seconds:8.2f}{megabytes:6.0f}"
    for axis in case.grows:
        larger = replace(usual, **{axis: GROWTH * getattr(usual, axis)})
        more_seconds, more_megabytes = measure(interface, job, larger, scratch, seed)
        ratios = more_seconds / seconds, more_megabytes / megabytes
        mark = "!" if axis != "k" and max(ratios) > STEEPEST else " "
        line += f"{more_seconds:10.2f}{ratios[0]:7.1f}{ratios[1]:6.1f}{mark}"
    print(line.rstrip(), flush=True)


def has_r_packages(*names: str) -> bool:
    loads = "; ".join(f"library({name})" for name in names)
    return bool(shutil.which("Rscript")) and not subprocess.run(["Rscript", "-e", loads],
                                                                capture_output=True).returncode


def prepare(interfaces: list[str], program: Optional[Path], scratch: Path) -> list[str]:
    """Puts the program and this tree's packages first on each path. Returns the interfaces that can run."""
    if program:
        (scratch / "mfgmix").symlink_to(program.resolve())
    os.environ.pop("MFGMIX_PROGRAM", None)
    for name, folder in (("PATH", scratch), ("R_LIBS", scratch / "R"), ("PYTHONPATH", TOOLS)):
        os.environ[name] = os.pathsep.join(filter(None, [str(folder), os.environ.get(name)]))
    if "r" not in interfaces:
        return interfaces
    if not has_r_packages(*R_IMPORTS):
        print(f"R is left out: it needs {', '.join(R_IMPORTS)}.", file=sys.stderr)
        return [name for name in interfaces if name != "r"]
    (scratch / "R").mkdir()
    execute(["R", "CMD", "INSTALL", "--no-docs", "--no-test-load", "-l", scratch / "R", TOOLS / "R"])
    return interfaces + ["polca"] * has_r_packages("poLCA")


def main() -> None:
    parser = argparse.ArgumentParser(prog="run/bench commands", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="CASE", help="by default all: " + ", ".join(CASES))
    parser.add_argument("--program", type=Path, help="another build of mfgmix")
    parser.add_argument("--through", nargs="+", choices=INTERFACES, default=INTERFACES, help="by default all")
    parser.add_argument("--scale", type=float, default=1, help="multiplies the usual number of rows")
    parser.add_argument("--seed", type=int, default=1, help="of the inputs")
    parser.add_argument("--images", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if set(args.names) - set(CASES):
        parser.error(f"unknown cases {sorted(set(args.names) - set(CASES))}")
    print(f"CPU seconds and peak megabytes. With {GROWTH} times the rows, features or K: the seconds, and\n"
          f"the ratios to the usual size. ! marks one above {STEEPEST} for rows or features.\n"
          f"{'':33}{'usual size':>14}{'rows':>23}{'features':>24}{'K':>24}\n"
          f"{'case':15}{'through':8}{'size':>10}{'s':>8}{'MB':>6}"
          + f"{'s':>10}{'x s':>7}{'x MB':>6} " * 3)
    with tempfile.TemporaryDirectory() as scratch:
        interfaces = prepare(args.through, args.program, Path(scratch))
        for name in args.names or CASES:
            for interface in interfaces:
                if getattr(CASES[name], interface):
                    show(name, interface, args.scale, Path(scratch), args.seed)


if __name__ == "__main__":
    main()
