"""The findings, the tables and the report of a test of many genes."""

import pandas as pd

from pyscaleboot.core.errors import counted, listing
from pyscaleboot.display.result import Advice, Description, Picture
from pyscaleboot.display.table import ITEM, Table
from pyscaleboot.genes.result import GeneTests, tree_rows
from pyscaleboot.phylo.gene_leads import SIZE, deciding_genes_line
from pyscaleboot.phylo.result import PROBABILITIES
from pyscaleboot.phylo.text import meanings

TITLES = ("Genes, each tested on its own", "Summary of the genes", "Full results", "Problems")
_PRINTED = ("au", "se.au", "verdict", "logL", "stat", "cc", "si", "bp", "kh", "sh", "wsh")
_MOST_LISTED = 8
_MEANINGS = {
    "alone": "the gene rejects every rival",
    "kept": "the gene rejects neither this nor all of its rivals",
    "failed": "the gene could not be tested",
}


def findings(tests: GeneTests) -> tuple[str, ...]:
    rows, summary, failed = tests.rows, tests.summary(), tests.failed
    trees = tree_rows(rows)
    n_genes = rows["gene"].nunique()
    decisive = trees.loc[trees["verdict"] == "alone", "gene"].nunique()
    which = counted(decisive, "of them rejects", "of them reject") if decisive else "none rejects"
    if n_genes == 1:
        which = "it rejects" if decisive else "it does not reject"
    lines = [
        f"{_genes_were(n_genes)} tested{', each on its own' if n_genes > 1 else ''}. At the "
        f"{100 * tests.level:g}% level, {which} all trees but one."
    ]
    ranked = summary.loc[trees["tree"].unique()].sort_values("best", ascending=False, kind="stable")
    for tree, row in ranked.head(_MOST_LISTED).iterrows():
        lines.append(
            f"{ITEM}{tree} is the best in {counted(int(row['best']), 'gene')}, the only tree "
            f"kept in {int(row['alone']):,}, and rejected in {int(row['rejected']):,}."
        )
    if len(ranked) > _MOST_LISTED:
        lines.append(f"{ITEM}The summary has {len(ranked) - _MOST_LISTED:,} more trees.")
    totals = _gene_totals(rows)
    if min(totals.shape) > 1 and totals.notna().all(axis=None):
        lines.append(deciding_genes_line(totals))
    if shared := trees.loc[trees["place"] == "shared", "gene"].nunique():
        lines.append(f"In {counted(shared, 'gene')}, several trees are tied for first place.")
    if doubtful := rows.loc[rows["unsettled"], "gene"].nunique():
        remedy = f"--settle (settle={tests.level:g} in Python) draws more."
        if tests.run.settle == tests.level:
            remedy = "A higher --max-nb (max_nb in Python) allows more."
        lines.append(
            f"In {counted(doubtful, 'gene')} a verdict is too close to call with so few replicates."
        )
        lines.append(Advice(remedy))
    if crowded := rows.loc[rows["cc_differs"], "gene"].nunique():
        lines.append(
            f"In {counted(crowded, 'gene')} several trees are close to the best, and AU rejects "
            "one that the conditional chi-squared test keeps."
        )
        lines.append(Advice("--cc (cc=True in Python) adds that test."))
    if failed:
        lines.append(f"{_genes_were(len(failed))} not tested: {listing(failed)}.")
    return tuple(lines)


def _gene_totals(rows: pd.DataFrame) -> pd.DataFrame:
    """Log-likelihoods as genes × trees, with NaN where a gene lacks a tree."""
    trees = rows[~rows["edge"]]
    totals = trees.pivot(index="gene", columns="tree", values="logL")
    return totals.loc[trees["gene"].unique(), trees["tree"].unique()]


def describe(tests: GeneTests) -> Description:
    rows, run = tests.rows, tests.run
    aims = []
    if run.precision:
        aims.append(f"every standard error was at most {run.precision:g}")
    if run.settle:
        aims.append(f"every verdict at the level {run.settle:g} was settled")
    more = f", and with more, up to {run.max_nb:,}, until {' and '.join(aims)}" if aims else ""
    nb = " to ".join(f"{n:,}" for n in sorted({tests.nb.min(), tests.nb.max()}))
    models = ", ".join(tests.models) + (", weighed by AIC" if len(tests.models) > 1 else "")
    methods = (
        f"Each of {rows['gene'].nunique():,} genes was tested on its own. Its site "
        f"log-likelihoods were resampled by the RELL method at {len(tests.sa)} scales, from σ² = "
        f"{tests.sa.min():.3g} to {tests.sa.max():.3g}, with {nb} replicates at each"
        f"{more}. Approximately unbiased (AU) p-values extrapolate with k = {tests.k} terms from "
        f"{models}. A gene "
        f"rejected a tree if its AU p-value was below {1 - tests.level:.3g}, with no adjustment "
        "for the number of genes. The Kishino-Hasegawa and Shimodaira-Hasegawa tests used further "
        f"replicates at σ² = 1. Every gene was drawn with seed {run.seed} ({run.generator})."
    )
    citations = ["kishino1990", "shimodaira2002", "shimodaira2008", "kishino1989", "shimodaira1999"]
    if "cc" in rows:
        methods += " The column cc is the conditional chi-squared test."
        citations.append("cox2023")
    summary = summary_table(tests)
    caption = "How far each gene's log-likelihood favours one tree"
    return Description(
        methods,
        tuple(citations),
        tuple(line[0].upper() + line[1:] + "." for line in gene_warnings(tests)),
        (summary, full_table(tests), problem_table(tests)),
        (Picture(caption, tests.plot, SIZE),),
        shown=(summary,),
    )


def gene_warnings(tests: GeneTests) -> list[str]:
    """One line for each kind of trouble, however many genes have it."""
    genes, messages = tests.genes, []
    for column, what in (("problem", "could not test the gene"), ("warnings", "in the gene")):
        if len(troubled := genes[genes[column] != ""]):
            first, others = troubled.iloc[0], len(troubled) - 1
            more = f". The table of problems has this and {others:,} more" if others else ""
            messages.append(f"{what} {first['gene']!r}: {first[column].rstrip('.')}{more}")
    counts = tests.summary()["genes"]
    if len(rare := counts.index[counts < (genes["problem"] == "").sum()]):
        messages.append(
            f"the genes do not all have the same trees: some lack {listing(rare)}. The summary "
            "goes by the trees' names, so make sure that a name means one tree throughout"
        )
    elif "clade" in (rows := tests.rows) and rows.groupby("gene")["tree"].agg(tuple).nunique() > 1:
        messages.append(
            "the genes list their trees in different orders, but the Newick trees are matched to "
            "them by position. The edges of some genes are therefore wrong"
        )
    return messages


def overview(tests: GeneTests) -> tuple[Table, ...]:
    """What people read first comes first, since the main table can have thousands of rows."""
    tables = summary_table(tests), problem_table(tests), main_table(tests)
    return tuple(table for table in tables if len(table.frame))


def main_table(tests: GeneTests) -> Table:
    whole = tests._long()
    frame = whole[[name for name in _PRINTED if name in whole]].assign(status=whole.pop("remarks"))
    return _tabulated(tests, TITLES[0], frame, whole)


def full_table(tests: GeneTests) -> Table:
    return _tabulated(tests, TITLES[2], tests.to_frame())


def summary_table(tests: GeneTests) -> Table:
    counts = {
        "genes": "how many genes tested it",
        "best": "in how many it has the highest likelihood",
        "shared": "in how many it is tied with a rival for first place",
        "alone": "in how many every rival is rejected",
        "rejected": f"in how many its au is below {1 - tests.level:.3g}",
        "logL": "its log-likelihood, added up over the genes",
        "clade": "the taxa on the smaller side of an edge",
    }
    return Table(TITLES[1], tests.summary(), formats={"logL": ".2f"}, meanings=counts)


def problem_table(tests: GeneTests) -> Table:
    genes = tests.genes.set_index("gene")
    tested = genes["problem"] == ""
    frame = pd.DataFrame(
        {"tested": tested, "note": genes["warnings"].where(tested, genes["problem"])}
    )
    return Table(TITLES[3], frame[frame["note"] != ""])


def _tabulated(
    tests: GeneTests, title: str, frame: pd.DataFrame, whole: pd.DataFrame | None = None
) -> Table:
    return Table(
        title,
        frame,
        tuple(name for name in PROBABILITIES if name in frame),
        max(1e-4, 1 / float(tests.nb.mean())),
        (f"The seed was {tests.run.seed}.",),
        formats={name: ".2f" for name in ("logL", "stat", "beta0", "beta1") if name in frame},
        resolutions={"cc": 1e-4},  # it does not come from the replicates
        meanings=meanings(tests.level, tests.k)
        | _MEANINGS
        | {"rejected": f"au is below {1 - tests.level:.3g}"},
        spare=("wsh", "si", "kh", "se.au", "sh", "bp", "logL"),
        for_programs=whole,
    )


def _genes_were(count: int) -> str:
    return counted(count, "gene was", "genes were")
