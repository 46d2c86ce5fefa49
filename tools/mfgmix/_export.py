"""Writes an Input as a file, with the options that make the program read it exactly."""
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Optional

import h5py
import numpy as np
import pandas as pd
from scipy import sparse

from ._file import BLOCK_VALUES, Array
from ._input import LISTS_OF_COLUMNS, VARIABLES, Input
from ._program import Options, quoted

# Nothing about the file is left to detection, and only an empty cell is missing.
CSV_FORM = {"delimiter": "comma", "header": "yes", "skip-rows": 0, "header-rows": 1, "index-column": "no",
            "decimal": "point", "empty-rows": "keep", "encoding": "UTF-8", "missing": [],
            "case-sensitive": True}
# Text that the program would take for a number, and write another way.
RESPELLED = re.compile(r"(?!(0|-?[1-9]\d*)$)[-+]?[.,]?\d[\d.,]*([eE][-+]?\d+)?")


def spelling(value: Any) -> str:
    if isinstance(value, (bool, np.bool_)):
        return str(int(value))
    if isinstance(value, (float, np.floating)):
        return str(int(value)) if float(value).is_integer() and abs(float(value)) < 2**53 else str(value)
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


class Column:
    """A column as its distinct values, and a code for each row that is -1 where it is missing."""

    def __init__(self, name: str, series: Any) -> None:
        self.name = name
        self.is_categorical = isinstance(series.dtype, pd.CategoricalDtype)
        try:
            codes, values = ((series.cat.codes.to_numpy(), series.cat.categories) if self.is_categorical
                             else pd.factorize(series.array))
        except TypeError as error:
            raise ValueError(f"column '{name}' holds something other than numbers or text: {error}") from None
        self.codes, self.values = codes.astype(np.min_scalar_type(-1 - len(values))), list(values)
        self.words = [spelling(value) for value in self.values]
        self.is_text = any(isinstance(value, (str, bytes)) for value in self.values)
        if not self.is_text and not self.is_categorical and not {"inf", "-inf"}.isdisjoint(self.words):
            raise ValueError(f"column '{name}' holds infinity; use NaN for a missing value")

    @property
    def is_factor(self) -> bool:
        return self.is_categorical or self.is_text


def _write_csv(path: Path, columns: Sequence[Column]) -> None:
    # The code -1 picks the last. It is quoted, or a row of one missing cell would be a blank line.
    cells = [np.array([*(map(quoted, c.words) if c.is_factor else c.words), '""'], object) for c in columns]
    step = max(256, BLOCK_VALUES // len(columns))
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        file.write(",".join(quoted(column.name) for column in columns) + "\n")
        for first in range(0, len(columns[0].codes), step):
            block = (words[c.codes[first:first + step]].tolist() for words, c in zip(cells, columns))
            file.write("\n".join(map(",".join, zip(*block))) + "\n")


def _encoded(item: Any, kind: str, version: str) -> Any:
    item.attrs.update({"encoding-type": kind, "encoding-version": version})
    return item


def _add_text(group: Any, name: str, words: Sequence[str]) -> None:
    _encoded(group.create_dataset(name, data=np.array(words, object), dtype=h5py.string_dtype()),
             "string-array", "0.2.0")


def _write_h5ad(path: Path, data: Input, side: Sequence[Column]) -> None:
    matrix = sparse.csr_matrix(data.cells, copy=not getattr(data.cells, "has_canonical_format", True))
    matrix.sum_duplicates()
    with h5py.File(path, "w") as file:
        group = _encoded(_encoded(file, "anndata", "0.1.0").create_group("X"), "csr_matrix", "0.1.0")
        group.attrs["shape"] = matrix.shape
        group["data"] = matrix.data.view("u1") if matrix.dtype == bool else matrix.data
        group["indices"], group["indptr"] = matrix.indices, matrix.indptr
        obs, var = (_encoded(file.create_group(name), "dataframe", "0.2.0") for name in ("obs", "var"))
        obs.attrs["_index"] = var.attrs["_index"] = "_index"
        obs.attrs["column-order"] = np.array([column.name for column in side], h5py.string_dtype())
        if data.names:
            _add_text(var, "_index", data.names)
        for column in side:
            if column.is_factor:
                factor = _encoded(obs.create_group(column.name), "categorical", "0.2.0")
                factor["codes"], factor.attrs["ordered"] = column.codes, column.is_categorical
                _add_text(factor, "categories", column.words)
            else:
                obs[column.name] = np.array([*column.words, "nan"], float)[column.codes]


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
    # The shortest digits of a float32 would be read as another float64.
    exact = set(names if isinstance(data.continuous, str) else data.continuous or ())
    return [Column(name, series.astype(float) if name in exact and series.dtype.kind == "f" else series)
            for name, (_, series) in zip(names, frame.items())]


def export(data: Input, folder: Path) -> tuple[Options, list[Column]]:
    """The options, and the features' columns where the input is a table."""
    side = [Column(name, series) for name, series in data.side.items()]
    options, cells = _options_of_roles(data, side), data.cells
    if data.is_file:
        return {"input": cells, **options}, []
    is_numeric = isinstance(cells, np.ndarray) and cells.dtype.kind in "biuf"
    if sparse.issparse(cells):
        _write_h5ad(folder / "X.h5ad", data, side)
        return {"input": "X.h5ad", **options}, []
    if is_numeric and not data.names and set(data.roles) <= {"sample_weight"} and not any(
            column.is_factor for column in side):
        np.save(folder / "X.npy", cells.astype("f4") if cells.dtype == "f2" else cells)
        for column in side:
            np.save(folder / "sample_weight.npy", np.array([*column.words, "nan"], float)[column.codes])
        return {"input": "X.npy", "weights": "sample_weight.npy" if side else None}, []

    features = _features(data)
    columns = features + side
    # A last line with nothing on it would be taken for the end of the file.
    if all(column.codes[-1] < 0 for column in columns):
        columns.append(Column("mfgmix_filler", pd.Series(1, range(len(cells)))))
        options["exclude-columns"] = [columns[-1].name]
    _write_csv(folder / "X.csv", columns)
    as_text = [c.name for c in columns if c.is_text and any(map(RESPELLED.fullmatch, c.words))]
    order = [f"{c.name}={word}" for c in columns if c.is_categorical for word in c.words]
    return {"input": "X.csv", **CSV_FORM, **options, "as-text": as_text or None,
            "state-order": order or None}, features


def original_values(states: Sequence[str], column: Optional[Column]) -> Array:
    """The caller's values for a feature's states, which the program knows by name."""
    own = dict(zip(column.words, column.values)) if column else {}
    if not (column and column.is_text):
        try:
            numbers = [float(state) for state in states]
        except ValueError:
            pass
        else:
            return np.array([own.get(spelling(v), int(v) if v.is_integer() else v) for v in numbers])
    return np.array([own.get(state, state) for state in states], object)
