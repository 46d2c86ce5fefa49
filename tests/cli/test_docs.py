"""The manual's commands run as they are written, and its links lead somewhere."""
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

from support import BUILD, ROOT, optimised_only, read

PROGRAMS = {"sh": ["bash", "-ec"], "python": [sys.executable, "-c"], "r": ["Rscript", "-e"]}
# In an order in which each page finds the files of those before it.
PAGES = [*(ROOT / "docs" / f"{name}.md" for name in
           "tutorial study paper mixed panel sparse python r formats method cluster".split()),
         ROOT / "README.md"]
# Their commands build and install. test_install.py, tests/stress/packages and tests/stress/conda do the same.
BUILDING = {"install.md", "api.md"}
ALL_PAGES = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]


def blocks_of(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def run_blocks(*languages):
    env = {**os.environ, "PATH": f"{BUILD}/bin:{os.environ['PATH']}", "PYTHONPATH": str(ROOT / "tools"),
           "R_LIBS": os.pathsep.join([os.getcwd(), os.environ.get("R_LIBS", "")])}
    for page in PAGES:
        for language, block in blocks_of(page):
            if language in languages and not block.startswith(("# This needs a cluster", "run/")):
                done = subprocess.run([*PROGRAMS[language], block], capture_output=True, text=True, env=env,
                                      timeout=600)
                assert done.returncode == 0, block + done.stderr


@pytest.fixture(scope="module")
def shell_files(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("manual"))
        run_blocks("sh", "python")
        return Path.cwd()


def same_tables(folder):
    for name in ("profiles", "odds_ratios_1", "outcomes_2"):
        ours, shell = (pd.read_csv(f"{where}/{name}.csv") for where in (folder, "tables"))
        assert ours.replace({"Sleeps badly": "sleep", "Short of breath": "breath"}).equals(shell)


@optimised_only
def test_the_shell_and_python(shell_files, monkeypatch):
    monkeypatch.chdir(shell_files)
    assert len(read("joined.h5")["alpha"]) == 2 and len(read("health.h5")["alpha"]) == 3
    assert read("panel.h5")["transition"][1, 1] == approx(0.7, abs=0.05)
    assert len(read("survey.h5")["alpha"]) == 3 and read("boot.h5")["p_value"] == 0.01
    assert read("long.h5")["converged"] and os.path.exists("profiles.pdf")
    sad = pd.read_csv("tables/profiles.csv").iloc[1, 2:].map(lambda cell: float(cell.split()[0]))
    assert list(sad.index) == ["Well", "Distressed", "Frail"] and list(sad > 0.5) == [False, True, False]
    same_tables("python-tables")


@optimised_only
def test_r(shell_files, monkeypatch):
    monkeypatch.chdir(shell_files)
    look = "sapply(c('digest', 'generics', 'hdf5r', 'jsonlite', 'ncdf4', 'processx'), find.package)"
    if not shutil.which("Rscript") or subprocess.run(["Rscript", "-e", look], capture_output=True).returncode:
        pytest.skip("needs R, with ncdf4 and the imports of our package")
    subprocess.run(["R", "CMD", "INSTALL", "--no-docs", "--no-byte-compile", "-l", ".", ROOT / "tools" / "R"],
                   check=True, capture_output=True)
    run_blocks("r")
    same_tables("r-tables")


def test_no_page_has_commands_that_are_not_run():
    for page in ALL_PAGES:
        for language, block in blocks_of(page):
            is_output = language == "text" and not re.match(r"mfgmix|mpirun|run/", block)
            assert is_output or (language in PROGRAMS and (page in PAGES or page.name in BUILDING)), block


def test_links_lead_to_a_file_and_a_heading():
    for page in ALL_PAGES:
        for file, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
            target = page.parent / (file or page.name)
            assert target.exists(), (page.name, file)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w-]", "", text.lower().replace(" ", "-")) for text in headings]
