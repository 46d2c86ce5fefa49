"""From bytes to text, and from cells to states: each is right, or refused with its cause."""
import unicodedata
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import io as scipy_io, sparse

from support import QUICK, codes, fit, read, refused, run, same_bits

X = codes(240, 5, 2)
ITEMS = pd.DataFrame(X).add_prefix("q")


def converted(source, *words, **how):
    run("convert", "-i", source, *words, "-o", "data.h5", "--overwrite", **how)
    return read("data.h5")


def split(word):
    return unicodedata.normalize("NFD", word)


def test_text_that_is_not_utf8_is_refused_at_its_line_until_its_encoding_is_named():
    Path("x.csv").write_bytes(("a,b\n" + "tak,nie\nnie,tak\n" * 9000 + "dużo,nie\n").encode("cp1250"))
    refused("info", "x.csv", saying=["line 18002", "--encoding windows-1252"], ranks=2)
    refused("info", "x.csv", "--encoding", "ascii", saying=["line 18002", "ascii"])
    assert converted("x.csv", "--encoding", "cp1250", ranks=2)["state_name"][0, 0] == "dużo"


def test_utf16_needs_a_mark_or_the_option_and_a_mark_comes_first():
    content = "a,b\n" + "é,1\nx,2\n" * 9
    Path("x.csv").write_bytes(content.encode("utf-16-be"))
    refused("info", "x.csv", saying="--encoding UTF-16LE or UTF-16BE")
    assert converted("x.csv", "--encoding", "UTF-16BE")["state_name"][0, 1] == "é"
    Path("x.csv").write_bytes(content.encode("utf-8-sig"))
    assert converted("x.csv", "--encoding", "windows-1252")["state_name"][0, 1] == "é"


def test_a_file_of_labels_has_the_encoding_of_the_data_and_a_config_is_utf8():
    ITEMS.to_csv("x.csv", index=False)
    Path("labels.txt").write_bytes("été\nhiver\n".encode("cp1252") * 120)
    assert "été" in converted("x.csv", "--labels", "labels.txt", "--encoding", "cp1252")["label_name"]
    Path("fit.ini").write_bytes("[fit]\nmissing = é\n".encode("cp1252"))
    refused("fit", "fit.ini", saying=["line 2", "save a config as UTF-8"])


def test_two_spellings_of_a_word_are_one_state_and_two_words_never_are():
    Path("x.csv").write_text("a,b\n" + f"má,1\n{split('má')},2\n{split('mà')},1\nmà,2\nba,1\n" * 4)
    assert converted("x.csv", "--case-sensitive")["data"][:5, 0].tolist() == [2, 2, 1, 1, 0]
    assert converted("x.csv", "--missing", "má")["data"][:5, 0].tolist() == [255, 255, 1, 1, 0]


def test_a_model_whose_names_are_not_composed_matches_either_spelling():
    frame = ITEMS.assign(q0=np.array(["café", "thé"])[X[:, 0]], côté=["été", "hivér"] * 120)
    frame.rename(columns={"q0": "goût"}).to_csv("x.csv", index=False)
    Path("split.csv").write_text(split(Path("x.csv").read_text()))
    fitted = fit("x.csv", *QUICK, "--covariates", "côté", "--case-sensitive")
    with h5py.File("out.h5") as source, h5py.File("old.h5", "w") as old:
        old.attrs["config"] = split(source.attrs["config"])
        for name, values in fitted.items():
            if name in source:
                is_text = values.dtype == object
                old[name] = np.vectorize(split, [object])(values) if is_text else values
    for name in ("x.csv", "split.csv"):
        run("predict", "-m", "old.h5", "-i", name, "-o", "new.h5", "--overwrite")
        assert read("new.h5")["responsibility"] == pytest.approx(fitted["responsibility"])


@pytest.mark.parametrize("mark", ["?", ".", "NaN", "-9"])
def test_digits_with_any_mark_for_no_answer_are_read_as_quoted_cells_are(mark):
    frame = ITEMS.mask(np.random.default_rng(0).random(X.shape) < 0.1).astype("Int64")
    frame.to_csv("x.csv", index=False, na_rep=mark)
    found = converted("x.csv", "--also-missing", -9, ranks=2)
    assert np.array_equal(found["data"], frame.fillna(255).to_numpy(int))


@pytest.mark.parametrize("separator", ", ")
@pytest.mark.parametrize("ranks", [1, 3])
def test_ids_and_weights_before_digits_keep_their_rows(separator, ranks):
    x = codes(9000, 8, 3)
    ids = [("P{}", "a, {}", 'the "{}"', "two\n{}", "C:\\{}")[n % 5].format(n) for n in range(len(x))]
    frame = pd.DataFrame(x).add_prefix("q")
    frame.insert(0, "w", np.arange(len(x)) + 0.5)
    frame.insert(0, "id", ids)
    frame.to_csv("x.csv", sep=separator, index=separator == ",")
    found = converted("x.csv", "--id", "id", "--weights", "w", ranks=ranks)
    assert np.array_equal(found["data"], x) and np.array_equal(found["weights"], frame["w"])
    assert found["sample_id"].ravel().tolist() == ids


AMOUNTS = 900 + 10.25 * np.arange(240)


def with_amounts(separator, group, decimal, form="{:,.2f}"):
    amounts = [form.format(a).translate({44: group, 46: decimal}) for a in AMOUNTS]
    ITEMS.assign(income=amounts).to_csv("x.csv", index=False, sep=separator)
    return "x.csv", *QUICK, "--covariates", "income"


@pytest.mark.parametrize("marks", [";.,", ",.,", ",,.", "\t,.", ";\u00a0,", ";'."])
def test_thousands_may_be_grouped(marks):
    found = fit(*with_amounts(*marks))
    assert (found["slope_min"][0], found["slope_max"][0]) == (AMOUNTS[0], AMOUNTS[-1])


def test_a_point_that_may_group_thousands_is_refused_until_the_mark_is_named():
    line = with_amounts(";", ".", ",", "{:,.0f}")
    refused("fit", "-i", *line, "-o", "out.h5", saying=["'1.002'", "--decimal comma"])
    assert fit(*line, "--decimal", "comma")["slope_max"][0] == 3350


def test_levels_stop_where_their_scale_erases_columns():
    mixed = ITEMS.assign(pressure=100 + np.arange(240) % 80)
    mixed.to_csv("mixed.csv", index=False)
    np.save("mixed.npy", mixed.to_numpy("u1"))
    np.save("wide.npy", np.tile(mixed.to_numpy("u1"), 30))
    for name in ("mixed.csv", "mixed.npy", "wide.npy"):
        refused("fit", "-i", name, *QUICK, "--levels", 4, "-o", "out.h5", ranks=2,
                saying=["lowest level", "from 0 to 1"])
    np.save("bits.npy", X.astype("u1"))
    refused("fit", "-i", "bits.npy", *QUICK, "--levels", 2, "-o", "out.h5", saying="every value")
    np.save("images.npy", mixed.to_numpy("u1").reshape(-1, 2, 3))
    assert converted("images.npy", "--levels", 4)["data"].max() == 2


def test_under_missing_na_is_a_level_among_words_but_not_among_numbers():
    ITEMS.assign(continent=["EU", "NA", "AS"] * 80, age=["NA", *range(20, 259)]).to_csv("x.csv", index=False)
    line = ["x.csv", *QUICK, "--covariates", "continent,age", "--missing"]
    assert len(fit(*line, "-99,NA", ranks=2)["assignment"]) == 159
    found = fit(*line, -99, ranks=2)
    assert len(found["assignment"]) == 239 and list(found["slope_level"]) == ["EU", "NA", ""]
    run("predict", "-m", "out.h5", "-i", "x.csv", "-o", "new.h5")
    assert read("new.h5")["responsibility"][1:] == pytest.approx(found["responsibility"])


def test_missing_codes_are_found_in_matrices_and_among_counts():
    x = X.copy()
    x[::10, 1] = 99
    scipy_io.mmwrite("x.mtx", sparse.coo_matrix(x))
    pd.DataFrame(x).add_prefix("q").to_csv("x.csv", index=False)
    for name, words, column in (("x.mtx", [], "V2"), ("x.csv", ["--binarize"], "q1"),
                                ("x.csv", ["--levels", 128], "q1")):
        refused("fit", "-i", name, *QUICK, *words, "-o", "out.h5", saying=f"--also-missing {column}=99")
    assert same_bits(fit("x.mtx", *QUICK, "--also-missing", "V2=99", ranks=2),
                     fit("x.csv", *QUICK, "--also-missing", 99))
    run("convert", "-i", "x.mtx", "--as-is", "-o", "data.h5")
    assert fit("data.h5", *QUICK)["n_states"][1] == 3


def test_columns_are_chosen_before_the_limit_on_features():
    x = np.zeros((2, 1_000_010), "u1")
    x[1, -2:] = 1
    np.save("x.npy", x)
    assert converted("x.npy", "--columns", "V1000009:V1000010")["data"].tolist() == [[0, 0], [1, 1]]
