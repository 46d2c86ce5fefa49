"""A scikit-learn estimator that runs the mfgmix program."""
import contextlib
import copy
import math
import numbers
import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Optional, Union

import h5py
import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import BaseEstimator, DensityMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from . import _in_process
from ._export import Column, export, original_values, spelling
from ._file import Array, PathLike, StoredFile, open_file
from ._fitted import MOMENTS
from ._input import DESIGN, LISTS_OF_COLUMNS, Design, Input, as_pandas, column_names, gather
from ._messages import MODEL_FILE
from ._program import Launch, Options, find_program
from ._result import FORMATS, Bootstrap, Relation, Result
from ._summary import Summary

Seed = Union[int, np.random.RandomState, np.random.Generator, None]
Columns = Union[str, Sequence[Union[str, int]], None]

EXPECTED_FAILURES = {
    **dict.fromkeys(("check_estimator_sparse_data", "check_estimator_sparse_array",
                     "check_estimator_sparse_matrix"), "it expects the classes of a classifier"),
    "check_sample_weight_equivalence_on_sparse_data": "it gives fractions in a sparse matrix",
    "check_estimators_pickle": "the check itself fails, as it puts NaN into its categorical integers"}
PATH_OPTIONS = ("init", "checkpoint", "labels")
# Up to this many cells are predicted within Python's process, where Ctrl-C has to wait for the end.
MOST_CELLS_IN_PROCESS = 10**6
# A model knows its own covariates, and the order and spelling of its states.
KNOWN_TO_MODEL = ("covariates", "factors", "state-order", "missing", "case-sensitive")


def _components(given: Any) -> str:
    values = list(given) if isinstance(given, (range, list, tuple, np.ndarray)) else [given]
    if not values or not all(isinstance(k, numbers.Integral) for k in values) or any(np.diff(values) != 1):
        raise ValueError(f"n_components is {given!r}; give a whole number, or a range such as range(2, 6)")
    return f"{values[0]}:{values[-1]}" if len(values) > 1 else str(values[0])


def _seed(state: Seed) -> Optional[int]:
    if isinstance(state, (np.random.RandomState, np.random.Generator)):
        return int.from_bytes(state.bytes(4), "little")
    return state


def _merged(own: Options, extra: Optional[Mapping[str, Any]]) -> Options:
    """The caller's options replace ours, except that two lists add up."""
    merged = dict(own)
    for key, value in (extra or {}).items():
        key = key.lstrip("-").replace("_", "-")
        if key in ("input", "output"):
            raise ValueError(f"options cannot set {key}; give a file as X, and keep the result with save()")
        if key in PATH_OPTIONS and value is not None and (key != "labels" or os.path.exists(value)):
            value = os.path.abspath(value)
        both_lists = isinstance(merged.get(key), list) and isinstance(value, (list, tuple))
        merged[key] = [*merged[key], *value] if both_lists else value
    return merged


def _by_row(file: Any, name: str, n_rows: Optional[int], absent: float) -> Array:
    """A per-sample dataset with a row for each of X, also those that the program left out."""
    rows, values = file["source_row"][()], file[name][()]
    whole = np.full((n_rows or rows[-1] + 1, *values.shape[1:]), absent, type(absent))
    whole[rows] = values
    return whole


def _filled(X: Any, features: Any, data: Input) -> Any:
    """A table keeps its index, its other columns and its categories. An array stays one."""
    if not isinstance(X, pd.DataFrame):
        return features if data.is_file else features.to_numpy()
    whole = X.copy()
    for name, (_, values) in zip(features if set(features) <= set(X) else data.cells, features.items()):
        is_categorical = isinstance(X[name].dtype,
                                    pd.CategoricalDtype) and values.isin(X[name].cat.categories).all()
        whole[name] = values.astype(object).astype(X[name].dtype).array if is_categorical else values.array
    return whole


class LatentClassModel(DensityMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """A latent class model: a mixture of categorical, Gaussian and Poisson features, or of multinomials.

    X is a pandas table, a NumPy array, a SciPy sparse matrix, an AnnData, or the path of a file that
    the program reads. Each distinct value of a column is a state, unless `continuous` or `counts` names
    the column. NaN or None is a missing cell.
    Arguments that go with the rows (`sample_weight`, `covariates`, `outcomes`, `groups`, `cluster`,
    `strata`, `waves`) are values in the order of X, or names of columns of X, which are then not features.

    Parameters
    ----------
    n_components : the number of classes, or a range from which `criterion` chooses.
    epsilon : the entropy weight, which smooths the probabilities, or "auto". At 0 the fit is EM.
    family : "categorical", or "multinomial" for rows of counts.
    continuous, counts : the columns that are Gaussian, or Poisson, within a class: names, positions or "all".
    variances : "equal" across the classes, or "varying".
    join : sets of items that may be associated within a class, as [["a", "b"], ["c", "d"]] or "a+b,c+d".
    transitions : with `waves`, the "same" matrix for all steps, or one for each "wave".
    effort : scales the work of the search.
    random_state : the seed. None is the program's default, so every fit can be repeated.
    n_jobs : the number of MPI ranks; -1 for one on each core. It never changes the result.
    criterion : "auto", "bic", "aic", "caic", "sabic", "icl", "integrated" or "heldout".
    n_init, max_iter, tol : the starts, and the cap and tolerance of a run. None leaves it to the program.
    weight_kind : "frequency" or "sampling": what `sample_weight` means. Without it, a weighted fit has
        estimates and a `score`, but no criteria, standard errors or tests.
    standard_errors : "auto", "observed", "opg", "sandwich" or "none".
    binarize : whether any value but 0 is 1.
    feature_type : the type to take where X is a file or folder of 10x data, such as "Antibody Capture".
    as_is : whether to take X as it stands, where a check would stop `fit` or a prediction.
    options : any other options of `mfgmix fit`, such as {"levels": 32, "also-missing": [98, 99]}.
    checkpoint : a file that keeps the work of an interrupted fit, from which `fit` continues.
    launcher : a command in place of mpirun, such as "srun --mpi=pmix". `n_jobs` adds -n to it.
    scratch : where temporary files go. Every node must see it.
    verbose : None shows notes, and progress once a fit has taken a few seconds; True shows all; False none.

    Attributes
    ----------
    n_components_ : the number of classes that was chosen.
    class_names_ : their names from `select`, or else their numbers.
    weights_ : their shares, largest first. With waves, they are the first wave's.
    transitions_ : with waves, by class left and class entered; with transitions="wave", first by step.
    probabilities_ : by class, categorical item and state; for the multinomial family, by class and feature.
    categories_ : for each item, the values that its states stand for.
    means_, variances_, rates_ : by class and continuous feature, or count, in the order of X's columns.
    labels_ : the class of each row of the fit, or -1 if the row was left out or has no answer.
    result_ : the whole Result, with its tables.
    converged_, n_iter_, n_features_in_, feature_names_in_ : as elsewhere in scikit-learn.
    """

    def __init__(self, n_components: Union[int, range] = 2, *, epsilon: Union[float, str] = 0.0,
                 family: str = "categorical", effort: float = 1.0, random_state: Seed = None,
                 n_jobs: Optional[int] = None, criterion: str = "auto", n_init: Optional[int] = None,
                 max_iter: Optional[int] = None, tol: Optional[float] = None,
                 weight_kind: Optional[str] = None, standard_errors: str = "auto", binarize: bool = False,
                 options: Optional[Mapping[str, Any]] = None, checkpoint: Optional[PathLike] = None,
                 launcher: Union[str, Sequence[str], None] = None, scratch: Optional[PathLike] = None,
                 verbose: Optional[bool] = None, as_is: bool = False,
                 feature_type: Optional[str] = None, continuous: Columns = None, counts: Columns = None,
                 variances: str = "equal", join: Union[str, Sequence[Columns], None] = None,
                 transitions: str = "same") -> None:
        self.n_components = n_components
        self.epsilon = epsilon
        self.family = family
        self.continuous = continuous
        self.counts = counts
        self.variances = variances
        self.join = join
        self.transitions = transitions
        self.effort = effort
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.criterion = criterion
        self.n_init = n_init
        self.max_iter = max_iter
        self.tol = tol
        self.weight_kind = weight_kind
        self.standard_errors = standard_errors
        self.binarize = binarize
        self.feature_type = feature_type
        self.as_is = as_is
        self.options = options
        self.checkpoint = checkpoint
        self.launcher = launcher
        self.scratch = scratch
        self.verbose = verbose

    def _more_tags(self) -> dict[str, Any]:
        return {"allow_nan": True, "X_types": ["2darray", "categorical", "string", "sparse"],
                "preserves_dtype": [np.float64], "_xfail_checks": EXPECTED_FAILURES}

    def __sklearn_tags__(self) -> Any:
        """What scikit-learn asks for from version 1.6 on."""
        tags = super().__sklearn_tags__()
        for name in ("allow_nan", "categorical", "string", "sparse"):
            setattr(tags.input_tags, name, True)
        return tags

    @contextlib.contextmanager
    def _folder(self) -> Iterator[Path]:
        find_program()
        with tempfile.TemporaryDirectory(prefix="mfgmix-", dir=self.scratch) as name:
            yield Path(name).absolute()

    def _run(self, command: str, options: Options, folder: Path) -> Path:
        Launch(self.n_jobs, self.launcher, self.verbose).run(command, {**options, "output": "out.h5"}, folder)
        return folder / "out.h5"

    def _fit_options(self, weighted: bool) -> Options:
        return {"components": _components(self.n_components), "epsilon": self.epsilon,
                "family": None if self.family == "categorical" else self.family, "effort": self.effort,
                "seed": _seed(self.random_state), "starts": self.n_init, "as-is": bool(self.as_is) or None,
                "criterion": None if self.criterion == "auto" else self.criterion,
                "max-iterations": self.max_iter, "tolerance": self.tol,
                "weight-kind": self.weight_kind if weighted else None,
                "standard-errors": None if self.standard_errors == "auto" else self.standard_errors,
                "binarize": bool(self.binarize) or None, "resume": bool(self.checkpoint) or None,
                "feature-type": self.feature_type,
                "transitions": None if self.transitions == "same" else self.transitions,
                "checkpoint": os.path.abspath(self.checkpoint) if self.checkpoint else None}

    def _feature_options(self, X: Any, data: Input) -> Options:
        join = self.join
        if join is not None and not isinstance(join, str):
            sets = (column_names(items, "join", X, data) or "" for items in join)
            join = [items if isinstance(items, str) else "+".join(items) for items in sets]
        return {"continuous": column_names(self.continuous, "continuous", X, data),
                "counts": column_names(self.counts, "counts", X, data),
                "variances": None if self.variances == "equal" else self.variances, "join": join or None}

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None, covariates: Any = None, *,
            groups: Any = None, cluster: Any = None, strata: Any = None,
            waves: Any = None) -> "LatentClassModel":
        """Fits the model. Class weights follow a multinomial logit on `covariates`, shares differ by
        `groups`, and standard errors allow for `strata` and for `cluster`, which may be several columns.
        `waves` is two columns, the person and the wave of each row, and makes each person's classes a
        Markov chain. `y` is ignored."""
        data = gather(X, {}, sample_weight=sample_weight, covariates=covariates, groups=groups,
                      cluster=cluster, strata=strata, waves=waves)
        options = {**self._fit_options(sample_weight is not None or data.is_file),
                   **self._feature_options(X, data)}
        data.continuous = options["continuous"]
        with self._folder() as folder:
            reading, columns = export(data, folder)
            result = Result._copy_of(self._run("fit", _merged({**reading, **options}, self.options), folder))
        self._adopt(result, columns)
        self._roles = {role: names for role, names in data.roles.items()
                       if role in ("covariates", "groups", "waves")}
        self._design = Design(data)
        self.labels_ = _by_row(result, "assignment", data.n_rows, -1)
        if not data.is_file:
            self.n_features_in_, self._knows_order = data.n_features, True
            self.__dict__.pop("feature_names_in_", None)
            if data.names:
                self.feature_names_in_ = np.array(data.names, object)
        return self

    def _adopt(self, result: Result, columns: Sequence[Column]) -> None:
        self.result_ = result
        self.weights_, self.probabilities_ = result.alpha, result.pi
        self.n_components_, self.class_names_ = len(self.weights_), np.array(result.class_names, object)
        self.converged_ = bool(result.attrs["converged"])
        self.n_iter_ = int(result.attrs.get("iterations", 0))
        for name in (*MOMENTS, "transition"):
            self.__dict__.pop(name + "s_", None)
            if name in result:
                setattr(self, name + "s_", result.read(name))
        names = result._all_names()
        self.n_features_in_ = len(names)
        # A result keeps the order of the columns only within each kind of feature.
        self._knows_order = any(result.names(kind) == names for kind in ("feature", "continuous", "count"))
        if result.attrs.get("named_features"):
            self.feature_names_in_ = np.array(names, object)
        by_name = {column.name: column for column in columns}
        self._categorical = {column.name for column in columns if column.is_categorical}
        items = [] if result.is_multinomial else result.names()
        self.categories_ = [] if not items else [
            original_values(states[:count], by_name.get(name))
            for name, states, count in zip(items, result.read("state_name"), result.read("n_states"))]

    @classmethod
    def load(cls, path: PathLike, n_components: Optional[int] = None,
             **parameters: Any) -> "LatentClassModel":
        """A fitted estimator from a result file, or from its candidate with `n_components`."""
        open_file(path, {"mfgmix-result": FORMATS["mfgmix-result"]}, "fit", verify=True).close()
        result = Result._copy_of(Path(path))
        result._choose(n_components)
        family = "multinomial" if result.is_multinomial else "categorical"
        stored = {"epsilon": result.attrs["epsilon"], "family": family, "join": result._joins() or None,
                  "continuous": result.names("continuous") or None, "counts": result.names("count") or None,
                  "variances": result.attrs.get("variances", "equal"),
                  "transitions": result.attrs.get("transitions", "same")}
        model = cls(len(result.alpha), **{**stored, **parameters})
        model._adopt(result, [])
        model._roles = {"covariates": result.covariates} if result.covariates else {}
        if result.waves:
            model._roles["waves"] = [result.attrs["person_column"], result.attrs["wave_column"]]
        model._design = Design(Input(os.fspath(path)))
        return model

    def save(self, path: PathLike) -> None:
        """Writes the result file, which the program, the R package and `load` all read."""
        check_is_fitted(self)
        self.result_.save(path)

    def _new_rows(self, X: Any, **given: Any) -> Input:
        check_is_fitted(self)
        for role, names in self._roles.items():
            given[role] = given.get(role) if given.get(role) is not None else (
                names if role in LISTS_OF_COLUMNS else names[0])
        data = gather(X, self._roles, **given)
        data.continuous = self.result_.names("continuous")
        own = getattr(self, "feature_names_in_", None)
        if data.is_file or (data.names and own is not None):
            return data
        if data.n_features != self.n_features_in_:
            raise ValueError(f"X has {data.n_features} features, but LatentClassModel is expecting "
                             f"{self.n_features_in_} features as input.")
        if own is not None and not self._knows_order:
            raise ValueError("X must have named columns, since a model from a file does not know the order "
                             "of features of different kinds")
        data.names = None if own is None else list(own)
        return data

    def _rows_of_fit(self, X: Any, given: Mapping[str, Any], roles: Sequence[str]) -> Input:
        """X with what is given and, in these roles, with what else went with the rows of the fit."""
        check_is_fitted(self)
        given = {role: value for role, value in given.items() if value is not None}
        return self._new_rows(X, **{**self._design.carried_to(X, roles), **given})

    def _model_options(self, folder: Path) -> Options:
        self.result_.save(folder / MODEL_FILE)
        return {"model": MODEL_FILE, "components": self.n_components_}

    def _reading(self, data: Input, folder: Path, known: Sequence[str] = KNOWN_TO_MODEL) -> Options:
        """Writes the rows, and returns the options with which a command reads them for this model."""
        options = {key: value for key, value in export(data, folder)[0].items() if key not in known}
        return {**options, "weight-kind": self.weight_kind if "sample_weight" in data.roles else None}

    def _prediction_options(self, data: Input, folder: Path) -> Options:
        return {**self._reading(data, folder, (*KNOWN_TO_MODEL, "groups")), "as-is": bool(self.as_is) or None,
                "also-missing": _merged({}, self.options).get("also-missing")}

    def _predict(self, X: Any, name: str, absent: float, **given: Any) -> Array:
        return np.asarray(self._predict_rows(self._new_rows(X, **given), name, absent, {})[name])

    def _predict_rows(self, data: Input, name: str, absent: float, extra: Options) -> dict[str, Any]:
        """The dataset `name` for each row, with the log-likelihood and the total weight."""
        with self._folder() as folder:
            options = {**self._prediction_options(data, folder), **extra}
            if data.n_rows and data.n_rows * data.n_features <= MOST_CELLS_IN_PROCESS:
                found = _in_process.predict(self.result_, data.n_rows, options, folder, self.verbose)
                if found is not None:
                    return found
            options.update(self._model_options(folder), **{"no-responsibilities": name != "responsibility"})
            with h5py.File(self._run("predict", options, folder), "r") as file:
                return {**file.attrs, name: _by_row(file, name, data.n_rows, absent)}

    def predict(self, X: Any, covariates: Any = None, *, groups: Any = None, waves: Any = None) -> Array:
        """The most probable class of each row, or -1 for a row with no answer. With waves, a person's
        other answers count too, and only a person with no answer has -1."""
        return self._predict(X, "assignment", -1, covariates=covariates, groups=groups, waves=waves)

    def predict_path(self, X: Any, covariates: Any = None, *, waves: Any = None) -> Array:
        """Each row's class on its person's most probable path, or -1 for a person with no answer."""
        check_is_fitted(self)
        if not self.result_.waves:
            raise ValueError("The model was fitted without waves, so it has no paths; use predict")
        return self._predict(X, "path", -1, covariates=covariates, waves=waves)

    def predict_proba(self, X: Any, covariates: Any = None, *, groups: Any = None,
                      waves: Any = None) -> Array:
        """The posterior probability of each class for each row."""
        return self._predict(X, "responsibility", math.nan, covariates=covariates, groups=groups,
                             waves=waves)

    def transform(self, X: Any, covariates: Any = None, *, groups: Any = None, waves: Any = None) -> Array:
        """The posterior probabilities, as features for the next step of a pipeline."""
        return self.predict_proba(X, covariates, groups=groups, waves=waves)

    def fit_transform(self, X: Any, y: Any = None, **given: Any) -> Array:
        """As `fit`, with any of its arguments, and then `transform`."""
        self.fit(X, y, **given)
        return self.predict_proba(X, **{role: given.get(role) for role in ("covariates", "groups", "waves")})

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """The names of the columns of `transform`, as in the program's CSV."""
        check_is_fitted(self)
        return np.array([f"responsibility_{name}" for name in self.class_names_], object)

    def fit_predict(self, X: Any, y: Any = None, sample_weight: Any = None, covariates: Any = None, *,
                    groups: Any = None, cluster: Any = None, strata: Any = None, waves: Any = None) -> Array:
        """As `fit` and then `predict`."""
        self.fit(X, y, sample_weight, covariates, groups=groups, cluster=cluster, strata=strata, waves=waves)
        if self.labels_.min() >= 0:
            return self.labels_.copy()
        return self.predict(X, covariates, groups=groups, waves=waves)

    def score_samples(self, X: Any, covariates: Any = None, *, groups: Any = None,
                      waves: Any = None) -> Array:
        """The log-likelihood of each row; with waves, given the person's earlier rows."""
        return self._predict(X, "sample_log_likelihood", math.nan, covariates=covariates, groups=groups,
                             waves=waves)

    def _likelihood(self, data: Input, extra: Options) -> tuple[float, float]:
        found = self._predict_rows(data, "assignment", -1, extra)
        return float(found["log_likelihood"]), float(found["total_weight"])

    def _criterion(self, name: str, X: Any, **given: Any) -> float:
        check_is_fitted(self)
        if X is None:
            return float(self.result_.attrs[name])
        data = self._rows_of_fit(X, given, ("sample_weight", *self._roles))
        was_weighted = self.result_.attrs.get("weight_kind", "none") != "none"
        if was_weighted and "sample_weight" not in data.roles:
            raise ValueError("The fit's sample_weight cannot be carried over to these rows; give it again")
        total, size = self._likelihood(data, {})
        return -2 * total + int(self.result_.attrs["n_parameters"]) * (math.log(size) if name == "bic" else 2)

    def score(self, X: Any, y: Any = None, sample_weight: Any = None, covariates: Any = None, *,
              groups: Any = None, waves: Any = None) -> float:
        """The mean log-likelihood of a row, or with waves of a person."""
        # The mean is the same for either kind of weight, so this names one only to get the total.
        data = self._new_rows(X, sample_weight=sample_weight, covariates=covariates, groups=groups,
                              waves=waves)
        total, rows = self._likelihood(data, {} if sample_weight is None else {"weight-kind": "frequency"})
        return total / rows

    def bic(self, X: Any = None, sample_weight: Any = None, covariates: Any = None, *,
            groups: Any = None, waves: Any = None) -> float:
        """The Bayesian information criterion on X, or without X on the rows of the fit."""
        return self._criterion("bic", X, sample_weight=sample_weight, covariates=covariates, groups=groups,
                               waves=waves)

    def aic(self, X: Any = None, sample_weight: Any = None, covariates: Any = None, *,
            groups: Any = None, waves: Any = None) -> float:
        """Akaike's information criterion on X, or without X on the rows of the fit."""
        return self._criterion("aic", X, sample_weight=sample_weight, covariates=covariates, groups=groups,
                               waves=waves)

    def sample(self, n_samples: int = 1, *, row_total: Optional[int] = None) -> tuple[Any, Array]:
        """Rows drawn from the model, and their classes. They are a table if the features have names.
        A multinomial's are a sparse matrix whose rows sum to `row_total`, by default the fit's mean.
        With waves, `n_samples` people are drawn, each at every wave in turn, and a table starts with
        the person and the wave."""
        check_is_fitted(self)
        with self._folder() as folder:
            options = {**self._model_options(folder), "rows": n_samples, "seed": _seed(self.random_state),
                       "row-total": row_total}
            with h5py.File(self._run("sample", options, folder), "r") as file:
                classes = file["labels"][()].astype(int)
                values = file["side_value"][()] if "side_value" in file else np.empty((len(classes), 0))
                if "indptr" not in file:
                    return self._decoded(file["data"][()] if "data" in file else None, values), classes
                cells = sparse.csr_matrix(tuple(file[name][()] for name in ("values", "indices", "indptr")),
                                          shape=(len(classes), len(file["feature_name"])))
        return cells if self.result_.is_multinomial else self._decoded(cells.toarray(), values), classes

    def _feature_table(self, states: Any, numeric: Array) -> Any:
        """The features in the caller's values and order. A state of -1 is missing."""
        names, n_continuous = self.result_._all_names(), len(self.result_.names("continuous"))
        columns = [np.full(len(states), np.nan) if not len(values)
                   else pd.Categorical.from_codes(states[:, d], values) if name in self._categorical
                   else values[states[:, d]] for d, (name, values) in enumerate(zip(names, self.categories_))]
        columns += [*numeric.T[:n_continuous], *numeric.T[n_continuous:].astype(int)]
        frame = pd.DataFrame(dict(zip(names, columns)))
        order = list(getattr(self, "feature_names_in_", (f"V{d + 1}" for d in range(len(names)))))
        return frame[order] if set(order) == set(names) else frame

    def _decoded(self, states: Any, numeric: Array) -> Any:
        panel, numeric = np.hsplit(numeric, [2 if self.result_.waves else 0])
        frame = self._feature_table(states, numeric)
        if self.result_.waves:
            (person, step), waves = panel.T.astype(int), self.result_.waves
            times = np.sort(original_values(waves, None))
            are_numbers = times.dtype != object and list(map(spelling, times)) == waves
            wave = times[step] if are_numbers else pd.Categorical.from_codes(step, waves, ordered=True)
            return pd.DataFrame(dict(zip(self._roles["waves"], (person, wave)))).join(frame)
        return frame if hasattr(self, "feature_names_in_") else frame.to_numpy()

    def impute(self, X: Any, n_imputations: Optional[int] = None, covariates: Any = None, *,
               groups: Any = None, waves: Any = None) -> Any:
        """A copy of X with each missing feature at its most probable value. With `n_imputations`, a list of
        that many copies, whose missing cells are drawn from the posterior."""
        data = self._new_rows(X, covariates=covariates, groups=groups, waves=waves)
        with self._folder() as folder:
            self._run("predict", {**self._model_options(folder), **self._prediction_options(data, folder),
                                  "no-responsibilities": True, "impute": "imputed.h5",
                                  "imputations": n_imputations, "seed": _seed(self.random_state)}, folder)
            with h5py.File(folder / "imputed.h5", "r") as file:
                none = np.empty((len(file["source_row"]), n_imputations or 1, 0))
                states, numeric = (file[name][()] if name in file else none
                                   for name in ("imputed_state", "imputed_number"))
        copies = [_filled(as_pandas(X), self._feature_table(states[:, i], numeric[:, i]), data)
                  for i in range(n_imputations or 1)]
        return copies if n_imputations else copies[0]

    def select(self, X: Any, n_components: Optional[int] = None, *, order: Optional[Sequence[Any]] = None,
               names: Optional[Sequence[str]] = None, options: Optional[Mapping[str, Any]] = None,
               **given: Any) -> "LatentClassModel":
        """A new estimator of one stored candidate, with errors and classes for X, the rows of the fit.

        `order` lists the classes, by number or name, as they are to follow each other; the first is the
        reference. `names` names them in that order. What went with the rows of the fit holds here too, and
        can be given again as in `fit`.
        """
        data = self._rows_of_fit(X, given, (*DESIGN, *self._roles))
        with self._folder() as folder:
            own = {**self._model_options(folder), **self._reading(data, folder), "order": order,
                   "names": names, "components": n_components or self.n_components_}
            result = Result._copy_of(self._run("select", _merged(own, options), folder))
        chosen = copy.copy(self)
        chosen._adopt(result, [])
        chosen.n_components = chosen.n_components_
        chosen.labels_ = _by_row(result, "assignment", data.n_rows, -1)
        for name in ("categories_", "_categorical", "feature_names_in_", "n_features_in_", "_knows_order"):
            if hasattr(self, name):
                setattr(chosen, name, getattr(self, name))
            else:
                chosen.__dict__.pop(name, None)
        return chosen

    def bootstrap(self, X: Any, n_replicates: int = 200, *,
                  against: Union[int, "LatentClassModel", None] = None,
                  options: Optional[Mapping[str, Any]] = None, **given: Any) -> Bootstrap:
        """The result with errors and intervals from resampling X, the rows of the fit, by their design.

        `against` is a smaller fitted model, or the K of a smaller candidate, for the likelihood ratio test.
        What went with the rows of the fit holds here too, and can be given again as in `fit`.
        """
        data = self._rows_of_fit(X, given, (*DESIGN, *self._roles))
        with self._folder() as folder:
            own: dict[str, Any] = {
                **self._model_options(folder), **self._reading(data, folder), "replicates": n_replicates,
                "seed": _seed(self.random_state), "effort": self.effort, "against-components": against}
            if isinstance(against, LatentClassModel):
                against.save(folder / "against.h5")
                own.update({"against": "against.h5", "against-components": against.n_components_})
            replicates = StoredFile._copy_of(self._run("bootstrap", _merged(own, options), folder))
            result = Bootstrap._copy_of(folder / MODEL_FILE)
        result._choose(self.n_components_)
        result._take_errors(replicates)
        result.replicates = replicates
        return result

    def relate(self, X: Any, covariates: Any = None, outcomes: Any = None, *, method: Optional[str] = None,
               assignment: Optional[str] = None, sample_weight: Any = None, cluster: Any = None,
               strata: Any = None, weight_kind: Optional[str] = None, standard_errors: Optional[str] = None,
               as_is: bool = False, bch_weights: Optional[PathLike] = None,
               options: Optional[Mapping[str, Any]] = None) -> Relation:
        """Relates the classes, which stay as they are, to covariates or to outcomes. With both, the outcomes
        are adjusted for the covariates.

        `method` is "two-step", "ml", "bch" or "binned", and `assignment` is "modal" or "proportional".
        `standard_errors="sandwich"` takes the model as known, as Mplus does. None leaves each to the
        program. The fit's weights, clusters and strata hold unless others are given. `bch_weights` names a
        new CSV file for each row's weights. `options` has any other options of `mfgmix relate`.
        """
        data = self._rows_of_fit(X, {"covariates": covariates, "outcomes": outcomes, "cluster": cluster,
                                     "sample_weight": sample_weight, "strata": strata}, DESIGN)
        with self._folder() as folder:
            own = {**self._model_options(folder),
                   **self._reading(data, folder, ("missing", "case-sensitive")),
                   "method": method, "assignment": assignment, "standard-errors": standard_errors,
                   "as-is": bool(as_is) or None, "bch-weights": bch_weights and os.path.abspath(bch_weights)}
            own["weight-kind"] = weight_kind or own["weight-kind"]
            return Relation._copy_of(self._run("relate", _merged(own, options), folder))

    def summary(self) -> Summary:
        """The tables of the fit: text when printed, and HTML in a notebook."""
        check_is_fitted(self)
        return self.result_.summary()

    def write_tables(self, folder: PathLike, format: str = "csv", relations: Sequence[Relation] = (),
                     overwrite: bool = False) -> list[Path]:
        """Writes each table as "csv", "tex" or "docx", with those of what `relate` returned."""
        check_is_fitted(self)
        return self.result_.write_tables(folder, format, relations, overwrite)

    def report(self, path: PathLike, relations: Sequence[Relation] = (), *,
               figures: Optional[PathLike] = None, figure_format: str = "png") -> None:
        """Writes the HTML page of mfgmix-report, with what `relate` returned. Each figure is also saved in
        the folder `figures`, as "png" or "pdf"."""
        from .report import render
        check_is_fitted(self)
        Path(path).write_text(render(self.result_, figures, figure_format, relations), encoding="utf-8")
