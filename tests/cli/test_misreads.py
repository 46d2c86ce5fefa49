"""Files that a plain use of their format's reader would get wrong, and files that change."""
import os
import signal
import struct
import subprocess
import time
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

import matrices as m
from matrices import converted
from support import QUICK, codes, command, fit, read, refused, run, same_bits
from test_statistical import haven  # noqa: F401


def patch(path, offset, content):
    whole = bytearray(Path(path).read_bytes())
    whole[offset:offset + len(content)] = content
    Path(path).write_bytes(whole)


def replace(path, old, new):
    patch(path, Path(path).read_bytes().index(old), new)


def test_transport_files_with_several_data_sets_and_deleted_sas_rows_are_refused(haven):  # noqa: F811
    haven("""x <- data.frame(a=c(1, 2, 1), b=c(2, 2, 1))
             for (v in c(5, 8)) for (n in c('ONE', 'TWO')) write_xpt(x, paste0(n, v), v, name=n)
             suppressWarnings(write_sas(x, 'x.sas7bdat'))""")
    for version in "58":
        library_header = 240
        Path("x.xpt").write_bytes(Path("ONE" + version).read_bytes()
                                  + Path("TWO" + version).read_bytes()[library_header:])
        refused("info", "x.xpt", saying="2 data sets (ONE, TWO)")
    whole = Path("x.sas7bdat").read_bytes()
    word = 8 if whole[32] == 0x33 else 4
    patch("x.sas7bdat", whole.index(b"\xf7" * 4) + 7 * word, b"\x02")
    refused("info", "x.sas7bdat", saying="2 of its 3 rows are marked as deleted", ranks=2)


def test_an_spss_file_that_does_not_count_its_rows_is_read_unless_it_is_cut_short(haven):  # noqa: F811
    haven("""x <- data.frame(a=labelled(rep(1:2, 20), c(Yes=1, No=2), 'Asked'), b=rep(0:3, 10) / 2,
                             c=rep(c('some long words', 'b'), each=20))
             for (how in c('none', 'byte', 'zsav')) write_sav(x, how, compress=how)""")
    for name in ("none", "byte", "zsav"):
        patch(name, 80, struct.pack("<i", -1))
        assert converted(name, ranks=3)["data"].tolist() == [[n % 2, n % 4, n < 20] for n in range(40)]
        whole = Path(name).read_bytes()
        for cut in (5, 8):
            Path("cut").write_bytes(whole[:-cut])
            refused("info", "cut", saying="truncated")


def test_text_that_cannot_be_decoded_matters_only_where_it_is_used(haven):  # noqa: F811
    haven("""write_sav(data.frame(a=labelled(c(1, 2, 1), label='WhyX?'), b=c('cafXs', 'b', 'b'),
                                  c=labelled(c(1, 2, 2), c(siXn=1))), 'x.sav', compress='none')""")
    for word in (b"WhyX", b"cafX", b"siX"):
        replace("x.sav", word, word[:-1] + b"\xe9")
    assert converted("x.sav", "--columns", "a")["feature_label"][0] == "Why??"
    refused("info", "x.sav", "--columns", "a,b", saying=["row 0", "column 'b'", "--encoding"])
    refused("info", "x.sav", "--columns", "a,c", saying=["column 'c'", "value label", "--encoding"])
    found = converted("x.sav", "--encoding", "latin1")
    assert found["state_name"][1:].tolist() == [["b", "cafés"], ["sién", "2"]]
    # The file's own declaration serves too.
    replace("x.sav", struct.pack("<i", 65001), struct.pack("<i", 1252))
    assert converted("x.sav")["feature_label"][0] == "Whyé?"


def test_a_long_string_of_format_119_is_refused_if_it_is_used():
    frame = pd.DataFrame({"a": [1, 2, 1], "word": list("xyy"), "essay": list("uuv")})
    for version in (118, 119):
        frame.to_stata(f"{version}.dta", write_index=False, version=version, convert_strl=["essay"])
    assert converted("118.dta")["data"].tolist() == [[0, 0, 0], [1, 1, 0], [0, 1, 1]]
    assert converted("119.dta", "--exclude-columns", "essay")["data"].tolist() == [[0, 0], [1, 1], [0, 1]]
    refused("info", "119.dta", saying="column 'essay' is a strL")


@pytest.mark.parametrize("given, expected", [("0 3 1 -9", [0, 3, 1, np.nan]),
                                             ("0 2 1 -9", [np.nan, 2, 1, np.nan]),
                                             ("0.0 0.5 NA -9.0", [0, 0.5, np.nan, np.nan])])
def test_a_plink_phenotype_of_0_is_missing_only_among_cases_and_controls(given, expected):
    m.write_plink("x", codes(4, 6))
    Path("x.fam").write_text("".join(f"f p{n} 0 0 1 {word}\n" for n, word in enumerate(given.split())))
    found = converted("x.bed", "--outcomes", "phenotype", ranks=3)
    assert np.array_equal(found["side_value"][:, 0], expected, equal_nan=True)


def test_plink_columns_beside_the_variants_may_be_features():
    x = codes(9, 70)
    x[:3] = np.arange(3)[:, None]
    m.write_plink("x", x)
    assert np.array_equal(converted("x.bed", ranks=2)["data"], x)
    found = converted("x.bed", "--columns", "rs69,phenotype")
    assert found["data"].T.tolist() == [list(x[:, 69]), [n % 2 for n in range(9)]]


@pytest.mark.parametrize("form", ["folder", "hdf5"])
def test_one_type_of_feature_is_taken_from_10x_data(form):
    x = m.counts(30, 12)
    names = ["g5", "g6", *m.genes(x)[2:]]
    types = ["Antibody Capture"] * 2 + ["Gene Expression"] * 9 + ["Peaks"]
    if form == "folder":
        m.write_10x_folder("x", x)
        Path("x/features.tsv").write_text("".join(f"id\t{n}\t{t}\n" for n, t in zip(names, types)))
    else:
        with h5py.File(m.write_10x_hdf5("x", x), "a") as file:
            file["matrix/features/name"][:] = np.array(names, "S")
            file["matrix/features/feature_type"] = np.array(types, "S")
    genes = converted("x", ranks=2)
    assert np.array_equal(genes["x"], x[:, 2:11]) and list(genes["feature_name"]) == names[2:11]
    assert "taking the 9 of 'Gene Expression'" in genes["stderr"]
    refused("info", "x", "--feature-type", "CRISPR", saying="'Antibody Capture', 'Gene Expression', 'Peaks'")
    options = [*QUICK, "--family", "multinomial", "--feature-type"]
    for wanted, count in (("all", 12), ("Antibody Capture", 2)):
        found = fit("x", *options, wanted)
        run("predict", "-m", "out.h5", "-i", "x", "-o", "p.h5", "--overwrite")
        assert len(found["feature_name"]) == count
        assert read("p.h5")["log_likelihood"] == pytest.approx(found["log_likelihood"])
    refused("fit", "-i", "x", *options, "Peaks", "-o", "out.h5", "--resume", saying="feature-type")


def test_an_option_for_another_format_is_refused(table):
    np.save("x.npy", codes())
    pd.DataFrame(codes(), columns=list("abcdef")).to_stata("x.dta", write_index=False)
    for name, option, value in [("x.npy", "--header", "yes"), ("x.npy", "--encoding", "latin1"),
                                ("x.npy", "--decimal", "comma"), ("x.dta", "--empty-rows", "keep"),
                                (m.write_plink("x", codes()), "--index-column", "yes"),
                                ("survey.csv", "--feature-type", "Peaks")]:
        refused("info", name, option, value, saying=option + " does not apply")
    run("info", "x.npy", "--header", "auto")


def test_a_long_table_is_the_same_however_its_lines_fall_among_the_ranks():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"id": rng.integers(0, 40, 300), "code": rng.integers(0, 30, 300), "n": 1})
    frame["age"] = (20 + frame.id).mask(frame.id.duplicated(keep="last"))
    frame["visit"] = np.arange(300) >= 150
    frame.to_csv("x.csv", index=False)
    options = ["--long", "id,code,n", "--covariates"]
    for ranks in (1, 2, 5):
        found = converted("x.csv", *options, "age", ranks=ranks)
        assert np.array_equal(found["x"], pd.crosstab(frame.id, frame.code))
        assert list(found["side_value"][:, 0]) == list(range(20, 60))
        refused("info", "x.csv", *options, "visit", saying="same on every line", ranks=ranks)


@pytest.mark.parametrize("source, changed", [("x.csv", "x.csv"), ("x.csv", "labels"), ("x.bed", "x.fam")])
def test_a_file_that_changes_while_it_is_read_is_refused(source, changed):
    """The file is rewritten with the same bytes and date throughout, so only its change shows."""
    x = codes(100000, 8)
    m.write_plink("x", x)
    pd.DataFrame(x).add_prefix("q").to_csv("x.csv", index=False)
    np.savetxt("labels", x[:, 0], "%d")
    line = command("convert", "-i", source, "--labels", "labels", "-o", "out.h5")
    with open(changed, "r+b", buffering=0) as file, subprocess.Popen(line, stderr=subprocess.PIPE) as process:
        first = file.read(1)
        while process.poll() is None:
            os.pwrite(file.fileno(), first, 0)
            os.utime(changed, (0, 0))
            time.sleep(0.001)
        assert f"{changed}: the file changed" in process.stderr.read().decode()
    assert process.returncode == 1 and not list(Path().glob("out*"))


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGHUP])
def test_a_stopped_command_leaves_no_files(table, number):
    fit("survey.csv", *QUICK)
    before = set(os.listdir())
    line = command("sample", "-m", "out.h5", "--rows", 10**11, "-o", "drawn.csv.gz")
    with subprocess.Popen(line, preexec_fn=lambda: signal.signal(number, signal.SIG_DFL)) as process:
        while process.poll() is None and not any(Path().glob("drawn.csv.gz.*.mfgmix-part")):
            time.sleep(0.01)
        process.send_signal(number)
    assert process.returncode == -number and set(os.listdir()) == before


def test_csv_output_has_the_bits_of_hdf5_on_any_number_of_ranks(table):
    fit("survey.csv", *QUICK)
    run("predict", "-m", "out.h5", "-i", "survey.csv", "-o", "p.h5")
    for ranks, name in ((1, "p.csv"), (4, "p.csv.gz")):
        run("predict", "-m", "out.h5", "-i", "survey.csv", "-o", name, ranks=ranks)
        found = pd.read_csv(name, float_precision="round_trip")
        assert np.array_equal(found.filter(like="responsibility"), read("p.h5")["responsibility"])
        assert np.array_equal(found.sample_log_likelihood, read("p.h5")["sample_log_likelihood"])
    assert not list(Path().glob("*mfgmix*"))


@pytest.mark.parametrize("family", ["categorical", "multinomial"])
def test_a_converted_survey_gives_the_bits_of_the_original(family):
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(codes(160, 6)).add_prefix("q")
    frame = frame.assign(person=np.arange(160), w=rng.uniform(0.3, 3, 160).round(2),
                         psu=np.arange(160) // 4 % 20, stratum=np.arange(160) // 80, x=rng.normal(size=160))
    frame.loc[::7, "x"] = np.nan
    frame.loc[frame.psu.isin([3, 11]), ["w", "q1"]] = 0, 999
    frame.to_csv("x.csv", index=False)
    design = ["--id", "person", "--weights", "w", "--weight-kind", "sampling", "--cluster", "psu",
              "--strata", "stratum"]
    model = ["--covariates", "x", "--family", family]
    expected = fit("x.csv", *QUICK, *design, *model)
    converted("x.csv", *design, *model, ranks=3)
    found = fit("converted.h5", *QUICK, *model)
    assert same_bits(found, expected, ("pi", "coefficient", "log_likelihood"))
    if family == "categorical":
        assert same_bits(found, expected, ["coefficient_se", "design_df"])


@pytest.mark.parametrize("code", ["'-k", "''-k", "'''=k"])
def test_predict_finds_a_code_that_begins_with_apostrophes(code):
    Path("codes.csv").write_text(f"person,code\n1,x\n2,{code}\n3,y\n3,x\n")
    fit("codes.csv", "--long", "person,code", "-k", 1)
    run("predict", "-m", "out.h5", "-i", "codes.csv", "--long", "person,code", "-o", "p.h5")
    # Each of three codes divides three people into one and two.
    assert read("p.h5")["log_likelihood"] == pytest.approx(3 * np.log(4 / 27))
