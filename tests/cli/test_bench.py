"""The benchmarks that compare ranks and builds run, here on a small input."""
import subprocess
import sys

import numpy as np
import pytest

from support import BUILD, ROOT, codes, optimised_only, run

pytestmark = optimised_only
PROGRAM = BUILD / "bin" / "mfgmix"


@pytest.fixture(autouse=True)
def small_input(monkeypatch):
    monkeypatch.setenv("PATH", str(PROGRAM.parent), prepend=":")
    np.save("codes.npy", codes(300, 6))


def table_of(module, name, *words):
    run("convert", "-i", "codes.npy", "--levels", 3, "--level-scale", "level", "-o", f"{name}.h5")
    line = [sys.executable, "-B", ROOT / "tools" / "bench" / module, "--images", ".", "--inputs", ".", *words]
    done = subprocess.run(list(map(str, line)), capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return [row.split() for row in done.stdout.splitlines() if row.startswith(name)]


def test_scaling_reports_each_number_of_ranks():
    rows = table_of("scaling.py", "grey", "grey", "--repeats", 1, "--ranks", 1, 3)
    assert [row[1] for row in rows] == ["1", "3"] and all(float(row[4]) > 1 for row in rows)


def test_a_build_has_no_gain_against_itself():
    rows = table_of("against.py", "survey", PROGRAM, "survey", "--seeds", 1)
    assert rows[0][-2:] == ["0.000", "0.000"] and float(rows[1][2]) > 0
