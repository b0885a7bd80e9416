"""The result of `crossvalidate`: R's numbers beside ours."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyscaleboot.core.result import Description, Result
from pyscaleboot.core.table import Table

_FORMATS = {"r": ".10g", "python": ".10g", "difference": ".2g", "tolerance": ".2g"}
_MOST_NAMED = 3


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
    """Every number that was compared, with what it was compared against."""

    table: pd.DataFrame
    notes: tuple[str, ...]  # where R's numbers came from, and what was left out
    versions: Mapping[str, str]

    @property
    def passed(self) -> bool:
        return bool(len(self.table) and self.table["passed"].all())

    def __bool__(self) -> bool:
        return self.passed

    @property
    def mismatches(self) -> pd.DataFrame:
        return self.table[~self.table["passed"].to_numpy()]

    def to_frame(self) -> pd.DataFrame:
        """Index `name` and `quantity`; `source r python difference tolerance passed note`."""
        return self.table.copy()

    def _verdict(self) -> str:
        failed = self.mismatches
        if self.passed:
            return f"Passed: none of {len(self.table):,} numbers is a mismatch."
        places = [f"{quantity} of {name}" for name, quantity in failed.index.unique()]
        more = f" and {len(places) - _MOST_NAMED:,} more" if len(places) > _MOST_NAMED else ""
        return (
            f"FAILED: {len(failed):,} of {len(self.table):,} numbers differ: "
            f"{'; '.join(places[:_MOST_NAMED])}{more}."
        )

    def _table(self) -> Table:
        title, rows = "Mismatches with R", self.mismatches
        excused = self.table["passed"] & (self.table["note"] != "")
        if self.passed:
            title, rows = "Largest differences from R", self.table[~excused.to_numpy()]
            rows = rows.reset_index().assign(size=rows["difference"].abs().to_numpy())
            rows = rows.loc[rows.groupby(["source", "quantity"], sort=False)["size"].idxmax()]
            rows = rows.set_index(["name", "quantity"]).drop(columns="size")
        hidden = ["passed"] if (rows["note"] != "").any() else ["passed", "note"]
        notes = list(self.notes)
        if excused.any():
            notes.append(
                f"{excused.sum():,} numbers of single models differ because R stopped at a worse "
                "optimum. They are not mismatches, and the table of all numbers marks them."
            )
        versions = ", ".join(f"{name} {version}" for name, version in self.versions.items())
        notes += [f"Versions: {versions}.", self._verdict()]
        return Table(title, rows.drop(columns=hidden), notes=tuple(notes), formats=_FORMATS)

    def _describe(self) -> Description:
        return Description(
            " ".join(self.notes),
            warnings=() if self.passed else (self._verdict(),),
            tables=(Table("All numbers", self.table, formats=_FORMATS),),
        )
