"""Counts and Replicates: building, choosing and adding."""

import numpy as np
import pandas as pd
import pytest

from pyscaleboot import Counts, InputError
from pyscaleboot.counts import SecondStep
from pyscaleboot.replicates import Replicates
from pyscaleboot.runs import Run


def seeded(seed):
    return [Run(seed, "xoshiro256++")]


def test_counts_take_names_from_a_frame_and_are_read_only():
    counts = Counts(pd.DataFrame([[1, 2], [3, 4]], index=["a", "b"]), [10, 20], [1, 2])
    assert counts["b"].bp.tolist() == [[0.3, 0.2]]
    assert counts[::-1].names == ("b", "a")
    with pytest.raises(ValueError, match="read-only"):
        counts.hits[0, 0] = 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0.2, 0.5], 100, [1, 2]), "look like proportions"),
        (([11, 5], 10, [1, 2]), "between 0 and nb"),
        (([[1], [2]], 10, [1, 2]), "transposed"),
        (([1, np.nan], 10, [1, 2]), "missing"),
        (([1, 2], 10.5, [1, 2]), "whole numbers"),
        (([1, 2], 10, [0, 2]), "positive scales"),
        (([[1], [2]], 10, [1], ["a", "a"]), "distinct"),
    ],
)
def test_bad_counts_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        Counts(*arguments)


def test_a_row_of_tiny_fractional_hits_can_be_chosen():
    assert Counts([[0.01, 0.5], [7, 8]], 10, [1, 2])[0].hits.tolist() == [[0.01, 0.5]]


def test_counts_add_by_name_and_scale():
    first = Counts([[1, 2], [3, 4]], 10, [1, 2], ["a", "b"], runs=seeded(1))
    second = Counts([[5, 6], [7, 8]], [20, 30], [3, 1], ["b", "a"], runs=seeded(2))
    total = sum([first, second])
    assert total.hits.tolist() == [[9, 2, 7], [9, 4, 5]]
    assert (total.nb.tolist(), total.sa.tolist()) == ([40, 10, 20], [1, 2, 3])
    assert [run.seed for run in total.runs] == [1, 2]
    with pytest.raises(InputError, match="both runs used seed 2"):
        total + second


def test_repeated_scales_stay_apart():
    counts = Counts([1, 2], 10, [1, 1])
    assert (counts + Counts([3, 4], 10, [1, 1])).hits.tolist() == [[4, 6]]


def test_two_step_counts_add_where_both_variances_agree():
    def counts(sam):
        step = SecondStep(np.array(sam), np.array([[4, 5]]), np.array([[1, 2]]))
        return Counts([3, 3], 10, [1, 2], two_step=step)

    step = (counts([1.0, 1.0]) + counts([1.0, 0.5])).two_step
    assert (step.sam.tolist(), step.both.tolist()) == ([1, 1, 0.5], [[2, 2, 2]])
    with pytest.raises(InputError, match="only to two-step"):
        counts([1.0, 1.0]) + Counts([3, 3], 10, [1, 2])


def test_other_hypotheses_do_not_add():
    with pytest.raises(InputError, match="one lacks 'a', 'b'"):
        Counts([1], 10, [1], ["a"]) + Counts([1], 10, [1], ["b"])


def test_the_plot_of_counts_goes_along_the_scales():
    assert Counts([1, 5], 10, [2, 1]).plot().lines[0].get_xydata().tolist() == [[1, 0.5], [2, 0.1]]


def test_replicates_add_by_name_and_scale():
    first = Replicates([[[1, 10], [2, 20]]], [1], ["a", "b"], seeded(1))
    second = Replicates([[[40, 4]], [[30, 3]]], [2, 1], ["b", "a"], seeded(2))
    total = sum([first, second])
    assert [values.tolist() for values in total["b"].values] == [[10, 20, 30], [40]]
    assert total.to_frame().loc["a", "median"].tolist() == [2, 4]
    with pytest.raises(InputError, match="both runs used seed 1"):
        total + first


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([[1, 2]], "2 arrays"),
        ([[1], []], "scale number 2 has shape"),
        ([[1], [[1, 2]]], "scale number 2 has shape"),
        ([[1], [2, np.nan]], "replicate 2 at scale number 2"),
        ([["a"], [1]], "numbers"),
    ],
)
def test_bad_replicates_are_named(values, message):
    with pytest.raises(InputError, match=message):
        Replicates(values, [1, 2])


def test_the_plot_of_replicates_shows_medians_and_literal_names():
    ax = Replicates([[[1, 5], [2, 6], [3, 7]], [[0, 9]]], [4, 1], ["_a", "$b^$"]).plot()
    ax.figure.canvas.draw()
    assert ax.lines[0].get_xydata().tolist() == [[1, 0], [2, 2]]
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["_a", "$b^$"]
