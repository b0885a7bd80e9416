"""Pictures of several hypotheses."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtr

import pyscaleboot as sb
from tests.drawn import assert_readable

SA = np.geomspace(0.2, 5, 7)
PSI = np.array([[-0.5], [0.2], [1.0]]) + 0.2 * SA


@pytest.fixture(scope="module")
def fit():
    hits = np.round(10**6 * ndtr(-PSI / np.sqrt(SA)))
    return sb.sbfit(sb.Counts(hits, 10**6, SA, names=["a", "$b", "c " * 40]))


def test_each_hypothesis_gets_a_panel(fit):
    for result in (fit, fit.summary()):
        first = result.plot()
        assert_readable(first)
        assert first is first.figure.axes[0]
        assert_allclose([ax.lines[0].get_ydata() for ax in first.figure.axes], PSI, atol=0.002)


def test_a_model_has_one_colour_in_every_panel(fit):
    lines = [
        line for ax in fit.plot().figure.axes for line in ax.lines if "AIC" in line.get_label()
    ]
    assert len({(one.get_label().split()[0], one.get_color()) for one in lines}) == len(fit.models)


@pytest.mark.slow
def test_hypotheses_that_find_no_axes_are_named(fit):
    with pytest.warns(sb.PyscalebootWarning, match=r"only 1 of the 3 hypotheses.*'\$b'"):
        assert fit.plot(plt.subplots()[1]).get_title() == "a"
    row = plt.subplots(1, 3)[1]
    fit.plot(row)
    assert row[1].get_title() == "$b"


def test_a_crowded_map_keeps_its_names_apart_and_counts_what_is_off_it():
    beta = pd.DataFrame(np.random.default_rng(1).normal(size=(200, 2)), columns=["beta0", "beta1"])
    beta.loc[0], beta.loc[1] = np.inf, [0, 0.5]
    ax = sb.sbplotbeta(beta)
    assert_readable(ax)
    assert ax.texts[0].get_text() == "1"
    assert "1 off the map" in ax.get_legend().get_title().get_text()
