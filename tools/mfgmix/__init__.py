"""Load the results of mfgmix. Plots are in mfgmix.figures, and the HTML page in mfgmix.report."""
from ._result import NotAResult, Result, load

__all__ = ["NotAResult", "Result", "load"]
__version__ = "1.0.0"
