from pathlib import Path

import numpy as np
import pytest

import pyscaleboot as sb

HERE = Path(__file__).parent


@pytest.fixture(scope="session")
def fixtures():
    return HERE / "fixtures"


@pytest.fixture(scope="session")
def vignette_data():
    return HERE.parents[1] / "vignettes" / "data"


@pytest.fixture(scope="session")
def beetles(vignette_data):
    """IQ-TREE's site log-likelihoods for 15 trees of six taxa."""
    return sb.read_sitelh(vignette_data / "beetles.sitelh")


@pytest.fixture(scope="session")
def beetle_test(beetles, vignette_data):
    trees = sb.read_trees(vignette_data / "beetles.nwk")
    return sb.relltest(beetles, 2000, trees=trees, consel=True, rng=1)


@pytest.fixture
def sitelh():
    """300 sites of 60 patterns, and five trees that are 0, 1, 3, 6 and 10 behind the best."""
    rng = np.random.default_rng(5)
    values = rng.normal(0, 0.2, (60, 5))[rng.integers(60, size=300)]
    return values - values.mean(axis=0) - np.array([3, 0, 10, 1, 6]) / 300 - 4


@pytest.fixture
def write(tmp_path):
    def write(text, name="input.txt"):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / name

    return write
