"""An HDF5 file that mfgmix wrote, on disk or in memory, read on demand."""
import io
import os
import shutil
import struct
import zlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Optional, TypeVar, Union

import h5py
import numpy as np
from numpy.typing import NDArray

from ._messages import parse

Array = NDArray[Any]
PathLike = Union[str, "os.PathLike[str]"]
Self = TypeVar("Self", bound="StoredFile")

FORMAT_VERSION = 3
BLOCK_VALUES = 1 << 20
TRAILER = struct.Struct("<8sQQ")
ITEM_DATASETS = ("pi", "mu", "n_states", "feature_name", "state_name")


class NotAResult(ValueError):
    """The file is missing, damaged, or something other than a result of `mfgmix fit`."""


class StoredFile:
    """`file[name]` is any dataset as an unread h5py.Dataset, and `file.attrs` the attributes."""

    def __init__(self, file: Any, image: Optional[bytes] = None) -> None:
        self._file, self._image = file, image
        self.path = Path(file.filename if image is None else "in memory")
        self.attrs: dict[str, Any] = dict(file.attrs)
        self._replaced: dict[str, Array] = {}
        self._hidden: set[str] = set()

    @classmethod
    def _copy_of(cls: type[Self], path: Path) -> Self:
        """Holds the file's bytes, so that it outlives the file."""
        image = path.read_bytes()
        return cls(h5py.File(io.BytesIO(image), "r"), image)

    def __getstate__(self) -> dict[str, Any]:
        image = self.path.read_bytes() if self._image is None else self._image
        return {**self.__dict__, "_file": None, "_image": image}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _file=h5py.File(io.BytesIO(state["_image"]), "r"))

    def __enter__(self: Self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        # An estimator goes on using its result after a `with` block, and memory needs no closing.
        if self._image is None:
            self._file.close()

    def __contains__(self, name: str) -> bool:
        return name in self._replaced or (name in self._file and name not in self._hidden)

    def __getitem__(self, name: str) -> Any:
        if name in self._replaced:
            return self._replaced[name]
        if name in self._hidden:
            raise KeyError(f"'{name}' is stored for the chosen candidate only")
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

    def save(self, path: PathLike) -> None:
        """Writes the file as the program wrote it, for its other commands or for R."""
        if self._image is None:
            shutil.copyfile(self.path, path)
        else:
            Path(path).write_bytes(self._image)

    def _said(self, *levels: str) -> list[str]:
        """A file of the estimator's has its options under their Python names."""
        found = filter(None, map(parse, str(self.attrs.get("messages", "")).split("\n")))
        return [message.text(self._image is not None, self.attrs.get("number_from"))
                for message in found if message.level in levels]

    def _lines(self, name: str, *levels: str) -> list[str]:
        """Earlier versions stored only the text of their warnings and reasons."""
        return self._said(*levels) if "messages" in self.attrs else [
            line for line in str(self.attrs.get(name, "")).split("\n") if line]

    @property
    def warnings(self) -> list[str]:
        return self._lines("warnings", "warning", "withheld")

    @property
    def withheld(self) -> list[str]:
        """The reasons why numbers are NaN or absent."""
        return self._lines("withheld", "withheld", "omitted")

    @property
    def notes(self) -> list[str]:
        """How the input was read, such as the number of rows that were left out."""
        return self._said("note")

    def _notices(self) -> list[tuple[str, str]]:
        """Each warning, reason and note once, with its heading."""
        return ([("Warning", line) for line in self.warnings if line not in self.withheld]
                + [("Withheld", line) for line in self.withheld] + [("Note", line) for line in self.notes])


def _check_trailer(path: Path) -> None:
    """A file as mfgmix wrote it ends with the CRC and the length of all that comes before."""
    with path.open("rb") as file:
        left = file.seek(0, os.SEEK_END) - TRAILER.size
        if left <= 0:
            return
        file.seek(left)
        mark, expected, _ = TRAILER.unpack(file.read())
        if mark != b"MFGMIXv1":
            return
        file.seek(0)
        crc = 0
        for done in range(0, left, BLOCK_VALUES):
            crc = zlib.crc32(file.read(min(BLOCK_VALUES, left - done)), crc)
    if crc != expected:
        raise NotAResult(f"{path}: the bytes do not match their checksum, so the file is damaged")


def _objection(file: Any, formats: Mapping[str, Sequence[str]], wanted: str) -> Optional[str]:
    found = file.attrs.get("format")
    if not isinstance(found, str) or not found.startswith("mfgmix-"):
        return f"is an HDF5 file, but not {wanted}"
    if found not in formats:
        return f"is an mfgmix {found.removeprefix('mfgmix-')} file, not {wanted}"
    if file.attrs.get("format_version", 0) > FORMAT_VERSION:
        return "has a newer format than this package reads; upgrade it"
    only_numbers = "feature" not in file and ("mean" in file or "rate" in file)
    absent = [name for name in formats[found]
              if name not in file and not (only_numbers and name in ITEM_DATASETS)]
    return f"is not a whole result: it lacks {', '.join(absent)}" if absent else None


def open_file(path: PathLike, formats: Mapping[str, Sequence[str]], command: str, verify: bool) -> Any:
    """An h5py.File in one of `formats`, each of which lists the datasets that it must have."""
    path, wanted = Path(path), f"a result of mfgmix {command}"
    if not path.is_file():
        raise NotAResult(f"{path}: there is no such file")
    try:
        if verify:
            _check_trailer(path)
        if not h5py.is_hdf5(path):
            raise NotAResult(f"{path}: is not an HDF5 file, so not {wanted}")
        file = h5py.File(path, "r")
    except OSError as error:
        raise NotAResult(f"{path}: cannot be read as a result: {error}") from error
    objection = _objection(file, formats, wanted)
    if objection:
        file.close()
        raise NotAResult(f"{path}: {objection}")
    return file
