"""Declarations with no value, and what `--set` and Python may give them."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr

from tests.compile.reading import compiled, errors, lets
from tsslang.compile import inspect_text

TEXT = "set Days\nset Goods\nparam p[Days, Goods]\nlet s[d in Days, g in Goods] = p[d, g] + 100 * day(d)"
DAYS, GOODS, NUMBERS = pd.date_range("2025-01-06", periods=2), ["tea", "rice"], np.array([[1, 2], [3, 4]])
WIDE = pd.DataFrame(NUMBERS, DAYS.rename("day"), pd.Index(GOODS, name="good"))
LONG = WIDE.stack().rename("p")
ARRAY = xr.DataArray(NUMBERS, {"day": DAYS, "good": GOODS})
POLARS = pl.DataFrame({"good": GOODS * 2, "day": [day.date() for day in DAYS.repeat(2)], "p": [1, 2, 3, 4]})
EXPECTED = [601, 602, 703, 704]


def numbers(text=TEXT, **values):
    return [own[0] for own in lets(compiled(text, values={"Days": DAYS, "Goods": GOODS, **values})).values()]


@pytest.mark.parametrize(
    "table",
    [
        *(WIDE, WIDE.T.T[::-1], LONG, LONG.swaplevel(), LONG.to_frame(), LONG.reset_index(), LONG.to_dict()),
        *(ARRAY, ARRAY.T, ARRAY.drop_vars("good").T, xr.DataArray(NUMBERS), ARRAY.to_dataset(name="p")),
        *(POLARS, POLARS.lazy(), "[[1, 2], [3, 4]]"),
    ],
    ids=lambda table: type(table).__name__,
)
def test_a_table_goes_in_as_it_is(table):
    assert numbers(p=table) == EXPECTED


@pytest.mark.parametrize(
    "days",
    [
        DAYS.to_numpy(),
        DAYS.date,
        DAYS.to_period(),
        ARRAY.day,
        POLARS["day"].unique().sort(),
        "6 Jan 2025, 7/Jan/25",
    ],
    ids=lambda days: type(days).__name__,
)
def test_dates_are_labels(days):
    assert numbers(Days=days, p=LONG) == numbers(Days=days, p=WIDE) == EXPECTED


def test_hours_keep_their_time():
    hours = pd.date_range("2025-01-06", periods=2, freq="h")
    values = {"H": hours, "p": pd.Series([5, 6], hours), "start": hours[1]}
    text = "set H\nparam p[H]\nparam start\nlet s[h in H] = p[h] + (h == start)"
    assert lets(compiled(text, values=values)) == {
        "s[2025-01-06 00:00:00]": [5],
        "s[2025-01-06 01:00:00]": [7],
    }


def test_a_frame_is_read_with_the_clauses_of_the_file_that_it_replaces():
    text = TEXT.replace("Goods]\n", 'Goods] from "no.csv" column "n" by ("when", "what") combine sum\n')
    lines = pd.DataFrame({"what": GOODS * 4, "n": [1, 2, 3, 4] * 2, "x": 0, "when": [*DAYS.repeat(2)] * 2})
    assert numbers(text, p=lines) == [602, 604, 706, 708]


def test_random_data_and_files_from_the_command_line(tmp_path):
    (tmp_path / "d.csv").write_text("scenario,a,b\n1,1,2\n2,3,4\n")
    text = "set S\nset T\nparam p[T]\nscenarios 1..2\nrandom d[S]\nlet s = sum(d[k] for k in S) + p[last(T)]"
    values = {"S": "a,b", "T": "1..3", "p": "0,0,0.5", "d": str(tmp_path / "d.csv")}
    assert lets(compiled(text, values=values)) == {"s": [3.5, 7.5]}


def test_what_is_missing_is_said():
    text = "set S\nparam p\nscenarios 1..2\nrandom d[1..3]\nparam q[S]\nminimize p"
    faults = errors(text)
    assert [fault.cause for fault in faults] == [f"`{name}` is declared with no value" for name in "Spd"]
    assert "--set S=" in faults[0].hint and "a table over the scenarios and `1..3`" in faults[2].hint
    assert {fault.severity for fault in inspect_text(text).diagnostics} == {"warning"}
