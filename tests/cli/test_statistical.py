"""Stata, SPSS and SAS files."""
import gzip
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from matrices import converted
from support import HAS_READSTAT, QUICK, codes, command, fit, read, refused, run, same_bits

AGREE = {1: "Strongly disagree", 2: "Disagree", 3: "Agree"}


@pytest.fixture(scope="module")
def haven():
    """Runs R code with haven loaded."""
    def script(code):
        return subprocess.run(["Rscript", "--vanilla", "-e", f"library(haven); {code}"], capture_output=True)
    if not shutil.which("Rscript") or script("").returncode:
        pytest.skip("needs R with haven; install r-cran-haven")
    return lambda code: script(code).check_returncode()


def answers():
    x = codes(70, 4, 3)
    frame = pd.DataFrame({"agree": (x[:, 0] + 1).astype("i1"), "scale": (x[:, 1] * 4 + 2).astype(float),
                          "dose": (x[:, 2] / 10).astype("f4"), "word": np.array(["né", "b", ""])[x[:, 3]],
                          "person": [f"{n:04d}" for n in range(70)], "w": np.arange(70) % 3 + 1})
    frame.loc[::9, "scale"] = np.nan
    frame.to_csv("x.csv", index=False)
    return frame


@pytest.mark.skipif(HAS_READSTAT, reason="needs a build with -DMFGMIX_READSTAT=OFF")
@pytest.mark.parametrize("head", [b"<stata_dta>", b"$FL2", b"HEADER RECORD*******LIB"])
def test_a_build_without_readstat_says_what_to_do(head):
    Path("x").write_bytes(head + bytes(200))
    line = command("fit", "-i", "x", "-k", 2, "-o", "out.h5", ranks=2)
    done = subprocess.run(line, capture_output=True, text=True, timeout=60)
    assert done.returncode == 2 and done.stderr.count("x: is a Stata, SPSS or SAS file") == 1
    assert "-DMFGMIX_READSTAT=ON" in done.stderr


@pytest.mark.parametrize("version, ranks", [(114, 1), (118, 3)])
def test_a_stata_file_fits_as_its_csv_with_labels_in_the_order_of_their_codes(version, ranks):
    answers().to_stata("x.dta", write_index=False, version=version, variable_labels={"agree": "Do you?"},
                       value_labels={"agree": AGREE, "scale": {2: "Never", 10: "Always"}})
    options = [*QUICK, "--id", "person", "--weights", "w", "--weight-kind", "frequency"]
    expected, found = fit("x.csv", *options), fit("x.dta", *options, ranks=ranks)
    assert same_bits(found, expected, ("alpha", "pi", "log_likelihood", "bic"))
    assert found["state_name"].tolist() == [list(AGREE.values()), ["Never", "6", "Always"],
                                            ["0", "0.1", "0.2"], ["b", "né", ""]]
    assert found["feature_label"][0] == "Do you?" and found["sample_id"][7] == "0007"
    run("predict", "-m", "out.h5", "-i", "x.dta", "-o", "p.h5")
    assert read("p.h5")["responsibility"] == approx(found["responsibility"])


def test_a_converted_file_keeps_the_order_the_labels_and_the_ids():
    answers().to_stata("x.dta", variable_labels={"agree": "Do you?"}, value_labels={"agree": AGREE})
    options = ["--id", "person", "--weights", "w", "--weight-kind", "sampling"]
    expected = fit("x.dta", *QUICK, *options)
    converted("x.dta", *options, ranks=2)
    found = fit("converted.h5", *QUICK, ranks=3)
    assert found["pi"] == approx(expected["pi"], nan_ok=True) and found["weight_kind"] == "sampling"
    assert list(found["feature_name"]) == ["agree", "scale", "dose", "word"]
    for name in ("state_name", "feature_label", "sample_id", "id_name"):
        assert np.array_equal(found[name], expected[name])


def test_declared_and_tagged_missing_values_are_missing(haven):
    haven("""
        v <- c(2, 1, 2, 1); s <- c('x', 'y', 'dk', 'x')
        spss <- data.frame(a=labelled_spss(c(2, 9, -3, 1), c(Yes=1, No=2, Refused=9), na_values=9,
                                           na_range=c(-5, -1)), b=labelled_spss(s, na_values='dk'))
        write_sav(spss, 'x.sav'); write_sav(spss, 'x.zsav', compress='zsav')
        tagged <- function(t) data.frame(a=c(2, tagged_na(t), NA, 1), b=sub('dk', '', s))
        write_dta(tagged('a'), 'x.dta'); write_xpt(tagged('A'), 'x.xpt')
        suppressWarnings(write_sas(tagged('A'), 'x.sas7bdat'))""")
    for suffix, ranks in (("sav", 3), ("zsav", 3), ("dta", 1), ("xpt", 3), ("sas7bdat", 3)):
        found = converted("x." + suffix, ranks=ranks)
        assert found["data"].tolist() == [[1, 0], [255, 1], [255, 255], [0, 0]], suffix
        assert list(found["state_name"][0]) == (["Yes", "No"] if "sav" in suffix else ["1", "2"])
    Path("cut.xpt").write_bytes(Path("x.xpt").read_bytes()[:-50])
    refused("info", "cut.xpt", saying="truncated")


def test_election_gives_the_fit_of_its_csv_from_each_package(haven, data_dir):
    source = data_dir / "tables" / "election.csv"
    frame = pd.read_csv(source)
    frame.to_stata("pandas.dta", write_index=False)
    haven(f"x <- read.csv('{source}', na.strings=c('', 'NA')); write_dta(x, 'x.dta'); write_sav(x, 'x.sav');"
          "write_xpt(x, 'x.xpt')")
    options = [*QUICK, "--columns", ",".join(frame.columns[:12])]
    expected = fit(source, *options)
    for name in ("pandas.dta", "x.dta", "x.sav", "x.xpt"):
        for ranks in (1, 3):
            assert same_bits(fit(name, *options, ranks=ranks), expected, ("log_likelihood", "bic")), name


def test_a_long_table_may_be_a_stata_file():
    frame = pd.DataFrame({"id": [1e9, 7, 1e9, 7], "code": pd.Categorical(["b", "a", "a", "unknown"]),
                          "sex": pd.Categorical(["f", "m", "f", "m"], ["m", "f"])})
    frame.to_stata("x.dta", write_index=False)
    found = converted("x.dta", "--long", "id,code", "--labels", "sex", "--also-missing", "unknown", ranks=3)
    assert list(found["feature_name"]) == ["a", "b"] and list(found["label_name"]) == ["m", "f"]
    assert found["x"].tolist() == [[1, 0], [1, 1]] and list(found["sample_id"]) == ["7", "1000000000"]


def test_a_truncated_or_gzipped_file_is_refused():
    answers().to_stata("x.dta", write_index=False, version=114)
    whole = Path("x.dta").read_bytes()
    for content, saying in ((whole[:-100], "truncated"), (gzip.compress(whole), "gunzip")):
        Path("bad.dta").write_bytes(content)
        refused("info", "bad.dta", saying=["Stata", saying])
    refused("info", "x.dta", "--skip-rows", 2, saying="--skip-rows does not apply")
