"""Ordinary tables of counts, years and rounded values are read whole and without a word."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest

from pyscaleboot import read_table
from pyscaleboot.cluster import doubts
from pyscaleboot.cluster.preparation import Preparation
from pyscaleboot.roles.frames import as_frame


def _genes(rng, shape):
    return rng.lognormal(4, 1.5, (shape[0], 1)) * rng.lognormal(0, 0.4, shape)


KINDS = {
    "small counts": lambda rng, shape: rng.poisson(3, shape),
    "sparse counts": lambda rng, shape: rng.poisson(0.3, shape) * rng.integers(1, 9, shape),
    "read counts": lambda rng, shape: rng.poisson(_genes(rng, shape)),
    "uneven depths": lambda rng, shape: rng.poisson(
        _genes(rng, shape) * rng.lognormal(0, 2, shape[1])
    ),
    "presence": lambda rng, shape: rng.integers(0, 2, shape),
    "scores": lambda rng, shape: rng.integers(1, 6, shape),
    "years": lambda rng, shape: rng.integers(1950, 2024, shape),
    "close and rounded": lambda rng, shape: np.round(
        rng.normal(50, 10, (shape[0], 1)) + rng.normal(0, rng.choice([0.5, 3]), shape)
    ),
    "one decimal": lambda rng, shape: rng.normal(5, 2, shape).round(1),
    "percentages": lambda rng, shape: rng.dirichlet(np.ones(shape[1]), shape[0]).round(3) * 100,
}
HEADERS = {
    "samples": lambda p: [f"S{j + 1}" for j in range(p)],
    "words": lambda p: "oak ash elm fir yew box bay fig gum lime".split()[:p],  # noqa: SIM905
    "years": lambda p: [str(2001 + j) for j in range(p)],
}
# Measurements may have any of these names.
AWKWARD = "name no site tree gene case index label total mean start end length group type day"


def ordinary(kind, seed, least_rows=3):
    rng = np.random.default_rng(seed)
    n, p = max(least_rows, rng.choice([3, 5, 8, 15, 30, 120])), rng.choice([3, 4, 6, 10])
    values = np.round(KINDS[kind](rng, (n, p)), 6).astype(float)
    if rng.random() < 0.3:
        values = values[np.argsort(-values.sum(axis=1))]
    return rng, pd.DataFrame(values, pd.Index([f"r{i}" for i in range(n)], name="what"))


def read(frame, numeric, **writing):
    text = frame.to_csv(float_format="%.10g", sep="\t", **writing)
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = read_table(io.StringIO(text), numeric=numeric)
    return found, [str(w.message) for w in caught]


@pytest.mark.parametrize("kind", KINDS)
def test_a_clean_file_is_read_whole_with_no_warning(kind):
    for seed in range(24):
        rng, frame = ordinary(kind, seed)
        header = [*HEADERS, None][seed % 4]
        if header == kind:
            continue  # nothing tells a header of years from a row of them
        if header:
            frame.columns = HEADERS[header](frame.shape[1])
        labelled = bool(header and rng.random() < 0.6)
        found, said = read(frame, seed % 3 > 0, header=bool(header), index=labelled)
        assert said == [], seed
        np.testing.assert_array_equal(found, frame, f"seed {seed}")


@pytest.mark.parametrize("kind", KINDS)
def test_no_measurement_is_dropped_in_silence_whatever_its_name(kind):
    for seed in range(15):
        rng, frame = ordinary(kind, seed, least_rows=8)
        frame.columns = rng.choice(AWKWARD.split(), frame.shape[1], replace=False)
        found, said = read(frame, True, index=bool(seed % 2))
        assert len(found) == len(frame), seed
        for lost in set(frame) - set(found):
            assert any(repr(str(lost)) in message for message in said), seed


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", KINDS)
def test_a_clean_array_gives_no_warning(kind):
    for seed in range(10):
        values = ordinary(kind, seed)[1].to_numpy()
        for table in (values, values[: values.shape[1]]):
            doubts.warn_about_values(Preparation().apply(as_frame(table), "columns"))


def test_variables_in_different_units_are_all_measurements():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(
        {
            "year": rng.integers(1990, 2020, 50),
            "Population": rng.choice(10**6, 50, replace=False),
            "length": rng.integers(100, 900, 50),
            "pH": rng.normal(7, 1, 50).round(1),
            "start": rng.integers(90, 130, 50),
            "end": rng.integers(140, 200, 50),
            "total": rng.normal(5, 1, 50).round(2),
            "size": rng.normal(9, 2, 50).round(1),
        }
    )
    found, said = read(frame, True, index=False)
    assert (list(found), said) == (list(frame), [])
