"""The draws of `random ... ~`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...common import limits
from ...common.diagnostics import Span, TssError, error
from ...grammar import tree
from ...ir.arrays import Floats, Ints, chunks
from ...ir.linear import Linear
from ...ir.sampling import FAMILIES, choose
from ...ir.scenarios import Discrete
from ..core.frames import Frame
from ..core.keys import INTERNED
from ..core.pointwise import check
from ..core.spelling import misspelt
from ..core.state import Compilation, Domain
from ..core.values import Indexed, Lists, Numbers, linear, of_draws, parts, width
from ..expressions.functions import arguments
from ..recursion.data import from_draws, refusal
from ..recursion.levels import reads_itself
from . import chains, probabilities, stages
from .branching import Pick
from .multinormal import Vectors
from .uncertainty import Uncertainty

DISTRIBUTIONS = {
    **{name: family.parameters for name, family in FAMILIES.items()},
    "discrete": ("values", "probabilities"),
    "multinormal": ("mean", "covariance"),
    "choice": ("set",),
    "markov": ("move", "start"),
}
_FEW_OUTCOMES = 16


def draw(source: Uncertainty, node: tree.Param, call: tree.Call, frame: Frame, domain: Domain) -> Linear:
    word, draws = call.function.name, source.state.draws
    if word not in DISTRIBUTIONS:
        hint = f"use one of {', '.join(DISTRIBUTIONS)}"
        raise TssError(
            misspelt(f"`{word}` is not a distribution", call.function.span, word, DISTRIBUTIONS, hint)
        )
    names = DISTRIBUTIONS[word]
    given = arguments(call, len(names), len(names), f"{word}({', '.join(names)})")
    draws.check_room(frame.size, call.span)
    if any(reads_itself(source.state, node, argument) for argument in given):
        return _in_turn(source, node, call, frame, domain)
    numbers = [replace(frame, exact=True).numbers(argument) for argument in given if word in FAMILIES]
    vectors = Vectors(node, call, replace(frame, exact=True)) if word == "multinormal" else None
    numbers = [vectors.mean()] if vectors else numbers
    since = source.at = stages.announced(frame, node, numbers)
    if word == "markov":
        states, since = chains.chain(source, node, call, frame)
        drawn = of_draws(draws.add(states, node.name.span))
    elif vectors:
        drawn = _jointly(source, node, vectors, numbers[0])
    elif word in FAMILIES:
        drawn = _from_family(source, node, call, frame, numbers)
    else:
        outcomes = chains.members(call, frame) if word == "choice" else _outcomes(source, node, call, frame)
        drawn = _discrete(source, node, *outcomes, frame.size)
    draws.reveal(drawn.draw, source.at, [own for own in numbers if isinstance(own, Linear)], since)
    return drawn


def gives_text(state: Compilation, call: tree.Call, drawn: Numbers) -> bool:
    """Whether the draws are the ids of labels that are no numbers."""
    of_members = call.function.name in ("choice", "markov")
    return of_members and bool((state.draws.high[linear(drawn).draw] >= INTERNED).any())


def _from_family(
    source: Uncertainty, node: tree.Param, call: tree.Call, frame: Frame, numbers: list[Numbers]
) -> Linear:
    word, given = call.function.name, call.arguments
    check(frame, call.span, lambda *values: FAMILIES[word].accepts(values), numbers, _explainer(word))
    if source.combines and word == "bernoulli":
        p = frame.constants(given[0], "a probability under `scenarios all`")
        weights = np.column_stack([1 - p, p]).ravel()
        return _discrete(
            source, node, np.tile([0.0, 1.0], len(p)), weights, np.repeat(np.arange(len(p)), 2), len(p)
        )
    if source.combines and not source.sampled and word == "binomial":
        from scipy.stats import binom

        n, p = (frame.constants(own, "a distribution under `scenarios all`") for own in given)
        limits.SET_SIZE.check(n.sum(), "the outcomes of this draw", call.span)
        owner = np.repeat(np.arange(len(n)), n.astype(np.int64) + 1)
        counts = np.arange(len(owner), dtype=np.float64) - np.searchsorted(owner, owner)
        return _discrete(
            source, node, counts, np.asarray(binom.pmf(counts, n[owner], p[owner])), owner, len(n)
        )
    _refuse_unlistable(source, call)
    return _continuous(source, node, call, frame, numbers)


def _in_turn(source: Uncertainty, node: tree.Param, call: tree.Call, frame: Frame, domain: Domain) -> Linear:
    """Draws whose parameters read the earlier ones."""
    state, word = source.state, call.function.name
    if word not in FAMILIES or (source.combines and not source.sampled):
        where = f"in `{word}`" if word not in FAMILIES else "under `scenarios all`"
        hint = "use `markov` for a chain, or draw independent shocks and compute this from them with `=`"
        raise refusal(node, call.arguments, where, hint)
    if state.stages > 2 and node.at is None:
        raise refusal(node, call.arguments, "without `at`", "say when each is known, as in `at t`")
    source.at = stages.announced(frame, node)
    uniforms = state.draws.add(source.uniforms(node.name.name, frame.size).T, call.span)
    state.draws.reveal(uniforms, source.at)
    drawn = linear(from_draws(node, frame, domain, call, uniforms, _explainer(word)))
    stages.announced(frame, node, [drawn])
    return drawn


def _refuse_unlistable(source: Uncertainty, call: tree.Call) -> None:
    if source.combines and not source.sampled:
        cause = f"`scenarios all` lists every outcome, but `{call.function.name}` has infinitely many"
        raise error(cause, call.span, "write `scenarios sample N`, or use `discrete`")


def _jointly(source: Uncertainty, node: tree.Param, vectors: Vectors, mean: Numbers) -> Linear:
    draws, span = source.state.draws, vectors.call.span
    _refuse_unlistable(source, vectors.call)
    if (source.at != source.at[vectors.first][vectors.vector]).any():
        cause = (
            "`multinormal` draws the keys of its last index together, but they are known at different stages"
        )
        raise error(cause, span, "put the stage's index first; for dependence over time, read earlier keys")
    values = vectors.deviations(source.uniforms(node.name.name, vectors.frame.size)).T
    values += draws.dense(mean) if isinstance(mean, Linear) else mean[:, None]
    if not np.isfinite(values).all():
        raise error("a mean of `multinormal` is infinite", span, "give finite numbers")
    return of_draws(draws.add(values, span))


def _continuous(
    source: Uncertainty, node: tree.Param, call: tree.Call, frame: Frame, numbers: list[Numbers]
) -> Linear:
    draws, uniforms = source.state.draws, source.uniforms(node.name.name, frame.size)
    sources = [Indexed(part) if isinstance(part, Linear) else part for part in numbers]
    for part in chunks(frame.size, draws.scenarios):
        rows = np.arange(part.start, part.stop)
        values = [draws.dense(own.take(rows)).T if isinstance(own, Indexed) else own[rows] for own in sources]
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


def _outcomes(
    source: Uncertainty, node: tree.Param, call: tree.Call, frame: Frame
) -> tuple[Floats, Floats, Ints]:
    """The values and probabilities of `discrete`, and the key to which each belongs."""
    frame, lists = frame.fixed("a list of outcomes or probabilities"), []
    for argument in call.arguments:
        value = frame.value(argument)
        if not isinstance(value, Lists):
            hint = "write `discrete([3, 5], [0.4, 0.6])`, or `[v[k] for k in K]` for a parameter"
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
    return values, _rescaled(source, weights, lists[0].owner, call.arguments[1].span), lists[0].owner


def _rescaled(source: Uncertainty, weights: Floats, owner: Ints, span: Span) -> Floats:
    sums = np.bincount(owner, weights)
    if len(sums):
        worst = owner[weights.argmin()] if weights.min() < 0 else np.abs(sums - 1).argmax()
        probabilities.rescaled(source.state, weights[owner == worst], span)
    return np.asarray(weights / sums[owner])


def _discrete(
    source: Uncertainty, node: tree.Param, values: Floats, weights: Floats, owner: Ints, size: int
) -> Linear:
    draws, edges = source.state.draws, np.searchsorted(owner, np.arange(size + 1))
    listing = source.combines and not source.sampled
    if listing and source.branches:
        rows = np.split(weights[None, :], edges[1:-1], axis=1)[:size]
        picks = [Pick(node.name.name, int(stage), row) for stage, row in zip(source.at, rows, strict=True)]
        chosen = source.picked(picks, node.name.span)
    elif source.enumerated:
        chosen = np.empty((draws.scenarios, size), np.int64)
    else:
        chosen = _choices(source.uniforms(node.name.name, size), weights, owner, edges)
    for key in range(size) if listing and not source.branches else ():
        own = slice(edges[key], edges[key + 1])
        if source.enumerated:
            chosen[:, key] = source.next_outcomes(weights[own], node.name.span)
        source.factors.append(Discrete(np.array([draws.count + key]), values[own, None], weights[own]))
    chosen += edges[:-1]
    return of_draws(draws.add(values[chosen].T, node.name.span))


def _choices(uniforms: Floats, weights: Floats, owner: Ints, edges: Ints) -> Ints:
    """Scenarios by keys: the position of an outcome. Few outcomes are tried for all keys at once."""
    chosen, most = np.zeros(uniforms.shape, np.int64), int(np.diff(edges).max(initial=0))
    if most > _FEW_OUTCOMES:
        for key in range(uniforms.shape[1]):
            chosen[:, key] = choose(uniforms[:, key], weights[edges[key] : edges[key + 1]])
        return chosen
    padded = np.zeros((most, uniforms.shape[1]))
    padded[np.arange(len(owner)) - edges[owner], owner] = weights
    cumulative = padded.cumsum(axis=0)
    for threshold in cumulative[:-1]:
        chosen += uniforms >= threshold / cumulative[-1]
    return chosen


def _explainer(word: str) -> Callable[..., tuple[str, str]]:
    def explain(*values: float) -> tuple[str, str]:
        family = FAMILIES[word]
        shown = ", ".join(
            f"{name} = {value:g}" for name, value in zip(family.parameters, values, strict=True)
        )
        return f"`{word}` cannot take {shown}", f"it needs finite numbers with {family.rule}"

    return explain
