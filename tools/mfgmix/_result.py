"""The files that a user opens: a result, and a relation."""
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Optional

import numpy as np

from . import _manuscript, _tables
from ._file import NotAResult, PathLike, StoredFile, open_file
from ._fitted import MOMENTS, Fitted
from ._summary import Summary, Table

FORMATS = {"mfgmix-result": ("alpha", "pi", "mu", "n_states", "feature_name", "state_name", "assignment",
                             "source_row", "history_log_likelihood", "start_log_likelihood",
                             "candidate_components"),
           "mfgmix-relation": ("alpha",)}
RESAMPLED = ("alpha", "pi", "mu", *MOMENTS, "wave_alpha", "transition", "coefficient", "odds_ratio",
             "transition_coefficient", "transition_odds_ratio")
BOOTSTRAP_ATTRIBUTES = ("replicates", "against_components", "statistic", "p_value")


class Result(Fitted):
    """An open result. Close it, or use it in a `with` block.

    `result[name]` is any dataset as an unread h5py.Dataset, and `result.attrs` the attributes.
    Tables are pandas data frames, or dictionaries of columns where pandas is absent.
    """

    def summary(self) -> Summary:
        """The tables of the fit: text when printed, and HTML in a notebook."""
        makers: list[Callable[[Result], Optional[Table]]] = [
            _tables.statistics, _tables.candidates, _tables.classes, _tables.profiles, _tables.moments,
            _tables.wave_shares, _tables.transitions, _tables.odds_ratios, _tables.transition_ratios,
            _tables.wald_tests, _tables.group_shares, _tables.invariance]
        return Summary(_tables.finding(self), self._notices(), [make(self) for make in makers])

    def write_tables(self, folder: PathLike, format: str = "csv", relations: Sequence["Result"] = (),
                     overwrite: bool = False) -> list[Path]:
        """Writes each table as "csv", "tex" or "docx", and returns the paths. Those of the first relation
        have _1 added to their names, and so on."""
        tables = _tables.for_manuscript(self)
        for i, relation in enumerate(relations, 1):
            self._check_relation(relation)
            tables.update({f"{name}_{i}": table for name, table in _tables.for_manuscript(relation).items()})
        return _manuscript.write(tables, Path(folder), format, overwrite)

    def _check_relation(self, relation: "Result") -> None:
        if not isinstance(relation, Relation):
            raise NotAResult(f"{relation.path}: is a result of mfgmix fit, not of mfgmix relate")
        if relation.alpha.tolist() != self.alpha.tolist():
            raise NotAResult(f"{relation.path}: relates another model than this one of {self.path}")
        if relation.class_names != self.class_names:
            raise NotAResult(f"{relation.path}: has other names for the classes than {self.path}")

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    def __str__(self) -> str:
        return str(self.summary())

    def _take_errors(self, bootstrap: StoredFile) -> None:
        # The moments change their units on the way through the program, and so their last bits.
        if not all(name in bootstrap and bootstrap[name].shape == self[name].shape and np.allclose(
                bootstrap.read(name), self.read(name), rtol=1e-9 * (name != "pi"), atol=0)
                for name in ("pi", *MOMENTS) if name in self):
            raise NotAResult(f"{bootstrap.path}: is the bootstrap of another model than this one of "
                             f"{self.path}")
        if "alpha_se" not in bootstrap:
            raise NotAResult(f"{bootstrap.path}: holds a test, and no standard errors")
        parts = ("_se", "_p") + ("_lower", "_upper") * bool(bootstrap.attrs["confidence"] == 0.95)
        for stem in RESAMPLED:
            self._hidden.update(stem + part for part in ("_se", "_p", "_lower", "_upper"))
            self._replaced.update({stem + part: bootstrap.read(stem + part) for part in parts
                                   if stem + part in bootstrap})
        self._hidden.add("covariance")
        self.attrs.pop("critical_value", None)
        self.attrs.update({name: bootstrap.attrs[name] for name in BOOTSTRAP_ATTRIBUTES
                           if name in bootstrap.attrs},
                          standard_errors="bootstrap")


class Bootstrap(Result):
    """A result with the errors and intervals of a bootstrap, whose own file is `replicates`."""

    replicates: StoredFile

    @property
    def p_value(self) -> float:
        """Of the test against a smaller model, or NaN if there was none."""
        return float(self.attrs.get("p_value", np.nan))

    def save(self, path: PathLike) -> None:
        """Writes the bootstrap's file, which `mfgmix.load` and the report take beside the model's."""
        self.replicates.save(path)


class Relation(Result):
    """A result of `mfgmix relate`: `coefficients()` or `outcomes()`, and `wald_tests()`. Of its model
    it has only `alpha`."""

    def summary(self) -> Summary:
        """Its tables: text when printed, and HTML in a notebook."""
        makers = (_tables.odds_ratios, _tables.outcomes, _tables.adjustments, _tables.wald_tests)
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
            with StoredFile(open_file(bootstrap, {"mfgmix-bootstrap": ["pi"]}, "bootstrap",
                                      verify)) as errors:
                result._take_errors(errors)
    except BaseException:
        result.close()
        raise
    return result
