"""One job for each value of a parameter, and the answers side by side."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ..common.diagnostics import error
from ..common.text import number, percent
from ..control.options import Options
from ..control.outcome import Status
from ..jobs.batch import side_by_side
from ..jobs.model import Model, Source
from ..jobs.solving import one_cluster, save_interim
from ..jobs.supervisor import Stopped, Supervisor
from ..results import summary
from ..results.base import JobAnswer
from ..results.folder import Folder, csv_text
from ..results.result import main_result
from ..results.section import Section

_TITLES = {"cvar": "CVaR", "vss": "VSS", "evpi": "EVPI", "value_at_risk": "VaR"}
_MOST_PLANS = 8


class Sweep(JobAnswer):
    """`answers` has one answer for each of `values`, or fewer if the job was stopped.

    `rows` sets their main figures side by side, with value at risk and CVaR at one `level` throughout.
    """

    def __init__(
        self, name: str, values: Sequence[object], answers: Sequence[JobAnswer], status: Status
    ) -> None:
        self.name, self.values, self.answers, self.status = name, values, answers, status
        shapes = [answer.distribution for answer in answers]
        self.level = max((shape.level for shape in shapes if shape), default=None)
        self.rows: list[dict[str, Any]] = []
        for value, answer, shape in zip(values, answers, shapes, strict=False):
            common = replace(shape, level=self.level) if shape and self.level is not None else None
            spread = {name: getattr(common, name, None) for name in ("mean", "value_at_risk", "cvar")}
            figures = {"status": answer.status, "objective": None, **spread, **answer.headline()}
            self.rows.append({"value": _typed(value), **figures})

    @property
    def done(self) -> bool:
        return self.status not in ("limit", "interrupted") and any(answer.done for answer in self.answers)

    def _fields(self) -> dict[str, Any]:
        runs = [{**answer.to_dict(), **row} for answer, row in zip(self.answers, self.rows, strict=True)]
        return {"status": self.status, "parameter": self.name, "level": self.level, "sweep": runs}

    def _plans(self) -> list[dict[str, float]]:
        return [result.first_stage or {} if result else {} for result in map(main_result, self.answers)]

    def tables(self) -> list[tuple[str, str]]:
        plans = self._plans()
        names = list(dict.fromkeys(name for plan in plans for name in plan))
        header = [self.name, *list(self.rows[0])[1:], *names] if self.rows else [self.name]
        rows = ([*row.values(), *map(plan.get, names)] for row, plan in zip(self.rows, plans, strict=True))
        return [("sweep", csv_text(header, rows))]

    def sections(self) -> list[Section]:
        left = [f"stopped after {len(self.rows)} of {len(self.values)} values"]
        notes = left * (len(self.rows) < len(self.values))
        if not self.rows:
            return [Section(f"Sweep of {self.name}", notes=notes)]
        header = [self.name, *(_TITLES.get(key, key) for key in list(self.rows[0])[1:])]
        rows = [[_cell(key, value) for key, value in row.items()] for row in self.rows]
        if self.level is not None:
            notes.append(f"mean, VaR and CVaR are those of the outcome, at the level {percent(self.level)}")
        plans = {f"{self.name}={row[0]}": plan for row, plan in zip(rows, self._plans(), strict=True) if plan}
        shown = summary.plans(dict(list(plans.items())[:_MOST_PLANS]))
        if len(plans) > _MOST_PLANS:
            shown = replace(
                shown, notes=[*shown.notes, f"the first {_MOST_PLANS} plans; --output writes all"]
            )
        return [Section(f"Sweep of {self.name}", rows, header, notes, "<<"), *[shown] * bool(plans)]

    def __repr__(self) -> str:
        return f"<Sweep of {self.name} {self.status}: {len(self.answers)} answers>"


def _typed(value: Any) -> int | float | str:
    """A value from the command line as the number that it spells, if any."""
    for kind in (int, float):
        with suppress(ValueError):
            return kind(str(value))
    return str(value).strip('"')


def _cell(key: str, value: Any) -> str:
    if isinstance(value, str):
        return value
    return percent(value) if key == "infeasibility" else number(value)


def sweep_model(
    source: Source,
    name: str,
    values: Sequence[object],
    job: Callable[[Model, Options, Supervisor], JobAnswer],
    options: Options,
    supervisor: Supervisor,
    folder: Folder | None = None,
) -> Sweep:
    """`name` is a parameter, or `scenarios` for the sample size.

    Every value is checked at the start. The answers so far are saved in `folder` after each.
    """
    if not len(values):
        raise error(f"there are no values of `{name}` to sweep")
    answers: list[JobAnswer] = []
    try:
        models = [supervisor.call(_changed(source, name, value).load) for value in values]
        supervisor.load(models[0])
        problems = [model.problem for model in models]
        with one_cluster(options, supervisor) as shared, side_by_side(problems, supervisor):
            for value, model in zip(values, models, strict=True):
                supervisor.step(f"{name} = {value}")
                answers.append(job(model, shared, supervisor))
                if folder and len(answers) < len(values):
                    save_interim(folder, lambda: Sweep(name, values, answers, "interrupted"), supervisor)
    except Stopped:
        return Sweep(name, values, answers, supervisor.status)
    statuses = {answer.status for answer in answers}
    order: tuple[Status, ...] = ("interrupted", "limit", "optimal", "infeasible", "unbounded")
    return Sweep(name, values, answers, next(status for status in order if status in statuses))


def _changed(source: Source, name: str, value: object) -> Source:
    if name != "scenarios":
        return source.changed({"set": {name: value}})
    if not isinstance(count := _typed(value), int):
        raise error(f"the number of scenarios is {value!r}, but must be a whole number")
    return source.changed({"scenarios": count})
