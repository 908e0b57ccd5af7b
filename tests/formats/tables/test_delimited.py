"""Text tables as people save them give the clean table's values, or a message at the cell."""

import csv
import io
import math
import random
import unicodedata

import numpy as np
import pytest

from tsslang.common.diagnostics import TssError
from tsslang.formats.tables import read_table

CLEAN = {"Zürich": 1450, "Brook": 820.5}


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "t.csv").write_bytes(text.encode(encoding))
        return read_table(tmp_path / "t.csv")

    return read


def labels(table, column=0):
    codes, distinct = table.labels(column)
    return [distinct[code] for code in codes]


def demand(table):
    return dict(zip(labels(table, table.find("town")), table.numbers(table.find("demand")), strict=True))


@pytest.mark.parametrize(
    "text",
    [
        "\ufefftown,demand\r\nZürich,1450\r\nBrook,820.5",
        "town;demand\rZürich;1.450\rBrook;820,5\r",
        "town\tdemand\nZu\u0308rich\t1\u202f450\nBrook\t820,50\n",
        'town,demand\nZürich,"1,450"\nBrook,820.5\n',
        'town,demand\nZürich,1450\nBrook,"820,5"\n',
        'town,demand\nZürich,"$1,450.00"\nBrook,82050%\n',
        "town,demand\nZürich,１４５０\nBrook,8.205e2\n",
        " Town , DEMAND ,\n\n Zürich , 1450 ,\n,,\n  \nBrook, 820.5,\n\n",
        "sep=|\ntown|demand\nZürich|1450\nBrook|820.5\n",
        "demand,remark,town\n1450,n/a,Zürich\n820.5,,Brook\n",
        "Demand by town\ntown,demand\nZürich,1450\nBrook,820.5\n",
        "Demand, by town\n\ntown;demand\nZürich;1450\nBrook;820,5\n",
        "Report,,\nYear,2024,\n,,\ntown,demand,remark\nZürich,1450,a\nBrook,820.5,b\n",
        "Place,Figures,\ntown,demand,stock\nZürich,1450,1\nBrook,820.5,2\n",
        "# Exported today, at noon\n# by a script\ntown,demand\nZürich,1450\nBrook,820.5\n",
        "# Exported today, at noon\ntown,demand\nZürich,1450\nBrook,820.5\n",
        "# town,demand\nZürich,1450\nBrook,820.5\n",
    ],
)
def test_ordinary_forms_read_alike(read, text):
    table = read(text)
    assert demand(table) == CLEAN
    assert not table.warnings


def test_a_title_as_wide_as_the_table_is_skipped_with_a_warning(read):
    table = read("Demand, by town\n\ntown,demand\nZürich,1450\nBrook,820.5\n")
    assert demand(table) == CLEAN
    assert [warning.span.line for warning in table.warnings] == [3]


@pytest.mark.parametrize("end", ["Total,2270.5", "\nSumme:,2271", "\nSource: a survey\nand more", "```"])
def test_totals_and_notes_are_skipped_with_a_warning(read, end):
    table = read(f"town,demand\nZürich,1450\nBrook,820.5\n{end}\n")
    assert demand(table) == CLEAN
    assert [warning.span.line for warning in table.warnings] == [4 + end.startswith("\n")]


@pytest.mark.parametrize(("name", "warned"), [("Total", True), ("total", False)])
def test_a_total_that_does_not_add_up_is_data(read, name, warned):
    table = read(f"town,demand\nZürich,1450\nBrook,820.5\n{name},2000\n")
    assert demand(table) == CLEAN | {name: 2000}
    assert bool(table.warnings) == warned


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("town\nNew York\nAshby\n", ["New York", "Ashby"]),
        ("List of towns\n\ntown\nAshby\nBrook\n", ["Ashby", "Brook"]),
        ("# Exported today\ntown\nAshby\nBrook\n", ["Ashby", "Brook"]),
        ("town,demand\n\nAshby,n/a\nBrook,3\n", ["Ashby", "Brook"]),
        ("town,demand\nAshby,3\n\nBrook,many\nCliff,4\n", ["Ashby", "Brook", "Cliff"]),
        ("town,demand\nAshby,\nBrook,\n\nCliff,many\nDale,4\n", ["Ashby", "Brook", "Cliff", "Dale"]),
        ("town,demand\n\nAshby,many\nBrook,3\n", ["Ashby", "Brook"]),
        ("town,demand\n#1,3\n#2,4\n\nNew York,\n", ["#1", "#2", "New York"]),
        (",demand\nAshby,3\n", ["Ashby"]),
        ('town,demand\n"Ashby, ""Old""",3\n"a\nb",4\n', ['Ashby, "Old"', "a\nb"]),
        ("bus,demand\n1,3\n-2,4\n007,5\nx,6\n", [1, -2, 7, "x"]),
        ("bus,demand\n1.0,3\n2.0,4\n", [1, 2]),
        ("bus,demand\n1.0,3\n1.5,4\n", ["1.0", "1.5"]),
    ],
)
def test_no_row_is_lost_and_integers_are_labels(read, text, expected):
    assert labels(read(text)) == expected


@pytest.mark.parametrize(("header", "expected"), [("1,2.0", [1, 2]), ("1.0,2.5", ["1.0", "2.5"])])
def test_headers_as_labels(read, header, expected):
    table = read(f"scenario,{header}\nlow,3,4\n")
    assert [table.header_label(1), table.header_label(2)] == expected


@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        ("town;demand\nAshby;7\nBrook;1,234\n", (3, 7), "may mean 1234 or 1.234"),
        ("town;demand\nAshby;1.234\n", (2, 7), "may mean 1234 or 1.234"),
        ("town\tdemand\nA\t1,5\nB\t2.5\nC\t1,234\n", (4, 3), "may mean"),
        ("town,demand\n7,1\n007,2\n", (3, 1), "both spell the label 7"),
        ("town,demand\nAshby,1\nBrook,1,5\n", (3, 9), "has 3 cells"),
        ("town,demand\nAshby,1,5\nBrook,2,5\n", (2, 9), "has 3 cells"),
        ("town,demand\nAshby,  NaN\n", (2, 9), "is not a number"),
        ("town,demand\nAshby,1_000\n", (2, 7), "is not a number"),
        ("town,demand\nAshby,10²\n", (2, 7), "is not a number"),
        ("town,demand\nAshby,1e999\n", (2, 7), "is not a number"),
        ('town,demand\n"a\nb",x\n', (3, 4), "is not a number"),
        ('town,demand\n"Ashby,1\nBrook,2\n', (2, 1), "never closed"),
        ("town,demand\n,1\n", (2, 1), "is empty"),
        ("town,demand,Demand,demand\nAshby,1,2,3\n", (1, 20), "two columns"),
        ("\n,\n", (1, 1), "is empty"),
    ],
)
def test_a_bad_cell_is_blamed(read, text, place, cause):
    with pytest.raises(TssError, match=cause) as caught:
        demand(read(text))
    span = caught.value.diagnostics[0].span
    assert (span.line, span.column) == place


def test_a_table_with_no_header_is_refused(read):
    with pytest.raises(TssError, match="looks like data"):
        read("1,5\n2,6\n").labels(0)


def test_thousands_that_nothing_proves_get_a_warning(read):
    table = read('town,demand\nAshby,7\nBrook,"1,234"\n')
    assert demand(table) == {"Ashby": 7, "Brook": 1234}
    assert [(w.span.line, w.span.column) for w in table.warnings] == [(3, 7)]


def test_labels_that_differ_in_case_get_a_warning(read):
    table = read("town,demand\nAshby,7\nashby,8\n")
    assert demand(table) == {"Ashby": 7, "ashby": 8}
    assert [warning.span.line for warning in table.warnings] == [3]


def test_special_numbers(read):
    values = read("k,v\na,\nb,-inf\nc,(5)\nd,TRUE\ne,−2\n").numbers(1)
    np.testing.assert_array_equal(values, [math.nan, -math.inf, -5, 1, -2])


def test_the_cell_limit(read, monkeypatch):
    monkeypatch.setenv("TSSLANG_MAX_CELLS", "10")
    with pytest.raises(TssError, match="TSSLANG_MAX_CELLS"):
        read("k,v\n" + "a,1\n" * 6)


def saved(rows, rng):
    """The rows as a spreadsheet in some locale might save them."""
    delimiter, mark, group = rng.choice([",.,", ";,.", ";, ", "\t.,", "\t,.", ";.'"])
    grouping, pad = rng.choice(["", ","]), rng.choice(["", "", " "])
    marks = str.maketrans({".": mark, ",": group})
    rows = [[format(c, grouping).translate(marks) if isinstance(c, float) else c for c in r] for r in rows]
    rows = [[f"{pad}{cell}{pad}".replace(f"{mark}0{pad}", pad) if pad else cell for cell in r] for r in rows]
    rows.insert(rng.randint(1, len(rows)), rng.choice([[], [""] * len(rows[0])]))
    title = rng.choice([[], [["Plan for 2030"]], [["Costs, in euros"], []], [["Plan"], ["Draft"], []]])
    buffer = io.StringIO()
    style = {"lineterminator": rng.choice(["\n", "\r\n", "\r"]), "quoting": rng.choice([0, 1])}
    csv.writer(buffer, delimiter=delimiter, **style).writerows([*title, *rows])
    return buffer.getvalue()


def test_random_tables_in_random_dialects(read):
    refused = 0
    for seed in range(400):
        rng = random.Random(seed)
        keys = rng.sample(["Zürich", "Paris, TX", "a;b", "New York", "x", "Genève"], rng.randint(1, 6))
        header = rng.choice([["cost"], ["cost", "size"], ["1", "2", "3"]])
        values = [[round(rng.uniform(-1, 9) * 10 ** rng.randint(0, 5), 2) for _ in header] for _ in keys]
        text = saved([["town", *header], *([key, *row] for key, row in zip(keys, values, strict=True))], rng)
        encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
        try:
            table = read(text if encoding == "cp1252" else unicodedata.normalize("NFD", text), encoding)
            found = np.column_stack([table.numbers(table.find(name)) for name in header])
        except TssError as fault:
            assert "may mean" in str(fault), text
            refused += 1
            continue
        assert (labels(table), found.tolist()) == (keys, values), text
    assert refused < 8
