"""What the games are worth: the speed of policy iteration, and the log-likelihood of unseen rows."""
import argparse
import gzip
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Optional

import h5py
import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import logsumexp

Array = NDArray[Any]
MISSING = -1
PSEUDO_COUNTS = 2 ** np.arange(-6, 2.1, 0.5)
RULES = ("epsilon", "relative_entropy", "size_scaling", "spatial", "ordinal")
AUTO = ["--epsilon", "auto"]
ALL_AUTO = [*AUTO, "--spatial", "auto", "--ordinal", "auto"]
IMAGE_GAMES = {"with spatial": [*AUTO, "--spatial", "auto"], "with ordinal": [*AUTO, "--ordinal", "auto"]}
# The number of components is that of the known groups.
WIDE = {"hapmap3": 11, "pbmc": 10, "news20": 20, "classic3": 3}
IMAGES = {"fashion-32": 32, "fashion-256": 256}


@dataclass(frozen=True)
class Split:
    train: Array  # states, with a row for each sample
    test: Array
    states: int
    components: int


def images(folder: Path, name: str, count: int, states: int) -> Array:
    with gzip.open(folder / f"{name}-images-idx3-ubyte.gz") as file:
        grey = np.frombuffer(file.read(16 + 784 * count)[16:], np.uint8)
    return grey.astype(np.int16).reshape(count, 28, 28) // (256 // states)


def presence(rows: Array, columns: Array) -> Array:
    table = np.zeros((rows.max() + 1, columns.max() + 1), np.int16)
    table[rows, columns] = 1
    return table


def wide_table(folder: Path, name: str) -> Array:
    if name == "hapmap3":
        people = len((folder / "hapmap3.fam").read_text().splitlines())
        packed = np.fromfile(folder / "hapmap3.bed", np.uint8)[3:].reshape(-1, (people + 3) // 4, 1)
        codes = (packed >> np.array([0, 2, 4, 6], np.uint8) & 3).reshape(len(packed), -1)
        return np.asarray(np.array([0, MISSING, 1, 2], np.int16)[codes[:, :people].T])
    if name == "pbmc":
        gene, cell, _ = np.loadtxt(folder / "matrix.mtx.gz", int, comments="%")[1:].T
        return presence(cell - 1, gene - 1)
    if name == "classic3":
        document, term, _ = np.loadtxt(folder / "classic3.csv.gz", int, delimiter=",", skiprows=1).T
        return presence(document, term)
    with gzip.open(folder / "news20.svm.gz", "rt") as file:
        pairs = [(n, int(word.split(":")[0]) - 1) for n, line in enumerate(file) for word in line.split()[1:]]
    return presence(*np.array(pairs).T)


def split_of(name: str, args: argparse.Namespace) -> Split:
    if name in IMAGES:
        states = IMAGES[name]
        return Split(images(args.images, "train", 5000, states), images(args.images, "t10k", 4000, states),
                     states, 10)
    table = wide_table(args.data / "wide" / name, name)
    held = np.arange(len(table)) % 5 == 4
    return Split(table[~held], table[held], int(table.max()) + 1, WIDE[name])


def fit(folder: Path, split: Split, *options: object, output: str = "result.h5",
        program: object = "mfgmix", env: Optional[dict[str, str]] = None) -> dict[str, Any]:
    words = [program, "fit", "-i", folder / "train.h5", "--levels", split.states, "--level-scale", "level",
             "-k", split.components, *options, "-o", folder / output, "--overwrite"]
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, env=env)
    if done.returncode:
        sys.exit(f"{program} failed:\n{done.stderr}")
    with h5py.File(folder / output) as file:
        return {**file.attrs, **{name: file[name][()] for name in ("alpha", "pi", "responsibility")}}


def write_training_rows(folder: Path, split: Split) -> None:
    with h5py.File(folder / "train.h5", "w") as file:
        file.create_dataset("data", data=split.train).attrs["_FillValue"] = np.int16(MISSING)


class Indicators:
    """Rows as 0 or 1 for each state but the first, and for each missing cell."""

    def __init__(self, table: Array, states: int) -> None:
        flat = table.reshape(len(table), -1)
        rows, features = np.nonzero(flat)
        places = features * states + np.maximum(flat[rows, features], 0)
        self.states = states
        self.matrix = sparse.csr_matrix((np.ones(len(rows)), (rows, places)),
                                        (len(flat), flat.shape[1] * states))

    def counts(self, responsibility: Array) -> Array:
        counts: Array = (self.matrix.T @ responsibility).T.reshape(responsibility.shape[1], -1, self.states)
        counts[:, :, 0] = np.maximum(responsibility.sum(0)[:, None] - counts.sum(2), 0)
        return counts

    def mean_log_likelihood(self, alpha: Array, pi: Array) -> float:
        logs = np.log(np.maximum(pi, 1e-10))
        first = logs[:, :, :1].copy()
        logs[:, :, 0] = 0
        scores = self.matrix @ (logs - first).reshape(len(pi), -1).T + first.sum((1, 2))
        return float(logsumexp(scores + np.log(np.maximum(alpha, 1e-10)), axis=1).mean())


def smoothed(counts: Array, pseudo_count: float) -> Array:
    padded = counts + pseudo_count
    return np.asarray(padded / padded.sum(2, keepdims=True))


def held_out(name: str, split: Split, folder: Path, args: argparse.Namespace) -> Iterator[str]:
    """EM's rows take one M-step from the partition of the first game, and the pseudo-count is the best
    on the test rows. The other games start from the first."""
    train, test = Indicators(split.train, split.states), Indicators(split.test, split.states)

    def row(title: str, found: dict[str, Any]) -> str:
        rules = ", ".join(f"{rule} {found[rule]:g}" for rule in RULES if found[rule])
        return (f"{name:12}{title:20}{test.mean_log_likelihood(found['alpha'], found['pi']):12.2f}"
                f"{found['passes']:8}  {rules}")

    search = ["--effort", args.effort, "--seed", args.seed]
    first = fit(folder, split, *(ALL_AUTO if name in IMAGES else AUTO), *search, output="first.h5")
    counts = train.counts(first["responsibility"])
    scores = {a: test.mean_log_likelihood(first["alpha"], smoothed(counts, a)) for a in PSEUDO_COUNTS}
    em = test.mean_log_likelihood(first["alpha"], smoothed(counts, 1e-30))
    best = max(scores, key=lambda a: scores[a])
    yield f"{name:12}{'EM':20}{em:12.2f}"
    yield f"{name:12}{'best pseudo-count':20}{scores[best]:12.2f}{'':8}  {best:.2g}"
    yield row("all auto" if name in IMAGES else "epsilon auto", first)
    others = {"uniform entropy": [*AUTO, "--relative-entropy", "0", "--size-scaling", "0"]}
    others |= {"epsilon auto": [*AUTO], **IMAGE_GAMES} if name in IMAGES else {}
    others |= {"with move cost": [*AUTO, "--move-cost", "0.01"]} if name == "fashion-32" else {}
    for title, options in others.items():
        yield row(title, fit(folder, split, *options, "--init", folder / "first.h5", "--max-iterations", 20))
    if args.passes:
        chosen = [word for rule in RULES for word in ("--" + rule.replace("_", "-"), first[rule])]
        ratio = first["passes"] / fit(folder, split, *chosen, *search)["passes"]
        yield f"{name:12}choosing took {ratio:.2f} times the passes of a fit at the chosen rules"


def policy_speed(split: Split, folder: Path, args: argparse.Namespace) -> Iterator[str]:
    """One M-step at 32 states, from ten iterations of EM."""
    fit(folder, split, "--search", "plain", "--max-iterations", 10, output="start.h5")
    step = ["--init", folder / "start.h5", "--search", "plain", "--max-iterations", 1, "--move-cost", 0.05,
            "--epsilon", 0.01]

    def fastest(*options: object, env: Optional[dict[str, str]] = None) -> dict[str, Any]:
        runs = [fit(folder, split, *step, *options, env=env) for _ in range(3)]
        return min(runs, key=lambda found: float(found["seconds_mstep"]))

    ours = fastest()
    found = {ours["kernel"]: ours}
    kernels = ["portable", "avx2", "avx512"]
    found |= {kernel: fastest("--kernel", kernel) for kernel in kernels[:kernels.index(ours["kernel"])]}
    found["old OpenBLAS kernel"] = fastest(env={**os.environ, "OPENBLAS_CORETYPE": "Nehalem"})
    if args.against:
        found["--against"] = fit(folder, split, *step, program=args.against)
    yield f"{'policy iteration':20}{'M-step, s':>12}{'/ ' + ours['kernel']:>10}{'largest gap in pi':>20}"
    for title, other in found.items():
        gap = np.abs(other["pi"] - ours["pi"]).max()
        yield (f"{title:20}{other['seconds_mstep']:12.3f}"
               f"{other['seconds_mstep'] / ours['seconds_mstep']:10.1f}{gap:20.1g}")
        if gap > (1e-7 if title == "--against" else 0):
            sys.exit(f"{title} gives another pi")


def main() -> None:
    parts = ["policy", *IMAGES, *WIDE]
    parser = argparse.ArgumentParser(prog="run/bench games", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help="by default all: " + ", ".join(parts))
    parser.add_argument("--images", type=Path, required=True, help="the folder of Fashion-MNIST")
    parser.add_argument("--data", type=Path, default=os.environ.get("MFGMIX_DATA_DIR"),
                        help="holds wide/NAME for each wide set; by default MFGMIX_DATA_DIR")
    parser.add_argument("--against", type=Path, help="another mfgmix, whose policy iteration is timed too")
    parser.add_argument("--passes", action="store_true", help="also fit at the chosen rules, and compare")
    parser.add_argument("--effort", type=float, default=1, help="of the search")
    parser.add_argument("--seed", type=int, default=1, help="of the search")
    args = parser.parse_args()
    if set(args.parts) - set(parts):
        parser.error(f"unknown parts {sorted(set(args.parts) - set(parts))}")
    for part in args.parts or parts:
        if part in WIDE and not args.data:
            print(f"{part} is skipped: it needs --data or MFGMIX_DATA_DIR")
            continue
        split = split_of("fashion-32" if part == "policy" else part, args)
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            write_training_rows(folder, split)
            if part == "policy":
                lines = policy_speed(split, folder, args)
            else:
                print(f"{'data':12}{'M-step':20}{'a test row':>12}{'passes':>8}  chosen")
                lines = held_out(part, split, folder, args)
            for line in lines:
                print(line, flush=True)


if __name__ == "__main__":
    main()
