"""From a table of sites by trees to the distinct patterns of what is drawn: sites, or groups."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeGuard

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from pyscaleboot.core.arguments import Floats, Ints, finite_array, unexpected, unmasked
from pyscaleboot.core.errors import InputError, listing
from pyscaleboot.core.limits import require_memory
from pyscaleboot.resampling.rows import MOST_DRAWS, Units
from pyscaleboot.roles.frames import labelled

LARGEST_VALUE = 1e20  # sums of such values still fit in single precision
_CHUNK_CELLS = 1 << 19
_PLURALS = {"gene": "genes", "partition": "partitions"}
FEWEST_GENES = 5  # fewer are likely to be codon positions, and are too few to resample
_CLEAR_EXCESS = 0.01  # the chance of such disagreement among genes whose sites are all alike


@dataclass(frozen=True, eq=False)
class Sites:
    """A table with a row for each site, the units that are drawn from it, and any known genes."""

    values: Floats
    tree_names: tuple[str, ...]
    units: Units
    partition_sizes: tuple[int, ...]
    genes: Genes | None

    @classmethod
    def of(
        cls, sitelh: Any, partitions: Any, weights: Any, resample_by: Any, block_length: int | None
    ) -> Sites:
        """From the arguments of `relltest`."""
        values, names = checked_sitelh(sitelh)
        n_rows, index = len(values), sitelh.index if isinstance(sitelh, pd.DataFrame) else None
        repeats = np.ones(n_rows, np.int64) if weights is None else checked_weights(weights, n_rows)
        n_sites = int(repeats.sum())
        require_memory(
            f"testing {len(names):,} trees on {n_sites:,} sites",
            (20 * len(names) + 64) * n_sites + 16 * len(names) ** 2,
        )
        row_of_site = np.repeat(np.arange(n_rows), repeats)
        if weights is not None:
            values = values[row_of_site]

        strata = None if partitions is None else partition_labels(partitions, n_rows)
        known = index.get_level_values("gene") if _has_level(index, "gene") else strata
        resample_by, strata = _groups_and_strata(resample_by, strata, index)
        partition = _partition_of_sites(strata, row_of_site)
        units = Units.of(
            n_rows,
            index,
            resample_by=resample_by,
            block_length=block_length,
            strata=strata if partition.any() else None,
            kept=row_of_site,
            noun="sites",
            group_noun=None if block_length else _group_noun(resample_by, known, n_sites),
        )
        genes = None
        if units.grouped and units.labels is not None:
            genes = Genes.of(values, units.labels, units.groups)
        elif known is not None and not known.hasnans:
            gene_of_site, labels = known[row_of_site].factorize()
            genes = Genes.of(values, labels.rename(known.name), gene_of_site)
        if not units.grouped:
            units = replace(units, phrase="")  # the methods paragraph has its words for partitions
        return cls(values, names, units, tuple(np.bincount(partition).tolist()), genes)

    def unit_sums(self) -> Floats:
        """Units × trees."""
        if self.genes is not None and self.genes.units.groups is self.units.groups is not None:
            return self.genes.sums
        return self.units.sums(self.values)


@dataclass(frozen=True, eq=False)
class Genes:
    """The sites of a table, gene by gene."""

    values: Floats  # sites × trees
    labels: pd.Index
    units: Units

    @classmethod
    def of(cls, values: Floats, labels: pd.Index, gene_of_site: Ints | None) -> Genes | None:
        """None if there is only one gene."""
        noun = labels.name if labels.name in _PLURALS else "group"
        names = pd.Index([str(label) for label in labels], name=noun)
        return cls(values, names, Units(len(names), gene_of_site)) if len(names) > 1 else None

    @cached_property
    def sums(self) -> Floats:
        """Genes × trees."""
        return self.units.sums(self.values)

    def excess_variance(self, pairs: Ints) -> Floats:
        """For pairs of trees: how many times more the genes differ than their sites explain.

        A gene's lead is the difference between the two trees over its sites. If all sites had
        one mean, the leads would stray from their shares of the total only by the noise of the
        sites, and the ratio would be about 1. It is NaN unless it is clearly above 1. Genes
        differ in length and in rate, so that test uses Satterthwaite's degrees of freedom.
        """
        n_genes, gene_of_site = self.units.count, self.units.groups
        if n_genes < FEWEST_GENES or gene_of_site is None or not len(pairs):
            return np.full(len(pairs), np.nan)
        distinct, place = np.unique(np.sort(pairs), axis=0, return_inverse=True)
        sizes = np.bincount(gene_of_site)[:, None]
        shares = sizes / sizes.sum()
        leads = self.sums[:, distinct[:, 0]] - self.sums[:, distinct[:, 1]]
        observed = np.square(leads - shares * leads.sum(axis=0)).sum(axis=0)

        squares = np.empty_like(leads)
        for pair, (one, other) in enumerate(distinct):
            differences = self.values[:, one] - self.values[:, other]
            differences -= (leads[:, pair] / sizes[:, 0])[gene_of_site]
            squares[:, pair] = np.bincount(gene_of_site, np.square(differences))
        variances = squares * sizes / np.maximum(sizes - 1, 1)  # of each gene's lead
        # Each lead is also part of the total, from which it then strays a little less.
        expected = variances * (1 - 2 * shares + np.square(shares).sum())
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = observed / expected.sum(axis=0)
            freedom = expected.sum(axis=0) ** 2 / np.square(expected).sum(axis=0)
            freedom *= (n_genes - 1) / n_genes
            clear = chdtrc(freedom, freedom * ratio) < _CLEAR_EXCESS
        return np.where(clear, ratio, np.nan)[place.ravel()]


@dataclass(frozen=True, eq=False)
class Patterns:
    """Distinct sites, partition by partition."""

    differences: Floats  # patterns × distinct trees, minus the best tree's value
    sites: Ints  # per pattern: how many sites show it
    starts: Ints  # where each partition's patterns begin, and where the last one's end

    @property
    def totals(self) -> Floats:
        """Each tree's log-likelihood minus the best, free of the rounding of large totals."""
        return self.sites.astype(np.float64) @ self.differences

    def deviations(self) -> Iterator[Floats]:
        """Chunks of rows whose cross products add up to the covariance of the trees' totals.

        Sites are drawn within partitions, so each is measured from its partition's mean.
        """
        sites = self.sites.astype(np.float64)
        spans = map(slice, self.starts[:-1], self.starts[1:])
        means = np.array([sites[s] @ self.differences[s] / sites[s].sum() for s in spans])
        partition = np.repeat(np.arange(len(means)), np.diff(self.starts))
        for rows in row_chunks(len(sites), min(means.shape[1], 512)):
            centred = self.differences[rows] - means[partition[rows]]
            centred *= np.sqrt(sites[rows, None])
            yield centred


def row_chunks(n_rows: int, n_columns: int, first: int = 0) -> Iterator[slice]:
    """Slices of rows that keep the temporaries of a large matrix small."""
    step = max(256, _CHUNK_CELLS // n_columns)
    return (slice(start, min(start + step, n_rows)) for start in range(first, n_rows, step))


def checked_sitelh(sitelh: Any) -> tuple[Floats, tuple[str, ...]]:
    """The values, not copied if they are floats already, and the trees' names."""
    expected = "a table of numbers, sites × trees (read_sitelh reads one from a file)"
    sitelh = labelled(sitelh, "sitelh")
    try:
        values = np.asarray(unmasked(sitelh), dtype=np.float64)
    except (TypeError, ValueError):
        if isinstance(sitelh, pd.DataFrame):
            text = listing(sitelh.select_dtypes(exclude="number").columns)
            raise InputError(f"sitelh must hold numbers only; see column {text}") from None
        raise unexpected("sitelh", expected, sitelh) from None
    if values.ndim != 2 or min(values.shape) < 2:
        raise InputError(
            f"sitelh must have at least 2 sites (rows) and 2 trees (columns) to compare; "
            f"got shape {values.shape}"
        )
    if isinstance(sitelh, pd.DataFrame) and not isinstance(sitelh.columns, pd.RangeIndex):
        names = tuple(map(str, sitelh.columns))
    else:
        names = tuple(f"t{number}" for number in range(1, values.shape[1] + 1))
    if repeated := [name for name, times in Counter(names).items() if times > 1]:
        raise InputError(f"trees must have distinct names; repeated: {listing(repeated)}")
    if not -LARGEST_VALUE < values.min() <= values.max() < LARGEST_VALUE:
        site, tree = np.argwhere(~(np.abs(values) < LARGEST_VALUE))[0]
        raise InputError(
            f"sitelh must hold finite log-likelihoods; tree {names[tree]!r} has "
            f"{values[site, tree]} at site {site + 1}"
        )
    return values, names


def checked_weights(weights: Any, n_rows: int) -> Ints:
    """How many sites each row stands for."""
    counts = finite_array("weights", labelled(weights, "weights"))
    if counts.shape != (n_rows,):
        raise InputError(
            f"weights must be one number for each of the {n_rows:,} rows of sitelh; "
            f"got shape {counts.shape}"
        )
    if len(bad := np.flatnonzero((counts < 0) | (counts % 1 != 0))):
        raise InputError(
            "weights must be whole numbers from 0 up, which say how many sites each row stands "
            f"for; row {bad[0] + 1:,} has {counts[bad[0]]:g}"
        )
    if not 2 <= counts.sum() <= MOST_DRAWS:
        raise InputError(f"weights must add up to 2 to {MOST_DRAWS:,} sites; got {counts.sum():g}")
    return counts.astype(np.int64)


def partition_labels(partitions: Any, n_rows: int) -> pd.Index:
    """A label for each row. Partitions that are given by their sizes are numbered from 1."""
    expected = f"one label for each of the {n_rows:,} sites, or sizes that add up to that"
    labels = np.asarray(unmasked(labelled(partitions, "partitions")))
    if labels.shape == (n_rows,):
        if (missing := pd.isna(labels)).any():
            raise InputError(f"partitions has no label for site {missing.argmax() + 1}")
    elif labels.ndim == 1 and labels.dtype.kind in "iu" and (labels > 0).all():
        if (total := sum(labels.tolist())) != n_rows:
            raise InputError(f"partitions must be {expected}; the sizes add up to {total:,}")
        labels = np.repeat(np.arange(1, len(labels) + 1), labels.astype(np.int64))
    else:
        raise unexpected("partitions", expected, partitions)
    return pd.Index(labels, name="partition", tupleize_cols=False)


def _partition_of_sites(strata: pd.Index | None, row_of_site: Ints) -> Ints:
    """A number from 0 up, in order of first appearance."""
    if strata is None:
        return np.zeros(len(row_of_site), np.int64)
    partition, labels = strata[row_of_site].factorize()
    if len(labels) == len(partition):
        raise InputError("partitions puts every site on its own, which leaves nothing to resample")
    return partition


def _has_level(index: pd.Index | None, name: str) -> TypeGuard[pd.Index]:
    return index is not None and list(index.names).count(name) == 1


def _groups_and_strata(
    resample_by: Any, partitions: pd.Index | None, index: pd.Index | None
) -> tuple[Any, pd.Index | None]:
    """Partitions are either drawn whole or drawn within, and never both."""
    if not isinstance(resample_by, str) or resample_by != "partition":
        return labelled(resample_by, "resample_by"), partitions
    if partitions is None and not _has_level(index, "partition"):
        raise InputError(
            'resample_by="partition" needs partitions=, which says where each site belongs '
            "(read_partitions reads that from a file)"
        )
    return resample_by if partitions is None else partitions, None


def _group_noun(resample_by: Any, known: pd.Index | None, n_sites: int) -> str | None:
    """The word for the groups, if their labels tell. Rows that are each a gene hold its totals."""
    if resample_by is None:
        totals = known is not None and known.name == "gene" and known.nunique() == n_sites
        return "genes" if totals else None
    name = resample_by if isinstance(resample_by, str) else getattr(resample_by, "name", None)
    return _PLURALS.get(str(name))


def column_totals(values: Floats) -> Floats:
    return np.sum([values[rows].sum(axis=0) for rows in row_chunks(*values.shape)], axis=0)


def merge_sites(values: Floats, trees: Ints, partition: Ints | None) -> tuple[Patterns, Ints]:
    """The patterns of the columns `trees`, whose first is the best, and each site's pattern."""
    if partition is None:
        partition = np.zeros(len(values), np.int64)
    first_alike = _first_alike(values, trees, partition)
    firsts = np.flatnonzero(first_alike == np.arange(len(values)))
    firsts = firsts[np.argsort(partition[firsts], kind="stable")]
    pattern_at = np.empty(len(values), np.int64)
    pattern_at[firsts] = np.arange(len(firsts))
    pattern_of_site = pattern_at[first_alike]

    differences = np.empty((len(firsts), len(trees)))
    for rows in row_chunks(*differences.shape):
        chunk = values[firsts[rows]][:, trees]
        np.subtract(chunk, chunk[:, :1], out=differences[rows])
    starts = np.searchsorted(partition[firsts], np.arange(partition.max() + 2))
    return Patterns(differences, np.bincount(pattern_of_site), starts), pattern_of_site


def _first_alike(values: Floats, trees: Ints, partition: Ints) -> Ints:
    """For each site, the first site of its partition that has the same values."""
    factors = np.random.default_rng(0).integers(2**64, size=len(trees), dtype=np.uint64)
    hashes = partition.astype(np.uint64)
    for rows in row_chunks(*values.shape):
        bits = values[rows][:, trees].view(np.uint64)
        hashes[rows] += ((bits ^ (bits >> np.uint64(32))) * factors).sum(axis=1)
    _, firsts, inverse = np.unique(hashes, return_index=True, return_inverse=True)
    first = firsts[inverse]
    later = np.flatnonzero(first != np.arange(len(values)))
    for rows in row_chunks(len(later), values.shape[1]):  # equal hashes prove nothing
        sites = later[rows]
        differ = (values[sites] != values[first[sites]])[:, trees].any(axis=1)
        differ |= partition[sites] != partition[first[sites]]
        first[sites[differ]] = sites[differ]
    return first
