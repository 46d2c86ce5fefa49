"""Predicts with the program's own code, loaded as a module: src/cli/in_process.h is the other side."""
import ctypes
import functools
import math
import os
import weakref
from pathlib import Path
from typing import Any, Optional

import numpy as np

from ._file import StoredFile
from ._messages import MODEL_FILE
from ._program import CONFIG, Listener, Options, find_program, write_config

HEAR = ctypes.CFUNCTYPE(None, ctypes.c_char_p)


class _PredictedRows(ctypes.Structure):
    _fields_ = [("n_rows", ctypes.c_size_t), ("responsibility", ctypes.c_void_p),
                ("sample_log_likelihood", ctypes.c_void_p), ("assignment", ctypes.c_void_p),
                ("log_likelihood", ctypes.c_double), ("total_weight", ctypes.c_double)]


@functools.lru_cache
def _module_beside(program: str) -> Any:
    """None if there is none that loads here, as when the program is a wrapper or is in a container."""
    try:
        # PyDLL keeps the interpreter's lock, which keeps threads out of HDF5 and the module.
        module = ctypes.PyDLL(str(Path(program).resolve().parents[1] / "lib" / "mfgmix" / "predict.so"))
    except (OSError, IndexError):
        return None
    module.mfgmix_open_model.restype = ctypes.c_void_p
    return module


class _OpenModel:
    def __init__(self, module: Any, result: StoredFile, components: int, folder: Path) -> None:
        result.save(folder / MODEL_FILE)
        self.module = module
        self.handle = ctypes.c_void_p(
            module.mfgmix_open_model(os.fsencode(folder / MODEL_FILE), ctypes.c_size_t(components)))
        weakref.finalize(self, module.mfgmix_close_model, self.handle)


_open_models: "weakref.WeakKeyDictionary[StoredFile, _OpenModel]" = weakref.WeakKeyDictionary()


def predict(result: StoredFile, n_rows: int, options: Options, folder: Path,
            verbose: Optional[bool]) -> Optional[dict[str, Any]]:
    """The datasets and totals of a prediction, or None if only the program can make it."""
    module, components = _module_beside(find_program()), len(result["alpha"])
    if module is not None and result not in _open_models:
        _open_models[result] = _OpenModel(module, result, components, folder)
    model = _open_models.get(result)
    if model is None or not model.handle:
        return None
    found: dict[str, Any] = {"responsibility": np.full((n_rows, components), math.nan),
                             "sample_log_likelihood": np.full(n_rows, math.nan),
                             "assignment": np.full(n_rows, -1, np.int32)}
    rows = _PredictedRows(n_rows, *(values.ctypes.data for values in found.values()))
    said: list[bytes] = []
    write_config(options, folder)
    code = model.module.mfgmix_predict_here(model.handle, os.fsencode(folder / CONFIG), ctypes.byref(rows),
                                            HEAR(said.append))
    listener = Listener(verbose)
    for line in b"".join(said).splitlines():
        listener.hear(line.decode(errors="replace"))
    listener.conclude(code)
    return {**found, "assignment": found["assignment"].astype(int), "log_likelihood": rows.log_likelihood,
            "total_weight": rows.total_weight}
