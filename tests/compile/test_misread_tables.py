"""A table that could be taken for another is read rightly, or with a word about it."""

import re
import zipfile

import numpy as np
import openpyxl
import pytest

from tests.compile.reading import compiled, errors, lets

READ = 'set K from "e.csv"\nparam v[K] from "e.csv"\nlet each[k in K] = v[k]'


def read(tmp_path, content, text=READ):
    (tmp_path / "e.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return compiled(text, tmp_path / "m.tss")


def test_a_table_without_rows_is_warned_of(tmp_path):
    assert "a header, but no rows" in read(tmp_path, "k,v\n").warnings[0].cause


@pytest.mark.parametrize(
    ("label", "encoding"),
    [
        ("Москва", "cp1251"),
        ("Тверь", "koi8-r"),
        ("Тверь", "cp866"),
        ("Plzeň", "cp1250"),
        ("Eskişehir", "cp1254"),
        ("Rīga", "cp1257"),
        ("Αθήνα", "cp1253"),
        ("東京", "shift_jis"),
        ("北京", "gbk"),
        ("서울", "cp949"),
        ("Zürich", "mac_roman"),
        ("Zürich", "cp850"),
    ],
)
def test_another_code_page_is_never_read_in_silence(tmp_path, label, encoding):
    content = f"k,v\nplain,1\n{label},2\n".encode(encoding)
    (warning,) = read(tmp_path, content).warnings
    assert "encoding is not UTF-8" in warning.cause and warning.span.line == 3
    (fault,) = errors(f'param v[{{"plain", "{label}"}}] from "e.csv"', name=tmp_path / "m.tss")
    assert "save it as UTF-8" in fault.hint


def test_letters_that_the_latin_code_pages_share_need_no_warning(tmp_path):
    problem = read(tmp_path, "k,v,note\nZürich,1,à\n".encode("cp1252"))
    assert (lets(problem), problem.warnings) == ({"each[Zürich]": [1]}, ())


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("v,k\n1.5,a\n2,b\n", {"a": 1.5, "b": 2}),
        ("V,item\n3,a\n4,b\n", {"a": 3, "b": 4}),
        ("v,k\n2,1\n3,2\n1,3\n", {"1": 2, "2": 3, "3": 1}),
        ("v,note,k\n2,x,a\n3,x,b\n", {"a": 2, "b": 3}),
    ],
)
def test_a_header_that_names_the_values_may_stand_first(tmp_path, content, expected):
    assert lets(read(tmp_path, content)) == {f"each[{key}]": [value] for key, value in expected.items()}


def test_tuples_pass_over_a_first_column_of_values(tmp_path):
    text = 'set N = 1..3\nset A within (N, N) from "e.csv"\nparam km[A] from "e.csv"\nlet d[a in A] = km[a]'
    assert lets(read(tmp_path, "km,tail,head\n7,1,2\n9,2,3\n", text)) == {"d[1,2]": [7], "d[2,3]": [9]}


def test_a_masked_entry_is_a_hole():
    given = {"p": np.ma.array([1, 999, 3], mask=[False, True, False])}
    assert lets(compiled("param p[1..3] default 7\nlet s = p[1] + p[2] + p[3]", values=given)) == {"s": [11]}
    assert "no value for `p[2]`" in errors("param p[1..3] = 0", values=given)[0].cause


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("param p = 0", np.ma.masked),
        ("set p = {1}", np.ma.array([1, 2], mask=[False, True])),
        ("param p[1..1, 1..2] = 0", [np.ma.array([1, 2], mask=[False, True])]),
    ],
)
def test_a_masked_entry_is_refused_elsewhere(text, value):
    assert "masked" in errors(text, values={"p": value})[0].cause


def workbook(path, saved, settings):
    """Two formulas with these saved values, and these settings of the calculation."""
    book = openpyxl.Workbook()
    for row in (["item", "base", "cost"], ["a", 2, "=B2*10"], ["b", 3, "=B3*10"]):
        book.active.append(row)
    book.save(path)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    values, sheet = iter(saved), "xl/worksheets/sheet1.xml"
    parts[sheet] = re.sub(r"<v ?/>|<v></v>", lambda _: f"<v>{next(values)}</v>", parts[sheet])
    parts["xl/workbook.xml"] = re.sub(r"<calcPr[^>]*>", settings, parts["xl/workbook.xml"])
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)


COSTS = 'set I from "f.xlsx"\nparam cost[I] from "f.xlsx"\nlet total = sum(cost[i] for i in I)'
PENDING = '<calcPr fullCalcOnLoad="1"/>'


@pytest.mark.parametrize("settings", [PENDING, '<calcPr calcMode="manual" calcOnSave="0"/>', ""])
@pytest.mark.parametrize("text", [COSTS, 'set I from "f.xlsx" column "cost"'])
def test_formulas_that_were_never_computed_are_refused(tmp_path, settings, text):
    workbook(tmp_path / "f.xlsx", (0, 0), settings)
    (fault,) = errors(text, name=tmp_path / "m.tss")
    assert "a formula needs its value" in fault.hint and (fault.span.line, fault.span.column) == (2, 3)


@pytest.mark.parametrize(
    ("saved", "settings", "warnings"),
    [((0, 0), "<calcPr/>", 0), ((20, 30), PENDING, 0), ((20, 0), PENDING, 1)],
)
def test_computed_formulas_are_read(tmp_path, saved, settings, warnings):
    workbook(tmp_path / "f.xlsx", saved, settings)
    problem = compiled(COSTS, tmp_path / "m.tss")
    assert (lets(problem), len(problem.warnings)) == ({"total": [sum(saved)]}, warnings)
