"""The regression, outcomes and tests that a fit or a relation may hold."""
import math
from statistics import NormalDist
from typing import Any, Optional

import numpy as np

from ._file import Array, StoredFile


def as_table(columns: dict[str, Any]) -> Any:
    try:
        import pandas
    except ImportError:
        return {name: np.asarray(values) for name, values in columns.items()}
    return pandas.DataFrame(columns)


def t_limit(confidence: float, df: int) -> float:
    """The size that Student's t stays within with this chance. Opening a result must not need SciPy."""
    # With t = sqrt(df) tan(a), the density of the angle a is proportional to cos(a) ** (df - 1).
    edges = np.linspace(0, min(math.pi / 2, 12 / math.sqrt(df)), 50_001)
    mass = np.cumsum(np.cos((edges[:-1] + edges[1:]) / 2) ** (df - 1))
    return math.sqrt(df) * math.tan(np.interp(confidence * mass[-1], mass, edges[1:]))


class Estimates(StoredFile):
    """Tables are pandas data frames, or dictionaries of columns where pandas is absent."""

    @property
    def covariates(self) -> list[str]:
        """The columns on which the class weights depend."""
        return list(dict.fromkeys(self.read("slope_column"))) if "slope_column" in self else []

    @property
    def waves(self) -> list[str]:
        """The names of the waves, in their order, if the classes follow a Markov chain."""
        return list(self.read("wave_name")) if "wave_name" in self else []

    @property
    def design_df(self) -> Optional[int]:
        """The degrees of freedom of t and F, where those replace z and chi-square."""
        applies = self.attrs.get("standard_errors") == "sandwich" and "design_df" in self.attrs
        return int(self.attrs["design_df"]) if applies else None

    def _half_width(self, errors: Array, confidence: float = 0.95) -> Array:
        """Of a Wald interval."""
        if not 0 < confidence < 1:
            raise ValueError(f"the confidence {confidence} is not between 0 and 1")
        df = self.design_df
        return errors * (t_limit(confidence, df) if df else NormalDist().inv_cdf((1 + confidence) / 2))

    def errors(self, name: str) -> Optional[Array]:
        """The standard errors of a dataset, if it has any."""
        values = self.read(name + "_se") if name + "_se" in self else None
        return values if values is not None and np.isfinite(values).any() else None

    def _with_errors(self, name: str, absent: str) -> tuple[Array, Array]:
        if name not in self:
            raise ValueError(f"{self.path}: {absent}")
        values, errors = self.read(name), self.errors(name)
        return values, np.where(np.isnan(values), np.nan, np.nan if errors is None else errors)

    def _coefficient_limits(self, confidence: float = 0.95, name: str = "coefficient") -> tuple[Array, Array]:
        if confidence == 0.95 and name + "_lower" in self:
            return self.read(name + "_lower"), self.read(name + "_upper")
        values, errors = self._with_errors(name, "has no covariates")
        margin = self._half_width(errors, confidence)
        return values - margin, values + margin

    def _ratio_columns(self, name: str, cells: tuple[Array, ...], confidence: float) -> dict[str, Any]:
        """Some cells of a dataset of coefficients, with their tests and odds ratios."""
        estimate, se = (part[cells] for part in self._with_errors(name, ""))
        lower, upper = (limit[cells] for limit in self._coefficient_limits(confidence, name))
        with np.errstate(all="ignore"):
            p = (self.read(name + "_p")[cells] if name + "_p" in self
                 else [math.erfc(z / math.sqrt(2)) for z in np.abs(estimate / se)])
            return {"coefficient": estimate, "se": se, "p": p, "odds_ratio": np.exp(estimate),
                    "lower": np.exp(lower), "upper": np.exp(upper)}

    def coefficients(self, confidence: float = 0.95) -> Any:
        """The multinomial logit of each component against component 0, with odds ratios. With waves, it
        is that of the first wave."""
        values = self._with_errors("coefficient", "has no covariates")[0]
        component, term = np.nonzero(np.broadcast_to(np.arange(values.shape[1]) > 0, values.shape).T)
        return as_table({"component": component, "term": self.read("term_name")[term],
                         **self._ratio_columns("coefficient", (term, component), confidence)})

    def _logits(self, terms: Array) -> Array:
        """A result has the regression as it was fitted. In a relation, all that depends on a withheld
        coefficient is NaN."""
        if "standard_slope" in self:
            slopes = self.read("standard_slope")
            standard = (terms - self.read("slope_centre")) @ self.read("slope_whitening").T
            return np.asarray(np.log(self.read("alpha").clip(1e-10)) + slopes[0] + standard @ slopes[1:])
        coefficients, terms = self.read("coefficient"), terms[:, :, None]
        return np.asarray(coefficients[0] + np.where(terms == 0, 0, terms * coefficients[1:]).sum(1))

    def _weights_along(self, covariate: str, points: int) -> tuple[Array, Array]:
        if covariate not in self.covariates:
            raise ValueError(f"{self.path}: has no covariate '{covariate}'; it has {self.covariates}")
        own = np.flatnonzero(self.read("slope_column") == covariate)
        levels = self.read("slope_level")[own]
        if levels[0]:
            values = np.array([self.read("slope_reference")[own[0]], *levels], object)
            varied = np.eye(len(values))[:, 1:]
        else:
            values = np.linspace(self.read("slope_min")[own[0]], self.read("slope_max")[own[0]], points)
            varied = values[:, None]
        # A share of a level with an infinite coefficient would give an arbitrary curve.
        columns = self.read("slope_column")
        unbounded = np.isnan(self.read("coefficient")[1:]).any(1) & (self.read("slope_level") != "")
        held = np.where(np.isin(columns, columns[unbounded]), 0, self.read("slope_centre"))
        terms = np.tile(held, (len(values), 1))
        terms[:, own] = varied
        logits = self._logits(terms)
        odds = np.exp(logits - logits.max(1, keepdims=True))
        return values, odds / odds.sum(1, keepdims=True)

    def class_probabilities(self, covariate: str, points: int = 50) -> Any:
        """Each component's weight over a covariate's range or levels, with the others at their means.
        A factor with a withheld coefficient is held at its first level. With waves, the weights are
        those of the first wave."""
        values, weights = self._weights_along(covariate, points)
        return as_table({covariate: values, **{f"component_{k}": w for k, w in enumerate(weights.T)}})

    def outcomes(self, confidence: float = 0.95) -> Any:
        """The mean of each outcome, or the probability of each of its levels, in each component."""
        values, errors = self._with_errors("outcome_mean", "has no outcomes")
        outcome, component = np.indices(values.shape).reshape(2, -1)
        mean, margin = values.ravel(), self._half_width(errors.ravel(), confidence)
        return as_table({"outcome": self.read("outcome_name")[outcome], "component": component,
                         "mean": mean, "se": errors.ravel(), "lower": mean - margin, "upper": mean + margin})

    def wald_tests(self) -> Any:
        """For each covariate or outcome, the test that it is unrelated to the components. Where there
        is a column df2, the statistic is F, and otherwise chi-square."""
        names = ["name", "statistic", "df", *["df2"] * bool(self.design_df), "p"]
        return as_table({name: self.read("wald_" + name) if "wald_name" in self else [] for name in names})
