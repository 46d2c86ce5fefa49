"""What a caller gives as X, and the columns that go with it, checked and in one form."""
import numbers
import os
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Optional, Union

import numpy as np
import pandas as pd
from scipy import sparse

VARIABLES = ("covariates", "outcomes")
LISTS_OF_COLUMNS = (*VARIABLES, "cluster", "waves")
DESIGN = ("sample_weight", "cluster", "strata")
# The entries of DataFrame.attrs with variable labels. pandas.read_spss makes the second.
LABEL_ATTRIBUTES = ("variable_labels", "column_names_to_labels")


@dataclass
class Input:
    """`cells` is a data frame, an array, a sparse matrix, or the path of a file."""

    cells: Any
    names: Optional[list[str]] = None  # of the features
    side: dict[str, Any] = field(default_factory=dict)  # a pandas Series for each name
    roles: dict[str, list[str]] = field(default_factory=dict)  # the names for each option
    named: set[str] = field(default_factory=set)  # the options that were given as names
    continuous: Union[str, list[str], None] = None  # as the option has them
    labels: dict[str, str] = field(default_factory=dict)  # a description for some of the names

    @property
    def is_file(self) -> bool:
        return isinstance(self.cells, str)

    @property
    def n_rows(self) -> Optional[int]:
        return None if self.is_file else int(self.cells.shape[0])

    @property
    def n_features(self) -> int:
        return int(np.prod(self.cells.shape[1:]))


def _check_cells(cells: Any) -> None:
    if cells.ndim < 2 or cells.ndim > 3:
        raise ValueError(f"Expected 2D array, got {cells.ndim}D array instead. Reshape your data to a row "
                         "for each sample and a column for each feature.")
    for count, noun in zip(cells.shape, ("sample", "feature")):
        if count == 0:
            raise ValueError(f"Found array with 0 {noun}(s) (shape={cells.shape}) while a minimum of 1 is "
                             "required.")
    if any(kind.kind == "c" for kind in (cells.dtypes if isinstance(cells, pd.DataFrame) else [cells.dtype])):
        raise ValueError("Complex data not supported")


def _from_polars(series: Any) -> Any:
    if type(series.dtype).__name__ == "Enum":
        return pd.Series(pd.Categorical(series.to_list(), series.dtype.categories.to_list(), ordered=True))
    is_exact = series.dtype.is_float() or (series.dtype.is_integer() and not series.null_count())
    return pd.Series(series.to_numpy()) if is_exact else pd.Series(series.to_list(), dtype=object)


def _from_arrow(series: Any) -> Any:
    """The order of an unordered dictionary is only that in which its words first came."""
    is_dictionary = isinstance(series.dtype, pd.CategoricalDtype) and not series.dtype.ordered
    return series.astype(object) if is_dictionary else series


def as_pandas(given: Any) -> Any:
    """A table or a column of polars or Arrow as one of pandas. Anything else stays as it is."""
    library = type(given).__module__.partition(".")[0]
    if library == "polars":
        given = given.collect() if hasattr(given, "collect") else given
        if hasattr(given, "get_columns"):
            return pd.DataFrame({series.name: _from_polars(series) for series in given.get_columns()})
        return _from_polars(given).rename(given.name or None)
    if library != "pyarrow":
        return given
    given = given.to_pandas(integer_object_nulls=True)
    return _from_arrow(given) if given.ndim == 1 else pd.DataFrame(
        {name: _from_arrow(series) for name, series in given.items()})


def _split(X: Any) -> tuple[Any, Optional[list[str]], Any]:
    """The cells, their names, and the table in which to look up other columns by name."""
    X = as_pandas(X)
    if isinstance(X, pd.DataFrame):
        return X, None, X
    if hasattr(X, "obs") and hasattr(X, "var_names"):
        if X.X is None:
            raise ValueError("The AnnData has no X")
        cells = X.X.to_memory() if hasattr(X.X, "to_memory") else X.X
        return cells if sparse.issparse(cells) else np.asarray(cells), list(map(str, X.var_names)), X.obs
    if sparse.issparse(X):
        return X, None, None
    if hasattr(X, "to_pandas"):
        return _split(X.to_pandas())
    if isinstance(X, np.ma.MaskedArray):
        values = np.asarray(X, None if X.dtype.kind in "biuf" else object)
        return np.where(X.mask, np.nan, values), None, None
    cells = np.asarray(X)
    if cells.dtype.names:
        return _split(pd.DataFrame(cells))
    # NumPy would turn a NaN in a list of words into the word "nan".
    return np.asarray(X, object) if cells.dtype.kind in "SU" else cells, None, None


def _names_in(given: Any, role: str, n_rows: Optional[int], table: Any) -> Optional[list[str]]:
    """The names of columns, if that is what was given in place of their values."""
    if isinstance(given, str):
        return [given]
    if (role in LISTS_OF_COLUMNS and isinstance(given, (list, tuple, pd.Index))
            and all(isinstance(item, str) for item in given)):
        known = table is not None and all(item in table for item in given)
        return list(given) if known or len(given) != n_rows else None
    return None


def _columns_in(given: Any, role: str, known: Sequence[str]) -> dict[str, Any]:
    """Values that come without names take those that the model knows, or else x1, x2, ..."""
    if isinstance(given, (pd.Series, pd.Categorical, pd.DataFrame, Mapping)):
        frame = pd.DataFrame(given)
    else:
        values = given if isinstance(given, (list, tuple)) else np.asarray(given)
        if np.ndim(values) not in (1, 2):
            raise ValueError(f"{role} must be a column, a table or the name of a column")
        frame = pd.DataFrame(values).infer_objects()
    if role not in LISTS_OF_COLUMNS and frame.shape[1] != 1:
        raise ValueError(f"{role} must be one column, not {frame.shape[1]}")
    names = list(frame.columns)
    if role == "sample_weight" or not all(isinstance(name, str) for name in names):
        stem = {"covariates": "x", "outcomes": "y", "cluster": "cluster"}.get(role)
        names = list(known) or [f"{stem}{i + 1}" if stem else role for i in range(len(names))]
    elif len(known) == 1 == len(names):
        names = list(known)
    if len(names) != frame.shape[1] or len(set(names)) != len(names):
        raise ValueError(f"{role} has {frame.shape[1]} columns, which do not match {names}")
    return {name: frame.iloc[:, i] for i, name in enumerate(names)}


def _pair_in(given: Any, known: Sequence[str]) -> dict[str, Any]:
    """The values of the person and the wave, from two columns or a table of two."""
    if isinstance(given, (list, tuple)) and len(given) == 2 and all(np.ndim(one) == 1 for one in given):
        columns = [pd.Series(one) for one in given]
    else:
        columns = [column for _, column in pd.DataFrame(given).infer_objects().items()]
    names = [column.name for column in columns]
    if not all(isinstance(name, str) for name in names) and len(names) == 2:
        names = list(known) or ["person", "wave"]
    return dict(zip(names, columns))


def _as_panel(columns: dict[str, Any]) -> dict[str, Any]:
    """Only a wave with an order in time stays categorical, since the program trusts a categorical's order."""
    if len(columns) != 2:
        raise ValueError("waves must be two columns, the person's and the wave's, as in ('id', 'year')")
    person, wave = columns.values()
    if pd.api.types.infer_dtype(wave).startswith(("date", "time", "period")):
        wave = wave.astype(pd.CategoricalDtype(ordered=True))
    if isinstance(wave.dtype, pd.CategoricalDtype) and wave.cat.ordered:
        wave = wave.cat.rename_categories(
            lambda name: str(name).removesuffix(" 00:00:00") if isinstance(name, pd.Timestamp) else name)
    else:
        wave = pd.Series(np.asarray(wave))
    return dict(zip(columns, (pd.Series(np.asarray(person)), wave)))


def _look_up(names: Sequence[str], role: str, table: Any) -> dict[str, Any]:
    for name in names:
        if table is None or name not in table:
            raise ValueError(f"X has no column '{name}' for {role}; add it, or give the values as {role}")
    return {name: table[name] for name in names}


def gather(X: Any, known: Mapping[str, Sequence[str]], **given: Any) -> Input:
    """Each of `given` is None, values, or names of columns. `known` has the names from the fit."""
    given = {role: as_pandas(value) for role, value in given.items() if value is not None}
    if isinstance(X, (str, os.PathLike)):
        data = Input(os.path.abspath(X), named=set(given))
        for role, value in given.items():
            data.roles[role] = _names_in(value, role, None, None) or []
            if not data.roles[role]:
                raise ValueError(f"When X is a file, {role} must name its columns")
        return data

    cells, names, table = _split(X)
    _check_cells(cells)
    if isinstance(cells, pd.DataFrame) and not cells.columns.is_unique:
        raise ValueError(f"X has two columns named '{cells.columns[cells.columns.duplicated()][0]}'")
    data, n_rows = Input(cells, names), cells.shape[0]
    for holder in (*given.values(), table):
        attrs = holder.attrs if isinstance(holder, (pd.DataFrame, pd.Series)) else {}
        data.labels.update({name: str(label) for key in LABEL_ATTRIBUTES
                            for name, label in attrs.get(key, {}).items() if label})
    for role, value in given.items():
        listed = _names_in(value, role, n_rows, table)
        columns = (_look_up(listed, role, table) if listed is not None
                   else _pair_in(value, known.get(role, ())) if role == "waves"
                   else _columns_in(value, role, known.get(role, ())))
        if role == "waves":
            columns = _as_panel(columns)
        for column in columns.values():
            if len(column) != n_rows:
                raise ValueError(f"{role} has {len(column)} rows, and X has {n_rows}")
        data.side.update(columns)
        if columns:
            data.roles[role] = list(columns)
        if listed:
            data.named.add(role)
    if isinstance(cells, pd.DataFrame):
        data.cells = cells.drop(columns=[name for name in data.side if name in cells]) if data.side else cells
        _check_cells(data.cells)
        named = all(isinstance(name, str) for name in data.cells.columns)
        data.names = list(data.cells.columns) if named else None
    return data


def column_names(given: Any, parameter: str, X: Any, data: Input) -> Union[str, list[str], None]:
    """The program's names for columns of X, given as names, positions or a mask. Text is left as it is."""
    if given is None or isinstance(given, str):
        return given
    columns = list(given) if np.iterable(given) else [given]
    if all(isinstance(column, str) for column in columns):
        return columns or None
    if data.is_file:
        raise ValueError(f"When X is a file, {parameter} must name its columns")
    names = data.names or [f"V{d + 1}" for d in range(data.n_features)]
    X = as_pandas(X)
    names = list(X.columns) if data.names and isinstance(X, pd.DataFrame) else names
    if len(columns) == len(names) and all(isinstance(column, (bool, np.bool_)) for column in columns):
        return [name for name, chosen in zip(names, columns) if chosen] or None
    for column in columns:
        is_position = isinstance(column, numbers.Integral) and not isinstance(column, bool)
        if not isinstance(column, str) and not (is_position and -len(names) <= column < len(names)):
            raise ValueError(f"{parameter} has {column!r}, which is not the name or the position of one of "
                             f"the {len(names)} columns of X")
    return [column if isinstance(column, str) else names[column] for column in columns]


def _checksum(data: Input, features: Optional[list[str]]) -> Optional[int]:
    """It changes with the features' values, and with the order of the rows."""
    cells = data.cells
    if data.is_file:
        return None
    if sparse.issparse(cells):
        cells = sparse.csr_matrix(cells).sorted_indices()
        return zlib.crc32(np.concatenate([cells.indptr, cells.indices, cells.data]).tobytes())
    if not isinstance(cells, pd.DataFrame):
        cells = pd.DataFrame(cells.reshape(len(cells), -1))
    elif features and data.names:
        cells = cells.reindex(columns=features)
    return zlib.crc32(pd.util.hash_pandas_object(cells, index=False).to_numpy().tobytes())


class Design:
    """What went with the rows of a fit: its weights, clusters, strata, covariates, groups and waves."""

    def __init__(self, data: Input) -> None:
        self.names = {role: names for role, names in data.roles.items() if role in data.named}
        self.values = {role: pd.DataFrame({name: data.side[name].array for name in names}, copy=True)
                       for role, names in data.roles.items() if not data.is_file}
        self.features = data.names
        self.checksum = _checksum(data, self.features) if self.values else None

    def carried_to(self, X: Any, roles: Sequence[str]) -> dict[str, Any]:
        """The columns that the fit named, where X has them, or else its values, if X has its rows."""
        data = gather(X, {})
        table = None if data.is_file else _split(X)[2]
        if isinstance(data.cells, pd.DataFrame) and not self.features:
            data.cells = data.cells.drop(columns=[name for name in data.cells if isinstance(name, str)])
        same_rows = self.values and _checksum(data, self.features) == self.checksum
        carried = dict(self.values) if same_rows else {}
        for role, names in self.names.items():
            if data.is_file or (table is not None and all(name in table for name in names)):
                carried[role] = names if role in LISTS_OF_COLUMNS else names[0]
        return {role: value for role, value in carried.items() if role in roles}
