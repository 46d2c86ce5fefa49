"""Sparse matrices, long tables and genotypes are read as the tables that they stand for."""
import os
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import io, sparse

import matrices as m
from matrices import converted
from support import QUICK, ROOT, codes, fit, posterior, read, refused, run, same_bits

X = m.counts()
LONG = ["--long", "cell,gene,n"]
BANNER = "%%MatrixMarket matrix coordinate integer general\n"


def write(name, content):
    Path(name).write_text(content)
    return name


def market(x, name="x.mtx", **how):
    io.mmwrite(name, x, **how)
    return name


def dense(x):
    pd.DataFrame(x, columns=m.genes(x)).to_csv("dense.csv", index=False)
    return "dense.csv"


@pytest.mark.parametrize("options", [[], ["--binarize"], ["--family", "multinomial"]], ids=str)
def test_one_matrix_gives_the_same_bits_in_any_format(options):
    expected = fit(dense(np.minimum(X, 1) if options == ["--binarize"] else X), *QUICK,
                   *([] if options == ["--binarize"] else options))
    inputs = [[m.write_long("long.csv", X), *LONG], [market(sparse.coo_matrix(X))],
              [m.write_h5ad("x.h5ad", X)]] + [[dense(X)]] * bool(options)
    for line, ranks in zip(inputs, (1, 1, 3, 2)):
        found = fit(*line, *QUICK, *options, ranks=ranks)
        assert same_bits(found, expected, ("alpha", "pi", "responsibility", "log_likelihood")), line


NAMED = {
    "CSC": lambda: [m.write_h5ad("x.h5ad", X, "csc")],
    "dense X": lambda: [m.write_h5ad("x.h5ad", X, "dense")],
    "10x HDF5": lambda: [m.write_10x_hdf5("x.h5", X)],
    "10x HDF5 of Cell Ranger 2": lambda: [m.write_10x_hdf5("x.h5", X, "GRCh38", "gene_names")],
    "10x folder": lambda: [m.write_10x_folder("x", X, "GSM1_")],
    "loom": lambda: [m.write_loom("x.loom", X)],
    "long": lambda: [m.write_long("x.csv", X), *LONG]}


@pytest.mark.parametrize("name", NAMED)
def test_values_and_names_are_kept(name):
    found = converted(*NAMED[name](), ranks=2)
    assert np.array_equal(found["x"], X)
    assert list(found["feature_name"]) == m.genes(X) and list(found["sample_id"]) == m.cells(X)


def test_the_kinds_of_matrix_market_file_are_read():
    square = np.triu(X[:40], 1)
    for x, stored, options in ((X, X, []), (X, sparse.coo_matrix(X.T * 1.0), ["--transpose"]),
                               (square + square.T, sparse.coo_matrix(square + square.T), []),
                               (square - square.T, square - square.T, [])):
        assert np.array_equal(converted(market(stored), *options)["x"], x)
    assert np.array_equal(converted(market(sparse.coo_matrix(X), field="pattern"))["x"], X > 0)


def test_a_matrix_of_zeros_or_of_many_values_draws_a_warning():
    found = converted(write("x.mtx", BANNER + "2 3 0\n"), ranks=3)
    assert found["x"].tolist() == [[0, 0, 0]] * 2 and "no column varies" in found["stderr"]
    assert "--family multinomial" in converted(market(np.arange(100).reshape(50, 2)))["stderr"]


def test_a_transposed_anndata_file_swaps_its_names():
    found = converted(m.write_h5ad("x.h5ad", X), "--transpose")
    assert np.array_equal(found["x"], X.T)
    assert list(found["feature_name"]) == m.cells(X) and list(found["sample_id"]) == m.genes(X)


def test_the_matrix_of_a_10x_folder_is_read_as_it_stands_only_on_request():
    path = m.write_10x_folder("x", X) + "/matrix.mtx.gz"
    refused("convert", "-i", path, "-o", "c.h5", saying=["give its folder", "--as-is"])
    assert np.array_equal(converted(path, "--as-is")["x"], X.T)


@pytest.mark.parametrize("base", [0, 1])
def test_svmlight_counts_from_either_base_and_has_labels(base):
    found = converted(m.write_svmlight("x.svm", X, base), ranks=3 - 2 * base)
    assert np.array_equal(found["x"], X) and found["feature_name"][0] == str(base)
    assert list(found["label_name"][found["labels"]]) == [str(n % 2) for n in range(len(X))]


def test_times_of_day_are_not_taken_for_svmlight():
    found = converted(write("x.txt", "1 10:30\n2 10:30\n1 11:45\n"), "--delimiter", "space", "--header", "no")
    assert list(found["state_name"][1]) == ["10:30", "11:45"]


def test_obs_gives_labels_weights_and_ids():
    kind = pd.Categorical.from_codes(np.arange(len(X)) % 3 - 1, ["T", "B"])
    weight = np.arange(len(X)) % 4
    m.write_h5ad("x.h5ad", X, kind=kind, w=weight, donor=np.arange(len(X)) + 500, odd=np.ones((2, 2)))
    found = converted("x.h5ad", "--labels", "kind", "--weights", "w", "--id", "donor", ranks=3)
    kept = weight > 0
    assert np.array_equal(found["x"], X[kept]) and np.array_equal(found["weights"], weight[kept])
    assert list(found["label_name"]) == ["T", "B"] and np.array_equal(found["labels"], kind.codes[kept])
    assert list(found["sample_id"]) == [str(500 + n) for n in np.flatnonzero(kept)]


def test_a_file_that_anndata_wrote_is_read():
    anndata = pytest.importorskip("anndata")
    obs = pd.DataFrame({"kind": pd.array([1, None, 2] * 30, "Int64")}, pd.Index(m.cells(X), name="cell"))
    data = anndata.AnnData(sparse.csr_matrix(np.log1p(X), dtype="f4"), obs, layers={"counts": X})
    data.var_names = ["same", "same"] + m.genes(X)[2:]
    data.write_h5ad("x.h5ad")
    refused("info", "x.h5ad", saying=["X/data", "entry 0", "layers/counts", "--binarize"])
    found = converted("x.h5ad", "--dataset", "layers/counts", "--labels", "kind")
    assert np.array_equal(found["x"], X) and list(found["labels"][:3]) == [0, -1, 1]
    assert list(found["feature_name"][:2]) == ["same", "same-1"] and list(found["id_name"]) == ["cell"]


def test_missing_and_negative_values_and_chosen_columns_fit_as_in_a_table():
    x = X[:, :12].astype(float)
    x[::7, 1], x[::5, 2], x[::4, 4], x[:, 6] = np.nan, -2, -9, np.nan
    options = [*QUICK, "--also-missing", -9, "--columns", "g9,g1:g6"]
    expected = fit(dense(x), *options)
    assert same_bits(fit(m.write_h5ad("x.h5ad", x), *options, ranks=2), expected)
    converted("x.h5ad", *options[len(QUICK):])
    assert same_bits(fit("converted.h5", *QUICK), expected)


VISITS = "id,code,sex,day\n010,250.0,f,1\n9,038,m,2\n010,250.00,,3\n010,250.0,f,4\n11,,m,5\n9,38,m,6\n"


def test_a_long_table_keeps_codes_apart_and_says_what_a_repeat_means():
    found = converted(write("visits.csv", VISITS), "--long", "id,code", "--labels", "sex", ranks=2)
    assert list(found["sample_id"]) == ["9", "010", "11"]
    assert list(found["feature_name"]) == ["038", "38", "250.0", "250.00"]
    assert found["x"].tolist() == [[1, 1, 0, 0], [0, 0, 1, 1], [0, 0, 0, 0]]
    assert list(found["labels"]) == [1, 0, 1] and "however often" in found["stderr"]
    assert converted("visits.csv", "--long", "id,code", "--family", "multinomial")["x"][1, 2] == 2
    added = converted("visits.csv", "--long", "id,code,day")
    assert added["x"][1, 2] == 5 and "added up" in added["stderr"]
    refused("info", "visits.csv", "--long", "id,code", "--labels", "day", saying=["line 4", "'day'", "010"])


def test_predict_matches_features_by_name():
    x = np.minimum(X, 1)
    model = fit(m.write_long("long.csv", X), *LONG, *QUICK, "--binarize", "--exclude-columns", "g5")
    order = list(range(39, 0, -1))
    m.write_h5ad("new.h5ad", X[:, order], names=[f"g{d}" for d in order])
    done = run("predict", "-m", "out.h5", "-i", "new.h5ad", "-o", "p.h5", ranks=2)
    x[:, 0] = 0
    expected = posterior(np.delete(x, 5, 1), model["alpha"], np.nan_to_num(model["pi"]))[1]
    assert read("p.h5")["sample_log_likelihood"] == approx(expected)
    assert "lacks 1 of the model's 39 features, such as 'g0'" in done.stderr
    m.write_h5ad("other.h5ad", X, names=[f"h{d}" for d in range(40)])
    refused("predict", "-m", "out.h5", "-i", "other.h5ad", "-o", "q.h5", saying="none of the model's")


def test_predict_gives_an_unseen_value_the_probability_0():
    model = fit(market(sparse.coo_matrix(X[:, 4:8] % 2 + [0, 1, 0, 0])), *QUICK)
    done = run("predict", "-m", "out.h5", "-i", market(np.array([[1, 0, 9, 0], [0, 2, 0, 0]])), "-o", "p.h5")
    expected = posterior(np.array([[1, -1, -1, 0], [0, 1, 0, 0]]), model["alpha"], np.nan_to_num(model["pi"]))
    assert read("p.h5")["sample_log_likelihood"] == approx(expected[1] + [2 * np.log(1e-10), 0])
    assert "never saw" in done.stderr


def test_sampled_counts_are_the_same_in_either_file_and_read_back():
    fit(m.write_h5ad("x.h5ad", X), *QUICK, "--family", "multinomial")
    for name, ranks in (("s.csv", 1), ("s.h5", 2)):
        run("sample", "-m", "out.h5", "--rows", 9, "--row-total", 25, "-o", name, ranks=ranks)
    table, found = pd.read_csv("s.csv"), converted("s.h5", "--family", "multinomial")
    assert np.array_equal(found["x"], table[m.genes(X)]) and set(found["x"].sum(1)) == {25}
    assert np.array_equal(found["label_name"][found["labels"]].astype(int), table["component"])


def test_genotypes_fit_as_allele_counts_and_predict_follows_the_alleles():
    copies = codes(61, 9, 3)
    copies[::6, 2] = -1
    np.save("x.npy", np.where(copies < 0, np.nan, copies))
    expected = fit("x.npy", *QUICK)
    found = fit(m.write_plink("x", copies), *QUICK, "--labels", "phenotype", ranks=3)
    assert same_bits(found, expected) and list(found["label_name"]) == ["1", "2"]
    assert list(found["feature_name"]) == [f"rs{d}" for d in range(9)] and found["sample_id"][7] == "007"
    assert list(found["state_name"][0]) == ["C/C", "A/C", "A/A"]
    swapped = m.write_plink("y", np.where(copies < 0, -1, 2 - copies), "C A")
    run("predict", "-m", "out.h5", "-i", swapped, "-o", "p.h5")
    assert read("p.h5")["responsibility"] == approx(found["responsibility"])


def damaged_h5ad(name, at, value, form="csr"):
    with h5py.File(m.write_h5ad("x.h5ad", X, form, kind=pd.Categorical(["a"] * len(X))), "r+") as file:
        file[name][at] = value
    return "x.h5ad"


def without(path, name):
    os.remove(name)
    return path


def changed(path, name, content):
    write(name, content)
    return path


BAD = {
    "high index": (lambda: [write("x", BANNER + "2 3 2\n1 1 1\n2 4 1\n")], ["line 4", "out of range"]),
    "index 0": (lambda: [write("x", BANNER + "2 3 1\n0 1 1\n")], ["line 3", "out of range"]),
    "too few entries": (lambda: [write("x", BANNER + "2 3 2\n1 1 1\n")], ["promises 2", "after 1"]),
    "too many entries": (lambda: [write("x", BANNER + "2 3 1\n1 1 1\n2 2 1\n")], ["line 4", "promises 1"]),
    "too many rows": (lambda: [write("x", BANNER + "99999999999 3 1\n1 1 1\n")], "99999999999 rows"),
    "negative count": (lambda: [write("x", BANNER + "2 3 1\n1 1 -1\n"), "--family", "multinomial"],
                       ["line 3", "negative"]),
    "fraction in a table": (lambda: [write("x", "a,b\n1,2\n3,0.5\n"), "--family", "multinomial"],
                            ["line 3", "'b'", "whole"]),
    "svmlight pair": (lambda: [write("x", "1 1:1 2:1\n0 1:1\n1 2:1 -3:1\n")], ["line 3", "-3:1"]),
    "CSR index": (lambda: [damaged_h5ad("X/indices", -1, 40)], ["X/indices", "index 40"]),
    "CSC index": (lambda: [damaged_h5ad("X/indices", 2, -1, "csc")], ["X/indices", "entry 2"]),
    "indptr": (lambda: [damaged_h5ad("X/indptr", -1, 3)], ["X/indptr", "value 90"]),
    "category": (lambda: [damaged_h5ad("obs/kind/codes", 80, 1), "--labels", "kind"], ["codes", "row 80"]),
    "two genomes": (lambda: [m.write_10x_hdf5(m.write_10x_hdf5("x", X, "hg19"), X, "mm10")], "hg19, mm10"),
    "no barcodes": (lambda: [without(m.write_10x_folder("x", X), "x/barcodes.tsv")], "x/barcodes.tsv"),
    "one barcode": (lambda: [changed(m.write_10x_folder("x", X), "x/barcodes.tsv", "a\n")],
                    "lists 1 barcode"),
    "no .fam": (lambda: [without(m.write_plink("x", X % 3), "x.fam")], "needs x.fam"),
    "short .fam": (lambda: [changed(m.write_plink("x", X % 3), "x.fam", "a b 0 0 1 1\n")], "need 43"),
    "no id": (lambda: [write("x", "a,b\n1,x\n,y\n"), "--long", "a,b"], ["line 3", "id is missing"]),
    "no such column": (lambda: [write("x", VISITS), "--long", "id,icd"], ["'icd'", "'code'"]),
    "--levels": (lambda: [m.write_h5ad("x", X), "--levels", 2], "--levels does not apply"),
    "--long": (lambda: [m.write_h5ad("x", X), *LONG], "--long does not apply"),
    "--missing 0": (lambda: [m.write_h5ad("x", X), "--missing", 0], "cannot be a missing value")}


@pytest.mark.parametrize("name", BAD)
def test_bad_input_is_refused_with_the_place(name):
    make, saying = BAD[name]
    refused("convert", "-i", *make(), "-o", "out.h5", saying=saying,
            ranks=2 if name in ("svmlight pair", "CSR index", "indptr", "category") else 1)


def test_a_converted_file_keeps_the_side_columns():
    age, site = np.arange(len(X)) / 7, pd.Categorical.from_codes(np.arange(len(X)) % 3, ["z", "a", "m"])
    table = pd.DataFrame(X[:, :6], columns=m.genes(X)[:6]).assign(age=age, site=site)
    table.to_csv("x.csv", index=False)
    options = ["--covariates", "age,site"]
    for source in ("x.csv", m.write_h5ad("x.h5ad", X[:, :6], age=age, site=site)):
        expected = fit(source, *QUICK, *options)
        converted(source, *options, ranks=2)
        found = fit("converted.h5", *QUICK, *options)
        assert same_bits(found, expected, ("pi", "coefficient")), source
        assert list(found["term_name"]) == list(expected["term_name"]) and len(found["feature_name"]) == 6


def test_a_stored_sparse_file_still_reads():
    found = converted(ROOT / "tests" / "fixtures" / "v2" / "sparse-data.h5")
    assert found["x"].tolist() == [[0, 2, 0], [1, 0, 0], [0, 0, 0], [0, 5, 1]]
    assert list(found["sample_id"]) == ["01", "02", "03", "04"] and list(found["labels"]) == [0, 1, 1, 0]


@pytest.mark.parametrize("path, options, shape, total", [
    ("pbmc", ["--family", "multinomial"], (3774, 16791), 2702861),
    ("news20/news20.svm.gz", ["--binarize"], (7505, 2000), None),
    ("classic3/classic3.csv.gz", ["--long", "document,term,count"], (3891, 4303), None)])
def test_the_real_wide_sets_are_read(data_dir, path, options, shape, total):
    run("convert", "-i", data_dir / "wide" / path, *options, "-o", "out.h5")
    found = read("out.h5")
    assert (len(found["source_row"]), len(found["feature_name"])) == shape
    assert total in (None, len(found["indices"]))
