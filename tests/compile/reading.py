"""Compile a piece of a model, and read the result back as plain numbers."""

import numpy as np
import pytest

from tsslang.common.diagnostics import TssError
from tsslang.compile import Settings, compile_text
from tsslang.ir.evaluate import Evaluation


def compiled(text, name="model.tss", **settings):
    whole = text if "imize" in text else f"{text}\nminimize 0"
    return compile_text(whole, str(name), Settings(**settings))


def lets(problem, **point):
    """Each member of each `let` by scenario, with the named variables at the given values and the rest 0."""
    values = np.array([point.get(problem.columns.names.title(k), 0.0) for k in range(len(problem.columns))])
    second = np.tile(values[problem.second], (len(problem.scenarios), 1))
    table = Evaluation(problem, values[problem.first], second).by_scenario(problem.expressions.body)
    return {problem.expressions.names.title(k): own.tolist() for k, own in enumerate(table.T)}


def value(expression, before="", **settings):
    """A list with the value of an expression in each scenario."""
    return lets(compiled(f"{before}\nlet result = {expression}", **settings))["result"]


def errors(text, **settings):
    with pytest.raises(TssError) as caught:
        compiled(text, **settings)
    return caught.value.diagnostics


def blamed(diagnostic):
    """The source text that a message points at."""
    span = diagnostic.span
    return span.text[span.column - 1 : span.end_column - 1 if span.end_line == span.line else None]
