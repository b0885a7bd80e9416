"""Columns that are no trees, reversed signs, and sites that do not line up."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyscaleboot as sb
from pyscaleboot.phylo import site_checks
from pyscaleboot.phylo.site_checks import foreign_columns, line_up_warning, site_warnings

pytestmark = pytest.mark.filterwarnings("ignore:.*fits poorly")


def gene(seed, n_sites=60, n_trees=3, noise=0.15):
    rng = np.random.default_rng(seed)
    per_site = 1.4 + rng.gamma(1.5, 3, (n_sites, 1))
    return -per_site * np.exp(rng.normal(0, noise / 3, (n_sites, n_trees)))


def warnings_of(values):
    return site_warnings(values, [f"t{column}" for column in range(values.shape[1])])


INTRUDERS = {
    "partition": lambda x: 1 + np.arange(len(x)) // 25,
    "position": lambda x: 100 + 7 * np.arange(len(x)),
    "zeros": lambda x: np.zeros(len(x)),
    "rate": lambda x: np.random.default_rng(0).gamma(2, 0.4, len(x)),
    "difference": lambda x: x[:, 0] - x[:, 1],
    "loss": lambda x: -abs(x[:, 0] - x[:, 1]),
    "running total": lambda x: x[:, 0].cumsum(),
    "sum": lambda x: x.sum(axis=1),
    "mean": lambda x: x.mean(axis=1),
    "best": lambda x: x.max(axis=1),
    "worst": lambda x: x.min(axis=1),
}


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("n_trees", [2, 5])
@pytest.mark.parametrize("kind", INTRUDERS)
def test_a_column_that_is_no_tree_is_found_wherever_it_stands(kind, n_trees, sign):
    values = sign * gene(1, n_trees=n_trees)
    for place in (0, 1, n_trees):
        table = np.insert(values, place, INTRUDERS[kind](values), axis=1).round(3)
        assert list(foreign_columns(table)) == [place]


def test_annotations_may_outnumber_the_trees():
    values = gene(2, n_trees=2)
    extras = [INTRUDERS[kind](values) for kind in ("partition", "rate", "difference", "sum")]
    assert list(foreign_columns(np.column_stack([*extras, values]))) == [0, 1, 2, 3]


@given(
    st.integers(0, 99), st.integers(2, 300), st.integers(2, 12), st.sampled_from([1e-4, 0.02, 0.3])
)
def test_ordinary_tables_get_no_warning(seed, n_sites, n_trees, noise):
    values = gene(seed, n_sites, n_trees, noise).round(4)
    assert warnings_of(values) == []
    assert warnings_of(np.column_stack([values, values[:, 0], 2.5 * values[:, 1]])) == []
    assert warnings_of(values - values[:, [0]]) == [] or n_sites < 20 or n_trees == 2
    assert warnings_of(values - values.max(axis=1, keepdims=True)) == []
    assert line_up_warning([("a", values[:, :1]), ("b", values[:, 1:])]) is None


@pytest.mark.shared
@pytest.mark.unpublished
def test_real_data_get_no_warning(shared_data):
    workspace = sb.read_r(shared_data / "scaleboot-1.0-1" / "mam15.RData")
    tables = [workspace[f"mam{size}.mt"] for size in (15, 26, 105)]
    for name in ("iqtree.sitelh", "RAxML_perSiteLLs.five", "lnf"):
        tables.append(sb.read_sitelh(shared_data / "five-taxa" / name))
    rng = np.random.default_rng(1)
    for values in map(np.asarray, tables):
        assert warnings_of(values) == []
        for n_sites in (12, 40, 200) * 20:  # short genes of a few trees
            trees = rng.choice(values.shape[1], rng.integers(2, 6), replace=False)
            assert warnings_of(values[rng.choice(len(values), n_sites)][:, trees]) == []


@pytest.mark.parametrize("gap", [0.0, -0.0, -1e-6])
def test_a_site_of_gaps_does_not_hide_the_sign(gap):
    values = np.vstack([-gene(3), [gap] * 3])
    with pytest.warns(sb.PyscalebootWarning, match="change their sign"):
        sb.relltest(values, 10, rng=1)
    assert warnings_of(-values) == []


@pytest.mark.parametrize("n_trees", [1, 2])
@pytest.mark.parametrize("other", ["gene", "order"])
def test_sites_that_do_not_line_up(other, n_trees):
    both = gene(4, n_trees=2 * n_trees)
    first = both[:, :n_trees]
    second = gene(5, n_trees=n_trees) if other == "gene" else both[::-1, n_trees:]
    message = line_up_warning([("a.sitelh", first), ("b.sitelh", second)])
    for words in ("'b.sitelh' do not line up", "adds trees, not sites", "--each", "--concatenate"):
        assert words in message
    with pytest.warns(sb.PyscalebootWarning, match="do not line up"):
        sb.relltest(np.hstack([first, second]), 10, rng=1)


def test_relltest_warns_but_keeps_the_column():
    table = pd.DataFrame(gene(6), columns=list("abc")).assign(codon=np.arange(60) % 3 + 1)
    with pytest.warns(sb.PyscalebootWarning, match="'codon' cannot be a tree's"):
        test = sb.relltest(table, 10, rng=1)
    assert test.names == ("a", "b", "c", "codon")
    assert "'codon' cannot be" in test._describe().warnings[0]


def test_a_readers_mark_lasts_until_the_table_changes():
    table = pd.DataFrame(gene(7))
    site_checks.mark_checked(table)
    assert site_checks.is_checked(table) and site_checks.is_checked(table.copy())
    assert not site_checks.is_checked(-table) and not site_checks.is_checked(table.assign(x=1))


def test_a_column_of_the_trees_size_that_is_sometimes_positive_is_no_tree():
    log_rate = np.random.default_rng(1).normal(-3, 2.5, 60)
    assert list(foreign_columns(np.column_stack([gene(1), log_rate]))) == [3]
