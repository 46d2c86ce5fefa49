"""An HDF5 file is read as it was meant, and any other format is refused."""
import gzip
import io
import pickle
import tarfile
from pathlib import Path

import h5py
import numpy as np
import pytest

from matrices import converted
from support import codes, read, refused, run, write_hdf5

X = codes(30, 4, 3)


def netcdf(x, **attributes):
    with h5py.File("x.nc", "w") as file:
        file.attrs["_NCProperties"] = "version=2"
        file["answers"] = x
        file["answers"].attrs.update(attributes)
        for axis, name in enumerate(("item", "person")):
            file[name] = np.arange(x.shape[axis])
            file[name].make_scale(name)
            file["answers"].dims[axis].attach_scale(file[name])
    return "x.nc"


def test_the_note_names_the_dataset_and_its_axes():
    found = converted(netcdf(X.T))
    assert np.array_equal(found["state_name"][np.arange(30), found["data"]].astype(int), X.T)
    assert "'answers': 4 rows along axis 0 ('item')" in found["stderr"] and "--transpose" in found["stderr"]
    found = converted("x.nc", "--transpose", ranks=2)
    assert np.array_equal(found["data"], X) and "30 rows along axis 1 ('person')" in found["stderr"]


@pytest.mark.parametrize("kind, fill, attributes", [
    ("f4", 9.969209968386869e36, {}), ("i2", -32767, {}), ("u4", 2**32 - 1, {}),
    ("i1", -9, {"missing_value": [-8, -9]})])
def test_cells_that_netcdf_never_wrote_are_missing(kind, fill, attributes):
    x = X.astype(kind)
    x[::4, 1] = fill
    assert np.array_equal(converted(netcdf(x, **attributes))["data"], np.where(x == X, X, 255))


def test_arrays_of_bytes_are_read_in_any_layout():
    x = (codes(300, 5, 3) - 1).astype("i1")
    np.save("turned.npy", x.T.copy())
    np.save("fortran.npy", np.asfortranarray(x.view("u1") + 1))
    write_hdf5("signed.h5", x=x)
    for line in (["turned.npy", "--transpose"], ["fortran.npy"], ["signed.h5"]):
        found = converted(*line, ranks=2)
        assert np.array_equal(found["data"], x + 1), line
        assert found["state_name"][0, 0] == ("0" if "fortran.npy" in line else "-1")


def pandas_store(file):
    file["frame/block0_values"] = X
    file["frame"].attrs["pandas_type"] = "frame"


HDF5 = {
    "pandas": (pandas_store, ["pandas", "'frame'", "to_csv"]),
    "records": (lambda f: f.create_dataset("x", data=np.rec.fromarrays(X.T)), ["compound", "to_csv"]),
    "filter": (lambda f: f.create_dataset("x", data=X, compression="lzf"), ["lzf", "gzip"]),
    "MuData": (lambda f: f.update({"mod/rna/X": X, "obs/a": X[:, 0]}), ["MuData", ".h5ad"]),
    "rows": (lambda f: f.create_dataset("x", (2**31 + 5, 2), "u1", chunks=(9, 2)), "2147483653 rows")}


@pytest.mark.parametrize("name", HDF5)
def test_an_hdf5_layout_that_cannot_be_read_is_named(name, monkeypatch):
    monkeypatch.setenv("HDF5_PLUGIN_PRELOAD", "::")
    with h5py.File("x.h5", "w") as file:
        HDF5[name][0](file)
    refused("info", "x.h5", saying=HDF5[name][1])


def written_by(save):
    buffer = io.BytesIO()
    save(buffer)
    return buffer.getvalue()


def tar(buffer):
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("matrix.mtx"))


FOREIGN = {
    "tar": (written_by(tar), "Unpack"),
    "npz": (written_by(lambda f: np.savez(f, X)), "Unpack"),
    "pickle": (pickle.dumps(X), "does not read"),
    "Parquet": (b"PAR1\x15\x04\x15\xa0\n\x15\0", "read_parquet"),
    "rds": (gzip.compress(b"X\n\0\0\0\3\0\4\2\2"), "readRDS")}


@pytest.mark.parametrize("name", FOREIGN)
def test_another_format_is_refused_with_the_way_out(name):
    Path("data").write_bytes(FOREIGN[name][0])
    refused("info", "data", saying=["binary", FOREIGN[name][1]])


@pytest.mark.parametrize("content",
                         [str(X.tolist()), "[\n" + " [\n  0,\n  1\n ],\n" * 9, "<html>\n<p>\n</p>\n"])
def test_json_and_markup_are_not_taken_for_a_table(content):
    Path("data").write_text(content)
    refused("info", "data", saying="JSON, XML or HTML")


def test_a_header_that_starts_like_json_is_a_header():
    Path("x.csv").write_text("[1] Age,{b}\n1,2\n2,1\n")
    assert list(converted("x.csv")["feature_name"]) == ["[1] Age", "{b}"]


def test_packed_numbers_are_unpacked():
    with h5py.File("x.h5", "w") as file:
        file["x"] = np.array([[0, 1], [2, 200], [1, 0]] * 9, "u1")
        file["x"].attrs.update(scale_factor=0.5, add_offset=10, _FillValue=200)
    run("convert", "-i", "x.h5", "-o", "c.h5")
    assert read("c.h5")["state_name"].tolist() == [["10", "10.5", "11"], ["10", "10.5", ""]]
