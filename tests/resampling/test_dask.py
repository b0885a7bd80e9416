"""A real Dask cluster of separate processes, on this machine only."""

import os
import subprocess
import sys

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import pyscaleboot as sb

pytestmark = [pytest.mark.dask, pytest.mark.slow]
X = np.random.default_rng(0).normal(size=(500, 3))


@pytest.fixture(scope="module")
def client():
    import dask
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    # Even with no dashboard the scheduler serves its health over HTTP, by default on port 8787.
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    # On a busy machine the memory manager drops an idle worker's copy, which is then sent again.
    with dask.config.set({"distributed.scheduler.active-memory-manager.start": False}):
        cluster = LocalCluster(n_workers=2, threads_per_worker=1, **options)
    with cluster, Client(cluster) as client:
        yield client


def boot(fun, parm=None, **options):
    return sb.scaleboot(X, 1000, [0.5, 1, 2], fun, parm, **{"onlyboot": True, "rng": 1} | options)


@pytest.mark.parametrize(
    "options",
    [{}, {"rng": sb.RSeed(1)}, {"vectorized": True}, {"resample_by": np.arange(500) % 43}],
)
def test_a_cluster_gives_the_counts_of_one_worker(client, options):
    with joblib.parallel_config(backend="dask"):
        counts = boot(sb.countw_assmax, **options)
    assert_array_equal(counts.hits, boot(sb.countw_assmax, n_jobs=1, **options).hits)


def test_the_data_reach_each_worker_once(client, tmp_path):
    class Parcel:
        def __getstate__(self):
            return "unpacked"

        def __setstate__(self, state):
            with open(tmp_path / "arrivals", "a") as file:
                print(os.getpid(), file=file)

    with joblib.parallel_config(backend="dask"):
        processes = boot(lambda *_: os.getpid(), Parcel(), count=False).values
    arrivals = (tmp_path / "arrivals").read_text().split()
    assert os.getpid() not in np.concatenate(processes)
    assert len(arrivals) == len(set(arrivals)) >= len(np.unique(processes))


def test_an_error_comes_back_with_its_place(client):
    with joblib.parallel_config(backend="dask"), pytest.raises(sb.PyscalebootError) as caught:
        boot(lambda x, w, _: 1 / int(w.sum() - 500) > 0)
    assert "scale number 2 (σ² = 1), replicate 1: ZeroDivisionError" in str(caught.value)


@pytest.mark.parametrize("size", [1000, 250], ids=["at once", "near the end"])
def test_losing_a_worker_changes_nothing(client, tmp_path, size):
    def dies_once(x, w, marker):
        if w.sum() == size and not marker.exists():
            marker.touch()
            os._exit(1)
        return w @ x > 0

    marker = tmp_path / "died"
    with joblib.parallel_config(backend="dask"):
        counts = boot(dies_once, marker)
    assert marker.exists()
    assert_array_equal(counts.hits, boot(dies_once, marker).hits)


def test_a_lost_scheduler_is_explained_and_the_checkpoint_goes_on(tmp_path):
    from distributed import Client

    def start(program, *options):
        command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *options]
        command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        return subprocess.Popen([*command, "--scheduler-file", address], stderr=subprocess.DEVNULL)

    def stop_scheduler(done, total):
        scheduler.kill()
        scheduler.wait()

    address, checkpoint = str(tmp_path / "scheduler.json"), tmp_path / "run"
    with (
        start("scheduler", "--port", "0") as scheduler,
        start("worker", "--no-nanny", "--nthreads", "1") as worker,
    ):
        try:
            with (
                Client(scheduler_file=address, timeout=10),
                joblib.parallel_config(backend="dask", wait_for_workers_timeout=120),
                pytest.raises(sb.PyscalebootError, match="connection to the Dask scheduler"),
            ):
                boot(sb.countw_assmax, checkpoint=checkpoint, progress=stop_scheduler)
        finally:
            scheduler.kill()
            worker.kill()
    done = []
    resumed = boot(sb.countw_assmax, checkpoint=checkpoint, progress=lambda n, _: done.append(n))
    assert done[0] > 50  # the first block was kept
    assert_array_equal(resumed.hits, boot(sb.countw_assmax).hits)


def test_a_cluster_without_workers_is_not_called_lost():
    from distributed import Client, LocalCluster

    with (
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask", wait_for_workers_timeout=0.1),
        pytest.raises(sb.PyscalebootError, match="has no workers"),
    ):
        boot(sb.countw_assmax)
