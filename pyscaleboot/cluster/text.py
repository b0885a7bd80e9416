"""What is said of a tree: its tables, its findings, and the text of its report."""

from __future__ import annotations

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from pyscaleboot.cluster import curves
from pyscaleboot.cluster.curves import FEWEST_SCALES
from pyscaleboot.cluster.picks import Picks, caption, pvpick, threshold_text
from pyscaleboot.cluster.result import PvClust
from pyscaleboot.core.errors import counted, some
from pyscaleboot.display import layout
from pyscaleboot.display.cells import brief_pvalue
from pyscaleboot.display.result import Advice, Description, Picture, View
from pyscaleboot.display.table import ITEM, Table
from pyscaleboot.fitting import status
from pyscaleboot.resampling.verdicts import guarded_errors, unsettled
from pyscaleboot.runs import unit_findings

_MOST_CLUSTERS, _MOST_NAMES, _MOST_EDGES, _MOST_CURVES = 15, 100, 20, 4
_SURE = {"always": "in every replicate", "nearly always": "in nearly every replicate"}
SETS_TITLE = "Support for the named sets"
_PVALUES = ("si", "au", "bp", "si.adj", "au.adj", "pchi")
_LEADING = ("edge", "au", "au.adj", "bp", "si", "si.adj")
_SPARE = ("c", "v", "pchi", "se.bp", "se.si", "si.adj", "size")
_MEANINGS = {
    "edge": "the number of a cluster, counted from the first merge",
    "cluster": "the number of a group in the cut",
    "set": "the name that you gave to a set",
    "si": "selective p-value: stricter than au, because the data suggested the cluster",
    "au": "approximately unbiased p-value: the support for the cluster, from 0 to 1",
    "bp": "bootstrap probability: how often resampled data give the cluster, which is biased",
    "si.adj": "si, corrected for testing every edge",
    "au.adj": "au, corrected for testing every edge",
    "v": "distance of the data from where the cluster would break up; negative is inside",
    "c": "curvature of that boundary, which is what biases bp",
    "pchi": "how well the curve behind the p-values fits; near 0 is badly",
    "status": "how to read the row",
    "size": "how many members the cluster has",
    "joins": "the two parts of the cluster, where #5 stands for the cluster of edge 5",
    "members": "what is in the cluster",
    "ok": "the p-values come from a curve that fits the replicates",
    **status.SURE_MEANINGS,
    "root": "the whole tree, which needs no support",
    "leaf": "a single member, which needs no support",
    "skipped": "some replicates could not be clustered, and count against the cluster",
}
CURVE_CAUTIONS = {
    "unreliable": "the replicates are too few to fit a curve, so the p-values are set to 0 or 1",
    "poor": f"the curve fits poorly (pchi < {status.POOR_PFIT}); sbpvclust tries others",
}


class Rule(NamedTuple):
    """What counts as a supported cluster."""

    alpha: float = 0.95
    pv: str = "au"
    adjust: str | None = None

    def __str__(self) -> str:
        return caption(self.alpha, self.pv, self.adjust)

    @property
    def title(self) -> str:
        return f"Clusters with {self}"

    def unsettled(self, tree: PvClust) -> tuple[int, ...]:
        """None after an adjustment, since adjusted p-values have no standard errors."""
        return () if self.adjust else tree.unsettled(self.alpha, self.pv)

    def doubts(self, tree: PvClust, frame: pd.DataFrame) -> list[bool]:
        """Whether each row is unsettled, be it an edge or a set that is not in the tree."""
        p, runs = frame[self.pv], tree.counts.runs
        se = guarded_errors(p, frame[f"se.{self.pv}"], frame["bp"], self.alpha)
        rows = zip(edges_of(frame), unsettled(p, se, self.alpha, runs).tolist(), strict=True)
        edges = set(self.unsettled(tree))
        return [near and not self.adjust if edge is None else edge in edges for edge, near in rows]

    @classmethod
    def of(cls, picks: Picks) -> Rule:
        return cls(picks.alpha, picks.pv, picks.adjust)

    def picks(self, tree: PvClust, max_only: bool = True) -> Picks:
        return pvpick(tree, self.alpha, self.pv, max_only=max_only, adjust=self.adjust)


@dataclass(frozen=True)
class Listing:
    """Which clusters the main table lists: the picked ones, a cut, named sets, or else all."""

    rule: Rule = field(default_factory=Rule)
    pick: bool = False
    cut: int | None = None
    height: float | None = None
    sets: Mapping[str, Sequence[str]] = field(default_factory=dict)

    def renamed(self, names: Mapping[str, str]) -> Listing:
        sets = {name: [names.get(x, x) for x in members] for name, members in self.sets.items()}
        return replace(self, sets=sets)

    def titles(self, tree: PvClust | None, design: Mapping[str, Any], refitted: bool) -> list[str]:
        """The titles of the tables that `tree` can have or, without one, a run of this `design`."""
        methods = design.get("method_hclust", "average"), design.get("method_dist", "correlation")
        has_sets = bool(self.sets)
        if tree is not None:
            methods, has_sets = (tree.method_hclust, tree.method_dist), bool(tree.sets)
            refitted = refitted or tree.fit is not None
        titles = [self._title() or main_title(*methods), self.rule.title]
        if has_sets:
            titles.append(SETS_TITLE)
        if refitted:
            titles.append("Models and their AIC")
        return [*titles, "Multiscale bootstrap counts"]

    def view(self, tree: PvClust, groups: Any = None) -> View:
        """The listed clusters with their findings. `groups` colour the report's figure."""
        rule, title = self.rule, self._title()
        if title is None:
            frame, table = tree.to_frame(rule.adjust), main_table(tree, rule)
            findings = tree_findings(tree, rule)
        elif self.pick:
            picks = rule.picks(tree)
            frame, table, findings = picks.to_frame(), picks_table(picks), picks_findings(picks)
        else:
            frame = tree.support(self.sets) if self.sets else tree.cut(self.cut, h=self.height)
            table = cluster_table(tree, title, frame, rule)
            findings = _group_findings(tree, frame, rule)
        about = partial(describe, tree, rule, groups, table if title else None)
        return View(tree, table, findings, about, partial(_full_table, table.title, frame))

    def membership(self, tree: PvClust) -> Table:
        """Each object's cluster in the cut, or else its supported cluster."""
        numbers = tree.membership(self.cut, h=self.height, **self.rule._asdict())
        return Table("Membership", numbers.rename_axis(_label_headings(numbers.index)).to_frame())

    def _title(self) -> str | None:
        if self.cut is not None:
            return f"Support for a cut into {self.cut} clusters"
        if self.height is not None:
            return f"Support for a cut at height {self.height:g}"
        if self.sets:
            return SETS_TITLE
        return self.rule.title if self.pick else None


def _label_headings(index: pd.Index) -> list[Any]:
    return ["label" if name in (None, "", "cluster") else name for name in index.names]


class _Explained(pd.DataFrame):  # type: ignore[misc]
    """A DataFrame that displays a note on the status "unreliable", while it holds that word."""

    _metadata: ClassVar[list[str]] = ["_note"]
    _note = ""

    @property
    def _constructor(self) -> type[_Explained]:
        return _Explained

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds an ordinary DataFrame, which opens without this package."""
        return pd.DataFrame, (pd.DataFrame(self),)

    def _notes(self) -> list[str]:
        applies = "status" in self and "unreliable" in str(self["status"].to_numpy().tolist())
        return [self._note] if applies and self._note else []

    def __repr__(self) -> str:
        notes = ("\n".join(layout.wrapped(note)) for note in self._notes())
        return "\n\n".join([super().__repr__(), *notes])

    def _repr_html_(self) -> str | None:
        table = super()._repr_html_()
        return table and "\n".join([table, *(f"<p>{html.escape(x)}</p>" for x in self._notes())])


def explained(tree: PvClust, frame: pd.DataFrame) -> pd.DataFrame:
    """Rows of `to_frame`, which say when displayed where "unreliable" is no fault."""
    words = zip(frame.index, status_for_people(tree, frame, Rule()), strict=True)
    if not (edges := [edge for edge, text in words if "nearly always" in text]):
        return frame
    frame = _Explained(frame)
    frame._note = (
        f'For {_edges(edges)}, "unreliable" is no fault. It means "nearly always": the cluster was '
        "found in so nearly every replicate that no curve could be fitted."
    )
    return frame


def main_title(linkage: str, distance: str | None) -> str:
    measure = f"{distance} distance" if distance else "a distance function"
    return f"P-values of the edges ({linkage} linkage, {measure})"


def main_table(tree: PvClust, rule: Rule) -> Table:
    frame = tree.to_frame(rule.adjust)
    shown = frame.drop(columns=["height", "members"])
    # Naming the two parts gives the whole tree in a few words per row.
    parts = [
        [tree.labels[-item - 1] if item < 0 else f"#{item}" for item in pair]
        for pair in tree.hclust.merge.tolist()
    ]
    shown["joins"] = [" + ".join(pair) for pair in parts]
    if tree.sb_k is None:  # R's zeros there would read as a fit, and a very poor one
        shown.loc[[fit.df == 0 for fit in tree.msfit], ["v", "c", "pchi"]] = float("nan")
    return _table(tree, main_title(tree.method_hclust, tree.method_dist), shown, rule)


def picks_table(picks: Picks) -> Table:
    return cluster_table(
        picks.tree, f"Clusters with {picks.rule}", picks.to_frame(), Rule.of(picks)
    )


def cluster_table(tree: PvClust, title: str, frame: pd.DataFrame, rule: Rule) -> Table:
    """Some clusters, each with its members."""
    shown = frame.drop(columns=["v", "c", "pchi", "height"], errors="ignore")
    shown["members"] = [", ".join(members) for members in frame["members"]]
    return _table(tree, title, shown, rule)


def _table(tree: PvClust, title: str, shown: pd.DataFrame, rule: Rule) -> Table:
    notes = [note for run in tree.counts.runs for note in run.notes()]
    if (tree.sb_k is not None or rule.adjust) and any(run.settle for run in tree.counts.runs):
        step = "adjusted" if tree.sb_k is None else "refitted by sbpvclust"
        notes.append(f"Settling judged the AU p-values as they were before they were {step}.")
    if tree.sb_k is not None:
        notes.append(f"From scaleboot's models, with k = {tree.sb_k}.")
    if skipped := tree._n_skipped():
        notes.append(f"Skipped replicates: {skipped:,} of {tree.counts.nb.sum():,}.")
    meanings = _MEANINGS | (CURVE_CAUTIONS if tree.sb_k is None else status.MEANINGS)
    level = threshold_text(rule.alpha)
    meanings["unsettled"] = f"another seed could put {rule.pv} on the other side of {level}"
    pvalues = tuple(name for name in _PVALUES if name in shown)
    for_people = shown.assign(status=status_for_people(tree, shown, rule))[
        sorted(shown, key=_place)
    ]
    if skipped == tree.counts.nb.sum():
        for_people = for_people.assign(**dict.fromkeys(pvalues, np.nan), status="skipped")
    return Table(
        title,
        for_people,
        pvalues,
        min(1e-3, max(1e-4, 1 / int(tree.counts.nb.max()))),
        tuple(notes),
        {name: ".3f" for name in ("v", "c") if name in shown},
        meanings=meanings,
        spare=tuple(
            name for name in _SPARE if name != f"{rule.pv}.adj" and name != f"se.{rule.pv}"
        ),
        for_programs=shown,
    )


def _place(column: str) -> int:
    """For people AU, the main result, comes first."""
    return _LEADING.index(column) if column in _LEADING else len(_LEADING)


def status_for_people(tree: PvClust, frame: pd.DataFrame, rule: Rule) -> list[str]:
    """Each row's `status` for people: a cluster too sure to be fitted is not a fault."""
    share = tree.counts.hits.sum(axis=1) / tree.counts.nb.sum()
    rows = edges_of(frame), frame["status"], frame["bp"], rule.doubts(tree, frame)
    texts = []
    for edge, text, bp, in_doubt in zip(*rows, strict=True):
        words = text.split(",")
        if edge == len(share) and share[-1] == 1:
            words = ["root"]
        elif "degenerate" in words or len(tree.r) >= FEWEST_SCALES:
            words = status.for_people(text, bp if edge is None else share[edge - 1])
        if in_doubt:
            words = [*(word for word in words if word != "ok"), "unsettled"]
        texts.append(", ".join(words))
    return texts


def edges_of(frame: pd.DataFrame) -> list[int | None]:
    """The edge of each row, where it has one."""
    edges = frame.get("edge", frame.index)
    return [None if pd.isna(edge) else int(edge) for edge in edges]


def _full_table(title: str, frame: pd.DataFrame) -> Table:
    """Every column as it stands, for programs to read."""
    return Table(title, frame.assign(members=[", ".join(names) for names in frame["members"]]))


def skipped_sentences(tree: PvClust) -> list[str]:
    skipped, drawn = tree._n_skipped(), int(np.sum(tree.counts.nb))
    if not skipped:
        return []
    effect = "As in R they count against every cluster, which distorts the p-values."
    if skipped == drawn:
        effect = "No replicate is left, so the p-values mean nothing."
    return [
        f"{skipped:,} of {drawn:,} replicates were skipped, because a distance was undefined in "
        f"them, as when a column is constant on the rows drawn. {effect}"
    ]


def tree_findings(tree: PvClust, rule: Rule) -> tuple[str, ...]:
    """One sentence with the answer, then the clusters, then any doubts, and advice last."""
    if void := _void(tree):
        return void
    frame = rule.picks(tree).to_frame().sort_values("size", ascending=False, kind="stable")
    if frame.empty:
        rows = tree.to_frame(rule.adjust).iloc[:-1]
        best = rows.sort_values(_column(rows, rule), ascending=False, kind="stable").iloc[:1]
        opening = f"No cluster is supported at {rule}."
        return (opening, "The nearest is:", *_items(tree, best, rule), *_closing(tree, rule))
    verb = "is" if len(frame) == 1 else "are"
    lines = [f"{_fall_into(tree, frame)} that {verb} supported at {rule}."]
    lines += _items(tree, frame, rule)
    if inner := len(rule.picks(tree, max_only=False)) - len(frame):
        smaller = "one smaller cluster is" if inner == 1 else f"{inner:,} smaller clusters are"
        lines.append(f"Within {'it' if len(frame) == 1 else 'these'}, {smaller} also supported.")
    lines += _closing(tree, rule)
    if len(frame) > _MOST_CLUSTERS or frame["size"].sum() > _MOST_NAMES:
        lines.append(Advice("To list the clusters in full, use --pick (pvpick in Python)."))
    return tuple(lines)


def picks_findings(picks: Picks) -> tuple[str, ...]:
    tree, opening = picks.tree, f"No cluster has {picks.rule}."
    if len(picks):
        opening = f"{_fall_into(tree, picks.to_frame())} with {picks.rule}."
    return _void(tree) or (opening, *_closing(tree, Rule.of(picks)))


def _group_findings(tree: PvClust, frame: pd.DataFrame, rule: Rule) -> tuple[str, ...]:
    """For the rows of a cut, or of named sets."""
    tested = frame[frame["size"].between(2, len(tree.labels) - 1)]
    kind = "sets" if frame.index.name == "set" else "clusters of the cut"
    if tested.empty:
        return (f"The {kind} are single members or the whole tree, which need no support.",)
    passed = tested[tested[rule.pv] >= rule.alpha]
    opening = f"{rule} is reached by {len(passed):,} of {len(tested):,} {kind}"
    if len(tested) < len(frame):
        opening += " that can be tested"
    lines = (f"{opening}.", *_items(tree, passed, rule), *_closing(tree, rule, frame))
    return _void(tree) or lines


def _void(tree: PvClust) -> tuple[str, ...]:
    """Why nothing can be concluded, if that is so."""
    if tree._n_skipped() == tree.counts.nb.sum():
        return ("Every replicate was skipped, so the p-values mean nothing.",)
    if len(tree.labels) < 3:
        return (f"Two {_leaves(tree)} can be joined in only one way, so there is nothing to test.",)
    if tree.sb_k is None and len(tree.r) < FEWEST_SCALES:
        return ("P-values need three or more sample sizes (r), so those below are only 0 or 1.",)
    return ()


def _leaves(tree: PvClust) -> str:
    """The word for what was clustered."""
    named_as_samples = tree.preparation is not None and tree.preparation.samples == tree.cluster
    return "samples" if named_as_samples or tree.sample_sheet is not None else tree.cluster


def _edges(edges: Sequence[int]) -> str:
    return f"{'edge' if len(edges) == 1 else 'edges'} {some(edges, _MOST_EDGES)}"


def _fall_into(tree: PvClust, frame: pd.DataFrame) -> str:
    """Such as "Of the 73 columns, 58 fall into 11 clusters"."""
    held, total = len(set().union(*frame["members"])), len(tree.labels)
    subject = f"Of the {total:,} {_leaves(tree)}, {held:,}"
    if held == total:
        subject = f"All {total:,} {_leaves(tree)}"
    return f"{subject} fall into {'one cluster' if len(frame) == 1 else f'{len(frame):,} clusters'}"


def _column(frame: pd.DataFrame, rule: Rule) -> str:
    return f"{rule.pv}.adj" if f"{rule.pv}.adj" in frame else rule.pv


def _items(tree: PvClust, frame: pd.DataFrame, rule: Rule) -> list[str]:
    shown, items = frame.iloc[:_MOST_CLUSTERS], []
    each = _MOST_NAMES // (len(shown) if shown["size"].sum() > _MOST_NAMES else 1)
    statuses = status_for_people(tree, shown, rule)
    for (name, row), text in zip(shown.iterrows(), statuses, strict=True):
        words, value = text.split(", "), brief_pvalue(rule.pv.upper(), row[_column(frame, rule)])
        notes = [f"adjusted {value}" if rule.adjust else value]
        notes += [_SURE[word] for word in words if word in _SURE]
        notes += [word for word in words if word in ("unsettled", "unreliable")]
        if "poor" in words:
            notes.append("poor fit")
        label = f"{str(frame.index.name).capitalize()} {name}"
        items.append(f"{ITEM}{label} ({', '.join(notes)}): {some(row['members'], each)}")
    if len(frame) > len(shown):
        items.append(f"{ITEM}and {len(frame) - len(shown):,} more")
    return items


def _closing(tree: PvClust, rule: Rule, groups: pd.DataFrame | None = None) -> list[str]:
    """What the verdicts rest on, and which of them are in doubt."""
    lines = []
    if tree.preparation is not None and (dropped := len(tree.preparation.dropped)):
        which = counted(dropped, f"constant {_leaves(tree).removesuffix('s')}")
        lines.append(f"The tree leaves out {which}.")
    lines += unit_findings(tree.counts.runs)
    if tree._n_skipped():
        lines.append("Skipped replicates count against every cluster, which distorts the p-values.")
    kind, names = "Edge", list(rule.unsettled(tree))
    if groups is not None:
        kind = str(groups.index.name).capitalize()
        names = list(groups.index[rule.doubts(tree, groups)])
    if names:
        which = f"{kind}s {some(names, _MOST_EDGES)} are" if names[1:] else f"{kind} {names[0]} is"
        lines.append(
            f"{which} unsettled: another seed could put {rule.pv.upper()} on the other side of "
            f"{threshold_text(rule.alpha)}."
        )
        lines.append(Advice(_way_to_settle(tree, rule)))
    return lines


def _way_to_settle(tree: PvClust, rule: Rule) -> str:
    if rule.pv != "au" or tree.sb_k is not None:  # settle judges the run's own AU
        return "More replicates would tell."
    if any(run.stopped == "max_nb" for run in tree.counts.runs):
        return "A higher --max-nb (max_nb in Python) allows more replicates."
    level = threshold_text(rule.alpha)
    return f"To draw more replicates, use --settle (settle={level} in Python)."


def describe(
    tree: PvClust, rule: Rule, groups: Any = None, listed: Table | None = None
) -> Description:
    """What a report says. `listed` is a table of clusters that the user asked for."""
    picks = rule.picks(tree)
    clusters = [picks_table(picks)] if len(picks) else []
    if tree.sets:
        clusters.append(cluster_table(tree, SETS_TITLE, tree.support(), rule))
    models = [] if tree.fit is None else [View(tree.fit).table]
    shown = clusters
    if listed is not None:
        shown = [listed, *(table for table in clusters if table.title != listed.title)]
    citations = ["suzuki2006", "shimodaira2002", "shimodaira2004"]
    if tree.sb_k is not None:
        citations.append("shimodaira2008")
    if "si" in tree.edges:
        citations.append("terada2017")
    counts = View(tree.counts)
    return Description(
        _methods(tree),
        tuple(citations),
        (*skipped_sentences(tree), *counts.description.warnings, *_cautions(tree, rule)),
        (*clusters, *models, counts.table),
        _pictures(tree, rule, groups, picks.edges),
        shown=tuple(shown),
        title=f"Clusters of {len(tree.labels):,} {_leaves(tree)}, and their support",
        newick=tree.to_newick(rule.pv),
    )


def _cautions(tree: PvClust, rule: Rule) -> list[str]:
    meanings = CURVE_CAUTIONS if tree.sb_k is None else status.MEANINGS
    statuses = status_for_people(tree, tree.to_frame(), rule)
    sentences = []
    if few := tree.deciding_observations:
        sentences.append(
            f"The tree is decided by about {few} of the {tree.n_observations:,} observations, "
            "which vary far more than the rest, as is usual for counts that were not transformed."
        )
    for word in ("unreliable", "unconverged", "poor"):
        if edges := [edge for edge, text in enumerate(statuses, 1) if word in text]:
            sentences.append(f"For {_edges(edges)}, {meanings[word]}.")
    return sentences


def _pictures(tree: PvClust, rule: Rule, groups: Any, picked: Sequence[int]) -> tuple[Picture, ...]:
    from pyscaleboot.cluster.plots.dendrogram import dendrogram_picture
    from pyscaleboot.cluster.plots.diagnostics import seplot

    fitted = [edge for edge in picked if tree.sb_k is None and tree.msfit[edge - 1].df]
    return (
        dendrogram_picture(tree, rule, tree._groups(groups)),
        Picture("The standard error of each AU p-value", lambda ax: seplot(tree, ax=ax)),
        *(
            Picture(f"The curve of edge {edge}", tree.msfit[edge - 1].plot, (4.5, 3.4))
            for edge in fitted[:_MOST_CURVES]
        ),
    )


def _methods(tree: PvClust) -> str:
    distance = f"the distance '{tree.method_dist}'" if tree.method_dist else "a distance function"
    if tree.use_cor:
        distance += f" (missing values: {tree.use_cor})"
    resampled = f"{tree.n_observations:,} observations" if tree.n_observations else "observations"
    if (runs := tree.counts.runs) and runs[0].groups:
        resampled += f" formed {'blocks' if runs[0].block_length else 'groups'}, which"
    steps = (
        tree.preparation.sentences(tree.cluster, tree.n_observations) if tree.preparation else []
    )
    sentences = [
        *steps,
        f"The {len(tree.labels):,} objects were clustered by {tree.method_hclust} linkage on "
        f"{distance}"
        + (f", after standardising the table's {tree.standardize}." if tree.standardize else "."),
        f"The {resampled} were resampled at relative sizes r = 1/σ² from {tree.r.min():.3g} to "
        f"{tree.r.max():.3g}.",
        View(tree.counts).description.methods,
    ]
    if tree.sb_k is None:
        sentences.append(curves.METHOD)
    else:
        models = f"The models {', '.join(tree.fit.models)}" if tree.fit else "Scaling-law models"
        chosen = {None: "compared by AIC", "average": "averaged by Akaike weights"}
        chosen["best"] = "the best chosen by AIC"
        sentences.append(
            f"{models} were fitted to the counts, and "
            f"{chosen.get(tree.sb_select, f'{tree.sb_select} was used')}. Approximately unbiased "
            f"(AU) and selective (SI) p-values extrapolate with k = {tree.sb_k} terms."
        )
    return " ".join(sentences)
