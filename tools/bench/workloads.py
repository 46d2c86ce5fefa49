"""The benchmark's data sets, each written with its starting point as one HDF5 file."""
import gzip
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# Time per iteration is the difference between runs of these lengths.
FEW, MANY = 5, 55
MISSING = 255
# The parts of an iteration, whose seconds a result holds.
PHASES = ("score", "accumulate", "reduce", "mstep", "gather")


@dataclass(frozen=True)
class Workload:
    name: str
    states: int
    components: int
    images: bool = True
    rows: int = 1_000_000  # of a synthetic table
    missing: float = 0.0
    weighted: bool = False


MAIN = [Workload("binary", 2, 10), Workload("grey", 32, 10), Workload("survey", 4, 5, images=False)]
CLIFFS = [
    *(Workload(f"binary-k{k}", 2, k) for k in (2, 3, 17, 100, 256)),
    *(Workload(f"grey-k{k}", 32, k) for k in (2, 3, 17, 100)),
    *(Workload(f"survey-k{k}", 4, k, images=False) for k in (2, 3, 17, 100)),
    Workload("grey-s256", 256, 10),
    Workload("binary-missing", 2, 10, missing=0.1),
    Workload("grey-missing", 32, 10, missing=0.1),
    Workload("survey-missing", 4, 5, images=False, missing=0.1),
    Workload("binary-weights", 2, 10, weighted=True),
    Workload("grey-weights", 32, 10, weighted=True),
    Workload("survey-weights", 4, 5, images=False, weighted=True),
]


def read_images(folder: Path) -> Array:
    with gzip.open(folder / "train-images-idx3-ubyte.gz") as file:
        return np.frombuffer(file.read(), np.uint8, offset=16).reshape(-1, 784)


def draw_table(rng: np.random.Generator, rows: int, pi: Array) -> Array:
    """Rows from equally likely components with the distributions pi[component, feature, state]."""
    component = rng.integers(len(pi), size=rows)
    table = np.zeros((rows, pi.shape[1]), np.uint8)
    for feature, edges in enumerate(pi.cumsum(2).transpose(1, 2, 0)):
        uniform = rng.random(rows)
        for edge in edges[:-1]:
            table[:, feature] += uniform > edge[component]
    return table


def write_workload(work: Workload, images: Path, path: Path) -> None:
    rng = np.random.default_rng(1)
    if work.images:
        data = read_images(images) // np.uint8(256 // work.states)
    else:
        data = draw_table(rng, work.rows, rng.dirichlet(np.full(work.states, 2.0), (5, 20)))
    pi = rng.random((work.components, data.shape[1], work.states))
    with h5py.File(path, "w") as file:
        if work.missing:
            data[rng.random(data.shape, np.float32) < work.missing] = MISSING
        file["data"] = data
        if work.missing:
            file["data"].attrs["_FillValue"] = np.uint8(MISSING)
        if work.weighted:
            file["weights"] = rng.uniform(0.2, 3, len(data))
        file["alpha"] = np.full(work.components, 1 / work.components)
        file["pi"] = pi / pi.sum(2, keepdims=True)


def write_records(path: Path, rows: int = 1_000_000) -> None:
    """A CSV like a health-record study: 200 mostly absent conditions."""
    rng = np.random.default_rng(1)
    present = rng.beta(0.5, 12, (4, 200))
    table = draw_table(rng, rows, np.stack([1 - present, present], 2))
    text = np.full((len(table), 400), ord(","), np.uint8)
    text[:, ::2] = table + ord("0")
    text[:, -1] = ord("\n")
    with path.open("wb") as file:
        file.write(",".join(f"code{i}" for i in range(200)).encode() + b"\n")
        file.write(text.data)
