"""R's numbers beside ours: one part of a check, and the result of `crossvalidate`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyscaleboot.core.errors import some
from pyscaleboot.display.result import Description, Result
from pyscaleboot.display.table import Table
from pyscaleboot.r.format.node import Node
from pyscaleboot.r.objects.values import write_value

_FORMATS = {"r": ".10g", "python": ".10g", "difference": ".2g", "tolerance": ".2g"}
_MEANINGS = {
    "source": "where R's number is from: stored in R's object, or computed live by the installed R",
    "tolerance": "the largest difference that still counts as agreement",
}
_MOST_NAMED = 3
_VARIANT = r"^\w+\.\d+ |^msfit |[ .]?\d+$"  # what tells apart quantities of one kind


class Check(ABC):
    """Where the numbers of a result are R's own (`stored`), ours are computed afresh."""

    step: str  # the name of its job in recompute.R
    packages: tuple[str, ...]  # that R needs for it; none if R cannot do the job
    notes: tuple[str, ...] = ()

    @abstractmethod
    def job(self) -> Node:
        """The question for R."""

    @abstractmethod
    def against_answer(self, answer: Node) -> pd.DataFrame:
        """Our numbers beside those that R has just computed."""

    @abstractmethod
    def against_stored(self) -> pd.DataFrame:
        """Our numbers beside those of the R object."""


def job_of(values: dict[str, Any]) -> dict[str, Node]:
    return {name: write_value(value) for name, value in values.items()}


def side_by_side(
    names: Iterable[str],
    quantity: str,
    r: Any,
    python: Any,
    tolerance: Any,
    note: Any = "",
    excused: Any = False,
) -> pd.DataFrame:
    """Rows of a comparison. Where `excused`, a difference is no mismatch, and `note` says why."""
    index = pd.Index(list(names), dtype=object)
    r, python = (np.broadcast_to(np.asarray(x, dtype=float), len(index)) for x in (r, python))
    same = (r == python) | (np.isnan(r) & np.isnan(python))
    with np.errstate(invalid="ignore"):
        difference = np.where(same, 0, python - r)
    close = same | (np.abs(difference) <= tolerance)
    columns = {
        "name": index,
        "quantity": quantity,
        "r": r,
        "python": python,
        "difference": difference,
        "tolerance": tolerance,
        "passed": close | excused,
        "note": np.where(close, "", note),
    }
    return pd.DataFrame(columns)


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """What `crossvalidate` returns: every number that was compared, beside R's.

    It is true if no number is a mismatch. Printing it shows the mismatches or, if there are none,
    the largest difference of each kind.

    Attributes
    ----------
    passed : bool
        Whether no number is a mismatch.
    table : DataFrame
        Every number, as from `to_frame`.
    mismatches : DataFrame
        The rows of `table` that failed.
    notes : tuple of str
        Where R's numbers came from, and what was not checked.
    versions : dict
        Those of Python and its packages and, if it ran, of R and its packages.

    Examples
    --------
    This needs R with pvclust:

    >>> import numpy as np
    >>> import pyscaleboot as sb
    >>> table = np.random.default_rng(0).normal(size=(30, 4))
    >>> tree = sb.pvclust(table, nboot=50, rng=sb.RSeed(1))
    >>> comparison = sb.crossvalidate(tree, table)  # doctest: +SKIP
    >>> comparison.passed, len(comparison.mismatches)  # doctest: +SKIP
    (True, 0)
    """

    table: pd.DataFrame
    notes: tuple[str, ...]
    versions: Mapping[str, str]

    @property
    def passed(self) -> bool:
        """Whether no number is a mismatch."""
        return bool(len(self.table) and self.table["passed"].all())

    def __bool__(self) -> bool:
        return self.passed

    @property
    def mismatches(self) -> pd.DataFrame:
        """The rows of `to_frame` that failed."""
        return self.table[~self.table["passed"].to_numpy()]

    def to_frame(self) -> pd.DataFrame:
        """Every number that was compared.

        Returns
        -------
        DataFrame
            Indexed by ``name`` and ``quantity``, with the columns ``source`` ("stored" or
            "live"), ``r``, ``python``, ``difference``, ``tolerance``, ``passed`` and ``note``.
            A quantity such as ``$t1$raw$pv`` or ``@bps[2,5]`` is a place in the R object, with
            ``@`` for an attribute, that disagrees with the result that was read from it.
        """
        return self.table

    def _findings(self) -> tuple[str, ...]:
        return (self._verdict(), *(() if self.passed else self.notes))

    def _verdict(self) -> str:
        failed = self.mismatches
        if self.passed:
            return f"Passed: {len(self.table):,} numbers, and no mismatch."
        places = [f"{quantity} of {name}" for name, quantity in failed.index.unique()]
        named = some(places, _MOST_NAMED, "; ")
        return f"FAILED: {len(failed):,} of {len(self.table):,} numbers differ: {named}."

    def _table(self) -> Table:
        title, rows = "Mismatches with R", self.mismatches
        if self.passed:
            title, rows = (
                "The largest difference from R of each kind",
                self.table[~self._excused().to_numpy()],
            )
            kinds = rows.index.get_level_values("quantity").str.replace(_VARIANT, "", regex=True)
            sizes = pd.Series(rows["difference"].abs().to_numpy())
            rows = rows.iloc[sizes.groupby(kinds.to_numpy(), sort=False).idxmax()]
        hidden = ["passed"] if (rows["note"] != "").any() else ["passed", "note"]
        shown = rows.drop(columns=hidden)
        return Table(title, shown, notes=self._notes(), formats=_FORMATS, meanings=_MEANINGS)

    def _excused(self) -> pd.Series:
        return self.table["passed"] & (self.table["note"] != "")

    def _notes(self) -> tuple[str, ...]:
        notes = list(self.notes)
        if excused := self._excused().sum():
            notes.append(
                f"{excused:,} numbers of single models differ because R stopped at a worse "
                "optimum, or approximated a hopeless fit. They do not count as mismatches."
            )
        versions = ", ".join(f"{name} {version}" for name, version in self.versions.items())
        return (*notes, f"Versions: {versions}.", self._verdict())

    def _full_table(self) -> Table:
        return Table("Every number", self.table, notes=self._notes(), formats=_FORMATS)

    def _describe(self) -> Description:
        return Description(
            " ".join(self.notes),
            warnings=() if self.passed else (self._verdict(),),
            tables=(self._full_table(),),
        )
