"""Data that reads its own earlier keys: a formula, a `default`, or the parameters of a draw."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...common.diagnostics import TssError, error
from ...grammar import tree
from ...ir.arrays import Floats, Ints
from ...ir.linear import Linear
from ...ir.sampling import FAMILIES
from ..core.frames import Frame
from ..core.pointwise import collapsed, compute
from ..core.state import Domain, Entry
from ..core.values import Numbers, linear, of_draws, simplest
from .levels import Recursion
from .tape import Step, Tape, Untaped, applied

LONG = 32
"""From this many levels on, a recursion is worth preparing for."""

Evaluator = Callable[[Frame], tuple[Numbers, bool]]
"""The values of a frame, and whether they are the ids of labels."""


def from_formula(
    node: tree.Declaration,
    frame: Frame,
    domain: Domain,
    formula: tree.Expression,
    evaluate: Evaluator,
    given: Floats | None = None,
) -> tuple[Numbers, bool]:
    """With `given`, the formula fills its holes."""
    rows = np.arange(frame.size) if given is None else np.flatnonzero(np.isnan(given))
    recursion, labels = Recursion(node, frame, domain, [formula], rows), False

    def step(keys: Ints, entry: Entry) -> Linear:
        nonlocal labels
        own = frame.take(keys)
        numbers, is_text = evaluate(own)
        labels = entry.labels = entry.labels or is_text
        return Linear.constants(collapsed(own, formula.span, numbers))

    if getattr(node, "labels", None) is None:
        taped = _taped(recursion, lambda tape: tape.step(formula, frame.take(rows), rows), given)
        if taped is not None:
            return taped, False
    whole = recursion.in_turn(
        step, None if given is None else linear(np.nan_to_num(given, posinf=np.inf, neginf=-np.inf))
    )
    return simplest(whole), labels


def from_draws(
    node: tree.Param,
    frame: Frame,
    domain: Domain,
    call: tree.Call,
    uniforms: Ints,
    explain: Callable[..., tuple[str, str]],
) -> Numbers:
    """Each key is the quantile, at its draw of `uniforms`, of a distribution that the earlier ones set."""
    family, rows = FAMILIES[call.function.name], np.arange(frame.size)
    recursion, table = Recursion(node, frame, domain, call.arguments, rows), frame.state.draws.table

    def quantile(level: Floats, *parameters: Floats) -> Floats:
        level, *arrays = np.broadcast_arrays(level, *parameters)
        values, valid = np.full(level.shape, np.nan), family.accepts(arrays) & (level > 0)
        values[valid] = family.draw(level[valid], [own[valid] for own in arrays])
        return np.where(np.isinf(values), np.nan, values)

    def record(tape: Tape) -> Step:
        tape.random[:] = 1
        steps = [tape.step(argument, frame, rows) for argument in call.arguments]
        return applied(quantile, [lambda keys: table[uniforms[keys]], *steps])

    def step(keys: Ints, _: Entry) -> Linear:
        own = replace(frame.take(keys), exact=True)
        operands = [of_draws(uniforms[keys]), *map(own.numbers, call.arguments)]
        return linear(compute(own, call.span, quantile, operands, lambda _, *values: explain(*values)))

    taped = _taped(recursion, record, None)
    return recursion.in_turn(step) if taped is None else taped


def _taped(recursion: Recursion, record: Callable[[Tape], Step], given: Floats | None) -> Numbers | None:
    """None where the general evaluator is needed. On a tree it also finds the stage of each value."""
    state, span, tape = recursion.frame.state, recursion.node.name.span, Tape(recursion)
    if len(recursion.levels) < LONG or not recursion.known or state.stages > 2:
        return None
    try:
        step = record(tape)
    except (Untaped, TssError):
        return None
    random = np.flatnonzero(recursion.latest(tape.random))
    state.draws.check_room(len(tape.random) * bool(len(random)), span)
    values = tape.values = np.zeros((len(tape.random), state.draws.scenarios if len(random) else 1))
    if given is not None:
        values[:] = given[:, None]
    place = np.searchsorted(recursion.rows, np.arange(len(values)))
    for keys in recursion.levels:
        values[keys] = step(place[keys])
    if not np.isfinite(values).all():
        return None
    fixed = values[:, 0].copy()
    if not len(random):
        return fixed
    fixed[random] = 0.0
    draws = state.draws.add(values if len(random) == len(values) else values[random], span)
    return linear(fixed) + of_draws(draws).gathered(random, len(fixed))


def refusal(node: tree.Declaration, parts: Sequence[tree.Node], where: str, hint: str) -> TssError:
    nodes = (own for part in parts for own in tree.walk(part))
    use = next(own for own in nodes if isinstance(own, tree.Name) and own.name == node.name.name)
    return error(f"`{use.name}` cannot read its own keys {where}", use.span, hint)
