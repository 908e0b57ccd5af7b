"""Each heuristic alone, with no method beside it, against enumeration."""

import itertools
import math

import numpy as np
import pytest

import tsslang
from tests.backends.solving import solve
from tsslang.backends.context import Context
from tsslang.backends.search.heuristics.completion import Completion
from tsslang.backends.search.heuristics.neighbourhoods import Neighbourhoods
from tsslang.backends.search.heuristics.rounding import by_locks
from tsslang.backends.search.heuristics.starts import STARTS, from_few_scenarios
from tsslang.backends.solvers import Solver
from tsslang.backends.strategy import pace, steps
from tsslang.backends.workers import Threads
from tsslang.control.monitor import Monitor, Progress
from tsslang.control.options import Options
from tsslang.control.tuning import Tuning
from tsslang.reformulate import lower

DEPOTS = """
    set Goods = 1..4
    set Depots = 1..3
    scenarios sample 12 seed 4
    random need[Goods] ~ uniform(5, 25)
    stage 1 {{ var open[Goods, Depots] binary }}
    stage 2 {{
      var send[Goods, Depots] >= 0
      var lost[Goods] >= 0, <= {lost}
      constraint room[g in Goods, d in Depots]: send[g, d] <= (4 + 4 * d) * open[g, d]
      constraint met[g in Goods]: sum(send[g, d] for d in Depots) + lost[g] >= need[g]
    }}
    {limit}
    minimize sum((9 + d * d + g * d % 5) * open[g, d] for g in Goods, d in Depots)
"""
KINDS = {"hard": (0, ""), "limited": (99, "constraint served[g in Goods]: expect(lost[g]) <= 1")}


def depots(kind):
    """The model, and its optimum, with each good's depots enumerated."""
    model = tsslang.load(text=DEPOTS.format(lost=KINDS[kind][0], limit=KINDS[kind][1]))
    best, depot = 0, np.arange(1, 4)
    for good, need in enumerate(model.problem.scenarios.table[:, 1:5].T, 1):
        plans = np.array(list(itertools.product([0, 1], repeat=3)))
        lost = (need[:, None] - plans @ (4 + 4 * depot)).clip(0).mean(axis=0)
        best += (plans @ (9 + depot * depot + good * depot % 5))[lost <= (kind == "limited")].min()
    return model, best


def alone(model, **tuning):
    options = Options(tuning=Tuning(neighbourhood=3, heuristic_seconds=600, **tuning))
    return Context.aside(model.problem, options, Monitor(), Solver("highs"), Threads(1)), lower(model.problem)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("start", STARTS)
def test_each_start_finds_a_plan(start, kind):
    model, best = depots(kind)
    context, template = alone(
        model, start_size=100 if start is from_few_scenarios and kind == "hard" else 10**4
    )
    start(context, template, Completion(context, template))
    assert best <= context.incumbent.checked < math.inf


@pytest.mark.parametrize("kind", KINDS)
def test_neighbourhoods_lead_from_the_dearest_plan_to_the_best(kind):
    model, best = depots(kind)
    context, template = alone(model)
    Completion(context, template).try_plan(np.ones(len(template.first)))
    assert context.incumbent.checked > 1.2 * best
    neighbourhoods = Neighbourhoods(context, template)
    improved = [neighbourhoods.improve() for _ in range(12)]
    assert context.incumbent.checked == best and sum(improved) > 1


def test_a_switch_that_only_opens_capacity_is_rounded_up():
    template = lower(depots("hard")[0].problem)
    assert next(by_locks(template, np.tile([0.1, 0, 1], 4))).tolist() == [1, 0, 1] * 4


def test_heuristics_give_a_plan_while_the_method_has_none(monkeypatch):
    def stuck(context, _):
        while context.incumbent.checked > best:
            context.monitor.check()
        context.prove(best)

    model, best = depots("limited")
    monkeypatch.setattr(steps, "extensive", stuck)
    result = solve(
        model, Monitor(120), {"heuristics_after": 0, "neighbourhood": 3}, method="extensive", workers=2
    )
    assert (result.status, result.objective) == ("optimal", best)


@pytest.mark.parametrize(
    ("widths", "slow"), [([None, None], True), ([None, 9], False), ([9, 1], False), ([9, 8], True)]
)
def test_a_run_is_slow_unless_its_last_half_closed_most_of_the_gap(widths, slow):
    context, _ = alone(depots("hard")[0])
    context.monitor.started -= 100
    context.log.history += [
        Progress(at, width, 0.0, None) for at, width in zip((40, 90), widths, strict=True)
    ]
    assert pace.is_slow(context) == slow
