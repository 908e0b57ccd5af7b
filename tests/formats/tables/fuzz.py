"""Damage our own tables and read them: python -m tests.formats.tables.fuzz [SECONDS] [FIRST_SEED]

Only TssError may come out, and every place that the reader names must exist.
"""

import csv
import faulthandler
import gzip
import io
import itertools
import random
import sys
import tempfile
import time
import traceback
import zipfile
from contextlib import suppress
from functools import cache
from pathlib import Path

import openpyxl

from tsslang.common.diagnostics import TssError
from tsslang.formats.tables import read_table

PIECES = [
    *",;\t|\"'\n\r .%$()-+=#eE019\0\x1a\x85\u2028\u00a0\ufeff\u0301²٣１é∞",
    *["\n\n", '""', '="', "sep=;\n", "1,234", "1.234", "007", "1e999", "1e-999", "nan", "inf", "TRUE", "1_0"],
    *["\nTotal,3,4\n", "\n# a remark\n", "\n\nSource: a b c\n", "```\n", "9" * 5000, "," * 300, '"' * 301],
]
MARKUP = [
    *["<f>1/0</f>", "<v></v>", "<v>1e999</v>", 't="s"', 't="b"', 't="e"', 't="d"', 'r="XFD9"', 'r="A0"', "-"],
    *['<row r="1048576"><c r="A1048576"><v>1</v></c></row>', '<mergeCell ref="A1:A99999999"/>', "9", "&"],
]


@cache
def texts():
    tables = sorted((Path(__file__).parents[3] / "models").rglob("*.csv"))
    wide = "Demand by town\n\nscenario;probability;1;2\nlow;25%;1.200,5;3\nhigh;75%;17,25;4\n"
    return [wide, 'a,b\n"x\ny","1,234"\nz,5.5\n', *(path.read_text("utf-8") for path in tables)]


@cache
def workbook_parts(text):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in csv.reader(io.StringIO(text)):
        book.active.append([int(cell) if cell.isdecimal() else cell for cell in row])
    book.active.merge_cells("A2:A3")
    book.save(buffer)
    with zipfile.ZipFile(buffer) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist() if "docProps" not in name}


def mutate(data, pieces, rng, times):
    for _ in range(times):
        start = rng.randint(0, len(data))
        end = start + rng.choice([0, 0, 1, 1, 3, 20, len(data)])
        other = rng.randint(0, len(data))
        new = rng.choice([data[:0], rng.choice(pieces), rng.choice(pieces), data[other : other + 30]])
        data = data[:start] + new + data[end:]
    return data


def damaged_workbook(text, rng):
    parts, buffer = dict(workbook_parts(text)), io.BytesIO()
    name = rng.choice([*parts, *["xl/worksheets/sheet1.xml"] * 20])
    tags = parts[name].split(">")
    place = rng.randrange(len(tags))
    tags[place] = rng.choice([mutate(tags[place], MARKUP, rng, 1), rng.choice(MARKUP + PIECES) + tags[place]])
    parts[name] = ">".join(tags)
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, part in parts.items():
            archive.writestr(zipfile.ZipInfo(name), part)
    return buffer.getvalue()


def case(seed):
    """A file's suffix and content."""
    rng = random.Random(seed)
    text = rng.choice(texts())
    if seed % 20 == 0:
        suffix, data = ".xlsx", damaged_workbook(text, rng)
    else:
        text = mutate(text.replace(",", rng.choice(",,,;\t")), PIECES, rng, rng.choice([1, 2, 4, 12]))
        suffix, data = ".csv", text.encode(rng.choice(["utf-8"] * 6 + ["utf-16", "cp1252"]), "replace")
        data = gzip.compress(data, mtime=0) if rng.random() < 0.03 else data
    return suffix, mutate(data, [bytes([rng.randrange(256)])], rng, rng.random() < 0.1)


def exercise(seed, folder):
    """Read all that can be read of a case. Returns whether the file as a whole was accepted."""
    suffix, data = case(seed)
    path = folder / f"case{suffix}"
    path.write_bytes(data)
    try:
        table = read_table(path)
    except TssError:
        return False
    for column, header in enumerate(table.headers[:20]):
        table.header_label(column)
        with suppress(TssError):
            assert table.find(header) == column
        with suppress(TssError):
            codes, distinct = table.labels(column)
            assert len(codes) == len(table) and len(set(codes)) == len(set(distinct)) == len(distinct)
        with suppress(TssError):
            assert len(table.numbers(column)) == len(table)
        for span in [table.header_span(column), *(table.span(row, column) for row in range(len(table))[-3:])]:
            assert span.line >= 1 and span.column >= 1
            assert suffix == ".xlsx" or span.column <= len(span.text) + 1
    return True


def main(seconds=60, first=0):
    end, faults, accepted, slowest = time.monotonic() + seconds, 0, 0, (0.0, first)
    with tempfile.TemporaryDirectory() as folder:
        for seed in itertools.count(first):
            faulthandler.dump_traceback_later(120, exit=True)
            start = time.process_time()
            try:
                accepted += exercise(seed, Path(folder))
            except Exception:
                faults += 1
                print(f"seed {seed}: {traceback.format_exc(-2)}", flush=True)
            slowest = max(slowest, (time.process_time() - start, seed))
            if time.monotonic() > end:
                break
    print(f"{seed + 1 - first} files, {accepted} accepted, {faults} faults")
    print("the slowest took {:.2f} s (seed {})".format(*slowest))
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
