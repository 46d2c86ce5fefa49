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
    def class_names(self) -> list[str]:
        """The names that `select` gave the classes, or else their numbers."""
        if "component_name" in self and "number_from" not in self.attrs:
            return list(self.read("component_name"))
        return [str(k + self.attrs.get("number_from", 0)) for k in range(len(self["alpha"]))]

    def _class_titles(self) -> list[str]:
        """The names where they stand alone, as over a column."""
        return [f"Class {name}" if name.isdigit() else name for name in self.class_names]

    def _classes_at(self, places: Array) -> Array:
        """Numbers, or names if the classes have any. A place of -1, for no class, gives -1 or None."""
        if "component_name" in self and "number_from" not in self.attrs:
            return np.asarray(np.array([*self.class_names, None], object)[places])
        return np.where(places < 0, places, places + int(self.attrs.get("number_from", 0)))

    def _by_class(self, prefix: str, columns: Array) -> dict[str, Array]:
        return {f"{prefix}_{name}": column for name, column in zip(self.class_names, columns)}

    def _covariate_titles(self) -> dict[str, str]:
        """Each covariate's variable label, or else its name."""
        names = self.read("slope_column")
        labels = self.read("slope_label") if "slope_label" in self else names
        return {name: label or name for name, label in zip(names, labels)}

    def _term_titles(self) -> list[str]:
        titles = self._covariate_titles()
        return ["Intercept", *(titles[name] + f": {level}" * bool(level)
                               for name, level in zip(self.read("slope_column"), self.read("slope_level")))]

    def _outcome_titles(self) -> list[str]:
        names = self.read("outcome_name")
        labels = self.read("outcome_label") if "outcome_label" in self else names
        return [label or name for name, label in zip(names, labels)]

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
        if confidence == 0.95 and "critical_value" in self.attrs:
            return errors * float(self.attrs["critical_value"])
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

    def _limits(self, name: str, confidence: float = 0.95) -> tuple[Array, Array]:
        """The program stores the 95% limits; others follow from the standard errors."""
        if confidence == 0.95 and name + "_lower" in self:
            return self.read(name + "_lower"), self.read(name + "_upper")
        values, errors = self._with_errors(name, "")
        margin = self._half_width(errors, confidence)
        return values - margin, values + margin

    def _ratio_columns(self, name: str, cells: tuple[Array, ...], confidence: float) -> dict[str, Any]:
        """Some cells of a dataset of coefficients, with their tests and odds ratios."""
        estimate, se = self._with_errors(name, "")
        ratios = [name.replace("coefficient", "odds_ratio") + end for end in ("", "_lower", "_upper")]
        with np.errstate(all="ignore"):
            ratio, lower, upper = (list(map(self.read, ratios)) if confidence == 0.95 and ratios[1] in self
                                   else list(np.exp([estimate, *self._limits(name, confidence)])))
            p = (self.read(name + "_p") if name + "_p" in self
                 else np.vectorize(math.erfc)(np.abs(estimate / se) / math.sqrt(2)))
        columns = {"coefficient": estimate, "se": se, "p": p, "odds_ratio": ratio, "lower": lower,
                   "upper": upper}
        return {title: values[cells] for title, values in columns.items()}

    def coefficients(self, confidence: float = 0.95) -> Any:
        """The multinomial logit of each component against the first, with odds ratios. With waves, it
        is that of the first wave."""
        values = self._with_errors("coefficient", "has no covariates")[0]
        component, term = np.nonzero(np.broadcast_to(np.arange(values.shape[1]) > 0, values.shape).T)
        return as_table({"component": self._classes_at(component), "term": self.read("term_name")[term],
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

    def _covariates_with_curves(self) -> list[str]:
        """A column that is part of a larger term cannot vary while the others stand still."""
        if "slope_in_term" not in self:
            return self.covariates
        in_term = self.read("slope_column")[self.read("slope_in_term") > 0]
        return [name for name in self.covariates if name not in in_term]

    def _band(self, terms: Array, weights: Array) -> Array:
        """The 95% limits of the weights, by the delta method on their logits."""
        if "covariance" not in self:
            return np.full((2, *weights.shape), math.nan)
        x, components = np.c_[np.ones(len(terms)), terms], weights.shape[1]
        size = (components - 1) * x.shape[1]
        covariance = self["covariance"][:size, :size]
        weights = weights.clip(1e-12, 1 - 1e-12)
        by_logit = (np.eye(components) - weights[:, None, :])[:, :, 1:] / (1 - weights[:, :, None])
        gradient = (by_logit[..., None] * x[:, None, None, :]).reshape(*weights.shape, size)
        variance = ((gradient @ np.nan_to_num(covariance)) * gradient).sum(2)
        variance[(gradient[..., np.isnan(np.diag(covariance))] != 0).any(2)] = math.nan
        margin = self._half_width(np.sqrt(variance.clip(0))).clip(0, 50)
        return np.asarray(1 / (1 + (1 - weights) / weights * np.exp([margin, -margin])))

    def _weights_along(self, covariate: str, points: int) -> tuple[Array, Array, Array]:
        """The covariate's values, the weights at each, and their lower and upper limits."""
        if covariate not in self.covariates:
            raise ValueError(f"{self.path}: has no covariate '{covariate}'; it has {self.covariates}")
        if covariate not in self._covariates_with_curves():
            raise ValueError(f"{self.path}: '{covariate}' is part of a larger term, so it has no curve")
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
        weights = odds / odds.sum(1, keepdims=True)
        return values, weights, self._band(terms, weights)

    def class_probabilities(self, covariate: str, points: int = 50, bands: bool = False) -> Any:
        """Each component's weight over a covariate's range or levels, with the others at their means.
        A factor with a withheld coefficient is held at its first level. With waves, the weights are
        those of the first wave. With `bands`, the 95% limits follow as lower_0, ... and upper_0, ..."""
        values, weights, limits = self._weights_along(covariate, points)
        columns = {covariate: values, **self._by_class("component", weights.T)}
        for prefix, limit in zip(("lower", "upper") * bands, limits):
            columns.update(self._by_class(prefix, limit.T))
        return as_table(columns)

    def outcomes(self, confidence: float = 0.95) -> Any:
        """The mean of each outcome, or the probability of each of its levels, in each component."""
        values, errors = self._with_errors("outcome_mean", "has no outcomes")
        outcome, component = np.indices(values.shape).reshape(2, -1)
        lower, upper = self._limits("outcome_mean", confidence)
        return as_table({"outcome": self.read("outcome_name")[outcome],
                         "component": self._classes_at(component),
                         "mean": values.ravel(), "se": errors.ravel(), "lower": lower.ravel(),
                         "upper": upper.ravel()})

    def adjustments(self) -> Any:
        """The slope of each adjusted outcome on each term that it is adjusted for."""
        outcome, term = np.indices(self._with_errors("outcome_slope", "has no adjusted outcomes")[0].shape)
        return as_table({"outcome": self.read("outcome_name")[outcome.ravel()],
                         "term": self.read("adjustment_name")[term.ravel()],
                         "slope": self.read("outcome_slope").ravel(),
                         **{part: self.read("outcome_slope_" + part).ravel()
                            for part in ("se", "p", "lower", "upper")}})

    def covariance(self) -> Any:
        """The covariance of the estimates, with their names as its index and its columns."""
        if "covariance" not in self:
            raise ValueError(f"{self.path}: has no covariance; it needs analytic standard errors")
        names = self.read("parameter_name")
        table = as_table(dict(zip(names, self.read("covariance"))))
        return table if isinstance(table, dict) else table.set_index(names)

    def wald_tests(self) -> Any:
        """For each covariate or outcome, the test that it is unrelated to the components. Where there
        is a column df2, the statistic is F, and otherwise chi-square."""
        names = ["name", "statistic", "df", *["df2"] * bool(self.design_df), "p"]
        return as_table({name: self.read("wald_" + name) if "wald_name" in self else [] for name in names})
