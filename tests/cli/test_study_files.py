"""A study's own file: ids, side columns, weights, codes, exports, and the warnings that they draw."""
import gzip
import shlex
import signal
import subprocess
import time
import unicodedata
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from pytest import approx

from support import QUICK, codes, command, fit, read, refused, run, same_bits

X = codes(80, 4, 3, seed=3) + 1
ITEMS = pd.DataFrame(X, columns=["q1", "q2", "q3", "q4"])
SCALE = np.array(["", "Never", "Sometimes", "Always"])
GAPS = np.random.default_rng(1).random(X.shape) < 0.1


def text(frame=ITEMS, **how):
    return frame.to_csv(**{"index": False, **how})


def converted(content, *words, **how):
    """The table as it was read: state numbers, with -1 for missing, and the warnings."""
    Path("data").write_bytes(content if isinstance(content, bytes) else content.encode())
    done = run("convert", "-i", "data", *words, "-o", "data.h5", "--overwrite", **how)
    found = read("data.h5")
    found["data"] = np.where(found["data"] == 255, -1, found["data"].astype(int))
    return {**found, "stderr": done.stderr,
            "warnings": [line for line in done.stderr.splitlines() if "warning" in line]}


def advice(found, option):
    """The words that a warning gives to be pasted."""
    line, = [line for line in found["warnings"] if f"give {option} " in line]
    return shlex.split(line[line.rindex(option):])


def states(found, d):
    return found["state_name"][d][:found["n_states"][d]].tolist()


def test_scales_and_counts_are_not_taken_for_codes():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({
        "signed": rng.choice([-1, 1], 300), "trend": rng.integers(-2, 3, 300),
        "no_middle": rng.choice([-2, -1, 1, 2], 300), "percent": rng.choice([0, 25, 50, 75, 100], 300),
        "visits": rng.poisson(2.5, 300), "ladder": rng.integers(0, 11, 300),
        "weight": rng.integers(1, 5, 300), "dose": rng.choice(["1", "1.0", "2", "2.5"], 300),
        "stars": rng.choice(["*", "**", "***"], 300), "kind": rng.choice(["Total", "Partial"], 300)})
    frame.loc[299, "kind"] = "Total"
    assert converted(text(frame))["warnings"] == []


def test_missing_values_add_up_and_one_that_matches_nothing_is_warned_of():
    frame = ITEMS.astype(object)
    frame.iloc[0] = "NA", -99, 77, 77
    found = converted(text(frame), "--also-missing", -99, "--also-missing", "q3=77,-98")
    assert list(found["data"][0]) == [-1, -1, -1, 3]
    assert any("no cell has the missing value '-98'" in line for line in found["warnings"])
    Path("read.ini").write_text("missing = -99\nmissing = q3:q4=77\n")
    found = converted(text(frame), "read.ini")
    assert list(found["data"][0]) == [3, -1, -1, -1] and advice(found, "--also-missing")[1] == "q1=NA"


def test_tick_boxes_need_a_meaning_for_their_blanks():
    ticked = X[:, :3] == 1
    ticked[[0, 40, -1]] = False
    boxes = pd.DataFrame(np.where(ticked, ["Radio", "TV", "Web"], ""), columns=["Radio", "TV", "Web"])
    Path("boxes.csv").write_text(text(boxes))
    refused("info", "boxes.csv", saying=["no column varies", "--blank-as"])
    found = converted(text(boxes), "--blank-as", 0, ranks=3)
    assert np.array_equal(found["data"], ticked) and states(found, 1) == ["0", "TV"]
    mixed = text(pd.concat([ITEMS.mask(GAPS), boxes], axis=1))
    found = converted(mixed, *advice(converted(mixed), "--blank-as"))
    assert np.array_equal(found["data"], np.c_[np.where(GAPS, -1, X - 1), ticked]) and not found["warnings"]


@pytest.mark.parametrize("values, apart", [
    (["042", "42", "401.9"], True), (["250.1", "250.10", "V27.0"], True),
    (["1,3", "1,30", "2"], True), (["1,2", "1,2,3", "2"], True),
    (["07", "7", "8"], False), (["1.5", "1.50", "2"], False)])
def test_codes_that_look_like_numbers_stay_apart_or_are_warned_of(values, apart):
    content = text(ITEMS.assign(q1=np.array(values)[X[:, 0] - 1]))
    found = converted(content)
    if not apart:
        assert found["n_states"][0] == 2
        found = converted(content, *advice(found, "--as-text"))
    assert sorted(states(found, 0)) == sorted(values) and not found["warnings"]


def test_a_note_below_the_table_is_warned_of_and_can_be_left_out():
    content = text(pd.concat([pd.Series(range(80), name="id"), ITEMS], axis=1)) + "Source: a registry,,,,\n"
    assert advice(converted(content, "--id", "id", ranks=2), "--skip-footer") == ["--skip-footer", "1"]
    assert np.array_equal(converted(content + "\nEnd\n", "--id", "id", "--skip-footer", 2)["data"], X - 1)


def test_labels_get_the_checks_of_features():
    content = text(ITEMS.assign(kind=[-99] * 5 + [0, 1, 2] * 25))
    option = advice(converted(content, "--labels", "kind"), "--also-missing")
    assert list(converted(content, "--labels", "kind", *option)["label_name"]) == ["0", "1", "2"]


WORDING = [f"How often do you {verb}?" for verb in ("walk", "swim", "cycle", "run")]
BODY = "".join(f"R_{n:03},{','.join(SCALE[row])}\n" for n, row in enumerate(X))
ORDER = ["--state-order", "Never,Sometimes,Always"]


def line(*cells):
    return ",".join(cells) + "\n"


QUALTRICS = line("ResponseId", *ITEMS) + line("Response ID", *WORDING)


@pytest.mark.parametrize("header, words, names, warns", [
    (QUALTRICS + line(*['"{""ImportId"":""QID""}"'] * 5), [], ITEMS, False),
    ("My survey\n" + QUALTRICS, [], ITEMS, False),
    (line("Respondent ID", *WORDING) + line("", *["Response"] * 4), [], WORDING, False),
    (line("Respondent ID", "How often?", "", "", "") + line("", "a", "b", "c", "d"), [],
     ["How often?", "b", "c", "d"], False),
    (line("key", *ITEMS) + line("The key", *WORDING), [], ITEMS, True),
    (line("key", *ITEMS) + line("a", *"bcde") + line("", *"ffff"), ["--header-rows", 3], ITEMS, False)])
def test_further_header_rows_are_not_respondents(header, words, names, warns):
    key = header.replace("My survey\n", "").split(",")[0]
    found = converted(header + BODY, "--id", key, *ORDER, *words, ranks=1 + len(header) % 2)
    assert np.array_equal(found["data"], X - 1) and list(found["feature_name"]) == list(names)
    assert bool(found["warnings"]) == warns
    if WORDING[0] in header and names is ITEMS:
        assert list(found["feature_label"]) == WORDING


def test_an_unknown_second_header_row_is_warned_of():
    found = converted(line("key", *ITEMS) + line("text", *["choice"] * 4) + BODY, "--id", "key")
    assert advice(found, "--header-rows") == ["--header-rows", "2"]


def test_the_state_order_applies_where_it_covers_a_column():
    frame = pd.DataFrame(SCALE[X], columns=ITEMS.columns).assign(q3=X[:, 2], q4=["no", "yes"] * 40)
    frame.loc[0, "q2"] = "Unsure"
    found = converted(text(frame), *ORDER, "--state-order", "q3=3,q3=2,q3=1")
    assert [states(found, d) for d in range(4)] == [
        ["Never", "Sometimes", "Always"], ["Always", "Never", "Sometimes", "Unsure"], ["3", "2", "1"],
        ["no", "yes"]]
    assert len(found["warnings"]) == 1 and "'q2'" in found["stderr"] and "'Unsure'" in found["stderr"]


def test_a_model_remembers_how_its_file_was_read():
    frame = pd.DataFrame({"often": SCALE[X[:, 0]], "dx": np.array(["", "07", "7", "8"])[X[:, 1]],
                          "box": np.where(X[:, 2] == 1, "x", ""), "score": np.where(GAPS[:, 3], 9, X[:, 3])})
    names, rows = text(frame).split("\n", 1)
    Path("study.csv").write_text(f"{names}\nOften,Code,Box,Score\n{rows}")
    model = fit("study.csv", *QUICK, *ORDER, "--as-text", "dx", "--blank-as", "box=no", "--header-rows", 2,
                "--also-missing", "score=9")
    assert list(model["n_states"]) == [3, 3, 2, 3]
    Path("one_header.csv").write_text(f"{names.upper()}\n{rows}")
    for name in ("study.csv", "one_header.csv"):
        done = run("predict", "--model", "out.h5", "-i", name, "-o", "p.h5", "--overwrite")
        assert same_bits(read("p.h5"), model, ["responsibility"]) and "warning" not in done.stderr


def test_accents_that_follow_their_letters_match_those_of_a_model(table):
    model = fit("survey.csv", *QUICK)
    Path("mac.csv").write_text(unicodedata.normalize("NFD", text(table)))
    run("predict", "--model", "out.h5", "-i", "mac.csv", "-o", "p.h5")
    assert same_bits(read("p.h5"), model, ["responsibility"])


def test_ids_reach_every_output_as_they_were_spelt():
    ids = pd.DataFrame({"site": ["Köln, Süd", "007"] * 40, "n": [f"{n:04}" for n in range(80)]})
    Path("study.csv").write_text(text(pd.concat([ITEMS.mask(GAPS), ids], axis=1).assign(w=np.arange(80) % 9)))
    model = fit("study.csv", *QUICK, "--id", "n", "--columns", "q1:q4", "--weights", "w", ranks=3)
    assert list(model["sample_id"]) == list(ids.n[np.arange(80) % 9 > 0])
    run("predict", "--model", "out.h5", "-i", "study.csv", "--id", "site,n", "-o", "p.csv",
        "--impute", "filled.csv", ranks=2)
    for name in ("p.csv", "filled.csv"):
        assert pd.read_csv(name, dtype=str).iloc[:, :2].equals(ids)
    run("predict", "--model", "out.h5", "-i", "study.csv", "--id", "site", "--id", "n", "-o", "p.h5")
    assert read("p.h5")["sample_id"].tolist() == ids.to_numpy().tolist()
    Path("bare.csv").write_text(text())
    run("predict", "--model", "out.h5", "-i", "bare.csv", "-o", "bare.h5")
    assert "sample_id" not in read("bare.h5")


def test_a_transposed_table_is_the_same_table():
    frame = pd.DataFrame(SCALE[X], [f"p{n}" for n in range(80)], ITEMS.columns).assign(q2=X[:, 1])
    plain = converted(text(frame))
    for content in (frame.T.to_csv(), frame.T.to_csv(index_label="item"), frame.T.to_csv(header=False)):
        found = converted(content, "--transpose", ranks=1 + len(content) % 3)
        assert np.array_equal(found["data"], plain["data"]) and list(found["feature_name"]) == list(ITEMS)
        assert list(found.get("sample_id", [])) == (list(frame.index) if "p0" in content else [])


def test_rows_without_a_covariate_are_left_out_aloud():
    frame = ITEMS.assign(age=np.arange(80) % 37 + 20.5, area=["north", "South", "east", "east"] * 20,
                         wave=[2, 10] * 20 + [10, 2] * 20).astype(object)
    frame.loc[[3, 70], "age"] = "", -99
    frame.loc[3, "q1"] = 7
    Path("study.csv").write_text(text(frame))
    words = [*QUICK, "--covariates", "age:wave", "--factors", "wave", "--also-missing", -99]
    found = fit("study.csv", *words, ranks=3)
    assert sorted(set(range(80)) - set(found["source_row"])) == [3, 70]
    assert "2 rows without" in found["stderr"]
    assert list(found["n_states"]) == [3] * 4
    assert list(found["term_name"]) == ["intercept", "age", "area=east", "area=north", "wave=10"]
    Path("study.csv").write_text(text(frame.replace(-99, "refused")))
    refused("fit", "-i", "study.csv", *words, "-o", "x.h5", saying=["'age'", "age=refused"])


def test_sampling_weights_have_no_scale():
    weights = np.random.default_rng(2).integers(500, 4000, 80)
    fits = []
    for scale, ranks in ((1, 1), (1000, 3)):
        Path("study.csv").write_text(text(ITEMS.assign(w=weights * scale)))
        fits.append(fit("study.csv", *QUICK, "--weights", "w", "--weight-kind", "sampling", ranks=ranks))
    assert same_bits(*fits, ("alpha", "pi", "bic")) and fits[0]["total_weight"] == approx(80, rel=1e-14)
    assert fits[0]["log_likelihood"] == approx(fits[0]["sample_log_likelihood"] @ weights / weights.mean())


def test_no_gzip_member_is_dropped_in_silence():
    first, second = gzip.compress(text().encode()), gzip.compress(text(header=False).encode())
    assert len(converted(first + second + bytes(100))["data"]) == 160
    for damaged in (b"\0" + second[1:], b"x" + second[1:], second[:1], second[:-8] + bytes(8)):
        Path("data").write_bytes(first + damaged)
        refused("info", "data", saying="gzip")


def test_an_encoding_keeps_its_last_letter():
    assert states(converted("a\nco\nkhong\nco".encode("cp1258"), "--encoding", "cp1258", "--header", "yes"),
                  0) == ["co", "khong"]


def test_layouts_of_other_programs():
    digits = "".join("".join(map(str, row)) + "\n" for row in X)
    found = converted(digits, ranks=2)
    assert np.array_equal(found["data"], X - 1) and "fixed-width" in found["warnings"][0]
    escaped = '"a","b"\n' + '"say \\"no\\" now","5\\""\n"C:\\","x"\n' * 5
    found = converted(escaped)
    assert found["state_name"].tolist() == [["C:\\", 'say "no" now'], ['5"', "x"]]
    twice = text(ITEMS.assign(a=1, b=2)).replace("a,b", "Why?,Why?")
    for words in (["--columns", "q1:q4"], ["--exclude-columns", "Why?"]):
        assert np.array_equal(converted(twice, *words)["data"], X - 1)
    refused("info", "data", "--columns", "q4:q1", saying="backwards")


def test_long_names_are_told_apart_on_the_terminal():
    stem = "How far, if at all, do you trust each of these? [{}] (tick one)"
    bodies = ("courts", "police", "press", "banks")
    Path("form.csv").write_text(text(ITEMS.set_axis([stem.format(body) for body in bodies], axis=1)))
    for shown in (fit("form.csv", *QUICK)["stdout"], run("info", "form.csv").stdout):
        assert all(word in shown for word in bodies)


@pytest.mark.parametrize("ranks", [1, 3])
def test_rows_of_small_numbers_read_as_any_others(ranks):
    """Some rows have codes and some do not, and lines span the pieces in which a file is read."""
    rng = np.random.default_rng(ranks)
    spellings = np.array(["0", "7", "42", "255", "999", "", "NA", "1000", "7.0", " 42"])
    state = np.array([0, 1, 2, 3, 4, -1, -1, 5, 1, 2])
    picks = np.where(rng.random((6000, 1)) < 0.1, rng.integers(10, size=(6000, 9)),
                     rng.integers(0, rng.choice([2, 7], (6000, 1)), (6000, 9)))
    picks[:, 0] = np.arange(6000) % 2
    content = line(*"abcdefghi") + "".join(line(*row) for row in spellings[picks])
    assert np.array_equal(converted(content, ranks=ranks)["data"], state[picks])


def unwritten(name, shape):
    with h5py.File(name, "w") as file:
        file.create_dataset("x", shape, "f4", chunks=(1000, shape[1]))


def test_too_many_rows_are_refused_from_the_shape():
    unwritten("long.h5", (2**31 + 5, 2))
    refused("info", "long.h5", saying=["2147483653 rows", "2 ranks"])
    unwritten("large.h5", (2**31 - 5, 1000))
    refused("info", "large.h5", saying="memory", limit="-v unlimited")


def test_a_signal_ends_a_long_read():
    unwritten("slow.h5", (2 * 10**7, 200))
    with subprocess.Popen(command("fit", "-i", "slow.h5", *QUICK, "-o", "out.h5"), stderr=subprocess.PIPE,
                          text=True) as process:
        try:
            assert "'x'" in process.stderr.readline()
            process.send_signal(signal.SIGTERM)
            began = time.monotonic()
            assert process.wait(60) == 75 and time.monotonic() - began < 20
            assert "while the input was being read" in process.stderr.read()
        finally:
            process.kill()
    assert sorted(path.name for path in Path().iterdir()) == ["slow.h5"]
