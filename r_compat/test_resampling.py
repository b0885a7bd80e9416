"""RSeed against R's own draws and counts."""

import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pyscaleboot as sb
from r_compat.comparison import recorded

R = recorded("resampling")


def checksum(x, w, weight):
    return (w if weight else w + 1) @ (np.arange(1, w.shape[-1] + 1) % 1009 + 1)


def regions(x, w, weight):
    return [w[0] > w[-1], checksum(x, w, weight) % 3 == 0]


def checksums(n, nb, sa, weight, rng):
    options = {"count": False, "onlyboot": True, "vectorized": True, "weight": weight}
    return sb.scaleboot(np.zeros(n), nb, sa, checksum, weight, rng=rng, **options)


@pytest.mark.slow
@pytest.mark.parametrize("case", R["cases"], ids="{n}-{weight}-{seed}-{kind}".format_map)
def test_draws_and_counts_equal_rs(case):
    n, nb, sa, weight = (case[key] for key in ("n", "nb", "sa", "weight"))
    rng = sb.RSeed(case["seed"], case["kind"])
    kept = checksums(n, nb, sa, weight, rng)
    assert_array_equal(kept.sa, n / np.array(case["sizes"]))
    assert_array_equal(kept.values, case["checksums"])
    counts = sb.scaleboot(
        np.zeros(n), nb, sa, regions, weight, weight=weight, onlyboot=True, rng=rng
    )
    assert_array_equal(counts.hits, case["hits"])


@pytest.mark.slow
@pytest.mark.skipif(
    np.finfo(np.longdouble).nmant != 63, reason="R's weights were recorded with x86's long double"
)
def test_weights_equal_rs_for_every_n():
    ours = [checksums(n, 6, 0.25, True, sb.RSeed(n)).values[0].sum() for n in range(2, 1201)]
    assert_array_equal(ours, R["every_n"])


@pytest.mark.parametrize("weight", [True, False])
def test_strata_are_drawn_in_turn(weight):
    case = R["strata"]
    options = {"count": False, "onlyboot": True, "weight": weight, "strata": case["labels"]}
    kept = sb.scaleboot(np.zeros(20), 10, 0.5, lambda x, w, _: w, rng=sb.RSeed(3), **options)
    assert_array_equal(kept.values[0] + (not weight), case["weights" if weight else "indices"])


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("name", ["max", "assmax", "shtest", "shtestass"])
def test_helpers_count_as_rs(name, vectorized):
    case = R["helpers"]
    ass = [np.array(members) - 1 for members in case["ass"]]
    fun, parm = {
        "max": (sb.countw_assmax, None),
        "assmax": (sb.countw_assmax, ass),
        "shtest": (sb.countw_shtest, case["obs"]),
        "shtestass": (sb.countw_shtestass, {"ass": ass, "obs": case["assobs"]}),
    }[name]
    options = {"onlyboot": True, "vectorized": vectorized, "rng": sb.RSeed(case["seed"])}
    counts = sb.scaleboot(case["x"], case["nb"], case["sa"], fun, parm, **options)
    assert_array_equal(counts.hits, case[name])


def test_pvalues_from_the_data_equal_rs():
    case, sa = R["helpers"], 9 ** np.linspace(-1, 1, 13)
    fit = sb.scaleboot(case["x"], 1000, sa, sb.countw_assmax, vectorized=True, rng=sb.RSeed(100))
    assert_allclose(fit.summary(k=3).to_frame()["k.3"], case["k3"], atol=1e-5)


@pytest.mark.r
def test_a_million_binomials_equal_those_of_a_live_r():
    """Enough to reach every branch of BTPE many times."""
    sizes = [2_000, 5_000, 30_000, 1_000_000, 100_000_000]
    code = f"""
        set.seed(11)
        for (size in c({", ".join(map(str, sizes))}))
          cat(sprintf("%.0f", (2:51) %*% rmultinom(4000, size, rep(1, 50) / 50)), "\\n")
    """
    output = subprocess.run(["Rscript", "-"], input=code, capture_output=True, text=True).stdout
    ours = checksums(50, 4000, 50 / np.array(sizes), True, sb.RSeed(11))
    assert_array_equal(ours.values, np.loadtxt(output.splitlines()))
