"""An installed mfgmix serves outside projects, also after it has been moved."""
import os
import re
import subprocess
from pathlib import Path

import pytest

from support import BUILD, ROOT, optimised_only, run

EXAMPLES = ROOT / "docs" / "examples"


def shell(script, prefix):
    env = {**os.environ, "prefix": str(prefix), "examples": str(EXAMPLES),
           "PATH": f"{prefix}/bin:{os.environ['PATH']}"}
    done = subprocess.run(["bash", "-ec", script], capture_output=True, text=True, env=env)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def prefix():
    subprocess.run(["cmake", "--install", BUILD, "--prefix", "first"], check=True, capture_output=True)
    return Path("first").rename("moved").resolve()


def check_two_classes(output):
    found = re.findall(r"weight (\S+), P\(yes\) (\S+),", output)
    assert sorted(found) == [("0.50", "0.10"), ("0.50", "0.90")]


def test_the_examples_run():
    check_two_classes(run(program="fit_in_memory", ranks=3).stdout)
    pi = [float(line.split()[-1]) for line in run(program="custom_cost").stdout.splitlines()]
    assert pi[0] > pi[1] == pi[5] > pi[2] == pi[4] > pi[3] > 0


@optimised_only
@pytest.mark.parametrize("build", [
    'cmake -S "$examples" -B . -DCMAKE_PREFIX_PATH="$prefix"; cmake --build .',
    'export PKG_CONFIG_PATH=$(dirname "$(find "$prefix" -name mfgmix.pc)")\n'
    'cc "$examples/fit_in_memory.c" -o fit_in_memory $(pkg-config --cflags --libs mfgmix)'])
def test_an_outside_project_fits_on_a_sub_communicator(build, prefix):
    check_two_classes(shell(build + "\nmpirun -n 4 ./fit_in_memory", prefix))


@optimised_only
def test_the_library_exports_the_public_api_alone(prefix):
    exported = shell('nm -D --defined-only "$(find "$prefix" -name libmfgmix.so)"', prefix)
    declared = re.findall(r"MFGMIX_API .*?(mfgmix_\w+)\(", (prefix / "include/mfgmix/mfgmix.h").read_text())
    assert sorted(line.split()[-1] for line in exported.splitlines()) == sorted(declared)


@optimised_only
def test_the_programs_the_manual_and_completion_work(prefix, table):
    words = shell("""mpirun -n 2 mfgmix fit -i survey.csv -k 2 --search plain -o out.h5 >/dev/null
        mfgmix-report out.h5 >/dev/null
        source "$prefix/share/bash-completion/completions/mfgmix"
        for line in "pre" "fit --che" "fit --search p"; do
            COMP_WORDS=(mfgmix $line); COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
            _mfgmix; echo "${COMPREPLY[@]}"
        done""", prefix)
    assert words.split() == ["predict", "--checkpoint", "--checkpoint-every", "plain"]
    assert Path("out.html").exists() and r"\-\-max\-time" in (prefix / "share/man/man1/mfgmix.1").read_text()
