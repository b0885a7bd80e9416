"""Whatever is done to an R file, the outcome is a result or our own error."""

import contextlib
import gzip
import struct
import warnings

import numpy as np
import pytest

import pyscaleboot as sb
from pyscaleboot.core import limits
from pyscaleboot.io.source import read_bytes
from pyscaleboot.r.format.node import NULL, Node, doubles, integers, record, sequence, strings
from pyscaleboot.r.format.serialize import serialize
from pyscaleboot.r.format.unserialize import Stream

HEADER = serialize(NULL)[:-4]
SAMPLES = ["plain-3.rds", "ascii-2.RData", "native.rds", "cluttered.RData"]
STRANGE = [
    *(NULL, strings("x"), strings([None]), doubles([]), doubles(np.nan), doubles(-1)),
    *(doubles(1e300), doubles(np.ones((2, 3))), integers(2**31 - 1), sequence([])),
    *(record({"a": doubles(1)}), Node("symbol", "x")),
]


def ints(*values):
    return struct.pack(f">{len(values)}i", *values)


@pytest.fixture
def read(tmp_path):
    def read_these_bytes(data):
        (tmp_path / "x").write_bytes(data)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sb.PyscalebootWarning)
            return sb.read_r(tmp_path / "x")

    return read_these_bytes


@pytest.mark.parametrize("name", SAMPLES)
def test_truncation_is_always_noticed(objects, read, name):
    data = read_bytes(objects / name)
    for size in np.random.default_rng(1).integers(40, len(data), 30):
        with pytest.raises(sb.InputError, match="truncated"):
            read(data[:size])


@pytest.mark.parametrize("name", ["gzip.rds", "bzip2.rds", "xz.rds"])
def test_a_truncated_archive(objects, read, name):
    data = (objects / name).read_bytes()
    for size in (20, len(data) // 2, len(data) - 1):
        with pytest.raises(sb.InputError, match="truncated"):
            read(data[:size])


@pytest.mark.slow
@pytest.mark.parametrize("name", SAMPLES)
def test_altered_bytes(objects, read, name):
    data, rng, refused = read_bytes(objects / name), np.random.default_rng(2), 0
    for _ in range(100):
        altered = bytearray(data)
        for place in rng.integers(len(data), size=rng.integers(1, 4)):
            altered[place] = rng.choice([0, 1, 127, 255, 45, 57, rng.integers(256)])
        try:
            read(bytes(altered))
        except sb.InputError:
            refused += 1
    assert 0 < refused < 100


def with_one_part_replaced(node, rng):
    """`node`, with a random component or attribute, at any depth, swapped for something else."""
    children = len(node) if node.kind == "list" else 0
    if not children + len(node.attributes) or rng.random() < 0.1:
        return STRANGE[rng.integers(len(STRANGE))]
    place = rng.integers(children + len(node.attributes))
    if place >= children:
        key = list(node.attributes)[place - children]
        return node.with_attributes({key: with_one_part_replaced(node.attributes[key], rng)})
    elements = node.elements()
    elements[place] = with_one_part_replaced(elements[place], rng)
    return Node("list", elements, node.attributes)


@pytest.fixture(scope="module")
def results(objects):
    return Stream(read_bytes(objects / "results.RData"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["one_summary", "two_step", "test", "corrected", "stored", "boot_values", "frame"]
)
def test_altered_structure(results, read, name):
    rng, outcomes = np.random.default_rng(3), []
    for _ in range(25):
        with contextlib.suppress(sb.InputError):
            outcomes.append(repr(read(serialize(with_one_part_replaced(results.node(name), rng)))))
    assert len(outcomes) < 25


@pytest.mark.parametrize("kind", [10, 13, 14, 15, 16, 19, 24])
@pytest.mark.parametrize("length", [(2**31 - 1,), (-5,), (-1, 2**20, 0)])
def test_an_absurd_length_is_refused(read, kind, length):
    with pytest.raises(sb.InputError, match="claims a vector of"):
        read(HEADER + ints(kind, *length))


def test_an_absurd_length_in_ascii_and_in_byte_code(read):
    for data in (b"A\n2\n262658\n131840\n14\n2000000000\n1\n", HEADER + ints(21, 2**31 - 1)):
        with pytest.raises(sb.InputError, match="claims a vector of"):
            read(data)


def test_too_many_objects(read):
    with pytest.raises(sb.InputError, match="number of R objects in it is 21,000,001"):
        read(HEADER + ints(19, 21_000_000) + bytes(21_000_000))


@pytest.mark.parametrize(("depth", "limit"), [(150, "100"), (100_000, "2,000")])
def test_deep_nesting(read, depth, limit):
    with pytest.raises(sb.InputError, match=f"nested more than {limit} deep"):
        read(HEADER + ints(19, 1) * depth + ints(254))


def test_a_file_that_expands_without_end(read, monkeypatch):
    monkeypatch.setattr(limits, "FREE_EXPANSION_BYTES", limits.MIB)
    with pytest.raises(sb.InputError, match="expands beyond"):
        read(gzip.compress(HEADER + ints(14, 2**30) + bytes(16 * limits.MIB)))


def test_a_sequence_too_long_to_expand(objects):
    with pytest.raises(sb.InputError, match="limit is 100,000,000"):
        sb.read_r(objects / "cluttered.RData", "long")
