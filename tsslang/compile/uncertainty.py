"""The `scenarios` statement, and the draws of `random ... ~`."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import reduce

import numpy as np

from .. import limits
from ..diagnostics import Span, TssError, error
from ..grammar import tree
from ..ir.arrays import Floats, Ints, chunks
from ..ir.linear import Linear
from ..ir.scenarios import Discrete
from ..sampling import FAMILIES, Sampler, choose
from . import overrides, places, probabilities
from .draws import Draws
from .frames import Frame
from .functions import arguments
from .headers import named_column, open_table
from .pointwise import check
from .spelling import misspelt
from .state import State
from .values import Indexed, Lists, Numbers, of_draws, parts, width

DISTRIBUTIONS = {
    **{name: family.parameters for name, family in FAMILIES.items()},
    "discrete": ("values", "probabilities"),
}
STAND_IN = 20
"""The scenarios of a preview, and of a distribution that is too large to list."""


class Uncertainty:
    """How the scenarios come about.

    `survey` gives the probabilities of each factor of `scenarios all`, or None while that is being found out.
    `full_sample` says that the model lists values for its sampled scenarios, so that a preview cannot cut them.
    """

    def __init__(self, state: State, survey: Callable[[], list[Floats] | None], full_sample: bool) -> None:
        self.state, self._survey, self._full_sample = state, survey, full_sample
        self.node: tree.Scenarios | None = None
        self.seed = state.settings.seed or 0
        self.factors: list[Discrete] = []
        self.combines = self.sampled = self.enumerated = False
        self.listed = True
        self.count: int | None = None
        self._run = 1

    def declare(self, node: tree.Scenarios) -> None:
        state, source = self.state, node.source
        self.node = node
        given = state.settings.values.get("scenarios")
        if isinstance(given, str):
            raise error("--set does not replace the scenarios", node.span, "use --scenarios N")
        if overrides.is_data_frame(given):
            state.draws = probabilities.from_table(
                state, overrides.table_of(given, "scenarios", node.span), None, node.span
            )
        elif given is not None:
            convert = (
                overrides.expression
                if isinstance(given, Mapping) or hasattr(given, "items")
                else overrides.set_expression
            )
            state.draws = probabilities.from_expression(state, convert(given, node.span, "scenarios"))
        elif isinstance(source, tree.Sample):
            count = self._whole(source.count, "the number of scenarios", 1)
            written = self._whole(source.seed, "the seed", 0) if source.seed else 0
            self.seed = written if state.settings.seed is None else self.seed
            self._sample(count if state.settings.scenarios is None else state.settings.scenarios, node.span)
        elif isinstance(source, tree.AllCombinations):
            self._combine(node.span)
        elif isinstance(source, tree.FromFile):
            table = open_table(state, source)
            column = named_column(table, source.column) if source.column else None
            state.draws = probabilities.from_table(state, table, column, source.path.span)
        else:
            state.draws = probabilities.from_expression(state, source)

    def _whole(self, node: tree.Expression, what: str, least: int) -> int:
        if isinstance(node, tree.Number) and isinstance(node.value, int) and node.value >= least:
            return node.value
        value = float(Frame.single(self.state, places.PARAMETER).constants(node, what)[0])
        if value < least or not value.is_integer():
            raise error(
                f"{what} is {value:g}, but must be a whole number", node.span, f"give {least} or more"
            )
        return int(value)

    def _sample(self, count: int, span: Span) -> None:
        limits.SCENARIOS.check(count, "the sample", span)
        self.sampled, self.count = True, count
        if self.state.settings.preview and count > STAND_IN and not self._full_sample:
            self.listed, count = False, STAND_IN
        self.state.draws = Draws(np.full(count, 1 / max(1, count)), range(1, count + 1))

    def _combine(self, span: Span) -> None:
        self.combines = True
        if self.state.settings.scenarios is not None:
            return self._sample(self.state.settings.scenarios, span)
        factors = self._survey()
        total = self.count = math.prod(map(len, factors or []))
        small = limits.SCENARIOS.allows(total) and limits.CELLS.allows(total * (1 + len(factors or [])))
        self.listed = self.enumerated = (
            factors is not None and small and (total <= 1000 or not self.state.settings.preview)
        )
        count = self._run = total if self.listed else STAND_IN
        probability = reduce(np.kron, factors or [], np.ones(1)) if self.listed else np.full(count, 1 / count)
        self.state.draws = Draws(probability, range(1, count + 1))
        return None

    def require(self, node: tree.Param) -> None:
        if self.node is None:
            example = (
                "scenarios sample 100" if isinstance(node.source, tree.Draw) else 'scenarios {"low", "high"}'
            )
            cause = f"`{node.name.name}` is random, but there are no scenarios yet"
            raise error(cause, node.name.span, f"put a statement such as `{example}` before it")

    def require_list(self, node: tree.Param) -> None:
        if self.combines:
            hint = "draw it with `~ discrete(values, probabilities)`, or list the scenarios by name"
            raise error(
                "`scenarios all` makes its own scenarios, so values cannot be listed for them",
                node.name.span,
                hint,
            )

    def draw(self, node: tree.Param, call: tree.Call, frame: Frame) -> Linear:
        word, draws = call.function.name, self.state.draws
        if word not in DISTRIBUTIONS:
            hint = f"use one of {', '.join(DISTRIBUTIONS)}"
            raise TssError(
                misspelt(f"`{word}` is not a distribution", call.function.span, word, DISTRIBUTIONS, hint)
            )
        names = DISTRIBUTIONS[word]
        given = arguments(call, len(names), len(names), f"{word}({', '.join(names)})")
        draws.check_room(frame.size, call.span)
        if word == "discrete":
            return self._discrete(node, *self._outcomes(node, call, frame), frame.size)
        numbers = [replace(frame, exact=True).numbers(argument) for argument in given]
        check(frame, call.span, lambda *values: FAMILIES[word].accepts(values), numbers, _explainer(word))
        if self.combines and word == "bernoulli":
            p = frame.constants(given[0], "a probability under `scenarios all`")
            weights = np.column_stack([1 - p, p]).ravel()
            return self._discrete(
                node, np.tile([0.0, 1.0], len(p)), weights, np.repeat(np.arange(len(p)), 2), len(p)
            )
        if self.combines and not self.sampled:
            cause = f"`scenarios all` lists every outcome, but `{word}` has infinitely many"
            raise error(cause, call.span, "write `scenarios sample N`, or use `discrete`")
        return self._continuous(node, call, frame, numbers)

    def _uniforms(self, node: tree.Param, size: int) -> Floats:
        return Sampler(self.state.draws.scenarios, self.seed, self.state.settings.sampling).uniforms(
            node.name.name, size
        )

    def _continuous(self, node: tree.Param, call: tree.Call, frame: Frame, numbers: list[Numbers]) -> Linear:
        draws, uniforms = self.state.draws, self._uniforms(node, frame.size)
        sources = [Indexed(part) if isinstance(part, Linear) else part for part in numbers]
        for part in chunks(frame.size, draws.scenarios):
            rows = np.arange(part.start, part.stop)
            values = [
                draws.dense(own.take(rows)).T if isinstance(own, Indexed) else own[rows] for own in sources
            ]
            uniforms[:, part] = FAMILIES[call.function.name].draw(uniforms[:, part], values)
        if not np.isfinite(uniforms).all():
            hint = (
                "`mu` and `sigma` belong to the logarithm"
                if call.function.name == "lognormal"
                else "use larger units"
            )
            raise frame.fault(
                "a draw is too large to hold", call.span, int(np.isfinite(uniforms).all(0).argmin()), hint
            )
        return of_draws(draws.add(uniforms.T, call.span))

    def _outcomes(self, node: tree.Param, call: tree.Call, frame: Frame) -> tuple[Floats, Floats, Ints]:
        """The values and probabilities of `discrete`, and the key to which each belongs."""
        frame, lists = frame.fixed("a list of outcomes or probabilities"), []
        for argument in call.arguments:
            value = frame.value(argument)
            if not isinstance(value, Lists):
                hint = "write `discrete([3, 5], [0.4, 0.6])`, or `[v[k] for k in K]` for the values of a parameter"
                raise error("`discrete` takes two lists", argument.span, hint)
            lists.append(value)
        counts = [np.bincount(own.owner, minlength=frame.size) for own in lists]
        if (wrong := (counts[0] != counts[1]) | (counts[0] == 0)).any():
            row = int(wrong.argmax())
            cause = f"there are {counts[0][row]} values and {counts[1][row]} probabilities"
            raise frame.fault(cause, call.span, row, "give at least one value, and one probability for each")
        if node.labels and width(labels := frame.as_labels(lists[0].items, call.arguments[0])) == 1:
            values = parts(labels)[0]
        else:
            values = frame.as_numbers(lists[0].items, call.arguments[0])
        weights = frame.as_numbers(lists[1].items, call.arguments[1])
        assert not isinstance(values, Linear) and not isinstance(weights, Linear)
        return values, self._rescaled(weights, lists[0].owner, call.arguments[1].span), lists[0].owner

    def _rescaled(self, weights: Floats, owner: Ints, span: Span) -> Floats:
        sums = np.bincount(owner, weights)
        if len(sums):
            worst = owner[weights.argmin()] if weights.min() < 0 else np.abs(sums - 1).argmax()
            probabilities.rescaled(self.state, weights[owner == worst], span)
        return np.asarray(weights / sums[owner])

    def _discrete(self, node: tree.Param, values: Floats, weights: Floats, owner: Ints, size: int) -> Linear:
        draws, edges = self.state.draws, np.searchsorted(owner, np.arange(size + 1))
        table = np.empty((draws.scenarios, size)) if self.enumerated else self._uniforms(node, size)
        for key in range(size):
            own = slice(edges[key], edges[key + 1])
            chosen = (
                self._next_digit(len(values[own])) if self.enumerated else choose(table[:, key], weights[own])
            )
            table[:, key] = values[own][chosen]
            if self.combines and not self.sampled:
                self.factors.append(Discrete(np.array([draws.count + key]), values[own, None], weights[own]))
        return of_draws(draws.add(table.T, node.name.span))

    def _next_digit(self, outcomes: int) -> Ints:
        """The outcome of the next factor in each combination. The last factor changes fastest."""
        self._run = max(1, self._run // outcomes)
        return np.arange(self.state.draws.scenarios) // self._run % outcomes


def _explainer(word: str) -> Callable[..., tuple[str, str]]:
    def explain(*values: float) -> tuple[str, str]:
        family = FAMILIES[word]
        shown = ", ".join(
            f"{name} = {value:g}" for name, value in zip(family.parameters, values, strict=True)
        )
        return f"`{word}` cannot take {shown}", f"it needs finite numbers with {family.rule}"

    return explain
