import numpy as np
import pandas as pd
import pytest

import pyscaleboot as sb


@pytest.fixture(scope="session")
def table():
    """Three groups of columns: the a's tight, the b's looser, the c's barely related."""
    rng = np.random.default_rng(3)
    labels = ["a1", "b1", "c1", "a2", "b2", "c2", "a3", "b3"]
    shared = dict(zip("abc", rng.normal(size=(3, 80)), strict=True))
    noise = {"a": 0.4, "b": 1.0, "c": 2.0}
    return pd.DataFrame({x: shared[x[0]] + noise[x[0]] * rng.normal(size=80) for x in labels})


@pytest.fixture(scope="session")
def tree(table):
    return sb.pvclust(table, nboot=300, store=True, sets={"odd": ["b1", "b2"]}, rng=1)
