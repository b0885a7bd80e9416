"""A test of the same trees on each of many genes."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyscaleboot.core.arguments import shared_options
from pyscaleboot.core.errors import InputError, collected_warnings, warn
from pyscaleboot.core.files import PathLike
from pyscaleboot.counts import checked_replicates
from pyscaleboot.genes.files import Genes, GenesLike
from pyscaleboot.genes.job import GeneBlock, GeneJob
from pyscaleboot.genes.journal import Journal
from pyscaleboot.genes.result import GeneTests
from pyscaleboot.genes.text import gene_warnings
from pyscaleboot.io.source import Source
from pyscaleboot.models.names import ModelsLike
from pyscaleboot.phylo.clades import find_edges, listed_newick
from pyscaleboot.phylo.rell import relltest
from pyscaleboot.phylo.result import RellTest
from pyscaleboot.resampling.settings import Progress, Seed, Settings
from pyscaleboot.resampling.streams.seeds import RSeedStream, recorded_seed

_GENES_PER_FRAME = 200  # records are many times larger as lists than as arrays
_MOST_THREADS = 4  # beyond these, threads would mostly wait for Python's lock
_GENES_PER_PROCESS = 20  # that repay its start


@shared_options
def relltest_each(
    genes: GenesLike,
    nb: ArrayLike = 10000,
    sa: ArrayLike | None = None,
    *,
    ass: Any = None,
    trees: Any = None,
    partitions: ArrayLike | PathLike | None = None,
    models: ModelsLike = None,
    consel: bool = False,
    k: int = 2,
    level: float = 0.95,
    tie_tolerance: float = 0.005,
    cc: bool = False,
    settle: float | None = None,
    reading: dict[str, Any] | None = None,
    rng: Seed = None,
    n_jobs: int | None = None,
    checkpoint: PathLike | None = None,
    precision: float | None = None,
    max_nb: int | None = None,
    progress: bool | None = None,
) -> GeneTests:
    """Test the same trees on each of many genes.

    Every gene gets exactly what `relltest` gives it with the same seed, whatever the order, the
    workers and the other genes. Genes are read as they are needed, so memory grows only with the
    table. A gene that cannot be tested gets a row with the reason, and the others go on.

    Parameters
    ----------
    genes : paths, folder or mapping
        Files that `read_sitelh` reads, one for each gene; a folder of them; a pattern such as
        `"genes/*.sitelh"`; or a text file that lists them, one on each line. A gene is named after
        its file. Or a mapping from each gene's name to its sites × trees, or to its file.
    nb, sa, ass, trees, models, consel, k, level, tie_tolerance, cc, settle
        As in `relltest`, for every gene.
    partitions : path or array_like, optional
        A partition file that fits every gene, as one of codon positions can, or as in `relltest`.
    reading : dict, optional
        Options of `read_sitelh`, such as `{"columns": "Tree1:Tree3"}`.
    {engine_options}

    Returns
    -------
    GeneTests
        `to_frame()` has a row for each gene and tree, and `summary()` one for each tree.

    Notes
    -----
    Genes are shared among the workers, which may be those of a Dask cluster under
    `joblib.parallel_config(backend="dask")`. The workers must then be able to open the files.

    A checkpoint keeps each finished gene. Calling again tests only the genes that are new, have
    changed or had failed. It does not extend a run to more replicates.

    See Also
    --------
    concatenate_sitelh : Join the genes' sites, for one test of them all.

    Examples
    --------
    >>> import numpy as np
    >>> import pyscaleboot as sb
    >>> rng = np.random.default_rng(1)
    >>> def gene(lead):
    ...     return -rng.gamma(9, size=(200, 1)) + rng.normal([lead, 0], 0.1, (200, 2))
    >>> tests = sb.relltest_each({"cox1": gene(0.1), "rag2": gene(-0.1)}, 1000, rng=1)
    >>> tests.to_frame()["verdict"].tolist()
    ['alone', 'rejected', 'rejected', 'alone']
    >>> tests.summary().loc["t1", ["best", "rejected"]].tolist()
    [1, 1]
    """
    from pyscaleboot.resampling.workers import local_workers, workers

    Settings(rng, n_jobs, checkpoint, precision, max_nb, progress, settle)  # which checks them
    if isinstance(rng, RSeedStream):
        raise InputError(
            "rng cannot be a stream here, because every gene starts from the same seed. Pass the "
            "RSeed itself, or call relltest on each gene in turn to repeat a loop in R"
        )
    found = Genes.of(genes)
    design = {"nb": nb, "sa": sa, "models": models, "consel": consel, "k": k, "level": level}
    design |= {"tie_tolerance": tie_tolerance, "cc": cc}
    design |= {"settle": settle, "precision": precision, "max_nb": max_nb}
    hypotheses = {"ass": ass, "trees": trees}
    if isinstance(partitions, str | os.PathLike):
        partitions = Source.of(partitions)
    trial = _trial(design, seed := recorded_seed(rng), trees)
    with ExitStack() as stack:
        journal = None
        if checkpoint is not None:
            settings = {name: _digest(value) for name, value in (design | hypotheses).items()}
            journal = Journal(checkpoint, seed, rng is not None, settings)
            stack.enter_context(closing(journal))
            if journal.seed != seed:
                trial = _trial(design, seed := journal.seed, None)
        count = local_workers(n_jobs)
        on_threads = count <= _MOST_THREADS or len(found) < _GENES_PER_PROCESS * count
        job = GeneJob(design | hypotheses | {"rng": seed}, partitions, reading or {}, on_threads)
        run = stack.enter_context(workers(job, n_jobs if on_threads else count))
        bar = stack.enter_context(closing(Progress(progress, "Testing", " genes")))
        outputs = stack.enter_context(closing(run(_blocks(found, journal))))
        table, about = _frames(_records(outputs, journal, bar, len(found)))
    tests = GeneTests(
        table,
        about,
        level=trial.level,
        k=trial.k,
        nb=checked_replicates(nb, len(trial.counts.sa)),
        sa=trial.counts.sa,
        models=trial.fit.models,
        run=replace(trial.counts.runs[0], largest_se=None),
        source=_line(about, found.origin),
    )
    for message in gene_warnings(tests):
        warn(message)
    return tests


def _trial(design: dict[str, Any], seed: Seed, trees: Any) -> RellTest:
    """A test of made-up sites, so that a bad option is one error and not a row for every gene."""
    if trees is not None:
        find_edges(listed_newick(trees))
    with collected_warnings():
        sites = np.tile([[-1.5, -2.5], [-3.5, -5.5]], (45, 1))
        return relltest(sites, rng=seed, n_jobs=1, progress=False, **design)


def _digest(setting: Any) -> str:
    """The same for equal values, whether they come as lists, tuples, arrays or floats."""

    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return [[str(key), plain(item)] for key, item in value.items()]
        if isinstance(value, Real):
            return f"{float(value):.12g}"
        if np.iterable(value) and not isinstance(value, str):
            return [plain(item) for item in value]
        return str(getattr(value, "name", value))

    return hashlib.blake2b(json.dumps(plain(setting)).encode(), digest_size=8).hexdigest()


def _blocks(genes: Genes, journal: Journal | None) -> Iterator[Any]:
    key = np.zeros(0, np.uint64)
    for number, (gene, item) in enumerate(genes):
        finished = None if journal is None else journal.digest(gene)
        yield GeneBlock(0, number, 1, 0, key, gene=gene, item=item, finished=finished)


def _records(
    outputs: Iterable[Any], journal: Journal | None, bar: Progress, total: int
) -> Iterator[dict[str, Any]]:
    for done, output in enumerate(outputs, 1):
        record = json.loads(line := output["record"].tobytes().decode())
        if journal is not None and "rows" in record:
            journal.add(line)
        elif journal is not None and not record["problem"]:
            record = journal.record(record["gene"]) | {"file": record["file"]}
        bar.update(done, total)
        yield record


def _frames(records: Iterator[dict[str, Any]]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows of the genes that were tested, and a row about every gene."""
    frames, about = [], []
    while batch := list(islice(records, _GENES_PER_FRAME)):
        rows: list[dict[str, Any]] = []
        for record in batch:
            gene, columns = record["gene"], record.get("rows", {})
            notes = " ".join(text.rstrip(".") + "." for text in record["warnings"])
            shape = record.get("sites", 0), record.get("trees", 0)
            about.append((gene, record["file"], *shape, record["problem"], notes))
            cells = zip(*columns.values(), strict=True)
            rows += ({"gene": gene, **dict(zip(columns, row, strict=True))} for row in cells)
        frames += [pd.DataFrame(rows)] if rows else []
    if not frames:
        raise InputError(f"no gene could be tested. {about[0][0]}: {about[0][4]}")
    genes = pd.DataFrame(about, columns=["gene", "file", "sites", "trees", "problem", "warnings"])
    return pd.concat(frames, ignore_index=True), genes


def _line(genes: pd.DataFrame, origin: str) -> str:
    def span(counts: pd.Series) -> str:
        return " to ".join(f"{n:,}" for n in dict.fromkeys((counts.min(), counts.max())))

    tested = genes[genes["problem"] == ""]
    return (
        f"Read {len(tested):,}{f' of {len(genes):,}' * (len(tested) < len(genes))} "
        f"gene{'s' * (len(genes) > 1)}{origin}. {'Each' if len(tested) > 1 else 'It'} has "
        f"{span(tested['trees'])} trees by {span(tested['sites'])} sites."
    )
