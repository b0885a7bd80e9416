"""The refined conditional chi-squared test of Cox and Shi (2023), for "this tree is the best".

That hypothesis is an inequality for each rival: its expected lead over the tree is at most 0.
The statistic is the squared Mahalanobis distance from the observed leads to the nearest point
that meets them all. Only the inequalities that hold that point back count as degrees of freedom,
so hopeless rivals cost no power.
"""

from collections.abc import Iterable

import numpy as np
from scipy.special import chdtrc, ndtr

from pyscaleboot.core.arguments import Floats, Ints
from pyscaleboot.phylo.sites import Patterns
from pyscaleboot.resampling.rows import Units

_SITES_PER_TREE = 20  # docs/calibration.md shows what happens with fewer
_CLOSE = 2  # standard deviations behind the best tree
_SEVERAL, _MOST_CONTENDERS = 3, 30
_MOST_TREES_UNASKED = 500  # time and memory grow with the square of the number
_ROUNDING = 1e-9  # in standard deviations


def few_units_warnings(units: Units, n_trees: int) -> list[str]:
    spent_on_means = 0 if units.strata is None else units.strata.max()
    if units.count - spent_on_means >= _SITES_PER_TREE * n_trees:
        return []
    noun = "groups of sites" if units.grouped else "sites"
    return [
        f"there are too few {noun} for the cc test of {n_trees:,} distinct trees, so it may "
        f"reject too often. It needs about {_SITES_PER_TREE * n_trees:,}, or fewer trees. "
        "The wsh test is safer here"
    ]


def contenders(totals: Floats, spread: Floats) -> list[int]:
    """The trees for which to work out cc unasked: none, unless several are close to the best.

    `totals` are measured from the best tree's, and `spread` is their standard deviations.
    """
    behind = -totals / spread
    if (behind < _CLOSE).sum() < _SEVERAL or len(totals) > _MOST_TREES_UNASKED:
        return []
    nearest = np.argsort(behind, kind="stable")[:_MOST_CONTENDERS]
    return nearest[behind[nearest] < 2 * _CLOSE].tolist()


def cc_pvalues(patterns: Patterns, trees: Iterable[int]) -> Floats:
    """The p-value of each of `trees`, against all the other columns."""
    totals, root = patterns.totals, _covariance_root(patterns)
    return np.array([cc_pvalue(totals - totals[tree], root - root[tree]) for tree in trees])


def cc_pvalue(leads: Floats, root: Floats) -> float:
    """For the hypothesis that no expected lead is positive. Their covariance is root·rootᵀ."""
    spread = np.sqrt(np.einsum("ij,ij->i", root, root))
    varies = spread > 1e-13 * (spread.max() + np.abs(leads).max())
    if (leads[~varies] > _ROUNDING * spread.max()).any():
        return 0.0  # a rival is ahead by the same amount at every site
    scores, normals = leads[varies] / spread[varies], root[varies] / spread[varies, None]
    if not (scores > _ROUNDING).any():
        return 1.0
    step = _shortest_step(normals, scores)
    if step is None:
        return 0.0
    distance = float(np.linalg.norm(step))
    slack = normals @ step - scores
    active = slack <= _ROUNDING * (1 + distance)
    rank = np.linalg.matrix_rank(normals[active], tol=_ROUNDING) if active.sum() > 1 else 1
    if rank > 1:
        return float(chdtrc(rank, distance**2))
    # The refinement: from a two-sided test towards a one-sided one, as the other rivals recede.
    turn = 1 - normals @ (step / distance)
    other = turn > _ROUNDING
    clearance = np.min(np.maximum(slack[other], 0) / turn[other], initial=np.inf)
    return float(ndtr(-distance) / ndtr(clearance))


def _covariance_root(patterns: Patterns) -> Floats:
    """A row per tree. QR keeps the small variances that forming the covariance would round off."""
    triangle = np.empty((0, patterns.differences.shape[1]))
    for chunk in patterns.deviations():
        triangle = np.asarray(np.linalg.qr(np.vstack([triangle, chunk]), mode="r"))
    return np.ascontiguousarray(triangle.T)


def _shortest_step(normals: Floats, scores: Floats) -> Floats | None:
    """The shortest u with normals·u ≥ scores, or None if there is none.

    Its dual is a non-negative least squares problem, which needs no inverse of the covariance.
    This active-set method touches only the few rivals that matter, where SciPy's `nnls`
    transforms them all and is slow to import.
    """
    size = scores.max()
    columns = np.column_stack([normals, scores / size])
    target = np.zeros(columns.shape[1])
    target[-1] = 1
    used, weights, residual = np.empty(0, np.int64), np.empty(0), target
    while True:
        gains = columns @ residual
        gains[used] = 0
        if gains.max() <= 1e-12 * residual[-1]:
            break
        used, weights = _refit(
            columns, target, np.append(used, gains.argmax()), np.append(weights, 0)
        )
        previous, residual = residual, target - weights @ columns[used]
        if residual[-1] < 1e-12:
            return None
        if residual @ residual >= previous @ previous:  # only rounding is left
            break
    return -size * residual[:-1] / residual[-1]


def _refit(columns: Floats, target: Floats, used: Ints, weights: Floats) -> tuple[Ints, Floats]:
    """Move towards the least squares weights, dropping each column whose weight reaches 0."""
    while True:
        free = np.asarray(np.linalg.lstsq(columns[used].T, target, rcond=None)[0], np.float64)
        falling = np.flatnonzero(free <= 0)
        if not len(falling):
            return used, free
        shares = weights[falling] / np.maximum(weights[falling] - free[falling], 1e-300)
        weights = weights + shares.min() * (free - weights)
        stays = np.arange(len(used)) != falling[shares.argmin()]
        used, weights = used[stays], weights[stays]
