"""The shared library, as a program outside the project uses it."""
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from support import BUILD, ROOT, optimised_only, read, run

pytestmark = optimised_only


def output_of(*words, **environment):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, timeout=120,
                          env={**os.environ, **environment})
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def build(source):
    library = BUILD / "lib" / "libmfgmix.so"
    output_of("mpicc", "-std=c11", "-Wall", "-Wextra", "-Werror", "-I", ROOT / "include", source,
              "-o", "program", library, f"-Wl,-rpath,{library.parent}")
    return "./program"


def locale_with_a_decimal_comma():
    """Compiled here, since a system need have no locale but C."""
    characters = "".join(f"<U{code:04X}> /x{code:02x}\n" for code in range(128))
    Path("map").write_text(
        f"<code_set_name> ANSI_X3.4-1968\n<escape_char> /\nCHARMAP\n{characters}END CHARMAP\n")
    Path("numbers").write_text(
        'LC_NUMERIC\ndecimal_point "<U002C>"\nthousands_sep ""\ngrouping -1\nEND LC_NUMERIC\n')
    subprocess.run(["localedef", "-c", "-f", "./map", "-i", "./numbers", "./comma"], capture_output=True)
    return {"LOCPATH": os.getcwd(), "LC_ALL": "", "LC_NUMERIC": "comma"}


@pytest.mark.skipif(not shutil.which("localedef"), reason="needs glibc's localedef")
def test_a_host_may_set_a_decimal_comma_and_end_mpi_first():
    lines = output_of(build(ROOT / "tests" / "host" / "host.c"), **locale_with_a_decimal_comma()).splitlines()
    said = {step: rest for step, *rest in (line.split("|") for line in reversed(lines))}
    assert [said[step] for step in ("options", "create", "fit", "save", "predict")] == [["0", ""]] * 5
    # The host's own numbers keep their comma, also inside a callback.
    assert said["epsilon"][0] == "0,25" and said["warning"][0] == "0,5"
    assert any("tolerance of 1.5e-09" in line for line in lines) and "with a point" in said["comma"][1]
    assert "MPI_Init" in said["early"][1]
    late = [rest for step, rest in said.items() if step.startswith("late")]
    assert len(late) == 5 and all(code == "2" and "after MPI_Finalize" in text for code, text in late)
    assert read("model.h5")["epsilon"] == 0.25 and "verified" in run("info", "model.h5").stdout
    run("sample", "--model", "model.h5", "--rows", 3, "-o", "drawn.csv")


def test_sparse_rows_of_either_family_take_covariates():
    output_of(build(ROOT / "tests" / "host" / "sparse_covariates.c"))
