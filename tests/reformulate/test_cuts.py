"""Scenario cuts: what they say, and that the relaxation is then exact where they say so."""

import re
from pathlib import Path

import numpy as np
import pytest

import tsslang
from tsslang.backends.solvers import Goal, Solver
from tsslang.control.monitor import Monitor
from tsslang.forms.extensive import equivalent
from tsslang.reformulate import lower
from tsslang.reformulate.ranges import implied_bounds
from tsslang.reformulate.tenders import add_tenders

CASES = Path(__file__).parents[1] / "cases"
TARGETS = [0.3, 2.5, -1.9]


def relaxation(template):
    return Solver("highs").solve(equivalent(template).program.relaxed(), Goal(Monitor())).objective


@pytest.mark.parametrize(
    ("term", "function"),
    [
        ("abs(y - h)", lambda y, h: abs(y - h)),
        ("abs(3 * y - h)", lambda y, h: abs(3 * y - h)),
        ("max(0, y - h) + 2 * max(h - y, 0)", lambda y, h: max(0, y - h) + 2 * max(h - y, 0)),
        ("-min(y - h, 0.5 * (h - y))", lambda y, h: -min(y - h, 0.5 * (h - y))),
        ("(0.5 * y - h)^2", lambda y, h: (0.5 * y - h) ** 2),
    ],
)
def test_the_relaxation_with_cuts_has_the_integer_optimum(term, function):
    text = f"""
        scenarios {{1, 2, 3}}
        random h = {TARGETS}
        stage 2 {{ var y integer >= -9, <= 9 }}
        minimize expect({term})
    """
    problem = tsslang.load(text=text).problem
    best = np.mean([min(function(y, h) for y in range(-9, 10)) for h in TARGETS])
    template = lower(problem, cuts=True)
    assert template.integral
    assert relaxation(template) == pytest.approx(best)
    assert relaxation(lower(problem)) < best - 0.01


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("trap_continuous_link", r"\(line \d+\) holds the continuous first-stage variable"),
        ("trap_fractional_link", r"\(line \d+\) has a fractional link"),
        ("trap_stacked_rows", r"stacked, are not totally unimodular"),
        ("trap_integer_recourse", r"\(line \d+\)"),
    ],
)
def test_a_failed_condition_is_named(name, reason):
    template = lower(tsslang.load(CASES / f"{name}.tss").problem, cuts=True, keep_risk=True)
    assert not template.integral
    assert re.search(f"integrality stays: .*{reason}", template.notes[-1])


@pytest.mark.parametrize(
    ("old", "new", "integral"),
    [
        ("", "", True),
        ("level])", "level], 3)", True),
        ("var level >= 0", "var level >= 1", False),
        ("var level >= 0", "var level integer >= 0", False),
        ("level])", "level - 1])", False),
        ("level])", "level, count - 0.5])", False),
        ("var level >= 0", "var level >= 0 constraint tied: level <= count + 20", False),
    ],
)
def test_a_cone_with_one_integer_form_is_exact_if_the_rest_scales(old, new, integral):
    model = tsslang.load(text=(CASES / "one_integer_cone.tss").read_text().replace(old, new))
    assert lower(model.problem, cuts=True).integral == integral


def test_tenders_shorten_the_links_and_keep_the_problem():
    template = lower(tsslang.load(CASES / "small_facility.tss").problem, cuts=True)
    tendered = add_tenders(template)
    assert len(tendered.second.links) < len(template.second.links)
    assert relaxation(tendered) == pytest.approx(relaxation(template))


def test_rows_imply_bounds():
    text = """
        stage 1 { var a >= 1  var b >= 0  var c  constraint sum: a + 2 * b <= 9  constraint tie: c == a - b }
        minimize c
    """
    lowest, highest = implied_bounds(lower(tsslang.load(text=text).problem).first)
    assert (lowest.tolist(), highest.tolist()) == ([1, 0, -3], [9, 4, 9])


def test_the_share_of_the_root_gap_is_reported():
    result = tsslang.solve(
        "scenarios {1, 2}\nrandom h = [0.3, 0.6]\nstage 2 { var y integer }\nminimize expect(abs(y - h))"
    )
    assert result.statistics["root_gap_closed"] == pytest.approx(1)
