"""From users' proportions to `Counts`, catching the usual mix-ups on the way."""

from collections.abc import Iterable

import numpy as np

from pyscaleboot.core.arguments import Floats, Ints, finite_array, unexpected
from pyscaleboot.core.errors import InputError
from pyscaleboot.counts import (
    Counts,
    SecondStep,
    checked_replicates,
    checked_scales,
    hypotheses_by_scales,
    row_names,
    tidy_hits,
    with_names,
)
from pyscaleboot.models.observations import Observations

_R_IS_NOT_SA = "sa must be σ² = n/n′, the inverse of the relative sample size r = n′/n"


def counts_from_proportions(
    x: object,
    nb: object,
    sa: object,
    bpm: object = None,
    sam: object = None,
    names: Iterable[object] | None = None,
) -> Counts:
    if nb is None or sa is None:
        raise InputError(
            "x must be Counts, a result that has counts, or proportions with both nb and sa; "
            f"got {type(x).__name__} without {'nb' if nb is None else 'sa'}"
        )
    if str(getattr(sa, "name", "")).strip().lower() == "r":
        raise InputError(f"{_R_IS_NOT_SA}; got a column named r. Pass sa=1/r")
    x, scales = with_names(x, "x"), checked_scales(sa)
    replicates = checked_replicates(nb, len(scales))
    bp = hypotheses_by_scales("x", x, len(scales))
    _check_proportions("x", bp, replicates)
    step = None if bpm is None and sam is None else _second_step(bp, replicates, bpm, sam)
    names = row_names(x) if names is None else names
    return Counts(bp * replicates, replicates, scales, names, two_step=step, _fractional=True)


def refuse_inverted_scales(counts: Counts) -> None:
    """Passing r for σ² exchanges distance and curvature, and fits just as well.

    The only trace is a curvature that dwarfs the distance, which real regions seldom have.
    """
    informative = ((counts.hits >= 5) & (counts.nb - counts.hits >= 5)).sum(axis=1) >= 4
    if not informative.any() or np.ptp(counts.sa) == 0:
        return
    data = Observations.of(counts, informative)
    design = np.stack([np.ones_like(counts.sa), counts.sa], axis=1)[None]
    line = data.least_squares(design, np.array([0.1, 1.0]))[0][0]
    distance, curvature = np.median(np.abs(line), axis=0)
    weight = data.rough_psi[1]
    centre = (weight @ counts.sa / weight.sum(axis=1))[:, None]
    noise = np.median((weight * (counts.sa - centre) ** 2).sum(axis=1) ** -0.5)
    if curvature - 4 * noise > max(2 * distance, 1.0 if len(line) < 5 else 0.5):
        raise InputError(
            f"{_R_IS_NOT_SA}, and these look like r: the proportions move away from one half as "
            f"sa grows (curvature {curvature:.2f}, distance {distance:.2f}). Pass sa=1/r. If the "
            "scales are right, name the models or pass Counts"
        )


def _check_proportions(argument: str, bp: Floats, nb: Ints) -> None:
    if bp.min() < 0:
        raise unexpected(argument, "proportions from 0 to 1", float(bp.min()))
    if bp.max() > 1:
        guesses = {
            "percentages (divide by 100)": bp.max() <= 100,
            "counts (use Counts(hits, nb, sa))": (bp % 1 == 0).all() and (bp <= nb).all(),
        }
        likely = " or ".join(guess for guess, fits in guesses.items() if fits)
        raise InputError(
            f"{argument} must be proportions from 0 to 1; got values up to {bp.max():g}"
            + (f", which look like {likely}" if likely else ", not percentages or counts")
        )


def _second_step(bp: Floats, nb: Ints, bpm: object, sam: object) -> SecondStep:
    if bpm is None or sam is None:
        raise InputError("two-step data need both bpm and sam")
    rows, scales = bp.shape
    variance = np.atleast_1d(finite_array("sam", sam))
    if variance.shape not in ((1,), (scales,)) or (variance <= 0).any():
        raise unexpected("sam", f"one positive variance, or {scales} of them", sam)
    pairs = finite_array("bpm", bpm)
    if pairs.shape != (rows, 2, scales) and (rows, *pairs.shape) != (1, 2, scales):
        raise unexpected("the shape of bpm", f"({rows}, 2, {scales})", pairs.shape)
    _check_proportions("bpm", pairs, nb)
    second, both = pairs.reshape(rows, 2, scales).transpose(1, 0, 2)
    if (both > np.minimum(bp, second) + 1e-12).any() or (bp + second - both > 1 + 1e-12).any():
        raise InputError(
            "bpm must hold the proportion of second replicates inside and then that of both "
            "inside; these contradict x, and may be in the other order"
        )
    return SecondStep(np.resize(variance, scales), tidy_hits(second * nb), tidy_hits(both * nb))
