"""Checking a dendrogram against R: its p-values and, from the data, its tree and its counts."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from pyscaleboot.cluster import inputs, methods
from pyscaleboot.cluster.curves import MsFit, fit_edges
from pyscaleboot.cluster.preparation import Preparation, replayed
from pyscaleboot.cluster.result import PvClust
from pyscaleboot.cluster.run import MULTINOMIAL_ABOVE, pvclust
from pyscaleboot.cluster.support import sbpvclust
from pyscaleboot.core.arguments import Floats
from pyscaleboot.core.errors import InputError
from pyscaleboot.fitting.sbfit import fit_counts
from pyscaleboot.r.check import draws
from pyscaleboot.r.check.comparison import Check, job_of, side_by_side
from pyscaleboot.r.check.fits import PVALUE, STANDARD_ERROR, summary_job
from pyscaleboot.r.format.node import NULL, Node, doubles, record
from pyscaleboot.r.objects.clusters import read_msfit, read_pvclust, write_pvclust
from pyscaleboot.r.objects.counts import write_proportions
from pyscaleboot.r.objects.frames import read_frame
from pyscaleboot.resampling.streams.seeds import RSeed
from pyscaleboot.roles.frames import as_frame

EXACT = 1e-9
# pvclust has none of these names itself, so in an R object they are those of vegan's vegdist.
_OF_VEGDIST = {"jaccard": "ruzicka", "binary jaccard": "binary", "binary bray": "dice"}
_LARGE_R = "at such a large r they depend on weight, which the result does not record"
_BLAS = (
    "R computes this distance by a matrix product, and libraries such as OpenBLAS round that in "
    "their own ways. Where two distances tie, a replicate's tree can then differ. With "
    'options(matprod = "internal") R gives the same counts on every machine'
)


def cluster_checks(
    tree: PvClust, data: Any, stored: bool, rng: RSeed | None, distance: Any
) -> list[Check]:
    checks: list[Check] = [CurvesCheck(tree, stored)]
    if tree.sb_k is not None:
        checks.append(CorrectionCheck(tree, stored))
    if data is None:
        checks[0].notes += ("The tree and the counts need the data, and were not checked.",)
    elif tree.counts.runs:
        checks.append(ClusteringCheck.of_our_run(tree, data))
    else:
        checks.append(ClusteringCheck.of_rs_run(tree, data, rng, distance))
    return checks


class CurvesCheck(Check):
    """From counts to `msfit`, and to `edges` unless `sbpvclust` has replaced them."""

    step, packages = "curves", ("pvclust",)

    def __init__(self, tree: PvClust, stored: bool) -> None:
        self.tree = tree
        self.edges, self.fits = (
            fit_edges(tree.counts, tree.r) if stored else (tree.edges, tree.msfit)
        )
        if "si" not in tree.msfit[0].p:
            self.notes = (
                "The object has no si, so an old release of pvclust made it. Early releases "
                "fitted the curves otherwise than today's.",
            )

    def job(self) -> Node:
        return record({**write_proportions(self.tree.counts), "r": doubles(self.tree.r)})

    def against_answer(self, answer: Node) -> pd.DataFrame:
        fits = _table_of([read_msfit(fit) for fit in answer.elements()])
        return self._beside(fits.drop(columns=["df", "rss"]), fits)

    def against_stored(self) -> pd.DataFrame:
        return self._beside(self.tree.edges, _table_of(self.tree.msfit))

    def _beside(self, edges: pd.DataFrame, fits: pd.DataFrame) -> pd.DataFrame:
        parts = _columns(edges, self.edges) if self.tree.sb_k is None else []
        return pd.concat(parts + _columns(fits, _table_of(self.fits), "msfit "))


class CorrectionCheck(Check):
    """From counts to the `edges` that `sbpvclust` writes."""

    step, packages = "correction", ("scaleboot",)

    def __init__(self, tree: PvClust, stored: bool) -> None:
        self.tree, self.k, self.select = tree, tree.sb_k or 3, tree.sb_select or "average"
        self.fit = fit_counts(tree.counts) if tree.sb_summary is None else tree.sb_summary.fit
        self.ours = sbpvclust(tree, self.fit, self.k, self.select) if stored else tree
        if tree.sb_summary is None:
            self.notes = ("The edges are taken to be the average of the default models.",)

    def job(self) -> Node:
        settings = summary_job(self.fit, k=self.k, select=self.select)
        return record(settings | {"tree": write_pvclust(self.tree, NULL)})

    def against_answer(self, answer: Node) -> pd.DataFrame:
        return self._beside(read_frame(answer))

    def against_stored(self) -> pd.DataFrame:
        return self._beside(self.tree.edges)

    def _beside(self, edges: pd.DataFrame) -> pd.DataFrame:
        ours, parts = self.ours.edges, []
        fitted = np.isfinite(edges["v"].to_numpy())  # R has NA where nothing was fitted
        for column in edges.columns.intersection(ours.columns).drop("pchi"):
            tolerance = STANDARD_ERROR if column.startswith("se.") else PVALUE
            if column in ("v", "c"):
                tolerance = 1e-3
            rows = side_by_side(
                edge_names(len(ours)), column, edges[column], ours[column], tolerance
            )
            parts.append(rows[fitted] if column in ("v", "c") else rows)
        return pd.concat(parts)


def _table_of(fits: Sequence[MsFit]) -> pd.DataFrame:
    return pd.concat([fit.to_frame() for fit in fits], ignore_index=True)


def _columns(r: pd.DataFrame, ours: pd.DataFrame, prefix: str = "") -> list[pd.DataFrame]:
    names = edge_names(len(ours))
    return [
        side_by_side(
            names, prefix + name, r[name], ours[name], EXACT * np.fmax(r[name].abs(), 1).to_numpy()
        )
        for name in r.columns.intersection(ours.columns)
    ]


class ClusteringCheck(Check):
    """From the data to the tree and, on R's random stream, to the counts."""

    step = "clustering"

    def __init__(self, tree: PvClust, values: Floats, distance: Any, obstacle: str) -> None:
        self.tree, self.values, self.repeats = tree, values, not obstacle
        metric = None if callable(distance) else methods.DISTANCES.get(distance)
        self.distance_in_r = metric.in_r if metric else None
        self.packages = ("pvclust", *metric.r_packages) if metric and metric.in_r else ()
        self.uses_blas = metric is None or metric.name == "uncentered"  # or may, if a function
        self.notes = (f"The counts were not checked: {obstacle}.",) if obstacle else ()
        self.original = tree

    @classmethod
    def of_our_run(cls, tree: PvClust, data: Any) -> "ClusteringCheck":
        obstacle = draws.why_r_draws_otherwise(tree.counts)
        if len(set(tree.counts.nb)) > 1:
            obstacle = "R's pvclust takes the same nboot at every scale"
        if tree.r.max() > MULTINOMIAL_ABOVE:
            obstacle = _LARGE_R
        objects = replayed(tree, _without_further_columns(as_frame(data), tree))
        values = _by_leaves(objects, tree.labels)
        if values is None or len(values) != tree.n_observations:
            raise InputError(
                f"data must have {len(tree.labels)} objects with {tree.n_observations} "
                f"observations each, as in the run; got {len(objects.labels)} with "
                f"{len(objects.values)}"
            )
        check = cls(tree, values, tree.method_dist, obstacle)
        if not check.packages:
            name = repr(tree.method_dist) if tree.method_dist else "of your own function"
            raise InputError(f"R's pvclust does not have the distance {name}; leave out data")
        if tree.preparation and (steps := tree.preparation.phrase()):
            check.notes += (f"Python prepared the table again ({steps}), and R clustered that.",)
        if check.repeats:
            check.notes += ("R drew every replicate again.",)
        if check.repeats and check.uses_blas:
            check.notes += (f"{_BLAS}, so that was set.",)
        return check

    @classmethod
    def of_rs_run(
        cls, theirs: PvClust, data: Any, rng: RSeed | None, distance: Any
    ) -> "ClusteringCheck":
        """Python repeats the run. R's object holds neither its seed nor how the table was used."""
        distance = _distance_of(theirs, distance)
        ours, values, notes = _tree_like(theirs, data, distance)
        obstacle = ""
        if not _beside(theirs, ours)["passed"].all():
            obstacle = (
                "these data give another tree. They must be the very table that R's pvclust got, "
                "after any filtering or logarithm, and method_dist (--method-dist) its distance"
            )
        elif rng is None:
            obstacle = "R's object does not record its seed. Give it as rng=RSeed(N) or --r-seed N"
        elif theirs.r.max() > MULTINOMIAL_ABOVE:
            obstacle = _LARGE_R
        else:
            rerun = partial(_run, theirs, values, distance, ours.use_cor or methods.PAIRWISE)
            ours, sentence = draws.repeated(theirs.counts, rerun, rng, "pvclust")
            notes.append(sentence)
        check = cls(ours, values, distance, obstacle)
        check.original, check.notes = theirs, (*notes, *check.notes)
        if check.repeats and draws.why_r_draws_otherwise(ours.counts):
            check.packages = ()
        if check._differs_by_ties() and check.uses_blas:
            check.notes += (f"A few counts differ, as ties would explain. {_BLAS}.",)
        return check

    def job(self) -> Node:
        tree = self.tree
        settings = {
            "linkage": tree.method_hclust,
            "distance": self.distance_in_r,
            "use.cor": tree.use_cor or methods.PAIRWISE,
            "nboot": int(tree.counts.nb[0]) if self.repeats else 1,
        }
        arrays = {"data": doubles(self.values), "r": doubles(_safe_r(tree, len(self.values)))}
        return record(job_of(settings) | draws.seed_job(tree.counts) | arrays)

    def against_answer(self, answer: Node) -> pd.DataFrame:
        return _beside(read_pvclust(answer), self.tree, self.repeats)

    def against_stored(self) -> pd.DataFrame:
        note = "rounding may have broken a tie" if self._differs_by_ties() else ""
        return _beside(self.original, self.tree, self.repeats, note)

    def _differs_by_ties(self) -> bool:
        theirs, ours = self.original.counts, self.tree.counts
        return (
            self.repeats and draws.is_near(theirs, ours) and bool((theirs.hits != ours.hits).any())
        )


def edge_names(n_edges: int) -> list[str]:
    return [f"edge {edge + 1}" for edge in range(n_edges)]


def _beside(r: PvClust, ours: PvClust, counts: bool = False, note: str = "") -> pd.DataFrame:
    names, tolerance = edge_names(len(r.counts)), EXACT * np.maximum(np.abs(r.hclust.height), 1)
    parts = [side_by_side(names, "height", r.hclust.height, ours.hclust.height, tolerance)]
    for side, word in enumerate(("left", "right")):
        pair = r.hclust.merge[:, side], ours.hclust.merge[:, side]
        parts.append(side_by_side(names, f"{word} branch", *pair, 0))
    if counts:
        parts += draws.counts_beside(names, r.counts.hits, ours.counts.hits, note)
    return pd.concat(parts)


def _without_further_columns(frame: pd.DataFrame, tree: PvClust) -> pd.DataFrame:
    """A file may also have the column of groups that the command set aside."""
    are_leaves = frame.columns.map(str).isin(tree.labels)
    kept_all = tree.cluster == "columns" and not (tree.preparation and tree.preparation.dropped)
    return frame.loc[:, are_leaves] if kept_all and are_leaves.sum() == len(tree.labels) else frame


def _by_leaves(objects: inputs.Objects, labels: tuple[str, ...]) -> Floats | None:
    """A column for each leaf: by name or else, since scripts rename leaves, by position."""
    if len(set(labels)) == len(labels) and set(labels) <= set(objects.labels):
        return objects.values[:, pd.Index(objects.labels).get_indexer(labels)]
    return objects.values if len(objects.labels) == len(labels) else None


def _safe_r(tree: PvClust, n: int) -> Floats:
    """Half a row more, so that rounding cannot lower the floor of n·r."""
    return (np.rint(tree.r * n) + 0.5) / n


def _distance_of(theirs: PvClust, given: Any) -> Any:
    if given is not None:
        return given if callable(given) else methods.distance_name(given)
    name = _OF_VEGDIST.get(theirs.method_dist or "", theirs.method_dist)
    if name not in methods.DISTANCES:
        raise InputError(
            f"R's run used a distance function{f' called {name!r}' if name else ''}, which its "
            "object does not hold. Give the same distance as method_dist (--method-dist), or "
            "leave out the data"
        )
    return name


def _run(like: PvClust, values: Floats, distance: Any, use_cor: str, rng: Any, nboot: Any) -> Any:
    return pvclust(
        values,
        like.method_hclust,
        distance,
        use_cor=use_cor,
        nboot=nboot,
        r=_safe_r(like, len(values)),
        cluster="columns",
        rng=rng,
        progress=False,
    )


def _tree_like(theirs: PvClust, data: Any, distance: Any) -> tuple[PvClust, Floats, list[str]]:
    """R's tree from the first usage of the table that gives it, or else from the simplest."""
    frame, refusal = as_frame(data), None
    simplest: tuple[PvClust, Floats, list[str]] | None = None
    for axis, scaled, use_cor in _usages(frame):
        try:
            values = _by_leaves(Preparation(standardize=scaled).apply(frame, axis), theirs.labels)
            if values is None:
                continue
            with draws.quietly():
                ours = _run(theirs, values, distance, use_cor, 0, 1)
        except InputError as error:
            refusal = refusal or error
            continue
        simplest = simplest or (ours, values, [])
        if _beside(theirs, ours)["passed"].all():
            return ours, values, _usage_notes(axis, scaled, use_cor)
    if simplest is None:
        raise refusal or InputError(
            f"data must have a column or a row for each of the {len(theirs.labels):,} leaves of "
            f"R's tree; got shape {frame.shape}"
        )
    return simplest


def _usages(frame: pd.DataFrame) -> Iterator[tuple[str, str | None, str]]:
    """What scripts commonly do on the way into pvclust: t(), scale() and use.cor."""
    has_gaps = frame.isna().any(axis=None)
    rules = [methods.PAIRWISE, "complete.obs"] if has_gaps else [methods.PAIRWISE]
    return product(inputs.AXES, (None, *inputs.AXES), rules)


def _usage_notes(axis: str, scaled: str | None, use_cor: str) -> list[str]:
    steps = [f"its {scaled} standardised"] if scaled else []
    if axis == "rows":
        steps.append("its rows clustered")
    if use_cor != methods.PAIRWISE:
        steps.append(f"use.cor = {use_cor!r}")
    return [f"The table gives R's tree with {' and '.join(steps)}."] if steps else []
