"""Truncated and altered files give a result or an InputError, and nothing else."""

import functools
import gzip
import io
import warnings
import zipfile
from contextlib import suppress

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pyscaleboot as sb

PIECES = [
    *(bytes([byte]) for byte in b'\0\n\r\t ,;|."#%-=\\\xe9\xff[]{}:0'),
    *(b"NA", b"inf", b"1e999", b"9" * 30, b"null", b"sa", b"r", b"nb", b"name", b"bp", b"\n\n"),
]
TABLES = [
    b"name,sa,nb,hits\nA,0.5,100,10\nA,1,100,25\nB,0.5,100,90\nB,1,100,70\n",
    b'A title\n\n"r";"bp.A";"bp.B"\n"1";2;0,1;0,9\n"2";1;0,25;0,7\n',
    b"sa 0.5 1 2\nnb 100 100 100\nA 10% 20% 30%\n",
    b"hits\tsa=1\tsa=2\nA\t1\t2\n",
    b"1,2\n",
]


PACKED = [gzip.compress(TABLES[0], mtime=0), TABLES[0].decode().encode("utf-16")]


@functools.cache
def workbook():
    """Uncompressed, so that the dates inside cannot change its length."""
    pd.read_csv(io.BytesIO(TABLES[0])).to_excel(data := io.BytesIO(), index=False)
    with zipfile.ZipFile(data) as old, zipfile.ZipFile(out := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name))
    return out.getvalue()


@st.composite
def damaged(draw, data):
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(data)))
        length = draw(st.sampled_from([0, 0, 1, 1, 2, 5, 20, len(data)]))
        data = data[:start] + draw(st.sampled_from([b"", b"", *PIECES])) + data[start + length :]
    return data


@st.composite
def damaged_inside(draw, data):
    """An archive whose checksums are right, and one of whose members is not."""
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(out := io.BytesIO(), "w") as new:
        victim = draw(st.sampled_from(old.namelist()))
        for name in old.namelist():
            new.writestr(name, draw(damaged(old.read(name))) if name == victim else old.read(name))
    return out.getvalue()


def attempt(reader, data, **options):
    with warnings.catch_warnings(), suppress(sb.InputError):
        warnings.simplefilter("ignore", sb.PyscalebootWarning)
        return reader(io.BytesIO(data), **options)


OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "sep": st.sampled_from([",", "space"]),
        "decimal": st.sampled_from(".,"),
        "header": st.booleans(),
        "row_names": st.booleans(),
        "skip": st.integers(0, 3),
    },
)


@pytest.mark.slow
@settings(max_examples=300)
@given(st.sampled_from(TABLES).flatmap(damaged), st.just({}) | OPTIONS)
def test_text_tables(data, options):
    frame = attempt(sb.read_table, data, **options)
    assert frame is None or len(frame)
    for known in ({"nb": 100}, {"nb": 100, "sa": [0.5, 1]}):
        counts = attempt(sb.read_counts, data, **known, **options)
        assert counts is None or (counts.bp <= 1).all()


@given(st.sampled_from(PACKED).flatmap(damaged))
def test_packed_and_wide_text(data):
    frame = attempt(sb.read_table, data)
    assert frame is None or len(frame)


@given(st.data())
def test_workbooks(data):
    book = workbook()
    frame = attempt(sb.read_table, data.draw(damaged(book) | damaged_inside(book)))
    assert frame is None or len(frame)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    result = sb.sbfit([0.1, 0.2, 0.3], 100, [0.5, 1, 2], models=["poly.2"]).summary()
    sb.save(result, path := tmp_path_factory.mktemp("saved") / "summary.psb")
    return path.read_bytes(), result


@settings(max_examples=100)
@given(st.data())
def test_an_altered_saved_file_never_gives_other_numbers(saved, data):
    loaded = attempt(sb.load, data.draw(damaged(saved[0])))
    assert loaded is None or loaded.to_frame().equals(saved[1].to_frame())


@settings(max_examples=100)
@given(st.data())
def test_a_saved_file_edited_inside(saved, data):
    loaded = attempt(sb.load, data.draw(damaged_inside(saved[0])))
    assert loaded is None or repr(loaded)
