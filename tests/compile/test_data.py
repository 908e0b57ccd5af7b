import numpy as np
import pytest

from tests.compile.reading import blamed, compiled, errors, lets, value

SETS = 'set Sites = {"north", "south"}  set Days = 1..2\n'
COST = {"v[north,1]": [1], "v[north,2]": [2], "v[south,1]": [3], "v[south,2]": [4]}
SHOW = "\nlet v[s in Sites, d in Days] = cost[s, d]"


@pytest.mark.parametrize(
    "source",
    [
        "= [[1, 2], [3, 4]]",
        '= {"south": {2: 4, 1: 3}, "north": [1, 1 + 1]}',
        '= {("north", 1): 1, ("north", 2): 2, "south": {1: 3}} default 4',
        '= {"north": day, "south": day + 2}',
        "= [[2 * k + j for j in Days] for k in 0..1]",
        '= [1, [3, 4]] if day == 1 else {"north": 2} default 4',
    ],
)
def test_literals(source):
    assert lets(compiled(f"{SETS} param cost[Sites, day in Days] {source} {SHOW}")) == COST


@pytest.mark.parametrize(
    ("options", "table"),
    [
        ("", "a,b,c\nnorth,1,1\nnorth,2,2\nsouth,1,3\nsouth,2,4"),
        ("", "a,b,note,COST\nsouth,2,x,4\nnorth,1,x,1\nnorth,2,x,2\nsouth,1,x,3"),
        ('column "price"', "a,b,cost,Price\nnorth,1,0,1\nnorth,2,0,2\nsouth,1,0,3\nsouth,2,0,4"),
        ("", "Day,Site,value\n1,north,1\n2,north,2\n1,south,3\n2,south,4"),
        ("", "cost,day,where\n1,1,north\n2,2,north\n3,1,south\n4,2,south"),
        ("default 4", "a,b,c\nnorth,1,1\nnorth,2,2\nsouth,1,3"),
        ("", "site,2,1\nsouth,4,3\nnorth,2,1"),
        ("", "1,2,site\n1,2,north\n3,4,south"),
        ("default 4", ",1,probability,2\nnorth,1,0.5,2\nsouth,3,0.5,"),
    ],
)
def test_long_and_wide_tables(tmp_path, options, table):
    (tmp_path / "t.csv").write_text(table)
    text = f'{SETS} param cost[Sites, Days] from "t.csv" {options} {SHOW}'
    assert lets(compiled(text, tmp_path / "model.tss")) == COST
    assert lets(compiled(text, data=tmp_path)) == COST


@pytest.mark.parametrize(
    "table",
    [
        "scenario,probability,North,south\nwet,0.25,1,2\ndry,0.75,3,4",
        "s,site,probability,amount\nwet,north,0.25,1\nwet,south,0.25,2\ndry,north,0.75,3\ndry,south,,4",
        "site,scenario,d,probability\nnorth,wet,1,0.25\nsouth,wet,2,0.25\nnorth,dry,3,0.75\nsouth,dry,4,0.75",
    ],
)
def test_scenarios_and_random_data_from_one_table(tmp_path, table):
    (tmp_path / "t.csv").write_text(table)
    text = f'{SETS} scenarios from "t.csv" random d[Sites] from "t.csv" let v[s in Sites] = d[s]'
    problem = compiled(text, data=tmp_path)
    assert lets(problem) == {"v[north]": [1, 3], "v[south]": [2, 4]}
    assert (list(problem.scenarios.labels), list(problem.scenarios.probability)) == (
        ["wet", "dry"],
        [0.25, 0.75],
    )


def test_the_headers_of_a_sets_own_table_name_the_key_columns_of_another(tmp_path):
    (tmp_path / "arcs.csv").write_text("from,to\n1,2\n2,1")
    (tmp_path / "length.csv").write_text("to,from,length,end\n2,1,5,2\n1,2,7,1")
    before = """set N = 1..2 set Arcs within (N, N) from "arcs.csv" param length[Arcs] from "length.csv"
    param end[Arcs] in N from "length.csv" """
    assert value("10 * length[1, 2] + end[1, 2]", before, data=tmp_path) == [52]


def test_a_header_that_names_the_set_of_the_values_is_no_key(tmp_path):
    (tmp_path / "t.csv").write_text("id,node\n1,2\n2,3\n3,1")
    before = 'set Nodes = 1..3 param next[Nodes] in Nodes from "t.csv"'
    assert value("next[1]", before, data=tmp_path) == [2]
    (warning,) = compiled('set Nodes from "t.csv" let n = len(Nodes)', data=tmp_path).warnings
    assert 'column "node"' in warning.hint


def test_a_sheet_of_a_workbook(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    sheet = book.create_sheet("costs")
    for row in (["site", 1, 2], ["north", 1, 2], ["south", 3, 4]):
        sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    text = f'{SETS} param cost[Sites, Days] from "t.xlsx" sheet "costs" {SHOW}'
    assert lets(compiled(text, data=tmp_path)) == COST


@pytest.mark.parametrize(
    ("table", "place", "words"),
    [
        ("a,b,c\nnorth,1,1\nnorth,1,2", "t.csv:3:1", "first on line 2"),
        ("a,b,c\nnorth,1,1\nNorth,2,2", "t.csv:3:1", 'did you mean "north"'),
        ("a,b,c\nnorth,3,1", "t.csv:2:7", "3 is not in the index"),
        ("a,b,c\nnorth,1,x", "t.csv:2:9", "not a number"),
        ("a,b,c\nnorth,1,1\nnorth,2,", "t.csv:3:", "is empty"),
        ("a,b,c\nnorth,1,1", "model.tss:2:", 'no value for `cost["north", 2]`, nor for 2 more'),
        ("a,b,c,d\nnorth,1,1,1", "model.tss:2:", "`c`, `d`"),
        ("a,b\nnorth,1", "model.tss:2:", "2 key columns"),
        ("a,1,2,3\nnorth,1,1,1", "t.csv:1:7", "3 is not in the index"),
        ("a,1,2\nnorth,1,1\nnorth,1,1", "t.csv:3:1", "twice"),
    ],
)
def test_a_bad_table_is_blamed_by_cell(tmp_path, table, place, words):
    (tmp_path / "t.csv").write_text(table)
    (fault,) = errors(f'{SETS} param cost[Sites, Days] from "t.csv"', data=tmp_path)
    assert place in str(fault.span) and words in fault.cause + fault.hint


@pytest.mark.parametrize(
    ("declaration", "given", "expected"),
    [
        ("param q = 1 / 0", "2.5", 2.5),
        ("param q = 1", "-1e3", -1000),
        ("param q = 1", "1/4", 0.25),
        ("param q = 1", np.float32(0.5), 0.5),
        ('param q in Sites = "north"', "south", 2),
        ('param q in Sites = "north"', '"south"', 2),
        ('param q = "north"', "south", 2),
        ("param q in Days = 1", "2", 2),
    ],
)
def test_a_scalar_is_replaced(declaration, given, expected):
    use = "p[q]" if "north" in declaration else "q"
    assert value(use, f"{SETS} param p[Sites] = [1, 2] {declaration}", values={"q": given}) == [expected]


class Frame:
    """What the compiler reads of a data frame."""

    def __init__(self, **columns):
        self.columns = columns

    def __getitem__(self, name):
        return self.columns[name]

    def __len__(self):
        return len(next(iter(self.columns.values())))


@pytest.mark.parametrize(
    "given",
    [
        np.array([[1, 2], [3, 4]]),
        np.arange(1.0, 5.0),
        [[1, 2], (3, 4)],
        {"north": {1: 1, 2: 2}, "south": np.array([3, 4])},
        {("north", 1): 1, ("north", 2): 2, ("south", 1): 3, ("south", 2): 4},
        Frame(day=[1, 2, 1, 2], site=["north", "north", "south", "south"], cost=[1.0, 2.0, 3.0, 4.0]),
    ],
)
def test_a_table_is_replaced_without_reading_its_file(given):
    text = f'{SETS} param cost[Sites, Days] from "absent.csv" {SHOW}'
    assert lets(compiled(text, values={"cost": given})) == COST


def test_sets_scenarios_and_random_data_are_replaced():
    text = "set I = 1..9 scenarios sample 50 random d[I] ~ normal(0, 1) let v[i in I] = d[i]"
    values = {"I": {"b", "a"}, "scenarios": {"x": 0.1, "y": 0.9}, "d": np.array([[1, 2], [3, 4]])}
    problem = compiled(text, values=values)
    assert lets(problem) == {"v[a]": [1, 3], "v[b]": [2, 4]}
    assert list(problem.scenarios.probability) == [0.1, 0.9]


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"rat": "1"}, "did you mean `rate`"),
        ({"rate": "high"}, "is a number"),
        ({"rate": "nan"}, "NaN"),
        ({"rate": object()}, "type object"),
        ({"home": "west"}, "not in `Sites`"),
        ({"p": "1"}, "one number or label"),
        ({"Days": "1"}, "a set"),
        ({"p": np.array([1, np.nan])}, 'no value for `p["south"]`'),
        ({"p": np.ones(3)}, "3 items"),
        ({"Days": [[]]}, "empty"),
        ({"Days": [None]}, "an integer or a string"),
        ({"x": 1}, "`var`"),
    ],
)
def test_a_bad_replacement_is_refused(values, words):
    text = f'{SETS} param rate = 1 param home in Sites = "north" param p[Sites] = 1 stage 1 {{ var x }}'
    (fault,) = errors(text, values=values)
    assert words in fault.cause + fault.hint


def test_a_missing_table_is_blamed_on_its_name():
    (fault,) = errors('set S from "absent.csv" param p from "absent.csv"')
    assert blamed(fault) == '"absent.csv"'
