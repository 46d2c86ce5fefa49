"""Mixtures of items, continuous features and counts, drawn and evaluated in plain NumPy."""
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import special, stats


@dataclass
class Study:
    """Columns q0, q1, ... are items, x0, ... continuous, and n0, ... counts."""
    frame: pd.DataFrame
    equal: bool = True
    joins: list = field(default_factory=list)

    def named(self, letter):
        return [name for name in self.frame if name[0] == letter and name[1:].isdigit()]

    @property
    def weight(self):
        weight = self.frame["w"].to_numpy(float) if "w" in self.frame else np.ones(len(self.frame))
        return weight * self.frame[[*self.named("q"), *self.named("x"), *self.named("n")]].notna().any(axis=1)

    @property
    def terms(self):
        return np.column_stack([np.ones(len(self.frame)), self.frame.filter(["age"])])

    @property
    def sets(self):
        """The items, with each joined set as one."""
        return [[name] for name in self.named("q") if not any(name in s for s in self.joins)] + self.joins

    def options(self):
        lists = {"continuous": self.named("x"), "counts": self.named("n"),
                 "join": ["+".join(s) for s in self.joins], "covariates": ["age"] * ("age" in self.frame)}
        words = [word for option, names in lists.items() if names
                 for word in (f"--{option}", ",".join(names))]
        return words + ["--variances", "varying"] * (not self.equal) + \
            ["--weights", "w", "--weight-kind", "frequency"] * ("w" in self.frame)

    def compatible(self, names):
        """[row, combination of states]: whether the row's answers allow it."""
        allowed = np.ones((len(self.frame), 1), bool)
        for name in names:
            column = self.frame[name].to_numpy(float)[:, None]
            own = (column == np.unique(column[~np.isnan(column)])) | np.isnan(column)
            allowed = (allowed[:, :, None] & own[:, None, :]).reshape(len(own), -1)
        return allowed


def draw_study(seed, rows=300, items=3, continuous=2, counts=1, missing=0.0, classes=2, covariate=False,
               rare=0):
    """`rare` more items are nearly always 0."""
    rng = np.random.default_rng(seed)
    age = rng.normal(40, 10, rows).round()
    k = (np.outer((age - 40) / 10 * covariate,
                  np.arange(classes)) + rng.gumbel(size=(rows, classes))).argmax(1)
    columns = {}
    for d in range(items):
        pi = rng.dirichlet(np.full(2 + d % 2, 4), classes) + 0.6 * np.eye(classes, 2 + d % 2)
        columns[f"q{d}"] = (rng.random((rows, 1)) > (pi / pi.sum(1, keepdims=True)).cumsum(1)[k]).sum(1)
    for d in range(items, items + rare):
        columns[f"q{d}"] = rng.random(rows) < 0.02
    for d in range(continuous):
        columns[f"x{d}"] = 10.0 ** d * (5 + rng.normal(2.5 * rng.permutation(classes)[k],
                                                       1 + 0.3 * k)).round(3)
    for d in range(counts):
        columns[f"n{d}"] = rng.poisson((1 + 2.5 * rng.permutation(classes)[k]) * 8 ** d)
    frame = pd.DataFrame(columns).astype(float)
    gaps = rng.random(frame.shape) < missing
    gaps[:, items:items + rare] = False
    frame = frame.mask(gaps)
    if covariate:
        frame["age"] = age
    return Study(frame), k


def estimates_of(study, result):
    """As a dictionary of arrays. A joined set has the table of its combinations."""
    names = list(result.get("feature_name", []))
    found = {name: result.get(name, np.zeros((len(result["alpha"]), 0)))
             for name in ("mean", "variance", "rate")}
    for items in study.sets:
        d = names.index("+".join(items))
        found["+".join(items)] = result["pi"][:, d, :result["n_states"][d]]
    shares = np.log(result["alpha"] / result["alpha"][0])[None]
    return {**found, "coefficient": result.get("coefficient", shares)}


def class_scores(study, p):
    """[row, class]: the log of the class's weight times its density."""
    x, n = (study.frame[study.named(letter)].to_numpy(float)[:, None] for letter in "xn")
    scores = special.log_softmax(study.terms @ p["coefficient"], 1)
    scores += np.nansum(stats.norm.logpdf(x, p["mean"], np.sqrt(p["variance"])), 2)
    scores += np.nansum(special.xlogy(n, p["rate"]) - p["rate"] - special.gammaln(n + 1), 2)
    for items in study.sets:
        scores += np.log(np.maximum(study.compatible(items) @ p["+".join(items)].T, 1e-10))
    return scores


def row_log_likelihood(study, p):
    return special.logsumexp(class_scores(study, p), 1)


def maximise(study, p, epsilon=0.0):
    """One step of EM for the features. Epsilon reaches only the variances."""
    weight = np.asarray(study.weight)
    gamma = special.softmax(class_scores(study, p), 1) * weight[:, None]
    step = {}
    for letter, name in ("x", "mean"), ("n", "rate"):
        values = study.frame[study.named(letter)].to_numpy(float)
        present = gamma.T @ ~np.isnan(values)
        step[name] = gamma.T @ np.nan_to_num(values) / present
        if letter == "x":
            squares = np.einsum("nk,nkd->kd", gamma, np.nan_to_num(values[:, None] - step[name]) ** 2)
            centre = (present * step[name]).sum(0) / present.sum(0)
            overall = weight @ np.nan_to_num(values - centre) ** 2 / present.sum(0)
            pooled = np.broadcast_to(squares.sum(0) / present.sum(0), squares.shape)
            step["variance"] = (pooled if study.equal else squares / present) + epsilon * overall
    for items in study.sets:
        allowed, pi = study.compatible(items), p["+".join(items)]
        answered = study.frame[items].notna().any(axis=1).to_numpy()[:, None]
        counts = pi * ((gamma / np.maximum(allowed @ pi.T, 1e-300)).T @ (allowed & answered))
        step["+".join(items)] = counts / counts.sum(1, keepdims=True)
    return step


def directions(study, p):
    """The free parameters, each as the change that one small step of it makes."""
    for name, values in p.items():
        for at in np.ndindex(values.shape):
            change = np.zeros(values.shape)
            change[at] = 1e-4 * (np.sqrt(p["variance"][at]) if name == "mean" else
                                 1 / np.abs(study.terms[:, at[0]]).max() if name == "coefficient" else
                                 values[at])
            if name[0] == "q":
                change[at[0], -1] -= change[at]
            if name == "variance" and study.equal:
                change[:] = change[0] * (at[0] == 0)
            if change.any() and not (name == "coefficient" and at[1] == 0):
                yield name, change


def standard_errors(study, p, sandwich=False):
    """By differences of the log-likelihood, in the shapes of the estimates."""
    free = list(directions(study, p))
    weight = np.asarray(study.weight)

    def at(*steps):
        moved = dict(p)
        for (name, change), sign in steps:
            moved[name] = moved[name] + sign * change
        return row_log_likelihood(study, moved)

    information = np.zeros((len(free), len(free)))
    for i, j in zip(*np.triu_indices(len(free))):
        information[i, j] = information[j, i] = -sum(
            a * b * weight @ at((free[i], a), (free[j], b)) for a in (1, -1) for b in (1, -1)) / 4
    covariance = np.linalg.inv(information)
    if sandwich:
        scores = np.array([at((step, 1)) - at((step, -1)) for step in free]) / 2
        covariance = covariance @ (scores * weight) @ scores.T @ covariance
    changes = {name: np.array([change if name == own else 0 * p[name] for own, change in free])
               for name in p}
    return {name: np.sqrt(np.einsum("i...,ij,j...->...", c, covariance, c)) for name, c in changes.items()}
