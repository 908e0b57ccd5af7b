"""The functions of the Python API. They print nothing, and raise TssError for bad input."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar, Unpack, cast

from ..common.diagnostics import TssError
from ..common.keywords import FilePath, Keywords, LoadOptions
from ..jobs.model import Model, Source
from ..jobs.solving import solve_model
from ..jobs.supervisor import Supervisor, backend_options
from ..results.base import JobAnswer
from ..results.result import Result
from .destination import Destination

if TYPE_CHECKING:
    from ..analysis.findings import Analysis
    from ..analysis.score import Score
    from ..analysis.sweep import Sweep
    from ..formats.convert import Conversion
    from ..results.plans import Plan

A = TypeVar("A", bound=JobAnswer)
ModelLike = Model | FilePath | Sequence[FilePath]


def load(model: ModelLike | None = None, *, text: str | None = None, **options: Unpack[LoadOptions]) -> Model:
    """Compile a `.tss` file, an SMPS instance or `.tss` text, or load a Model again with other options."""
    _refuse_unknown(options, LoadOptions.__optional_keys__)
    if (model is None) == (text is None):
        raise TypeError("load() takes either a model's path or text=")
    source = Source(text=text).changed(options) if model is None else _source(model, options)
    return source if isinstance(source, Model) else source.load()


def solve(
    model: ModelLike, *, start: Plan | None = None, duals: bool = False, **options: Unpack[Keywords]
) -> Result:
    """Find the best plan. A time limit or Ctrl-C gives a Result with the best solution so far."""
    call = _Call(model, options)
    return call.ended(
        solve_model(call.model, call.options, call.supervisor, start, call.destination.folder, duals)
    )


def analyze(
    model: ModelLike,
    *,
    replications: int = 10,
    fresh_scenarios: int | None = None,
    confidence: float = 0.95,
    holdout: float | None = None,
    **options: Unpack[Keywords],
) -> Analysis:
    """Solve, and measure VSS, EVPI, the cost of caution and, for a sampled model, the sampling error."""
    from ..analysis.jobs import analyze_model
    from ..analysis.sampling_error import Effort

    effort, call = Effort(replications, fresh_scenarios, confidence), _Call(model, options)
    return call.ended(analyze_model(call.model, effort, call.options, call.supervisor, holdout))


def evaluate(
    model: ModelLike,
    plan: Plan,
    *,
    level: float | None = None,
    paths: int | FilePath | None = None,
    **options: Unpack[Keywords],
) -> Score:
    """Score a first-stage plan: a Result, a dict, or the path of a saved one.

    A policy runs on `paths`: a number of fresh ones, or a table of recorded ones.
    """
    from ..analysis.jobs import evaluate_model

    call = _Call(model, options)
    return call.ended(evaluate_model(call.model, plan, level, call.options, call.supervisor, paths))


def sweep(
    model: ModelLike, name: str, values: Iterable[object], *, duals: bool = False, **options: Unpack[Keywords]
) -> Sweep:
    """Solve for each value of one parameter."""
    from ..analysis.sweep import sweep_model

    call = _Call(model, options)
    return call.ended(
        sweep_model(
            call.source,
            name,
            list(values),
            partial(solve_model, duals=duals),
            call.options,
            call.supervisor,
            call.destination.folder,
        )
    )


def convert(
    model: ModelLike,
    target: FilePath,
    *,
    force: bool = False,
    negate: bool = False,
    **options: Unpack[LoadOptions],
) -> Conversion:
    """Write a model in the format that `target` names. The answer has the `files` and any `warnings`."""
    from ..formats import convert as formats

    loaded = load(model, **options)
    return formats.convert(
        loaded.problem, Path(target), from_smps=loaded.source.is_smps, force=force, negate=negate
    )


class _Call:
    """The keywords of one call, sorted by what they steer."""

    def __init__(self, model: ModelLike, options: Keywords) -> None:
        _refuse_unknown(options, Keywords.__optional_keys__)
        self.supervisor, self.options = Supervisor(options.get("time_limit")), backend_options(options)
        self.model = _source(model, options)
        self.source = self.model.source if isinstance(self.model, Model) else self.model
        self.destination = Destination(self.source, options.get("output"), options.get("report"))

    def ended(self, answer: A) -> A:
        try:
            self.destination.write(answer)
        except TssError as fault:
            fault.answer = answer
            raise
        return answer


def _source(model: ModelLike, options: Mapping[str, object]) -> Model | Source:
    """The model itself if it is loaded and no option changes it, and otherwise what to load."""
    changes = cast(LoadOptions, {key: options[key] for key in options.keys() & LoadOptions.__optional_keys__})
    if isinstance(model, Model):
        return model.source.changed(changes) if changes else model
    return Source.of(model).changed(changes)


def _refuse_unknown(options: Mapping[str, object], known: frozenset[str]) -> None:
    if unknown := sorted(options.keys() - known):
        raise TypeError(f"there is no option `{unknown[0]}`; there are {', '.join(sorted(known))}")
