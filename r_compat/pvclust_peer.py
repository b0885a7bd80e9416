"""R's pvclust as a live peer, and what it means to agree with it."""

import io
import json
import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import pyscaleboot as sb


def r_data(expression):
    """A data set that ships with R."""
    code = f"write.csv({expression})"
    text = subprocess.run(["Rscript", "-e", code], capture_output=True, check=True).stdout
    return pd.read_csv(io.BytesIO(text), index_col=0)


def in_r(cases):
    """R's answer for each (table, settings). The settings have our names, and `iseed`."""
    with tempfile.TemporaryDirectory() as name:
        folder, described = Path(name), []
        for table, settings in cases:
            path = folder / f"{id(table)}.bin"
            np.asarray(table, dtype=np.float64).T.tofile(path)
            dotted = {key.replace("_", "."): value for key, value in settings.items()}
            n, p = table.shape
            described.append({"file": path.name, "n": n, "p": p, "settings": dotted})
        (folder / "cases.json").write_text(json.dumps(described))
        subprocess.run(["Rscript", Path(__file__).with_suffix(".R"), folder], check=True)
        return json.loads((folder / "answers.json").read_text())


def in_python(table, settings):
    settings = {key.replace(".", "_"): value for key, value in settings.items()}
    with warnings.catch_warnings(action="ignore", category=sb.PyscalebootWarning):
        return sb.pvclust(table, rng=sb.RSeed(settings.pop("iseed")), **settings)


def assert_agrees(tree, answer):
    np.testing.assert_array_equal(tree.hclust.merge, answer["merge"])
    np.testing.assert_array_equal(tree.hclust.order + 1, answer["order"])
    np.testing.assert_allclose(tree.hclust.height, answer["height"], rtol=1e-10, atol=1e-12)
    np.testing.assert_allclose(tree.r, answer["r"], rtol=1e-14)
    np.testing.assert_array_equal(tree.counts.hits, answer["count"])
    assert list(tree.edges) == list(answer["edges"])
    np.testing.assert_allclose(tree.edges, pd.DataFrame(answer["edges"]), rtol=0, atol=1e-9)


def differing_trees(tree, answer):
    """How many stored replicates differ from R's in any merge, or in being skipped."""
    ours = np.array([stored.merge for stored in tree.store])
    return int((ours != np.reshape(answer["store"], ours.shape)).any(axis=(2, 3)).sum())


def tied_tables(seed):
    """Small tables whose distances tie in most replicates."""
    rng = np.random.default_rng(seed)
    tables = {
        "binary": (rng.random((24, 12)) < 0.45).astype(float),
        "counts": rng.poisson(1.5, (20, 12)).astype(float),
        "one decimal": rng.integers(1, 9, (14, 12)) / 10,
    }
    tables["copies"] = rng.normal(size=(20, 7))[:, [0, 1, 2, 0, 3, 1, 4, 0, 5, 6, 2, 1]]
    for name, table in list(tables.items()):
        holed = table.copy()
        holed[rng.choice(len(table), 4, replace=False), rng.choice(12, 4)] = np.nan
        tables[f"{name}, missing"] = holed
    return tables
