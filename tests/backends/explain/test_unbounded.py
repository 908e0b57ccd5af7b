import numpy as np
import pytest

from tsslang.backends.context import Undecided
from tsslang.backends.explain.recession import Quadratics, gain, layer
from tsslang.backends.strategy import run, steps
from tsslang.compile import Settings, compile_text
from tsslang.control.monitor import Monitor
from tsslang.control.options import Options

WAYS = [
    ("extensive", "highs"),
    ("extensive", "scip"),
    ("extensive", "cvxpy"),
    ("benders", "highs"),
    ("dual", "highs"),
]
THREE = "scenarios {1, 2, 3} random r = [1, 2, 4]"
XY = "stage 1 { var x var y %s }"


def solve(text, method="auto", solver="auto"):
    problem = compile_text(text, "model.tss", Settings())
    return run.solve(problem, Options(method, solver, workers=1), Monitor(30))


def movers(outcome):
    return [reason.cause.replace(" without limit", "") for reason in outcome.explanation[1:]]


RAYS = {
    "both stages": (
        f"""{THREE} stage 1 {{ var x >= 0 var idle >= 0 }}
        stage 2 {{ var y integer >= 0 constraint made: y <= r * x + 0.5 }} maximize expect(y) - x""",
        ["`x` rises", "`y` rises, in every scenario"],
    ),
    "one scenario": (
        f"{THREE} stage 2 {{ var y <= 5 }} minimize expect((r - 3) * y)",
        ["`y` falls, in scenario `3`"],
    ),
    "a scenario that hardly ever happens": (
        """scenarios {1: 0.5, 2: 0.5 - 1e-9, 3: 1e-9} random r = [1, 2, -1]
        stage 1 { var x >= 0 } stage 2 { var y >= 0 constraint c: x + y >= 1 } minimize x + expect(r * y)""",
        ["`y` rises, in scenario `3`"],
    ),
    "a tiny cost": (
        f"{THREE} stage 1 {{ var x >= 0 }} stage 2 {{ var y >= r }} minimize expect(1e3 * y) - 1e-10 * x",
        ["`x` rises"],
    ),
    "a cone and CVaR": (
        f"""{THREE} stage 1 {{ var x }} stage 2 {{ var y constraint c: norm([x, r]) <= y }}
        minimize cvar(y, 0.9) + 2 * x""",
        ["`x` falls", "`y` rises, in every scenario"],
    ),
    "a square that stays": (
        f"{THREE} stage 1 {{ var x }} stage 2 {{ var y }} minimize expect((x - y - r)^2) - x",
        ["`x` rises", "`y` rises, in every scenario"],
    ),
}


@pytest.mark.parametrize(("method", "solver"), WAYS)
@pytest.mark.parametrize("name", RAYS)
def test_the_variables_that_run_away_are_named(name, method, solver):
    text, expected = RAYS[name]
    outcome = solve(text, method, solver)
    assert (outcome.status, outcome.solution, outcome.bound) == ("unbounded", None, None)
    assert movers(outcome) == expected
    assert all(reason.span for reason in outcome.explanation)


@pytest.mark.parametrize(
    "text",
    [
        XY % "constraint c: norm([x, y]) <= x + 1" + " maximize x",
        XY % "constraint c: y^2 <= x" + " maximize y",
        XY % "" + " minimize x * x - 2 * x * y + y * y - x",
        XY % "constraint c: x >= 0" + " maximize x^2 - 5 * x",
        XY % "constraint c: 1 <= y <= 2" + " maximize x * y",
        XY % "constraint c: x * y >= 1" + " maximize x",
        f"{THREE} stage 1 {{ var x >= 0 }} stage 2 {{ var y <= r }} maximize expect(x * y)",
    ],
)
def test_edges_of_cones_parabolas_and_nonconvex_terms(text):
    outcome = solve(text)
    assert outcome.status == "unbounded"
    assert any("`x`" in mover for mover in movers(outcome))


@pytest.mark.parametrize("solver", ["highs", "scip", "cvxpy"])
def test_a_curve_that_cannot_be_proven_is_a_limit(solver):
    outcome = solve(XY % "constraint c: norm([x - 1, 2 * y]) <= x + 1" + " maximize y", solver=solver)
    assert (outcome.status, outcome.bound) == ("limit", None)
    assert "may be unbounded" in outcome.explanation[0].cause
    assert movers(outcome) == ["`x` rises far"]


@pytest.mark.parametrize(("method", "solver"), WAYS)
@pytest.mark.parametrize(
    ("scenarios", "measure", "optimum"),
    [("{1: 0.5, 2: 0.5, 3: 0}", "expect", 1.5), ("{1, 2, 3}", "worst", 2)],
)
def test_a_ray_in_a_scenario_without_weight_is_harmless(scenarios, measure, optimum, method, solver):
    text = f"""scenarios {scenarios} random r = [1, 2, -1] stage 1 {{ var x >= 0 }}
        stage 2 {{ var y >= 0 constraint c: x + y >= 1 }} minimize 3 * x + {measure}(r * y)"""
    outcome = solve(text, method, solver)
    assert (outcome.status, outcome.solution.objective) == ("optimal", pytest.approx(optimum))


@pytest.mark.parametrize(("method", "solver"), WAYS)
def test_a_ray_without_a_solution_is_infeasible(method, solver):
    text = f"""{THREE} stage 1 {{ var x >= 0 }}
        stage 2 {{ var y integer constraint half: 4 * y == 4 * r + r % 2 * 2 }} maximize x + expect(y)"""
    outcome = solve(text, method, solver)
    assert outcome.status == "infeasible"
    assert "the integrality of `y`" in outcome.explanation[-1].cause


def test_an_optimum_that_lies_far_out_stands():
    outcome = solve("stage 1 { var x } minimize (0.001 * x)^2 - x")
    assert (outcome.status, outcome.solution.objective) == ("optimal", pytest.approx(-250_000, rel=1e-4))


def test_a_false_claim_of_a_ray_is_not_believed(monkeypatch):
    honest, lies = steps.extensive, [Undecided("a ray")]

    def apply(context, template):
        if lies:
            raise lies.pop()
        honest(context, template)

    monkeypatch.setattr(steps, "extensive", apply)
    outcome = solve(XY % "constraint c: norm([x, y]) <= 5 constraint d: y >= 3" + " maximize x")
    assert (outcome.status, outcome.solution.objective) == ("optimal", pytest.approx(4, rel=1e-4))


@pytest.mark.parametrize(
    ("constraint", "direction", "expected"),
    [
        ("y <= x + 7", [1, 1], 1),
        ("y <= x + 7", [1, 0], 0),
        ("y <= x + 7", [1, 1 + 1e-9], None),
        ("1e-13 * y <= 1", [0, 1], None),
        ("norm([x, y]) <= x", [1, 3e-5], None),
    ],
)
def test_a_direction_is_checked_without_a_solvers_tolerance(constraint, direction, expected):
    problem = compile_text(XY % f"constraint c: {constraint}" + " maximize y", "model.tss", Settings())
    nothing = np.zeros((1, 0))
    assert (
        gain(layer(problem, Quadratics(problem), nothing, nothing), np.array(direction, float), nothing)
        == expected
    )
