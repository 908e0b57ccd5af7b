import numpy as np
import pytest

import tsslang
from tests.compile.reading import blamed, compiled, value
from tsslang.compile import inspect_text
from tsslang.ir.problem import COUPLED

INF = np.inf
MODEL = "scenarios 1..2 random d = [2, 5] random cap = [4, inf] stage 1 { var x } stage 2 { var y }\n"


def sides(problem, part):
    return [own.evaluate(problem.scenarios.table).T.tolist() for own in (part.lower, part.upper)]


def test_bounds():
    problem = compiled(MODEL + "stage 2 { var a >= d - 1, <= 2 * cap + d var b binary <= d - 2 }")
    lower, upper = sides(problem, problem.columns)
    assert (lower[2:], upper[2:]) == ([[1, 4], [0, 0]], [[10, INF], [0, 1]])
    assert problem.columns.integer.tolist() == [False, False, False, True]


@pytest.mark.parametrize(
    "body",
    [
        "x + 1 <= y + d",
        "d + 1 >= 2 * y",
        "d * y == 3 * x + d + 1",
        "1 <= y + d <= 9",
        "cap + 3 >= y + 1 >= d",
        "x <= y <= 2 * x + d",
        "y - cap <= d",
        "d <= 3",
    ],
)
def test_a_constraint_holds_where_its_text_does(body):
    problem = compiled(f"{MODEL} stage 2 {{ constraint c: {body} }}")
    rows, table = problem.constraints, problem.scenarios.table
    for x in range(-3, 4):
        for y in range(-3, 9):
            values = rows.body.evaluate(table, np.array([[x, y]] * 2, float))
            holds = ((rows.lower.evaluate(table) <= values) & (values <= rows.upper.evaluate(table))).all(
                axis=1
            )
            assert holds.tolist() == [
                eval(body, {"x": x, "y": y, "d": d, "cap": c}) for d, c in ((2, 4), (5, INF))
            ]


def test_a_bound_name_may_be_that_of_a_constraint():
    assert value("sum(c for c in 1..3)", "stage 1 { var x constraint c: x <= 1 }") == [6]


def test_a_model_without_scenarios_needs_no_measure():
    text = "stage 1 { var x >= 1 }\nstage 2 { var y }\nconstraint c: y >= 2 * x\nminimize x + y"
    assert tsslang.solve(text).objective == pytest.approx(3)


SOUND = "stage 1 { var x >= 0 constraint c: x >= 1 } minimize x\n"


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        (SOUND + "param spare = 1", "spare", "never used"),
        (SOUND + "stage 1 { var spare }", "spare", "never used"),
        (SOUND + "stage 1 { var v } let shown = v", "v", "not in the objective"),
        ("stage 1 { var v >= 0 } minimize v", "v", "in no constraint"),
        (SOUND + "scenarios 1..2 random d = [1, 2] let shown = d", "d", "reaches no"),
        (SOUND + "stage 1 { var v constraint big: 1e-3 * x <= 1e9 * v }", "big", "range from 0.001"),
        (SOUND + "stage 1 { constraint far: x <= 1e30 }", "far", "infinite"),
        (SOUND + 'set S = {"coal"} let v[s in S] = s == "Coal"', '"Coal"', '"coal"'),
    ],
)
def test_warnings(text, place, words):
    (warning,) = compiled(text).warnings
    assert (warning.severity, blamed(warning)) == ("warning", place)
    assert words in warning.cause + warning.hint


def test_a_sound_model_has_no_warning():
    assert compiled(SOUND).warnings == ()


def test_inspection_gives_symbols_beside_errors_and_draws_no_large_sample(monkeypatch):
    monkeypatch.setenv("TSSLANG_MAX_CELLS", "1000")
    found = inspect_text(
        """set S = {"a", "b"} param n = 3 param broken = ) param failed = 1 / 0
        scenarios sample 1000000 random d[S] ~ normal(0, 1) param twice[s in S] = 2 * d[s]
        stage 2 { var y[S, 1..n] <= broken } stage 1 { var x[S, 1..n] }
        let risk = expect(d["a"] * x["a", 1])"""
    )
    assert [fault.span.line for fault in found.diagnostics] == [1, 1]
    symbols = found.symbols
    x = symbols["x"]
    assert (x.kind, x.stage, x.index, x.size, x.labels) == ("var", 1, "[S, 1..n]", 6, (("a", "b"), (1, 2, 3)))
    assert [name for name, symbol in symbols.items() if symbol.random] == ["d", "twice"]
    assert (symbols["n"].value, symbols["failed"].size, symbols["risk"].stage) == (3, None, COUPLED)


@pytest.mark.parametrize(
    ("bounds", "expected"),
    [
        (">= 0, <= (a <= 4)", ([0, 0], [1, 1])),
        ("<= (a >= 4), >= -(a == 3)", ([-1, -1], [0, 0])),
        (">= (1 < a < d), <= ((a != 3))", ([0, 1], [0, 0])),
        (">= a not in {1, 2}, <= a in 1..3", ([1, 1], [1, 1])),
        ("binary <= (d > a)", ([0, 0], [0, 1])),
    ],
)
def test_a_condition_is_a_bound_of_one_or_zero(bounds, expected):
    problem = compiled(f"{MODEL} param a = 3 stage 2 {{ var z {bounds} }}")
    assert tuple(side[2] for side in sides(problem, problem.columns)) == expected
