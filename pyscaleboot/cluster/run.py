"""`pvclust`: check the arguments, resample, and fit."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyscaleboot.cluster import doubts, inputs, methods
from pyscaleboot.cluster.curves import FEWEST_SCALES, fit_edges
from pyscaleboot.cluster.preparation import Preparation
from pyscaleboot.cluster.result import PvClust
from pyscaleboot.cluster.text import skipped_sentences
from pyscaleboot.cluster.tree import StoredTrees
from pyscaleboot.core.arguments import Floats, Ints, choice, r_spellings, shared_options, unexpected
from pyscaleboot.core.errors import InputError, listing, warn
from pyscaleboot.core.files import PathLike
from pyscaleboot.core.limits import require_memory
from pyscaleboot.counts import Counts, checked_replicates
from pyscaleboot.resampling.engine import resample
from pyscaleboot.resampling.job import Outcome
from pyscaleboot.resampling.rows import Labels, Rows, Units
from pyscaleboot.resampling.settings import CAP_FACTOR, Seed, Settings
from pyscaleboot.resampling.verdicts import Verdicts, guarded_errors
from pyscaleboot.resampling.workers import local_workers
from pyscaleboot.roles import frames

if TYPE_CHECKING:
    from pyscaleboot.cluster.job import Recipe

# As R's seq(.5, 1.4, by=.1), whose rounding errors decide some of the sample sizes.
DEFAULT_R = tuple(0.5 + 0.1 * i for i in range(10))
MULTINOMIAL_ABOVE = 10  # the r past which R's weight=TRUE takes effect
BYTES_PER_PAIR = 64  # for each worker, at the most


@r_spellings(
    iseed="write rng=sb.RSeed({value})",
    seed="write rng=sb.RSeed({value})",
    parallel="write rng=sb.RSeed(iseed, workers=m) to repeat R's run on m workers, or leave it "
    "out, since all cores are used anyway",
    init_rand="leave it out and give rng",
    quiet="write progress=False, or leave it out",
)
@shared_options
def pvclust(
    data: Any,
    method_hclust: str = "average",
    method_dist: str | Callable[[Any], Any] = "correlation",
    *,
    use_cor: str = methods.PAIRWISE,
    nboot: ArrayLike = 1000,
    r: ArrayLike | None = None,
    store: bool = False,
    weight: bool = False,
    cluster: str | None = None,
    transform: str | None = None,
    samples: str | None = None,
    top: int | None = None,
    drop_constant: bool = False,
    standardize: bool | str = False,
    resample_by: Labels | None = None,
    block_length: int | None = None,
    strata: Labels | None = None,
    sets: Mapping[str, Iterable[object]] | None = None,
    rng: Seed = None,
    n_jobs: int | None = None,
    checkpoint: PathLike | None = None,
    precision: float | None = None,
    max_nb: int | None = None,
    progress: bool | None = None,
    settle: float | None = None,
) -> PvClust:
    """Cluster the columns of a table, and give each cluster p-values by resampling the rows.

    Each cluster gets an approximately unbiased p-value (AU), a bootstrap probability (BP) and a
    selective-inference p-value (SI). A value of 0.95 or more is the usual sign of strong support.

    The table is prepared once, before any resampling, and always in this order: `transform`, `top`,
    `drop_constant`, `standardize`. The result records these steps, and its `prepare` repeats them.

    Parameters
    ----------
    data : DataFrame, array or AnnData
        Numbers, with the observations (such as genes) as rows and the objects to cluster (such as
        samples) as columns. NaN is a missing value. `read_table` reads one from a file. Tables
        of polars, Arrow and xarray keep their names. Of an AnnData, the samples in its rows are
        clustered, its variables are resampled, and its `obs` is kept as the sample sheet.
    method_hclust : str
        The linkage: "average", "ward.D", "ward.D2", "single", "complete", "mcquitty", "median" or
        "centroid", each as in R's `hclust`.
    method_dist : str or callable
        The distance, such as "correlation", "spearman", "euclidean" or "bray". The manual's page on
        distances lists them all. It may also be a function from a resampled table to the distances
        between its columns.
    use_cor : str
        How a correlation treats missing values, as `use` in R's `cor`: "pairwise.complete.obs",
        "complete.obs", "na.or.complete", "all.obs" or "everything".
    nboot : int or list of int
        The number of replicates at each sample size, or one such number for each.
    r : list of float, optional
        The sample sizes, relative to the number of observations n. The default is
        `seq(0.5, 1.4, by=0.1)`. As in R, the sizes drawn are the distinct values of ⌊n·r⌋.
    store : bool
        Keep every replicate's tree.
    weight : bool
        R's argument of that name. It changes only which draws an `RSeed` repeats at r > 10.
    cluster : {"columns", "rows"}, optional
        What to cluster. The other is resampled. The default is the columns, with a warning if the
        table looks transposed. For an AnnData it is the rows.
    transform : {"log2", "log-cpm", "proportions", "hellinger", "clr"}, optional
        Convert counts or amounts. "log2" is log2(1 + x), and "log-cpm" is edgeR's
        `cpm(x, log=TRUE)`. The others are the methods "total", "hellinger" and "clr" of vegan's
        `decostand`, the last with a pseudocount of 1. All but "log2" work within each sample, and
        allow no missing value.
    samples : {"columns", "rows"}, optional
        Where the samples are, for such a transform. The default is the columns, or the rows of an
        AnnData. For any other table it must be given with `cluster="rows"`.
    top : int, optional
        Keep only this many observations: those with the largest variance, after the transform.
    drop_constant : bool
        Leave out the objects that are constant by then, and so have no correlation. Those that
        hold only zeros go before the transform. If the observations are to be standardised,
        constant ones are left out too.
    standardize : bool or {"columns", "rows"}
        Give the table's "columns" (also True) or "rows" mean 0 and variance 1, once, before
        resampling.
    resample_by : array, Series, dict or str, optional
        A label for each observation of `data`, such as its subject. Whole groups are then drawn,
        and the sample sizes count groups. A Series is matched by its index. A name is that of a
        level of the index, of a column, which is then no data, or of a column of an AnnData's
        `var`.
    block_length : int, optional
        Draw blocks of this many consecutive observations, as for a time series.
    strata : array, Series, dict or str, optional
        A label for each observation, given like `resample_by`. Each stratum is resampled on its
        own, and keeps its share of the table. Groups must lie within strata.
    sets : mapping, optional
        Named lists of labels whose support is wanted, whether or not the tree holds them.
    {engine_options}
    settle : float, optional
        A threshold of AU, such as 0.95. Draw more replicates until it is clear on which side of it
        every cluster lies, or until `max_nb` is reached. A warning names those that remain.

    Returns
    -------
    PvClust
        The tree. Print it, draw it with `plot`, or list its supported clusters with `pvpick`.

    See Also
    --------
    pvpick, report, export, write_r

    References
    ----------
    Suzuki and Shimodaira (2006); Shimodaira (2002, 2004); Terada and Shimodaira (2017).

    Examples
    --------
    Sixty genes are measured in two samples of liver and two of brain.

    >>> import numpy as np
    >>> import pandas as pd
    >>> import pyscaleboot as sb
    >>> rng = np.random.default_rng(0)
    >>> values = np.repeat(rng.normal(size=(60, 2)), 2, axis=1) + rng.normal(0, 0.7, (60, 4))
    >>> genes = pd.DataFrame(values, columns=["liver1", "liver2", "brain1", "brain2"])
    >>> tree = sb.pvclust(genes, rng=1)
    >>> sorted(sb.pvpick(tree, alpha=0.95).clusters)
    [['brain1', 'brain2'], ['liver1', 'liver2']]
    >>> tree.plot().figure.savefig("tree.pdf")
    """
    settings = Settings(rng, n_jobs, checkpoint, precision, max_nb, progress, settle)
    method_hclust, use_cor = methods.linkage_name(method_hclust), methods.use_cor_name(use_cor)
    is_anndata = frames.is_anndata(data)
    axis = frames.samples_axis(data) if cluster is None else choice("cluster", cluster, inputs.AXES)
    steps = Preparation.of(
        axis,
        transform=transform,
        samples="rows" if is_anndata and samples is None else samples,
        top=top,
        drop_constant=drop_constant,
        standardize=standardize,
    )
    if not callable(method_dist):
        method_dist = methods.distance_name(method_dist)
    if not isinstance(sets, Mapping | None):
        raise unexpected("sets", "a mapping from a name to labels", sets)

    frame = frames.as_frame(data, clustered=axis)
    labels, named = _labels_given(data, frame, axis, resample_by=resample_by, strata=strata)
    steps = replace(steps, label_columns=named)
    n, p = steps.checked_shape(frame, axis)
    if not steps.drop_constant:  # the objects are known, so refuse too many before any copy
        _require_room(n, p, axis, None, settings, callable(method_dist))
    objects = steps.apply(frame, axis)
    n, p = objects.values.shape
    units = Units.of(
        objects.given_shape[0],
        objects.given_axis(objects.other_noun),
        block_length=block_length,
        kept=objects.observation_places,
        noun=objects.other_noun,
        **labels,
    )
    rows = _rows(units, DEFAULT_R if r is None else r, weight)
    ratios = rows.totals / units.count
    nb = _replicates(nboot, len(ratios))
    _require_room(n, p, axis, nb if store else None, settings, callable(method_dist))
    doubts.warn_about_values(objects)
    leaves = {str(k): inputs.leaves_named(objects.labels, v) for k, v in (sets or {}).items()}
    recipe = _recipe(objects, method_hclust, method_dist, use_cor, _has_labels(data))
    if not store and local_workers(n_jobs) > 1:
        recipe.compile_ahead()
    if (tree := recipe.own_tree()) is None:
        raise inputs.undefined_distances(objects, recipe.own_distances())
    metric = None if callable(method_dist) else methods.DISTANCES[method_dist]
    deciding = doubts.warn_if_few_decide(objects, metric, use_cor)
    if cluster is None and not is_anndata:
        doubts.warn_if_transposed(objects)
    _warn_if_few_scales(ratios)

    from pyscaleboot.cluster.job import ClusterJob

    job = ClusterJob(rows, recipe, tree, tuple(leaves.values()), bool(store))
    verdicts = partial(_verdicts, ratios, p - 1, tuple(leaves), settings.settle)
    outcome = resample(job, nb, settings, partial(_standard_errors, ratios), verdicts)
    recipe.warn_after(outcome)

    hits, design = outcome.stacked("hits"), (outcome.nb, 1 / ratios)
    counts = Counts(hits[: p - 1], *design, runs=[outcome.run])
    edges, fits = fit_edges(counts, ratios)
    result = PvClust(
        tree,
        objects.labels,
        edges,
        counts,
        ratios,
        fits,
        method_hclust,
        getattr(method_dist, "__name__", "function") if callable(method_dist) else method_dist,
        tuple(map(StoredTrees, outcome["merge"], outcome["height"])) if store else None,
        use_cor=use_cor if metric is not None and metric.is_correlation else None,
        cluster=axis,
        standardize=steps.standardize,
        n_observations=n,
        skipped=outcome.stacked("skipped").astype(np.int64),
        sets=leaves or None,
        set_counts=Counts(hits[p - 1 :], *design, leaves, runs=[outcome.run]) if leaves else None,
        source=inputs.source_line(frame, axis, whole=objects.values.size == frame.size),
        preparation=steps.recorded(objects),
        deciding_observations=deciding,
        table_labels=objects.given_axis(axis).copy(),
        sample_sheet=_sample_sheet(data, objects),
    )
    for message in skipped_sentences(result):
        warn(message)
    return result


def _recipe(
    objects: inputs.Objects, linkage: str, distance: Any, use_cor: str, labelled: bool
) -> Recipe:
    """How each replicate is clustered, once the table is known to suit the distance."""
    from pyscaleboot.cluster.job import Recipe

    table: Floats | pd.DataFrame = np.ascontiguousarray(objects.values)
    if not callable(distance):
        inputs.check_for_distance(objects, distance, use_cor)
    elif labelled:
        table = objects.to_frame()
    recipe = Recipe(table, linkage, distance, use_cor)
    recipe.warn_before(objects.labels, objects.noun)
    return recipe


def _sample_sheet(data: Any, objects: inputs.Objects) -> pd.DataFrame | None:
    if frames.is_anndata(data) and objects.noun == "rows":
        return data.obs.iloc[objects.places].copy()
    return None


def _has_labels(data: Any) -> bool:
    """Whether a distance function gets a DataFrame."""
    return isinstance(data, pd.DataFrame) or frames.is_anndata(data)


def _labels_given(
    data: Any, frame: pd.DataFrame, cluster: str, **given: Any
) -> tuple[dict[str, Any], tuple[str, ...]]:
    """The labels that each argument holds or names, and the columns of `frame` that were named."""
    labels, named = {}, []
    columns = frame.columns if cluster == "columns" else pd.Index([])
    for argument, value in given.items():
        labels[argument] = value = frames.labelled(value, argument)
        if isinstance(value, pd.Series) and value.name in columns:
            _warn_if_also_clustered(frame, value, argument)
        if not isinstance(value, str):
            continue
        if frames.is_anndata(data):
            sheet = data.var if cluster == "rows" else data.obs
            if value in sheet:
                labels[argument] = sheet[value]
            elif value != sheet.index.name:
                expected = f"a label for each observation, or one of {listing(sheet, 12)}"
                raise unexpected(argument, expected, value)
        elif list(columns).count(value) == 1:
            labels[argument] = frame[value]
            named.append(value)
    return labels, tuple(named)


def _warn_if_also_clustered(frame: pd.DataFrame, labels: pd.Series, argument: str) -> None:
    if labels.dtype.kind in "biuf" and np.array_equal(frame[labels.name], labels):
        warn(
            f"the column {labels.name!r} holds the labels of {argument}, and is clustered too. "
            f"To leave it out, give its name: {argument}={str(labels.name)!r}"
        )


def _rows(units: Units, r: ArrayLike, weight: bool) -> Rows:
    """What is drawn at each scale. Strata round their shares, which can make two scales one."""
    sizes = inputs.sample_sizes(r, units.count, "groups" if units.grouped else "observations")
    totals = Rows(units, sizes).totals
    sizes = sizes[~pd.Index(totals).duplicated()]
    large = sizes / units.count > MULTINOMIAL_ABOVE
    return Rows(units, sizes, ["rmultinom" if weight and x else "sample" for x in large])


def _replicates(nboot: object, n_scales: int) -> Ints:
    try:
        return checked_replicates(nboot, n_scales)
    except InputError:
        expected = f"a positive whole number, or one for each of the {n_scales} sample sizes"
        raise unexpected("nboot", expected, nboot) from None


def _require_room(
    n: int, p: int, noun: str, stored: Ints | None, settings: Settings, by_function: bool
) -> None:
    workers = local_workers(settings.n_jobs, compiled=not by_function)
    needed = workers * (BYTES_PER_PAIR * p * (p - 1) / 2 + 32 * n * p) + 64 * n * p
    advice = []
    if p > n:
        advice.append(f"cluster={inputs.other_axis(noun)!r} if the table is transposed")
    if workers > 1:
        advice.append("fewer workers (n_jobs)")
    if stored is not None:
        replicates = float(stored.sum())
        if settings.draws_on:
            replicates = len(stored) * float(settings.max_nb or CAP_FACTOR * stored.max())
        needed += 2 * 16 * p * replicates  # the blocks, and then the arrays that join them
        advice.append("store=False")
    hint = "Try " + ", or ".join([*advice, f"fewer {noun}"])
    require_memory(f"clustering {p:,} {noun}", needed, hint)


def _warn_if_few_scales(ratios: Floats) -> None:
    if len(ratios) < FEWEST_SCALES:
        used = "only r = 1 is used" if len(ratios) == 1 else "there are two"
        warn(
            f"p-values need at least three distinct sample sizes and {used}. As in R, each is "
            "reported as 0 or 1; the proportions are in counts.bp"
        )


def _edges_so_far(ratios: Floats, outcome: Outcome) -> pd.DataFrame:
    """A row for each edge, and then for each named set."""
    return fit_edges(Counts(outcome.stacked("hits"), outcome.nb, 1 / ratios), ratios)[0]


def _standard_errors(ratios: Floats, outcome: Outcome) -> Floats:
    return _edges_so_far(ratios, outcome).filter(like="se.").to_numpy()


def _verdicts(
    ratios: Floats, root: int, sets: tuple[str, ...], alpha: Any, outcome: Outcome
) -> Verdicts:
    edges = _edges_so_far(ratios, outcome).drop(index=root)
    names = [*(f"edge {edge}" for edge in range(1, root)), *(f"set {name}" for name in sets)]
    se = guarded_errors(edges["au"], edges["se.au"], edges["bp"], alpha)
    return Verdicts(edges["au"], se, alpha, names)
