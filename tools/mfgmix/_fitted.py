"""The model in a result file, and what it says of the rows."""
from itertools import accumulate
from typing import Any, Optional

import numpy as np

from ._estimates import Estimates, as_table
from ._file import Array, NotAResult

# What holds for every candidate of a result. All else belongs to the chosen one.
SHARED_DATASETS = ("candidate", "feature", "state_name", "n_states", "label_name", "label_pi", "label_mu",
                   "term_name", "slope_", "source_row", "sample_id", "id_name", "joined_item", "count_",
                   "continuous_name", "continuous_label", "continuous_centre", "continuous_scale",
                   "continuous_min", "continuous_max", "wave_name")
SHARED_ATTRIBUTES = ("format", "format_version", "config", "warnings", "software_version", "ranks", "passes",
                     "total_weight", "weight_kind", "family", "criterion", "chosen_candidate", "search",
                     "image_shape", "levels", "level_scale", "named_features", "coupling_scale", "move_cost",
                     "messages", "number_from", "withheld", "n_empty_rows", "n_items", "variances",
                     "transitions", "person_column",
                     "wave_column", "n_people")
# Each parameter of the numeric features, with the kind of feature that has it.
MOMENTS = {"mean": "continuous", "variance": "continuous", "rate": "count"}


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
        """The weight of each component; with waves, at the first."""
        return self.read("alpha")

    @property
    def pi(self) -> Array:
        """Probabilities by component, item and state; in the multinomial family, without states."""
        if "joined_item" in self:
            return self.read("pi")[:, :self.n_items, :self.read("n_states")[:self.n_items].max()]
        return self.read("pi") if self.n_items else np.empty((len(self.alpha), 0, 0))

    @property
    def n_items(self) -> int:
        """The input's categorical features. In the file, those that joining made come after them."""
        return int(self.attrs.get("n_items", len(self["feature_name"]) if "feature_name" in self else 0))

    def names(self, kind: str = "feature") -> list[str]:
        """The names of the items, or of the features of the kind "continuous" or "count"."""
        names = list(self.read(kind + "_name")) if kind + "_name" in self else []
        return names[:self.n_items] if kind == "feature" else names

    def _all_names(self) -> list[str]:
        return self.names() + self.names("continuous") + self.names("count")

    def _joins(self) -> list[list[str]]:
        if "joined_item" not in self:
            return []
        return [list(self.read("feature_name")[items[items >= 0]]) for items in self.read("joined_item")]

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

    def feature_titles(self, kind: str = "feature") -> Array:
        """The features' names, followed by their variable labels where the input had any."""
        names = self.read(kind + "_name")
        if kind + "_label" not in self:
            return names
        return np.array([f"{name}: {label}" if label and label != name else name
                         for name, label in zip(names, self.read(kind + "_label"))], object)

    def _feature_labels(self, kind: str = "feature") -> Array:
        """The variable labels, or the names of features that have none."""
        names = self.read(kind + "_name")
        labels = self.read(kind + "_label") if kind + "_label" in self else names
        # A label that several features share would not tell them apart.
        return np.array([label or name for name, label in zip(names, labels)], object) if len(
            set(filter(None, labels))) == len(list(filter(None, labels))) else self.feature_titles(kind)

    def _candidate_fields(self) -> list[str]:
        axes = ("candidate_component", "candidate_component2", "candidate_chain_value")
        return [name.removeprefix("candidate_") for name in self._file if name.startswith("candidate_")
                and self._file[name].ndim == 1 and name not in axes]

    def _collapsed(self, candidate: int) -> bool:
        return "candidate_mean" in self and bool(np.isnan(self["candidate_mean"][candidate, 0, 0]))

    def _choose(self, components: Optional[int]) -> None:
        """Puts a stored candidate in the place of the chosen one."""
        if components is None or components == len(self.alpha):
            return
        sizes = self.read("candidate_components") * (self.read("candidate_all_rows") > 0)
        sizes = sizes if "candidate_alpha" in self else np.array([len(self.alpha)])
        if components < 1 or components not in sizes:
            raise NotAResult(f"{self.path}: holds no model with {components} components; it has "
                             f"{', '.join(map(str, sizes[sizes > 0]))}")
        row = self._candidate = int(np.flatnonzero(sizes == components)[0])
        if self._collapsed(row):
            raise NotAResult(f"{self.path}: has no fit with {components} components, since a variance "
                             "collapsed")
        self.attrs = {name: value for name, value in self.attrs.items() if name in SHARED_ATTRIBUTES}
        self.attrs.update({name: self["candidate_" + name][row] for name in self._candidate_fields()})
        self._hidden = {name for name in self._file if not name.startswith(SHARED_DATASETS)}
        self._replaced.update({name: self["candidate_" + name][row, :components]
                               for name in ("alpha", "pi", *MOMENTS) if "candidate_" + name in self})
        if "pi" in self:
            pi = self["pi"]
            self._replaced["mu"] = pi if self.is_multinomial else pi @ np.arange(pi.shape[2])
        if "candidate_coefficient" in self:
            self._replaced["coefficient"] = self["candidate_coefficient"][row, :, :components]
        if "candidate_transition" in self:
            self._replaced["transition"] = self["candidate_transition"][row, ..., :components, :components]
            self._replaced["wave_alpha"] = np.array([*accumulate(self._steps(), np.dot, initial=self.alpha)])

    def _steps(self) -> Array:
        """The transition matrix of each step, also where the steps share one."""
        return np.broadcast_to(self.read("transition"), (len(self.waves) - 1, *self["transition"].shape[-2:]))

    def _overall_alpha(self) -> Array:
        """The weights over all waves, where the file has them."""
        return np.asarray(self.read("wave_alpha").mean(0)) if "wave_alpha" in self else self.alpha

    def _by_category(self, values: Array, joint: bool = False) -> Array:
        """An array like pi as (component, category), without the padding beyond a feature's states."""
        if self.is_multinomial:
            return values
        feature, state = self._categories(joint)
        return np.asarray(values[:, feature, state])

    def _categories(self, joint: bool = False) -> tuple[Array, Array]:
        """The feature and the state of each category of the items, or of the joined sets."""
        counts = self.read("n_states")
        shown = (np.isin(self.read("feature_name"), ["+".join(items) for items in self._joins()]) if joint
                 else np.arange(len(counts)) < self.n_items)
        feature, state = np.nonzero(np.arange(counts.max()) < (counts * shown)[:, None])
        return feature, state

    def _category_columns(self, chosen: Any, joint: bool = False) -> dict[str, Array]:
        feature, state = (index[chosen] for index in self._categories(joint))
        columns = {"feature": self.read("feature_name")[feature]}
        if "feature_label" in self:
            columns["label"] = self.read("feature_label")[feature]
        if not self.is_multinomial:
            columns["state"] = self.read("state_name")[feature, state]
        return columns

    def item_probabilities(self, errors: bool = False, joint: bool = False) -> Any:
        """A row for each state of each item, and a column for each component. With `errors`, the
        standard errors follow as se_0, se_1, ... With `joint`, the rows are those of the joined sets."""
        if not (self._joins() if joint else self.n_items):
            raise ValueError(f"{self.path}: has no {'joined' if joint else 'categorical'} items")
        columns = self._category_columns(slice(None), joint)
        parts = self._with_errors("pi", "") if errors else [self.read("pi")]
        for prefix, part in zip(("component", "se"), parts):
            columns.update(self._by_class(prefix, self._by_category(part, joint)))
        return as_table(columns)

    def moments(self, errors: bool = False) -> Any:
        """A row for each mean, variance and rate, with columns as in `item_probabilities`."""
        rows = [(feature, name) for name, kind in MOMENTS.items() for feature in self.names(kind)]
        if not rows:
            raise ValueError(f"{self.path}: has no continuous features or counts")
        columns: dict[str, Any] = dict(zip(("feature", "parameter"), zip(*rows)))
        parts = np.concatenate([self._with_errors(name, "") for name in MOMENTS if name in self], axis=2)
        for prefix, part in zip(("component", "se")[:1 + errors], parts):
            columns.update(self._by_class(prefix, part))
        return as_table(columns)

    def _of_chain(self, name: str) -> tuple[Array, Array]:
        return self._with_errors(name, "has no waves" if not self.waves else
                                 "with covariates, only the chosen candidate has its transitions stored")

    def wave_shares(self, errors: bool = False) -> Any:
        """A row for each wave, with columns as in `item_probabilities`."""
        columns: dict[str, Any] = {"wave": self.waves}
        for prefix, part in zip(("component", "se")[:1 + errors], self._of_chain("wave_alpha")):
            columns.update(self._by_class(prefix, part.T))
        return as_table(columns)

    def _move_columns(self, *step: Array, left: Array, entered: Array) -> dict[str, Array]:
        waves = self.read("wave_name")
        columns = {"from_wave": waves[step], "to_wave": waves[1:][step]} if step else {}
        return {**columns, "from": self._classes_at(left), "to": self._classes_at(entered)}

    def transitions(self) -> Any:
        """The probability of each move from a component to a component, and if each step has its own, from
        a wave to a wave. With covariates, it is the mean over people."""
        values, errors = self._of_chain("transition")
        *step, left, entered = np.indices(values.shape).reshape(values.ndim, -1)
        return as_table({**self._move_columns(*step, left=left, entered=entered),
                         "probability": values.ravel(), "se": errors.ravel()})

    def transition_coefficients(self, confidence: float = 0.95) -> Any:
        """The multinomial logit of each move against staying, with odds ratios."""
        shape = self._of_chain("transition")[0].shape
        if not self.covariates:
            raise ValueError(f"{self.path}: has no covariates")
        terms = self.read("term_name")
        cells = np.indices((*shape, len(terms))).reshape(len(shape) + 1, -1)
        *step, left, entered, term = cells[:, cells[-3] != cells[-2]]
        ratios = self._ratio_columns("transition_coefficient", (*step, term, left, entered), confidence)
        moves = self._move_columns(*step, left=left, entered=entered)
        return as_table({**moves, "term": terms[term], **ratios})

    def distinctive_features(self, count: int = 10) -> Any:
        """For each component, the features that it has most in excess of the whole mixture.

        With p the probability of a state in the component and q that overall, a feature is ranked by
        its largest p log(p / q), a term of the Kullback-Leibler divergence.
        """
        if not self.n_items:
            raise ValueError(f"{self.path}: has no categorical items")
        pi, feature = self._by_category(self.pi), self._categories()[0]
        overall = np.maximum(self._overall_alpha() @ pi, 1e-300)
        found = []
        for k, p in enumerate(pi):
            excess = p * np.log(np.maximum(p / overall, 1))
            order = np.argsort(-excess, kind="stable")[:np.count_nonzero(excess)]
            best = order[np.sort(np.unique(feature[order], return_index=True)[1])[:count]]
            found.append((np.full(len(best), k), best, p[best]))
        component, category, inside = map(np.concatenate, zip(*found))
        return as_table({"component": self._classes_at(component), **self._category_columns(category),
                         "probability": inside, "overall": overall[category]})

    def assignments(self, start: int = 0, stop: Optional[int] = None) -> Any:
        """The samples from `start` to `stop`, with the columns of `mfgmix predict`. A row with no
        answer has the assignment -1; with waves, only if its person has none."""
        rows = slice(start, stop)
        columns: dict[str, Array] = {}
        if "sample_id" in self:
            names = self.read("id_name")
            columns.update(zip(names, np.reshape(self["sample_id"][rows], (-1, len(names))).T))
        for name in ("source_row", "assignment", *["path"] * bool(self.waves), "sample_log_likelihood"):
            columns[name] = self._classes_at(self[name][rows]) if name in ("assignment",
                                                                           "path") else self[name][rows]
        if "responsibility" in self:
            columns.update(self._by_class("responsibility", self["responsibility"][rows].T))
        return as_table(columns)

    def candidates(self) -> Any:
        """Each K and epsilon that was tried, with its criteria."""
        names = ["components", "epsilon", "log_likelihood", "bic", *self._candidate_fields()]
        return as_table({name: self.read("candidate_" + name) for name in names})
