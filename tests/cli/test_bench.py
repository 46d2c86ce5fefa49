"""The benchmarks that compare ranks, builds and commands run, here on a small input."""
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from support import BUILD, ROOT, codes, optimised_only, run

pytestmark = optimised_only
PROGRAM = BUILD / "bin" / "mfgmix"
needs_time = pytest.mark.skipif(not os.path.exists("/usr/bin/time"), reason="needs GNU time")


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


@needs_time
def test_a_whole_fit_is_timed_beside_scikit_learns():
    pytest.importorskip("sklearn")
    line = [sys.executable, "-B", ROOT / "tools" / "bench" / "peers.py", "profiles", "--scale", "0.02"]
    gaps = {row.split()[1]: row.split()[4] for row in subprocess.check_output(line, text=True).splitlines()}
    assert -30 < float(gaps["scikit-learn"]) <= float(gaps["mfgmix"])


def commands(*words):
    line = [sys.executable, "-B", ROOT / "tools" / "bench" / "commands.py", *words]
    done = subprocess.run(list(map(str, line)), capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return [row.split() for row in done.stdout.splitlines()[4:]]


@needs_time
def test_commands_marks_a_program_whose_memory_is_quadratic_in_the_rows():
    Path("wasteful").write_text(f"""#!/bin/sh
[ "$1" != sample ] || {sys.executable} -c "b'x' * (20 * $5 ** 2)"
exec {PROGRAM} "$@"
""")
    Path("wasteful").chmod(0o755)
    sample, convert = commands("sample", "convert", "--program", "wasteful", "--scale", 0.0025, "--through",
                               "shell")
    assert sample[:3] == ["sample", "shell", "500x20"] and len(sample) == len(convert) == 14
    assert [word.endswith("!") for word in sample[7::3]] == [True, False, False]
    assert not any("!" in word for word in convert)


@needs_time
def test_commands_times_a_call_from_python():
    rows = commands("small", "--through", "python")
    assert [row[:3] for row in rows] == [["small", "python", "216x4"]] and float(rows[0][3]) > 0
