from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import pyscaleboot as sb
from pyscaleboot.phylo import gene_leads
from tests.drawn import assert_readable


def totals(**leads):
    """Genes × trees, from each gene's log-likelihoods above −100."""
    frame = pd.DataFrame.from_dict(leads, "index") - 100.0
    return frame.set_axis(list("ABC")[: frame.shape[1]], axis=1).rename_axis("gene")


@pytest.mark.parametrize(
    ("genes", "words"),
    [
        (
            totals(a=[1, 0], b=[2, 0], c=[0, 9]),
            ["B has the best log-likelihood, by 6.0.", "Without the one gene 'c', A would be"],
        ),
        (
            totals(a=[5, 0, 0], b=[4, 0, 3], c=[3, 0, 0], d=[0, 1, 2]),
            ["A has the best", "At least 2 of the 4 genes", "without 'a', 'c', C would be"],
        ),
        (totals(a=[1, 0], b=[2, 0]), ["by 3.0. No gene prefers another tree."]),
        (totals(a=[1, 0], b=[0, 1]), ["tied for the best"]),
    ],
)
def test_the_line_on_the_genes_that_decide(genes, words):
    line = gene_leads.deciding_genes_line(genes)
    assert all(phrase in line for phrase in words)


@pytest.mark.parametrize("seed", range(20))
def test_no_fewer_genes_change_the_best_tree(seed):
    values = np.random.default_rng(seed).normal([0.7, 0, 0], 1, (7, 3)).round(1)
    values += [0.013, 0.007, 0]  # so that no totals are tied
    best = values.sum(axis=0).argmax()

    def overturns(genes):
        return np.delete(values, list(genes), axis=0).sum(axis=0).argmax() != best

    enough = [n for n in range(1, 7) if any(map(overturns, combinations(range(7), n)))]
    removed = gene_leads._fewest_to_overturn(values)
    if enough:
        assert len(removed) == enough[0] and overturns(removed)
    else:
        assert removed is None


def test_the_plot_of_totals_marks_the_tree_that_each_gene_prefers():
    genes = totals(a=[5, 0, 1], b=[0, 2, 1], c=[1, 1, 0], d=[0, 0, 1])
    ax = gene_leads.plot_gene_leads(genes)
    heights = {
        bars.get_label(): [path.vertices[1, 1] for path in bars.get_paths()]
        for bars in ax.collections
    }
    assert heights == {
        "Prefers A (1)": [4],
        "Prefers B (1)": [-2],
        "Prefers C (1)": [-1],
        "Tied (1)": [0],
    }
    assert [label.get_text() for label in ax.get_xticklabels()] == list("acdb")
    assert_readable(ax)
    with pytest.raises(sb.InputError, match="must differ"):
        gene_leads.plot_gene_leads(genes, tree="A", against="A")
