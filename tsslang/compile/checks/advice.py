"""Warnings about a model that compiles: what has no effect, and numbers that solvers suffer from."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from ...common.dates import read_date
from ...common.diagnostics import Diagnostic, Span
from ...grammar import tree
from ...grammar.lexer import spelt
from ...ir.arrays import Bools, Floats, join_ints, marked
from ...ir.linear import Linear, Values
from ...ir.names import Names
from ...ir.problem import Kind, Problem
from ..core.keys import INTERNED, written
from ..core.spelling import near_label
from ..core.state import Compilation, Entry
from ..core.values import Indexed, Sets, variable_part

_SPREAD = 1e9
"""The ratio of the largest coefficient to the smallest above which a solver's tolerances blur the small."""

_LARGEST_COEFFICIENT, _LARGEST_SIDE = 1e15, 1e20
_MOST_LABELS = 10
_RESCALE = "choose units that bring the numbers nearer to 1, and keep a big-M as small as it can be"


def warn_of_idle_names(state: Compilation, reads: Mapping[str, set[str]]) -> None:
    """`reads` has the names that each declaration reads, and under "" those of the other statements."""
    entries, used = state.entries, set().union(*reads.values())
    live = {"", *(name for name, entry in entries.items() if entry.kind in ("constraint", "var"))}
    pending = list(live)
    while pending:
        new = reads.get(pending.pop(), set()) - live
        live |= new
        pending += new
    for name, entry in entries.items():
        span = entry.node.name.span
        if entry.kind == "random" and name not in live and not _is_signal(state, entry):
            why = "reaches no constraint, bound or objective" if name in used else "is never used"
            cause = f"`{name}` is random, but {why}"
            state.warn(cause, span, "use it in stage 2 or inside a measure, or remove it")
        elif name not in used and entry.kind in ("set", "param", "ambiguity"):
            state.warn(f"`{name}` is never used", span, "use it, or remove it")


def _is_signal(state: Compilation, entry: Entry) -> bool:
    """Whether random data tells listed paths apart before their end, which shapes the tree."""
    drawn = isinstance(getattr(entry.node, "source", None), tree.Draw)
    if drawn or not isinstance(entry.content, Indexed) or getattr(entry.node, "at", None) is None:
        return False
    return bool((state.draws.known(entry.content.body.draw) < state.stages).any())


def warn_of_strange_labels(state: Compilation, strings: list[tree.String]) -> None:
    """A condition on a misspelt label would quietly never hold."""
    if not strings:
        return
    contents = [
        e.content.ids if isinstance(e.content, Sets) else e.domain.ids for e in state.entries.values()
    ]
    chosen = [e.content for e in state.entries.values() if e.labels and isinstance(e.content, np.ndarray)]
    ids = join_ints(np.ravel(own) for own in (*contents, *chosen))
    known = dict.fromkeys(state.vocabulary.labels(np.unique(ids[ids >= INTERNED])))
    known |= dict.fromkeys(state.draws.labels[:5000])
    for string in [own for own in strings if own.value not in known and not read_date(own.value)][
        :_MOST_LABELS
    ]:
        hint, near = near_label(string.value, known)
        if near is not None:
            cause = f"{written(string.value)} is in none of the model's sets"
            state.warnings.append(Diagnostic(cause, string.span, hint, "warning", spelt(near)))


def warn_of_free_variables(state: Compilation, problem: Problem, used: set[str]) -> None:
    """A variable inside a norm, an extreme, a quadratic or a risk is held by that term."""
    columns = problem.columns
    costed = columns.reached(marked(variable_part(problem.objective).column, len(columns)))
    constrained = marked(variable_part(problem.constraints.body).column, len(columns))
    held = columns.reached(
        constrained | (costed & (columns.kind != Kind.VARIABLE) & (columns.kind != Kind.EXPECT))
    )
    held |= (columns.lower.draw != 0) | (columns.upper.draw != 0)
    for name, entry in state.entries.items():
        if entry.kind == "var" and len(entry.domain) and isinstance(entry.content, int):
            own = slice(entry.content, entry.content + len(entry.domain))
            _warn_of_variable(state, entry, name in used, held[own], costed[own])


def _warn_of_variable(state: Compilation, entry: Entry, used: bool, held: Bools, costed: Bools) -> None:
    name = entry.node.name
    if not used:
        state.warn(f"`{name.name}` is never used: it is in no constraint", name.span, "use it, or remove it")
    elif not held.any() and costed.any():
        hint = "only its bounds limit it; add the constraint that is missing, if one is"
        state.warn(f"`{name.name}` is in no constraint", name.span, hint)
    elif not held.any():
        cause = f"`{name.name}` is in no constraint and not in the objective"
        state.warn(cause, name.span, "its value is arbitrary; use it, or remove it")


def warn_of_scaling(state: Compilation, problem: Problem) -> None:
    columns, rows = problem.columns, problem.constraints
    costs = variable_part(problem.objective)
    if (columns.kind >= Kind.EXPECT).any():
        costed = columns.reached(marked(costs.column, len(columns)))
        outcomes = (costed & (columns.kind >= Kind.EXPECT))[columns.owner[columns.arguments.row]]
        costs = Linear.stack([costs, columns.arguments.where(outcomes)]).variable
        costs = costs.where(columns.kind[costs.column] < Kind.EXPECT)
    _spread(state, problem, costs, lambda _: ("the objective", problem.objective_span))
    _spread(
        state,
        problem,
        variable_part(rows.body),
        lambda row: (f"`{rows.names.title(row)}`", rows.names.place(row)),
    )
    for names, sides in (
        (rows.names, (rows.lower, rows.upper)),
        (columns.names, (columns.lower, columns.upper)),
    ):
        for side in sides:
            _huge_side(state, names, side)


def _sizes(state: Compilation, numbers: Linear | Values) -> Floats:
    """The size of each number in the scenario where it is largest."""
    if not numbers.draw.any():
        return np.abs(numbers.value)
    return np.asarray(np.abs(numbers.value) * np.maximum(-state.draws.low, state.draws.high)[numbers.draw])


def _spread(
    state: Compilation, problem: Problem, body: Linear, where: Callable[[int], tuple[str, Span | None]]
) -> None:
    sizes = _sizes(state, body)
    if not sizes.any():
        return
    ends = int((sizes if sizes.all() else np.where(sizes > 0, sizes, np.inf)).argmin()), int(sizes.argmax())
    small, large = (
        f"{sizes[k]:.3g} for `{problem.columns.names.title(body.column[k])}` in {where(int(body.row[k]))[0]}"
        for k in ends
    )
    low, high = sizes[list(ends)]
    span = where(int(body.row[ends[int(low * high >= 1)]]))[1]
    if high > _SPREAD * low:
        state.warn(
            f"coefficients range from {small} to {large}, so solvers may lose accuracy", span, _RESCALE
        )
    elif high >= _LARGEST_COEFFICIENT or low * _SPREAD < 1:
        extreme = large if high > 1 else small
        state.warn(f"the coefficient {extreme} is outside the range that solvers handle well", span, _RESCALE)


def _huge_side(state: Compilation, names: Names, side: Values) -> None:
    sizes = _sizes(state, side)
    if (huge := (sizes >= _LARGEST_SIDE) & np.isfinite(sizes)).any():
        place = int(huge.argmax())
        cause = f"`{names.title(place)}` has a limit of {sizes[place]:.3g}, which solvers take as infinite"
        state.warn(cause, names.place(place), "write `inf` if there is no limit, or use larger units")
