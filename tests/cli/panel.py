"""Latent transition models, drawn and evaluated in plain NumPy. The features are those of mixed.py."""
import numpy as np
import pandas as pd
from scipy import special

import mixed

WAVES = ["--waves", "id,wave"]


def draw_panel(seed, people=150, waves=3, items=3, continuous=0, counts=0, missing=0.0, skipped=0.0, rare=0,
               covariate=False, staying=0.75):
    """Two classes. With `skipped`, that share of the rows is absent. The covariate changes over time."""
    rng = np.random.default_rng(seed)
    pool, of_pool = mixed.draw_study(seed, max(2 * people, 400), items, continuous, counts, missing,
                                     rare=rare)
    age = rng.normal(0, 1, (people, waves)).round(1)
    k = np.zeros((people, waves), int)
    for t in range(waves):
        chance = np.where(k[:, t - 1], staying, 1 - staying) if t else 0.35
        k[:, t] = rng.random(people) < special.expit(special.logit(chance) + 0.7 * covariate * age[:, t])
    choices = [rng.choice(np.flatnonzero(of_pool == c), k.size) for c in range(2)]
    frame = pool.frame.iloc[np.choose(k.ravel(), choices)].reset_index(drop=True)
    frame.insert(0, "wave", np.tile(np.arange(waves), people))
    frame.insert(0, "id", np.repeat([f"p{n}" for n in range(people)], waves))
    if covariate:
        frame["age"] = age.ravel()
    return mixed.Study(frame[rng.random(len(frame)) >= skipped].reset_index(drop=True))


def estimates_of(study, result):
    """The chain has logits: `first` as [term][class], and `later` as [step][term][from][to]."""
    p = mixed.estimates_of(study, result)
    k = len(result["alpha"])
    del p["coefficient"]
    if "age" in study.frame:
        return {**p, "first": result["coefficient"],
                "later": result["transition_coefficient"].reshape(-1, 2, k, k)}
    return {**p, "first": np.log(np.maximum(result["alpha"], 1e-10))[None],
            "later": np.log(np.maximum(result["transition"], 1e-10)).reshape(-1, 1, k, k)}


class Chains:
    """The people of a study under the estimates p, on a grid of people by waves."""

    def __init__(self, study, p):
        frame, k = study.frame, p["first"].shape[1]
        self.at = pd.factorize(frame["id"])[0], frame["wave"].to_numpy()
        shape = self.at[0].max() + 1, self.at[1].max() + 1
        self.weight = np.zeros(shape[0])
        np.maximum.at(self.weight, self.at[0], np.asarray(study.weight))
        self.density = np.zeros((*shape, k))
        flat = {**p, "coefficient": np.zeros(p["first"].shape)}
        self.density[self.at] = mixed.class_scores(study, flat) + np.log(k)
        terms = np.ones((*shape, len(p["first"])))
        if "age" in frame:
            age = np.full(shape, np.nan)
            age[self.at] = frame["age"]
            terms[:, :, 1] = pd.DataFrame(age).ffill(axis=1).bfill(axis=1)
        later = np.broadcast_to(p["later"], (shape[1] - 1, *p["later"].shape[1:]))
        self.first = special.log_softmax(terms[:, 0] @ p["first"], 1)
        self.steps = special.log_softmax(np.einsum("ntq,tqjk->ntjk", terms[:, 1:], later), 3)
        self.forward = self.recur(special.logsumexp)
        self.log_likelihood = special.logsumexp(self.forward[:, -1], 1)

    def recur(self, combine):
        out = self.density.copy()
        out[:, 0] += self.first
        for t in range(1, out.shape[1]):
            out[:, t] += combine(out[:, t - 1, :, None] + self.steps[:, t - 1], 1)
        return out

    def posteriors(self):
        """Of each row, and of each pair of classes at each step."""
        backward = np.zeros(self.forward.shape)
        for t in range(backward.shape[1] - 2, -1, -1):
            onward = (self.density + backward)[:, t + 1, None]
            backward[:, t] = special.logsumexp(self.steps[:, t] + onward, 2)
        pairs = self.forward[:, :-1, :, None] + self.steps + (self.density + backward)[:, 1:, None]
        return special.softmax(self.forward + backward, 2)[self.at], special.softmax(pairs, (2, 3))

    def path(self):
        best = self.recur(np.max)
        people, path = np.arange(len(best)), best.argmax(2)
        for t in range(best.shape[1] - 2, -1, -1):
            path[:, t] = (best[:, t] + self.steps[people, t, :, path[:, t + 1]]).argmax(1)
        return path[self.at]

    def flows(self, by_wave):
        shares = [np.exp(self.first)]
        for step in np.exp(self.steps).swapaxes(0, 1):
            shares.append(np.einsum("nj,njk->nk", shares[-1], step))
        steps = np.average(np.exp(self.steps), 0, self.weight)
        return {"wave_alpha": np.average(shares, 1, self.weight),
                "transition": steps if by_wave else steps.mean(0)}


def directions(study, p):
    yield from mixed.directions(study, {name: p[name] for name in p if name not in ("first", "later")})
    for name in "first", "later":
        for at in np.ndindex(p[name].shape):
            if at[-1] != (at[-2] if name == "later" else 0):
                yield name, 1e-4 * (np.arange(p[name].size) == np.ravel_multi_index(at,
                                                                                    p[name].shape)).reshape(
                    p[name].shape)


class Differences:
    """Derivatives of the people's log-likelihoods along the free parameters."""

    def __init__(self, study, p):
        self.study, self.p, self.free = study, p, list(directions(study, p))
        self.weight = Chains(study, p).weight
        self.scores = self.slopes(lambda moved: Chains(study, moved).log_likelihood)

    def moved(self, *steps):
        p = dict(self.p)
        for (name, change), sign in steps:
            p[name] = p[name] + sign * change
        return p

    def slopes(self, function):
        return np.array([function(self.moved((step, 1))) - function(self.moved((step, -1)))
                         for step in self.free]) / 2

    def inverse_information(self):
        information = np.zeros((len(self.free), len(self.free)))
        for i, j in zip(*np.triu_indices(len(self.free))):
            information[i, j] = information[j, i] = -sum(
                a * b * self.weight @ Chains(
                    self.study, self.moved((self.free[i], a), (self.free[j], b))).log_likelihood
                for a in (1, -1) for b in (1, -1)) / 4
        return np.linalg.inv(information)

    def errors(self, covariance, function):
        slopes = self.slopes(function)
        return np.sqrt(np.einsum("i...,ij,j...->...", slopes, covariance, slopes))
