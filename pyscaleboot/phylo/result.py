"""The result of testing trees, or sets of trees."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyscaleboot.core.arguments import Bools, Floats, choice, number, unexpected, whole_number
from pyscaleboot.core.errors import InputError
from pyscaleboot.counts import Counts, positions
from pyscaleboot.display.result import Description, Result
from pyscaleboot.display.table import Table
from pyscaleboot.fitting.fit import Fit
from pyscaleboot.fitting.summary import Summary
from pyscaleboot.phylo.clades import with_support
from pyscaleboot.phylo.hypotheses import is_edge, splits_a_tie
from pyscaleboot.phylo.newick import Style
from pyscaleboot.resampling.verdicts import MANY_LOOKS, Verdicts, guarded_errors, unsettled

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PLOT_KINDS = ("support", "tree", "rivals", "genes", "beta", "curves")
TESTS = ("au", "si", "kh", "sh", "wkh", "wsh", "cc")
PROBABILITIES = ("bp", "kh", "sh", "wkh", "wsh", "elw", "pp", "au", "si", "np", "cc")
_DETAILS = ("beta0", "beta1", "hypothesis", "model", "in_set", "status")
_RARE = 0.01  # a share of the replicates, and a p-value, that leave no doubt


def checked_level(level: object) -> float:
    if not 0 < (checked := number("level", level)) < 1:
        raise unexpected("level", "a fraction between 0 and 1, such as 0.95", level)
    return checked


class TreeResult(Result):
    """What `RellTest` and `PhyloTables` share: their pictures and their texts."""

    def plot(
        self,
        ax: Axes | None = None,
        *,
        kind: str | None = None,
        most: int | None = None,
        figsize: tuple[float, float] | None = None,
        print_pv: str | Sequence[str] = ("au", "bp"),
        outgroup: str | Iterable[str] | None = None,
        xval: str | None = None,
        yval: str | None = None,
        tree: str | None = None,
        against: str | None = None,
    ) -> Axes:
        """Draw the support of each tree and edge, or the best tree with the support of its edges.

        A question mark means that another seed could overturn a verdict: see `unsettled`.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. The default is a new figure. "curves" takes an Axes for each row.
        kind : {"support", "tree", "rivals", "genes", "beta", "curves"}, optional
            "support" shows AU, SI, BP and SH from the likeliest hypothesis down, with bars of two
            standard errors. "tree" is the best phylogeny, and "rivals" sets it beside the other
            trees that were kept, with the edges that differ. Both need the `trees` of `relltest`.
            "genes" shows how far each gene or partition puts one tree ahead. "beta" is the map
            of `sbplotbeta`. "curves" shows the models that were fitted across the scales. The
            default is the kind that the other arguments are for. Failing that it is "support",
            but "curves" for a single hypothesis, and "genes" for a table of genes' totals.
        most : int, optional
            The most trees, and the most edges, to show. The default is 30, and 6 for "rivals".
        figsize : (float, float), optional
            The width and height of a new figure, in inches.
        print_pv : str or list of str
            For "tree": which of "au", "bp", "si" and "sh" to print, in percent. An edge that
            every tree has was not tested, and gets no number.
        outgroup : str or list of str, optional
            For "tree" and "rivals": the taxa on whose branch the root is put. The tests ignore
            the root. By default "tree" leaves it where the Newick text has it.
        xval : {"square", "sigma", "inverse"}, optional
            For "curves": the horizontal axis, σ², σ or 1/σ.
        yval : {"psi", "zvalue", "pvalue"}, optional
            For "curves": the vertical axis.
        tree, against : str, optional
            For "genes": the two trees to compare. The default is the best tree against each
            gene's best other tree.

        Returns
        -------
        Axes
            ``ax.figure.savefig("trees.pdf")`` saves it. Of several panels, it is the first.

        Examples
        --------
        >>> import numpy as np
        >>> import pyscaleboot as sb
        >>> sites = np.random.default_rng(1).normal([-3, -3.02, -3.03], 0.2, size=(200, 3))
        >>> trees = ["((a,b),c,d);", "((a,c),b,d);", "((a,d),b,c);"]
        >>> test = sb.relltest(sites, 1000, trees=trees, rng=1)
        >>> test.plot().figure.savefig("support.pdf")
        >>> test.plot(kind="tree", outgroup="d").figure.savefig("best.pdf")
        """
        from pyscaleboot.phylo.plots import plot_test

        return plot_test(
            self, ax, kind, most, figsize, print_pv, outgroup, xval, yval, tree, against
        )

    def _tests(self) -> tuple[RellTest, ...]:
        """The one test, or that of the trees and that of the edges."""
        raise NotImplementedError

    def _table(self) -> Table:
        from pyscaleboot.phylo.text import main_table

        return main_table(self)

    def _full_table(self) -> Table:
        from pyscaleboot.phylo.text import full_table

        return full_table(self)

    def _findings(self) -> tuple[str, ...]:
        from pyscaleboot.phylo.text import findings

        return findings(self)

    def _describe(self) -> Description:
        from pyscaleboot.phylo.plots import with_pictures
        from pyscaleboot.phylo.text import describe

        return with_pictures(describe(self), self)


@dataclass(frozen=True, eq=False, repr=False)
class RellTest(TreeResult):
    """P-values of trees, or of sets of trees such as edges. `relltest` makes one.

    Print it for the verdicts and the main columns. `test["Tree4"]` chooses hypotheses by name,
    and positions, slices and masks work too. Arrays have one value for each hypothesis.
    A result read from R has only `fit`, `stat`, `sh` and `nb_sh`.

    Attributes
    ----------
    fit : Fit
        The curves fitted to the multiscale counts, which are in `counts`.
    stat : array
        The best log-likelihood outside the hypothesis, minus the best inside.
    sh, nb_sh : array, int
        The Shimodaira-Hasegawa p-values, and the replicates behind all the single-scale tests.
    further : mapping
        The columns that R does not compute. `to_frame` gives them with the rest.
    tree_names, best_tree : tuple of str, int
        The trees, in the order of the input's columns, and the position of the most likely.
    ass : mapping
        The trees of each hypothesis, as positions in `tree_names`.
    ties : tuple of tuples
        The positions of each group of trees that was tested as one.
    newick, taxa : tuple of str
        The Newick text of each tree, and their taxa, if `trees` was given.
    clades : mapping
        The taxa on the smaller side of each edge.
    partition_sizes : tuple of int
        The sites in each partition. It is one number if there were none.
    k, level : int, float
        The terms of AU and SI, and the level of the confidence set, that methods default to.
    source : str or None
        What was read, if the table came from `read_sitelh`.
    cautions : tuple of str
        The warnings about the input, which a report repeats.
    cc_nearby : mapping or None
        Without `cc=True`, the cc p-values of the leading trees if several were close.
    gene_totals : DataFrame or None
        Each gene's log-likelihood under each tree, where genes or partitions were known.
    gene_doubts : mapping or None
        Where sites were resampled: the hypotheses whose verdict would not stand if whole genes
        were. Each has the variance among genes over the variance that their sites explain.

    Examples
    --------
    >>> import numpy as np, pyscaleboot as sb
    >>> rng = np.random.default_rng(1)
    >>> sitelh = -2 - rng.gamma(3, size=(500, 1)) + rng.normal([0, 0, -0.05], 0.2, (500, 3))
    >>> test = sb.relltest(sitelh, nb=1000, rng=1)
    >>> test.to_frame()["in_set"].to_dict()
    {'t1': True, 't2': True, 't3': False}
    >>> test[["t1", "t3"]].names
    ('t1', 't3')
    """

    fit: Fit
    stat: Floats
    sh: Floats
    nb_sh: int
    further: Mapping[str, Floats] | None = None
    ass: Mapping[str, tuple[int, ...]] | None = None
    tree_names: tuple[str, ...] | None = None
    best_tree: int | None = None
    ties: tuple[tuple[int, ...], ...] = ()
    newick: tuple[str, ...] | None = None
    taxa: tuple[str, ...] | None = None
    clades: Mapping[str, tuple[str, ...]] | None = None
    partition_sizes: tuple[int, ...] | None = None
    k: int = 2
    level: float = 0.95
    r_extras: Mapping[str, Any] | None = None
    source: str | None = None
    cautions: tuple[str, ...] = ()
    cc_nearby: Mapping[str, float] | None = None
    gene_totals: pd.DataFrame | None = None
    gene_doubts: Mapping[str, float] | None = None

    _rank_letter = ""  # "T" or "E" for the two tests of a `PhyloTables`

    @property
    def counts(self) -> Counts:
        """How often each hypothesis held the best tree, at each scale."""
        return self.fit.counts

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the hypotheses."""
        return self.fit.names

    def __len__(self) -> int:
        return len(self.fit)

    def __getitem__(self, key: Any) -> RellTest:
        """The hypotheses chosen by name, position, slice or mask."""
        rows = positions(self.names if self._is_by_name(key) else self._ranks(), key)
        names, ass, clades = [self.names[row] for row in rows], self.ass, self.clades
        return replace(
            self,
            fit=self.fit[rows],
            stat=self.stat[rows],
            sh=self.sh[rows],
            further=self.further and {name: row[rows] for name, row in self.further.items()},
            ass=ass and {name: ass[name] for name in names},
            clades=clades and {name: clades[name] for name in names if name in clades},
        )

    def summary(self, *args: Any, **options: Any) -> Summary:
        """R's `summary` of a `relltest`: the p-values under every model, and their average.

        It takes the arguments of `Fit.summary`, and gives its `Summary`.
        """
        return self.fit.summary(*args, **options)

    def to_frame(
        self,
        k: int | Iterable[int] | None = None,
        level: float | None = None,
        *,
        hypothesis: str = "auto",
    ) -> pd.DataFrame:
        """Every column, with a row for each hypothesis in the order of the input.

        Parameters
        ----------
        k : int or sequence of int, optional
            The terms of `au` and `si`. Of several, the first is used for those, and each also
            gets R's columns, such as `k.3` and `sk.3`. The default is that of `relltest`.
        level : float, optional
            The level of `in_set`. The default is that of `relltest`.
        hypothesis : {"auto", "null", "alternative"}
            How `si` reads each row, as in `Fit.summary`.

        Returns
        -------
        DataFrame
            `logL` is the log-likelihood and `stat` the gap to the best rival. `au`, `si`, `kh`,
            `sh`, `wkh`, `wsh` and `cc` are p-values. `bp`, `np`, `elw` and `pp` are shares of
            support. Each `se.` column is a Monte Carlo standard error, and `in_set` says whether
            `au` keeps the row. A result from R has no `logL`, `kh`, `wkh`, `wsh`, `elw` or `pp`.
        """
        if k is None and level is None and hypothesis == "auto":
            return self._copy_of_usual_frame()
        return self._frame(k, level, hypothesis)

    @cached_property
    def _copy_of_usual_frame(self) -> Callable[[], pd.DataFrame]:
        """Verdicts, texts and plots all begin with this frame, so it is computed once."""
        return self._frame(None, None, "auto").copy

    def _frame(
        self, k: int | Iterable[int] | None, level: float | None, hypothesis: str
    ) -> pd.DataFrame:
        several = k if isinstance(k, Iterable) and not isinstance(k, str) else None
        given = [self.k if k is None else k] if several is None else several
        if not (orders := list(dict.fromkeys(whole_number("k", one) for one in given))):
            raise unexpected("k", "a number of terms, or several", k)
        level = self.level if level is None else checked_level(level)
        summary = self.fit.summary(k=sorted({1, *orders}), sk=orders, hypothesis=hypothesis)
        fitted = summary.to_frame()
        columns: dict[str, Any] = {str(name): values.to_numpy() for name, values in fitted.items()}
        for ours, theirs in (("au", f"k.{orders[0]}"), ("si", f"sk.{orders[0]}"), ("np", "k.1")):
            columns |= {ours: columns[theirs], f"se.{ours}": columns[f"se.{theirs}"]}
        columns |= {"stat": self.stat, "bp": columns["raw"], "sh": self.sh, **(self.further or {})}
        columns["se.sh"] = np.sqrt(self.sh * (1 - self.sh) / self.nb_sh)
        columns["in_set"] = kept(columns["au"], level)
        columns["status"] = [
            f"tied,{words}".removesuffix(",ok") if tied else words
            for words, tied in zip(columns["status"], tied_rows(self), strict=True)
        ]
        pvalues = list(PROBABILITIES)
        if several is not None:
            pvalues += [f"{kind}.{order}" for kind in ("k", "sk") for order in orders]
        wanted = ["logL", "stat", *pvalues, *(f"se.{name}" for name in pvalues), *_DETAILS]
        if self.clades:
            columns["clade"] = [",".join(self.clades.get(name, ())) for name in self.names]
            wanted.insert(-1, "clade")
        return pd.DataFrame({n: columns[n] for n in wanted if n in columns}, index=fitted.index)

    def unsettled(self, level: float | None = None) -> tuple[str, ...]:
        """The hypotheses whose verdict another seed could overturn.

        Their AU lies within two standard errors of the threshold that rejects, such as 0.05.
        For an edge, the threshold of support, such as 0.95, counts too. After
        `relltest(settle=level)` the margin is three, which allows for the repeated looks.

        Parameters
        ----------
        level : float, optional
            The level of the confidence set. The default is that of `relltest`.

        Returns
        -------
        tuple of str
            Their names. More replicates settle them, and `relltest(settle=0.95)` draws enough.
        """
        p, se, threshold, _ = self._verdicts(level)
        doubtful = unsettled(p, se, threshold, self.counts.runs)
        return tuple(self.names[row] for row in np.flatnonzero(doubtful))

    def confidence_set(
        self, level: float | None = None, *, by: str = "au", k: int | None = None
    ) -> tuple[str, ...]:
        """The hypotheses that a test does not reject, from the most likely down.

        Parameters
        ----------
        level : float, optional
            The set should hold the best tree with this probability. The default is that of
            `relltest`.
        by : str
            The test: "au", "si", "kh", "sh", "wkh", "wsh" or "cc". "si" takes each hypothesis as
            the null. "elw", "pp" and "bp" give the fewest trees whose weights add up to `level`.
        k : int, optional
            The terms of AU and SI.

        Returns
        -------
        tuple of str
            Their names.
        """
        level = self.level if level is None else checked_level(level)
        by = choice("by", by, (*TESTS, "elw", "pp", "bp"))
        frame = self.to_frame(k, hypothesis="null")  # only a null hypothesis can be rejected
        values = self._column(frame, by)
        keep = kept(values, level) if by in TESTS else self._credible(values, level)
        return tuple(self.names[row] for row in np.argsort(self.stat, kind="stable") if keep[row])

    def to_newick(
        self,
        pv: str | Iterable[str] = "au",
        *,
        k: int | None = None,
        digits: int | None = None,
        percent: bool = False,
        names: str = "exact",
        comments: bool = False,
    ) -> str:
        """The best tree, with the support of its tested edges as its only internal labels.

        It needs the `trees` argument of `relltest`. Branch lengths stay as they came.

        Parameters
        ----------
        pv : str or sequence of str
            The columns that label an edge. Several are joined by slashes.
        k : int, optional
            The terms of AU and SI.
        digits : int, optional
            The decimals of each value. The default is 4, or 0 in percent.
        percent : bool
            Write 97 for 0.97.
        names : {"exact", "ape"}
            "exact" keeps the names of the taxa as they came. "ape" writes them as ape's
            `write.tree` does: without quotes, with "_" for a space and "-" for punctuation.
        comments : bool
            Write the values as comments such as `[&au=0.97,bp=0.85]`, which FigTree reads.

        Returns
        -------
        str
            Newick text, which any tree viewer opens.
        """
        if self.newick is None or self.taxa is None or self.best_tree is None:
            raise InputError("to_newick needs the Newick trees: run relltest with trees=")
        wanted = [pv] if isinstance(pv, str) else list(pv)
        style, frame = Style(digits, percent, names, comments), self.to_frame(k)
        chosen = [choice("pv", name, PROBABILITIES) for name in wanted]
        columns = {name: self._column(frame, name) for name in chosen}
        support = {
            clade: {name: column[row] for name, column in columns.items()}
            for row, clade in self._best_clades().items()
        }
        return with_support(self.newick[self.best_tree], self.taxa, support, style)

    def _tests(self) -> tuple[RellTest, ...]:
        return (self,)

    def _best_clades(self) -> dict[int, frozenset[str]]:
        """The taxa of each tested edge of the best tree, by its row."""
        # A branch that a tied tree lacks has no length, whatever the p-value of the pair.
        best, clades, ass = best_trees(self), self.clades or {}, self.ass or {}
        return {
            row: frozenset(clades[name])
            for row, name in enumerate(self.names)
            if name in clades and best <= set(ass[name])
        }

    def _ranks(self) -> tuple[str, ...]:
        return tuple(f"{self._rank_letter}{row + 1}" for row in range(len(self)))

    def _is_by_name(self, key: Any) -> bool:
        """False for ranks such as "T1", unless hypotheses have those names."""
        if not self._rank_letter:
            return True
        asked = set(map(str, np.ravel(np.asarray(key, dtype=object))))
        return asked <= set(self.names) or not asked & set(self._ranks())

    def _verdicts(self, level: float | None = None) -> Verdicts:
        level = self.level if level is None else checked_level(level)
        frame = self.to_frame()
        threshold = round(1 - level, 15)
        au, bp = frame["au"].to_numpy(), frame["bp"].to_numpy()
        for_support = (au > 0.5) & [self._is_edge(name) for name in self.names]
        p, raw = np.where(for_support, 1 - au, au), np.where(for_support, 1 - bp, bp)
        se = guarded_errors(p, frame["se.au"], raw, threshold)
        return Verdicts(np.where(self._sure(frame, level), np.nan, p), se, threshold, self.names)

    def _sure(self, frame: pd.DataFrame, level: float | None = None) -> Bools:
        """Whether a row of `to_frame` is so far from doubt that its curve does not matter."""
        bp, au, se = (frame[name].to_numpy() for name in ("bp", "au", "se.au"))
        bp_short, au_short = abs(bp - np.rint(bp)), abs(au - np.rint(bp))  # of 0, or of 1
        clear = au_short + MANY_LOOKS * se < 1 - (level or self.level)
        return np.asarray(clear & (np.maximum(bp_short, au_short) < _RARE))

    def _is_edge(self, name: str) -> bool:
        if self._rank_letter:
            return self._rank_letter == "E"
        return name in (self.clades or ()) or is_edge(name, self.ass, self.tree_names)

    def _column(self, frame: pd.DataFrame, name: str) -> Floats:
        if name == "cc" and name not in frame:
            raise InputError("this result has no cc column: run relltest with cc=True, or use --cc")
        if name not in frame:
            raise InputError(f"this result comes from R, which does not compute {name!r}")
        return frame[name].to_numpy()

    def _credible(self, weights: Floats, level: float) -> Bools:
        tie_of = {tree: tie[0] for tie in self.ties for tree in tie}
        rows = [row for row, name in enumerate(self.names) if not self._is_edge(name)]
        trees = [self.ass[self.names[row]][0] if self.ass else row for row in rows]
        once = {tie_of.get(tree, tree): weights[row] for tree, row in zip(trees, rows, strict=True)}
        ranked = np.sort(list(once.values()))[::-1]
        enough = np.flatnonzero(ranked.cumsum() >= level)
        keep = np.zeros(len(self), bool)
        keep[rows] = weights[rows] >= (ranked[enough[0]] if len(enough) else 0)
        return keep


def kept(pvalues: Any, level: float) -> Bools:
    return np.asarray(pvalues) >= round(1 - level, 15)  # 1 − 0.95 is a little above 0.05


def best_trees(test: RellTest) -> Set[int | None]:
    """The positions of the best tree and of those that are tied with it."""
    return next((set(tie) for tie in test.ties if test.best_tree in tie), {test.best_tree})


def tied_rows(test: RellTest) -> Bools:
    """Whether each hypothesis has a tree that is tied with one outside it."""
    return splits_a_tie(test.ties, [(test.ass or {}).get(name, ()) for name in test.names])


def judged_rows(test: RellTest) -> pd.DataFrame:
    """`to_frame`, with the further columns `is_edge`, `unsettled` and `verdict`."""
    frame = test.to_frame()
    edge = np.array([test._is_edge(name) for name in test.names])
    # An edge that a tied tree lacks cannot be rejected, but nothing speaks for it either.
    supported = edge & (frame["au"].to_numpy() >= test.level) & ~tied_rows(test)
    verdict = np.select(
        [~frame["in_set"].to_numpy(), supported, edge],
        ["rejected", "supported", "not rejected"],
        "kept",
    )
    return frame.assign(
        is_edge=edge, unsettled=frame.index.isin(test.unsettled()), verdict=verdict.tolist()
    )
