"""Runs the built program in a fresh folder. CTest sets the environment."""
import os
import sys
from pathlib import Path

import pytest

from support import ROOT, survey

sys.path.insert(0, str(ROOT / "tools"))


@pytest.fixture(autouse=True)
def in_fresh_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TMPDIR", str(tmp_path.parent))


@pytest.fixture
def table():
    """A small survey with names, words, unequal state counts and missing cells, as survey.csv."""
    frame = survey()
    frame.to_csv("survey.csv", index=False)
    return frame


@pytest.fixture
def data_dir():
    if not os.environ.get("MFGMIX_DATA_DIR"):
        pytest.skip("needs the real data; set MFGMIX_DATA_DIR")
    return Path(os.environ["MFGMIX_DATA_DIR"])


@pytest.fixture
def fashion():
    folder = Path(os.environ.get("FASHION_MNIST_DIR", "/usr/share/datasets/fashion-mnist"))
    if not folder.is_dir():
        pytest.skip("needs Fashion-MNIST; install dataset-fashion-mnist or set FASHION_MNIST_DIR")
    return folder
