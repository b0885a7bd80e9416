"""What a clustering may be asked for: linkages, rules for missing values, and distances.

Each distance is one record in `METRICS`, which dispatch, checks, help and tests all read.
"""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from difflib import get_close_matches
from typing import Any, Literal

import numpy as np

from pyscaleboot.core.arguments import Floats, choice
from pyscaleboot.core.errors import InputError, warn

LINKAGES = ("average", "ward.D", "ward.D2", "single", "complete", "mcquitty", "median", "centroid")
AVERAGE, WARD, WARD2, SINGLE, COMPLETE, MCQUITTY, MEDIAN, CENTROID = range(8)  # for kernels
NEAR = 1e-9  # distances this close, in relative terms, may be a tie that rounding broke

PAIRWISE = "pairwise.complete.obs"
DROP_ROWS = ("complete.obs", "na.or.complete")
USE_COR = (PAIRWISE, *DROP_ROWS, "all.obs", "everything")

Term = Callable[[Any, Any], Any]
Finish = Callable[[Floats, Any, Any], Floats]


# Terms: what a row adds to a pair's sum, from its two cells.


def squared_difference(a: Any, b: Any) -> Any:
    return (a - b) * (a - b)


def absolute_difference(a: Any, b: Any) -> Any:
    return abs(a - b)


def largest_difference(a: Any, b: Any) -> Any:
    """Of this term the maximum is taken, in place of the sum."""
    return abs(a - b)


def relative_difference(a: Any, b: Any) -> Any:
    return abs(a - b) / (abs(a) + abs(b))


def product(a: Any, b: Any) -> Any:
    return a * b


def total(a: Any, b: Any) -> Any:
    return a + b


def absolute_total(a: Any, b: Any) -> Any:
    return abs(a + b)


def unequal(a: Any, b: Any) -> Any:
    return (abs(a - b) > 0) * 1.0


def either_nonzero(a: Any, b: Any) -> Any:
    return (abs(a) + abs(b) > 0) * 1.0


# Finishes: from sums to distances. Their order of operations is R's, which decides ties.


def unchanged(sums: Floats, divisors: Any, drawn: Any) -> Floats:
    return sums


def scaled_up(sums: Floats, divisors: Any, drawn: Any) -> Floats:
    """As R's `dist` makes up for the rows that a pair lacks."""
    return sums if divisors is drawn else np.divide(sums, divisors / drawn, out=sums)


def root_of_scaled_up(sums: Floats, divisors: Any, drawn: Any) -> Floats:
    return np.sqrt(scaled_up(sums, divisors, drawn), out=sums)


def share(sums: Floats, divisors: Any, drawn: Any) -> Floats:
    sums /= divisors
    sums[np.isnan(sums)] = np.inf
    return sums


def share_or_zero(sums: Floats, divisors: Any, drawn: Any) -> Floats:
    """Two empty columns are alike."""
    return np.divide(sums, divisors, out=sums, where=sums > 0)


def jaccard_of_share(sums: Floats, divisors: Any, drawn: Any) -> Floats:
    sums /= divisors
    return share(2 * sums, 1 + sums, drawn)


@dataclass(frozen=True)
class Metric:
    """All that is particular to one distance.

    Attributes
    ----------
    name, other_names
        What `method_dist` may call it.
    help
        What it is, as a short phrase in ASCII.
    family
        The code in `distances/` that computes it. A "sum" needs only the next three.
    term
        What a row adds to a pair's sum, from its two cells. It is never negative, and NaN adds
        nothing. It is run on numbers, arrays and vectors, so it may use arithmetic, comparisons
        and NumPy's functions in `kernels.intrinsics.OPERATIONS`, but no `if`.
    divisor
        A second term, for `finish`. Without one, `finish` gets the number of rows a pair shares.
    finish
        The distances, from the sums of `term`, those of `divisor`, and the number of rows drawn.
        It may overwrite the first, and must not magnify their relative error, as a square would.
        Infinity is an undefined distance.
    takes
        The data that it is meant for. For "presence", every cell is first reduced to 0 or 1.
    missing
        A missing cell takes its row from its own "pairs" or from "all" pairs, does as "use_cor"
        says, or is "refused".
    undefined_for
        The columns that have no distance to any other.
    in_r, r_packages
        Its twin, as R code for pvclust's `method.dist`, and the packages that this needs besides.
        The code may read the variable `use.cor`.
    """

    name: str
    help: str
    _: KW_ONLY
    other_names: tuple[str, ...] = ()
    family: Literal["sum", "pearson", "absolute pearson", "cosine", "ranks", "scipy"] = "sum"
    term: Term = product
    divisor: Term | None = None
    finish: Finish = scaled_up
    takes: Literal["numbers", "amounts", "presence"] = "numbers"
    missing: Literal["pairs", "all", "use_cor", "refused"] = "pairs"
    undefined_for: Literal["constant", "zero"] | None = None
    in_r: str | None = None
    r_packages: tuple[str, ...] = ()

    @property
    def is_correlation(self) -> bool:
        """Whether it ignores each object's level and spread, and obeys `use_cor`."""
        return self.missing == "use_cor"

    @property
    def row_power(self) -> int | None:
        """The power of a row's differences in the distance. None if each row's say is bounded."""
        if self.family in ("pearson", "absolute pearson", "cosine"):
            return 2
        if self.term in (squared_difference, largest_difference):
            return 2
        return 1 if self.term is absolute_difference else None

    def drops_rows(self, use_cor: str) -> bool:
        """Whether a missing value removes its whole row, and not only from its own pairs."""
        return self.missing == "all" or (self.missing == "use_cor" and use_cor in DROP_ROWS)


def _in_scipy(name: str, help: str, takes: Any = "presence") -> Metric:
    return Metric(name, f"{help}, by SciPy", family="scipy", takes=takes, missing="refused")


METRICS = (
    Metric(
        "correlation",
        "1 minus Pearson's correlation",
        family="pearson",
        missing="use_cor",
        undefined_for="constant",
        in_r='"correlation"',
    ),
    Metric(
        "abscor",
        "1 minus the absolute value of Pearson's correlation",
        family="absolute pearson",
        missing="use_cor",
        undefined_for="constant",
        in_r='"abscor"',
    ),
    Metric(
        "uncentered",
        "1 minus the uncentred correlation",
        other_names=("cosine",),
        family="cosine",
        missing="all",
        undefined_for="zero",
        in_r='"uncentered"',
    ),
    Metric(
        "spearman",
        "1 minus Spearman's rank correlation",
        family="ranks",
        missing="use_cor",
        undefined_for="constant",
        in_r='function(x) as.dist(1 - cor(x, method = "spearman", use = use.cor))',
    ),
    Metric(
        "euclidean",
        "the Euclidean distance",
        other_names=("minkowski",),  # pvclust leaves the power at 2
        term=squared_difference,
        finish=root_of_scaled_up,
        in_r='"euclidean"',
    ),
    Metric("sqeuclidean", "the squared Euclidean distance", term=squared_difference),
    Metric(
        "maximum",
        "the largest absolute difference",
        other_names=("chebyshev",),
        term=largest_difference,
        finish=unchanged,
        in_r='"maximum"',
    ),
    Metric(
        "manhattan",
        "the Manhattan distance",
        other_names=("cityblock",),
        term=absolute_difference,
        in_r='"manhattan"',
    ),
    Metric(
        "canberra",
        "the Canberra distance",
        term=relative_difference,
        divisor=either_nonzero,
        in_r='"canberra"',
    ),
    Metric(
        "binary",
        "the Jaccard distance on presence and absence",
        other_names=("jaccard",),
        term=unequal,
        divisor=either_nonzero,
        finish=share_or_zero,
        takes="presence",
        in_r='"binary"',
    ),
    Metric("hamming", "the share of values that differ", term=unequal, finish=share),
    Metric(
        "bray",
        "the Bray-Curtis dissimilarity, as in vegan",
        term=absolute_difference,
        divisor=total,
        finish=share,
        takes="amounts",
        in_r='function(x) vegan::vegdist(t(x), "bray", na.rm = TRUE)',
        r_packages=("vegan",),
    ),
    Metric(
        "braycurtis",
        "the Bray-Curtis dissimilarity, as in SciPy",
        term=absolute_difference,
        divisor=absolute_total,
        finish=share_or_zero,
        takes="amounts",
    ),
    Metric(
        "ruzicka",
        "the Jaccard distance on amounts, as in vegan",
        term=absolute_difference,
        divisor=total,
        finish=jaccard_of_share,
        takes="amounts",
        in_r='function(x) vegan::vegdist(t(x), "jaccard", na.rm = TRUE)',
        r_packages=("vegan",),
    ),
    _in_scipy("dice", "the Dice dissimilarity"),
    _in_scipy("rogerstanimoto", "the Rogers-Tanimoto dissimilarity"),
    _in_scipy("russellrao", "the Russell-Rao dissimilarity"),
    _in_scipy("sokalsneath", "the Sokal-Sneath dissimilarity"),
    _in_scipy("yule", "the Yule dissimilarity"),
    _in_scipy("jensenshannon", "the Jensen-Shannon distance", "amounts"),
    _in_scipy("mahalanobis", "the Mahalanobis distance", "numbers"),
    _in_scipy("seuclidean", "the standardised Euclidean distance", "numbers"),
)
DISTANCES = {name: metric for metric in METRICS for name in (metric.name, *metric.other_names)}
SPELLINGS = {"euclidian": "euclidean", "pearson": "correlation"}  # which a result does not keep
# The names that R's pvclust knows.
R_DISTANCES = (*(name for name in DISTANCES if DISTANCES[name].in_r == f'"{name}"'), "minkowski")


def linkage_name(value: object) -> str:
    if isinstance(value, str) and value.lower() == "ward":
        warn("'ward' is taken as 'ward.D', as in R. SciPy's 'ward' is 'ward.D2'")
        return "ward.D"
    return _completed("method_hclust", value, LINKAGES, LINKAGES)


def distance_name(value: object) -> str:
    name = _completed("method_dist", value, (*DISTANCES, *SPELLINGS), R_DISTANCES)
    return SPELLINGS.get(name, name)


def distance_help() -> list[tuple[str, str]]:
    """The names of each distance, and its line of help."""
    return [(", ".join([metric.name, *metric.other_names]), metric.help) for metric in METRICS]


def use_cor_name(value: object) -> str:
    return _completed("use_cor", value, USE_COR, USE_COR)


def _completed(argument: str, value: object, names: Sequence[str], in_r: Sequence[str]) -> str:
    """The name that `value` spells. R's names may be abbreviated, as in R."""
    if isinstance(value, str):
        matches = [name for name in in_r if name.lower().startswith(value.lower())]
        if len(matches) == 1:
            return matches[0]
    try:
        return choice(argument, value, names)
    except InputError as error:
        spelt = {name.lower(): name for name in names}
        if isinstance(value, str) and (near := get_close_matches(value.lower(), spelt, 1)):
            raise InputError(f"{error}. Did you mean {spelt[near[0]]!r}?") from None
        raise
