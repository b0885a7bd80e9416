"""The result of testing the same trees on each of many genes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from pyscaleboot.core.arguments import Floats, Ints
from pyscaleboot.display.result import Description, Result
from pyscaleboot.display.table import Table
from pyscaleboot.phylo.result import RellTest
from pyscaleboot.runs import Run

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def edge_rows(test: RellTest) -> list[bool]:
    """Whether each hypothesis is an edge. One that has a single tree comes after that tree."""
    seen, edges = set(), []
    for trees in (test.ass or {}).values():
        edges.append(len(trees) > 1 or trees in seen)
        seen.add(trees)
    return edges


def tree_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows of trees. Where only edges were tested, those stand in for them."""
    return rows if rows["edge"].all() else rows[~rows["edge"]]


@dataclass(frozen=True, eq=False, repr=False)
class GeneTests(Result):
    """Tests of the same trees on each of many genes. `relltest_each` makes one.

    Attributes
    ----------
    rows : DataFrame
        The numbers of the genes that were tested. `to_frame` gives them ready for use.
    genes : DataFrame
        A row for every gene, in the order given: its name (`gene`), its `file`, its numbers of
        `sites` and `trees`, the `problem` that kept it from being tested, and any `warnings`.
    level : float
        The level of the confidence sets.
    k : int
        The number of terms of AU and SI.
    nb : ndarray
        The replicates at each scale that a gene started with.
    sa : ndarray
        The scales σ², before each gene's were rounded to whole numbers of sites.
    models : tuple of str
        The models that were fitted.
    run : Run
        The seed, which `relltest` takes to repeat any one gene, and the generator.
    source : str or None
        What was read, in one line.
    failed : dict
        The genes that could not be tested, each with the reason.

    Examples
    --------
    >>> import numpy as np
    >>> import pyscaleboot as sb
    >>> sites = np.random.default_rng(1).normal([0.1, 0], 0.1, (99, 2)) - np.arange(2, 101)[:, None]
    >>> tests = sb.relltest_each({"cox1": sites, "rag2": "lost.sitelh"}, 500, rng=1)
    >>> tests.to_frame()["verdict"].to_dict()
    {('cox1', 't1'): 'alone', ('cox1', 't2'): 'rejected', ('rag2', ''): 'failed'}
    >>> list(tests.failed)
    ['rag2']
    """

    rows: pd.DataFrame
    genes: pd.DataFrame
    level: float
    k: int
    nb: Ints
    sa: Floats
    models: tuple[str, ...]
    run: Run
    source: str | None = None

    @property
    def failed(self) -> dict[str, str]:
        """The genes that could not be tested, each with the reason."""
        problems = self.genes.set_index("gene")["problem"]
        return dict(problems[problems != ""].items())

    def to_frame(self) -> pd.DataFrame:
        """The long table, with a row for each gene and tree.

        Returns
        -------
        DataFrame
            Indexed by `gene` and `tree`, in the order given. It has the columns of
            `RellTest.to_frame`, and these:

            - `edge`: whether the row is an edge. The column is there if edges were tested.
            - `place`: "best" for the gene's likeliest tree, "shared" where it is tied with
              another for first place, and otherwise "behind".
            - `verdict`: "alone" if the tree is the only one in the gene's confidence set,
              "kept" if it is there with others, or "rejected". An edge is "alone" if every tree
              in the set has it.
            - `unsettled`: whether more replicates could change `in_set`.
            - `note`: any warnings about the gene.

            A gene that could not be tested has one row, with no tree and no numbers. Its `verdict`
            and `status` are "failed", and its `note` is the reason.
        """
        return self._long().drop(columns="remarks")

    def summary(self) -> pd.DataFrame:
        """How many genes favour each tree, and how many reject it.

        Returns
        -------
        DataFrame
            A row for each tree, and then for each edge. These columns count genes:

            - `genes`: those in which it was tested.
            - `best`: those in which it is the likeliest tree, or an edge of that tree.
            - `shared`: those in which it is tied with a rival for first place.
            - `alone`: those in which it is the only tree in the confidence set.
            - `rejected`: those in which AU rejects it.

            `logL` adds up its log-likelihoods over the genes, and edges have their `clade`.
        """
        rows = self.rows
        counted = {word: rows["place"] == word for word in ("best", "shared")}
        counted |= {word: rows["verdict"] == word for word in ("alone", "rejected")}
        table = pd.DataFrame({"genes": 1, **counted, "logL": rows["logL"].mask(rows["edge"])})
        summary = table.groupby(rows["tree"], sort=False).sum(min_count=1)
        if "clade" in rows:
            summary["clade"] = rows.groupby("tree", sort=False)["clade"].first()
        return summary

    def plot(
        self,
        ax: Axes | None = None,
        *,
        tree: str | None = None,
        against: str | None = None,
        figsize: tuple[float, float] | None = None,
    ) -> Axes:
        """Draw each gene's support for a tree, from the most favourable gene to the least.

        A bar is the gene's log-likelihood for `tree` minus that for its rival. The colour gives the
        gene's verdict. A few tall bars mean that a few genes decide the concatenated test.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. The default is a new figure.
        tree : str, optional
            The name of a tree or an edge. The default is the tree that is best in the most genes.
        against : str, optional
            The rival. By default it is the best other tree of each gene.
        figsize : (float, float), optional
            The width and height of a new figure, in inches.

        Returns
        -------
        Axes
            ``ax.figure.savefig("genes.pdf")`` saves it.

        Examples
        --------
        >>> import numpy as np
        >>> import pyscaleboot as sb
        >>> noise = np.random.default_rng(1).normal(0, 0.1, (5, 100, 2))
        >>> genes = dict(zip("abcde", noise - np.linspace(2, 9, 100)[:, None]))
        >>> tests = sb.relltest_each(genes, 500, rng=1)
        >>> tests.plot(tree="t1").get_ylabel().splitlines()
        ['Log-likelihood of', 't1 − t2']
        """
        from pyscaleboot.genes.plots import plot_genes

        return plot_genes(self, ax, tree, against, figsize)

    def _table(self) -> Table:
        from pyscaleboot.genes.text import main_table

        return main_table(self)

    def _overview(self) -> tuple[Table, ...]:
        from pyscaleboot.genes.text import overview

        return overview(self)

    def _findings(self) -> tuple[str, ...]:
        from pyscaleboot.genes.text import findings

        return findings(self)

    def _describe(self) -> Description:
        from pyscaleboot.genes.text import describe

        return describe(self)

    def _long(self) -> pd.DataFrame:
        """With `remarks`, which is `status` as people read it."""
        genes, rows = self.genes, self.rows.drop(columns="cc_differs")
        if not rows["edge"].any():
            rows = rows.drop(columns="edge")
        failed = genes["problem"] != ""
        notes = genes["problem"].where(failed, genes["warnings"]).rename("note")
        frame = genes[["gene"]].join(notes).merge(rows, "left", "gene")[[*rows, "note"]]
        if failed.any():
            words = rows.select_dtypes(exclude=["number", "bool"]).columns
            frame = frame.astype(dict.fromkeys(rows.select_dtypes("bool"), "boolean"))
            frame = frame.fillna(
                dict.fromkeys(words, "") | {"verdict": "failed", "status": "failed"}
            )
        return frame.set_index(["gene", "tree"])
