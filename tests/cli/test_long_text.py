"""Text long enough that ranks start reading in the middle of it."""
import gzip
from pathlib import Path

import numpy as np
import pytest

from support import read, refused, run

WORDS = np.array(["agree", "differ", "très peu", "unsure"])
STATES = np.random.default_rng(5).integers(4, size=(9001, 5))
LINES = ["a,b,c,d,e", *(",".join(row) for row in WORDS[STATES])]


def joined(lines=LINES, end="\n"):
    return "".join(line + end for line in lines)


def every(step, change):
    return [change(line) if i and i % step == 0 else line for i, line in enumerate(LINES)]


def quoted(line):
    return '"' + line.replace(",", '","') + '"'


FORMS = {
    "plain": joined().encode(),
    "no last line end": joined().encode()[:-1],
    "CRLF, a BOM and a title": joined(["A survey", "", *LINES], "\r\n").encode("utf-8-sig"),
    "CR": joined(end="\r").encode(),
    "mixed line ends": joined(every(7, lambda line: line + "\r")).encode(),
    "some quotes, with CRLF": joined(every(3, quoted), "\r\n").encode(),
    "line breaks in quotes": joined(every(2, lambda line: quoted(line).replace('",', '\n",'))).encode(),
    "blank lines": joined(every(5, lambda line: line + "\n\n  ")).encode(),
    "rows of separators": joined(every(5, lambda line: " ,\t,,,\n" + line)).encode(),
    "trailing separators": joined(end=",\n").encode(),
    "tabs": joined().replace(",", "\t").encode(),
    "UTF-16": joined(end="\r\n").encode("utf-16"),
    "gzip": gzip.compress(joined().encode()),
}


def converted(content, *words, ranks):
    Path("in.csv").write_bytes(content)
    run("convert", "-i", "in.csv", *words, "-o", "out.h5", "--overwrite", ranks=ranks)
    return read("out.h5")


@pytest.mark.parametrize("form", FORMS)
def test_three_ranks_read_each_row_once(form):
    assert np.array_equal(converted(FORMS[form], ranks=3)["data"], STATES)


def test_runs_of_kept_empty_rows_may_span_ranks():
    lines = LINES[:2001] + [",,,,"] * 20000 + LINES[2001:]
    data = converted(joined(lines).encode(), "--empty-rows", "keep", ranks=4)["data"]
    assert np.array_equal(np.delete(data, range(2000, 22000), 0), STATES)
    assert not np.isin(data[2000:22000], range(4)).any()


def test_a_file_of_weights_keeps_in_step_with_the_rows():
    weights = np.arange(1, len(STATES) + 1) + 0.5
    np.savetxt("w.csv", weights)
    assert np.array_equal(converted(FORMS["CR"], "--weights", "w.csv", ranks=3)["weights"], weights)


@pytest.mark.parametrize("line, saying", [("1,agree", "line 8502 has 2 cells"),
                                          ("-1," + LINES[1], "line 8502, column 'w'")])
def test_a_late_mistake_is_placed_by_its_line(line, saying):
    lines = ["w," + LINES[0], *("1," + rest for rest in LINES[1:])]
    lines[100] += "\r\n"
    lines[8500] = line
    Path("in.csv").write_bytes(joined(lines, "\r\n").encode())
    refused("convert", "-i", "in.csv", "--weights", "w", "-o", "out.h5", ranks=3, saying=saying)


@pytest.mark.parametrize("ending", ["\x1a", "\n\x1a"])
@pytest.mark.parametrize("ranks", [1, 3])
def test_a_final_control_z_is_no_part_of_the_data(ending, ranks):
    assert np.array_equal(converted((joined()[:-1] + ending).encode(), ranks=ranks)["data"], STATES)


def test_a_control_z_within_the_file_does_not_end_it():
    """It lies on the last byte of the first 64 KiB, which are read at once."""
    content = b"a,bbbb\n" + b"x,y\ny,x\n" * 8191 + b"\x1ax,y\n" + b"x,y\n" * 100
    assert content.index(b"\x1a") == 65535
    assert len(converted(content, "--header", "yes", ranks=1)["data"]) == 2 * 8191 + 101
