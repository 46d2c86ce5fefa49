"""Wide, sparse data: mfgmix against SciPy's CSR products.

As a program, it runs the baseline on a workload and prints its clock at the end of each iteration and its
final log-likelihood as JSON.
"""
import json
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from statistics import median
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from workloads import PHASES

Array = NDArray[Any]
# bench.fit, and bench.run on one core.
Fit = Callable[..., tuple[Any, dict[str, Any]]]
Launch = Callable[[Sequence[object], int], Any]

COMPONENTS, FLOOR = 20, 1e-10
# Most rows change component in the first iterations, and few later. The two spans are timed apart.
CAPS = FIRST, FEW, MANY = 1, 5, 15


def class_rates(features: int, random: np.random.Generator) -> Array:
    base = np.minimum(random.lognormal(-5.6, 1.4, features), 0.5)
    rates: Array = np.minimum(base * random.lognormal(-0.15, 0.55, (COMPONENTS, features)), 0.95)
    return rates


def draw_blocks(rows: int, rates: Array, random: np.random.Generator) -> Iterator[tuple[Array, Array]]:
    """Row lengths and columns. A cell is set if a Poisson process with the right rate hits it, so
    the cost follows the non-zeros. The process picks features from a table of 2^22 tickets."""
    intensity = -np.log1p(-rates)
    ends = np.cumsum(intensity, axis=1)
    shares = np.diff(np.rint(ends / ends[:, -1:] * (1 << 22)).astype(int), prepend=0)
    tickets = [np.repeat(np.arange(rates.shape[1], dtype=np.int32), share) for share in shares]
    for first in range(0, rows, 10_000):
        classes = random.integers(COMPONENTS, size=min(10_000, rows - first))
        hits = random.poisson(ends[classes, -1])
        table = np.full((len(classes), hits.max()), rates.shape[1], np.int32)
        for k in range(COMPONENTS):
            own = classes == k
            table[own] = tickets[k][random.integers(1 << 22, size=(own.sum(), hits.max()))]
        table[np.arange(hits.max()) >= hits[:, None]] = rates.shape[1]
        table.sort(axis=1)
        kept = (np.diff(table, prepend=-1) > 0) & (table < rates.shape[1])
        yield kept.sum(1), table[kept]


def describe(node: Any, encoding: str, version: str) -> Any:
    node.attrs["encoding-type"], node.attrs["encoding-version"] = encoding, version
    return node


def write_workload(folder: Path, rows: int, features: int, per_row: float = 0) -> int:
    """Writes wide.h5ad and a start for it, and returns the number of non-zeros. Without `per_row`,
    about 1% of the cells are set."""
    random = np.random.default_rng(1)
    rates = class_rates(features, random)
    if per_row:
        rates *= per_row / rates.sum(1, keepdims=True)
    with h5py.File(folder / "wide.h5ad", "w") as file:
        describe(file, "anndata", "0.1.0")
        matrix = describe(file.create_group("X"), "csr_matrix", "0.1.0")
        matrix.attrs["shape"] = (rows, features)
        arrays = [matrix.create_dataset(name, (0,), kind, maxshape=(None,), chunks=(1 << 16,))
                  for name, kind in (("indices", "i4"), ("data", "f4"))]
        lengths = [np.zeros(1, int)]
        for length, columns in draw_blocks(rows, rates, random):
            lengths.append(length)
            for array, values in zip(arrays, (columns, np.ones(len(columns), "f4"))):
                array.resize((len(array) + len(values),))
                array[-len(values):] = values
        matrix["indptr"] = np.cumsum(np.concatenate(lengths))
        for name, count in (("obs", rows), ("var", features)):
            frame = describe(file.create_group(name), "dataframe", "0.2.0")
            frame.attrs["_index"], frame.attrs["column-order"] = "_index", np.zeros(0)
            names = frame.create_dataset("_index", data=[f"{name}{i}" for i in range(count)],
                                         dtype=h5py.string_dtype())
            describe(names, "string-array", "0.2.0")
        non_zeros = len(arrays[0])
    # The start knows nothing of the classes.
    p = np.minimum(rates.mean(0) * random.uniform(0.5, 1.5, rates.shape), 0.95)
    with h5py.File(folder / "start.h5", "w") as file:
        file["alpha"], file["pi"] = np.full(COMPONENTS, 1 / COMPONENTS), np.stack([1 - p, p], axis=2)
    return non_zeros


def baseline(folder: Path) -> None:
    with h5py.File(folder / "wide.h5ad") as file:
        group = file["X"]
        x = sparse.csr_matrix((group["data"][()].astype(float), group["indices"][()],
                               group["indptr"][()]), tuple(group.attrs["shape"]))
    with h5py.File(folder / "start.h5") as file:
        alpha, p = file["alpha"][()], np.ascontiguousarray(file["pi"][()][:, :, 1].T)
    marks, totals = [], []
    for _ in range(MANY + 1):
        marks.append(time.perf_counter())
        absent = np.log(np.maximum(1 - p, FLOOR))
        gamma = x @ (np.log(np.maximum(p, FLOOR)) - absent)
        gamma += np.log(np.maximum(alpha, FLOOR)) + absent.sum(0)
        top = gamma.max(1, keepdims=True)
        # Subnormal responsibilities would slow the product down.
        np.exp(np.maximum(gamma - top, -60), out=gamma)
        norm = gamma.sum(1, keepdims=True)
        totals.append(float((top + np.log(norm)).sum()))
        gamma /= norm
        mass = gamma.sum(0)
        alpha, p = mass / mass.sum(), x.T @ gamma / mass
    print(json.dumps({"marks": marks, "log_likelihood": totals[MANY]}))


def iterate(fit: Fit, folder: Path, ranks: int, count: int, turn: int = 0) -> tuple[Any, dict[str, Any]]:
    """The run and its attributes, among them the seconds of all iterations as `iterating`."""
    done, attrs = fit(folder, ranks, "-i", folder / "wide.h5ad", "--init", folder / "start.h5",
                      "--search", "plain", "--tolerance", 0, "--max-iterations", count, turn=turn)
    attrs["iterating"] = sum(attrs["seconds_" + phase] for phase in PHASES)
    return done, attrs


def compare(fit: Fit, launch: Launch, folder: Path, repeats: int) -> None:
    non_zeros = write_workload(folder, 30_000, 50_000)
    ours, theirs, jobs = [], [], []
    for turn in range(repeats):
        runs = {cap: iterate(fit, folder, 1, cap, turn) for cap in CAPS}
        found = json.loads(launch([sys.executable, "-B", __file__, folder], turn).output)
        if abs(found["log_likelihood"] / runs[MANY][1]["log_likelihood"] - 1) > 1e-7:
            sys.exit("sparse: the log-likelihoods of mfgmix and SciPy disagree")
        ours.append(np.diff([runs[cap][1]["iterating"] for cap in CAPS]) / np.diff(CAPS))
        theirs.append(np.diff([found["marks"][cap] for cap in CAPS]) / np.diff(CAPS))
        jobs.append(runs[FEW][0])
    print(f"\nsparse: 30,000 x 50,000 from .h5ad, {non_zeros:,} non-zeros, K = {COMPONENTS}, one core")
    for first, last, own, other in zip(CAPS, CAPS[1:], np.median(ours, 0), np.median(theirs, 0)):
        print(f"  iterations {first + 1} to {last}: mfgmix {1e3 * own:.1f} ms, SciPy {1e3 * other:.1f} ms, "
              f"ratio {other / own:.1f}")
    whole = median(job.seconds for job in jobs)
    print(f"  a job of {FEW} iterations: {whole:.2f} s, or {whole / np.median(theirs):.1f} of SciPy's "
          f"iterations; peak {max(job.megabytes for job in jobs):.0f} MB", flush=True)


if __name__ == "__main__":
    baseline(Path(sys.argv[1]))
