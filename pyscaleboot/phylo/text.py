"""A tree test as people read it: its findings, its tables, its warnings and its methods."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pyscaleboot.core.arguments import Bools
from pyscaleboot.core.errors import counted, listing, some
from pyscaleboot.counts import Counts
from pyscaleboot.display.cells import brief_pvalue
from pyscaleboot.display.result import Advice, Description, View
from pyscaleboot.display.table import ITEM, Table
from pyscaleboot.fitting import status
from pyscaleboot.fitting.sbfit import fit_counts
from pyscaleboot.phylo.gene_leads import deciding_genes_line
from pyscaleboot.phylo.result import PROBABILITIES, RellTest, TreeResult, judged_rows, kept
from pyscaleboot.phylo.site_checks import SIGN_WARNING
from pyscaleboot.phylo.sites import FEWEST_GENES
from pyscaleboot.phylo.tables import PhyloTables
from pyscaleboot.resampling.verdicts import MANY_LOOKS, clearance
from pyscaleboot.runs import resampled_unit

_TREES_ALONE, _RANKED, _FULL = "Tests of trees", "Tests in order of likelihood", "Full results"
_PRINTED = ("name", "logL", "stat", *PROBABILITIES, "se.au", "se.si", "in_set", "clade", "status")
_SHARED = ("np", "se.np", "au", "se.au", "si", "se.si", "cc", "beta0", "beta1")
_TREE_COLUMNS = ("name", "stat", "sh", *_SHARED, "tree", "edges")
_EDGE_COLUMNS = ("name", *_SHARED, "clade", "trees")
_SPARE = ("np", "pp", "wkh", "se.np", "se.si", "elw", "logL", "wsh", "se.au", "kh", "sh")
_MOST_NAMES, _MOST_EDGES, _MOST_TIES = 12, 15, 10
_NEAR_ONE = 2.2  # the scales within this factor of 1 are about those of CONSEL
_MEANINGS = {
    "logL": "the log-likelihood",
    "stat": "how far its log-likelihood is behind the best rival's; negative if it is ahead",
    "bp": "the bootstrap probability: the share of replicates in which it is the best",
    "kh": "the p-value of the Kishino-Hasegawa test, against the best rival alone",
    "sh": "the p-value of the Shimodaira-Hasegawa test against all rivals, which is cautious",
    "wkh": "kh, with the difference divided by its standard deviation",
    "wsh": "sh, with each difference divided by its standard deviation",
    "elw": "the expected likelihood weight",
    "pp": "the approximate posterior probability",
    "np": "the bootstrap probability, from the curve fitted to all scales",
    "cc": "the p-value of the conditional chi-squared test, made for many close rivals",
    "beta0": "the signed distance from the data to the boundary of the hypothesis",
    "beta1": "the curvature of that boundary",
    "clade": "the taxa on the smaller side of the edge",
    "kept": "the data do not rule it out, which does not show that it is true",
    "not rejected": "the data neither rule it out nor support it",
    "rejected": "the data rule it out",
    "ok": "the fit behind au shows no problem",
    "tied": "the data cannot tell it from a rival, so the two share their p-values",
    "always": "it was the best in every replicate",
    "nearly always": "it was the best in nearly every replicate",
    "nearly never": "it was the best in hardly any replicate",
    "never": "it was the best in no replicate",
    "unsettled": "another seed could change its verdict",
}


def findings(result: TreeResult) -> tuple[str, ...]:
    """Which trees are kept and rejected, in the few lines that go above the table."""
    test = result._tests()[0]
    if test.tree_names and [len(tie) for tie in test.ties] == [len(test.tree_names)]:
        return ("All the trees are tied: the data cannot tell them apart, and support nothing.",)
    rows = all_rows(result).sort_values("stat", kind="stable")
    trees, edges = rows[~rows["is_edge"]], rows[rows["is_edge"]]
    lines = []
    if len(trees):
        are_trees = test.ass is not None or isinstance(result, PhyloTables)
        lines += _on_trees(trees, test.level, are_trees)
    if len(edges):
        lines += _on_edges(edges, test.level)
    if unit := resampled_unit(test.counts.runs):
        lines.append(f"The test resampled {unit}, and not single sites.")
    if (totals := gene_totals(test)) is not None:
        lines.append(deciding_genes_line(totals))
        lines += _on_gene_doubts(test.gene_doubts or {}, totals, rows)
    if doubtful := list(rows.index[rows["unsettled"]]):
        remedy = (
            f"--settle (settle={test.level:g} in Python) draws more replicates until it is clear"
        )
        if any(run.stopped == "max_nb" for run in test.counts.runs):
            remedy = "A higher --max-nb (max_nb in Python) allows more replicates"
        lines.append(f"Unsettled: another seed could change the verdict on {_some(doubtful)}.")
        lines.append(Advice(f"{remedy}."))
    return tuple(lines)


def all_rows(result: TreeResult) -> pd.DataFrame:
    """The `judged_rows` of its trees and edges, under their own names and in `to_frame`'s order."""
    rows = pd.concat(map(judged_rows, result._tests()))
    if isinstance(result, PhyloTables) and result.edgename:
        rows["clade"] = [""] * len(result.trees) + list(result.edgename)
    return rows.fillna({"clade": ""})


def _on_trees(trees: pd.DataFrame, level: float, are_trees: bool) -> list[str]:
    inside, outside = trees[trees["in_set"]], trees[~trees["in_set"]]
    nouns = ("tree", "trees") if are_trees else ("hypothesis", "hypotheses")
    opening = (
        f"At the {100 * level:g}% level, the AU test keeps {len(inside):,} of "
        f"{counted(len(trees), *nouns)} and rejects {_number(len(outside))}."
    )
    if are_trees and len(best := list(trees.index[trees["stat"] < 0])):
        tied = f"trees are {_some(best)}, which are tied"
        opening = f"The most likely {tied if best[1:] else f'tree is {best[0]}'}. {opening}"
    lines = [opening]
    if len(inside):
        named = [f"{name} ({brief_pvalue('AU', au)})" for name, au in inside["au"].items()]
        lines.append(f"{ITEM}Kept: {_some(named)}")
    if len(outside):
        lines.append(f"{ITEM}Rejected: {_some(list(outside.index))}")
    if "cc" in trees:
        by_cc = list(trees.index[kept(trees["cc"], level)])
        verdict = f"{len(by_cc):,}: {_some(by_cc)}" if by_cc else "none"
        lines.append(f"The cc test keeps {'the same' if by_cc == list(inside.index) else verdict}.")
    return lines


def _on_edges(edges: pd.DataFrame, level: float) -> list[str]:
    supported = edges[edges["verdict"] == "supported"]
    lines = [
        f"Of {counted(len(edges), 'edge')} tested, the data reject "
        f"{_number((~edges['in_set']).sum())} and support {_number(len(supported))} "
        f"(AU ≥ {level:g})."
    ]
    for name, edge in supported.head(_MOST_EDGES).iterrows():
        taxa = f": {_some(edge['clade'].split(','))}" if edge.get("clade") else ""
        lines.append(f"{ITEM}{name} ({brief_pvalue('AU', edge['au'])}){taxa}")
    if len(supported) > _MOST_EDGES:
        lines.append(f"{ITEM}and {len(supported) - _MOST_EDGES:,} more")
    return lines


def gene_totals(test: RellTest) -> pd.DataFrame | None:
    """Those of the test, unless they are of a few partitions, which may be codon positions."""
    totals = test.gene_totals
    if totals is None or resampled_unit(test.counts.runs) or totals.index.name == "gene":
        return totals
    return totals if len(totals) >= FEWEST_GENES else None


def rows_are_genes(test: RellTest) -> bool:
    """Whether the table held each gene's totals, and no sites."""
    return test.gene_totals is not None and len(test.gene_totals) == sum(test.partition_sizes or ())


def _on_gene_doubts(
    doubts: Mapping[str, float], totals: pd.DataFrame, rows: pd.DataFrame
) -> list[str]:
    """Where sites were resampled, the verdicts that would not stand if whole genes were."""
    names = [name for name in rows.index if name in doubts]
    if not names:
        return []
    noun = totals.index.name
    flag = "file" if noun == "gene" else "partition"
    return [
        f"The {len(totals):,} {noun}s disagree more than their sites explain, with "
        f"{doubts[names[0]]:.1f} times the variance for {names[0]}. If they are a sample of "
        f"genes, the verdict on {_some(names)} is too sure.",
        Advice(
            f'To resample whole {noun}s, add --resample-by {flag} (resample_by="{noun}" in Python).'
        ),
    ]


def _number(count: int) -> str:
    return f"{count:,}" if count else "none"


def _some(items: Sequence[object]) -> str:
    return some(items, _MOST_NAMES)


def table_titles(with_edges: bool) -> tuple[str, ...]:
    """The starts of the titles that a test will have, so that a choice can be checked before it."""
    if with_edges:
        return _RANKED, "Trees", "Edges", _FULL
    return _TREES_ALONE, _FULL, "Models and their AIC", "Multiscale bootstrap counts"


def main_table(result: TreeResult) -> Table:
    title = _RANKED if isinstance(result, PhyloTables) else _TREES_ALONE
    frame, test = result.to_frame(), result._tests()[0]
    table = _tabulate(result, title, frame[[name for name in frame if name in _PRINTED]])
    runs = (note for run in test.counts.runs for note in run.notes())
    return replace(table, notes=(*tie_notes(test), *cc_notes(test), *runs))


def full_table(result: TreeResult) -> Table:
    return _tabulate(result, _FULL, result.to_frame())


def _tables_of_r(tables: PhyloTables) -> tuple[Table, Table]:
    """The trees and the edges, with the columns that R's `sbphylo` has."""
    trees = _tabulate(tables, "Trees", tables.tree_frame().filter(_TREE_COLUMNS))
    edges = _tabulate(tables, "Edges", tables.edge_frame().filter(_EDGE_COLUMNS))
    if tables.taxaname:
        edges = replace(edges, notes=(f"Taxa: {', '.join(tables.taxaname)}.",))
    return trees, edges


def _tabulate(result: TreeResult, title: str, exported: pd.DataFrame) -> Table:
    """`exported` is some rows and columns of `to_frame`, which programs get as they are.

    People get each row under its own name, followed by AU and the verdict, with trees first.
    """
    test = result._tests()[0]
    rows = all_rows(result).iloc[result.to_frame().index.get_indexer(exported.index)]
    shown = _without_ranks(result, exported) if isinstance(result, PhyloTables) else exported
    shown = shown.assign(verdict=rows["verdict"].to_numpy())
    if "status" in shown:
        shown["status"] = status_for_people(test, rows, list(rows.index[rows["unsettled"]]))
    if "clade" in shown:
        shown["clade"] = shown["clade"].str.replace(",", ", ")
    first = ["au", "se.au", "verdict"]
    shown = shown[[*first, *(name for name in shown if name not in (*first, "in_set"))]]
    is_edge = rows["is_edge"].to_numpy()
    n_trees = int((~is_edge).sum())
    return Table(
        title,
        shown.iloc[np.argsort(is_edge, kind="stable")],
        tuple(name for name in PROBABILITIES if name in shown),
        max(1e-4, 1 / test.nb_sh),
        formats={name: ".2f" for name in ("logL", "stat", "beta0", "beta1") if name in shown},
        resolutions={"cc": 1e-4},
        meanings=meanings(test.level, test.k),
        spare=_SPARE,
        for_programs=exported,
        parts={0: "Trees", n_trees: "Edges"} if 0 < n_trees < len(shown) else {},
    )


def _without_ranks(tables: PhyloTables, frame: pd.DataFrame) -> pd.DataFrame:
    """With names in place of T1 and E1, in the index and in the lists of trees and edges."""
    name_of = {
        rank: name
        for test in tables._tests()
        for rank, name in zip(test._ranks(), test.names, strict=True)
    }
    frame = frame.set_index("name")
    for column in frame.columns.intersection(["trees", "edges"]):
        lists = (filter(None, ranks.split(",")) for ranks in frame[column])
        frame[column] = [", ".join(name_of[rank] for rank in ranks) for ranks in lists]
    return frame


def meanings(level: float, k: int) -> dict[str, str]:
    """A phrase for each column, verdict and status."""
    return {
        **_MEANINGS,
        **status.MEANINGS,
        "poor": "the curve behind au fits badly, which matters only if au is near a threshold",
        "au": f"the approximately unbiased p-value (k = {k}); below {1 - level:.3g} rejects",
        "si": "the selective p-value, which allows for picking the row after seeing the data",
        "in_set": f"whether au keeps it in the {100 * level:g}% confidence set",
        "supported": f"its au is {level:g} or more",
    }


def status_for_people(test: RellTest, frame: pd.DataFrame, unsettled: Sequence[str]) -> list[str]:
    """Each row's `status` in words: a verdict too clear to be fitted is not a fault."""
    texts = []
    rows = zip(frame.index, frame["status"], frame["bp"], test._sure(frame), strict=True)
    for name, text, bp, sure in rows:
        words = _sure_words(text.split(","), bp > 0.5) if sure else text.split(",")
        if name in unsettled:
            words = [*(word for word in words if word != "ok"), "unsettled"]
        texts.append(", ".join(words))
    return texts


def _sure_words(words: list[str], wins: bool) -> list[str]:
    if "tied" in words and wins:
        return ["tied"]  # its wins are its rival's too
    if set(words) <= {"ok", "tied"}:
        return words
    word = "always" if wins else "never"
    if "degenerate" not in words:
        word = f"nearly {word}"
    return ["tied", word] if "tied" in words else [word]


def tie_notes(test: RellTest) -> list[str]:
    if not test.ties or test.tree_names is None:
        return []
    groups = [listing(test.tree_names[tree] for tree in tie) for tie in test.ties[:_MOST_TIES]]
    if more := len(test.ties) - len(groups):
        groups.append(f"and {more:,} more groups")
    return [f"Tied, and tested as one: {'; '.join(groups)}."]


def cc_notes(test: RellTest) -> list[str]:
    """Where AU rejects a tree that cc keeps, and the user has not asked for cc."""
    if not test.cc_nearby or test.ass is None or test.tree_names is None:
        return []
    trees = [test.tree_names[members[0]] for members in test.ass.values()]
    cc = [test.cc_nearby.get(tree, 0) for tree in trees]
    is_tree = [not test._is_edge(name) for name in test.names]
    disputed = kept(cc, test.level) & is_tree & ~test.to_frame()["in_set"].to_numpy()
    if not disputed.any():
        return []
    names = listing(test.names[row] for row in np.flatnonzero(disputed))
    return [
        "Several trees are close to the best, and AU then rejects too often. The conditional "
        f"chi-squared test would keep {names}, which AU rejects. To see its p-values, add --cc "
        "(cc=True in Python)."
    ]


def fit_warning(test: RellTest) -> str:
    """What `relltest` warns of about its fits, or an empty text."""
    return " ".join(_fit_cautions(test, ("unconverged", "poor")))


def _fit_cautions(test: RellTest, words: Sequence[str]) -> list[str]:
    """Sentences on omitted models, and on fits with these status words if a verdict hangs on it."""
    frame = test.to_frame()
    statuses, in_doubt = [text.split(",") for text in frame["status"]], ~test._sure(frame)
    flags = {word: in_doubt & [word in found for found in statuses] for word in words}
    if flags["poor"].any():
        flags["poor"][flags["poor"]] = ~_confirmed_near_one(test, flags["poor"])
    omitted = [f"{model} is left out: {reason}." for model, reason in test.fit.omitted.items()]
    return [*omitted, *status.sentences(test.names, flags)]


def _confirmed_near_one(test: RellTest, chosen: Bools) -> Bools:
    """Whether a line through the scales near 1 alone clearly gives these rows the same verdicts.

    Where three trees are close, their regions meet in a corner, which no model follows exactly
    over a wide range of scales. Many replicates then detect a misfit that is too small to matter.
    """
    counts, rows = test.counts, judged_rows(test)[chosen]
    near = np.abs(np.log(counts.sa)) < np.log(_NEAR_ONE)
    if near.all() or len(set(counts.sa[near])) < 3:
        return np.zeros(len(rows), bool)
    narrow = Counts(counts.hits[chosen][:, near], counts.nb[near], counts.sa[near])
    second = fit_counts(narrow, "poly.2").summary(k=2).to_frame()
    au, se = second["k.2"].to_numpy(), second["se.k.2"].to_numpy()

    def agrees(threshold: float) -> Bools:
        same_side = (au < threshold) == (rows["au"].to_numpy() < threshold)
        return np.asarray(same_side & (clearance(au, se, threshold) > MANY_LOOKS))

    return agrees(1 - test.level) & (agrees(test.level) | ~rows["is_edge"].to_numpy())


def describe(result: TreeResult) -> Description:
    """What a report says, without its pictures."""
    tests = result._tests()
    test = tests[0]
    fitted = View(test.summary(k=test.k)).description
    others, citations = "Shimodaira-Hasegawa test", ["kishino1990", "shimodaira1999"]
    if test.further:
        others = (
            "Kishino-Hasegawa and Shimodaira-Hasegawa tests, their weighted forms and the "
            "expected likelihood weights"
        )
        citations += ["kishino1989", "strimmer2002"]
    methods = (
        f"{_data(test)} were resampled by the RELL method. {fitted.methods} "
        f"The {others} used a further {test.nb_sh:,} replicates at σ² = 1."
    )
    if resampled_unit(test.counts.runs):
        methods += " All the tests resampled the same units, and the scales count those units."
    if "cc" in (test.further or ()):
        methods += " The refined conditional chi-squared test (cc) needs no resampling."
        citations.append("cox2023")
    tables = (full_table(result), *fitted.tables)
    if isinstance(result, PhyloTables):
        methods += " An edge was tested as the set of the trees that have it."
        tables = (*_tables_of_r(result), full_table(result))
    return Description(
        methods,
        (*citations, *fitted.citations, "shimodaira2019"),
        tuple(dict.fromkeys(warning for one in tests for warning in _warnings(one))),
        tables,
        title="Tests of trees and their edges" if isinstance(result, PhyloTables) else None,
        newick=tests[-1].to_newick() if tests[-1].newick else None,
    )


def _data(test: RellTest) -> str:
    if not test.partition_sizes or not test.tree_names:
        return "Site log-likelihoods"
    n_sites, n_parts = sum(test.partition_sizes), len(test.partition_sizes)
    data = f"The log-likelihoods of {len(test.tree_names):,} trees"
    if not rows_are_genes(test):
        data += f" at {n_sites:,} sites"
    if n_parts > 1:
        data += f", in {n_parts:,} partitions that were kept apart,"
    return data


def _warnings(test: RellTest) -> list[str]:
    cautions = list(test.cautions)
    if test.further and (test.further["logL"] > 0).all():  # older saved results have no cautions
        cautions.append(SIGN_WARNING)
    return [
        *(f"{caution[0].upper()}{caution[1:]}." for caution in cautions),
        *cc_notes(test),
        *View(test.counts).description.warnings,
        *_fit_cautions(test, ("unreliable", "unconverged", "poor")),
    ]
