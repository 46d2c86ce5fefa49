"""Latent class models with the mfgmix solver.

LatentClassModel fits them, and `load` opens a result. Plots are in mfgmix.figures, and the HTML page
in mfgmix.report.
"""
from typing import TYPE_CHECKING, Any

from ._file import NotAResult
from ._messages import FitWarning
from ._result import Bootstrap, Relation, Result, load

if TYPE_CHECKING:
    from ._estimator import LatentClassModel as LatentClassModel  # noqa: F401

__all__ = ["Bootstrap", "FitWarning", "NotAResult", "Relation", "Result", "load"]
__version__ = "2.0.0"


def __getattr__(name: str) -> Any:
    """The estimator is imported on first use, since nothing else needs scikit-learn."""
    if name != "LatentClassModel":
        raise AttributeError(f"module 'mfgmix' has no attribute {name!r}")
    try:
        from . import _estimator
    except ModuleNotFoundError as error:
        raise ImportError(f"LatentClassModel needs scikit-learn and pandas ({error}). Install them with "
                          "pip, or on Debian as python3-sklearn and python3-pandas") from error
    return _estimator.LatentClassModel


def __dir__() -> list[str]:
    return [*globals(), "LatentClassModel"]
