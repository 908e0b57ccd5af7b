import datetime

import openpyxl
import pytest

from tsslang.common.diagnostics import TssError
from tsslang.formats.tables import read_table

ROWS = [["town", "demand"], ["Ashby", 1.234], ["Brook", 820]]


@pytest.fixture
def save(tmp_path):
    def save(merged=(), **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
            for cells in merged:
                sheet.merge_cells(cells)
        book.save(tmp_path / "t.xlsx")
        return tmp_path / "t.xlsx"

    return save


def test_the_only_sheet_with_data_is_read_below_its_title(save):
    table = read_table(save(empty=[], data=[[None, "Demand"], [], *([None, *row] for row in ROWS)]))
    assert table.headers == ("town", "demand")
    assert table.labels(0).distinct == ["Ashby", "Brook"]
    assert table.numbers(1).tolist() == [1.234, 820]
    assert str(table.span(1, 1)).endswith("t.xlsx[data]:5:3")


def test_a_sheet_is_named_in_any_case(save):
    path = save(Costs=[["k", "v"], ["a", 1]], Demand=ROWS)
    assert read_table(path, sheet="demand").headers == ("town", "demand")
    for sheet, cause in ((None, "several sheets"), ("prices", "no sheet `prices`")):
        with pytest.raises(TssError, match=f'{cause}.*"Costs", "Demand"'):
            read_table(path, sheet=sheet)


def test_merged_cells_hold_for_each_row(save):
    rows = [["site", "town", "cost"], ["n", "a", 1], [None, "b", 2], ["s", "a", 3], [None, "b", 4]]
    codes, distinct = read_table(save(["A2:A3", "A4:A5"], data=rows)).labels(0)
    assert [distinct[code] for code in codes] == ["n", "n", "s", "s"]


def test_dates_and_whole_numbers_are_labels(save):
    table = read_table(save(data=[["day", 1.0], [datetime.date(2030, 1, 2), "5%"]]))
    assert (table.labels(0).distinct, table.header_label(1)) == (["2030-01-02"], 1)
    assert table.numbers(1).tolist() == [0.05]


@pytest.mark.parametrize(
    ("cell", "cause"),
    [("=B2*2", "a formula needs its value"), ("#DIV/0!", "not a number"), ("1,234", "may mean")],
)
def test_a_bad_cell_is_blamed(save, cell, cause):
    with pytest.raises(TssError, match=rf"\[data\]:4:2: .*{cause}"):
        read_table(save(data=[*ROWS, ["Cliff", cell]])).numbers(1)


def test_what_a_workbook_expands_to_is_limited(save, monkeypatch):
    path = save(data=ROWS)
    monkeypatch.setenv("TSSLANG_MAX_FILE_BYTES", str(path.stat().st_size + 1))
    with pytest.raises(TssError, match="expanded"):
        read_table(path)


@pytest.mark.parametrize(
    ("name", "sheet", "cause"),
    [
        ("t.xlsx", None, "not a readable"),
        ("t.xls", None, "save it as .xlsx"),
        ("t.csv", "a", "has no sheets"),
    ],
)
def test_other_files_are_refused(tmp_path, name, sheet, cause):
    (tmp_path / name).write_text("town,demand\n")
    with pytest.raises(TssError, match=cause):
        read_table(tmp_path / name, sheet=sheet)
