"""Files as people save them, and tables that break other packages."""
import csv
import gzip
import unicodedata
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from pytest import approx

from support import QUICK, codes, fit, idx, posterior, read, run, same_bits, survey, write_hdf5

FRAME = survey()
STATISTICS = ("alpha", "pi", "log_likelihood", "n_parameters", "bic", "icl", "entropy", "g2", "chi2",
              "bivariate_residual")


def text(frame=FRAME, **how):
    return frame.to_csv(**{"index": False, **how})


def each_line(change, content=None):
    return "".join(change(line) + "\n" for line in (content or text()).splitlines())


def with_cells(change):
    return text(FRAME.apply(lambda column: column.map(change, na_action="ignore")))


def with_gaps(filler):
    lines = text(na_rep="NA").splitlines(True)
    return "".join([lines[0], filler, *lines[1:50], filler, *lines[50:], filler, filler])


SAVED = {
    "byte-order mark": text().encode("utf-8-sig"),
    "UTF-16": text(sep="\t").encode("utf-16"),
    "UTF-32": text().encode("utf-32"),
    "accents after their letters": unicodedata.normalize("NFD", text()),
    "CRLF": text().replace("\n", "\r\n"),
    "CR": text().replace("\n", "\r"),
    "no last line end": text().rstrip(),
    "gzip": gzip.compress(text().encode()),
    "semicolons and decimal commas": text(FRAME.astype({"score": float, "dose": float}), sep=";",
                                          decimal=","),
    "aligned with spaces": each_line(lambda line: "  " + line.replace("\t", "   "),
                                     text(sep="\t", na_rep="NA", quoting=csv.QUOTE_NONNUMERIC)),
    "sep line": "sep=|\r\n" + text(sep="|"),
    "all quoted": text(quoting=csv.QUOTE_ALL),
    "title": "Health survey, wave 2\n\n\n" + text(),
    "padded title": "Health survey,,,,\nExported 2021,,,,\n,,,,\n" + text(),
    "blank lines": "\n" + with_gaps("\n"),
    "empty rows": with_gaps(",,,,\n"),
    "trailing separators": each_line(lambda line: line + ",,"),
    "pandas index": text(index=True),
    "R row names": text(index=True, index_label=False, quoting=csv.QUOTE_NONNUMERIC, sep=" ",
                        na_rep="NA"),
    "spaces around cells": with_cells(lambda v: f" {v}\u00a0"),
    "other missing words": text(na_rep="?").replace("?", "N/A", 1).replace("?", ".", 1),
    "numbers as floats": text(FRAME.astype({"score": float})).replace(",2.0,", ',"2,0",', 5),
    "letter case": text().replace("yes", "Yes", 3).replace("west", "WEST", 2),
}


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean")
    (folder / "clean.csv").write_text(text())
    return fit(folder / "clean.csv", *QUICK, output=folder / "clean.h5")


def fit_text(content, *words, **how):
    Path("data").write_bytes(content if isinstance(content, bytes) else content.encode())
    return fit("data", *QUICK, *words, **how)


@pytest.mark.parametrize("form", SAVED)
def test_a_saved_form_gives_the_clean_fit(form, clean):
    found = fit_text(SAVED[form], ranks=1 + 2 * (len(form) % 4 == 0))
    assert same_bits(found, clean, ("alpha", "pi", "responsibility", "source_row"))
    assert list(found["feature_name"]) == list(FRAME.columns)
    assert found["state_name"].tolist() == clean["state_name"].tolist()
    assert "separated by" in found["stderr"] and ("warning" in found["stderr"]) == ("case" in form)


def test_states_are_sorted_numbers_first(clean):
    assert clean["state_name"][3].tolist() == ["-1", "0", "1", ""]
    found = fit_text("a,b\n" + "10,x\n9,x\nmany,x\n-2.50,x\n" * 3)
    assert found["state_name"][0].tolist() == ["-2.5", "9", "10", "many"]


def test_a_header_is_told_from_data(clean):
    assert same_bits(fit_text(text(header=False)), clean)
    numbers = pd.DataFrame(codes())
    bare = fit_text(text(numbers, header=False))
    assert list(bare["feature_name"][:2]) == ["V1", "V2"]
    assert same_bits(fit_text(text(numbers)), bare)
    assert same_bits(fit_text(text(numbers.rename(columns=lambda c: 2001 + c))), bare)


TWO = "1,2,1\n2,1,2\n2,2,1\n1,1,2\n" * 6


@pytest.mark.parametrize("content, rows, names, warns", [
    (",0,1,2\n0,2,2,1\n1,0,1,1\n2,0,2,1\n3,2,0,2\n", 4, "0 1 2", False),
    ('"","x"\n"1",2\n"2",1\n"3",2\n"4",1\n', 4, "x", False),
    ("0,1,2,3\n2,2,3,0\n0,1,0,2\n1,0,2,3\n", 3, "0 1 2 3", True),
    ("2019,2020,2021\n" + TWO, 24, "2019 2020 2021", False),
    ("1,DK,2\n" + TWO, 25, "V1 V2 V3", True),
    ("a,b,c\n" + TWO + "a,b,c\n" + TWO, 49, "a b c", True),
    (",b,c\n" + TWO, 24, "V1 b c", False),
    ("Survey, wave 2, May\na,b,c\n" + TWO, 24, "a b c", True),
    ("# a b c\n" + TWO.replace(",", " "), 24, "a b c", False),
    ("a,\tb,\tc\n" + TWO.replace(",", ",\t"), 24, "a b c", False),
    ("a,b,c\t\n" + TWO.replace("\n", "\t\n"), 24, "a b c", False),
    ("x;y,1,2\nx;z,2,1\n" * 15, 30, "V1 V2 V3", False),
    ("1,0 NA 1,0\n2,0 1,0 NA\n" * 15, 30, "V1 V2 V3", False),
    ("answer\n" + "Mostly true\nNot true\n" * 9, 18, "answer", False)])
def test_hard_layouts_are_read_right_or_warned_of(content, rows, names, warns):
    Path("data").write_text(content)
    notes = run("convert", "-i", "data", "-o", "out.h5").stderr
    found = read("out.h5")
    assert (len(found["data"]), " ".join(found["feature_name"])) == (rows, names)
    assert ("warning" in notes) == warns


def test_weights_may_come_as_r_and_excel_write_one_column():
    weights = pd.Series(np.arange(len(FRAME)) % 3 + 0.5, name="x")
    for content in (weights.to_csv(), weights.to_csv(index=False, sep=";", decimal=",")):
        Path("w.csv").write_text(content)
        assert fit_text(text(), "--weights", "w.csv")["total_weight"] == weights.sum()


def test_a_line_break_may_stand_inside_quotes(clean):
    found = fit_text(with_cells(lambda v: "east\r\nside" if v == "east" else v), ranks=3)
    assert same_bits(found, clean) and found["state_name"][1, 1] == "east\nside"


def test_flags_override_each_guess():
    content = "x\n1:2:ä\n1:2:ä\n::\n2:1:ö\n".encode("cp850")
    found = fit_text(content, "--encoding", "CP850", "--delimiter", ":", "--skip-rows", 1,
                     "--header", "yes", "--index-column", "yes", "--empty-rows", "keep")
    assert list(found["feature_name"]) == ["2", "ä"] and len(found["assignment"]) == 3
    weighted = 'a,w\nx,"1,000"\ny,"2,000"\n'
    for mark, total in (("comma", 3), ("point", 3000)):
        assert fit_text(weighted, "--weights", "w", "--decimal", mark)["total_weight"] == total


def test_letter_case_is_kept_where_it_is_meant():
    content = "gene,word\n" + "AA,yes\nAa,Yes\naa,no\n" * 4
    assert list(fit_text(content)["n_states"]) == [3, 2]
    assert list(fit_text(content, "--case-sensitive")["n_states"]) == [3, 3]


@pytest.mark.parametrize("stray, warning", [
    ("Total,7", "'Total', in 1 cell"), ("café,#DIV/0!", "'#DIV/0!'"),
    ("cafe,1", "look alike"), ("tea.,1", "look alike")])
def test_a_stray_state_is_never_silent(stray, warning):
    assert warning in fit_text("a,b\n" + "café,1\ntea,2\n" * 20 + stray + "\ntea,2")["stderr"]


def test_every_format_and_row_order_gives_the_same_bits():
    x = codes(500, 7, 4)
    np.save("x.npy", x)
    np.save("fortran.npy", np.asfortranarray(x.astype(">f4") / 10))
    np.save("half.npy", x.astype("f2") - 1)
    np.save("shuffled.npy", np.random.default_rng(0).permutation(x).astype("i1") - 2)
    np.savetxt("x.txt", x)
    Path("x.idx").write_bytes(idx(x.astype(">i2") - 1, 0x0B))
    for name, kind in (("big", ">u4"), ("double", "f8"),
                       ("enum", h5py.enum_dtype({"a": 0, "b": 1, "c": 2, "d": 3}, ">i2"))):
        with h5py.File(name + ".h5", "w") as file:
            file.create_dataset("group/x", data=x, dtype=kind, chunks=(64, 3), compression="gzip")
    run("convert", "-i", "x.txt", "-o", "converted.h5", ranks=2)
    options = ["-k", 2, "--effort", 0.001]
    first = fit("x.npy", *options)
    for index, name in enumerate(("fortran.npy", "half.npy", "shuffled.npy", "x.txt", "x.idx", "big.h5",
                                  "double.h5", "enum.h5", "converted.h5")):
        assert same_bits(fit(name, *options, ranks=1 + index % 3), first), name


def test_levels_quantise_bytes_fractions_and_booleans_alike():
    x = np.random.default_rng(0).integers(0, 256, (40, 2, 3))
    x[0, 0] = 0, 255, 128
    np.save("bytes.npy", np.asfortranarray(x.astype("u1")))
    np.save("fractions.npy", np.where(x == 255, 1, (x + 0.5) / 256))
    np.savetxt("text.csv", x.reshape(40, -1), "%d", ",")
    write_hdf5("bool.h5", x=x >= 128)
    for name, levels in (("bytes.npy", 5), ("fractions.npy", 4), ("text.csv", 32), ("bool.h5", 2)):
        run("convert", "-i", name, "--levels", levels, "-o", "out.h5", "--overwrite")
        assert np.array_equal(read("out.h5")["data"], x.reshape(40, -1) * levels // 256), name


def test_convert_keeps_names_states_labels_and_weights(table):
    table.assign(w=np.arange(len(table)) % 4 + 0.5).to_csv("all.csv", index=False)
    reading = ["--labels", "smokes", "--weights", "w"]
    run("convert", "-i", "all.csv", *reading, "-o", "all.h5", ranks=3)
    direct, converted = fit("all.csv", *QUICK, *reading), fit("all.h5", *QUICK, ranks=2)
    assert same_bits(direct, converted, STATISTICS + ("H",))
    for name in ("feature_name", "state_name", "label_name"):
        assert direct[name].tolist() == converted[name].tolist()


def test_missing_cells_may_be_marked_in_any_format():
    x = codes() + 1
    x[np.random.default_rng(0).random(x.shape) < 0.1] = 0
    np.save("nan.npy", np.where(x, x, np.nan))
    np.save("zero.npy", x)
    write_hdf5("fill.h5", x=x, group=np.arange(len(x)) % 2)
    with h5py.File("fill.h5", "r+") as file:
        file["x"].attrs["_FillValue"] = 0
    first = fit("nan.npy", *QUICK)
    assert list(first["n_states"]) == [3] * 6 and same_bits(fit("zero.npy", *QUICK, "--missing", 0), first)
    found = fit("fill.h5", *QUICK, "--labels", "group", "--missing", 0)
    assert same_bits(found, first) and list(found["label_name"]) == ["0", "1"]


def test_bytes_with_gaps_and_missing_codes_beside_plain_columns_are_read_as_numbers_are():
    x = np.random.default_rng(0).integers(1, 21, (400, 30), np.uint8)
    x[:, 3] *= 2
    x[:, 14:18] %= 2
    x[::7, 20] = x[::9, 21] = 99
    np.save("bytes.npy", x)
    np.save("reals.npy", np.where(x == 99, np.nan, x))
    assert same_bits(fit("bytes.npy", *QUICK, "--missing", 99), fit("reals.npy", *QUICK))
    summary = run("convert", "-i", "bytes.npy", "--missing", 99, "-o", "data.h5", ranks=2).stdout
    assert f"Missing cells   {(x == 99).sum()}\n" in summary


def test_two_thousand_columns_do_not_underflow():
    x = codes(40, 2000, 2)
    found = fit_text(text(pd.DataFrame(x).add_prefix("q")), "--levels", 2)
    assert found["log_likelihood"] == approx(posterior(x, found["alpha"], found["pi"])[1].sum())
    assert found["sample_log_likelihood"].min() < -750


def test_a_table_may_have_no_complete_row():
    frame = pd.DataFrame(codes()).add_prefix("q")
    found = fit_text(text(frame.mask(np.arange(200)[:, None] % 6 == np.arange(6))))
    assert len(found["assignment"]) == 200 and np.isfinite(found["bic"]) and np.isnan(found["g2"])


def test_a_wholly_missing_row_is_kept_with_the_prior():
    frame = FRAME.copy()
    frame.iloc[7] = None
    found = fit_text(text(frame))
    assert len(found["assignment"]) == len(frame)
    assert found["responsibility"][7] == approx(found["alpha"])
    assert found["sample_log_likelihood"][7] == approx(0, abs=1e-12)


def test_a_missing_or_constant_column_changes_nothing(clean):
    found = fit_text(text(FRAME.assign(blank=None, same="x")), ranks=7)
    assert list(found["n_states"][-2:]) == [0, 1] and "'blank' is wholly missing" in found["stderr"]
    assert found["pi"][:, :5] == approx(clean["pi"], abs=1e-9)
    for name in ("log_likelihood", "n_parameters", "g2"):
        assert found[name] == approx(clean[name])


def test_hundreds_of_constant_columns_change_nothing(clean):
    same = pd.DataFrame("x", FRAME.index, [f"same{i}" for i in range(700)])
    found = fit_text(text(pd.concat([FRAME, same], axis=1)))
    assert found["pi"][:, :5] == approx(clean["pi"], abs=1e-6)
    assert found["log_likelihood"] == approx(clean["log_likelihood"])


def test_a_weight_of_two_is_a_repeated_row_and_zero_a_removed_one():
    weights = np.random.default_rng(0).integers(0, 4, len(FRAME))
    frame = FRAME.copy()
    frame.iloc[np.flatnonzero(weights == 0)[0], 1] = "nowhere"
    Path("weighted.csv").write_text(text(frame.assign(w=weights)))
    Path("repeated.csv").write_text(text(frame.loc[frame.index.repeat(weights)]))
    options = ["-k", 3, "--effort", 0.01]
    weighted = fit("weighted.csv", *options, "--weights", "w", "--weight-kind", "frequency")
    repeated = fit("repeated.csv", *options)
    assert same_bits(weighted, repeated) and list(weighted["source_row"]) == list(weights.nonzero()[0])
    for name in STATISTICS:
        assert weighted[name] == approx(repeated[name], rel=1e-12)


def test_control_characters_never_reach_the_terminal():
    found = fit_text("a\x1b[2J,b\n" + "\x9bx\x07,Y\ny,y\nz,n\n" * 3)
    assert not set("\x1b\x9b\x07") & set(found["stdout"] + found["stderr"])
    assert found["feature_name"][0] == "a\x1b[2J"
