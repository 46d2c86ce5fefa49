"""The manual's commands run as they are written."""
import os
import re
import subprocess
import sys

from pytest import approx

from support import BUILD, ROOT, optimised_only, read

PROGRAMS = {"sh": ["bash", "-ec"], "python": [sys.executable, "-c"]}


def run_blocks(page, languages):
    blocks = re.findall(rf"```({languages})\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)
    env = {**os.environ, "PATH": f"{BUILD}/bin:{os.environ['PATH']}", "PYTHONPATH": str(ROOT / "tools")}
    assert blocks
    for language, block in blocks:
        done = subprocess.run([*PROGRAMS[language], block], capture_output=True, text=True, env=env,
                              timeout=600)
        assert done.returncode == 0, block + done.stderr


@optimised_only
def test_the_tutorial_and_the_pages_that_build_on_it():
    for page in ("tutorial.md", "method.md", "cluster.md"):
        run_blocks(page, "sh")
    run_blocks("mixed.md", "sh")
    assert len(read("joined.h5")["alpha"]) == 2
    run_blocks("panel.md", "sh|python")
    assert read("panel.h5")["transition"][1, 1] == approx(0.7, abs=0.05)
    for page in ("formats.md", "python.md"):
        run_blocks(page, "python")
    assert len(read("survey.h5")["alpha"]) == 3 and read("boot.h5")["p_value"] == 0.01
    assert read("long.h5")["converged"] and os.path.exists("profiles.pdf")
