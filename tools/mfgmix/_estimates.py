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


def half_width(errors: Array, confidence: float = 0.95) -> Array:
    """Of a Wald interval."""
    if not 0 < confidence < 1:
        raise ValueError(f"the confidence {confidence} is not between 0 and 1")
    return NormalDist().inv_cdf((1 + confidence) / 2) * errors


class Estimates(StoredFile):
    """Tables are pandas data frames, or dictionaries of columns where pandas is absent."""

    @property
    def covariates(self) -> list[str]:
        """The columns on which the class weights depend."""
        return list(dict.fromkeys(self.read("slope_column"))) if "slope_column" in self else []

    def errors(self, name: str) -> Optional[Array]:
        """The standard errors of a dataset, if it has any."""
        values = self.read(name + "_se") if name + "_se" in self else None
        return values if values is not None and np.isfinite(values).any() else None

    def _with_errors(self, name: str, absent: str) -> tuple[Array, Array]:
        if name not in self:
            raise ValueError(f"{self.path}: {absent}")
        values, errors = self.read(name), self.errors(name)
        return values, np.full(values.shape, np.nan) if errors is None else errors

    def coefficients(self, confidence: float = 0.95) -> Any:
        """The multinomial logit of each component against component 0, with odds ratios."""
        values, errors = self._with_errors("coefficient", "has no covariates")
        component, term = np.nonzero(np.broadcast_to(np.arange(values.shape[1]) > 0, values.shape).T)
        estimate, se = values[term, component], errors[term, component]
        with np.errstate(all="ignore"):
            return as_table({
                "component": component, "term": self.read("term_name")[term], "coefficient": estimate,
                "se": se, "p": [math.erfc(z / math.sqrt(2)) for z in np.abs(estimate / se)],
                "odds_ratio": np.exp(estimate), "lower": np.exp(estimate - half_width(se, confidence)),
                "upper": np.exp(estimate + half_width(se, confidence))})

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
        terms = np.tile(self.read("slope_centre"), (len(values), 1))
        terms[:, own] = varied
        coefficients = self.read("coefficient")
        logits = coefficients[0] + terms @ coefficients[1:]
        odds = np.exp(logits - logits.max(1, keepdims=True))
        return values, odds / odds.sum(1, keepdims=True)

    def class_probabilities(self, covariate: str, points: int = 50) -> Any:
        """Each component's weight over a covariate's range or levels, with the others at their means."""
        values, weights = self._weights_along(covariate, points)
        return as_table({covariate: values, **{f"component_{k}": w for k, w in enumerate(weights.T)}})

    def outcomes(self, confidence: float = 0.95) -> Any:
        """The mean of each outcome, or the probability of each of its levels, in each component."""
        values, errors = self._with_errors("outcome_mean", "has no outcomes")
        outcome, component = np.indices(values.shape).reshape(2, -1)
        mean, margin = values.ravel(), half_width(errors.ravel(), confidence)
        return as_table({"outcome": self.read("outcome_name")[outcome], "component": component,
                         "mean": mean, "se": errors.ravel(), "lower": mean - margin, "upper": mean + margin})

    def wald_tests(self) -> Any:
        """For each covariate or outcome, the test that it is unrelated to the components."""
        return as_table({name: self.read("wald_" + name) if "wald_name" in self else []
                         for name in ("name", "statistic", "df", "p")})
