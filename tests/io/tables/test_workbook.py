import io
import zipfile

import numpy as np
import pytest
from openpyxl import Workbook

from pyscaleboot import InputError, PyscalebootWarning, read_counts, read_table
from pyscaleboot.core import limits

pytestmark = pytest.mark.filterwarnings("error")
ROWS = [["name", "x", "y"], ["日本", 1.234, 1e-20], [7, 2, None], ["b", "3.5", "#N/A"]]
VALUES = [[1.234, 1e-20], [2, np.nan], [3.5, np.nan]]
SHEET = "xl/worksheets/sheet1.xml"


def workbook(**sheets):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(data := io.BytesIO())
    return io.BytesIO(data.getvalue())


def edited(book, old, new):
    with zipfile.ZipFile(book) as source, zipfile.ZipFile(data := io.BytesIO(), "w") as target:
        assert old in source.read(SHEET)
        for name in source.namelist():
            content = source.read(name)
            target.writestr(name, content.replace(old, new) if name == SHEET else content, 8)
    return io.BytesIO(data.getvalue())


@pytest.mark.parametrize(
    "rows", [ROWS, [["A title"], [], *ROWS], [[], *([None, None, *row] for row in ROWS)]]
)
def test_a_sheet_reads_like_its_csv(rows):
    frame = read_table(workbook(Empty=[], Notes=[["Read me"], ["first"]], Data=rows))
    assert (list(frame.index), list(frame.columns)) == (["日本", "7", "b"], ["x", "y"])
    np.testing.assert_array_equal(frame, VALUES)


def test_choosing_a_sheet():
    sheets = {"First": ROWS, "Second": [["z"], [9]]}
    with pytest.warns(PyscalebootWarning, match="'First', 'Second'.*--sheet"):
        assert read_table(workbook(**sheets)).shape == (3, 2)
    for sheet in ("second", "2", 2):
        assert read_table(workbook(**sheets), sheet=sheet)["z"].tolist() == [9]
    with pytest.raises(InputError, match="no sheet 'Third'"):
        read_table(workbook(**sheets), sheet="Third")


def test_numbers_are_untouched_by_the_decimal_mark_of_text_cells():
    frame = read_table(workbook(A=[["x", "y"], [1.234, "0,5"]]), decimal=",")
    assert frame.iloc[0].tolist() == [1.234, 0.5]


def test_a_formula_gives_its_result_and_never_passes_for_missing():
    rows = [["x", "y"], [1, 2], [3, "=A3*2"], [4, 5]]
    with pytest.raises(InputError, match=r"line 3, column 'y': '=A3\*2'"):
        read_table(workbook(A=rows))
    book = workbook(A=rows)
    empty = b"<v />" if b"<v />" in zipfile.ZipFile(book).read(SHEET) else b"<v></v>"
    assert read_table(edited(book, empty, b"<v>6</v>"))["y"].tolist() == [2, 6, 5]


def formatted(rows, form, cells):
    book = Workbook()
    for row in rows:
        book.active.append(row)
    for row in book.active[cells]:
        for cell in row:
            cell.number_format = form
    book.save(data := io.BytesIO())
    return io.BytesIO(data.getvalue())


@pytest.mark.parametrize(("form", "unit"), [("0%", 0.01), ("0.0%", 0.01), ('0"%"', 1), ("0\\%", 1)])
@pytest.mark.parametrize("header", ["percent", "bp", "A"])
@pytest.mark.parametrize("cells", [None, "percentages"])
def test_counts_are_what_the_percent_format_shows(form, unit, header, cells):
    by_scale = [["sa", "nb", header], [0.5, 100, 4 * unit], [1, 100, 9 * unit], [2, 100, 15 * unit]]
    by_name = [[header, "sa=0.5", "sa=1", "sa=2"], ["nb", 100, 100, 100]]
    by_name.append(["A", 4 * unit, 9 * unit, 15 * unit])
    for book in (formatted(by_scale, form, "C2:C4"), formatted(by_name, form, "B3:D3")):
        np.testing.assert_allclose(read_counts(book, cells=cells).hits, [[4, 9, 15]])


def test_a_percent_format_elsewhere_changes_nothing():
    rows = [["sa", "nb", "hits", "share"], [0.5, 100, 4, 0.04], [1, 100, 9, 0.09]]
    assert read_counts(formatted(rows, "0%", "D2:D3")).hits.tolist() == [[4, 9]]
    assert read_table(formatted(rows, "0%", "D2:D3"))["share"].tolist() == [0.04, 0.09]
    with pytest.raises(InputError, match="formatted as percentages"):
        read_counts(formatted(rows, "0%", "C2:C3"))


def test_claimed_sizes(monkeypatch):
    wide = edited(workbook(A=ROWS), b'ref="A1:C4"', b'ref="A1:XFD1048576"')
    np.testing.assert_array_equal(read_table(wide), VALUES)
    with pytest.raises(InputError, match="more than 1,048,576 rows"):
        read_table(edited(workbook(A=ROWS), b'<row r="4"', b'<row r="4000000000"'))
    monkeypatch.setattr(limits, "FREE_EXPANSION_BYTES", 1000)
    with pytest.raises(InputError, match="unpacked size"):
        read_table(edited(workbook(A=ROWS), b"<sheetData>", b" " * 10**7 + b"<sheetData>"))


def test_a_stray_far_cell_does_not_fill_the_memory(monkeypatch):
    with pytest.raises(InputError, match="row 2 reaches to column 16,000"):
        read_table(workbook(A=[[1, 2], {1: 1, 16000: 2}, *[[1, 2]] * 200]))
    monkeypatch.setenv("PYSCALEBOOT_MEMORY_GB", "0.001")
    with pytest.raises(InputError, match="of memory"):
        read_table(workbook(A=[{1: 1, 100: 2}] * 200))


@pytest.mark.parametrize(
    "row",
    [
        b'<row r="N"><c r="XFDN" s="0"/></row>',
        b'<row r="N">\n <c r="AN" s="0"></c>\n <c r="XFDN" s="0" />\n</row>',
        b'<row r="N" ht="20"/>',
    ],
)
def test_formatted_empty_cells_below_the_table_are_passed_over(row):
    rows = b"".join(row.replace(b"N", b"%d" % n) for n in range(5, 20_005))
    book = edited(workbook(A=ROWS), b"</sheetData>", rows + b"</sheetData>")
    np.testing.assert_array_equal(read_table(book), VALUES)


def test_empty_cells_without_an_address_still_hold_their_places():
    rows = b"<row/><row><c/><c/><c><v>8</v></c><c/></row>"
    book = edited(workbook(A=ROWS), b"</sheetData>", rows + b"</sheetData>")
    np.testing.assert_array_equal(read_table(book), [*VALUES, [np.nan, 8]])


def test_a_row_longer_than_excel_allows_is_refused():
    row = b'<row r="7">' + b"<c/>" * 1_000_000 + b"</row>"
    with pytest.raises(InputError, match="more than 16,384 cells in a row"):
        read_table(edited(workbook(A=ROWS), b"</sheetData>", row + b"</sheetData>"))


def test_other_archives():
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr("x.csv", "1,2")
    with pytest.raises(InputError, match=r"zip archive of 'x\.csv'"):
        read_table(io.BytesIO(data.getvalue()))
    with pytest.raises(InputError, match="damaged"):
        read_table(io.BytesIO(workbook(A=ROWS).getvalue()[:500]))
