"""The answer of `analyze`."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from ..common.text import number, percent
from ..control.outcome import Status
from ..results import summary
from ..results.base import JobAnswer
from ..results.distribution import Distribution
from ..results.result import Result
from ..results.section import Section
from .holdout import Holdout
from .sampling_error import SamplingError
from .score import Score


@dataclass(frozen=True)
class Alternative:
    """The plan of a simpler model. `promised` is its objective there, and `score` how it really does.

    `status` is that of the simpler model, which may have no plan to score.
    """

    status: Status
    promised: float | None
    score: Score | None

    def to_dict(self) -> dict[str, Any]:
        score = self.score.brief() if self.score else {"status": None, "objective": None, "first_stage": None}
        return {**score, "model_status": self.status, "promised": self.promised}


class Analysis(JobAnswer):
    """`result` is the model's own optimum. A part that does not apply, or was not reached, is None."""

    def __init__(self, result: Result) -> None:
        self.result, self.objective = result, result.objective
        self.status, self.explanation, self.seconds = result.status, result.explanation, result.seconds
        self.mean_value: Alternative | None = None
        self.risk_neutral: Alternative | None = None
        self.unreduced: Score | None = None
        self.wait_and_see: float | None = None
        self.sampling_error: SamplingError | None = None
        self.holdout: Holdout | None = None

    @property
    def vss(self) -> float | None:
        """What the plan gains over the mean-value plan; infinite if that one is infeasible."""
        score = self.mean_value.score if self.mean_value else None
        if score is None:
            return None
        return math.inf if score.status == "infeasible" else self._gain(score.objective, self.objective)

    @property
    def evpi(self) -> float | None:
        """What knowing the scenario in advance would gain."""
        return self._gain(self.objective, self.wait_and_see)

    def _gain(self, worse: float | None, better: float | None) -> float | None:
        """Only the solver's gap can make the difference negative."""
        if worse is None or better is None or self.result.problem is None:
            return None
        return max(0.0, self.result.problem.sign * (worse - better))

    @property
    def distribution(self) -> Distribution | None:
        return self.result.distribution

    @property
    def alternatives(self) -> dict[str, Score]:
        named = {"mean-value": self.mean_value, "risk-neutral": self.risk_neutral}
        return {name: other.score for name, other in named.items() if other and other.score}

    def headline(self) -> dict[str, Any]:
        return {**self.result.headline(), "vss": self.vss, "evpi": self.evpi}

    def _fields(self) -> dict[str, Any]:
        parts = {
            name: getattr(self, name) for name in ("mean_value", "risk_neutral", "sampling_error", "holdout")
        }
        return {
            **self.result.to_dict(),
            **{name: getattr(self, name) for name in ("status", "seconds", "vss", "evpi", "wait_and_see")},
            **{name: part.to_dict() if part else None for name, part in parts.items()},
            **({"unreduced": self.unreduced.brief()} if self.unreduced else {}),
            "outcome": self.distribution.to_dict() if self.distribution else None,
        }

    def sections(self) -> list[Section]:
        if self.result.first_stage is None:
            return self.result.sections()
        others = {name: score.first_stage or {} for name, score in self.alternatives.items()}
        plans = summary.plans({"optimal": self.result.first_stage, **others})
        error = self.sampling_error.sections() if self.sampling_error else []
        error += [self.holdout.section(self.result)] if self.holdout else []
        return [self._values(), self._comparison(), *[plans] * bool(self.result.first_stage), *error]

    def _values(self) -> Section:
        rows = [
            ("status", self.status, ""),
            ("objective", number(self.objective), ""),
            *self._reduction(),
            ("wait-and-see", number(self.wait_and_see), "if the scenario were known in advance"),
            ("EVPI", number(self.evpi), "what that knowledge would be worth"),
            ("VSS", number(self.vss), "what the plan gains over planning for the mean"),
            ("time", f"{self.seconds:.2f} s", ""),
        ]
        return Section("Analysis", rows, notes=self._remarks(), align="<><")

    def _reduction(self) -> list[tuple[str, str, str]]:
        if not (reduction := self.result.reduction):
            return []
        whole = f"the plan on all {reduction.scenarios:,} scenarios"
        return [
            ("distance", number(reduction.distance, 3), "of the reduced scenarios, in standard deviations"),
            ("unreduced", self.unreduced.verdict if self.unreduced else "-", whole),
        ]

    def _remarks(self) -> list[str]:
        remarks = []
        if (self.result.stages or 2) > 2:
            remarks.append("for EVPI, each whole path is known at stage 1")
            remarks.append(
                "for VSS, stage 1 is that of the mean-value model, and later stages adapt on the tree"
            )
            if self.unreduced:
                remarks.append(
                    "the unreduced paths are their own tree: where they are a fan, later stages foresee"
                )
        if self.result.bound is not None and self.objective is not None and (self.result.gap or 0) > 1e-8:
            slack = number(abs(self.objective - self.result.bound), 3)
            remarks.append(f"the objective is proven to within {slack}, and VSS and EVPI are no more exact")
        for name, other in (("mean-value", self.mean_value), ("risk-neutral", self.risk_neutral)):
            if other and other.score is None and other.status in ("infeasible", "unbounded"):
                remarks.append(f"the {name} model is {other.status}, so it has no plan to compare")
        for name, score in self.alternatives.items():
            remarks += [f"{name}: {reason.cause}" for reason in score.explanation[:3]]
        return remarks

    def _comparison(self) -> Section:
        others = self.alternatives
        shapes = [self.distribution, *(score.distribution for score in others.values())]
        level = percent(shapes[0].level) if shapes[0] else ""
        figures = {"mean": "mean", "standard deviation": "deviation"}
        figures |= {f"value at risk, {level}": "value_at_risk", f"CVaR, {level}": "cvar"}
        rows = [["objective", number(self.objective), *(score.verdict for score in others.values())]]
        rows += [
            [title, *(number(getattr(shape, name, None)) for shape in shapes)]
            for title, name in figures.items()
        ]
        notes = []
        if any(score.infeasibility for score in others.values()):
            rows.append(
                ["chance of infeasibility", "0%", *(percent(s.infeasibility) for s in others.values())]
            )
            notes.append("a plan's figures leave out the scenarios in which it is infeasible")
        if self.mean_value and self.mean_value.promised is not None:
            notes.append(f"the mean-value model promised {number(self.mean_value.promised)}")
        if "risk-neutral" in others and _same(self.result, others["risk-neutral"]):
            notes.append("the risk-neutral plan is the same, so caution costs nothing here")
        return Section("How the plans do", rows, ("", "optimal", *others), notes)

    def __repr__(self) -> str:
        figures = f"objective {number(self.objective)}, VSS {number(self.vss)}, EVPI {number(self.evpi)}"
        return f"<Analysis {self.status}: {figures}>"


def _same(one: Result, other: Result) -> bool:
    pairs = zip((one.first_stage or {}).values(), (other.first_stage or {}).values(), strict=True)
    return other.status == "optimal" and all(math.isclose(a, b, rel_tol=1e-6, abs_tol=1e-6) for a, b in pairs)
