"""A result file, read on demand."""
import os
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Optional, Union

import h5py
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
PathLike = Union[str, "os.PathLike[str]"]

FORMAT_VERSION = 1
BLOCK_VALUES = 1 << 20
SEAL = struct.Struct("<8sQQ")
REQUIRED = ("alpha", "pi", "mu", "n_states", "feature_name", "state_name", "assignment",
            "source_row", "history_log_likelihood", "start_log_likelihood", "candidate_components")


class NotAResult(ValueError):
    """The file is missing, damaged, or something other than a result of `mfgmix fit`."""


def _table(columns: dict[str, Any]) -> Any:
    try:
        import pandas
    except ImportError:
        return {name: np.asarray(values) for name, values in columns.items()}
    return pandas.DataFrame(columns)


class Result:
    """An open result. Close it, or use it in a `with` block.

    `result[name]` is any dataset as an unread h5py.Dataset, and `result.attrs` the attributes.
    Tables are pandas data frames, or dictionaries of columns where pandas is absent.
    """

    def __init__(self, file: Any) -> None:
        self._file = file
        self.path = Path(file.filename)
        self.attrs: dict[str, Any] = dict(file.attrs)

    def __enter__(self) -> "Result":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._file.close()

    def __contains__(self, name: str) -> bool:
        return name in self._file

    def __getitem__(self, name: str) -> Any:
        dataset = self._file[name]
        return dataset.asstr(errors="replace") if h5py.check_string_dtype(dataset.dtype) else dataset

    def read(self, name: str) -> Array:
        """A whole dataset, in memory."""
        return np.asarray(self[name][()])

    def blocks(self, name: str) -> Iterator[Array]:
        """A per-sample dataset in pieces of a few megabytes."""
        dataset = self[name]
        step = max(1, BLOCK_VALUES * len(dataset) // dataset.size)
        for first in range(0, len(dataset), step):
            yield dataset[first:first + step]

    @property
    def alpha(self) -> Array:
        """The weight of each component."""
        return self.read("alpha")

    @property
    def pi(self) -> Array:
        """Probabilities by component, feature and state."""
        return self.read("pi")

    @property
    def n_samples(self) -> int:
        return len(self["assignment"])

    @property
    def warnings(self) -> list[str]:
        return [line for line in str(self.attrs.get("warnings", "")).split("\n") if line]

    def item_probabilities(self) -> Any:
        """A row for each state of each feature, and a column for each component."""
        names, pi = self.read("state_name"), self.pi
        feature, state = np.nonzero(np.arange(pi.shape[2]) < self.read("n_states")[:, None])
        columns = {"feature": self.read("feature_name")[feature], "state": names[feature, state]}
        columns.update({f"component_{k}": pi[k, feature, state] for k in range(len(pi))})
        return _table(columns)

    def assignments(self, start: int = 0, stop: Optional[int] = None) -> Any:
        """The samples from `start` to `stop`, with the columns of `mfgmix predict`."""
        rows = slice(start, stop)
        names = ("source_row", "assignment", "sample_log_likelihood")
        columns = {name: self[name][rows] for name in names}
        if "responsibility" in self:
            for k, values in enumerate(self["responsibility"][rows].T):
                columns[f"responsibility_{k}"] = values
        return _table(columns)

    def candidates(self) -> Any:
        """Each K and epsilon that was tried, with its criteria."""
        names = [name for name in self._file
                 if name.startswith("candidate_") and name != "candidate_component"]
        return _table({name.removeprefix("candidate_"): self.read(name)
                       for name in names if self[name].ndim == 1})


def _check_seal(path: Path) -> None:
    """A file as mfgmix wrote it ends with the CRC and the length of all that comes before."""
    with path.open("rb") as file:
        left = file.seek(0, os.SEEK_END) - SEAL.size
        if left <= 0:
            return
        file.seek(left)
        mark, expected, _ = SEAL.unpack(file.read())
        if mark != b"MFGMIXv1":
            return
        file.seek(0)
        crc = 0
        for done in range(0, left, BLOCK_VALUES):
            crc = zlib.crc32(file.read(min(BLOCK_VALUES, left - done)), crc)
    if crc != expected:
        raise NotAResult(f"{path}: the bytes do not match their checksum, so the file is damaged")


def _objection(file: Any) -> Optional[str]:
    kind = file.attrs.get("format")
    if not isinstance(kind, str) or not kind.startswith("mfgmix-"):
        return "is an HDF5 file, but not a result of mfgmix fit"
    if kind != "mfgmix-result":
        return f"is an mfgmix {kind.removeprefix('mfgmix-')} file, not a result of mfgmix fit"
    if file.attrs.get("format_version", 0) > FORMAT_VERSION:
        return "has a newer format than this package reads; upgrade it"
    absent = [name for name in REQUIRED if name not in file]
    return f"is not a whole result: it lacks {', '.join(absent)}" if absent else None


def load(path: PathLike, verify: bool = False) -> Result:
    """Opens a result without reading its arrays. `verify` first checks the file for damage."""
    path = Path(path)
    if not path.is_file():
        raise NotAResult(f"{path}: there is no such file")
    try:
        if verify:
            _check_seal(path)
        if not h5py.is_hdf5(path):
            raise NotAResult(f"{path}: is not an HDF5 file, so not a result of mfgmix fit")
        file = h5py.File(path, "r")
    except OSError as error:
        raise NotAResult(f"{path}: cannot be read as a result: {error}") from error
    objection = _objection(file)
    if objection:
        file.close()
        raise NotAResult(f"{path}: {objection}")
    return Result(file)
