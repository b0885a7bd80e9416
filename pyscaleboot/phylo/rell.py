"""Tests of trees by resampling their site log-likelihoods (Kishino et al. 1990)."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pyscaleboot.core.arguments import (
    Floats,
    Ints,
    number,
    r_spellings,
    shared_options,
    unexpected,
    whole_number,
)
from pyscaleboot.core.errors import InputError, warn
from pyscaleboot.core.files import PathLike
from pyscaleboot.core.limits import require_memory
from pyscaleboot.counts import Counts, checked_replicates, checked_scales
from pyscaleboot.fitting.sbfit import fit_counts
from pyscaleboot.models.names import ModelsLike
from pyscaleboot.phylo import conditional, sites
from pyscaleboot.phylo.clades import Edges, checked_newick, find_edges, listed_newick
from pyscaleboot.phylo.hypotheses import Associations, TreeSets, checked_associations, one_per_tree
from pyscaleboot.phylo.result import RellTest, checked_level
from pyscaleboot.phylo.site_checks import is_checked, site_warnings
from pyscaleboot.phylo.ties import find_ties
from pyscaleboot.phylo.tree_order import trees_of_columns
from pyscaleboot.resampling.engine import resample
from pyscaleboot.resampling.job import Outcome
from pyscaleboot.resampling.rows import Rows
from pyscaleboot.resampling.settings import Seed, Settings, pvalue_errors
from pyscaleboot.resampling.streams.seeds import RSeed
from pyscaleboot.resampling.verdicts import Verdicts

if TYPE_CHECKING:
    from pyscaleboot.phylo.classical import ClassicalTests

WIDE_SCALES = 9 ** np.linspace(-1, 1, 13)
CONSEL_SCALES = 10 / np.arange(5, 15)


@r_spellings(
    dat="give the matrix first, or as sitelh=",
    seed="use rng=sb.RSeed({value}), which gives R's counts",
    nofit="leave it out: the fit is quick, and the result's .counts holds the counts alone",
    cluster="use n_jobs= for speed, and rng=sb.RSeed(100, workers=m) for R's counts on m workers",
)
@shared_options
def relltest(
    sitelh: ArrayLike,
    nb: ArrayLike = 10000,
    sa: ArrayLike | None = None,
    *,
    ass: Any = None,
    trees: Any = None,
    partitions: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    models: ModelsLike = None,
    consel: bool = False,
    cc: bool = False,
    k: int = 2,
    level: float = 0.95,
    tie_tolerance: float = 0.005,
    rng: Seed = None,
    n_jobs: int | None = None,
    checkpoint: PathLike | None = None,
    precision: float | None = None,
    max_nb: int | None = None,
    progress: bool | None = None,
    settle: float | None = None,
) -> RellTest:
    """Test which phylogenetic trees, and which of their edges, the data reject.

    Each hypothesis says that a tree, or one of a set of trees, has the largest expected
    log-likelihood. Sites are resampled and their log-likelihoods added up again, with no new
    fit of the trees (the RELL method).

    Parameters
    ----------
    sitelh : DataFrame or array
        Log-likelihoods, with a row for each site and a column for each tree, as `read_sitelh`
        gives them. A DataFrame's columns name the trees; otherwise they are t1, t2, ….
    nb : int or sequence of int
        Replicates at each scale. The single-scale tests draw their mean once more.
    sa : sequence of float, optional
        The scales σ² = n/n′, for replicates of n′ sites out of n. The default is 13 scales
        from 1/9 to 9, as in R.
    ass : mapping, optional
        The hypotheses to test in place of the single trees, as from `read_ass`. It maps the name
        of each to its trees, given by name or by position from 0.
    trees : str or sequence of str, optional
        The Newick trees, in the order of the columns, as from `read_trees`. Each edge that some
        tree lacks is then tested as well, under the names e1, e2, ….
    partitions : sequence, optional
        A label for each row, as from `read_partitions`, or the sizes of consecutive partitions.
        Sites are then drawn within their partitions.
    weights : sequence of int, optional
        How many sites each row stands for, as when rows are site patterns. The result is that
        of the table with each row repeated so often. A weight of 0 leaves the row out.
    models : str or sequence of str, optional
        The curves to fit, as in `sbfit`.
    consel : bool
        Make CONSEL's ten scales and its model, poly.2, the defaults of `sa` and `models`.
    cc : bool
        Add the column `cc`, the conditional chi-squared test of Cox and Shi (2023). It stays
        near its level when many trees are about equally good, where AU rejects too often.
    k : int
        The number of terms with which AU and SI are extrapolated.
    level : float
        The level of the confidence set. At 0.95, a p-value below 0.05 rejects.
    tie_tolerance : float
        Trees whose totals are this close, and which are as close site by site, are tested as
        one. With 0, only identical columns are.
    {engine_options}
    settle : float, optional
        A level such as 0.95. Draw more replicates until Monte Carlo error could overturn no
        verdict of AU at that level, or until `max_nb`. See `RellTest.unsettled`.

    Returns
    -------
    RellTest
        Print it for the verdicts and the table. `to_frame()` gives every column, and `sbphylo`
        ranks its trees and edges.

    Warns
    -----
    PyscalebootWarning
        If a column cannot be a tree's values, the signs look reversed, the columns' sites do not
        line up, the Newick trees do not match the ties, or sites are too few for `cc`.

    Notes
    -----
    `rng=RSeed(100)` repeats the draws of R's `relltest` with its default seed.

    References
    ----------
    Kishino, Miyata and Hasegawa (1990), Journal of Molecular Evolution, for RELL.

    Shimodaira (2002), Systematic Biology, for the AU test.

    Cox and Shi (2023), Simple adaptive size-exact testing for full-vector and subvector
    inference in moment inequality models, arXiv:1907.06317, for `cc`.

    Examples
    --------
    >>> import numpy as np, pandas as pd, pyscaleboot as sb
    >>> rng = np.random.default_rng(1)
    >>> values = -2 - rng.gamma(3, size=(500, 1)) + rng.normal([0, 0, -0.05], 0.2, (500, 3))
    >>> test = sb.relltest(pd.DataFrame(values, columns=["A", "B", "C"]), nb=1000, cc=True, rng=1)
    >>> sorted(test.confidence_set())
    ['A', 'B']
    >>> bool(test.to_frame().loc["C", "cc"] < 0.05)
    True
    """
    from pyscaleboot.phylo.classical import ClassicalTests
    from pyscaleboot.phylo.job import RellJob
    from pyscaleboot.phylo.sampler import GENERATOR

    settings = Settings(rng, n_jobs, checkpoint, precision, max_nb, progress, settle)
    k, level = whole_number("k", k), checked_level(level)
    if number("tie_tolerance", tie_tolerance) < 0:
        raise unexpected("tie_tolerance", "0 or more", tie_tolerance)
    if cc not in (True, False):
        raise unexpected("cc", "True or False", cc)
    scales = checked_scales((CONSEL_SCALES if consel else WIDE_SCALES) if sa is None else sa)
    replicates = checked_replicates(nb, len(scales))
    if consel and models is None:
        models = "poly.2"
    fit_counts(Counts(0 * replicates, replicates, scales), models)  # fail now, not after the work
    values, names, partition = _sites(sitelh, partitions, weights)
    newick = (
        None
        if trees is None
        else checked_newick(trees_of_columns(listed_newick(trees), sitelh), len(names))
    )
    edges = None if newick is None else find_edges(newick)
    hypotheses, clades = _hypotheses(names, ass, edges)

    totals = sites.column_totals(values)
    leaders, group, cautions = find_ties(values, totals, tie_tolerance, names, edges)
    if cc and len(leaders) > 1:
        cautions += conditional.few_sites_warnings(len(values) - partition.max(), len(leaders))
    about_values = site_warnings(values, names)
    for message in cautions if is_checked(sitelh) else about_values + cautions:
        warn(message)
    sets, set_of = TreeSets.distinct(group[list(trees)] for trees in hypotheses.values())
    patterns, pattern_of_site = sites.merge_sites(values, leaders, partition)
    strata = partition if partition.any() else None
    rows = Rows.at_scales(len(values), [*scales, 1], strata, cells=pattern_of_site)
    classical = ClassicalTests.observe(patterns, sets)
    job = RellJob(rows, patterns, classical, isinstance(rng, RSeed), sets)

    fixed = {"logL": np.array([totals[list(trees)].max() for trees in hypotheses.values()])}
    cc_nearby = None
    if cc:
        per_group = conditional.cc_pvalues(patterns, range(len(leaders)))
        fixed["cc"] = sets.largest(per_group[sets.members])[set_of]
    elif nearby := conditional.contenders(classical.totals, classical.spread[0]):
        found = dict(zip(nearby, conditional.cc_pvalues(patterns, nearby).tolist(), strict=True))
        cc_nearby = {names[t]: found[one] for t, one in enumerate(group.tolist()) if one in found}
    stat = _statistics(classical.stat[set_of], hypotheses, classical.totals[group])
    tied = np.flatnonzero(np.bincount(group) > 1)

    def counts_of(outcome: Outcome) -> Counts:
        hits = outcome.stacked("hits")[set_of]
        run = outcome.run if job.r_stream else replace(outcome.run, generator=GENERATOR)
        return Counts(hits, outcome.nb[:-1], rows.sa[:-1], hypotheses, runs=[run])

    def result_of(outcome: Outcome) -> RellTest:
        columns = _single_scale_columns(outcome, classical, rows.sa)
        further = {name: column[set_of] for name, column in columns.items() if name != "se.sh"}
        return RellTest(
            fit=fit_counts(counts_of(outcome), models),
            stat=stat,
            sh=further.pop("sh"),
            nb_sh=int(outcome.nb[-1]),
            further=further | fixed,
            ass=hypotheses,
            tree_names=names,
            best_tree=int(leaders[0]),
            ties=tuple(tuple(np.flatnonzero(group == one).tolist()) for one in tied),
            newick=newick,
            taxa=None if edges is None else edges.taxa,
            clades=clades,
            partition_sizes=tuple(np.bincount(partition).tolist()),
            k=k,
            level=level,
            source=getattr(sitelh, "attrs", {}).get("read"),
            cautions=(*about_values, *cautions),
            cc_nearby=cc_nearby,
        )

    def errors(outcome: Outcome) -> Floats:
        single = _single_scale_columns(outcome, classical, rows.sa)
        largest = max(single[name].max() for name in single if name.startswith("se."))
        return np.append(pvalue_errors(counts_of(outcome), models, (1, k)), largest)

    def verdicts(outcome: Outcome) -> Verdicts:
        return result_of(outcome)._verdicts(settle)

    nb_with_sh = [*replicates, round(replicates.mean())]  # as in R
    test = result_of(resample(job, nb_with_sh, settings, errors, verdicts))
    if doubts := test._fit_cautions("unconverged", "poor"):
        warn(" ".join(doubts))
    return test


def _sites(sitelh: Any, partitions: Any, weights: Any) -> tuple[Floats, tuple[str, ...], Ints]:
    """A row for each site, the trees' names, and each site's partition."""
    values, names = sites.checked_sitelh(sitelh)
    repeats = None if weights is None else sites.checked_weights(weights, len(values))
    n_sites = len(values) if repeats is None else int(repeats.sum())
    require_memory(
        f"testing {len(names):,} trees on {n_sites:,} sites",
        (20 * len(names) + 64) * n_sites + 16 * len(names) ** 2,
    )
    partition = sites.partition_codes(partitions, len(values), repeats)
    return values if repeats is None else np.repeat(values, repeats, axis=0), names, partition


def _statistics(stat: Floats, hypotheses: Associations, totals: Floats) -> Floats:
    """Where every tree outside a hypothesis is tied with one inside, those are its rivals."""
    members = list(hypotheses.values())
    for row in np.flatnonzero(np.isinf(stat)):
        stat[row] = np.delete(totals, members[row]).max(initial=-np.inf) - totals.max()
    return stat


def _hypotheses(
    names: tuple[str, ...], ass: Any, edges: Edges | None
) -> tuple[Associations, dict[str, tuple[str, ...]] | None]:
    """The sets of trees to test, and the taxa of those that are edges."""
    if ass is not None:
        if edges is not None:
            raise InputError("ass and trees both say which sets of trees to test; give one of them")
        return checked_associations("ass", ass, names), None
    hypotheses = one_per_tree(names)
    if edges is None:
        return hypotheses, None
    clades = {}
    for count, (edge, trees) in enumerate(edges.disputed().items(), 1):
        name = f"e{count}"
        while name in hypotheses:
            name += "'"
        hypotheses[name], clades[name] = trees, edges.clade(edge)
    return hypotheses, clades


def _single_scale_columns(
    outcome: Outcome, classical: ClassicalTests, sa: Floats
) -> dict[str, Floats]:
    """One value per distinct set of trees."""
    sums, nb, sets = outcome.outputs[-1], outcome.nb[-1], classical.sets
    columns = {name: sums[name] / nb for name in ("kh", "wkh")}
    columns |= {name: sets.largest(sums[name]) / nb for name in ("sh", "wsh")}
    columns |= {f"se.{name}": np.sqrt(p * (1 - p) / nb) for name, p in columns.items()}
    # Where the multiscale counts have a scale of 1, BP is theirs, as `raw` is in a summary.
    unit = int(np.argmax(sa == 1))
    bp = outcome.outputs[unit]["hits" if unit < len(sa) - 1 else "bp"] / outcome.nb[unit]
    elw = np.minimum(sums["elw"] / nb, 1)
    likelihoods = np.exp(classical.totals - classical.totals.max())
    return columns | {
        "bp": bp,
        "se.bp": np.sqrt(bp * (1 - bp) / outcome.nb[unit]),
        "elw": elw,
        "se.elw": np.sqrt(np.maximum(sums["elw_squares"] / nb - elw**2, 0) / nb),
        "pp": np.minimum(sets.sums(likelihoods) / likelihoods.sum(), 1),
    }
