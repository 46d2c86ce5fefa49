"""Writes an Input as a file, with the options that make the program read it exactly."""
import datetime
import decimal
import math
import numbers
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Optional

import h5py
import numpy as np
import pandas as pd
from scipy import sparse

from ._file import FORMAT_VERSION, Array
from ._input import LISTS_OF_COLUMNS, VARIABLES, Input
from ._messages import INPUT_STEM
from ._program import Options

# Text that the program would take for a number, and write another way.
RESPELLED = re.compile(r"(?!(0|-?[1-9]\d*)$)[-+]?[.,]?\d[\d.,]*([eE][-+]?\d+)?")
# The kinds of column in a table for the program, and what stands for a missing cell among bytes.
NUMBERS, WORDS, UNORDERED_WORDS = range(3)
MISSING_BYTE = 255
# From here on, a float cannot tell all whole numbers apart.
TOO_LARGE = 2**53


def spelling(value: Any) -> str:
    if isinstance(value, (bool, np.bool_)):
        return str(int(value))
    if isinstance(value, (float, np.floating)):
        return str(int(value)) if float(value).is_integer() and abs(float(value)) < TOO_LARGE else str(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _number(value: Any) -> Optional[float]:
    """A duration is in days, as dates are. A float32 is the decimal number that it was written as."""
    if isinstance(value, datetime.timedelta):
        return value / datetime.timedelta(1)
    if isinstance(value, (numbers.Integral, np.bool_)):
        return float(value) if abs(int(value)) < TOO_LARGE else None
    if isinstance(value, (float, np.floating)):
        return float(str(value))
    return float(value) if isinstance(value, (numbers.Real, decimal.Decimal)) else None


class Column:
    """A column as numbers, with NaN where it is missing. If it has `words`, the numbers are their codes."""

    def __init__(self, name: str, series: Any, is_continuous: bool = False) -> None:
        self.name, self.dtype = name, series.dtype
        self.is_categorical = isinstance(self.dtype, pd.CategoricalDtype)
        self.values: list[Any] = []
        self.words: Optional[list[str]] = None
        kind = self.dtype.kind
        if kind in "biu" or (kind == "f" and (is_continuous or self.dtype.itemsize == 8)):
            self.numbers = (series.to_numpy(float) if isinstance(self.dtype, np.dtype)
                            else series.array.to_numpy(float, na_value=math.nan))
            if kind in "iu" and (abs(self.numbers) >= TOO_LARGE).any():
                self._take_values(series)
        else:
            self._take_values(series)
        if np.isinf(self.numbers).any():
            raise ValueError(f"column '{name}' holds infinity; use NaN for a missing value")
        self.is_text = any(isinstance(value, (str, bytes)) for value in self.values)
        self.is_factor = self.is_categorical or self.is_text

    def _take_values(self, series: Any) -> None:
        try:
            codes, values = ((series.array.codes, self.dtype.categories) if self.is_categorical
                             else pd.factorize(series.array))
        except TypeError as error:
            raise ValueError(f"column '{self.name}' holds something other than numbers or text: "
                             f"{error}") from None
        self.values = list(values)
        stands_for: list[Any] = [None] if self.is_categorical else list(map(_number, self.values))
        if None in stands_for:
            self.words, stands_for = [spelling(value) for value in self.values], [*range(len(self.values))]
        # The code -1 picks the last.
        self.numbers = np.array([*stands_for, math.nan])[codes]

    @property
    def kind(self) -> int:
        """Categories in the order of the alphabet were hardly put so on purpose."""
        by_default = (self.is_categorical and self.is_text and not self.dtype.ordered
                      and self.dtype.categories.is_monotonic_increasing)
        return NUMBERS if self.words is None else UNORDERED_WORDS if by_default else WORDS


def _as_text(words: Sequence[str]) -> Array:
    return np.array([word.replace("\0", " ").encode(errors="replace") for word in words], h5py.string_dtype())


def _write_table(path: Path, columns: Sequence[Column], labels: dict[str, str]) -> None:
    cells = np.stack([column.numbers for column in columns], 1)
    missing = np.isnan(cells)
    are_bytes = (missing | ((cells >= 0) & (cells < MISSING_BYTE) & (cells == np.floor(cells)))).all()
    levels = [column.words or [] for column in columns]
    with h5py.File(path, "w") as file:
        file.attrs.update(format="mfgmix-table", format_version=FORMAT_VERSION)
        file["value"] = np.where(missing, MISSING_BYTE, cells).astype("u1") if are_bytes else cells
        if are_bytes:
            file["value"].attrs["_FillValue"] = MISSING_BYTE
        file["column_name"] = _as_text([column.name for column in columns])
        file["column_kind"] = np.array([column.kind for column in columns])
        if labels:
            file["column_label"] = _as_text([labels.get(column.name, "") for column in columns])
        if any(levels):
            file["n_levels"] = np.array([len(words) for words in levels])
            file["level_name"] = _as_text([word for words in levels for word in words])
            file["level_code"] = np.concatenate([np.arange(len(words)) for words in levels])


def _encoded(item: Any, kind: str, version: str) -> Any:
    item.attrs.update({"encoding-type": kind, "encoding-version": version})
    return item


def _add_text(group: Any, name: str, words: Sequence[str]) -> None:
    _encoded(group.create_dataset(name, data=_as_text(words)), "string-array", "0.2.0")


def _write_h5ad(path: Path, data: Input, side: Sequence[Column]) -> None:
    matrix = sparse.csr_matrix(data.cells, copy=not getattr(data.cells, "has_canonical_format", True))
    matrix.sum_duplicates()
    with h5py.File(path, "w") as file:
        group = _encoded(_encoded(file, "anndata", "0.1.0").create_group("X"), "csr_matrix", "0.1.0")
        file.attrs["mfgmix_package"], group.attrs["shape"] = "Python", matrix.shape
        group["data"] = matrix.data.view("u1") if matrix.dtype == bool else matrix.data
        group["indices"], group["indptr"] = matrix.indices, matrix.indptr
        obs, var = (_encoded(file.create_group(name), "dataframe", "0.2.0") for name in ("obs", "var"))
        obs.attrs["_index"] = var.attrs["_index"] = "_index"
        obs.attrs["column-order"] = np.array([column.name for column in side], h5py.string_dtype())
        if data.names:
            _add_text(var, "_index", data.names)
        for column in side:
            if column.words is not None:
                factor = _encoded(obs.create_group(column.name), "categorical", "0.2.0")
                factor["codes"] = np.nan_to_num(column.numbers, nan=-1).astype(int)
                factor.attrs["ordered"] = column.is_categorical
                _add_text(factor, "categories", column.words)
            else:
                obs[column.name] = column.numbers


def _options_of_roles(data: Input, side: Sequence[Column]) -> Options:
    options: Options = {"weights" if role == "sample_weight" else role:
                        names if role in LISTS_OF_COLUMNS else names[0] for role, names in data.roles.items()}
    listed = {name for role in VARIABLES for name in data.roles.get(role, ())}
    options["factors"] = [c.name for c in side if c.is_factor and c.name in listed] or None
    return options


def _features(data: Input) -> list[Column]:
    cells = data.cells
    frame = cells if isinstance(cells, pd.DataFrame) else pd.DataFrame(cells.reshape(len(cells), -1))
    names = data.names or [f"V{d + 1}" for d in range(frame.shape[1])]
    exact = set(names if isinstance(data.continuous, str) else data.continuous or ())
    return [Column(name, series, name in exact) for name, (_, series) in zip(names, frame.items())]


def export(data: Input, folder: Path) -> tuple[Options, list[Column]]:
    """The options, and the features' columns where the input is a table."""
    side = [Column(name, series) for name, series in data.side.items()]
    options, cells = _options_of_roles(data, side), data.cells
    if data.is_file:
        return {"input": cells, **options}, []
    is_numeric = isinstance(cells, np.ndarray) and cells.dtype.kind in "biuf"
    if sparse.issparse(cells):
        _write_h5ad(folder / f"{INPUT_STEM}.h5ad", data, side)
        return {"input": f"{INPUT_STEM}.h5ad", **options}, []
    if is_numeric and not data.names and set(data.roles) <= {"sample_weight"} and not any(
            column.words for column in side):
        np.save(folder / f"{INPUT_STEM}.npy", cells.astype("f4") if cells.dtype == "f2" else cells)
        for column in side:
            np.save(folder / "sample_weight.npy", column.numbers)
        return {"input": f"{INPUT_STEM}.npy", "weights": "sample_weight.npy" if side else None}, []

    features = _features(data)
    columns = features + side
    _write_table(folder / f"{INPUT_STEM}.h5", columns, data.labels)
    # These say what the words mean, and a model passes them on to files that it is later given.
    as_text = [c.name for c in columns if c.is_text and any(map(RESPELLED.fullmatch, c.words or ()))]
    order = [f"{c.name}={word}" for c in columns if c.is_categorical for word in c.words or ()]
    return {"input": f"{INPUT_STEM}.h5", "missing": [], "case-sensitive": True, **options,
            "as-text": as_text or None, "state-order": order or None}, features


def original_values(states: Sequence[str], column: Optional[Column]) -> Array:
    """The caller's values for a feature's states, which the program knows by name."""
    own = {spelling(value): value for value in column.values} if column else {}
    if not (column and column.is_text):
        try:
            found = [own.get(state, int(float(state)) if float(state).is_integer() else float(state))
                     for state in states]
        except ValueError:
            pass
        else:
            dtype = getattr(column.dtype, "numpy_dtype", column.dtype) if column and not own else None
            return np.array(found, dtype if np.array_equal(np.array(found).astype(dtype), found) else None)
    return np.array([own.get(state, state) for state in states], object)
