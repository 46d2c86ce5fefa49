"""Simulated studies, and their errors by numerical derivatives of the textbook likelihood."""
import numpy as np
import pandas as pd
from scipy import integrate

ITEMS = [f"q{d}" for d in range(6)]
PI = np.array([[[.7, .2, .1]] * 6, [[.15, .25, .6]] * 3 + [[.6, .25, .15]] * 3, [[.1, .25, .65]] * 6])


def softmax(logits):
    """Against a first logit of 0."""
    odds = np.exp(np.concatenate([np.zeros_like(logits[..., :1], shape=(*logits.shape[:-1], 1)), logits], -1))
    return odds / odds.sum(-1, keepdims=True)


def study(rows=900, seed=1, pi=PI):
    """Three classes that depend on age and region, and two outcomes that depend on them."""
    rng = np.random.default_rng(seed)
    age, region = rng.normal(40, 10, rows).round(1), rng.integers(3, size=rows)
    logits = np.column_stack([-.3 + (age - 40) / 15 + .5 * (region == 1),
                              -.8 - (age - 40) / 20 + (region == 2)])
    true = (rng.random((rows, 1)) > softmax(logits).cumsum(1)).sum(1)
    x = (rng.random((rows, 6, 1)) > pi.cumsum(2)[true, :, :-1]).sum(2)
    frame = pd.DataFrame(np.where(rng.random(x.shape) < .04, np.nan, x), columns=ITEMS)
    vote = (rng.random((rows, 1)) > np.array([[.5, .8], [.3, .6], [.2, .5]])[true]).sum(1)
    return frame.assign(
        age=age, region=np.array(["east", "north", "west"])[region], true=true,
        income=rng.normal(20 + 3 * true, 3 + true).round(2), vote=np.array(["a", "b", "c"])[vote],
        w=rng.uniform(.5, 3, rows).round(2), n=rng.integers(1, 4, rows), site=rng.integers(60, size=rows))


def terms_of(frame):
    return np.column_stack([np.ones(len(frame)), frame.age, frame.region == "north", frame.region == "west"])


def jacobian(function, at):
    """By complex steps, which lose no digits."""
    return np.stack([function(at + 1e-30j * unit).imag / 1e-30 for unit in np.eye(len(at))], -1)


def information(each, at, weight):
    """Central differences of complex steps."""
    units, upper = np.eye(len(at)), np.triu_indices(len(at))
    matrix = np.zeros_like(units)
    matrix[upper] = [weight @ (each(at - a + b) - each(at + a + b)).imag / 2e-36
                     for a, b in zip(1e-6 * units[upper[0]], 1e-30j * units[upper[1]])]
    return matrix + np.triu(matrix, 1).T


def products(scores, weight, cluster=None):
    """With sampling weights."""
    sums = pd.DataFrame(weight[:, None] * scores)
    if cluster is None:
        return sums.T.to_numpy() @ sums.to_numpy()
    sums = sums.groupby(np.asarray(cluster)).sum().to_numpy()
    return sums.T @ sums * len(sums) / (len(sums) - 1)


def sandwich(each, at, weight, cluster=None):
    bread = np.linalg.inv(information(each, at, weight))
    return bread @ products(jacobian(each, at), weight, cluster) @ bread


def errors(function, at, covariance):
    """By the delta method."""
    derivative = jacobian(function, at)
    return np.sqrt(np.einsum("...i,ij,...j", derivative, covariance, derivative))


def wald(values, covariance):
    return values @ np.linalg.solve(covariance, values)


class Model:
    """A fitted model as a vector of logits: the coefficients, and then the items'. A probability
    below `zero` stays 0."""

    def __init__(self, frame, coefficient, pi, terms=None, zero=0):
        self.states = frame[ITEMS].fillna(3).to_numpy(int) + 4 * np.arange(6)
        self.shape, self.kept = coefficient[:, 1:].shape, pi >= zero
        self.terms = np.ones((1, 1)) if terms is None else terms
        self.free, self.first = self.kept & (np.arange(3) > 0), coefficient[:, 1:].size
        self.at = np.concatenate([coefficient[:, 1:].ravel(), np.log((pi / pi[..., :1])[self.free])])

    @classmethod
    def plain(cls, frame, alpha, pi, zero=0):
        return cls(frame, np.log(alpha / alpha[0])[None], pi, zero=zero)

    def coefficient(self, at):
        return at[:self.first].reshape(self.shape)

    def class_weights(self, at):
        return softmax(self.terms @ self.coefficient(at))

    def pi(self, at):
        odds = self.kept.astype(at.dtype)
        odds[self.free] = np.exp(at[self.first:])
        return odds / odds.sum(2, keepdims=True)

    def joint(self, at):
        factors = np.ones((6, 4, len(self.kept)), at.dtype)  # a fourth state stands for missing
        factors[:, :3] = self.pi(at).transpose(1, 2, 0)
        return self.class_weights(at) * factors.reshape(24, -1)[self.states.T].prod(0)

    def each(self, at):
        return np.log(self.joint(at).sum(1))


def imhof(x, weights):
    """The upper tail of a weighted sum of chi-squares (Imhof, Biometrika 48, 1961)."""
    def integrand(u):
        angle = (np.arctan(weights * u).sum() - x * u) / 2
        return np.sin(angle) / (u * np.exp(np.log1p((weights * u) ** 2).sum() / 4))
    return .5 + integrate.quad(integrand, 0, np.inf, limit=2000)[0] / np.pi
