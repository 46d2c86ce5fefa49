"""Whole default fits on one core: time, peak memory and the optimum."""
import argparse
import os
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bench import fit
from workloads import draw_table

PARTS = ["mnist", "census", "wide"]


def write_census(path: Path) -> None:
    """2,000,000 rows of 60 mostly absent conditions, in ten classes of very different sizes."""
    rng = np.random.default_rng(1)
    shares, present = rng.dirichlet(np.ones(10)), rng.beta(0.4, 4, (10, 60))
    pi = np.stack([1 - present, present], 2)
    parts = [draw_table(rng, rows, pi[k:k + 1]) for k, rows in enumerate(rng.multinomial(2_000_000, shares))]
    np.save(path, rng.permutation(np.concatenate(parts)))


def measure(name: str, options: Sequence[object], seeds: int, folder: Path) -> None:
    for seed in range(1, seeds + 1):
        done, found = fit(folder, 1, *options, "--seed", seed, turn=seed)
        print(f"{name:20}{seed:5}{done.seconds:9.1f}{done.megabytes:7.0f}"
              f"{found['passes']:8}{found['log_likelihood'] / found['total_weight']:16.6f}"
              + (f"{found['nmi']:7.3f}" if "nmi" in found else ""), flush=True)


def wide_sets(data: Path) -> dict[str, list[object]]:
    news, counts = data / "news20/news20.svm.gz", ["--family", "multinomial"]
    return {
        "hapmap3": [data / "hapmap3/hapmap3.bed", "-k", 11, "--labels", data / "hapmap3/population.txt"],
        "news20 binarised": [news, "-k", 20, "--binarize"],
        "news20 multinomial": [news, "-k", 20, *counts],
        "pbmc multinomial": [data / "pbmc", "-k", 10, *counts, "--labels", data / "pbmc/celltype.txt"]}


def main() -> None:
    parser = argparse.ArgumentParser(prog="run/bench search", description=__doc__)
    parser.add_argument("parts", nargs="*", default=PARTS, metavar="PART",
                        help="mnist, census or wide; the first and last read MFGMIX_DATA_DIR")
    parser.add_argument("--seeds", type=int, help="by default 5 for mnist, 1 for census and 3 for wide")
    parser.add_argument("--images", type=Path, help="not used")
    args = parser.parse_args()
    if set(args.parts) - set(PARTS):
        parser.error("unknown part")
    data = os.environ.get("MFGMIX_DATA_DIR")
    print(f"{'data':20}{'seed':>5}{'seconds':>9}{'MB':>7}{'passes':>8}{'nats a row':>16}{'NMI':>7}")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for part in args.parts:
            if part == "census":
                write_census(folder / "census.npy")
                measure(part, ["-i", folder / "census.npy", "-k", 10], args.seeds or 1, folder)
            elif not data:
                print(f"{part}: skipped, as MFGMIX_DATA_DIR is not set", file=sys.stderr)
            elif part == "mnist":
                images = Path(data) / "mnist/train-images-idx3-ubyte.gz"
                measure(part, ["-i", images, "-k", 10, "--levels", 2], args.seeds or 5, folder)
            else:
                for wide, options in wide_sets(Path(data) / "wide").items():
                    measure(wide, ["-i", *options], args.seeds or 3, folder)


if __name__ == "__main__":
    main()
