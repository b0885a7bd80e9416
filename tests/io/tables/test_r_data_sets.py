"""The tables that R and vegan install lose no measurement, however R writes them."""

import json
import subprocess
from pathlib import Path

import pytest

import pyscaleboot as sb

pytestmark = [pytest.mark.vegan, pytest.mark.filterwarnings("ignore")]

# Every column of numbers that is left out. The list is model-labelled, from R's help pages.
NUMBERS_A_SUBJECT = """bladder bladder1 bladder2 cgd cgd0 colon diabetic heart jasa1 kidney mgus
    mgus1 mgus2 myeloid myeloma nafld2 pbc pbcseq rats2 retinopathy rhDNase stanford2 udca udca2
    valveSeat"""
NO_MEASUREMENTS = {
    **{f"survival-{name}": ["id"] for name in NUMBERS_A_SUBJECT.split()},
    "survival-nafld1": ["id", "case.id"],
    "survival-nwtco": ["seqno"],
    "survival-braking": ["batch"],  # one of two batches of manufacture
    "datasets-penguins_raw": ["Sample Number"],
    "datasets-morley": ["Run"],  # the number of a run within its experiment
    "MASS-crabs": ["index"],  # 1 to 50 within each group
    "MASS-epil": ["subject"],
    "MASS-OME": ["ID"],
    "MASS-Sitka": ["tree"],
    "MASS-Sitka89": ["tree"],
    "boot-aml": ["group"],
    "boot-fir": ["row"],  # of a quadrat in a grid
    "boot-nitrofen": ["total"],  # the sum of three broods
    "nlme-Dialyzer": ["index"],  # of an observation within its subject
    "nlme-Remifentanil": ["ID"],
}
# Factors whose levels are numbers but for one or two, which could as well be slips of the pen.
REFUSED = {"datasets-attenu": "station", "MASS-Cars93": "Cylinders"}


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("r-data-sets")
    script = Path(__file__).with_name("write_r_data_sets.R")
    subprocess.run(["Rscript", script, folder], check=True, capture_output=True)
    index = json.loads((folder / "index.json").read_text("utf-8"))
    assert len(index) > 150
    return folder, index


@pytest.mark.parametrize("way", ["csv", "txt"])
def test_only_the_listed_columns_are_left_out(way, written):
    folder, index = written
    lost = {}
    for name, facts in index.items():
        path = folder / f"{name}.{way}"
        if name in REFUSED:
            with pytest.raises(sb.InputError, match=f"column '{REFUSED[name]}'.*--drop"):
                sb.read_table(path, numeric=True)
        table = sb.read_table(path, numeric=True, drop=REFUSED.get(name))
        assert len(table) == facts["rows"], name
        if columns := [column for column in facts["numeric"] if column not in table]:
            lost[name] = columns
    assert lost == {name: columns for name, columns in NO_MEASUREMENTS.items() if name in index}


def test_transposed_tables_lose_only_a_true_total(written):
    folder, index = written
    for path in folder.glob("*.transposed.csv"):
        facts = index[name := path.name.removesuffix(".transposed.csv")]
        rows = [row for row in facts["numeric"] if (name, row) != ("boot-nitrofen", "total")]
        table = sb.read_table(path, numeric=True)
        assert (list(table.index), table.shape[1]) == (rows, facts["rows"]), name
