"""The inputs of the benchmarks `scaling` and `against`, each stored once as a data file of mfgmix."""
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Optional

import wide
from workloads import MAIN, write_workload

COUNTS = ["--family", "multinomial"]
FIT_OPTIONS: dict[str, list[object]] = {
    "binary": ["-k", 10], "grey": ["-k", 10], "survey": ["-k", 5], "election": ["-k", "2:12"],
    "sparse": ["-k", 20], "counts": ["-k", 20, *COUNTS], "million": ["-k", 20],
    "wide_counts": ["-k", 40, *COUNTS], "hapmap": ["-k", 11], "pbmc": ["-k", 10, *COUNTS]}
# These are read from MFGMIX_DATA_DIR.
SOURCES: dict[str, list[object]] = {
    "election": ["tables/election.csv", "--exclude-columns", "VOTE3,AGE,EDUC,GENDER,PARTY"],
    "hapmap": ["wide/hapmap3/hapmap3.bed"], "pbmc": ["wide/pbmc", *COUNTS]}
# Rows, features, and the cells that are set in a row, where 0 means 1% of them.
SPARSE_SHAPES = {"sparse": (30_000, 50_000, 0), "counts": (30_000, 50_000, 0),
                 "million": (1_000_000, 100_000, 200), "wide_counts": (2_000, 200_000, 200)}


def execute(words: Sequence[object]) -> None:
    done = subprocess.run([str(word) for word in words], capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, words))} failed:\n{done.stderr}")


def write_source(name: str, images: Path, scratch: Path) -> Optional[list[object]]:
    """The options with which mfgmix reads the data, or None if they need MFGMIX_DATA_DIR."""
    data = os.environ.get("MFGMIX_DATA_DIR")
    if name in SPARSE_SHAPES:
        wide.write_workload(scratch, *SPARSE_SHAPES[name])
        return ["-i", scratch / "wide.h5ad", *(COUNTS if name.endswith("counts") else [])]
    if name in SOURCES:
        path, *options = SOURCES[name]
        return ["-i", f"{data}/{path}", *options] if data else None
    work = next(work for work in MAIN if work.name == name)
    if work.images and not data:
        print(f"{name} uses the images in {images}, as MFGMIX_DATA_DIR does not give MNIST", file=sys.stderr)
    write_workload(work, Path(data) / "mnist" if data else images, scratch / "work.h5")
    return ["-i", scratch / "work.h5", "--dataset", "data", "--levels", work.states, "--level-scale", "level"]


def fit_options(name: str, folder: Path, images: Path, program: object) -> Optional[list[object]]:
    """The options of a default fit of that input, which `program` writes if the folder lacks it."""
    path = folder / f"{name}.h5"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            source = write_source(name, images, Path(scratch))
            if not source:
                print(f"{name} is skipped: it needs MFGMIX_DATA_DIR", file=sys.stderr)
                return None
            execute([program, "convert", *source, "-o", path])
    return ["-i", path, *FIT_OPTIONS[name]]
