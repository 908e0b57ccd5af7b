"""A `let` that reads its own earlier keys has the optimum of the model written out, in a sparse matrix."""

import pytest

import tsslang
from tsslang.compile import compile_text

STORE = """
param n = 40
set T = 1..n
scenarios sample 3
random need[T] ~ uniform(0, 4)
stage 1 {
  var make[T] >= 0, <= 3
  MADE
  constraint quota[t in T]: made[t] <= 2.2 * t
}
stage 2 {
  var buy[T] >= 0
  STOCK
  constraint enough[t in T]: stock[t] >= 0
  COST
}
minimize expect(cost[n])
"""
RECURSIVE = {
    "MADE": "let made[t in T] = make[t] + (made[t - 1] if t > 1 else 0)",
    "STOCK": "let stock[t in T] = (0.9 * stock[t - 1] if t > 1 else 1) + make[t] + buy[t] - need[t]",
    "COST": "let cost[t in T] = (cost[t - 1] if t > 1 else 0) + make[t] + 3 * buy[t] + max(0, stock[t] - 2)",
}
WRITTEN_OUT = {
    "MADE": "let made[t in T] = sum(make[s] for s in 1..t)",
    "STOCK": "let stock[t in T] = 0.9^(t - 1) + sum(0.9^(t - s) * (make[s]+buy[s]-need[s]) for s in 1..t)",
    "COST": "let cost[t in T] = sum(make[s] + 3 * buy[s] + max(0, stock[s] - 2) for s in 1..t)",
}


def store(lets, size):
    text = STORE
    for place, statement in lets.items():
        text = text.replace(place, statement)
    return tsslang.load(text=text, set={"n": size})


@pytest.mark.parametrize("size", [5, 40])
@pytest.mark.parametrize("method", ["extensive", "benders"])
def test_the_optimum_is_that_of_the_sums(size, method):
    expected = tsslang.solve(store(WRITTEN_OUT, size), gap=1e-9, workers=1, time_limit=60)
    result = tsslang.solve(store(RECURSIVE, size), gap=1e-7, workers=1, time_limit=60, method=method)
    assert result.objective == pytest.approx(expected.objective) == result["cost"].array[:, -1].mean()
    assert result["made"].array == pytest.approx(result["make"].array.cumsum())
    assert [variable.name for variable in result.variables] == ["make", "buy"]
    assert list(result.first_stage) == result["make"].names
    assert tsslang.evaluate(store(RECURSIVE, size), result, workers=1).objective == pytest.approx(
        result.objective
    )


def test_the_matrix_grows_with_the_horizon_and_no_faster():
    def entries(size):
        problem = store(RECURSIVE, size).problem
        return sum(
            len(part.row)
            for part in (problem.constraints.body, problem.expressions.body, problem.columns.arguments)
        )

    assert entries(400) < 4.5 * entries(100)


def test_a_queue_passes_through_max():
    text = """
        param work[t in 1..50] = 1 + t % 3
        stage 1 {
          var slot >= 0
          let wait[t in 1..50] = 0 if t == 1 else max(0, wait[t - 1] + work[t - 1] - slot)
        }
        minimize 30 * slot + sum(wait[t] for t in 1..50)"""

    def cost(slot):
        waits = [0]
        for t in range(1, 50):
            waits.append(max(0, waits[-1] + 1 + t % 3 - slot))
        return 30 * slot + sum(waits)

    best = min(cost(step / 12) for step in range(48))
    assert tsslang.solve(text, workers=1).objective == pytest.approx(best, rel=1e-4)


def test_over_stages_a_helper_is_of_the_stage_of_its_key():
    text = """
        scenarios sample 2
        random rain[t in 2..5] at t ~ normal(rain[t - 1] if t > 2 else 9, 1)
        stage t in 1..5 {
          var use[t] >= 0
          let level[t] = (level[t - 1] + rain[t] if t > 1 else 5) - use[t]
          constraint wet[t]: level[t] >= 0
        }
        maximize expect(sum(use[t] for t in 1..5))"""
    problem = compile_text(text)
    assert problem.stages.columns[:10].tolist() == [1, 2, 3, 4, 5] * 2
    assert (len(problem.scenarios), len(problem.constraints.body.row)) == (16, 14 + 5)
