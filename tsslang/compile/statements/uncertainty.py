"""The `scenarios` statement."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable

import numpy as np

from ...common import limits
from ...common.diagnostics import Span, error
from ...grammar import tree
from ...ir.arrays import Floats, Ints, join_ints
from ...ir.sampling import Sampler
from ...ir.scenarios import Discrete
from ..core import places
from ..core.draws import Draws
from ..core.frames import Frame
from ..core.state import Compilation
from ..data import objects, overrides
from ..data.headers import open_table
from . import probabilities
from .branching import Branching, Pick, Survey, walk

STAND_IN = 20
"""The scenarios of a preview, and of a distribution that is too large to list."""


class Uncertainty:
    """How the scenarios come about.

    `survey` gives the probabilities of each factor of `scenarios all`, or None while that is being found out.
    `full_sample` says that the model lists values for its sample, which a preview then cannot cut.

    With more than two stages, `all` and `sample` make a tree. `stages` is then the survey of its draws, which
    is being filled if `surveying`, and its paths are listed if they are at most `most_paths`. `at` holds the
    stage of each key of the statement that is being drawn.
    """

    def __init__(
        self, state: Compilation, survey: Callable[[], list[Floats] | None], full_sample: bool
    ) -> None:
        self.state, self._survey, self._full_sample = state, survey, full_sample
        self.node: tree.Scenarios | None = None
        self.seed = state.settings.seed or 0
        self.factors: list[Discrete] = []
        self.combines = self.sampled = self.enumerated = False
        self.listed = True
        self._size, self._run = 0, 1
        self._surveyed: list[Floats] = []
        self.stages, self.surveying, self.most_paths = Survey(), False, 0
        self.branches = False
        self.branching: Branching | None = None
        self.at = join_ints([])

    @property
    def count(self) -> int:
        """The number of scenarios, whether or not they are listed."""
        if self.branching:
            return self.branching.count
        return self._size or _combinations(factor.probability for factor in self.factors)

    def declare(self, node: tree.Scenarios) -> None:
        state, source = self.state, node.source
        self.node = node
        given = objects.eager(state.settings.values.get("scenarios"), "scenarios")
        if isinstance(given, str):
            raise error("--set does not replace the scenarios", node.span, "use --scenarios N")
        if objects.is_data_frame(given):
            table = objects.table_of(given, "scenarios", node.span)
            state.draws = probabilities.from_table(state, table, objects.clauses(node, table, node.span))
        elif given is not None:
            weighted = hasattr(given, "items") and not objects.is_unlabelled(given)
            convert = overrides.expression if weighted else overrides.set_expression
            state.draws = probabilities.from_expression(state, convert(given, node.span, "scenarios"))
        elif isinstance(source, tree.Sample):
            count = self._whole(source.count, "the number of scenarios", 1)
            written = self._whole(source.seed, "the seed", 0) if source.seed else 0
            self.seed = written if state.settings.seed is None else self.seed
            self._sample(count if state.settings.scenarios is None else state.settings.scenarios, node.span)
        elif isinstance(source, tree.AllCombinations):
            self._combine(node.span)
        elif isinstance(source, tree.FromFile):
            state.draws = probabilities.from_table(state, open_table(state, source), source)
        else:
            state.draws = probabilities.from_expression(state, source)
        if (seen := state.settings.seen) is not None:
            weights = np.where(np.arange(state.draws.scenarios) < seen, state.draws.probability, 0.0)
            state.draws.probability = weights / weights.sum()
        state.draws.stages, state.stand_in = state.stages, not self.listed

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
        self.sampled, self._size = True, count
        if self.state.stages > 2 and not (self.surveying and self._full_sample):
            return self._branch(min(count, STAND_IN) if self.state.settings.preview else count, span)
        if self.state.settings.preview and count > STAND_IN and not self._full_sample:
            self.listed, count = False, STAND_IN
        self.state.draws = Draws(np.full(count, 1 / max(1, count)), range(1, count + 1))
        return None

    def _branch(self, samples: int, span: Span) -> None:
        self.branches, self.listed = True, False
        probability = np.full(STAND_IN, 1 / STAND_IN)
        if not self.surveying:
            self.branching = Branching(self.stages, samples, self.most_paths, span)
            if self.branching.process:
                self.listed, probability = self.branching.listed, self.branching.probability
        self.state.draws = Draws(probability, range(1, len(probability) + 1))

    def _combine(self, span: Span) -> None:
        self.combines = True
        if self.state.settings.scenarios is not None:
            return self._sample(self.state.settings.scenarios, span)
        if self.state.stages > 2:
            return self._branch(1, span)
        factors = self._survey()
        self._surveyed = factors or []
        total = _combinations(factors or [])
        small = limits.SCENARIOS.allows(total) and limits.CELLS.allows(total * (1 + len(factors or [])))
        self.listed = self.enumerated = (
            factors is not None and small and (total <= 1000 or not self.state.settings.preview)
        )
        count = self._run = total if self.listed else STAND_IN
        probability: Floats = np.ones(1) if self.listed else np.full(count, 1 / count)
        for own in factors if factors and self.listed else ():
            probability = np.outer(probability, own).ravel()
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
        if self.branches:
            cause = "with more than two stages a sample is a tree, so values cannot be listed for it"
            raise error(cause, node.name.span, "draw it with `~`, or list the paths, as in `scenarios 1..N`")

    def uniforms(self, name: str, size: int) -> Floats:
        """Scenarios by keys. On a tree, a key has one number for each outcome of its stage."""
        if self.surveying:
            self.stages.sampled.update(self.at.tolist())
        if self.branching and self.branching.process:
            return self.branching.spread(self._uniforms(self.branching.samples, name, size), self.at)
        return self._uniforms(self.state.draws.scenarios, name, size)

    def _uniforms(self, count: int, name: str, size: int) -> Floats:
        return Sampler(count, self.seed, self.state.settings.sampling).uniforms(name, size)

    def picked(self, picks: list[Pick], span: Span) -> Ints:
        """Scenarios by keys: the outcomes of discrete draws, all of which the tree keeps."""
        if self.surveying:
            self.stages.picks += picks
        if picks and self.branching and self.branching.process:
            return np.column_stack([self.branching.next(pick, span) for pick in picks])
        return walk(
            picks, self._uniforms(self.state.draws.scenarios, picks[0].name if picks else "", len(picks))
        )

    def next_outcomes(self, probability: Floats, span: Span) -> Ints:
        """The outcome of the next factor in each combination. The last factor changes fastest."""
        place = len(self.factors)
        if self.state.summarised and not any(
            np.array_equal(own, probability) for own in self._surveyed[place : place + 1]
        ):
            cause = "under `scenarios all`, a distribution cannot depend on a measure of other draws"
            raise error(cause, span, "write the measure's value as a number")
        self._run = max(1, self._run // len(probability))
        return np.arange(self.state.draws.scenarios) // self._run % len(probability)


def _combinations(factors: Iterable[Floats]) -> int:
    return math.prod(int(size**times) for size, times in Counter(map(len, factors)).items())
