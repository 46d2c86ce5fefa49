"""The NumPy/SciPy EM that mfgmix is measured against.

It works in log space on prebuilt indicators of the states 1 to S-1: dense products over blocks of
rows for binary data, and CSR products otherwise. As a program, it reads a workload and prints the
seconds per iteration and the final log-likelihood as JSON.
"""
import json
import sys
import time
from typing import Any, Optional

import h5py
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from workloads import FEW, MANY, MISSING

Array = NDArray[Any]
FLOOR = 1e-10
DENSE_ROWS = 512
SPARSE_ROWS = 8192


def indicators(states: Array, n_states: int, dtype: Any) -> Any:
    """One column for each feature and state above 0, and for 'missing' if n_states counts it."""
    if n_states == 2:
        return states.astype(dtype)
    rows, features = np.nonzero(states)
    columns = features * (n_states - 1) + states[rows, features] - 1
    shape = (len(states), states.shape[1] * (n_states - 1))
    return sparse.csr_matrix((np.ones(len(rows), dtype), (rows, columns)), shape)


class Baseline:
    def __init__(self, data: Array, n_states: int, weights: Optional[Array], dtype: Any) -> None:
        missing = data == MISSING if n_states <= MISSING else np.zeros(data.shape, bool)
        self.has_missing = bool(missing.any())
        self.n_states, self.dtype, self.blocks = n_states, dtype, []
        step = DENSE_ROWS if n_states == 2 else SPARSE_ROWS if n_states <= 32 else len(data)
        for first in range(0, len(data), step):
            part = slice(first, first + step)
            seen = indicators(np.where(missing[part], 0, data[part]).astype(np.int32), n_states, dtype)
            gaps = sparse.csr_matrix(missing[part], dtype=dtype) if self.has_missing else None
            self.blocks.append((seen, gaps, None if weights is None else weights[part].astype(dtype)))

    def iterate(self, alpha: Array, pi: Array) -> tuple[Array, Array, float]:
        """Returns the next alpha and pi, and the log-likelihood of those given."""
        k, d, s = pi.shape
        logs = np.log(np.maximum(pi, FLOOR))
        slopes = np.ascontiguousarray((logs[:, :, 1:] - logs[:, :, :1]).reshape(k, -1).T, self.dtype)
        zeros = np.ascontiguousarray(logs[:, :, 0].T, self.dtype)
        base = (np.log(np.maximum(alpha, FLOOR)) + logs[:, :, 0].sum(1)).astype(self.dtype)
        counts, absent, mass, total = np.zeros((d * (s - 1), k)), np.zeros((d, k)), np.zeros(k), 0.0
        for seen, gaps, weights in self.blocks:
            scores = seen @ slopes
            if gaps is not None:
                scores -= gaps @ zeros
            # With components along the first axis, the reductions run over contiguous rows.
            gamma = np.add(scores.T, base[:, None], order="C")
            top = gamma.max(0)
            gamma -= top
            # Subnormal responsibilities would slow the products down.
            np.exp(np.maximum(gamma, -60, out=gamma), out=gamma)
            norm = gamma.sum(0)
            each = top + np.log(norm)
            total += float((each if weights is None else each * weights).sum(dtype=np.float64))
            gamma *= (1 if weights is None else weights) / norm
            mass += gamma.sum(1)
            counts += (gamma @ seen).T if s == 2 else seen.T @ gamma.T
            if gaps is not None:
                absent += gaps.T @ gamma.T
        upper = counts.T.reshape(k, d, s - 1)
        observed = (mass[:, None] - absent.T)[:, :, None]
        lower = np.maximum(observed - upper.sum(2, keepdims=True), 0)
        return mass / mass.sum(), np.concatenate([lower, upper], 2) / observed, total


def main(path: str, precision: str) -> None:
    with h5py.File(path) as file:
        alpha, pi = file["alpha"][()], file["pi"][()]
        weights = file["weights"][()] if "weights" in file else None
        em = Baseline(file["data"][()], pi.shape[2], weights, np.dtype(precision))
    marks, totals = [], []
    for _ in range(MANY + 1):
        marks.append(time.perf_counter())
        alpha, pi, total = em.iterate(alpha, pi)
        totals.append(total)
    print(json.dumps({"seconds": (marks[MANY] - marks[FEW]) / (MANY - FEW),
                      "log_likelihood": totals[MANY]}))


if __name__ == "__main__":
    main(*sys.argv[1:])
