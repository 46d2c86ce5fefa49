"""The model in a result file, and what it says of the rows."""
from typing import Any, Optional

import numpy as np

from ._estimates import Estimates, as_table
from ._file import Array, NotAResult

# What holds for every candidate of a result. All else belongs to the chosen one.
SHARED_DATASETS = ("candidate", "feature", "state_name", "n_states", "label_name", "label_pi", "label_mu",
                   "term_name", "slope_", "source_row", "sample_id", "id_name")
SHARED_ATTRIBUTES = ("format", "format_version", "config", "warnings", "software_version", "ranks", "passes",
                     "total_weight", "weight_kind", "family", "criterion", "chosen_candidate", "search",
                     "image_shape", "levels", "level_scale", "named_features", "coupling_scale", "move_cost",
                     "withheld", "n_empty_rows")


class Fitted(Estimates):
    _candidate: Optional[int] = None

    def __init__(self, file: Any, image: Optional[bytes] = None) -> None:
        super().__init__(file, image)
        if self.attrs.get("format_version", 0) < 3 and "g2_p" in self.attrs:
            self._withhold_invalid_tests()

    def _withhold_invalid_tests(self) -> None:
        """Versions 1 and 2 of the format stored p-values also where they do not hold."""
        attrs, names = self.attrs, ["g2_p", "chi2_p"]
        if "n_clusters" in attrs or attrs.get("weight_kind") in ("sampling", "unstated"):
            names += ["vlmr_p", "lmr_p"]
            reason = "they do not allow for sampling weights or clusters"
        elif attrs.get("complete_weight", np.inf) < attrs["total_weight"] * (1 - 1e-9):
            reason = "they count only the complete rows"
        elif attrs.get("sparse_table"):
            reason = "the table is too sparse"
        else:
            return
        attrs.update(g2_p=np.nan, chi2_p=np.nan,
                     withheld=f"the tests of fit have no p-values, because {reason}")
        for name in ("candidate_" + name for name in names):
            if name in self:
                self._replaced[name] = np.full(len(self[name]), np.nan)

    @property
    def alpha(self) -> Array:
        """The weight of each component."""
        return self.read("alpha")

    @property
    def pi(self) -> Array:
        """Probabilities by component, feature and state; in the multinomial family, without states."""
        return self.read("pi")

    @property
    def is_multinomial(self) -> bool:
        return self.attrs.get("family") == "multinomial"

    @property
    def n_samples(self) -> int:
        return len(self["source_row"])

    @property
    def candidate(self) -> int:
        """The row of `candidates()` that this model is."""
        return int(self.attrs["chosen_candidate"]) if self._candidate is None else self._candidate

    def feature_titles(self) -> Array:
        """The features' names, followed by their variable labels where the input had any."""
        names = self.read("feature_name")
        if "feature_label" not in self:
            return names
        return np.array([f"{name}: {label}" if label and label != name else name
                         for name, label in zip(names, self.read("feature_label"))], object)

    def _candidate_fields(self) -> list[str]:
        return [name.removeprefix("candidate_") for name in self._file if name.startswith("candidate_")
                and self._file[name].ndim == 1 and name != "candidate_component"]

    def _choose(self, components: Optional[int]) -> None:
        """Puts a stored candidate in the place of the chosen one."""
        if components is None or components == len(self.alpha):
            return
        sizes = self.read("candidate_components") * (self.read("candidate_all_rows") > 0)
        if components < 1 or components not in sizes:
            raise NotAResult(f"{self.path}: holds no model with {components} components; it has "
                             f"{', '.join(map(str, sizes[sizes > 0]))}")
        row = self._candidate = int(np.flatnonzero(sizes == components)[0])
        self.attrs = {name: value for name, value in self.attrs.items() if name in SHARED_ATTRIBUTES}
        self.attrs.update({name: self["candidate_" + name][row] for name in self._candidate_fields()})
        self._hidden = {name for name in self._file if not name.startswith(SHARED_DATASETS)}
        pi = self["candidate_pi"][row, :components]
        self._replaced.update(alpha=self["candidate_alpha"][row, :components], pi=pi,
                              mu=pi if self.is_multinomial else pi @ np.arange(pi.shape[2]))
        if "candidate_coefficient" in self:
            self._replaced["coefficient"] = self["candidate_coefficient"][row, :, :components]

    def _by_category(self, values: Array) -> Array:
        """An array like pi as (component, category), without the padding beyond a feature's states."""
        if self.is_multinomial:
            return values
        return np.asarray(values[:, np.arange(values.shape[2]) < self.read("n_states")[:, None]])

    def _categories(self) -> tuple[Array, Array]:
        """The feature and the state of each category."""
        counts = self.read("n_states")
        feature, state = np.nonzero(np.arange(counts.max()) < counts[:, None])
        return feature, state

    def _category_columns(self, chosen: Any) -> dict[str, Array]:
        feature, state = (index[chosen] for index in self._categories())
        columns = {"feature": self.read("feature_name")[feature]}
        if "feature_label" in self:
            columns["label"] = self.read("feature_label")[feature]
        if not self.is_multinomial:
            columns["state"] = self.read("state_name")[feature, state]
        return columns

    def item_probabilities(self, errors: bool = False) -> Any:
        """A row for each state of each feature, and a column for each component. With `errors`, the
        standard errors follow as se_0, se_1, ..."""
        columns = self._category_columns(slice(None))
        pi, se = self._with_errors("pi", "") if errors else (self.pi, None)
        columns.update({f"component_{k}": values for k, values in enumerate(self._by_category(pi))})
        if se is not None:
            columns.update({f"se_{k}": values for k, values in enumerate(self._by_category(se))})
        return as_table(columns)

    def distinctive_features(self, count: int = 10) -> Any:
        """For each component, the features that it has most in excess of the whole mixture.

        With p the probability of a state in the component and q that overall, a feature is ranked by
        its largest p log(p / q), a term of the Kullback-Leibler divergence.
        """
        pi, feature = self._by_category(self.pi), self._categories()[0]
        overall = np.maximum(self.alpha @ pi, 1e-300)
        found = []
        for k, p in enumerate(pi):
            excess = p * np.log(np.maximum(p / overall, 1))
            order = np.argsort(-excess, kind="stable")[:np.count_nonzero(excess)]
            best = order[np.sort(np.unique(feature[order], return_index=True)[1])[:count]]
            found.append((np.full(len(best), k), best, p[best]))
        component, category, inside = map(np.concatenate, zip(*found))
        return as_table({"component": component, **self._category_columns(category),
                         "probability": inside, "overall": overall[category]})

    def assignments(self, start: int = 0, stop: Optional[int] = None) -> Any:
        """The samples from `start` to `stop`, with the columns of `mfgmix predict`. A row with no
        answer has the assignment -1."""
        rows = slice(start, stop)
        columns: dict[str, Array] = {}
        if "sample_id" in self:
            names = self.read("id_name")
            columns.update(zip(names, np.reshape(self["sample_id"][rows], (-1, len(names))).T))
        for name in ("source_row", "assignment", "sample_log_likelihood"):
            columns[name] = self[name][rows]
        if "responsibility" in self:
            for k, values in enumerate(self["responsibility"][rows].T):
                columns[f"responsibility_{k}"] = values
        return as_table(columns)

    def candidates(self) -> Any:
        """Each K and epsilon that was tried, with its criteria."""
        names = ["components", "epsilon", "log_likelihood", "bic", *self._candidate_fields()]
        return as_table({name: self.read("candidate_" + name) for name in names})
