"""The files that a user opens: a result, and a relation."""
from typing import Optional

import numpy as np

from . import _tables
from ._file import NotAResult, PathLike, StoredFile, open_file
from ._fitted import MOMENTS, Fitted
from ._summary import Summary

FORMATS = {"mfgmix-result": ("alpha", "pi", "mu", "n_states", "feature_name", "state_name", "assignment",
                             "source_row", "history_log_likelihood", "start_log_likelihood",
                             "candidate_components"),
           "mfgmix-relation": ("alpha",)}


class Result(Fitted):
    """An open result. Close it, or use it in a `with` block.

    `result[name]` is any dataset as an unread h5py.Dataset, and `result.attrs` the attributes.
    Tables are pandas data frames, or dictionaries of columns where pandas is absent.
    """

    def summary(self) -> Summary:
        """The tables of the fit: text when printed, and HTML in a notebook."""
        makers = (_tables.statistics, _tables.candidates, _tables.classes, _tables.profiles, _tables.moments,
                  _tables.wave_shares, _tables.transitions, _tables.odds_ratios, _tables.transition_ratios,
                  _tables.wald_tests, _tables.group_shares, _tables.invariance)
        return Summary(_tables.finding(self), self._notices(), [make(self) for make in makers])

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    def __str__(self) -> str:
        return str(self.summary())

    def _take_errors(self, path: PathLike, verify: bool) -> None:
        with StoredFile(open_file(path, {"mfgmix-bootstrap": ["pi"]}, "bootstrap", verify)) as bootstrap:
            # The moments change their units on the way through the program, and so their last bits.
            if not all(name in bootstrap and bootstrap[name].shape == self[name].shape and np.allclose(
                    bootstrap.read(name), self.read(name), rtol=1e-9 * (name != "pi"), atol=0)
                    for name in ("pi", *MOMENTS) if name in self):
                raise NotAResult(f"{path}: is the bootstrap of another model than this one of {self.path}")
            if "alpha_se" not in bootstrap:
                raise NotAResult(f"{path}: holds a test, and no standard errors")
            for name in ("alpha_se", "pi_se", "mu_se", "coefficient_se", "mean_se", "variance_se", "rate_se",
                         "wave_alpha_se", "transition_se", "transition_coefficient_se"):
                self._hidden.add(name)
                if name in bootstrap:
                    self._replaced[name] = bootstrap.read(name)
            for name in (f"{stem}_{part}" for stem in ("coefficient", "transition_coefficient")
                         for part in ("p", "lower", "upper")):
                self._hidden.add(name)
                if name in bootstrap and (name.endswith("_p") or bootstrap.attrs["confidence"] == 0.95):
                    self._replaced[name] = bootstrap.read(name)
        self.attrs["standard_errors"] = "bootstrap"


class Relation(Result):
    """A result of `mfgmix relate`: `coefficients()` or `outcomes()`, and `wald_tests()`. Of its model
    it has only `alpha`."""

    def summary(self) -> Summary:
        """Its tables: text when printed, and HTML in a notebook."""
        makers = (_tables.odds_ratios, _tables.outcomes, _tables.wald_tests)
        return Summary(_tables.relation_finding(self), self._notices(), [make(self) for make in makers])


def load(path: PathLike, verify: bool = False, *, components: Optional[int] = None,
         bootstrap: Optional[PathLike] = None) -> Result:
    """Opens a result of fit or relate, without reading its arrays. `verify` first checks for damage.

    `components` picks another stored candidate, which has parameters and criteria but nothing for each
    row. `bootstrap` is a file of `mfgmix bootstrap`, whose standard errors replace the result's own.
    """
    file = open_file(path, FORMATS, "fit", verify)
    result = (Result if file.attrs["format"] == "mfgmix-result" else Relation)(file)
    try:
        result._choose(components)
        if bootstrap is not None:
            result._take_errors(bootstrap, verify)
    except BaseException:
        result.close()
        raise
    return result
