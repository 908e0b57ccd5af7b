"""Each dialect gives the optimum that the same problem has on paper."""

import gzip
import math
import unicodedata

import numpy as np
import pytest

import tsslang
from tests.formats.smps.instances import generate
from tests.formats.smps.optima import optimum
from tests.formats.smps.samples import (
    CORE,
    OPTIMUM,
    QUADRATIC_TRIPLE,
    STALL,
    STOCH,
    TIME,
    core_with,
    read,
    stoch,
    write,
)
from tsslang.formats.smps import is_smps, read_smps
from tsslang.ir.problem import Kind


@pytest.mark.parametrize("seed", range(60))
def test_random_instances_have_the_enumerated_optimum(tmp_path, seed):
    made = generate(seed)
    assert optimum(read_smps([made.write(tmp_path)])) == pytest.approx(made.optimum(), abs=1e-5)


def accented(text):
    return text.replace("SELL", "SÉLL")


SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "Ctrl-Z": lambda text: text + "\x1a",
    "no final line end": str.rstrip,
    "tabs": lambda text: text.replace("    ", "\t"),
    "no-break spaces": lambda text: text.replace(" ", "\u00a0"),
    "empty lines and padding": lambda text: "\n" + text.replace("\n", "  \n \n"),
    "comments": lambda text: ("* café\n" + text.replace("\n", "\n* ROWS\n")).encode("cp1252"),
    "trailing comments": lambda text: text.replace("\n", "  $ a remark\n"),
    "decimal commas": lambda text: text.replace(".", ","),
    "typeset minus": lambda text: text.replace("-", "−"),
    "Fortran exponents": lambda text: text.replace("30.5", "3.05D+01"),
    "lower case": str.lower,
    "everything indented": lambda text: " " + text.replace("\n", "\n "),
    "nothing indented": lambda text: "\n".join(map(str.strip, text.split("\n"))),
    "blanks in fixed names": lambda text: (
        text.replace("SELL ", "SE LL").replace("STOCK ", "STO CK").replace("STOCK\n", "STO CK\n")
    ),
    "no title": lambda text: text.partition("\n")[2],
}


@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)
def test_files_as_people_save_them(tmp_path, save):
    problem = read(tmp_path, {extension: save(text) for extension, text in STALL.items()})
    assert optimum(problem) == pytest.approx(OPTIMUM)
    assert not problem.warnings


def test_a_name_is_the_same_in_every_encoding(tmp_path):
    decomposed = unicodedata.normalize("NFD", accented(TIME))
    problem = read(tmp_path, cor=accented(CORE).encode("cp1252"), tim=decomposed)
    assert problem.columns.names.title(1) == "SÉLL"


EXPLICIT = "PERIODS EXPLICIT\n A\n B\nCOLUMNS\n SELL B\n BUY A\nROWS\n ROOM A\n STOCK B\n DEMAND B\nENDATA"
SAME = {
    "a count of periods": {"tim": TIME.replace("IMPLICIT", "2")},
    "the objective starts the first period": {"tim": TIME.replace("ROOM", "COST")},
    "both periods name one row": {"tim": TIME.replace("STOCK", "ROOM")},
    "a blank in a period": {"tim": TIME.replace("LATER", "STAGE 2")},
    "explicit periods": {"tim": EXPLICIT},
    "a scattered column": {
        "cor": CORE.replace("    BUY       STOCK     -1\n", "").replace("RHS\n", " BUY STOCK -1\nRHS\n")
    },
    "unnamed sets": {"cor": CORE.replace("    RHS   ", "").replace("BND", "")},
    "another free row": {
        "cor": CORE.replace(" L  ROOM", " N  NOTE\n L  ROOM").replace("RHS\n", " SELL NOTE 9\nRHS\n")
    },
    "a named objective": {"cor": CORE.replace("ROWS", "OBJNAME\n COST\nROWS\n N  NOTE")},
    "another name for the sides": {"sto": STOCH.replace("RHS", "RIGHT")},
    "a quoted root and a sixth field": {"sto": STOCH.replace("ROOT", "'ROOT'").replace("LATER", "LATER -99")},
    "inheritance": {
        "sto": stoch(
            "SCENARIOS",
            " SC A ROOT .25 T",
            " RHS DEMAND 10",
            " SC B A .5 T",
            " RHS DEMAND 30.5",
            " SC C B .25 T",
        )
    },
    "INDEP without periods": {"sto": stoch("INDEP DISCRETE", " RHS DEMAND 10 .25", " RHS DEMAND 30.5 .75")},
    "ADD": {"sto": stoch("INDEP DISCRETE ADD", " RHS DEMAND -10 T .25", " RHS DEMAND 10.5 T .75")},
    "MULTIPLY": {"sto": stoch("INDEP DISCRETE MULTIPLY", " RHS DEMAND .5 T .25", " RHS DEMAND 1.525 T .75")},
    "a block keeps its first outcome": {
        "sto": stoch(
            "BLOCKS DISCRETE",
            " BL B T .5",
            " RHS DEMAND 30.5",
            " BL B T .25",
            " RHS DEMAND 10",
            " BL B T .25",
        )
    },
    "a random bound": {
        "cor": CORE.replace("DEMAND    20", "DEMAND    1e30"),
        "sto": STOCH.replace("    RHS       DEMAND", " UP BND SELL"),
    },
}


@pytest.mark.parametrize("texts", SAME.values(), ids=SAME)
def test_other_ways_to_say_the_same(tmp_path, texts):
    assert optimum(read(tmp_path, texts)) == pytest.approx(OPTIMUM)


@pytest.mark.parametrize(
    ("lines", "lower", "upper", "integer"),
    [
        (["LO BND SELL -2", "UP BND SELL 3"], -2, 3, False),
        (["FX BND SELL 2"], 2, 2, False),
        (["FR BND SELL"], -math.inf, math.inf, False),
        (["MI BND SELL"], -math.inf, math.inf, False),
        (["UP BND SELL 3", "PL BND SELL"], 0, math.inf, False),
        (["UP BND SELL -3"], -math.inf, -3, False),
        (["BV BND SELL 1.0"], 0, 1, True),
        (["LI BND SELL 2"], 2, math.inf, True),
        (["UI BND SELL 1e+30"], 0, math.inf, True),
    ],
)
def test_bound_types(tmp_path, lines, lower, upper, integer):
    columns = read(tmp_path, cor=core_with(*lines)).columns
    assert (columns.lower.value[1], columns.upper.value[1], columns.integer[1]) == (lower, upper, integer)


def test_a_semicontinuous_column_is_zero_or_within_its_bounds(tmp_path):
    problem = read(tmp_path, cor=core_with("LO BND SELL 12", "SC BND SELL 25"))
    assert optimum(problem) == pytest.approx(1.5 * 25 - 4 * 0.75 * 25)


@pytest.mark.parametrize("sense", ["OBJSENSE MAX\n", "OBJSENSE\n    MAXIMIZE\n", ""])
def test_maximising(tmp_path, sense):
    core = CORE.replace("ROWS", sense + "ROWS").replace("1.5", "-1.5").replace("-4", "4")
    assert optimum(read_smps([write(tmp_path, cor=core)], maximize=not sense)) == pytest.approx(-OPTIMUM)


@pytest.mark.parametrize(
    ("texts", "words"),
    [
        ({"cor": core_with("UP BND SELL -3")}, "read as -inf"),
        (
            {"cor": CORE.replace("    SELL      COST", " M 'MARKER' 'INTORG'\n SELL COST")},
            "rather than binary",
        ),
        ({"cor": CORE.replace("BOUNDS", " OTHER ROOM 1\nBOUNDS")}, "`OTHER` is left out"),
        ({"sto": STOCH.replace("0.75", "0.74")}, "sum to 0.99"),
        ({"tim": TIME + "by the stall's owner\n"}, "after ENDATA"),
    ],
)
def test_a_choice_is_never_silent(tmp_path, texts, words):
    problem = read(tmp_path, texts)
    (warning,) = problem.warnings
    assert words in warning.cause
    assert problem.scenarios.probability.sum() == pytest.approx(1, abs=1e-15)


@pytest.mark.parametrize(
    "lines",
    [
        ["QUADOBJ", " BUY BUY 2", " SELL BUY -2", " SELL SELL 4"],
        ["QMATRIX", " BUY BUY 2", " SELL BUY -2", " BUY SELL -2", " SELL SELL 4"],
    ],
)
def test_quadratic_objectives(tmp_path, lines):
    """The cost is b^2 - 2bs + 2s^2 + 1.5b - 4s, least where s = b = 1.25."""
    result = tsslang.solve(write(tmp_path, cor=core_with(*lines)), gap=1e-7)
    assert result.objective == pytest.approx(1.25**2 - 2.5 * 1.25, abs=1e-5)


def test_a_second_triple_adds_random_quadratic_rows(tmp_path):
    """16 s^2 <= 400 in the low scenario, and s^2 <= 400 in the high one."""
    result = tsslang.solve(write(tmp_path, QUADRATIC_TRIPLE), gap=1e-7)
    assert result.objective == pytest.approx(1.5 * 20 - 4 * (0.25 * 5 + 0.75 * 20), rel=1e-5)


def test_a_quadratic_row_is_a_cone_only_if_its_head_has_a_sign(tmp_path):
    core = core_with("QCMATRIX CONE", " SELL SELL 4", " BUY BUY -1").replace("COLUMNS", " L CONE\nCOLUMNS")
    assert Kind.NORM not in read(tmp_path, cor=core.replace("BOUNDS", "BOUNDS\n MI BND BUY")).columns.kind
    assert Kind.SQUARE not in read(tmp_path, cor=core).columns.kind
    result = tsslang.solve(tmp_path / "stall", gap=1e-7)
    assert result.objective == pytest.approx(1.5 * 20 - 4 * 10, rel=1e-5)


def test_continuous_draws_are_sampled_on_request(tmp_path):
    laws = stoch("INDEP NORMAL", " RHS DEMAND 20 LATER 9", "INDEP UNIFORM MULTIPLY", " SELL COST 1 LATER 2")
    assert not read(tmp_path, sto=laws).scenarios.listed
    _, demand, cost = read_smps([tmp_path / "stall"], scenarios=4096, sampling="sobol").scenarios.table.T
    assert (demand.mean(), demand.std()) == pytest.approx((20, 3), abs=0.01)
    assert (cost.min(), cost.max()) == pytest.approx((-8, -4), abs=0.01)


def test_independent_draws_are_enumerated_or_only_counted(tmp_path):
    def draws(count):
        places = ("RHS DEMAND", "SELL COST", "SELL STOCK")
        return stoch(
            "INDEP DISCRETE", *(f" {place} {k} {1 / count}" for place in places for k in range(count))
        )

    few = read(tmp_path, sto=draws(10)).scenarios
    assert len(np.unique(few.table, axis=0)) == len(few) == 1000
    many = read(tmp_path, sto=draws(1000)).scenarios
    assert (many.listed, many.count) == (False, 10**9)


@pytest.mark.parametrize("name", ["stall", "stall.cor", "stall.tim", "stall.sto", "list.smps", "list"])
def test_an_instance_is_found_from_any_of_its_names(tmp_path, name):
    write(tmp_path)
    (tmp_path / "list.smps").write_text("stall.cor\r\nstall.tim\r\n\r\nstall.sto")
    assert is_smps(tmp_path / name)
    assert optimum(read_smps([tmp_path / name])) == pytest.approx(OPTIMUM)


def test_other_extensions_and_three_paths(tmp_path):
    paths = [tmp_path / name for name in ("a.MPS", "a.time", "a.Stoch.gz")]
    for path, text in zip(paths, STALL.values(), strict=True):
        path.write_text(text)
    assert optimum(read_smps([tmp_path / "a"])) == pytest.approx(OPTIMUM)
    other = paths[2].rename(tmp_path / "other.sto")
    assert optimum(read_smps([other, *paths[:2]])) == pytest.approx(OPTIMUM)
