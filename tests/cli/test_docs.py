"""The manual's commands run as they are written."""
import os
import re
import subprocess
import sys

from support import BUILD, ROOT, optimised_only, read


def run_blocks(page, language, program):
    blocks = re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)
    env = {**os.environ, "PATH": f"{BUILD}/bin:{os.environ['PATH']}", "PYTHONPATH": str(ROOT / "tools")}
    assert blocks
    for block in blocks:
        done = subprocess.run([*program, block], capture_output=True, text=True, env=env, timeout=600)
        assert done.returncode == 0, block + done.stderr


@optimised_only
def test_the_tutorial_and_the_pages_that_build_on_it():
    for page in ("tutorial.md", "method.md", "cluster.md"):
        run_blocks(page, "sh", ["bash", "-ec"])
    run_blocks("mixed.md", "sh", ["bash", "-ec"])
    assert len(read("joined.h5")["alpha"]) == 2
    for page in ("formats.md", "python.md"):
        run_blocks(page, "python", [sys.executable, "-c"])
    assert len(read("survey.h5")["alpha"]) == 3 and read("boot.h5")["p_value"] == 0.01
    assert read("long.h5")["converged"] and os.path.exists("profiles.pdf")
