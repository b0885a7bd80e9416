"""sbconf against scaleboot 0.3-4."""

import functools

import numpy as np
import pytest
from scipy.stats import norm

import pyscaleboot as sb
from r_compat.comparison import recorded

RECORDED = recorded("sbconf")
SA, NB = np.array(RECORDED["sa"]), RECORDED["nb"]
STATISTICS = {
    "sphere": lambda u, v, s: np.sqrt((6 + s**0.5 * norm.ppf(u)) ** 2 - 2 * s * np.log(v)),
    "near_origin": lambda u, v, s: np.sqrt((1.5 + s**0.5 * norm.ppf(u)) ** 2 - 2 * s * np.log(v)),
    "skewed": lambda u, v, s: np.exp(s**0.5 * norm.ppf(u) / 4) + s * v / 20,
    "maximum": lambda u, v, s: np.maximum(s**0.5 * norm.ppf(u), 0.5 + s**0.5 * norm.ppf(v)),
}


@functools.cache
def replicates(name):
    """The generator's replicates, rebuilt from its seed."""
    case = RECORDED["cases"][name]
    state = case["seed"]
    stream = [state := 48271 * state % 2147483647 for _ in range(2 * NB * len(SA))]
    uniforms = np.reshape(stream, (len(SA), 2, NB)) / 2147483647
    values = [STATISTICS[name](u, v, s) for (u, v), s in zip(uniforms, SA, strict=True)]
    np.testing.assert_allclose(np.mean(values, axis=1), case["means"], rtol=1e-12)
    return values


def assert_within_search_tolerance(conf, answer):
    """R stops within 0.01 or half a standard error in z, and our search within a tenth."""
    in_r = {key: np.array(answer[key], dtype=float) for key in ("limit", "pvalue", "se")}
    found = ~np.isnan(in_r["limit"])
    assert np.array_equal(np.array(conf.status) == "ok", found)
    se_z = in_r["se"] / norm.pdf(norm.ppf(in_r["pvalue"]))
    in_standard_errors = np.maximum(0.01 / se_z, 0.5)
    assert (abs(conf.limit - in_r["limit"]) <= (in_standard_errors + 0.1) * conf.se)[found].all()


@pytest.mark.filterwarnings("ignore::pyscaleboot.PyscalebootWarning")
@pytest.mark.parametrize(
    ("name", "answer"),
    [
        pytest.param(name, answer, id=f"{name}-{answer['model']}-k{answer['k']}")
        for name, case in RECORDED["cases"].items()
        for answer in case["answers"]
    ],
)
def test_limits(name, answer):
    settings = {key: answer[key] for key in ("probs", "model", "k", "s", "sp")}
    assert_within_search_tolerance(sb.sbconf(replicates(name), SA, **settings), answer)


def test_from_the_data_on_r_stream():
    case = RECORDED["resampled"]
    conf = sb.scaleboot(
        np.array(case["x"]),
        case["nb"],
        SA,
        lambda x, w, parm: w @ x / w.sum(),
        count=False,
        rng=sb.RSeed(case["seed"]),
    )
    assert_within_search_tolerance(conf, case["answer"])
