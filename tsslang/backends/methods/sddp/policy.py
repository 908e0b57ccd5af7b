"""A trained policy: its cuts in the model's own names and units, and the decisions that they imply."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ....common.diagnostics import TssError, error
from ....common.files import write_atomically
from ....common.keywords import FilePath
from ....common.text import listed
from ....control.monitor import Monitor
from ....control.outcome import StateValue
from ....control.tuning import Tuning
from ....forms.scaling import Scaling
from ....ir.arrays import Floats
from ....ir.digest import digests
from ....ir.graph import PolicyGraph
from ....ir.names import Label
from ....ir.tolerances import ROUNDING
from ...solvers import Solver
from ...workers import Threads
from .cuts import Future
from .oracle import Need, Oracle
from .passes import Visits, groups

FORMAT = 1
"""The version of a saved policy."""


class Policy:
    """Stages, outcomes and nodes count from 1. A state is a mapping such as `{"stock[2]": 40}`."""

    def __init__(
        self, graph: PolicyGraph, futures: list[list[Future]], scaling: Scaling, solver: Solver
    ) -> None:
        self._graph, self._futures, self._scaling, self._solver = graph, futures, scaling, solver
        self._unit, columns = graph.unit * scaling.unit, np.append(scaling.columns, 1.0)
        self._sizes = [columns[period.carried] for period in graph.periods]
        self.state_values: list[StateValue] = []

    def states(self, stage: int) -> list[str]:
        """The names of what a stage hands on to the next."""
        return list(self._graph.periods[self._stage(stage) - 1].states)

    def outcomes(self, stage: int) -> list[dict[str, Label | float]]:
        """What the `random` statements draw in each outcome of a stage."""
        process, count = (
            self._scaling.original.scenarios.process,
            self._graph.periods[self._stage(stage) - 1].cases.outcomes,
        )
        drawn = process.steps[stage - 2].drawn if process and stage > 1 else {}
        return [{name: values[outcome] for name, values in drawn.items()} for outcome in range(count)]

    def decide(
        self,
        stage: int,
        state: Mapping[str, float] | None = None,
        outcome: int | Mapping[str, Label | float] = 1,
        node: int | None = None,
    ) -> dict[str, float]:
        """The stage's variables, and any other part of the state that it hands on.

        `state` is that of the stage before, and `outcome` one of `outcomes(stage)`, or its number. On
        listed paths the outcomes are the stage's nodes. `node`, of the stage before, is rarely needed.
        """
        period = self._graph.periods[self._stage(stage) - 1]
        cases, number = period.cases, self._outcome(stage, outcome)
        sources, outcomes = np.divmod(cases.keys, cases.outcomes)
        found = np.unique(cases.found[(outcomes == number) & ((sources + 1 == node) | (node is None))])
        if len(found) != 1:
            why = "give the `node` of the stage before too" if len(found) else f"it cannot follow node {node}"
            raise error(f"outcome {number + 1} of stage {stage} does not tell one subproblem: {why}")
        solved = self._oracle.solve(
            stage, found, self._state(stage - 1, state or {}), Need.DECISION, Monitor()
        )
        if solved.value[0] == np.inf:
            raise error(f"stage {stage} has no feasible decision at this state and outcome")
        names = self._scaling.original.columns.names
        values = solved.point[0] * self._scaling.columns[period.variables]
        values = np.where(self._scaling.original.columns.integer[period.variables], np.round(values), values)
        handed = dict(zip(period.states, (solved.state[0] * self._sizes[stage - 1]).tolist(), strict=True))
        return handed | dict(zip(map(names.title, period.variables), (values + 0.0).tolist(), strict=True))

    def marginal_values(self, stage: int, state: Mapping[str, float], node: int = 1) -> dict[str, float]:
        """The change in the objective for each further unit of each state that leaves a stage."""
        futures = self._futures[self._stage(stage) - 1]
        if not 1 <= node <= len(futures):
            raise error(f"stage {stage} has the nodes 1 to {len(futures)}, and no node {node}")
        slope = futures[node - 1].slope(self._state(stage, state))[0]
        return dict(zip(self.states(stage), self._marginal(stage, slope).tolist(), strict=True))

    def observe(self, visits: Sequence[Visits], weights: Sequence[Floats]) -> None:
        """Note the mean of each state, and of its marginal value, over some paths."""
        self.state_values = []
        for stage, (own, weight) in enumerate(zip(visits, weights, strict=True), 1):
            slopes = np.zeros(own.states.shape)
            for node, rows in groups(own.nodes):
                slopes[rows] = self._futures[stage - 1][node].slope(own.states[rows])
            means = weight @ own.states * self._sizes[stage - 1], self._marginal(stage, weight @ slopes)
            rows_ = zip(self.states(stage), *(part.tolist() for part in means), strict=True)
            self.state_values += [StateValue(name, stage, mean, value) for name, mean, value in rows_]

    def _marginal(self, stage: int, slope: Floats) -> Floats:
        return np.asarray(self._scaling.original.sign * self._unit * slope / self._sizes[stage - 1] + 0.0)

    @cached_property
    def _oracle(self) -> Oracle:
        oracle = Oracle(self._graph, self._solver, Threads(1), ROUNDING, Tuning())
        oracle.futures = self._futures
        return oracle

    def _stage(self, stage: int) -> int:
        if not 1 <= stage <= len(self._graph.periods):
            raise error(f"there is no stage {stage}", hint=f"the stages are 1 to {len(self._graph.periods)}")
        return stage

    def _outcome(self, stage: int, outcome: int | Mapping[str, Label | float]) -> int:
        known = self.outcomes(stage)
        if isinstance(outcome, Mapping):
            found = [k for k, own in enumerate(known) if outcome.items() <= own.items()]
            if found and all(known[k] == known[found[0]] for k in found):
                return found[0]
        elif 1 <= outcome <= len(known):
            return outcome - 1
        hint = f"give a number from 1 to {len(known)}, or one of `outcomes({stage})`, such as {known[0]}"
        raise error(f"{outcome} is not one outcome of stage {stage}", hint=hint)

    def _state(self, stage: int, state: Mapping[str, float]) -> Floats:
        """Further names do no harm, so that one stage's decision can be passed on as it is."""
        names = self.states(stage) if stage else []
        if missing := [f"`{name}`" for name in names if name not in state]:
            raise error(f"the state that leaves stage {stage} also needs {listed(missing)}")
        values = np.array([[state[name] for name in names]], dtype=np.float64)
        if not np.isfinite(values).all():
            raise error(f"the state that leaves stage {stage} must be finite numbers")
        return values / self._sizes[stage - 1] if stage else values

    def to_dict(self) -> dict[str, Any]:
        """A cut is its intercept and then its slopes. It bounds the future cost, or the negated gain."""
        stages = [
            {"states": self.states(stage), "nodes": [self._cuts(stage, own) for own in futures]}
            for stage, futures in enumerate(self._futures[:-1], 1)
        ]
        model, outcomes = digests(self._scaling.original)
        return {"policy_format": FORMAT, "model": model, "outcomes": outcomes, "stages": stages}

    def _cuts(self, stage: int, future: Future) -> dict[str, list[list[float]]]:
        cuts = future.selected
        rows = np.column_stack([cuts.intercept, cuts.slopes / self._sizes[stage - 1]])
        return {
            "cuts": (self._unit * rows[cuts.optimality]).tolist(),
            "feasibility": rows[~cuts.optimality].tolist(),
        }

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), allow_nan=False) + "\n"

    def save(self, path: FilePath) -> None:
        write_atomically(Path(path), self.to_json())

    def restore(self, saved: Mapping[str, Any], same_outcomes: bool, same_model: bool = True) -> None:
        """Cuts for other outcomes still make a policy, but prove no bound."""
        if saved.get("policy_format") != FORMAT:
            cause = f"the policy has format {saved.get('policy_format')!r}, but this version reads {FORMAT}"
            raise error(cause, hint="upgrade tsslang, or train it again")
        try:
            for reason in self._differences(saved, same_outcomes, same_model):
                raise error(
                    f"the policy does not fit this model: {reason}",
                    hint="use the model and the options that it was trained with, or train a new one",
                )
            for stage, own in enumerate(saved["stages"], 1):
                for future, node in zip(self._futures[stage - 1], own["nodes"], strict=True):
                    self._restore(stage, future, node)
        except (KeyError, TypeError, ValueError, OverflowError):
            raise _damaged() from None

    def _differences(self, saved: Mapping[str, Any], same_outcomes: bool, same_model: bool) -> Iterator[str]:
        if len(saved["stages"]) + 1 != len(self._futures):
            yield f"it has {len(saved['stages']) + 1} stages, and the model {len(self._futures)}"
        for stage, own in enumerate(saved["stages"], 1):
            if own["states"] != self.states(stage):
                theirs, ours = (listed(names) or "empty" for names in (own["states"], self.states(stage)))
                yield f"after stage {stage} its state is {theirs}, and the model's is {ours}"
            if len(own["nodes"]) != (nodes := len(self._futures[stage - 1])):
                yield f"it has {len(own['nodes'])} nodes in stage {stage}, and the model {nodes}"
        model, outcomes = digests(self._scaling.original)
        if same_model and saved["model"] != model:
            yield "a constraint, a bound or the objective has changed since it was saved"
        if same_outcomes and saved["outcomes"] != outcomes:
            yield "the random data has changed, so its cuts would prove no bound"

    def _restore(self, stage: int, future: Future, node: Mapping[str, Any]) -> None:
        sizes = self._sizes[stage - 1]
        for key, unit in (("cuts", self._unit), ("feasibility", 1.0)):
            rows = np.array(node[key], dtype=np.float64).reshape(len(node[key]), 1 + len(sizes)) / unit
            if not np.isfinite(rows).all():
                raise _damaged()
            future.restore(rows[:, 0], rows[:, 1:] * sizes, np.full(len(rows), key == "cuts"))

    def __repr__(self) -> str:
        count = sum(len(own.selected.numbers) for futures in self._futures for own in futures)
        return f"<Policy: {len(self._futures)} stages, {count:,} cuts>"


def _damaged() -> TssError:
    return error("the saved policy is damaged", hint="train it again, with --output to save it")
