"""Every record of `FORMATS`, down every path. A new format needs a row in `SAMPLES`."""

import gzip
import io
import shutil

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose, assert_array_equal

import pyscaleboot as sb
from pyscaleboot.cli import main
from pyscaleboot.io.phylo.formats import FORMATS, Order

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*fits poorly")

# A file among the fixtures, its numbers of rows and trees, and its first log-likelihood.
SAMPLES = {
    "CONSEL": ("small.mt", 90, 5, -7.98909),
    "IQ-TREE -wpl": ("iqtree.partlh", 2, 5, -162.773),
    "IQ-TREE": ("iqtree.sitelh", 90, 5, -7.98909),
    "TREE-PUZZLE": ("RAxML_perSiteLLs.small", 90, 5, -8.133943),
    "PAML": ("baseml.lnf", 90, 5, -2.3614807906),
    "PhyML": ("tree1_phyml_lk.txt", 90, 1, np.log(0.000383481)),
    "PAUP*": ("awkward/garli_sorted.log", 24, 2, -3.0),
    "table": ("awkward/site.csv", 40, 4, -6.0822),
}


@pytest.fixture(params=FORMATS, ids=lambda format: format.name)
def format(request):
    return request.param


@pytest.fixture
def file(format, fixtures):
    return fixtures / SAMPLES[format.name][0]


@pytest.fixture
def sitelh(file):
    return sb.read_sitelh(file)


def test_it_is_recognised_and_parsed(format, sitelh):
    _, *shape, first_value = SAMPLES[format.name]
    assert (sitelh.attrs["format"], list(sitelh.shape)) == (format.name, shape)
    assert sitelh.iloc[0, 0] == pytest.approx(first_value, abs=1e-6)
    assert f"({format.title})" in sitelh.attrs["read"]


def test_however_it_was_saved(format, file, sitelh, write):
    text = file.read_text()
    crlf = text.replace("\n", "\r\n")
    name = file.name if format.order is Order.TOTALS else "no-telling-name"
    for saved in (gzip.compress(text.encode()), crlf, "\ufeff" + text, crlf.encode("utf-16")):
        again = sb.read_sitelh(write(saved, name))
        assert again.attrs["format"] == format.name
        assert_array_equal(again, sitelh)


def test_a_cut_file_is_refused_or_has_less(file, sitelh, write):
    text = file.read_text()
    for end in np.linspace(0, 0.9 * len(text), 12).astype(int):
        try:
            shorter = sb.read_sitelh(write(text[:end], file.name))
        except (sb.InputError, sb.PyscalebootWarning):
            continue
        assert shorter.size < sitelh.size


def test_trees_are_joined_and_chosen(file, sitelh, tmp_path):
    twin = shutil.copy(file, tmp_path / f"twin{file.suffix}")
    assert_array_equal(sb.read_sitelh(file, twin), np.hstack([sitelh, sitelh]))
    last = sb.read_sitelh(file, twin, columns=2 * sitelh.shape[1])
    assert_array_equal(last, sitelh.iloc[:, -1:])


def test_its_names_are_found_in_a_folder(format, file, sitelh, tmp_path):
    for number, pattern in enumerate(format.file_names):
        folder = tmp_path / str(number)
        for gene, ending in (("cox1", ""), ("rag2", ".gz")):
            (folder / gene).mkdir(parents=True)
            (folder / gene / "notes.md").write_text("no gene")
            place = folder if "*" in pattern else folder / gene
            shutil.copy(file, place / (pattern.replace("*", gene) + ending))
        if format.names_trees:
            joined = sb.concatenate_sitelh(folder)
            assert list(joined.index.unique("gene")) == ["cox1", "rag2"]
            assert_array_equal(joined.loc["rag2"], sitelh)
        else:
            assert list(sb.read_sitelh(sorted(folder.glob("????*[!12]")))) == ["cox1", "rag2"]


@pytest.mark.filterwarnings("ignore:IQ-TREE does not seem")
def test_partitions_follow_its_order(format, sitelh):
    halves = io.StringIO(f"DNA, late = {len(sitelh) // 2 + 1}-.\nDNA, early = 1-{len(sitelh) // 2}")
    if format.order is Order.BY_PATTERN:
        with pytest.raises(sb.InputError, match=f"{format.name} sorts the sites"):
            sb.read_partitions(halves, sitelh)
        return
    sitelh = sitelh + np.arange(len(sitelh))[:, None]  # so that equal sites give no hint
    first = "early" if format.order is Order.ALIGNMENT else "late"
    assert sb.read_partitions(halves, sitelh).iloc[0] == first


@pytest.mark.filterwarnings("ignore::pyscaleboot.PyscalebootWarning")
def test_the_command_tests_it(file, sitelh, tmp_path):
    twin = shutil.copy(file, tmp_path / f"twin{file.suffix}")
    arguments = ["trees", str(file), str(twin), "--nb", "20", "--consel", "--format", "csv"]
    printed = pd.read_csv(io.StringIO(CliRunner().invoke(main, arguments).stdout))
    assert_allclose(printed["logL"], [*sitelh.sum()] * 2)
