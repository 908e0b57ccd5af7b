"""Plan on the first of the listed scenarios, and score on the rest."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..common.diagnostics import error
from ..common.text import counted, number, percent
from ..ir.problem import Problem
from ..jobs.model import Model, Source
from ..results.result import Result
from ..results.section import Section
from .score import Score


def split(model: Model | Source, share: float) -> tuple[Model, Problem]:
    """The model on the scenarios to plan on, and its problem on the last `share` of them.

    In both, a measure of data such as `param usual = expect(demand)` knows only the first part.
    """
    whole = model if isinstance(model, Model) else model.load()
    scenarios, count = whole.problem.scenarios, len(whole.problem.scenarios)
    if whole.problem.stages or whole.unreduced:
        hint = "to score on other paths, give them to `evaluate` with --data"
        raise error("--holdout takes a model of two stages, and no --reduce", scenarios.span, hint)
    if scenarios.sampled or scenarios.factors or not scenarios.listed or count < 2:
        hint = "a sample is scored on fresh scenarios without it"
        raise error(
            "--holdout needs two or more scenarios that are listed or read from a table", scenarios.span, hint
        )
    seen = count - min(count - 1, max(1, round(share * count)))
    parts = np.arange(seen), np.arange(seen, count)
    weights = [
        own.draws.evaluate(scenarios.table)
        for own in whole.problem.ambiguities
        if own.kind == "distributions"
    ]
    if not all(own[part].any(axis=0).all() for own in (scenarios.probability, *weights) for part in parts):
        hint = "put the scenarios in another order, or hold out another share"
        raise error(
            "--holdout leaves one part of the scenarios without any probability", scenarios.span, hint
        )
    problem = whole.problem if whole.source.is_smps else replace(whole.source, seen=seen).load().problem
    weighted = replace(problem.scenarios, probability=scenarios.probability)
    planning, scoring = (replace(problem, scenarios=weighted.take(part)) for part in parts)
    return Model(whole.source, planning), scoring


@dataclass(frozen=True, eq=False)
class Holdout:
    """How the plan does on the `scenarios` that it has not seen, and how the simpler models' plans do."""

    scenarios: int
    score: Score
    others: dict[str, Score]

    def to_dict(self) -> dict[str, Any]:
        others = {name.replace("-", "_"): score.brief() for name, score in self.others.items()}
        return {"scenarios": self.scenarios, **self.score.brief(), **others}

    def section(self, result: Result) -> Section:
        scores = [self.score, *self.others.values()]
        rows = [
            ["objective", *(score.verdict for score in scores)],
            ["mean", *(number(score.distribution.mean if score.distribution else None) for score in scores)],
        ]
        if any(score.infeasibility for score in scores):
            rows.append(["chance of infeasibility", *(percent(score.infeasibility) for score in scores)])
        planned = f"the {counted(result.scenarios or 0, 'scenario')} that it was made for"
        notes = [f"on {planned}, the plan promised {number(result.objective)}"]
        notes += [reason.cause for reason in self.score.explanation[:3]]
        return Section(
            f"On the last {counted(self.scenarios, 'scenario')}, held out",
            rows,
            ("", "optimal", *self.others),
            notes,
        )
