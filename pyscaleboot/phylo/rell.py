"""Tests of trees by resampling their site log-likelihoods (Kishino et al. 1990)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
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
from pyscaleboot.core.errors import collected_warnings, warn
from pyscaleboot.core.files import PathLike
from pyscaleboot.counts import Counts, checked_replicates, checked_scales
from pyscaleboot.fitting.sbfit import fit_counts
from pyscaleboot.models.names import ModelsLike
from pyscaleboot.phylo import conditional
from pyscaleboot.phylo.clades import checked_newick, find_edges, listed_newick, trees_of_columns
from pyscaleboot.phylo.classical import ClassicalTests
from pyscaleboot.phylo.hypotheses import Associations, TreeSets, find_ties, sets_to_test
from pyscaleboot.phylo.result import RellTest, checked_level, judged_rows
from pyscaleboot.phylo.site_checks import is_checked, site_warnings
from pyscaleboot.phylo.sites import Genes, Patterns, Sites, column_totals, merge_sites
from pyscaleboot.phylo.text import fit_warning
from pyscaleboot.resampling.engine import resample
from pyscaleboot.resampling.job import Outcome
from pyscaleboot.resampling.rows import Labels, Rows
from pyscaleboot.resampling.settings import Seed, Settings, pvalue_errors
from pyscaleboot.resampling.streams.seeds import RSeed
from pyscaleboot.resampling.verdicts import Verdicts
from pyscaleboot.roles.frames import attrs_of, labelled

WIDE_SCALES = 9 ** np.linspace(-1, 1, 13)
CONSEL_SCALES = 10 / np.arange(5, 15)
_TRIAL_REPLICATES = 2000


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
    resample_by: Labels | None = None,
    block_length: int | None = None,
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
        gives them. The columns of a pandas, polars or Arrow table, or an xarray's coordinates,
        name the trees; otherwise they are t1, t2, ….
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
    resample_by : sequence, Series or str, optional
        Draw whole groups of sites, such as genes, so that their conflict counts as noise. Give a
        label for each row, the name of a level of the index, such as "gene" after
        `concatenate_sitelh`, or "partition" for the groups of `partitions`. Every column then
        comes from the groups' sums, and the scales count groups. Other groups than "partition"
        must each lie within one partition, and are drawn within those.
    block_length : int, optional
        Draw blocks of this many consecutive sites in the same way, for linked sites.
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
        line up, the Newick trees do not match the ties, sites are too few for `cc`, or there
        are fewer than 30 groups.

    Notes
    -----
    `rng=RSeed(100)` repeats the draws of R's `relltest` with its default seed. With groups,
    it repeats R's draws for the table of their sums.

    If sites are resampled although genes are known, from the level "gene" of the index or from
    `partitions`, the findings say where the genes' conflict could change a verdict.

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

    sitelh = labelled(sitelh, "sitelh")
    sites = Sites.of(sitelh, partitions, weights, resample_by, block_length)
    names, units = sites.tree_names, sites.units
    if sa is None and units.grouped and units.count / scales.max() <= 0.5:
        scales = np.minimum(scales, units.count)  # a replicate needs at least one group
    newick = edges = None
    if trees is not None:
        newick = checked_newick(trees_of_columns(listed_newick(trees), sitelh), len(names))
        edges = find_edges(newick)
    hypotheses, clades = sets_to_test(names, ass, edges)

    totals = column_totals(sites.values)
    leaders, tie_of, cautions = find_ties(sites.values, totals, tie_tolerance, names, edges)
    if cc and len(leaders) > 1:
        cautions += conditional.few_units_warnings(units, len(leaders))
    about_values = site_warnings(sites.values, names)
    for message in cautions if is_checked(sitelh) else about_values + cautions:
        warn(message)

    patterns, pattern_of_unit = merge_sites(sites.unit_sums(), leaders, units.strata)
    rows = Rows.at_scales(units, [*scales, 1], cells=pattern_of_unit)
    observed = _Observed.of(patterns, hypotheses, leaders, tie_of)
    classical, set_of = observed.classical, observed.set_of
    job = RellJob(rows, patterns, classical, isinstance(rng, RSeed), classical.sets)
    fixed = {"logL": np.array([totals[list(trees)].max() for trees in hypotheses.values()])}
    if cc:
        fixed["cc"] = observed.cc()
    before_drawing: dict[str, Any] = {
        "stat": observed.stat(),
        "ass": hypotheses,
        "tree_names": names,
        "best_tree": int(leaders[0]),
        "ties": observed.ties(),
        "newick": newick,
        "taxa": None if edges is None else edges.taxa,
        "clades": clades,
        "partition_sizes": sites.partition_sizes,
        "k": k,
        "level": level,
        "source": attrs_of(sitelh).get("read"),
        "cautions": (*about_values, *cautions),
        "cc_nearby": None if cc else observed.cc_nearby(names),
    }
    if genes := sites.genes:
        before_drawing["gene_totals"] = pd.DataFrame(genes.sums, genes.labels, list(names))

    def counts_of(outcome: Outcome) -> Counts:
        hits = outcome.stacked("hits")[set_of]
        run = outcome.run if job.r_stream else replace(outcome.run, generator=GENERATOR)
        return Counts(hits, outcome.nb[:-1], rows.sa[:-1], hypotheses, runs=[run])

    def result_of(outcome: Outcome) -> RellTest:
        columns = _single_scale_columns(outcome, classical, rows.sa)
        further = {name: column[set_of] for name, column in columns.items() if name != "se.sh"}
        return RellTest(
            fit=fit_counts(counts_of(outcome), models),
            sh=further.pop("sh"),
            nb_sh=int(outcome.nb[-1]),
            further=further | fixed,
            **before_drawing,
        )

    def errors(outcome: Outcome) -> Floats:
        single = _single_scale_columns(outcome, classical, rows.sa)
        largest = max(single[name].max() for name in single if name.startswith("se."))
        return np.append(pvalue_errors(counts_of(outcome), models, (1, k)), largest)

    def verdicts(outcome: Outcome) -> Verdicts:
        return result_of(outcome)._verdicts(settle)

    nb_with_sh = [*replicates, round(replicates.mean())]  # as in R
    test = result_of(resample(job, nb_with_sh, settings, errors, verdicts))
    if genes and not units.grouped:
        test = replace(test, gene_doubts=_gene_doubts(test, genes, observed, consel))
    if message := fit_warning(test):
        warn(message)
    return test


@dataclass(frozen=True, eq=False)
class _Observed:
    """What is known before any draw. Tied trees count once here, and so do equal sets of them."""

    patterns: Patterns
    classical: ClassicalTests
    hypotheses: Associations
    leaders: Ints  # the column that stands for each distinct tree
    tie_of: Ints  # the distinct tree of each column
    set_of: Ints  # the distinct set of each hypothesis

    @classmethod
    def of(
        cls, patterns: Patterns, hypotheses: Associations, leaders: Ints, tie_of: Ints
    ) -> _Observed:
        sets, set_of = TreeSets.distinct(tie_of[list(trees)] for trees in hypotheses.values())
        classical = ClassicalTests.observe(patterns, sets)
        return cls(patterns, classical, hypotheses, leaders, tie_of, set_of)

    def ties(self) -> tuple[tuple[int, ...], ...]:
        tied = np.flatnonzero(np.bincount(self.tie_of) > 1)
        return tuple(tuple(np.flatnonzero(self.tie_of == one).tolist()) for one in tied)

    def stat(self) -> Floats:
        """Where every tree outside a hypothesis is tied with one inside, those are its rivals."""
        stat, totals = self.classical.stat[self.set_of], self.classical.totals[self.tie_of]
        members = list(self.hypotheses.values())
        for row in np.flatnonzero(np.isinf(stat)):
            stat[row] = np.delete(totals, members[row]).max(initial=-np.inf) - totals.max()
        return stat

    def cc(self) -> Floats:
        """The cc p-value of each hypothesis, which is the largest among its trees."""
        per_tree = conditional.cc_pvalues(self.patterns, range(len(self.leaders)))
        sets = self.classical.sets
        return sets.largest(per_tree[sets.members])[self.set_of]

    def cc_nearby(self, names: tuple[str, ...]) -> dict[str, float] | None:
        """The cc p-values of the leading trees, if several are close."""
        nearby = conditional.contenders(self.classical.totals, self.classical.spread[0])
        if not nearby:
            return None
        pvalues = conditional.cc_pvalues(self.patterns, nearby).tolist()
        found = dict(zip(nearby, pvalues, strict=True))
        pairs = zip(names, self.tie_of.tolist(), strict=True)
        return {name: found[one] for name, one in pairs if one in found}


def _gene_doubts(
    test: RellTest, genes: Genes, observed: _Observed, consel: bool
) -> dict[str, float] | None:
    """The verdicts on which the genes clearly disagree, and which a trial run by genes undoes.

    The trial has a seed of its own, so it leaves the user's stream alone.
    """
    rows = judged_rows(test)
    firm = rows["verdict"].isin(["rejected", "supported"]).to_numpy()
    compared = observed.leaders[observed.classical.kh_pairs[observed.set_of]]
    excess = pd.Series(genes.excess_variance(compared[firm]), rows.index[firm]).dropna()
    if excess.empty:
        return None
    sums = pd.DataFrame(genes.sums[:, observed.leaders[observed.tie_of]], genes.labels)
    sets = {name: observed.hypotheses[name] for name in excess.index}
    with collected_warnings():
        trial = relltest(
            sums,
            _TRIAL_REPLICATES,
            ass=sets,
            consel=consel,
            k=test.k,
            tie_tolerance=0,
            rng=0,
            n_jobs=1,
            progress=False,
        )
    au = trial.to_frame()["au"]
    stands = np.where(rows["in_set"][excess.index], au >= test.level, au < 1 - test.level)
    return {str(name): float(ratio) for name, ratio in excess[~stands].items()} or None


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
