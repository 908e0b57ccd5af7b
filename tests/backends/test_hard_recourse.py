"""Integer recourse that a brief search leaves open, against enumeration."""

import itertools

import numpy as np
import pytest

import tsslang
from tests.backends.solving import assert_own_work, solve, spy
from tsslang.backends.recourse import share

PACKING = """
    set Items = 1..16
    set Holds = 1..3
    scenarios 1..4
    param size[Holds, Items] = {size}
    random worth[Items] = {worth}
    stage 1 {{ var rent[Holds] binary }}
    stage 2 {{
      var take[Items] binary
      constraint fits[h in Holds]: sum(size[h, i] * take[i] for i in Items) <= 3000 + 1500 * rent[h]
    }}
    maximize expect(sum(worth[i] * take[i] for i in Items)) - 450 * sum(rent[h] for h in Holds)
"""


def enumerated(size, worth):
    loads = np.array(list(itertools.product([0, 1], repeat=size.shape[1])))
    used, earned = loads @ size.T, loads @ worth.T
    return max(
        earned[(used <= 3000 + 1500 * np.array(rent)).all(axis=1)].max(axis=0).mean() - 450 * sum(rent)
        for rent in itertools.product([0, 1], repeat=len(size))
    )


@pytest.mark.parametrize("solver", ["highs", "scip", "cvxpy"])
@pytest.mark.parametrize("seed", range(2))
def test_gaps_of_brief_searches_are_closed(solver, seed, monkeypatch):
    generator, answers = np.random.default_rng(seed), spy(monkeypatch, share, "_briefly")
    size = generator.integers(100, 1000, (3, 16))
    worth = size.sum(axis=0) // 3 + generator.integers(0, 60, (4, 16))
    model = tsslang.load(text=PACKING.format(size=size.tolist(), worth=worth.tolist()))
    result = solve(model, method="benders", solver=solver, gap=1e-7, tuning={"brief_nodes": 1})
    assert max(answer.objective - answer.bound for answer in answers) > 1
    assert result.status == "optimal"
    assert (result.objective, result.bound) == pytest.approx([enumerated(size, worth)] * 2, rel=2e-7)
    assert_own_work(result, "benders")
