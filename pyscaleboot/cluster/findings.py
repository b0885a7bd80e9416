"""What a clustering found, in the few plain lines that go above its table."""

import pandas as pd

from pyscaleboot.cluster.curves import FEWEST_SCALES
from pyscaleboot.cluster.picks import Picks, pvpick
from pyscaleboot.cluster.result import PvClust
from pyscaleboot.cluster.text import Rule, plain_status
from pyscaleboot.core.errors import counted, some
from pyscaleboot.display.cells import brief_pvalue
from pyscaleboot.display.table import ITEM

_MOST_CLUSTERS, _MOST_NAMES, _MOST_EDGES = 15, 100, 20
_SURE = {"always": "in every replicate", "nearly always": "in nearly every replicate"}


def of_tree(tree: PvClust, rule: Rule | None = None) -> tuple[str, ...]:
    rule = rule or Rule()
    if void := _void(tree):
        return void
    picks = pvpick(tree, rule.alpha, rule.pv, adjust=rule.adjust)
    frame = picks.to_frame().sort_values("size", ascending=False, kind="stable")
    if frame.empty:
        rows = tree.to_frame(rule.adjust).iloc[:-1]
        best = rows.sort_values(_column(rows, rule), ascending=False, kind="stable").iloc[:1]
        lines = [f"No cluster is supported at {rule}. The nearest is:", *_items(tree, best, rule)]
        return (*lines, *_doubts(tree, rule))
    n_all = len(pvpick(tree, rule.alpha, rule.pv, max_only=False, adjust=rule.adjust))
    are, they = ("is", "It holds") if len(frame) == 1 else ("are", "They hold")
    opening = f"{_clusters(len(frame))} {are} supported at {rule}. {they} {_share(tree, frame)}"
    if inner := n_all - len(frame):
        opening += f", and {counted(inner, 'smaller supported cluster')}"
    lines = [f"{opening}.", *_items(tree, frame, rule)]
    if len(frame) > _MOST_CLUSTERS or frame["size"].sum() > _MOST_NAMES:
        lines.append("--pick (pvpick in Python) lists them in full.")
    return (*lines, *_doubts(tree, rule))


def of_picks(picks: Picks) -> tuple[str, ...]:
    tree = picks.tree
    opening = f"{_clusters(len(picks))} {'have' if len(picks) > 1 else 'has'} {picks.rule}"
    if len(picks):
        opening += f", and hold{'s' * (len(picks) == 1)} {_share(tree, picks.to_frame())}"
    return _void(tree) or (f"{opening}.", *_doubts(tree, Rule.of(picks)))


def of_groups(tree: PvClust, frame: pd.DataFrame, rule: Rule) -> tuple[str, ...]:
    """For the rows of a cut, or of named sets."""
    tested = frame[frame["size"].between(2, len(tree.labels) - 1)]
    kind = "sets" if frame.index.name == "set" else "clusters of the cut"
    if tested.empty:
        return (f"The {kind} are single members or the whole tree, which need no support.",)
    passed = tested[tested[rule.pv] >= rule.alpha]
    opening = f"{rule} is reached by {len(passed):,} of {len(tested):,} {kind}"
    opening += " that can be tested" * (len(tested) < len(frame))
    lines = (f"{opening}.", *_items(tree, passed, rule), *_doubts(tree, rule, frame))
    return _void(tree) or lines


def _void(tree: PvClust) -> tuple[str, ...]:
    """Why nothing can be concluded, if that is so."""
    if tree._n_skipped() == tree.counts.nb.sum():
        return ("Every replicate was skipped, so the p-values mean nothing.",)
    if len(tree.labels) < 3:
        return (f"Two {tree.cluster} can be joined in only one way, so there is nothing to test.",)
    if tree.sb_k is None and len(tree.r) < FEWEST_SCALES:
        return ("P-values need three or more sample sizes (r), so those below are only 0 or 1.",)
    return ()


def _clusters(count: int) -> str:
    return f"{count:,} clusters" if count > 1 else f"{'One' if count else 'No'} cluster"


def _share(tree: PvClust, frame: pd.DataFrame) -> str:
    held, total = len(set().union(*frame["members"])), len(tree.labels)
    return f"{'all' if held == total else f'{held:,} of the'} {total:,} {tree.cluster}"


def _column(frame: pd.DataFrame, rule: Rule) -> str:
    return f"{rule.pv}.adj" if f"{rule.pv}.adj" in frame else rule.pv


def _items(tree: PvClust, frame: pd.DataFrame, rule: Rule) -> list[str]:
    shown, items = frame.iloc[:_MOST_CLUSTERS], []
    each = _MOST_NAMES // (len(shown) if shown["size"].sum() > _MOST_NAMES else 1)
    for (name, row), status in zip(shown.iterrows(), plain_status(tree, shown, rule), strict=True):
        words, value = status.split(", "), row[_column(frame, rule)]
        notes = ["adjusted " * bool(rule.adjust) + brief_pvalue(rule.pv.upper(), value)]
        notes += [_SURE[word] for word in words if word in _SURE]
        notes += [word for word in words if word in ("unsettled", "unreliable")]
        notes += ["poor fit"] * ("poor" in words)
        label = f"{str(frame.index.name).capitalize()} {name}"
        items.append(f"{ITEM}{label} ({', '.join(notes)}): {some(row['members'], each)}")
    if len(frame) > len(shown):
        items.append(f"{ITEM}and {len(frame) - len(shown):,} more")
    return items


def _doubts(tree: PvClust, rule: Rule, groups: pd.DataFrame | None = None) -> list[str]:
    lines = []
    if tree._n_skipped():
        lines.append("Skipped replicates count against every cluster, which distorts the p-values.")
    kind, names = "Edge", list(rule.unsettled(tree))
    if groups is not None:
        kind = str(groups.index.name).capitalize()
        names = list(groups.index[rule.doubts(tree, groups)])
    if names:
        which = f"{kind}s {some(names, _MOST_EDGES)} are" if names[1:] else f"{kind} {names[0]} is"
        if rule.pv != "au" or tree.sb_k is not None:  # settle judges the run's own AU
            remedy = "More replicates would tell."
        elif any(run.stopped == "max_nb" for run in tree.counts.runs):
            remedy = "A higher --max-nb (max_nb in Python) allows more replicates."
        else:
            remedy = f"To draw more replicates, use --settle (settle={rule.alpha:g} in Python)."
        lines.append(
            f"{which} unsettled: another seed could put {rule.pv.upper()} on the other side of "
            f"{rule.alpha:g}. {remedy}"
        )
    return lines
