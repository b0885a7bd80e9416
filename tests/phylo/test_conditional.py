"""The conditional chi-squared test, against closed forms and a plain quadratic programme."""

from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import nnls
from scipy.special import ndtr
from scipy.stats import chi2

import pyscaleboot as sb
from pyscaleboot.phylo.conditional import cc_pvalue

pytestmark = pytest.mark.filterwarnings("ignore:.*(fits poorly|line up)", "error::RuntimeWarning")


def refined(leads, covariance, nearest, active):
    """The p-value, given the nearest point of the null hypothesis."""
    statistic = (leads - nearest) @ np.linalg.solve(covariance, leads - nearest)
    if len(active) != 1:
        return chi2.sf(statistic, len(active)) if len(active) else 1.0
    one, sd = active[0], np.sqrt(covariance.diagonal())
    others = [j for j in range(len(leads)) if j != one]
    taus = [-sd[one] * nearest[j] / (sd[one] * sd[j] - covariance[one, j]) for j in others]
    return chi2.sf(statistic, 1) / (2 * ndtr(min(taus, default=np.inf)))


def plain_pvalue(leads, covariance):
    """Try every set of inequalities as the active one, until the optimality conditions hold."""
    for size in range(len(leads) + 1):
        for active in map(list, combinations(range(len(leads)), size)):
            multipliers = np.linalg.solve(covariance[np.ix_(active, active)], leads[active])
            nearest = leads - covariance[:, active] @ multipliers
            if (multipliers > 0).all() and (nearest < 1e-10).all():
                return refined(leads, covariance, nearest, active)
    raise AssertionError("a convex programme has a solution")


def cc_of(values, **options):
    return sb.relltest(values, 10, [0.5, 1, 2], cc=True, rng=1, **options).to_frame()["cc"]


@pytest.mark.parametrize(
    ("leads", "expected"),
    [
        ([-1, -2], 1),
        ([2], ndtr(-2)),
        ([2, -50], ndtr(-2)),  # a hopeless rival costs nothing
        ([2, -1], ndtr(-2) / ndtr(1)),
        ([2, -1e-6], 2 * ndtr(-2)),
        ([2, 1, -1], np.exp(-5 / 2)),
        ([30, 20], np.exp(-1300 / 2)),
    ],
)
def test_independent_leads_have_closed_forms(leads, expected):
    assert cc_pvalue(np.array(leads, float), np.eye(len(leads))) == pytest.approx(expected, 1e-5, 0)


def test_equals_the_plain_quadratic_programme():
    rng = np.random.default_rng(1)
    for size in rng.integers(1, 7, 300):
        root = rng.normal(size=(size, size + 2)) + rng.normal() * rng.normal(size=size + 2)
        leads = root @ rng.normal(size=size + 2) + rng.normal()
        assert cc_pvalue(leads, root) == pytest.approx(plain_pvalue(leads, root @ root.T), 1e-7)


def test_the_size_is_exact_when_every_inequality_binds():
    rng = np.random.default_rng(2)
    root = np.array([[1, 0, 0], [0.6, 0.8, 0], [-0.5, 0.2, 0.4]])
    pvalues = np.array([cc_pvalue(root @ z, root) for z in rng.normal(size=(4000, 3))])
    for alpha in (0.05, 0.25):
        assert abs((pvalues < alpha).mean() - alpha) < 3 * np.sqrt(alpha * (1 - alpha) / 4000)


@pytest.mark.parametrize(
    ("leads", "root", "expected"),
    [
        ([2, 4, 2], [[1], [2], [1]], ndtr(-2)),  # one inequality, three times
        ([1, 2, 3], [[1, 0], [0, 1], [1, 1]], np.exp(-5 / 2)),  # three active, of rank two
        ([2, -2], [[1], [-1]], 2 * ndtr(-2)),  # an equality
        ([2, 0, -1], [[1], [0], [0]], ndtr(-2)),
        ([0.1, -3], [[0], [1]], 0),  # ahead at every site
        ([1, 1], [[1], [-1]], 0),  # the two rivals' mean is
    ],
)
def test_singular_covariances(leads, root, expected):
    assert cc_pvalue(np.array(leads, float), np.array(root, float)) == pytest.approx(expected)


def test_two_trees_give_the_one_sided_normal_test(sitelh):
    gain = sitelh[:, 1] - sitelh[:, 4]
    assert_allclose(cc_of(sitelh[:, [1, 4]]), [1, ndtr(-gain.sum() / np.sqrt(300 * gain.var()))])


@pytest.mark.parametrize("n_partitions", [1, 3])
def test_partitions_ties_and_edges(sitelh, n_partitions):
    labels = np.arange(300) % n_partitions
    values = sitelh + 0.3 * np.outer(labels - labels.mean(), [1, 0, -1, 2, 0])
    plain = []
    for tree in range(5):
        gains = np.delete(values, tree, axis=1) - values[:, [tree]]
        pieces = [gains[labels == label] for label in range(n_partitions)]
        covariance = sum(len(piece) * np.cov(piece.T, bias=True) for piece in pieces)
        plain.append(plain_pvalue(gains.sum(axis=0), covariance))
    with_copy = np.column_stack([values, values[:, 0] - 1e-6])
    assert_allclose(cc_of(with_copy, partitions=labels), [*plain, plain[0]])
    edges = cc_of(values, partitions=labels, ass=[[0, 2], [2, 4], [1, 2]])
    assert_allclose(edges, [max(plain[0], plain[2]), max(plain[2], plain[4]), 1])


@pytest.mark.shared
def test_105_mammal_trees_equal_scipys_least_squares(shared_data):
    values = np.asarray(sb.read_r(shared_data / "scaleboot-1.0-1" / "mam15.RData")["mam105.mt"])
    for tree, ours in enumerate(cc_of(values)):
        gains = np.delete(values, tree, axis=1) - values[:, [tree]]
        leads, covariance = gains.sum(axis=0), len(gains) * np.cov(gains.T, bias=True)
        root = np.linalg.cholesky(covariance)
        multipliers = nnls(root.T, np.linalg.solve(root, leads), maxiter=10_000)[0]
        nearest = leads - covariance @ multipliers
        plain = refined(leads, covariance, nearest, np.flatnonzero(multipliers))
        assert ours == pytest.approx(plain, 1e-5, 0)


def test_few_sites_are_warned_of_only_when_cc_is_asked_for(sitelh, recwarn):
    test = sb.relltest(sitelh[:60], 200, rng=1)
    assert "cc" not in test.to_frame() and not any("cc" in str(w.message) for w in recwarn)
    with pytest.raises(sb.InputError, match="cc=True"):
        test.confidence_set(by="cc")
    with pytest.warns(sb.PyscalebootWarning, match="too few sites for the cc test of 5"):
        test = sb.relltest(sitelh[:60], 200, cc=True, rng=1)
    assert "too few sites" in " ".join(test._describe().warnings)


def test_the_note_names_the_trees_that_au_rejects_and_cc_keeps(beetles):
    plain, asked = (sb.relltest(beetles, 500, consel=True, cc=cc, rng=1) for cc in (False, True))
    disputed = set(asked.confidence_set(by="cc")) - set(asked.confidence_set())
    assert disputed and "--cc" not in repr(asked)
    for name in plain.names:
        assert ("--cc" in repr(plain[name])) == (name in disputed)
    assert "--cc" not in repr(sb.relltest(beetles[["Tree4", "Tree1", "Tree2"]], 500, rng=1))


@pytest.mark.slow
def test_cc_is_saved_and_cited(sitelh, tmp_path):
    for cc in (True, False):
        test = sb.relltest(sitelh, 200, cc=cc, rng=1)
        sb.save(test, tmp_path / "saved")
        sb.write_r(test, tmp_path / "saved.rds")
        assert repr(sb.load(tmp_path / "saved")) == repr(test)
        assert sb.read_r(tmp_path / "saved.rds").cc_nearby == test.cc_nearby
        sb.report(test, tmp_path / "page.html")
        assert ("Cox G" in (tmp_path / "page.html").read_text("utf-8")) == cc
