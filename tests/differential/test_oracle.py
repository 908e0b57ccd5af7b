"""The oracle has two independent ways to an optimum, which must agree wherever both apply."""

import math

import pytest

from tests.differential.compare import Answer, Run, disagreement
from tests.differential.generator import generate
from tests.differential.model import Model
from tests.differential.oracle import by_enumeration, by_programs, can_enumerate
from tests.differential.writer import Style

BOTH = [seed for seed in range(45) if generate(seed).convex and can_enumerate(generate(seed))]


@pytest.mark.parametrize("seed", BOTH)
def test_enumeration_agrees_with_the_textbook_program(seed):
    model = generate(seed)
    assert by_programs(model) == pytest.approx(by_enumeration(model), rel=1e-6, abs=1e-6)


@pytest.mark.parametrize(
    ("optimum", "factor", "found", "fault"),
    [
        (5, 1, Answer("optimal", 5, 5), None),
        (5, -2, Answer("optimal", -10, -10), None),
        (5, 1, Answer("optimal", 5.01, 5), "WRONG optimal"),
        (5, 1, Answer("optimal", 4.99, 4.99), "WRONG objective"),
        (5, 1, Answer("limit", 7, 6), "WRONG bound"),
        (5, -1, Answer("limit", -7, -6), "WRONG bound"),
        (5, 1, Answer("limit", 7, 4), "limit"),
        (5, 1, Answer("infeasible"), "WRONG infeasible"),
        (5, 1, Answer("refused"), "refused"),
        (math.inf, 1, Answer("unbounded"), "WRONG unbounded"),
        (-math.inf, -1, Answer("unbounded"), None),
    ],
)
def test_each_kind_of_wrong_answer_is_noticed(optimum, factor, found, fault):
    run = Run("extensive", "highs", True, "plain", Style(factor=factor))
    said = disagreement(Model("linear", (1.0,)), optimum, run, found)
    assert said is None if fault is None else said.startswith(fault)
