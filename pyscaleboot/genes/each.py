"""A test of the same trees on each of many genes."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyscaleboot.core.arguments import shared_options
from pyscaleboot.core.errors import InputError, PyscalebootError, collected_warnings, counted, warn
from pyscaleboot.core.files import PathLike
from pyscaleboot.counts import checked_replicates
from pyscaleboot.genes.files import Genes, GenesLike, shown_path, sites_of
from pyscaleboot.genes.journal import Journal
from pyscaleboot.genes.result import GeneTests, edge_rows
from pyscaleboot.genes.text import gene_warnings
from pyscaleboot.io.phylo.partitions import read_partitions
from pyscaleboot.io.phylo.sitelh import require_rivals
from pyscaleboot.io.source import Source
from pyscaleboot.models.names import ModelsLike
from pyscaleboot.phylo.clades import find_edges, listed_newick
from pyscaleboot.phylo.rell import relltest
from pyscaleboot.phylo.result import RellTest, best_trees
from pyscaleboot.phylo.text import cc_notes, fit_warning, status_for_people
from pyscaleboot.resampling.job import Block, Job
from pyscaleboot.resampling.settings import Progress, Seed, Settings
from pyscaleboot.resampling.streams.seeds import RSeedStream, recorded_seed

_GENES_PER_FRAME = 200  # records are many times larger as lists than as arrays
_MOST_THREADS = 4  # beyond these, threads would mostly wait for Python's lock
_GENES_PER_PROCESS = 20  # that repay its start


@shared_options
def relltest_each(
    genes: GenesLike | pd.DataFrame,
    nb: ArrayLike = 10000,
    sa: ArrayLike | None = None,
    *,
    ass: Any = None,
    trees: Any = None,
    partitions: ArrayLike | PathLike | None = None,
    each_partition: bool = False,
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
        its file. Files that hold one tree each may lie in a folder for each gene, which then
        names the gene. Or a mapping from each gene's name to its sites × trees, or to its file.
    nb, sa, ass, trees, models, consel, k, level, tie_tolerance, cc, settle
        As in `relltest`, for every gene.
    partitions : path or array_like, optional
        A partition file that fits every gene, as one of codon positions can, or as in `relltest`.
    each_partition : bool
        Test each of the `partitions` as a gene. `genes` is then the one table of a supermatrix,
        or its file.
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
    >>> tests.summary()["best"].to_dict()
    {'t1': 1, 't2': 1}
    """
    from pyscaleboot.resampling.workers import local_workers, workers

    Settings(rng, n_jobs, checkpoint, precision, max_nb, progress, settle)  # which checks them
    if isinstance(rng, RSeedStream):
        raise InputError(
            "rng cannot be a stream here, because every gene starts from the same seed. Pass the "
            "RSeed itself, or call relltest on each gene in turn to repeat a loop in R"
        )
    if each_partition:
        found, partitions = Genes.of_partitions(genes, partitions, reading or {}), None
    else:
        found = Genes.of(genes, reading)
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
            settings = {
                name: _setting_digest(value) for name, value in (design | hypotheses).items()
            }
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


def _setting_digest(setting: Any) -> str:
    """The same for equal values, whether they come as lists, tuples, arrays or floats."""

    def as_text(value: Any) -> Any:
        if isinstance(value, Mapping):
            return [[str(key), as_text(item)] for key, item in value.items()]
        if isinstance(value, Real):
            return f"{float(value):.12g}"
        if np.iterable(value) and not isinstance(value, str):
            return [as_text(item) for item in value]
        return str(getattr(value, "name", value))

    return hashlib.blake2b(json.dumps(as_text(setting)).encode(), digest_size=8).hexdigest()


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
        if rows:
            frames.append(pd.DataFrame(rows))
    if not frames:
        raise InputError(f"no gene could be tested. {about[0][0]}: {about[0][4]}")
    genes = pd.DataFrame(about, columns=["gene", "file", "sites", "trees", "problem", "warnings"])
    return pd.concat(frames, ignore_index=True), genes


def _line(genes: pd.DataFrame, origin: str) -> str:
    def span(counts: pd.Series) -> str:
        return " to ".join(f"{n:,}" for n in dict.fromkeys((counts.min(), counts.max())))

    tested = genes[genes["problem"] == ""]
    some_of = f"{len(tested):,} of " if len(tested) < len(genes) else ""
    return (
        f"Read {some_of}{counted(len(genes), 'gene')}{origin}. "
        f"{'Each' if len(tested) > 1 else 'It'} has {span(tested['trees'])} trees by "
        f"{span(tested['sites'])} sites."
    )


@dataclass(frozen=True, eq=False)
class GeneBlock(Block):
    """All the replicates of one gene. The data travel with it, so that the job stays small."""

    gene: str = ""
    item: Any = None  # a File, a Folder or a matrix
    finished: str | None = None  # the digest of the data that a checkpoint has the result for


@dataclass(frozen=True, eq=False)
class GeneJob(Job):
    """Gives each gene's record as one line of JSON, which is also its line in a checkpoint."""

    options: dict[str, Any]  # of relltest
    partitions: Any
    reading: dict[str, Any]
    on_threads: bool

    @property
    def compiled(self) -> bool:
        return self.on_threads

    def __call__(self, block: Block) -> dict[str, Any]:
        assert isinstance(block, GeneBlock)
        file = shown_path(block.item)
        record: dict[str, Any] = {"gene": block.gene, "file": file, "problem": ""}
        with collected_warnings() as record["warnings"]:
            try:
                self._test(block, record)
            except PyscalebootError as error:
                record["problem"] = str(error)
            except OSError as error:
                record["problem"] = f"cannot read {file}: {error.strerror or error}"
            except MemoryError:
                record["problem"] = "the machine ran out of memory"
        return {"record": np.frombuffer(json.dumps(record).encode(), np.uint8)}

    def _test(self, block: GeneBlock, record: dict[str, Any]) -> None:
        sitelh = sites_of(block.item, self.reading)
        require_rivals(sitelh)
        partitions = self.partitions
        if isinstance(partitions, Source):
            partitions = read_partitions(partitions, sitelh, encoding=self.reading.get("encoding"))
        record["sites"], record["trees"] = sitelh.shape
        record["digest"] = _data_digest(sitelh, partitions)
        if record["digest"] == block.finished:
            return
        test = relltest(sitelh, partitions=partitions, n_jobs=1, progress=False, **self.options)
        for position, name in enumerate(sitelh.columns):
            if (test.ass or {}).get(name, (position,)) != (position,):
                raise InputError(f"its tree number {position + 1} is {name!r}, unlike that of ass")
        record["rows"] = _columns(test)
        # Each row's status says this already, and among many genes some always have it.
        of_fit = fit_warning(test)
        record["warnings"] = [message for message in record["warnings"] if message != of_fit]


def _data_digest(sitelh: pd.DataFrame, partitions: Any) -> str:
    digest = hashlib.blake2b(json.dumps(list(sitelh.columns)).encode(), digest_size=16)
    digest.update(sitelh.to_numpy("<f8").tobytes())
    if partitions is not None:
        digest.update(str(np.asarray(partitions).tolist()).encode())
    return digest.hexdigest()


def _columns(test: RellTest) -> dict[str, list[Any]]:
    """Those of `to_frame`, each row's place, and its verdict. An edge stands for its trees."""
    assert test.ass is not None and test.tree_names is not None
    frame, best, unsettled = test.to_frame(), best_trees(test), test.unsettled()
    columns = {str(name): values.tolist() for name, values in frame.items()}
    members, edges = [set(test.ass[name]) for name in test.names], edge_rows(test)
    standing = set(range(len(test.tree_names)))
    for trees, is_kept, is_edge in zip(members, columns["in_set"], edges, strict=True):
        if not is_kept and not is_edge:
            standing -= trees

    def place(trees: set[int]) -> str:
        return "best" if best <= trees else "shared" if best & trees else "behind"

    def verdict(trees: set[int], is_kept: bool) -> str:
        return "rejected" if not is_kept else "alone" if standing <= trees else "kept"

    return {
        "tree": list(test.names),
        **columns,
        "edge": edges,
        "place": list(map(place, members)),
        "verdict": list(map(verdict, members, columns["in_set"])),
        "unsettled": [name in unsettled for name in test.names],
        "cc_differs": [bool(cc_notes(test))] * len(edges),
        "remarks": status_for_people(test, frame, unsettled),
    }
