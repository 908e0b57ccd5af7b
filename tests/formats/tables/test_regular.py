"""A table that is split with arrays has the cells and the places that the `csv` module gives it."""

import csv
import io
import random

import pytest

from tsslang import TssError
from tsslang.formats.tables import delimited, read_table, regular

CELLS = ["a", "7", "", "x, y", 'say "hi"', "two\nlines", "é東", "1;2", " pad ", "\t"]
DAMAGE = [
    "",
    "",
    "",
    "\n",
    "\n\n,,\n",
    '5" pipe,1,2\n',
    "short\n",
    "a,b,c,d\n",
    '"open,1,2\n',
    ' "a,b",1,2\n',
]


def seen(path):
    try:
        table = read_table(path)
    except TssError as fault:
        return str(fault)
    places = [(row, column) for row in range(len(table)) for column in range(len(table.headers))]
    return table.headers, [(table.text(*place), table.span(*place)) for place in places], table.warnings


@pytest.mark.parametrize("seed", range(40))
def test_both_ways_agree(tmp_path, monkeypatch, seed):
    draw, stream = random.Random(seed), io.StringIO()
    quoting = draw.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(stream, delimiter=draw.choice(",,;\t"), quoting=quoting, lineterminator="\n")
    stream.write(draw.choice(["", "Orders\n\n"]))
    writer.writerow(["key", "note", "value"])
    for row in range(30):
        writer.writerow(draw.choices(CELLS, k=3))
        stream.write(DAMAGE[seed % len(DAMAGE)] * (row == 20))
    (tmp_path / "t.csv").write_text(stream.getvalue(), encoding="utf-8")
    expected, split, found = seen(tmp_path / "t.csv"), regular.split_regular, []
    monkeypatch.setattr(delimited, "_LARGE", 50)
    monkeypatch.setattr(regular, "_CHUNK", 60)
    monkeypatch.setattr(delimited, "split_regular", lambda *given: found.append(split(*given)) or found[0])
    assert seen(tmp_path / "t.csv") == expected
    assert seed % len(DAMAGE) > 3 or found[0] is not None
