"""The steps between the user's table and the numbers that are resampled, in their fixed order."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from pyscaleboot.cluster import inputs
from pyscaleboot.cluster.inputs import AXES, Objects, other_axis
from pyscaleboot.core.arguments import Bools, Floats, Ints, choice, unexpected, whole_number
from pyscaleboot.core.errors import InputError, counted, warn
from pyscaleboot.roles.frames import as_frame

if TYPE_CHECKING:
    from pyscaleboot.cluster.result import PvClust

PRIOR_COUNT = 2  # edgeR's default


def _log2(amounts: Floats) -> Floats:
    return np.log2(1 + amounts)


def _proportions(amounts: Floats) -> Floats:
    return amounts / amounts.sum(axis=0)


def _hellinger(amounts: Floats) -> Floats:
    return np.sqrt(_proportions(amounts))


def _log_cpm(counts: Floats) -> Floats:
    """Each sample gets a prior count in proportion to its total, and its total gets twice that.

    As a share of the total the prior is the same in every sample. Written so, a gene that was
    never counted gets exactly the same value in each, and rounding cannot give it a correlation.
    """
    prior = PRIOR_COUNT / counts.sum(axis=0).mean()
    return np.log2((_proportions(counts) + prior) * (1e6 / (1 + 2 * prior)))


def _clr(counts: Floats) -> Floats:
    logarithms = np.log1p(counts)
    return logarithms - logarithms.mean(axis=0)


class Transform(NamedTuple):
    function: Callable[[Floats], Floats]  # of a table whose columns are the samples
    label: str  # for a figure
    words: str  # for a methods paragraph
    per_sample: bool = True  # a value depends on the others of its sample
    divides_by_total: bool = True


TRANSFORMS = {
    "log2": Transform(_log2, "log2(1 + x)", "log2(1 + x)", False, False),
    "log-cpm": Transform(
        _log_cpm,
        "log-CPM",
        f"log2 counts per million, with a prior count of {PRIOR_COUNT}, as by edgeR's cpm",
    ),
    "proportions": Transform(_proportions, "proportions", "proportions of each sample's total"),
    "hellinger": Transform(
        _hellinger, "Hellinger", "square roots of their proportions in each sample (Hellinger)"
    ),
    "clr": Transform(
        _clr,
        "CLR",
        "centred log-ratios within each sample, with a pseudocount of 1",
        divides_by_total=False,
    ),
}


@dataclass(frozen=True)
class Preparation:
    """How a table was prepared for clustering. See `preparation` and `prepare` of a `PvClust`.

    Attributes
    ----------
    transform, samples, top, drop_constant, standardize
        The arguments of `pvclust`. `samples` is None unless the transform works per sample.
    label_columns : tuple of str
        The columns that `resample_by` or `strata` named, which are no data.
    n_given : int or None
        The number of observations in the table as it was given.
    dropped : tuple of int
        The positions, from 0, of the objects that `drop_constant` left out.
    """

    transform: str | None = None
    samples: str | None = None
    top: int | None = None
    drop_constant: bool = False
    standardize: str | None = None
    label_columns: tuple[str, ...] = ()
    n_given: int | None = None
    dropped: tuple[int, ...] = ()

    @classmethod
    def of(
        cls,
        cluster: str,
        *,
        transform: object = None,
        samples: object = None,
        top: object = None,
        drop_constant: object = False,
        standardize: object = False,
    ) -> Preparation:
        """The steps that a user's arguments ask for, when the axis `cluster` is clustered."""
        name = None if transform is None else choice("transform", transform, TRANSFORMS)
        if drop_constant not in (True, False):
            raise unexpected("drop_constant", "True or False", drop_constant)
        if standardize in (None, False, True):
            standardize = "columns" if standardize else None
        return cls(
            name,
            _axis_of_samples(name, samples, cluster),
            None if top is None else whole_number("top", top, least=2),
            bool(drop_constant),
            None if standardize is None else choice("standardize", standardize, AXES),
        )

    def checked_shape(self, frame: pd.DataFrame, cluster: str) -> tuple[int, int]:
        """The most observations and objects that `apply` can leave. It makes no copy."""
        shape = len(frame), frame.shape[1] - len(set(self.label_columns))
        if min(shape) < 2:
            raise InputError(f"data must have at least 2 rows and 2 columns; got shape {shape}")
        n, p = shape if cluster == "columns" else shape[::-1]
        if self.top is not None and n <= self.top < p:
            warn(
                f"top={self.top} leaves nothing out. It chooses among the {n:,} "
                f"{other_axis(cluster)}, which are resampled, and not among the {p:,} {cluster}, "
                "which are clustered"
            )
        return min(n, self.top or n), p

    def apply(self, frame: pd.DataFrame, cluster: str) -> Objects:
        """The prepared numbers of `frame`, with the objects as columns."""
        if self.label_columns:
            frame = frame.drop(columns=list(self.label_columns), errors="ignore")
        objects = inputs.objects_in(frame, cluster)
        if self.drop_constant:  # first the empty ones, which a transform would refuse or fill
            objects = _without_objects(objects, ~(np.abs(objects.values) > 0).any(axis=0))
        objects.refuse(np.isnan(objects.values).all(axis=0), "hold only missing values")
        if self.transform is not None:
            samples = objects.along(self.samples or cluster)
            objects = _transformed(samples, self.transform).along(cluster)
        if self.top is not None:
            objects = objects.only_observations(_most_varied(objects.values, self.top))
        if self.drop_constant:
            objects = _without_objects(objects, inputs.is_constant(objects.values))
        if self.drop_constant and self.standardize == objects.other_noun:
            turned = objects.along(self.standardize)
            objects = _without_objects(turned, inputs.is_constant(turned.values)).along(cluster)
        if self.standardize is not None:
            _standardize(objects.along(self.standardize))
        return objects.with_distinct_labels()

    def recorded(self, objects: Objects) -> Preparation:
        """These steps, with what they left out of the table behind `objects`."""
        n_objects, n_given = objects.given_shape[::-1]
        dropped = np.setdiff1d(np.arange(n_objects), objects.places)
        return replace(self, n_given=n_given, dropped=tuple(dropped.tolist()))

    @property
    def scale(self) -> str | None:
        """What the transformed values are, for an axis or a colour bar."""
        return None if self.transform is None else TRANSFORMS[self.transform].label

    def phrase(self) -> str:
        """The transform and the selection in a few words, for a figure. It may be empty."""
        return ", ".join(filter(None, [self.scale, f"top {self.top:,}" if self._selects else ""]))

    def sentences(self, cluster: str, n_kept: int | None) -> list[str]:
        """The steps in their order, for a methods paragraph."""
        steps, observations = [], other_axis(cluster)
        if self.transform is not None:
            axis = f" The samples were the table's {self.samples}." if self.samples else ""
            steps.append(f"The values were converted to {TRANSFORMS[self.transform].words}.{axis}")
        if self._selects:
            steps.append(
                f"Of the {self.n_given:,} {observations}, the {self.top:,} with the largest "
                "variance were kept."
            )
        constant = {cluster: len(self.dropped)}
        if self.n_given and n_kept:
            constant[observations] = min(self.top or self.n_given, self.n_given) - n_kept
        for axis, count in constant.items():
            if count:
                which = counted(count, f"constant or empty {axis.removesuffix('s')}")
                steps.append(f"{which} {'was' if count == 1 else 'were'} left out.")
        return steps

    @property
    def _selects(self) -> bool:
        return self.top is not None and self.top < (self.n_given or 0)


def replayed(tree: PvClust, data: Any, argument: str = "data") -> Objects:
    """What the run behind `tree` resampled, from the table as that run got it."""
    steps = tree.preparation or Preparation(standardize=tree.standardize)
    frame = as_frame(data, argument)
    observations = other_axis(tree.cluster)
    n = len(getattr(frame, "index" if observations == "rows" else "columns"))
    if steps.phrase() and n != steps.n_given:
        raise InputError(
            f"{argument} must be the table as pvclust got it, with {steps.n_given:,} "
            f"{observations}, since its preparation ({steps.phrase()}) is repeated; got {n:,}"
        )
    return steps.apply(frame, tree.cluster)


def _axis_of_samples(transform: str | None, samples: object, cluster: str) -> str | None:
    axis = None if samples is None else choice("samples", samples, AXES)
    if transform is None or not TRANSFORMS[transform].per_sample:
        return None
    if axis is None and cluster == "rows":
        raise InputError(
            f"the transform {transform!r} works within each sample. Since the rows are clustered, "
            "say where the samples are: samples='rows' if they are what is clustered, or "
            "samples='columns' if the rows are genes or taxa"
        )
    return axis or "columns"


def _transformed(samples: Objects, name: str) -> Objects:
    transform, values = TRANSFORMS[name], samples.values
    samples.refuse(
        (values < 0).any(axis=0),
        f"have negative values, and the transform {name!r} takes counts or amounts",
        "If the table is already transformed, leave the transform out",
    )
    if transform.per_sample:
        samples.refuse(
            np.isnan(values).any(axis=0),
            f"have missing values, and the transform {name!r} needs the whole of each sample",
            "If they stand for no counts, replace them by 0",
        )
    if transform.divides_by_total:
        with np.errstate(over="ignore"):
            totals = values.sum(axis=0)
        fault = f"so the transform {name!r} cannot divide by their totals"
        samples.refuse(totals == 0, f"are all zero, {fault}", "Leave them out")
        samples.refuse(np.isinf(totals), f"are too large to add up, {fault}", "Rescale the data")
    # In one layout, so that the sums round alike however the table lies in memory.
    return replace(samples, values=transform.function(np.ascontiguousarray(values)))


def _most_varied(values: Floats, top: int) -> Ints:
    """The rows with the largest variance, in the order of the table. A tie goes to the first."""
    missing = np.isnan(values)
    present = values.shape[1] - missing.sum(axis=1)
    deviations = np.ascontiguousarray(np.where(missing, 0, values))
    deviations -= (deviations.sum(axis=1) / np.maximum(present, 1))[:, None]
    deviations[missing] = 0
    variances = np.einsum("ij,ij->i", deviations, deviations) / np.maximum(present - 1, 1)
    return np.sort(np.argsort(-variances, kind="stable")[:top])


def _without_objects(objects: Objects, unwanted: Bools | np.bool_) -> Objects:
    if (left := np.count_nonzero(~unwanted)) < 2:
        raise InputError(
            f"drop_constant leaves {left or 'none'} of the {objects.noun}, and 2 are needed"
        )
    return objects.only(np.flatnonzero(~unwanted)) if unwanted.any() else objects


def _standardize(view: Objects) -> None:
    """In place, summing in extended precision as R's `scale` does."""
    values = view.values
    constant = inputs.is_constant(values) & ~np.isnan(values).all(axis=0)
    view.refuse(constant, "are constant, so they cannot be standardised", inputs.DROP_THEM)
    present = (~np.isnan(values)).sum(axis=0)
    with np.errstate(invalid="ignore"):  # a line with no values stays missing
        values -= (np.nansum(values, axis=0, dtype=np.longdouble) / present).astype(np.float64)
        squares = np.nansum(values**2, axis=0, dtype=np.longdouble).astype(np.float64)
        values /= np.sqrt(squares / (present - 1))
