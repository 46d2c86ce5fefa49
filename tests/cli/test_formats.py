"""Files that version 1 stored open whole, and the generated pages are current."""
import shutil

import h5py
import pytest
from pytest import approx

import mfgmix
from support import BUILD, QUICK, ROOT, fit, read, refused, run

FIXTURES = ROOT / "tests" / "fixtures" / "v1"


@pytest.mark.parametrize("name", ["result", "checkpoint", "data", "prediction", "bootstrap",
                                  "bootstrap-checkpoint", "game"])
def test_a_stored_file_passes_its_checksum(name):
    assert "verified" in run("info", FIXTURES / f"{name}.h5").stdout


def test_a_stored_model_gives_the_stored_prediction():
    run("predict", "--model", FIXTURES / "result.h5", "-i", FIXTURES / "data.h5", "-o", "p.h5")
    assert read("p.h5")["responsibility"] == approx(read(FIXTURES / "prediction.h5")["responsibility"])
    with mfgmix.load(FIXTURES / "result.h5", verify=True) as result:
        assert result.n_samples == 60


def test_stored_checkpoints_resume():
    shutil.copy(FIXTURES / "checkpoint.h5", "out.h5.ckpt")
    shutil.copy(FIXTURES / "bootstrap-checkpoint.h5", "b.h5.ckpt")
    assert "resuming" in run("fit", FIXTURES / "fit.ini", "-o", "out.h5", "--resume").stderr
    assert read("out.h5")["pi"] == approx(read(FIXTURES / "result.h5")["pi"], abs=1e-4)
    assert "resuming" in run("bootstrap", FIXTURES / "bootstrap.ini", "-o", "b.h5", "--resume").stderr
    # Two replicates were finished. The third is drawn by today's sampler.
    shares = read("b.h5")["replicate_alpha"]
    assert len(shares) == 3 and (shares[:2] == read(FIXTURES / "bootstrap.h5")["replicate_alpha"][:2]).all()


@pytest.mark.parametrize("name", ["regression", "multinomial"])
def test_a_model_of_version_2_gives_its_stored_responsibilities(name):
    stored = FIXTURES.parent / "v2" / f"{name}.h5"
    run("predict", "--model", stored, "-i", stored.with_name("study.csv"), "-o", "out.h5")
    assert read(stored)["format_version"] == 2
    assert read("out.h5")["responsibility"] == approx(read(stored)["responsibility"], abs=1e-9)


def test_a_newer_format_is_refused():
    for name, line in (("result", ["sample", "--rows", 1, "--model"]), ("data", ["convert", "-i"])):
        shutil.copy(FIXTURES / f"{name}.h5", "new.h5")
        with h5py.File("new.h5", "r+") as file:
            file.attrs["format_version"] = 4
        refused(*line, "new.h5", "-o", "out.h5", saying="upgrade")


def test_the_page_of_options_matches_the_option_table():
    generated = BUILD / "tools" / "packaging" / "options.md"
    assert (ROOT / "docs" / "options.md").read_text() == generated.read_text(), f"copy {generated}"


def test_the_program_its_files_and_both_packages_have_one_version(table):
    assert run("--version").stdout.split() == ["mfgmix", mfgmix.__version__]
    assert fit("survey.csv", *QUICK)["software_version"] == mfgmix.__version__
    assert f"Version: {mfgmix.__version__}" in (ROOT / "tools/R/DESCRIPTION").read_text().splitlines()
