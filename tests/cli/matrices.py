"""One matrix, written in each of the sparse formats."""
import gzip
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
from scipy import io, sparse

from support import read, run


def counts(rows=90, features=40, seed=0):
    """Two kinds of row. One feature is all 0, one is never 0, one skips values, and a row is bare."""
    rng = np.random.default_rng(seed)
    rate = rng.gamma(0.3, 0.6, (2, features))
    x = rng.poisson(rate[np.arange(rows) % 2])
    x[7] = x[:, 3] = 0
    x[:, 5] = 1 + x[:, 5] % 2
    x[:, 8] *= 70
    x[:2, 0] = x[:2, -1] = 1
    return x


def genes(x):
    return [f"g{d}" for d in range(x.shape[1])]


def cells(x):
    return [f"c{n}" for n in range(len(x))]


def text_list(words):
    return np.array(words, dtype=h5py.string_dtype())


def write_compressed(group, matrix):
    for name in ("data", "indices", "indptr"):
        group.create_dataset(name, data=getattr(matrix, name), compression="gzip")


def write_h5ad(path, x, form="csr", names=None, **obs):
    with h5py.File(path, "w") as file:
        file.attrs["encoding-type"] = "anndata"
        if form == "dense":
            file["X"] = x.astype("f4")
        else:
            write_compressed(file.create_group("X"), sparse.coo_matrix(x.astype("f4")).asformat(form))
            file["X"].attrs.update({"encoding-type": form + "_matrix", "shape": x.shape})
        for axis, index in (("obs", cells(x)), ("var", names or genes(x))):
            file[axis + "/_index"] = text_list(index)
            file[axis].attrs["_index"] = "_index"
        for name, values in obs.items():
            if isinstance(values, pd.Categorical):
                file[f"obs/{name}/codes"] = values.codes
                file[f"obs/{name}/categories"] = text_list(list(values.categories))
            else:
                file["obs/" + name] = values
        file["obsm/spatial"] = np.ones((len(x), 2), int)
    return path


def write_10x_hdf5(path, x, group="matrix", names="features/name"):
    with h5py.File(path, "a") as file:
        write_compressed(file.create_group(group), sparse.csc_matrix(x.T))
        file[group].update({"shape": x.T.shape, "barcodes": np.array(cells(x), "S"),
                            names: np.array(genes(x), "S")})
    return path


def write_10x_folder(path, x, prefix=""):
    Path(path).mkdir()
    with gzip.open(f"{path}/{prefix}matrix.mtx.gz", "wb") as file:
        io.mmwrite(file, sparse.coo_matrix(x.T))
    Path(f"{path}/{prefix}barcodes.tsv").write_text("\n".join(cells(x)) + "\n")
    listed = "".join(f"ENSG{name}\t{name}\tGene Expression\r\n" for name in genes(x))
    Path(f"{path}/{prefix}features.tsv.gz").write_bytes(gzip.compress(listed.encode()))
    return path


def write_loom(path, x):
    with h5py.File(path, "w") as file:
        file.create_dataset("matrix", data=x.T.astype("f4"), chunks=(8, 8))
        file["row_attrs/Gene"] = np.array(genes(x), "S")
        file["col_attrs/CellID"] = np.array(cells(x), "S")
    return path


def write_svmlight(path, x, base=1):
    lines = [f"{n % 2} " + " ".join(f"{d + base}:{row[d]}" for d in np.flatnonzero(row)[::-1])
             for n, row in enumerate(x)]
    Path(path).write_text("# a comment\n" + " # another\n".join(lines) + "\n")
    return path


def write_long(path, x):
    """In no order, with a count of 0 for each feature that would otherwise go unmentioned."""
    pairs = [(f"c{n}", f"g{d}", x[n, d]) for n, d in np.ndindex(x.shape) if x[n, d] or n == 0]
    frame = pd.DataFrame(pairs, columns=["cell", "gene", "n"]).sample(frac=1, random_state=1)
    frame.to_csv(path, index=False)
    return path


def write_plink(stem, copies, alleles="A C"):
    """`copies` counts the first allele, with -1 for missing."""
    people, variants = copies.shape
    bits = np.zeros((variants, -(-people // 4) * 4), "u1")
    bits[:, :people] = np.array([3, 2, 0, 1])[copies.T]
    packed = (bits.reshape(variants, -1, 4) << np.array([0, 2, 4, 6])).sum(2).astype("u1")
    Path(stem + ".bed").write_bytes(b"\x6c\x1b\x01" + packed.tobytes())
    Path(stem + ".bim").write_text("".join(f"1\trs{d}\t0\t{d}\t{alleles}\n" for d in range(variants)))
    Path(stem + ".fam").write_text("".join(f"f{n // 3} 00{n} 0 0 1 {n % 2 + 1}\n" for n in range(people)))
    return stem + ".bed"


def converted(source, *words, **how):
    """What convert stores, with the sparse matrix made dense as `x`."""
    done = run("convert", "-i", source, *words, "-o", "converted.h5", "--overwrite", **how)
    found = {**read("converted.h5"), "stderr": done.stderr}
    if "indptr" in found:
        shape = len(found["indptr"]) - 1, len(found["feature_name"])
        found["x"] = sparse.csr_matrix((found["values"], found["indices"], found["indptr"]), shape).toarray()
    return found
