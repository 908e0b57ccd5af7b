"""Tables as they are exported: `by`, `combine` and `skip others`."""

import pytest

from tests.compile.reading import compiled, errors, lets

ORDERS = """Order,Qty,Note,SKU,Order Date
1,2,"rush, please",tea,2025-01-06
2,5,,tea,2025-01-06
3,7,,rice,2025-01-06
4,1,,tea,2025-01-13
"""
STRAYS = "5,n/a,,salt,2025-01-13\n6,3,,,2025-01-13\n"
SETS = 'set Days = {"2025-01-06", "2025-01-13"}\nset Goods = {"tea", "rice"}\n'
SOLD = SETS + 'param q[Days, Goods] from "t.csv" {}\nlet s[d in Days, g in Goods] = q[d, g]'.replace(
    "{}", "CLAUSES"
)
BY = 'column "Qty" by ("Order Date", "SKU")'


@pytest.fixture
def read(tmp_path):
    def read(text, table=ORDERS, reader=compiled):
        (tmp_path / "t.csv").write_text(table)
        return reader(text, name=tmp_path / "m.tss")

    return read


def flat(problem):
    return [number for numbers in lets(problem).values() for number in numbers]


@pytest.mark.parametrize(("how", "first"), [("sum", 7), ("mean", 3.5), ("max", 5), ("min", 2)])
def test_repeated_keys_are_combined(read, how, first):
    assert flat(read(SOLD.replace("CLAUSES", f"{BY} combine {how} default 0"))) == [first, 7, 1, 0]


def test_other_keys_are_skipped_and_counted(read):
    problem = read(SOLD.replace("CLAUSES", f"{BY} combine sum skip others default 0"), ORDERS + STRAYS)
    assert flat(problem) == [7, 7, 1, 0]
    assert [warning.cause[:22] for warning in problem.warnings] == ["skipped 2 of 6 rows of"]


@pytest.mark.parametrize("by", ['by ("day")', ""])
def test_a_wide_table(read, by):
    table = "note,day,rice,salt,tea\nx,6 Jan 2025,1,9,2\nx,6 Jan 2025,3,9,4\n"
    table += "x,1 May 2025,9,9,9\nx,13 Jan 2025,5,9,6"
    problem = read(SOLD.replace("CLAUSES", f"{by} combine sum skip others"), table)
    assert flat(problem) == [6, 4, 6, 5]
    assert "skipped 1 of 4 rows and 2 columns" in problem.warnings[0].cause


def test_sets_and_scenarios_take_their_columns_by_name(read):
    text = f"""{SETS}
        set Lines within (Goods, Days) from "t.csv" by ("SKU", "Order Date") skip others
        scenarios from "t.csv" by ("Order Date")
        random need[Goods] from "t.csv" {BY} combine sum skip others default 0
        let s = len(Lines) + 10 * need["tea"] + 100 * week(scenario)"""
    assert flat(read(text, ORDERS + STRAYS)) == [273, 313]


@pytest.mark.parametrize(
    ("clauses", "words", "line"),
    [
        (f"{BY} default 0", "given twice, first on line 2 (remove one of the rows, add", 3),
        (f"{BY} default 0", "`combine sum`", 3),
        (f"{BY} combine sum", 'no value for `q["2025-01-13", "rice"]`', 3),
        ('column "Qty" by ("Order Dat", "SKU")', "did you mean `Order Date`", 3),
        ('column "Qty" by ("SKU")', "`by` names 1 column, but `q` needs 2", 3),
        ('column "Qty" by ("SKU", "sku")', "twice", 3),
        ('column "Qty" by ("SKU", "Order Date")', '"tea" is not in the index', 2),
        ('by ("Order Date", "SKU")', "several columns that could hold `q`", 3),
    ],
)
def test_faults(read, clauses, words, line):
    (fault,) = read(SOLD.replace("CLAUSES", clauses), reader=errors)
    assert words in str(fault) and fault.span.line == line


@pytest.mark.parametrize("text", ['set S from "t.csv" combine sum', 'scenarios from "t.csv" skip others'])
def test_clauses_that_mean_nothing_are_refused(read, text):
    assert "remove" in read(text, reader=errors)[0].hint
