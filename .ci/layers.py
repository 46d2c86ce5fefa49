"""Checks that each layer of src uses only those before it, and that no files need each other."""
import re
import subprocess
import sys
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

LAYERS = ("base game kernel data mixture stats inference options search fit outcome io/hdf5 io/source "
          "io/text io/array io/statistical io/sparse io/states io/table io/store api cli").split()
WITHOUT_MPI = ("game", "kernel")


def depth(path: str) -> int:
    found = [i for i, layer in enumerate(LAYERS) if path.startswith(layer + "/")]
    if not found:
        sys.exit(f"src/{path} is in no layer; add its folder to .ci/layers.py")
    return found[0]


def include_faults(source: Path) -> Iterator[str]:
    for file in sorted(source.glob("*/**/*.*")):
        name, text = file.relative_to(source).as_posix(), file.read_text()
        for header in re.findall(r'#include "(\w+/[^"]+)"', text):
            if depth(header) > depth(name):
                yield f"src/{name} includes {header}, from a later layer"
        if name.startswith(WITHOUT_MPI) and re.search(r"(mpi|communicator|exact|serialiser)\.h", text):
            yield f"src/{name} needs MPI"


def cycle_faults(source: Path, build: Path) -> Iterator[str]:
    """Goes by the symbols that the compiled files define and use."""
    definer: dict[str, str] = {}
    uses: dict[str, set[str]] = {}
    for compiled in build.glob("src/CMakeFiles/*.dir/**/*.c.o"):
        name = compiled.as_posix().split(".dir/")[-1].removesuffix(".o")
        if not (source / name).exists():
            continue
        listing = subprocess.run(["nm", "-gP", compiled], capture_output=True, text=True, check=True).stdout
        for symbol, kind, *_ in map(str.split, listing.splitlines()):
            if kind == "U":
                uses.setdefault(name, set()).add(symbol)
            else:
                definer[symbol] = name
    if not uses:
        yield f"{build} holds no build; run run/test first"
    needs = {name: {definer[s] for s in symbols if s in definer} - {name} for name, symbols in uses.items()}
    try:
        TopologicalSorter(needs).prepare()
    except CycleError as cycle:
        yield "these files need each other: " + ", ".join(cycle.args[1][:-1])


if __name__ == "__main__":
    tree = Path(__file__).resolve().parents[1] / "src"
    sys.exit("\n".join([*include_faults(tree), *cycle_faults(tree, Path(sys.argv[1]))]) or None)
