"""Dates as labels: their parts, and one date in two spellings."""

import pytest

import tsslang
from tests.compile.reading import compiled, errors, lets, value

PARTS = "sum([year({0}) * 1e4, month({0}) * 100, day({0}), hour({0}) / 100])"


@pytest.mark.parametrize(
    ("text", "hour"),
    [
        *((text, 0) for text in ("2025-03-31", "2025/3/31", "2025.03.31", "20250331", "2025年3月31日")),
        *(
            (text, 0)
            for text in ("31/03/2025", "3/31/25", "31.3.2025", "31-03-2025", "31-Mar-25", "31MAR2025")
        ),
        *((text, 0) for text in ("March 31, 2025", "Mon, 31 Mar 2025", "31st March 2025", "31. March 2025")),
        *(
            (text, 14)
            for text in ("2025-03-31T14:30:00Z", "2025-03-31 14:00:00.5+02:00", "3/31/2025 2:05 PM")
        ),
        ("31/03/2025 12:00 am", 0),
        ("30/03/2025 24:00", 0),
    ],
)
def test_spellings(text, hour):
    assert value(PARTS.format(f'"{text}"')) == [20250331 + hour / 100]
    assert value(f'10 * week("{text}") + weekday("{text}")') == [141]


def test_months_times_and_iso_weeks():
    assert value('month("Feb 2024") + year("2024-02") + hour("5 pm") + day(20240229)') == [2 + 2024 + 17 + 29]
    assert value('100 * week("2024-12-30") + week("2021-01-03")') == [153]


@pytest.mark.parametrize(
    ("expression", "words"),
    [('day("2024-02")', "has no day"), ('year("2023-02-29")', "is no date"), ("week(3)", "is no date")],
)
def test_what_has_no_such_part(expression, words):
    assert words in errors(f"let result = {expression}")[0].cause


@pytest.fixture
def model(tmp_path):
    def model(text, reader=compiled, **tables):
        for name, rows in tables.items():
            (tmp_path / f"{name}.csv").write_text("\n".join(["date,v", *rows]))
        return reader('set D from "a.csv"\nparam v[D] from "a.csv"\n' + text, name=tmp_path / "m.tss")

    return model


@pytest.mark.parametrize(("other", "month"), [("25/04/2025", 4), ("04/25/2025", 3)])
def test_another_cell_decides_the_order(model, other, month):
    assert lets(model("let m = month(first(D))", a=["03/04/2025,1", f"{other},2"])) == {"m": [month]}


def test_an_ambiguous_column_is_an_error_only_where_a_date_is_needed(model):
    rows = ["01/01/2025,1", "03/04/2025,2"]
    harmless = 'param u[D] from "b.csv" skip others\nlet s = sum(year(d) * u[d] for d in D) + v["03/04/2025"]'
    assert lets(model(harmless, a=rows, b=["1/1/2025,1", "3/4/2025,1", "5/6/2025,9"])) == {"s": [4052]}
    for needy in ("let m = sum(month(d) for d in D)", 'let m = v["2025-04-03"]'):
        (fault,) = model(needy, errors, a=rows)
        assert "may be 2025-04-03 or 2025-03-04" in fault.cause and str(fault.span).endswith("a.csv:3:1")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('let s = v["2025-04-03"]', 1),
        ('param u[D] from "b.csv"\nlet s = sum(u[d] * v[d] for d in D)', 20 + 2 * 10 + 4 * 30),
        ('param u[D] = {"3 Apr 2025": 7} default 0\nlet s = u[first(D)]', 7),
        ('set E within D = {"2025-04-25"}\nlet s = sum(v[d] for d in E) + position("2025-03-26", D)', 5),
        ('let s = sum(v[d] for d in D if d in {"2025-04-25", "2025-03-26"})', 6),
        ('let s = sum(v[d] for d in D - {"2025-04-25"})', 5),
        ('let s = sum(v[d] for d in D if d == "Apr 25 2025" or month(d) == 3)', 6),
        ('set E from "b.csv"\nlet s = sum(v[d] for e in E, d in D if d == e)', 7),
    ],
)
def test_a_date_finds_its_other_spelling(model, text, expected):
    a, b = (
        ["03/04/2025,1", "25/04/2025,2", "26/03/2025,4"],
        ["2025-04-25,10", "2025-04-03 00:00,20", "20250326,30"],
    )
    assert lets(model(text, a=a, b=b)) == {"s": [expected]}


def test_the_exact_spelling_matches_first_and_zones_count():
    assert value('p["2 Jan 2025"]', 'param p[{"2025-01-02", "2 Jan 2025"}] = [1, 2]') == [2]
    hours = 'param p[{"2025-01-02T00:00Z", "2025-01-02T01:00Z"}] = [1, 2]'
    assert value('p["2025-01-02 02:00+01:00"] + 10 * p["2025-01-02"]', hours) == [12]


@pytest.mark.parametrize(
    ("early", "late", "count"), [("9/30/2025", "10/1/2025", 0), ("2025-09-30", "2025-10-01", 1)]
)
def test_dates_are_ordered_by_their_characters_with_a_warning_if_that_is_not_by_time(early, late, count):
    text = f'set D = {{"{early}", "{late}"}}\nminimize sum(1 for a in D, b in D if a < b and a == first(D))'
    result = tsslang.solve(text.replace("10/1/", "10/21/"))
    assert result.objective == count
    assert sum("by their characters" in warning.cause for warning in result.warnings) == 1 - count
