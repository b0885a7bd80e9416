import bz2
import gzip
import io
import lzma
import os
import subprocess
import sys
import threading
from functools import partial
from importlib import import_module

import pytest

from pyscaleboot import InputError, PyscalebootWarning
from pyscaleboot.core import limits
from pyscaleboot.io.source import Source, open_text, peek, read_bytes, read_text

pytestmark = pytest.mark.filterwarnings("error")
zstd = import_module("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")
checked_zstd = partial(zstd.compress, options={zstd.CompressionParameter.checksum_flag: 1})
PACKERS = [gzip.compress, bz2.compress, lzma.compress, checked_zstd]


@pytest.mark.parametrize("pack", [bytes, *PACKERS])
def test_compression_is_recognised_by_content(pack, tmp_path):
    (path := tmp_path / "x.txt").write_bytes(pack(b"a\r\nb\rc\n"))
    assert read_bytes(path) == b"a\r\nb\rc\n"
    assert peek(path, 2) == b"a\r"
    assert read_text(path) == "a\nb\nc\n"


@pytest.mark.zstd
@pytest.mark.parametrize("command", [["pzstd", "-p", "2"], ["zstd", "--long=31"]])
def test_the_other_forms_that_zstd_writes(command):
    text = b"".join(b"%d\n" % (i * i) for i in range(3000))
    packed = subprocess.run([*command, "-c"], input=text, capture_output=True, check=True).stdout
    assert read_text(io.BytesIO(packed)) == text.decode()


@pytest.mark.parametrize("pack", PACKERS)
def test_truncated_and_damaged_archives(pack):
    packed = pack(b"".join(b"%d\n" % (i * i) for i in range(3000)))
    with pytest.raises(InputError, match="truncated"):
        read_bytes(io.BytesIO(packed[:-30]))
    with pytest.raises(InputError, match=r"damaged|truncated"):
        read_bytes(io.BytesIO(packed[:100] + bytes(50) + packed[150:]))


@pytest.mark.parametrize("pack", PACKERS)
def test_expansion_is_bounded(pack, monkeypatch):
    monkeypatch.setattr(limits, "FREE_EXPANSION_BYTES", 1000)
    with pytest.raises(InputError, match="expands beyond"):
        read_bytes(io.BytesIO(pack(bytes(2_000_000))))


@pytest.mark.parametrize("pack", PACKERS)
@pytest.mark.parametrize(
    ("limit", "unit"), [("FREE_EXPANSION_BYTES", b"1,2"), ("FREE_LINES", b"1\n")]
)
def test_text_that_expands_too_far_is_refused_before_any_of_it_is_given(
    pack, limit, unit, monkeypatch
):
    monkeypatch.setattr(limits, limit, 1000)
    with (
        pytest.raises(InputError, match="expands beyond"),
        open_text(io.BytesIO(pack(unit * 300_000))),
    ):
        pytest.fail("the text was opened")
    honest = b"".join(b"%d,0,0\n" % (i * i) for i in range(20_000))
    assert read_text(io.BytesIO(pack(honest))) == honest.decode()


def test_a_path_outlives_a_change_of_folder(tmp_path, monkeypatch):
    (tmp_path / "x.txt").write_text("1")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    sources = [Source.of("x.txt"), Source.of("~/x.txt")]
    monkeypatch.chdir(tmp_path.parent)
    assert [(str(source), read_text(source)) for source in sources] == [
        ("x.txt", "1"),
        ("~/x.txt", "1"),
    ]


def test_a_file_too_large_to_hold_is_refused_unread():
    with pytest.raises(InputError, match="is 11, and the limit is 10"):
        read_bytes(io.BytesIO(bytes(11)), most=10)


def test_standard_input_can_be_read_twice_and_leaves_no_file(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(b"1,2\n"))))
    source = Source.of("-")
    assert (str(source), peek(source), read_text(source)) == ("standard input", b"1,2\n", "1,2\n")
    copy = os.fspath(source)
    del source
    assert not os.path.exists(copy)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_named_pipe_is_opened_once(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_text, args=("1,2\n",), daemon=True).start()
    assert read_text(pipe) == "1,2\n"


def test_what_is_not_a_file(tmp_path):
    with pytest.raises(InputError, match=r"cannot read .*absent.csv: No such file"):
        Source.of(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="is a folder"):
        Source.of(tmp_path)
    with pytest.raises(InputError, match="path must be"):
        Source.of(3)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_unicode_needs_no_option(encoding):
    text = "name,x\nMüller 日本,1\n"
    assert read_text(io.BytesIO(text.encode(encoding))) == text


@pytest.mark.parametrize(
    ("encoding", "labels"),
    [
        ("cp1252", "Müller"),
        ("cp1252", "Größe,année,São Tomé,5 µm,20 °C"),
        ("cp1252", "café"),
        ("cp1252", "s²,Ångström"),
        ("cp1251", "Иванов,мышь"),
        ("cp1251", "мышь"),
        ("cp1250", "Łódź,żółw,Wałęsa"),
        ("cp932", "ヒト,マウス"),
        ("cp932", "肺腺癌,正常組織"),
        ("gbk", "肺腺癌,正常组织,小鼠"),
        ("cp949", "사람,생쥐"),
        ("cp950", "肺腺癌,正常組織,小鼠"),
    ],
)
def test_a_code_page_is_guessed_aloud_and_the_option_settles_it(encoding, labels):
    text = f"name,{labels}\n1,2\n"
    with pytest.warns(PyscalebootWarning, match=f"read as {encoding}.*--encoding"):
        assert read_text(io.BytesIO(text.encode(encoding))) == text
    assert read_text(io.BytesIO(text.encode(encoding)), encoding) == text


def test_mixed_encodings_name_the_line():
    with pytest.raises(InputError, match=r"mixes UTF-8.*line 3"):
        read_text(io.BytesIO("é\nü\n".encode() + "à\n".encode("cp1252")))


@pytest.mark.parametrize("encoding", ["klingon", "hex", 7])
def test_an_unknown_encoding(encoding):
    with pytest.raises(InputError, match="encoding must be"):
        read_text(io.BytesIO(b"a"), encoding)


def test_bad_bytes_met_while_streaming_are_bad_input():
    data = io.BytesIO(b"1\n" * 100_000 + b"\xff\n")
    with pytest.raises(InputError, match="not utf-8 text"), open_text(data, "utf-8") as lines:
        sum(1 for _ in lines)


@pytest.mark.parametrize(
    ("head", "message"),
    [(bytes(range(256)), "binary"), (b"\xd0\xcf\x11\xe0", "Excel"), (b"%PDF-1.4", "PDF")],
)
def test_binary_files_are_named(head, message):
    with pytest.raises(InputError, match=message):
        read_text(io.BytesIO(head))
