"""Whether numbers can be the site log-likelihoods of trees for one alignment.

Such values have one sign, and follow each other from site to site, since a site that is
unlikely under one tree is unlikely under all. Each check gives its message, or nothing.
Values are finite, and sites × trees.
"""

import zlib
from collections.abc import Sequence

import numpy as np
import pandas as pd

from pyscaleboot.core.arguments import Bools, Floats
from pyscaleboot.core.errors import listing
from pyscaleboot.roles.frames import attrs_of

SIGN_WARNING = (
    "every value is positive or zero, but log-likelihoods are negative, and the largest total "
    "counts as the best. If these are −lnL, as PAUP* writes them, change their sign. If they are "
    "likelihoods, take logarithms"
)
_JOINING = (
    "Joining files adds trees, not sites, so all must list the same sites in the same order. "
    "For different genes, use --each to test them one by one, or --concatenate to join their sites"
)
_MOST_SITES, _MOST_TREES = 4000, 100  # that are looked at
_FEWEST_SITES = 8  # distinct ones; fewer can agree or disagree by chance
_CLOSE = 0.3  # the distance between two trees' columns, as a share of their length
_FOLLOWS = 0.8  # a correlation; the least among the 105 mammal trees is above 0.99
_STRAYS = 0.5  # the stricter bound where it is not known which columns came together
_OTHER_SIZE = 4  # times larger or smaller
_ROUNDING = 1e-4  # of the logarithm of 1, at a site of gaps


def site_warnings(values: Floats, names: Sequence[str]) -> list[str]:
    """All that is doubtful about a table whose columns will be tested as they are."""
    foreign = foreign_columns(values)
    messages = [
        f"the column {names[column]!r} cannot be a tree's site log-likelihoods: {reason}. "
        "It is tested as a tree, which can reject the real ones. Leave it out"
        for column, reason in list(foreign.items())[:5]
    ]
    trees = [column for column in range(len(names)) if column not in foreign]
    sample = _some_sites(values)[:, trees]
    messages += filter(None, [sign_warning(sample), _strays(sample, [names[t] for t in trees])])
    return messages


def mark_checked(table: pd.DataFrame) -> None:
    """Record that a reader has warned of what there was, so that `relltest` does not again."""
    attrs_of(table)["checked"] = _mark(table)


def is_checked(table: object) -> bool:
    """Whether it was marked, and has kept its shape and its first and last sites since."""
    return isinstance(table, pd.DataFrame) and attrs_of(table).get("checked") == _mark(table)


def _mark(table: pd.DataFrame) -> str:
    ends = table.to_numpy(np.float64)[[0, -1]]
    return f"{table.shape} {zlib.crc32(ends.tobytes())}"


def sign_warning(values: Floats) -> str | None:
    """Positive values. A site of gaps has likelihood 1, so zeros say nothing about the sign."""
    return SIGN_WARNING if values.min() >= -_ROUNDING and values.max() > _ROUNDING else None


def foreign_columns(values: Floats) -> dict[int, str]:
    """The positions of the columns that cannot be trees, each with the reason."""
    sample = _some_sites(values)
    typical = _typical_tree(sample)
    if typical is None:
        return {}
    far = np.linalg.norm(sample - typical[:, None], axis=0) > _CLOSE * np.linalg.norm(typical)
    near = sample[:, np.flatnonzero(~far)[:_MOST_TREES]]
    seconded = len(sample) >= _FEWEST_SITES and (_correlations(near, typical) >= _FOLLOWS).sum() > 1
    reasons = {int(j): _unlike(sample[:, j], typical, seconded) for j in np.flatnonzero(far)}
    found = {column: reason for column, reason in reasons.items() if reason}
    if len(np.unique(typical)) >= _FEWEST_SITES:
        left = [column for column in range(sample.shape[1]) if column not in found]
        while len(left) > 2 and (summary := _summary_column(sample[:, left])):
            found[left.pop(summary[0])] = (
                f"at each site it is the {summary[1]} of the trees' values"
            )
    return dict(sorted(found.items()))


def line_up_warning(files: Sequence[tuple[str, Floats]]) -> str | None:
    """Files, as names and values of one length, whose sites are not those of the first."""
    profiles = np.column_stack([_some_sites(values).mean(axis=1) for _, values in files])
    if len(np.unique(profiles, axis=0)) < _FEWEST_SITES:
        return None
    correlations = np.abs(_correlations(profiles, profiles[:, 0]))  # the sign has its own check
    if not (apart := np.flatnonzero(correlations < _FOLLOWS)).size:
        return None
    others = listing(files[file][0] for file in apart.tolist())
    return _not_lined_up(others, repr(files[0][0]), correlations[apart].max())


def _strays(sample: Floats, names: Sequence[str]) -> str | None:
    """The same for the columns of one table."""
    if len(names) < 2 or len(sample) < 2 * _FEWEST_SITES or not _like_likelihoods(sample).all():
        return None
    some = sample[:, :_MOST_TREES]
    among = _correlations(some, some)
    if len(names) > 2 and not ((among >= _FOLLOWS) & (among < 1 - 1e-8)).any():
        return None  # no two columns agree but for copies, as in a simulation
    leader = int((among >= _FOLLOWS).sum(axis=0).argmax())
    correlations = _correlations(sample, sample[:, leader])
    apart = np.flatnonzero(correlations < _STRAYS)
    if not apart.size or len(np.unique(sample[:, leader])) < _FEWEST_SITES:
        return None
    others = listing(names[tree] for tree in apart.tolist())
    return _not_lined_up(others, repr(names[leader]), correlations[apart].max())


def _not_lined_up(others: str, first: str, correlation: float) -> str:
    return (
        f"the sites of {others} do not line up with those of {first}: their values correlate at "
        f"{correlation:.2f}, where trees for one alignment come close to 1. {_JOINING}"
    )


def _some_sites(values: Floats) -> Floats:
    if len(values) <= _MOST_SITES:
        return values
    # No fixed step, which could meet only one codon position.
    return values[np.sort(np.random.default_rng(0).choice(len(values), _MOST_SITES, replace=False))]


def _correlations(columns: Floats, others: Floats) -> Floats:
    """NaN for a constant column, which then counts as neither agreeing nor disagreeing."""

    def standard(x: Floats) -> Floats:
        centred = x - x.mean(axis=0)
        return centred / np.where(np.ptp(x, axis=0) > 0, np.linalg.norm(centred, axis=0), np.nan)

    with np.errstate(all="ignore"):
        return standard(columns).T @ standard(others)


def _whole(sample: Floats) -> Bools:
    return np.asarray((sample == np.rint(sample)).all(axis=0))


def _like_likelihoods(sample: Floats) -> Bools:
    """Per column: of one sign, and not whole numbers, nor differences from each site's best."""
    one_sign = (sample.max(axis=0) <= _ROUNDING) | (sample.min(axis=0) >= -_ROUNDING)
    relative = sample.any(axis=0).all() and not sample.max(axis=1).any()
    return one_sign & ~_whole(sample) & (not relative)


def _typical_tree(sample: Floats) -> Floats | None:
    """The column that most others lie close to. Negative ones come first."""
    some = sample[:, np.flatnonzero(_like_likelihoods(sample))[:_MOST_TREES]]
    products = some.T @ some
    squares = products.diagonal()
    close = (squares[:, None] + squares - 2 * products <= _CLOSE**2 * squares).sum(axis=0)
    negative = some.sum(axis=0) < 0
    # Two very different trees are not close, but no annotation is negative throughout.
    rank = np.where(negative, close > 1, 0) * 2 * len(close) + np.where(close > 1, close, 0)
    if rank.any():
        return some[:, rank.argmax()]
    apart = np.flatnonzero(negative & (np.median(some, axis=0) < -0.5))
    return some[:, apart[0]] if len(apart) and len(sample) >= _FEWEST_SITES else None


def _unlike(column: Floats, typical: Floats, seconded: bool) -> str | None:
    """Why a column that lies far from the trees' is not just a much worse tree.

    If another tree has `seconded` the typical one, a single value of the wrong sign is enough.
    """
    sign, opposite = ("negative", "positive") if typical.sum() < 0 else ("positive", "negative")
    size = np.abs(column).sum() / np.abs(typical).sum()
    agreeing = np.sign(typical.sum()) * column
    if np.ptp(column) == 0 < np.ptp(typical):
        return "it has the same value at every site"
    if _whole(column):
        return "it holds only whole numbers"
    if agreeing.max() <= 0:
        return f"its values are {opposite}, where the trees' are {sign}"
    if _correlations(column, typical) >= _FOLLOWS and agreeing.min() >= -_ROUNDING:
        return None
    if not 1 / _OTHER_SIZE < size < _OTHER_SIZE:
        return f"its values are far {'smaller' if size < 1 else 'larger'} than the trees'"
    stray = seconded and agreeing.min() < -_ROUNDING and _correlations(column, typical) < _STRAYS
    if stray or agreeing.sum() < np.abs(column).sum() / 2:
        return f"its values have both signs, where the trees' are {sign}"
    return None


def _summary_column(sample: Floats) -> tuple[int, str] | None:
    """A column that was computed from the others, and how."""
    n_others = sample.shape[1] - 1
    for word, signed in (("largest", sample), ("smallest", -sample)):
        behind = signed.max(axis=1, keepdims=True) - signed
        # Every other column must fall clearly behind somewhere, or this is a tree and its twin.
        leading = np.flatnonzero(behind.max(axis=0) < 0.05)
        shared = ((behind == 0).sum(axis=1) > 1).all()
        if len(leading) == 1 and shared and not behind[:, leading[0]].any():
            return int(leading[0]), word
    others = (sample.sum(axis=1, keepdims=True) - sample) / n_others
    # One of the others may be their mean, which the sum leaves out.
    for word, times in (("sum", n_others), ("sum", max(2, n_others - 1)), ("mean", 1)):
        misfit = np.abs(sample / times - others).max(axis=0)
        column = int(misfit.argmin())
        rest = np.abs(np.delete(sample, column, axis=1) - others[:, [column]]).max(axis=0)
        if misfit[column] < 0.03 * rest.min() and rest.min() > 0.05:
            return column, word
        if times > 1 and misfit[column] < 0.03 * rest.max():
            return column, word
    return None
