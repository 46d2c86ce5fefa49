"""Bad input gets one clear message and exit code 2, and nothing is lost."""
import gzip
import io
import os
import struct
from pathlib import Path

import numpy as np
import pytest

from support import QUICK, codes, fit, idx, optimised_only, refused, run, write_hdf5

IMAGES = idx(codes(3000, 16).astype(np.uint8))
ROWS = "".join(f"{i % 2},{i % 3}\n" for i in range(40))


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


def with_column(values):
    return "a,b,c\n" + "".join(f"{row},{value}\n" for row, value in zip(ROWS.split(), values))


FILES = {
    "empty": (b"", [], "empty"),
    "header only": ("a,b\n", [], "no rows"),
    "truncated IDX": (IMAGES[:-9], [], "truncated"),
    "overlong IDX": (IMAGES + b"x", [], "holds more"),
    "truncated gzip": (gzip.compress(IMAGES)[:-3], ["--levels", 2], "truncated"),
    "gzip with too few rows": (gzip.compress(IMAGES[:-16]), ["--levels", 2], "promises 3000 rows"),
    "boastful IDX": (struct.pack(">2xBB2I", 8, 2, 2**32 - 1, 784), [], "promises 4294967295 rows"),
    "truncated npy": (npy(codes())[:-1], [], "truncated"),
    "npy of text": (npy(np.array([["a"]])), [], "dtype"),
    "infinity": (npy(np.array([[np.inf, 1], [1, 1]])), [], "inf"),
    "huge integers": (npy(np.array([[2**60, 1], [2**60 + 1, 1]])), [], "cannot be a state"),
    "workbook": (b"PK\x03\x04\x14\0 and so on", [], ".xlsx"),
    "short row": ("a,b\n" + ROWS + "1\n" + ROWS, [], "line 42 has 1 cell"),
    "long row": ("a,b\n" + ROWS * 50 + "1,2,3\n", [], "line 2002 has 3 cells"),
    "open quote": ("a,b\n" + ROWS + '"1,2\n' + ROWS, [], "line 42: a quote is never closed"),
    "stray quote": ("a,b\n" + ROWS + '"1,2\n1,"x"y\n', [], "line 42"),
    "duplicate name": ("a,a\n" + ROWS, [], "duplicate name 'a'"),
    "identifiers": (with_column(range(100, 140)), [], ["'c'", "identifiers", "--exclude-columns"]),
    "continuous": (with_column(np.arange(40) // 2 / 7 + np.arange(40) % 2), [], ["'c'", "continuous"]),
    "negative weight": (with_column([1] * 30 + [-1] * 10), ["--weights", "c"], ["line 32", "negative"]),
    "missing weight": (with_column([1] * 39 + [""]), ["--weights", "c"], ["line 41", "column 'c'"]),
    "ambiguous weight": (with_column(['"1,500"'] * 40), ["--weights", "c"], "--decimal"),
    "no weight": (with_column([0] * 40), ["--weights", "c"], "weight above zero"),
    "unknown column": ("age,b\n" + ROWS, ["--columns", "b,agee"], ["'agee'", "nearest is 'age'"]),
    "unknown label": ("a,b\n" + ROWS, ["--labels", "a", "--keep-labels", "1,7"], "label '7'"),
    "word to quantise": (with_column(["x"] * 40), ["--levels", 2], ["line 2", "not a number"]),
    "out of range": (with_column([0.5, 2] * 20), ["--levels", 2], "from 0 to 1"),
}

OPTIONS = [
    (["-k", 0], "--components: '0'"), (["-k", 4097], "4096"), (["-k", "5:3"], "--components"),
    (["-k", 151], "only 150 rows"), (["--epsilon", -0.1], "--epsilon: '-0.1'"),
    (["--epsilon", "nan"], "--epsilon"), (["--epsilom", 1], "did you mean --epsilon"),
    (["--eps", 1], "did you mean --epsilon"), (["-epsilon", 1], "did you mean --epsilon"),
    (["-z"], "unknown option 'z'"), (["--rows", 3], "does not apply"), (["--quiet=1"], "no value"),
    (["--seed"], "needs a value"), (["--levels", 1025], "1024"), (["--search", "best"], "auto|plain"),
    (["--solver", "reduced", "--move-cost", 1], "not exact"), (["--spatial", 0.5], "--shape"),
    (["--shape", "2x2"], "5 features"), (["--max-time", 90], "90s"), (["--labels", "nil"], "'nil'"),
    (["--keep-labels", 1], "needs --labels"), (["--init", "survey.csv"], "not an HDF5"),
    (["-i", "absent.csv"], "absent.csv: cannot be read"), (["-i", "."], "folder"),
    (["-o", "absent/out.h5"], "cannot be written"), (["-o", "."], "folder"),
    (["-o", "out.csv"], "writes HDF5"), (["--checkpoint", "out.h5"], "never replaced"),
]


@pytest.mark.parametrize("case", FILES)
def test_a_bad_file_is_refused(case):
    content, options, saying = FILES[case]
    Path("data").write_bytes(content if isinstance(content, bytes) else content.encode())
    phrases = ["data", *([saying] if isinstance(saying, str) else saying)]
    for ranks in (1, 3):
        refused("fit", "-i", "data", *QUICK, *options, "-o", "out.h5", saying=phrases, ranks=ranks)
    assert os.listdir() == ["data"]


@pytest.mark.parametrize("options, saying", OPTIONS)
def test_a_bad_option_is_refused(options, saying, table):
    refused("fit", "-i", "survey.csv", *QUICK, "-o", "out.h5", *options, saying=saying,
            ranks=1 + (len(saying) % 3 == 0))
    assert os.listdir() == ["survey.csv"]


@pytest.mark.parametrize("content, saying", [
    ("[a]\n\ncomponent = 2\n", ["line 3", "did you mean --components"]),
    ("seed = 1\nseed = 2\n", ["line 2", "line 1"]), ("just words\n", ["line 1", "key = value"]),
    ("components = 2\nepsilon = 0,5\n", ["line 2", "point"]), ("quiet = maybe\n", ["line 1", "maybe"])])
def test_a_bad_config_is_refused(content, saying):
    Path("fit.ini").write_text(content)
    refused("fit", "fit.ini", saying=["fit.ini", *saying], ranks=2)


def test_labels_must_match_the_rows(table):
    Path("images").write_bytes(IMAGES)
    np.savetxt("labels.txt", np.arange(151) % 2, "%d")
    for source, rows in (("images", "3000 rows"), ("survey.csv", "150 rows")):
        refused("fit", "-i", source, *QUICK, "--labels", "labels.txt", "-o", "out.h5",
                saying=["151 labels", rows], ranks=2)


def test_hdf5_input_must_be_whole_and_unambiguous():
    write_hdf5("two.h5", a=codes(), b=codes())
    line = ["fit", "-i", "two.h5", *QUICK, "-o", "out.h5"]
    refused(*line, saying=["--dataset", "a, b"])
    refused(*line, "--dataset", "c", saying="no dataset 'c'")
    os.truncate("two.h5", 5000)
    refused(*line, "--dataset", "a", saying="truncated", ranks=2)


def test_an_init_must_be_a_model_of_the_data():
    np.save("x.npy", codes())
    even = np.full((2, 6, 3), 1 / 3)
    for alpha, pi, saying in (([0.5, 0.6], even, "alpha sums"), ([0.5, 0.5], even * np.nan, "nan"),
                              ([0.5, 0.5], even[:, :5], "5 features"), ([1.0], even, "'alpha'"),
                              ([0.5, 0.5], even[..., :2] * 1.5, "3 states")):
        write_hdf5("init.h5", alpha=alpha, pi=pi)
        refused("fit", "-i", "x.npy", "--init", "init.h5", "-o", "out.h5", saying=["init.h5", saying])


def test_no_file_is_replaced_unasked(table):
    fit("survey.csv", *QUICK)
    os.link("out.h5", "link.h5")
    before = Path("out.h5").read_bytes()
    refused("fit", "-i", "survey.csv", *QUICK, "-o", "out.h5", saying="--overwrite")
    refused("fit", "-i", "survey.csv", "--init", "link.h5", "-o", "out.h5", "--overwrite", saying="init")
    refused("predict", "-m", "out.h5", "-i", "survey.csv", "-o", "p.csv", "--impute", "./survey.csv",
            "--overwrite", saying="input")
    assert Path("out.h5").read_bytes() == before


@pytest.mark.parametrize("options, saying", [
    (["--theta", "0.5,0.6"], "sums to 1.1"), (["--theta", "1,x"], "'x'"),
    (["--theta", "0.5,0.5", "--move-cost", 5], "epsilon > 0"),
    (["--theta", "1,0", "--horizon", 2, "--initial", "1"], "has 1 values"),
    (["--theta", "1,0", "--epsilon", "auto"], "not auto"), ([], "--theta is required")])
def test_a_bad_game_is_refused(options, saying):
    refused("solve", *options, saying=saying)


@optimised_only
def test_input_past_a_limit_is_refused_within_a_gibibyte():
    Path("wide.csv").write_text(("0," * 1_000_000 + "0\n") * 3)
    Path("wider.csv").write_text(("0," * 20_000_000 + "0\n") * 2)
    Path("wide.idx").write_bytes(idx(np.zeros((2, 1001, 1000), np.uint8)))
    Path("states.csv").write_text("a,b\n" + "".join(f"{i % 1025},1\n" for i in range(5000)))
    Path("cell.csv").write_text("a,b\n1," + "x" * 65537 + "\n")
    Path("endless.csv").write_text('a,b\n1,"' + "x\n" * 10_000_000)
    np.save("big.npy", np.full((4096, 500), 255, np.uint8))
    np.save("broad.npy", np.zeros((2, 1_000_000), np.uint8))
    for name, options, saying in (
            ("wide.csv", [], "1000000"), ("wider.csv", [], "1000000"), ("wide.idx", [], "1001000"),
            ("states.csv", [], ["over 1024"]), ("cell.csv", [], "65536"), ("endless.csv", [], "65536"),
            ("big.npy", ["--levels", 256, "-k", 4096], "GiB"), ("broad.npy", ["--levels", 1024], "GiB")):
        refused("fit", "-i", name, *QUICK, *options, "-o", "out.h5", saying=saying, limit="-v 1048576")


def test_input_at_a_limit_is_accepted():
    Path("edge.csv").write_text("a,b\n" + "".join(f"{i % 1024},1\n" for i in range(4000))
                                + "1," + "x" * 65536 + "\n")
    assert list(fit("edge.csv", *QUICK, "--max-states", 1024)["n_states"]) == [1024, 2]


@pytest.mark.parametrize("name", ["fit", "predict", "sample", "convert", "bootstrap", "solve", "info"])
def test_each_command_has_help_with_an_example(name):
    assert f"mfgmix {name} " in run(name, "--help").stdout.split("Example:")[1]
    refused(name, saying="required")
