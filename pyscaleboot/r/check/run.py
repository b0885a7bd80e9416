"""Have R compute what Python computed, and compare."""

from __future__ import annotations

import platform
from collections.abc import Callable
from importlib.metadata import version
from typing import Any

import pandas as pd

from pyscaleboot.core.arguments import unexpected
from pyscaleboot.core.errors import InputError, MissingDependencyError
from pyscaleboot.core.version import __version__
from pyscaleboot.counts import Counts
from pyscaleboot.fitting.fit import Fit
from pyscaleboot.fitting.sbfit import fit_counts
from pyscaleboot.fitting.summary import Summary
from pyscaleboot.r.check.comparison import Check, Comparison, side_by_side
from pyscaleboot.r.check.fits import FitCheck, LimitsCheck
from pyscaleboot.r.format.node import Node, record, sequence, strings
from pyscaleboot.r.objects.mapping import from_fields
from pyscaleboot.r.objects.originals import computed_by_r, disagreements, original_of
from pyscaleboot.r.rscript import recompute
from pyscaleboot.resampling.streams.seeds import RSeed

_STORED = "The numbers stored in the R object were compared with Python's."
_LIVE = "The installed R computed the same thing (source 'live')."


def crossvalidate(
    result: Any,
    data: Any = None,
    *,
    live: bool | None = None,
    rng: RSeed | None = None,
    method_dist: str | Callable[[Any], Any] | None = None,
) -> Comparison:
    """Compare a result with R's, number by number.

    R's side is the installed R and, for a result that R made, the numbers that it stored.
    With neither, this raises an error.

    Parameters
    ----------
    result : result
        A fit, a summary, or what `pvclust`, `sbpvclust`, `relltest`, `sbphylo` or `sbconf`
        returned, here or in R. `Counts` are fitted first.
    data : DataFrame or array, optional
        The table that `pvclust` or `relltest` was given. The other language then repeats the
        tree or the test statistics and, if the run drew from R's random stream, every count.
        A `transform` or `top` is repeated in Python first. R cannot repeat the draws of groups,
        blocks or strata, so the counts of such a run are not checked.
    live : bool, optional
        True insists on the installed R, and False uses only stored numbers.
    rng : RSeed, optional
        With `data`, for a result that R made: the seed of R's run, which its object does not
        record. For a tree test the default is R's own, 100. Unless it has `workers`, a
        serial run and up to 64 workers are tried, and the notes say which it was. For a script
        that drew other numbers first, give `RSeed.from_state` or a stream, which are taken as
        they are.
    method_dist : str or function, optional
        With `data`, for a dendrogram that R made with a distance function: the same distance.

    Returns
    -------
    Comparison
        It is true if no number is a mismatch. Printing it shows the mismatches or, if there are
        none, the largest difference of each kind.

    Examples
    --------
    Check a dendrogram that R made with ``iseed = 1``, on however many workers::

        tree, table = sb.read_r("tree.rds"), sb.read_table("table.csv")
        print(sb.crossvalidate(tree, table, rng=sb.RSeed(1)))

    A result that Python computed needs the installed R:

    >>> import pyscaleboot as sb
    >>> counts = sb.Counts([20, 140, 582], 10_000, [0.5, 1, 2])
    >>> try:
    ...     sb.crossvalidate(counts, live=False)
    ... except sb.InputError as error:
    ...     print(error)
    nothing to compare against: Python computed this result, not R
    """
    if isinstance(result, Counts):
        result = fit_counts(result)
    by_r = computed_by_r(original_of(result))
    # Edges that our sbpvclust wrote on a tree from R are not R's numbers.
    stored = by_r and getattr(result, "sb_select", None) is None
    by_r |= type(result).__name__ == "PvClust" and not result.counts.runs
    _check_arguments(result, data, by_r, rng, method_dist)
    checks = _checks(result, data, stored, rng, method_dist)
    if not stored and live is False:
        raise InputError("nothing to compare against: Python computed this result, not R")
    notes = list(dict.fromkeys(note for check in checks for note in check.notes))
    tables: dict[str, pd.DataFrame] = {}
    versions: dict[str, str] = {}
    if stored:
        parts = [*_altered(*from_fields(result)), *(check.against_stored() for check in checks)]
        tables["stored"] = pd.concat(parts)
        notes.append(_STORED)
    elif by_r and data is not None:  # but the tree and the counts still are
        tables["stored"] = checks[-1].against_stored()
    if live is not False:
        try:
            tables["live"], versions = _ask_r([check for check in checks if check.packages])
            notes.append(_LIVE)
        except MissingDependencyError as error:
            if live:
                raise
            if not stored:
                raise MissingDependencyError(
                    f"nothing to compare against: Python computed this result, and {error}"
                ) from None
            notes.append(f"Only stored numbers were compared, because {error}")
    else:
        notes.append("R was not run.")
    table = pd.concat(tables, names=["source"]).reset_index("source")
    versions |= {"Python": platform.python_version(), "pyscaleboot": __version__}
    versions |= {"NumPy": version("numpy"), "SciPy": version("scipy")}
    return Comparison(table.set_index(["name", "quantity"]), tuple(notes), versions)


def _check_arguments(result: Any, data: Any, by_r: bool, rng: Any, method_dist: Any) -> None:
    kind = type(result).__name__
    if data is not None and kind not in ("PvClust", "RellTest", "PhyloTables"):
        raise InputError(f"data goes with a result of pvclust or relltest, not with a {kind}")
    for name, value in {
        "rng (--r-seed, --r-state)": rng,
        "method_dist (--method-dist)": method_dist,
    }.items():
        if value is not None and not by_r:
            raise InputError(f"{name} is for a result that R made; this one records its own")
        if value is not None and data is None:
            raise InputError(f"{name} serves to repeat R's run, which needs data (--data) too")
    if method_dist is not None and kind != "PvClust":
        raise InputError(f"method_dist goes with a result of pvclust, not with a {kind}")
    if not isinstance(rng, RSeed | None):
        raise unexpected("rng", "the seed of R's run, as in RSeed(1)", rng)


def _checks(result: Any, data: Any, stored: bool, rng: RSeed | None, distance: Any) -> list[Check]:
    kind = type(result).__name__
    if isinstance(result, Fit | Summary):
        return [FitCheck(result, stored)]
    if kind == "ConfidenceLimits":
        return [LimitsCheck(result, stored)]
    if kind == "PvClust":
        from pyscaleboot.r.check.clustering import cluster_checks

        return cluster_checks(result, data, stored, rng, distance)
    if kind in ("RellTest", "PhyloTables"):
        from pyscaleboot.r.check.trees import tree_checks

        return tree_checks(result, data, stored, rng)
    raise InputError(
        f"R has nothing to compare with a {kind}. crossvalidate takes counts, a fit, a summary, "
        "or a result of pvclust, relltest, sbphylo or sbconf"
    )


def _ask_r(checks: list[Check]) -> tuple[pd.DataFrame, dict[str, str]]:
    """The comparison with the installed R, and the versions of R and its packages."""
    packages = strings(dict.fromkeys(name for check in checks for name in check.packages))
    steps, jobs = strings(c.step for c in checks), sequence(check.job() for check in checks)
    answer = recompute(record({"packages": packages, "steps": steps, "jobs": jobs}))
    pairs = zip(checks, answer["results"].elements(), strict=True)
    versions = dict(zip(answer["versions"].names, answer["versions"].labels(), strict=True))
    return pd.concat(check.against_answer(result) for check, result in pairs), versions


def _altered(ours: Node, original: Node) -> list[pd.DataFrame]:
    """R stores many numbers twice, so a change on either side of `read_r` shows here."""
    note = "the R object and the result that was read from it disagree"
    return [
        side_by_side(["the R object"], place, theirs, mine, 0, note)
        for place, theirs, mine in disagreements(ours, original)
    ]
