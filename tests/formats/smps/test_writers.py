"""Files as other programs write them."""

import pytest

from tests.formats.smps.optima import optimum
from tests.formats.smps.samples import CORE, OPTIMUM, core_with, read, stoch
from tsslang import TssError

PROFIT = CORE.replace("COST      1.5", "COST     -1.5").replace("COST      -4", "COST       4")


@pytest.mark.parametrize("comment", ["*SENSE:Maximize", "* made today\n* Sense: MAX", "*OBJSENSE MAX"])
def test_a_comment_gives_the_sense(tmp_path, comment):
    assert optimum(read(tmp_path, cor=f"{comment}\n{PROFIT}")) == pytest.approx(-OPTIMUM)


def test_objsense_outranks_a_comment(tmp_path):
    problem = read(tmp_path, cor="*SENSE:Maximize\n" + CORE.replace("ROWS", "OBJSENSE MIN\nROWS"))
    assert optimum(problem) == pytest.approx(OPTIMUM)
    assert "contradicts OBJSENSE" in problem.warnings[0].cause


@pytest.mark.parametrize(("rows", "entry", "named"), [("", "", "R1"), (" L R0001\n", " R0001 -1", "R0002")])
def test_a_period_without_rows_names_the_next_one(tmp_path, rows, entry, named):
    core = f"ROWS\n N cost\n{rows}COLUMNS\n a cost 1{entry}\n b cost 1\n"
    core += "BOUNDS\n LO B a 2\n LO B b 5\nENDATA\n"
    outcomes = stoch("SCENARIOS", " SC s1 ROOT 0.5 T2", " SC s2 ROOT 0.5 T2", " LO B b 7")
    problem = read(tmp_path, cor=core, tim=f"PERIODS\n a cost T1\n b {named} T2\nENDATA\n", sto=outcomes)
    assert optimum(problem) == pytest.approx(2 + (5 + 7) / 2)


def test_a_misspelt_row_is_no_empty_period(tmp_path):
    with pytest.raises(TssError, match="unknown row `STOCK2`"):
        read(tmp_path, tim="PERIODS\n BUY ROOM NOW\n SELL STOCK2 LATER\nENDATA\n")


@pytest.mark.parametrize("names", ["SELL BND", "BND SELL"])
@pytest.mark.parametrize(
    ("bound", "expected"),
    [("UP", 1.5 * 4 - 4 * 3), ("FX", 1.5 * 4 - 4 * 3), ("LO", (1.5 - 4) * 20)],
)
def test_a_random_bound_without_a_type_is_the_one_in_the_core(tmp_path, names, bound, expected):
    listed = stoch("SCENARIOS", " SC a ROOT .5 LATER", f" {names} 2", " SC b ROOT .5 LATER", f" {names} 4")
    independent = stoch("INDEP DISCRETE", f" {names} 2 LATER .5", f" {names} 4 LATER .5")
    for outcomes in (listed, independent):
        problem = read(tmp_path, cor=core_with(f" {bound} BND SELL 9"), sto=outcomes)
        assert optimum(problem) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("bounds", "words"), [((), "no bound"), ((" LO BND SELL 1", " UP BND SELL 9"), "two")]
)
def test_a_random_bound_that_could_be_either_is_refused(tmp_path, bounds, words):
    with pytest.raises(TssError, match=f"gives `SELL` {words}.*UP BND SELL 2"):
        read(tmp_path, cor=core_with(*bounds), sto=stoch("INDEP DISCRETE", " SELL BND 2 LATER 1"))


@pytest.mark.parametrize(
    "opening", ["\\* Source Pyomo model *\\\nmin", "Minimize", "\n\\ENCODING=x\nMAXIMIZE"]
)
def test_a_core_in_lp_format_is_refused_as_that(tmp_path, opening):
    with pytest.raises(TssError, match="the core is in LP format"):
        read(tmp_path, cor=f"{opening}\n COST: 1.5 BUY - 4 SELL\ns.t.\n ROOM: BUY <= 100\nend\n")
