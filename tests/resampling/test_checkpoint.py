"""Resuming, extending and refusing checkpoints."""

import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import sparse

import pyscaleboot as sb
from pyscaleboot.resampling.fingerprint import digests

X = np.random.default_rng(0).normal(size=30)


class Calls:
    """A class's attributes are no part of a fingerprint."""

    made, allowed, error = 0, np.inf, RuntimeError


def positive(x, w, parm):
    if Calls.made >= Calls.allowed:
        raise Calls.error("stop")
    Calls.made += 1
    return w @ x > 0 if len(w) == len(x) else x[w].sum() > 0


@pytest.fixture
def path(tmp_path):
    Calls.made, Calls.allowed, Calls.error = 0, np.inf, RuntimeError
    return tmp_path / "run.checkpoint"


def boot(fun=positive, data=X, nb=220, sa=(0.5, 1.5, 2), **options):
    return sb.scaleboot(data, nb, sa, fun, **{"onlyboot": True, "rng": 1} | options)


def interrupt(after, error=RuntimeError, **options):
    Calls.made, Calls.allowed, Calls.error = 0, after, error
    with pytest.raises((sb.PyscalebootError, KeyboardInterrupt)):
        boot(**options)
    Calls.made, Calls.allowed = 0, np.inf


@pytest.mark.parametrize("error", [RuntimeError, KeyboardInterrupt])
@pytest.mark.parametrize(
    "options",
    [{}, {"rng": sb.RSeed(1)}, {"rng": sb.RSeed(1), "weight": 0}, {"rng": sb.RSeed(1, workers=7)}],
)
def test_an_interrupted_run_resumes_where_it_stopped(path, options, error):
    interrupt(220 + 130, error, checkpoint=path, **options)
    resumed = boot(checkpoint=path, **options)
    assert Calls.made == 660 - 320
    assert_array_equal(resumed.hits, boot(**options).hits)


@pytest.mark.slow
def test_a_killed_run_resumes_in_another_process(path):
    code = """
import os, signal, sys
import numpy as np, pyscaleboot as sb

def fun(x, w, parm):
    if sys.argv[2] == "kill" and w.sum() == 15:
        os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
    sys.calls = getattr(sys, "calls", 0) + 1
    return {"sum": w @ x} if "a" in {"a", "b", "c"} else None

x = np.arange(30.0)
options = dict(count=False, onlyboot=True, rng=sb.RSeed(5))
run = sb.scaleboot(x, 100, [0.5, 1, 2], fun, checkpoint=sys.argv[1], **options)
whole = sb.scaleboot(x, 100, [0.5, 1, 2], lambda x, w, _: w @ x, **options)
print(np.array_equal(run["sum"].values, whole.values), run.names, sys.calls < 300)
"""
    command = [sys.executable, "-c", code, path]
    assert subprocess.run([*command, "kill"], capture_output=True).returncode not in (0, 1)
    resumed = subprocess.run([*command, "resume"], capture_output=True, text=True)
    assert (resumed.stdout, resumed.stderr) == ("True ('sum',) True\n", "")


@pytest.mark.slow
def test_an_unseeded_run_resumes_with_its_own_seed_on_other_workers(path):
    interrupt(300, checkpoint=path, rng=None)
    resumed = boot(checkpoint=path, rng=None, n_jobs=2)
    assert_array_equal(resumed.hits, boot(rng=resumed.runs[0].seed).hits)


@pytest.mark.parametrize("count", [True, False])
def test_an_extended_run_equals_a_longer_one(path, count):
    boot(checkpoint=path, count=count)
    extended = boot(checkpoint=path, count=count, nb=[220, 333, 500])
    assert Calls.made == 1053
    assert extended.to_frame().equals(boot(count=count, nb=[220, 333, 500]).to_frame())


def test_a_finished_run_draws_nothing(path):
    first = boot(checkpoint=path)
    Calls.allowed = 0
    assert_array_equal(boot(checkpoint=path).hits, first.hits)


def test_extending_rs_stream_warns_and_repeats_no_replicate(path):
    options = {"fun": lambda x, w, _: w @ x, "count": False, "rng": sb.RSeed(1), "sa": [1, 1]}
    boot(checkpoint=path, **options)
    with pytest.warns(sb.PyscalebootWarning, match="does not equal a single run"):
        extended = boot(checkpoint=path, nb=300, **options)
    assert len(np.unique(extended.values)) == 600
    assert extended.runs[0].in_rounds
    assert boot(checkpoint=path, nb=300, **options).runs[0].in_rounds


def test_an_interrupted_call_leaves_a_stream_where_it_was(path):
    plain, stream = sb.RSeed(1).stream(), sb.RSeed(1).stream()
    expected = [boot(rng=plain).hits for _ in range(3)]
    boot(rng=stream)
    interrupt(300, checkpoint=path, rng=stream)
    assert_array_equal(
        [boot(rng=stream, checkpoint=path).hits, boot(rng=stream).hits], expected[1:]
    )
    assert_array_equal(boot(rng=None, checkpoint=path).hits, expected[1])
    for elsewhere in (stream, sb.RSeed(1)):
        with pytest.raises(sb.InputError, match="another place in R's stream"):
            boot(rng=elsewhere, checkpoint=path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"data": np.append(X[:-1], 0)}, "differs in 'data'"),
        ({"parm": 1}, "differs in 'parm'"),
        ({"sa": [0.5, 1, 2]}, "scales"),
        ({"strata": [0, 1] * 15}, "strata"),
        ({"weight": False}, "'weight'"),
        ({"count": False}, "'count'"),
        ({"rng": 2}, "seed 1, not 2"),
        ({"rng": sb.RSeed(1)}, "seed 1, not RSeed"),
        ({"rng": sb.RSeed(1, workers=2)}, r"not RSeed\(1, workers=2\)"),
        ({"nb": 100}, "already holds 220"),
        ({"fun": lambda x, w, _: w @ x > 2}, "another function"),
    ],
)
def test_another_analysis_is_refused_and_the_file_survives(path, change, message):
    boot(checkpoint=path)
    before = path.read_bytes()
    with pytest.raises(sb.InputError, match=message):
        boot(checkpoint=path, **change)
    assert path.read_bytes() == before


@pytest.mark.parametrize("rng", [1, sb.RSeed(1), sb.RSeed(1, workers=3)])
def test_a_mended_function_carries_on(path, rng):
    interrupt(500, checkpoint=path, rng=rng)
    with pytest.warns(sb.PyscalebootWarning, match="same results on 150 replicates"):
        resumed = boot(lambda x, w, _: w @ x > 0, checkpoint=path, rng=rng)
    assert_array_equal(resumed.hits, boot(rng=rng).hits)


def test_an_interrupted_run_to_a_precision_ends_as_an_undisturbed_one(path):
    options = {"precision": 0.04, "nb": 50, "sa": [0.3, 0.6, 1.5, 3], "models": ["poly.2"]}
    whole = boot(**options)
    assert whole.nb[0] > 100
    interrupt(350, checkpoint=path, **options)
    resumed = boot(checkpoint=path, **options)
    assert resumed.runs == whole.runs
    assert_array_equal(resumed.hits, whole.hits)


def test_a_path_that_cannot_be_written_fails_before_the_work(path):
    with pytest.raises(OSError, match="absent"):
        boot(checkpoint=path.parent / "absent" / "run")
    with pytest.raises(sb.InputError, match="must be a file"):
        boot(checkpoint=path.parent)
    assert Calls.made == 0


def test_a_file_of_something_else_is_left_alone(path):
    path.write_text("my,data\n")
    with pytest.raises(sb.InputError, match="not a checkpoint"):
        boot(checkpoint=path)
    assert path.read_text() == "my,data\n"


def test_a_path_in_the_home_folder_is_read_as_well_as_written(path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(path.parent))
    notes = path.with_name("notes.txt")
    notes.write_text("my notes")
    with pytest.raises(sb.InputError, match=r"~/notes\.txt is damaged, or is not a checkpoint"):
        boot(checkpoint="~/notes.txt")
    assert notes.read_text() == "my notes"
    boot(checkpoint=f"~/{path.name}")
    boot(checkpoint=f"~/{path.name}")
    assert Calls.made == 660


@pytest.mark.slow
@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(place=st.floats(0, 1, exclude_max=True), byte=st.none() | st.integers(0, 255))
def test_a_damaged_file_is_refused_or_harmless(path, place, byte):
    options = {"nb": 3, "rng": sb.RSeed(1), "count": False, "fun": lambda x, w, _: w @ x}
    whole = boot(checkpoint=path.with_suffix(".good"), **options)
    content = path.with_suffix(".good").read_bytes()
    cut = int(place * len(content))
    path.write_bytes(content[:cut] + (b"" if byte is None else bytes([byte]) + content[cut + 1 :]))
    try:
        assert_array_equal(boot(checkpoint=path, **options).values, whole.values)
    except sb.InputError as error:
        assert "damaged" in str(error)


def test_fingerprints_go_by_content():
    table, loop = np.arange(6.0).reshape(2, 3), []
    loop.append(loop)
    assert digests(table) == digests(np.asfortranarray(table))
    assert digests({"a": table, "b": table}) == digests({"b": table.copy(), "a": table})
    frame = pd.DataFrame({"x": [1.0, 2], "label": pd.Categorical(["a", "b"])})
    assert digests(frame) == digests(frame.copy())
    different = [
        *(table, table.T, table.ravel(), np.ma.masked_equal(table, 1), loop, [1, [2]], [[1], 2]),
        *(frame, frame.replace(2, 3), frame.assign(label=["a", "c"]), frame.add_prefix("_")),
        *(sparse.csr_array(table), sparse.csr_array(2 * table), 1, "1", np.mean, np.median),
        *(np.sin, np.cos, partial(positive, parm=1), partial(positive, parm=2)),
        *map(lambda limit: lambda x: x > limit, [1, 2]),
    ]
    assert len(set(map(digests, different))) == len(different)
