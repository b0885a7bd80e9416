"""Running blocks here, on threads, in joblib's processes or on a Dask cluster.

Every way gives the outputs in the order of the blocks, and holds only a few blocks at a time.
"""

import math
import pickle
import sys
import time
import traceback
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

from pyscaleboot.core.compiling import avoided
from pyscaleboot.core.errors import PyscalebootError
from pyscaleboot.resampling.blas import limit_this_thread, one_blas_thread
from pyscaleboot.resampling.job import BLOCK_BYTES, Block, Job, Outputs, run_block

Results = Generator[Outputs, None, None]
Runner = Callable[[Iterator[Block]], Results]
BLOCKS_AHEAD = 4  # per worker
DASK_TASK_SECONDS = 0.2
_LOST = ("CancelledError", "FutureCancelledError", "ClosedClientError")  # vary by Dask's release


@contextmanager
def workers(job: Job, n_jobs: int | None) -> Iterator[Runner]:
    """A function from blocks to their outputs, on the workers that `n_jobs` and joblib ask for."""
    backend, n_jobs = _chosen_backend(n_jobs, job.compiled)
    if _is_dask(backend) and n_jobs != 1:
        yield partial(_on_dask, backend, _sent_to_cluster(backend, job))
        return
    count = 1 if backend is None else backend.effective_n_jobs(n_jobs)
    with one_blas_thread(job.runs_users_code):
        if count == 1:
            yield lambda blocks: (run_block(job, block) for block in blocks)
        elif getattr(backend, "uses_threads", False):
            yield partial(_on_threads, job, count)
        else:
            yield partial(_in_processes, job, count)


def local_workers(n_jobs: int | None, compiled: bool = True) -> int:
    """How many blocks would be worked on at once on this machine, for estimates of memory."""
    backend, n_jobs = _chosen_backend(n_jobs, compiled)
    return 1 if backend is None or _is_dask(backend) else int(backend.effective_n_jobs(n_jobs))


def _chosen_backend(n_jobs: int | None, compiled: bool) -> tuple[Any, int]:
    """joblib's back end, or None where one worker will do without the time of importing it."""
    if "joblib" not in sys.modules and (n_jobs == 1 or (n_jobs is None and avoided())):
        return None, 1
    from joblib.parallel import get_active_backend

    backend, configured = get_active_backend()
    if n_jobs is None:
        n_jobs = configured
    if n_jobs is None:  # inside someone else's worker the cores are already taken
        n_jobs = -1 if compiled and not backend.nesting_level else backend.default_n_jobs
    if compiled:  # joblib heeds the preference unless a back end was chosen
        backend = get_active_backend(prefer="threads")[0]
    return backend, int(n_jobs)


def _is_dask(backend: Any) -> bool:
    return type(backend).__name__ == "DaskDistributedBackend"


def _in_order(futures: Iterable[Any], ahead: Callable[[], int]) -> Generator[Any, None, None]:
    """The futures, each once enough later ones are under way. Closing cancels the rest."""
    pending: deque[Any] = deque()
    try:
        for future in futures:
            pending.append(future)
            while len(pending) >= ahead():
                yield pending.popleft()
        while pending:
            yield pending.popleft()
    finally:
        with suppress(Exception):  # a lost scheduler cannot be told, and that was reported
            for future in pending:
                future.cancel()


def _on_threads(job: Job, count: int, blocks: Iterator[Block]) -> Results:
    # joblib polls for results every 10 ms, which is a tenth of a typical compiled run.
    with ThreadPoolExecutor(count, "pyscaleboot", initializer=limit_this_thread) as pool:
        futures = (pool.submit(run_block, job, block) for block in blocks)
        with closing(_in_order(futures, lambda: BLOCKS_AHEAD * count)) as due:
            yield from (future.result() for future in due)


@dataclass(frozen=True)
class _Failure:
    """An error from another process. It waits its turn, so that earlier blocks are kept."""

    error: Exception
    cause: BaseException | None
    trace: str


def _run_elsewhere(job: Job, block: Block) -> Outputs | _Failure:
    try:
        with one_blas_thread(job.runs_users_code):
            return run_block(job, block)
    except Exception as error:
        cause = None
        with suppress(Exception):  # not every exception survives pickling
            cause = pickle.loads(pickle.dumps(error.__cause__))
        return _Failure(error, cause, "".join(traceback.format_exception(error.__cause__ or error)))


def _run_pickled(job: Job, block: bytes) -> Outputs | _Failure:
    return _run_elsewhere(job, pickle.loads(block))


def _received(result: Outputs | _Failure) -> Outputs:
    if isinstance(result, _Failure):
        (result.cause or result.error).add_note(f"In the worker:\n{result.trace}")
        raise result.error from result.cause
    return result


def _in_processes(job: Job, count: int, blocks: Iterator[Block]) -> Results:
    import joblib
    from joblib.parallel import get_active_backend

    # As arrays, R's draws would pile up in joblib's memory-mapped files until the run ends.
    tasks = (joblib.delayed(_run_pickled)(job, pickle.dumps(block)) for block in blocks)
    if not get_active_backend()[0].supports_return_generator:
        with joblib.Parallel(count) as parallel:
            while batch := list(islice(tasks, 4 * BLOCKS_AHEAD * count)):
                yield from map(_received, parallel(batch))
        return
    results = joblib.Parallel(count, return_as="generator")(tasks)
    try:
        yield from map(_received, results)
    finally:
        with warnings.catch_warnings(action="ignore"):  # that the remaining tasks are cancelled
            results.close()


@contextmanager
def _talking_to_cluster() -> Iterator[None]:
    """Explain a failure of the cluster itself. An error of the job comes as a `_Failure`."""
    from asyncio import CancelledError

    try:
        yield
    except (Exception, CancelledError) as error:  # each call of Dask's fails in its own way
        fault = "the connection to the Dask scheduler was lost, or it cancelled the work"
        if type(error).__name__ == "KilledWorker":
            fault = "every Dask worker that took up the same task died, perhaps for lack of memory"
        elif isinstance(error, TimeoutError) and "no worker" in str(error):
            fault = "the Dask scheduler has no workers, and none arrived in time"
        elif type(error).__name__ not in _LOST and not isinstance(error, OSError):
            fault = f"the Dask cluster failed ({type(error).__name__}: {error})"
        raise PyscalebootError(
            f"{fault}. Once the cluster is working, run this again. With a checkpoint, it goes on "
            "from where it stopped"
        ) from error


def _sent_to_cluster(backend: Any, job: Job) -> Any:
    """The job as the result of a task, which each worker fetches once.

    joblib would scatter it. Scattered data die with the worker that holds them, and joblib then
    waits for ever, whereas the scheduler can run a task again.
    """
    import cloudpickle

    pickled = cloudpickle.dumps(job)
    with warnings.catch_warnings(), _talking_to_cluster():
        warnings.filterwarnings("ignore", "Sending large graph")
        options = backend.submit_kwargs | {"pure": False}
        return backend.client.submit(pickle.loads, pickled, **options)


def _run_batch(job: Job, blocks: tuple[Block, ...]) -> tuple[list[Outputs | _Failure], float]:
    start = time.perf_counter()
    results = [_run_elsewhere(job, block) for block in blocks]
    return results, (time.perf_counter() - start) / len(blocks)


def _on_dask(backend: Any, sent_job: Any, blocks: Iterator[Block]) -> Results:
    batch_size, options = 1, backend.submit_kwargs | {"pure": False}
    threads, counted = 1, -math.inf

    def futures() -> Iterator[Any]:
        while batch := _batch(blocks, batch_size):
            with _talking_to_cluster():
                task = backend.client.submit(partial(_run_batch, blocks=batch), sent_job, **options)
            yield task

    def ahead() -> int:
        nonlocal threads, counted
        if time.monotonic() - counted > 5:  # clusters grow and shrink
            with _talking_to_cluster():
                threads, counted = backend.effective_n_jobs(-1), time.monotonic()
        return BLOCKS_AHEAD * max(1, threads)

    with closing(_in_order(futures(), ahead)) as due:
        for future in due:
            with _talking_to_cluster():
                results, seconds_each = future.result()
            batch_size = min(2 * batch_size, 1 + int(DASK_TASK_SECONDS / max(seconds_each, 1e-6)))
            yield from map(_received, results)


def _batch(blocks: Iterator[Block], most: int) -> tuple[Block, ...]:
    batch, size = [], 0
    for block in islice(blocks, most):
        batch.append(block)
        size += 0 if block.drawn is None else block.drawn.nbytes
        if size > BLOCK_BYTES // 4:
            break
    return tuple(batch)
