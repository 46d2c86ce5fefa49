"""Whether the default tests and intervals hold their levels over simulated studies.

Usage: calibration.py tests|intervals|adjusted|panels [STUDIES [OPTION OF FIT ...]]
mfgmix must be on the PATH."""
import os
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import h5py
import numpy as np
import pandas as pd

ITEMS = "q0:q5"
ONE_STEP = "one-step"


def run(folder, output, *words):
    line = ["mfgmix", *map(str, words), "-i", "study.csv", "-o", output, "--overwrite", "-q"]
    done = subprocess.run(line, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    with h5py.File(folder / output) as file:
        return {**file.attrs, **{name: item[()] for name, item in file.items()}}


def answer(rng, true, typical, fidelity):
    agrees = rng.random((len(true), 6)) < fidelity
    return pd.DataFrame((agrees == typical[true]).astype(int)).add_prefix("q")


def null_survey(rng, design, rows=1200):
    """Two classes that have nothing to do with the group, x or y. In a clustered survey the class
    shares, the answers, x and y all vary by cluster, and whole clusters belong to a group."""
    psu = np.arange(rows) % 30
    spread = 0 if design == "weights" else 1
    shift = spread * rng.normal(size=(4, 30))[:, psu]
    true = (rng.random(rows) < 1 / (1 + np.exp(.4 - .6 * shift[0]))).astype(int)
    fidelity = 1 / (1 + np.exp(-1.5 - .2 * shift[1]))
    frame = answer(rng, true, np.array([[True] * 6, [False] * 6]), fidelity[:, None])
    return frame.assign(
        group=psu % 2, region=rng.integers(3, size=rows), x=rng.normal(size=rows) + shift[2] / 2,
        y=rng.normal(size=rows) + shift[3] / 2, w=rng.lognormal(0, .8, rows), cluster=psu,
        stratum=psu // 2, psu=psu % 2)


WEIGHTS = ["--weights", "w", "--weight-kind", "sampling"]
DESIGNS = {"weights": WEIGHTS, "30 clusters": ["--cluster", "cluster"],
           "15 strata of 2": ["--strata", "stratum", "--cluster", "psu"],
           "strata and weights": ["--strata", "stratum", "--cluster", "psu", *WEIGHTS]}


def p_values(folder, options):
    fit = ["fit", "--columns", ITEMS, "-k", 2, *options]
    covariates = ["--covariates", "group,region,x", "--factors", "region"]
    for column in "group", "region":
        got = run(folder, "groups.h5", *fit, "--groups", column)
        yield f"invariance by {column}", got["invariance_p"]
        yield f"equal shares by {column}", got["equal_shares_p"]
    run(folder, "model.h5", *fit)
    for name, words in [(ONE_STEP, [*fit, *covariates]),
                        ("relate", ["relate", "-m", "model.h5", *covariates]),
                        ("outcome", ["relate", "-m", "model.h5", "--outcomes", "y"])]:
        got = run(folder, "other.h5", *words)
        for column, p in zip(got["wald_name"], got["wald_p"]):
            yield f"{name}, {column.decode()}", p


def check_tests(folder, studies, options):
    """Each test that is not withheld must reject 2% to 9% of true hypotheses at 5%."""
    passed = True
    for design, words in DESIGNS.items():
        found = defaultdict(list)
        for seed in range(studies):
            null_survey(np.random.default_rng(seed), design).to_csv(folder / "study.csv", index=False)
            for name, p in p_values(folder, [*words, *options]):
                found[name].append(p)
        for name, values in found.items():
            given = np.array(values)[~np.isnan(values)]
            rate = 100 * np.mean(given < .05) if len(given) else np.nan
            print(f"{design:20}{name:24}rejects {rate:4.1f}% of {len(given)}", flush=True)
            passed = passed and not (rate < 2 or rate > 9)
    return passed


INTERCEPT, SLOPE, MEAN = np.array([0, -.4, -.9]), np.array([0, .8, -.5]), np.array([0, .5, 1])
TYPICAL = np.array([[True] * 6, [True] * 3 + [False] * 3, [False] * 6])


def intervals(folder, options):
    """The estimate, error and truth of a slope and a mean of the middle class."""
    def true_order(got):
        return np.argsort(-got["pi"][:, :, 1].sum(1))

    def slope(got, order):
        """It is the contrast between the reference class and another."""
        true = np.argsort(order)
        other = order[1] if true[0] != 1 else order[0]
        return (got["coefficient"][1, other], got["coefficient_se"][1, other],
                SLOPE[true[other]] - SLOPE[true[0]])

    fit = ["fit", "--columns", ITEMS, "-k", 3, *options]
    got = run(folder, "other.h5", *fit, "--covariates", "x")
    if "coefficient_se" in got:
        yield f"{ONE_STEP} slope", slope(got, true_order(got))
    order = true_order(run(folder, "model.h5", *fit))
    for method in "auto", "ml", "bch":
        got = run(folder, "other.h5", "relate", "-m", "model.h5", "--covariates", "x", "--method", method)
        yield f"{got['method']} slope", slope(got, order)
    for method in "auto", "ml", "two-step", "binned":
        got = run(folder, "other.h5", "relate", "-m", "model.h5", "--outcomes", "y", "--method", method)
        yield (f"{got['method']} mean",
               (got["outcome_mean"][0, order[1]], got["outcome_mean_se"][0, order[1]], MEAN[1]))


def check_intervals(folder, studies, options, rows=1000):
    """Three classes after Vermunt (Political Analysis 18, 2010), which give their typical answer 75%
    of the time. The defaults must cover 89%, where a withheld interval covers nothing."""
    covered, given = defaultdict(int), defaultdict(int)
    for seed in range(studies):
        rng = np.random.default_rng(seed)
        x = rng.normal(size=rows)
        true = (INTERCEPT + SLOPE * x[:, None] + rng.gumbel(size=(rows, 3))).argmax(1)
        frame = answer(rng, true, TYPICAL, .75).assign(x=x, y=MEAN[true] + rng.normal(size=rows))
        frame.to_csv(folder / "study.csv", index=False)
        for name, (estimate, error, truth) in intervals(folder, options):
            covered[name] += abs(estimate - truth) <= 1.959964 * error
            given[name] += not np.isnan(error)
    for name, count in covered.items():
        print(f"{name:16}covers {100 * count / studies:4.1f}% of {studies}; {given[name]} had an error")
    return min(covered["two-step slope"], covered["bch mean"]) >= .89 * studies


def check_adjusted(folder, studies, options, rows=1000):
    """The same three classes, whose typical answer has 80%. The covariate, of mean 0, bears on both the
    class and the outcome. Each adjusted mean's interval, and the slope's, must cover 91% to 98%."""
    covered, slope = np.zeros(4), .7
    for seed in range(studies):
        rng = np.random.default_rng(seed)
        x = rng.normal(size=rows)
        true = (INTERCEPT + SLOPE * x[:, None] + rng.gumbel(size=(rows, 3))).argmax(1)
        frame = answer(rng, true, TYPICAL, .8).assign(x=x, y=MEAN[true] + slope * x + rng.normal(size=rows))
        frame.to_csv(folder / "study.csv", index=False)
        model = run(folder, "model.h5", "fit", "--columns", ITEMS, "-k", 3, *options)
        order = np.argsort(-model["mu"].sum(1))
        got = run(folder, "other.h5", "relate", "-m", "model.h5", "--covariates", "x", "--outcomes", "y")
        lower, upper = (np.r_[got["outcome_mean" + end][0, order], got["outcome_slope" + end][0]]
                        for end in ("_lower", "_upper"))
        covered += (lower <= [*MEAN, slope]) & (upper >= [*MEAN, slope])
    print(f"Percent covered of {studies}, three means and the slope: {(100 * covered / studies).round(1)}")
    return .91 * studies <= covered.min() and covered.max() <= .98 * studies


STEP = np.array([[.7, .2, .1], [.15, .7, .15], [.1, .3, .6]])


def check_panels(folder, studies, options, people=600, waves=4):
    """Three classes that give their typical answer 80% of the time, with a sixth of the rows absent.
    Each transition's interval must cover 91% to 98%."""
    covered = np.zeros(STEP.shape)
    for seed in range(studies):
        rng = np.random.default_rng(seed)
        true = [rng.choice(3, people, p=[.5, .3, .2])]
        for _ in range(waves - 1):
            true.append((rng.random((people, 1)) > STEP.cumsum(1)[true[-1], :-1]).sum(1))
        frame = answer(rng, np.concatenate(true), TYPICAL, .8).assign(
            id=np.tile(range(people), waves), wave=np.repeat(range(waves), people))
        frame[rng.random(len(frame)) > 1 / 6].to_csv(folder / "study.csv", index=False)
        got = run(folder, "model.h5", "fit", "--waves", "id,wave", "-k", 3, *options)
        order = np.ix_(*[abs(TYPICAL[:, None] - got["mu"]).sum(2).argmin(1)] * 2)
        covered += abs(got["transition"][order] - STEP) <= 1.959964 * got["transition_se"][order]
    print(f"Percent covered of {studies}, by transition:\n{(100 * covered / studies).round(1)}")
    return .91 * studies <= covered.min() and covered.max() <= .98 * studies


if __name__ == "__main__":
    check = {"tests": check_tests, "intervals": check_intervals, "adjusted": check_adjusted,
             "panels": check_panels}[sys.argv[1]]
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["TMPDIR"] = scratch  # Open MPI's own files, which another run must not share
        sys.exit(not check(Path(scratch), int(sys.argv[2]) if len(sys.argv) > 2 else 400, sys.argv[3:]))
