"""What the tests of the program share."""
import os
import struct
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("MFGMIX_BUILD_DIR", ROOT / "build"))
SANITIZED = os.environ.get("MFGMIX_SANITIZED") == "ON"
HAS_READSTAT = os.environ.get("MFGMIX_READSTAT") != "0"
QUICK = ["-k", 2, "--search", "plain", "--tolerance", "1e-4"]

optimised_only = pytest.mark.skipif(SANITIZED, reason="needs the optimised build")


def command(*words, ranks=1, program="mfgmix"):
    launcher = ["mpirun", "-n", ranks] if ranks > 1 else []
    return [str(word) for word in (*launcher, BUILD / "bin" / program, *words)]


def last_descendant(pid):
    """A rank of that launcher, which may have started it through a proxy."""
    children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    return last_descendant(int(children[-1])) if children else pid


def run(*words, ranks=1, code=0, program="mfgmix", limit=None):
    """`limit` is an argument of ulimit for each rank."""
    line = command(*words, ranks=ranks, program=program)
    if limit:
        at = len(line) - len(words) - 1
        line[at:at] = ["bash", "-c", f'ulimit {limit}; exec "$@"', "bash"]
    done = subprocess.run(line, capture_output=True, text=True, timeout=300)
    if not HAS_READSTAT and "built without ReadStat" in done.stderr:
        pytest.skip("needs a build with ReadStat")
    assert code is None or done.returncode == code, done.stderr
    return done


def refused(*words, saying, code=2, **how):
    """The run must end with one error that holds each phrase."""
    errors = [line for line in run(*words, code=code, **how).stderr.splitlines() if "error" in line]
    assert len(errors) == 1, errors
    for phrase in [saying] if isinstance(saying, str) else saying:
        assert phrase in errors[0]


def read(path):
    """Every dataset and attribute by name."""
    with h5py.File(path) as file:
        found = dict(file.attrs)
        for name, item in file.items():
            if not h5py.h5ds.is_scale(item.id):
                found[name] = (item.asstr() if item.dtype == object else item)[()]
    return found


def fit(source, *words, output="out.h5", **how):
    done = run("fit", "-i", source, *words, "-o", output, "--overwrite", **how)
    return {**read(output), "stdout": done.stdout, "stderr": done.stderr}


def same_bits(a, b, names=("alpha", "pi")):
    return all(np.asarray(a[name]).tobytes() == np.asarray(b[name]).tobytes() for name in names)


def draw(rows, alpha, pi, seed=0):
    """States and components from a mixture with pi[component, feature, state]."""
    rng = np.random.default_rng(seed)
    component = rng.choice(len(alpha), rows, p=alpha)
    below = rng.random((rows, pi.shape[1], 1)) > pi.cumsum(2)[component, :, :-1]
    return below.sum(2), component


def codes(rows=200, features=6, states=3, components=2, seed=0):
    pi = np.random.default_rng(seed).dirichlet(np.full(states, 0.8), (components, features))
    return draw(rows, np.full(components, 1 / components), pi, seed)[0]


def survey(rows=150):
    x = codes(rows, 5, 4)
    frame = pd.DataFrame({
        "smokes": np.array(["no", "yes"])[x[:, 0] // 2],
        "région": np.array(["Côte, sud", "east", 'the "far" north', "west"])[x[:, 1]],
        "score": x[:, 2] + 1,
        "trend": np.minimum(x[:, 3], 2) - 1,
        "dose": x[:, 4] / 2}).astype(object)
    frame.iloc[3, 0] = frame.iloc[9, 2] = frame.iloc[20, 4] = frame.iloc[21, 1] = None
    return frame


def idx(array, kind=8):
    return struct.pack(f">2xBB{array.ndim}I", kind, array.ndim, *array.shape) + array.tobytes()


def write_hdf5(path, **datasets):
    with h5py.File(path, "w") as file:
        for name, values in datasets.items():
            file[name] = values


def states_of(frame, result):
    """The table as state numbers, with -1 for missing."""
    columns = [[-1 if pd.isna(v) else list(names).index(v if isinstance(v, str) else f"{v:g}")
                for v in frame[feature]]
               for feature, names in zip(result["feature_name"], result["state_name"])]
    return np.array(columns).T


def posterior(x, alpha, pi):
    """Responsibilities and log-likelihoods by the textbook formula."""
    logs = np.log(np.maximum(pi, 1e-10))[:, np.arange(x.shape[1]), x] * (x >= 0)
    scores = logs.sum(2).T + np.log(np.maximum(alpha, 1e-10))
    each = np.logaddexp.reduce(scores, axis=1)
    return np.exp(scores - each[:, None]), each
