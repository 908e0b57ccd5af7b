"""The check sees every way in which values can break a model."""

import numpy as np
import pytest

import tsslang
from tsslang.ir.check import violations
from tsslang.ir.evaluate import Evaluation

MODEL = """
scenarios {"low": 0.25, "high": 0.75}
random need = {"low": 2, "high": 6}
stage 1 {
  var units integer >= 0, <= 5
  constraint even: units <= 4
}
stage 2 {
  var extra >= 0, <= need
  constraint close: norm([units + extra - need, 3]) <= 5
}
constraint calm: cvar(extra, 0.5) <= 3
minimize units + expect(extra^2)
"""


def evaluated(units, low, high):
    return Evaluation(
        tsslang.load(text=MODEL).problem, np.array([units]), np.array([[low], [high]], dtype=float)
    )


def test_a_solution_passes_and_has_its_objective():
    evaluation = evaluated(1, 2, 1)
    assert violations(evaluation) == []
    assert evaluation.objective == 1 + 0.25 * 4 + 0.75 * 1


@pytest.mark.parametrize(
    ("values", "what", "scenario"),
    [
        ((2 + 1e-9, 0, 0), "the integrality of `units`", None),
        ((5, 0, 0), "constraint `even`", None),
        ((2, 2.001, 0), "the bound on `extra`", 0),
        ((1, 0, 0.999), "constraint `close`", 1),
        ((2, 0, 3.001), "constraint `calm`", None),
    ],
)
def test_each_fault_is_named(values, what, scenario):
    assert [(found.what, found.scenario) for found in violations(evaluated(*values))] == [(what, scenario)]


def test_a_value_that_is_no_number_fails():
    assert violations(evaluated(2, np.nan, 0))
