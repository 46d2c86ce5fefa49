"""Times a whole default fit beside those of poLCA, mclust and scikit-learn, where they are installed."""
import argparse
import importlib.util
import os
import sys
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from against import cpu_seconds
from bench import fit, on_core, run
from commands import has_r_packages
from workloads import draw_table


@dataclass(frozen=True)
class Job:
    rows: int
    features: int
    k: int
    is_continuous: bool = False


JOBS = {"small": Job(1_000, 8, 3), "survey": Job(20_000, 20, 5), "profiles": Job(50_000, 10, 5, True)}

# Each prints the CPU seconds of the fit alone, with the table in memory, and the log-likelihood.
SCIKIT_LEARN = """import time, pandas
from sklearn.mixture import GaussianMixture
x = pandas.read_csv('data.csv').to_numpy()
model = GaussianMixture({}, covariance_type='diag', n_init=10, random_state=1)
before = time.process_time()
model.fit(x)
print(time.process_time() - before, model.score(x) * len(x))"""
R = ("suppressMessages(library({})); x <- read.csv('data.csv'); set.seed(1); "
     "items <- as.formula(sprintf('cbind(%s) ~ 1', toString(names(x)))); "
     "seconds <- system.time(value <- {}); cat(sum(seconds[1:2]), format(value, digits = 12))")
POLCA = "poLCA(items, x, {}, nrep = 10, calc.se = FALSE, verbose = FALSE)$llik"
MCLUST = "Mclust(x, {}, 'VVI', verbose = FALSE)$loglik"


def write_table(job: Job, seed: int) -> None:
    """Equally likely classes that overlap. Items have the answers 1 to 3."""
    rng = np.random.default_rng(seed)
    if job.is_continuous:
        shape, component = (job.k, job.features), rng.integers(job.k, size=job.rows)
        table = rng.normal(rng.normal(0, 0.7, shape)[component], rng.uniform(0.7, 1.3, shape)[component])
    else:
        table = 1 + draw_table(rng, job.rows, rng.dirichlet(np.full(3, 3), (job.k, job.features)))
    pd.DataFrame(table).add_prefix("q").to_csv("data.csv", index=False, float_format="%.4f")


def peers_of(job: Job) -> dict[str, list[str]]:
    """The command of each peer that fits the job's model and is installed."""
    package, call = ("mclust", MCLUST) if job.is_continuous else ("poLCA", POLCA)
    found = {}
    if has_r_packages(package):
        found[package] = ["Rscript", "-e", R.format(package, call.format(job.k))]
    if job.is_continuous and importlib.util.find_spec("sklearn"):
        found["scikit-learn"] = [sys.executable, "-c", SCIKIT_LEARN.format(job.k)]
    return found


def compare(name: str, job: Job, seed: int) -> None:
    write_table(job, seed)
    model = ["--continuous", "all", "--variances", "varying"] * job.is_continuous
    before = cpu_seconds()
    best = fit(Path(), 1, "-i", "data.csv", "-k", job.k, *model)[1]["log_likelihood"]
    own = cpu_seconds() - before
    found = {"mfgmix": (own, best)}
    env = {key: value for key, value in os.environ.items() if not key.startswith("OPENBLAS")}
    for peer, command in peers_of(job).items():
        seconds, value = run([*on_core(0), *command], env).output.split()[-2:]
        found[peer] = float(seconds), float(value)
    for program, (taken, reached) in found.items():
        print(f"{name:10}{program:14}{taken:10.2f}{taken / own:10.1f}{reached - best:16.3f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="run/bench peers", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="JOB", help="by default all: " + ", ".join(JOBS))
    parser.add_argument("--scale", type=float, default=1, help="multiplies the number of rows")
    parser.add_argument("--seed", type=int, default=1, help="of the inputs")
    parser.add_argument("--images", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if set(args.names) - set(JOBS):
        parser.error(f"unknown jobs {sorted(set(args.names) - set(JOBS))}")
    print(f"{'job':10}{'program':14}{'CPU s':>10}{'/ mfgmix':>10}{'log-lik. gap':>16}")
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for name in args.names or JOBS:
            compare(name, replace(JOBS[name], rows=round(JOBS[name].rows * args.scale)), args.seed)


if __name__ == "__main__":
    main()
