"""Whatever happens to the cache, a kernel runs, and runs its present code."""

import errno
import importlib
import os
import sys
import textwrap

import numba
import pytest

from pyscaleboot.core import kernel_cache

HEAD = "from pyscaleboot.core.compiling import kernel\n"
FILES = {
    "__init__": "",
    "numbers": "STEP = 1\n",
    "terms": HEAD
    + "from toy.numbers import STEP\n@kernel(inner=True)\ndef g(x): return x + STEP\n",
    "loops": HEAD + "from toy.terms import (\n    g,\n)\n@kernel()\ndef f(x): return g(x)\n",
}


class Toy:
    """A package with a kernel, which each call loads afresh as a new process would."""

    def __init__(self, folder):
        self.folder = folder
        (folder / "toy").mkdir()
        self.write(**FILES)

    def write(self, **files):
        for name, text in files.items():
            (self.folder / "toy" / f"{name}.py").write_text(textwrap.dedent(text), "utf-8")

    def forget(self):
        for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
            del sys.modules[name]
        kernel_cache.source_digest.cache_clear()
        kernel_cache._read_module.cache_clear()
        importlib.invalidate_caches()

    def __call__(self, module="loops"):
        self.forget()
        return importlib.import_module(f"toy.{module}").f

    def entries(self):
        return sorted(self.folder.rglob("*.kernel"))


@pytest.fixture
def toy(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)
    toy = Toy(tmp_path)
    yield toy
    toy.forget()


def was_cached(kernel):
    return bool(kernel.compiled.stats.cache_hits)


def test_the_cache_is_used(toy):
    assert toy()(1) == 2
    again = toy()
    assert again(1) == 2 and was_cached(again)


@pytest.mark.parametrize(
    "change", [{"numbers": "STEP = 7\n"}, {"terms": FILES["terms"].replace("+ STEP", "+ 7")}]
)
def test_a_change_in_another_file_reaches_the_kernel(toy, change):
    assert toy()(1) == 2
    toy.write(**change)
    assert toy()(1) == 8
    assert len(toy.entries()) == 1


def test_a_change_in_an_enclosed_function_reaches_the_kernel(toy):
    maker = HEAD + "def around(term):\n    return kernel()(lambda x: term(x))\n"
    user = HEAD + "from toy.maker import around\nf = around(kernel(inner=True)(lambda x: x + {}))"
    toy.write(maker=maker, user=user.format(1))
    assert toy("user")(1) == 2
    again = toy("user")
    assert again(1) == 2 and was_cached(again)
    toy.write(user=user.format(5))
    assert toy("user")(1) == 6


def test_a_process_that_outlives_an_upgrade_saves_nothing_under_the_new_name(toy):
    old = toy()
    toy.write(numbers="STEP = 7\n")
    assert old(1) == 2
    assert toy()(1) == 8


def test_two_first_runs_keep_their_signatures_apart(toy):
    first, second = toy(), toy()
    assert (first(1), second(1.5)) == (2, 2.5)
    later = toy()
    assert (later(1.5), later(1)) == (2.5, 2)
    assert len(later.compiled.stats.cache_hits) == 2


def test_code_under_the_name_of_another_signature_is_not_run(toy):
    first = toy()
    first(1), first(1.5)
    one, other = toy.entries()
    swapped = other.read_bytes(), one.read_bytes()
    one.write_bytes(swapped[0]), other.write_bytes(swapped[1])
    later = toy()
    assert (later(1.5), later(1)) == (2.5, 2) and not was_cached(later)


def test_code_for_another_processor_is_not_run(toy, monkeypatch):
    toy()(1)
    monkeypatch.setattr("numba.core.codegen.CPUCodegen.magic_tuple", lambda _: ("another",))
    later = toy()
    assert later(1) == 2 and not was_cached(later)
    assert len(toy.entries()) == 2


def test_what_an_earlier_release_cached_is_not_read(toy):
    toy.write(lone=HEAD + "from toy.numbers import STEP\n@kernel()\ndef f(x): return x + STEP\n")
    assert numba.njit(cache=True)(toy("lone").function)(1) == 2
    assert list(toy.folder.rglob("*.nbi"))
    toy.write(numbers="STEP = 7\n")
    assert toy("lone")(1) == 8


def test_a_full_disk_stops_nothing_and_revives_no_old_code(toy, monkeypatch):
    def full_disk(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    assert toy()(1) == 2
    monkeypatch.setattr(os, "fsync", full_disk)
    toy.write(numbers="STEP = 100\n")
    assert toy()(1) == 101
    assert toy()(1) == 101


@pytest.mark.parametrize("damage", [lambda b: b[:30], lambda b: b[:900] + bytes(99) + b[999:]])
def test_a_damaged_file_is_replaced(toy, damage):
    toy()(1)
    (path,) = toy.entries()
    path.write_bytes(damage(path.read_bytes()))
    mending = toy()
    assert mending(1) == 2 and not was_cached(mending)
    again = toy()
    assert again(1) == 2 and was_cached(again)


REHEARSAL = FILES["loops"] + "def rehearse(): {}\n"


@pytest.mark.slow
@pytest.mark.parametrize(("rehearsal", "hits"), [("f(1)", 1), ("raise SystemExit(3)", 0)])
def test_another_process_may_compile_ahead_or_fail_to(rehearsal, hits, toy, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", numba.config.CACHE_DIR)
    toy.write(loops=REHEARSAL.format(rehearsal))
    f = toy()
    f.compile_ahead(sys.modules["toy.loops"].rehearse)
    assert f(1) == 2 and f.compiled.stats.cache_hits.total() == hits
    later = toy()
    later.compile_ahead(sys.modules["toy.loops"].rehearse)
    assert later._helper is None
