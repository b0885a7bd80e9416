"""Checking the results of `relltest` and `sbphylo` against R."""

from typing import Any

import numpy as np
import pandas as pd

from pyscaleboot.core.arguments import Floats, Ints
from pyscaleboot.core.errors import InputError
from pyscaleboot.phylo.rell import relltest
from pyscaleboot.phylo.result import RellTest, tied_rows
from pyscaleboot.phylo.sites import checked_sitelh
from pyscaleboot.phylo.tables import PhyloTables
from pyscaleboot.r.check import draws
from pyscaleboot.r.check.comparison import Check, side_by_side
from pyscaleboot.r.check.fits import FitCheck
from pyscaleboot.r.format.node import Node, doubles, integers, record, sequence
from pyscaleboot.resampling.streams.seeds import RSeed

_STATISTIC = 1e-6
_RS_DEFAULT_SEED = 100


def tree_checks(
    result: RellTest | PhyloTables, data: Any, stored: bool, rng: RSeed | None
) -> list[Check]:
    tests = [result] if isinstance(result, RellTest) else [result.trees, result.edges]
    checks: list[Check] = [FitCheck(test.fit, stored) for test in tests]
    if data is None:
        checks[0].notes += ("The counts, stat and sh need the data, and were not checked.",)
        return checks
    if stored:
        return [*checks, ResamplingCheck.of_rs_run(tests, data, rng or RSeed(_RS_DEFAULT_SEED))]
    return [*checks, ResamplingCheck.of_our_run(tests, data)]


class ResamplingCheck(Check):
    """From site values to `stat` and, on R's random stream, to the counts and `sh`."""

    step, packages = "tests", ("scaleboot",)

    def __init__(self, tests: list[RellTest], values: Floats, obstacle: str) -> None:
        self.tests, self.values, self.repeats = tests, values, not obstacle
        self.original = tests[0]

    @classmethod
    def of_our_run(cls, tests: list[RellTest], data: Any) -> "ResamplingCheck":
        first, (values, columns) = tests[0], checked_sitelh(data)
        if first.tree_names is None or first.partition_sizes is None:
            raise InputError("this result does not say which trees and sites it came from")
        expected = (sum(first.partition_sizes), len(first.tree_names))
        if values.shape != expected:
            raise InputError(
                f"data must be {expected[0]:,} sites × {expected[1]:,} trees, as in the test; "
                f"got shape {values.shape}"
            )
        if set(columns) == set(first.tree_names):
            values = values[:, pd.Index(columns).get_indexer(first.tree_names)]
        obstacle = draws.why_r_draws_otherwise(first.counts)
        if first.ties:
            obstacle = "tied trees were tested as one, which R does not do"
        if len(first.partition_sizes) > 1:
            obstacle = "R does not resample within partitions"
        check = cls(tests, values, obstacle)
        unchecked = f"The counts and sh were not checked: {obstacle}."
        check.notes = (unchecked if obstacle else "R drew every replicate again.",)
        return check

    @classmethod
    def of_rs_run(cls, tests: list[RellTest], data: Any, rng: RSeed) -> "ResamplingCheck":
        """Python repeats the run for its trees. R's object does not say which make up an edge."""
        values, columns = checked_sitelh(data)
        names, n_trees = tests[0].names, values.shape[1]
        numbered = [f"t{tree + 1}" for tree in range(n_trees)]  # as by read.mt and read.ass
        labels = next((x for x in (columns, numbered) if set(x) & set(names)), names)
        if len(labels) != n_trees:
            raise InputError(
                f"data must have a column for each of the {len(names):,} trees of R's test; got "
                f"shape {values.shape}"
            )
        ass = {name: [list(labels).index(name)] for name in names if name in labels}
        theirs = tests[0][list(ass)]

        def rerun(seed: RSeed, nb: Ints) -> RellTest:
            options = {"ass": ass, "models": "poly.1", "tie_tolerance": 0, "progress": False}
            return relltest(values, nb, theirs.counts.sa, rng=seed, **options)  # type: ignore[arg-type]

        ours, sentence = draws.repeated(theirs.counts, rerun, rng, "scaleboot")
        check = cls([ours], values, draws.why_r_draws_otherwise(ours.counts))
        check.original, check.notes = theirs, (sentence,)
        if len(theirs) < sum(map(len, tests)):
            check.notes += ("The counts of the trees were checked, but not those of the edges.",)
        return check

    def job(self) -> Node:
        counts = self.tests[0].counts
        members = (trees for test in self.tests for trees in (test.ass or {}).values())
        return record(
            {
                **draws.seed_job(counts),
                "data": doubles(self.values),
                "nb": doubles(counts.nb if self.repeats else 1),
                "sa": doubles(counts.sa),
                "ass": sequence(integers(np.add(trees, 1)) for trees in members),
            }
        )

    def against_answer(self, answer: Node) -> pd.DataFrame:
        return self._beside(*(answer[key].floats() for key in ("stat", "sh", "bps")))

    def against_stored(self) -> pd.DataFrame:
        return self._beside(self.original.stat, self.original.sh, self.original.counts.bp)

    def _beside(self, their_stat: Floats, their_sh: Floats, their_bp: Floats) -> pd.DataFrame:
        names = [name for test in self.tests for name in test.names]
        stat = np.concatenate([test.stat for test in self.tests])
        # Trees tested as one are compared with the next best, and R compares them with each other.
        untied = ~np.concatenate([tied_rows(test) for test in self.tests])
        parts = [side_by_side(names, "stat", their_stat, stat, _STATISTIC)[untied]]
        if self.repeats:
            sh = np.concatenate([test.sh for test in self.tests])
            parts.append(side_by_side(names, "sh", their_sh, sh, 1e-12))
            hits = np.vstack([test.counts.hits for test in self.tests])
            theirs = their_bp.reshape(hits.shape) * self.tests[0].counts.nb
            parts += draws.counts_beside(names, theirs, hits)
        return pd.concat(parts)
