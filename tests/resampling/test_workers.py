"""The same counts on any workers, with little memory and one BLAS thread each."""

import io
import os
import sys
import threading
import tracemalloc
from contextlib import ExitStack
from dataclasses import dataclass
from types import SimpleNamespace

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from threadpoolctl import threadpool_info, threadpool_limits

import pyscaleboot as sb
from pyscaleboot.resampling import blas, settings
from pyscaleboot.resampling.engine import resample
from pyscaleboot.resampling.job import Job
from pyscaleboot.resampling.rows import Rows
from pyscaleboot.resampling.settings import Settings
from pyscaleboot.resampling.workers import local_workers

X = np.random.default_rng(0).normal(size=(30, 3))


def values(fun, nb=230, **options):
    options = {"count": False, "onlyboot": True, "rng": 1} | options
    return np.concatenate(sb.scaleboot(X, nb, [0.5, 1, 2], fun, **options).values)


@dataclass(frozen=True)
class Sums(Job):
    rows: Rows
    compiled = True
    kept = ("thread",)

    def __call__(self, block):
        total = (block.weights() @ X).sum(axis=0)
        return {f"sum{block.scale}": total, "thread": [threading.get_ident()] * block.count}


def threads_used(n_jobs=None):
    outcome = resample(Sums(Rows(30, [30])), 1000, Settings(1, n_jobs))
    return set(outcome["thread"][0].tolist())


@pytest.mark.parametrize("backend", ["loky", "threading"])
@pytest.mark.parametrize(
    "options",
    [
        {"fun": lambda x, w, _: w @ x},
        {"fun": lambda x, w, _: w @ x, "rng": sb.RSeed(1)},
        {"fun": lambda x, i, _: x[i, 0].sum(), "rng": sb.RSeed(1), "weight": False},
        {"fun": lambda y, _: y, "sampler": lambda x, s, rng: rng.normal(0, s)},
        {"fun": lambda y, _: y, "sampler": lambda x, s, rng, n: rng.random(n), "vectorized": True},
    ],
)
def test_workers_do_not_change_the_replicates(options, backend):
    with joblib.parallel_config(backend=backend):
        assert_array_equal(values(**options, n_jobs=2), values(**options, n_jobs=1))


def test_even_sums_of_floats_are_identical():
    job = Sums(Rows(30, [10, 50]))
    first, *others = (resample(job, 5000, Settings(1, n_jobs)) for n_jobs in (1, 2, 5))
    for other in others:
        assert_array_equal([*other["sum0"], *other["sum1"]], [*first["sum0"], *first["sum1"]])


def test_python_functions_stay_here_unless_workers_are_asked_for():
    def process(x, w, parm):
        return os.getpid()

    assert set(values(process)) == {os.getpid()}
    assert os.getpid() not in values(process, n_jobs=2)
    with joblib.parallel_config(n_jobs=2):
        assert os.getpid() not in values(process)
        assert set(values(process, n_jobs=1)) == {os.getpid()}


def test_compiled_jobs_use_threads_on_all_cores_unless_told_otherwise():
    assert local_workers(None) == joblib.cpu_count()
    assert threading.get_ident() not in threads_used(2)
    with joblib.parallel_config(n_jobs=1):
        assert threads_used() == {threading.get_ident()}


def test_a_compiled_job_inside_a_worker_takes_one_core():
    assert joblib.Parallel(2, "threading")([joblib.delayed(local_workers)(None)]) == [1]


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_blas_has_one_thread_during_a_run_and_its_own_after(n_jobs):
    def blas_threads(*_):
        return max([1, *(p["num_threads"] for p in threadpool_info() if p["user_api"] == "blas")])

    with threadpool_limits(2):
        before = blas_threads()
        assert set(values(blas_threads, nb=1, n_jobs=n_jobs)) == {1}
        assert blas_threads() == before


@pytest.mark.parametrize("backend", ["sequential", "threading"])
def test_a_blas_that_keeps_a_limit_for_each_thread_is_limited_in_each(backend, monkeypatch):
    class LikeMkl(threading.local):
        threads = 8

        def limit(self, limits, user_api):
            undo = ExitStack()
            undo.callback(setattr, self, "threads", self.threads)
            self.threads = limits
            return undo

    library = LikeMkl()
    monkeypatch.setattr(blas, "_controller", lambda _: library)
    with joblib.parallel_config(backend):
        assert set(values(lambda *_: library.threads, nb=200, n_jobs=3)) == {1}
    assert library.threads == 8


def test_the_first_error_surfaces_from_any_worker():
    def fragile(x, w, parm):
        if w[0] > 6:
            raise KeyError("too heavy")
        return 1

    messages = set()
    for backend, n_jobs in [("loky", 1), ("threading", 3), ("loky", 2)]:
        with joblib.parallel_config(backend), pytest.raises(sb.PyscalebootError) as caught:
            values(fragile, nb=2000, n_jobs=n_jobs)
        messages.add(str(caught.value))
        assert isinstance(caught.value.__cause__, KeyError)
    assert len(messages) == 1
    assert "in fragile" in caught.value.__cause__.__notes__[0]


@pytest.mark.slow
@pytest.mark.parametrize("rng", [1, sb.RSeed(1)])
def test_memory_does_not_grow_with_the_replicates(rng):
    def peak(nb):
        options = {"vectorized": True, "onlyboot": True, "n_jobs": 2}
        tracemalloc.start()
        sb.scaleboot(X, nb, 1, sb.countw_assmax, rng=rng, **options)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(10)
    assert peak(300_000) < 2 * 10**6 + peak(30_000)


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "show", "quiet_seconds", "shown"),
    [
        (Terminal, None, 0, True),
        (Terminal, None, 60, False),
        (Terminal, False, 0, False),
        (io.StringIO, None, 0, False),
        (io.StringIO, True, 60, True),
    ],
)
def test_the_bar_shows_on_long_runs_at_a_terminal(monkeypatch, stream, show, quiet_seconds, shown):
    monkeypatch.setattr(sys, "stderr", stream())
    monkeypatch.setattr(settings, "QUIET_SECONDS", quiet_seconds)
    values(lambda *_: 1, progress=show)
    assert "/690" in sys.stderr.getvalue() if shown else not sys.stderr.getvalue()


def test_a_notebook_counts_as_watched(monkeypatch):
    ipython = SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=object()))
    monkeypatch.setattr(sys, "stderr", io.StringIO())
    monkeypatch.setitem(sys.modules, "IPython", ipython)
    assert settings._watched()
