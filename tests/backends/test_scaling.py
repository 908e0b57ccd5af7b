from pathlib import Path

import numpy as np
import pytest

import tsslang
from tsslang.forms.ranges import Ranges
from tsslang.forms.scaling import Scaling
from tsslang.ir.evaluate import Evaluation
from tsslang.ir.problem import Kind

CASES = sorted((Path(__file__).parents[1] / "cases").glob("*.tss"))


def in_odd_units(problem):
    draw, columns = np.random.default_rng(1), problem.columns
    free = ~columns.integer & (columns.kind == Kind.VARIABLE)
    units = np.where(free, 10.0 ** draw.integers(-12, 12, len(columns)), 1.0)
    return Scaling(problem, units, 10.0 ** draw.integers(-12, 12, len(problem.constraints)), 1e-10).problem


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_scaling_undoes_odd_units_and_changes_no_value(path):
    problem = tsslang.load(path).problem
    assert Ranges.of(problem).excesses == []
    odd = in_odd_units(problem)
    scaling = Scaling.fitted(odd)
    assert Ranges.of(odd).excesses and Ranges.of(scaling.problem).excesses == []
    assert np.all(scaling.columns[odd.columns.integer] == 1)
    draw = np.random.default_rng(2)
    first, second = draw.normal(size=len(odd.first)), draw.normal(size=(len(odd.scenarios), len(odd.second)))
    scaled = Evaluation(scaling.problem, first, second)
    plain = Evaluation(odd, first * scaling.first, second * scaling.second)
    assert scaled.objective * scaling.unit == pytest.approx(plain.objective, rel=1e-12)
    rows = scaled.by_scenario(scaling.problem.constraints.body) * scaling.rows
    assert rows == pytest.approx(plain.by_scenario(odd.constraints.body), rel=1e-12, abs=0)


def test_a_big_m_and_rounding_error_do_not_set_the_units():
    problem = tsslang.load(
        text="""stage 1 { var on[1..9] binary  var x[1..9] >= 0, <= 1e30
          constraint switch[i in 1..9]: x[i] <= 1e12 * on[i]
          constraint met: sum(x[i] for i in 1..9) >= 5
          constraint rest[i in 1..9]: x[i] >= 1e-17
        } minimize sum(on[i] + x[i] for i in 1..9)"""
    ).problem
    assert np.all(np.abs(np.log10(Scaling.fitted(problem).first / 5)) < 2)
