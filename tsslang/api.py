"""The functions of the Python API. They print nothing, and raise TssError for bad input."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Unpack, cast

from .keywords import FilePath, Keywords, LoadOptions
from .model import Model, Source
from .results.result import Result
from .solving import solve_model
from .supervisor import Supervisor, backend_options

if TYPE_CHECKING:
    from .results.plans import Plan

ModelLike = Model | FilePath | Sequence[FilePath]


def load(model: ModelLike | None = None, *, text: str | None = None, **options: Unpack[LoadOptions]) -> Model:
    """Compile a `.tss` file, an SMPS instance or `.tss` text, or load a Model again with other options."""
    _refuse_unknown(options, LoadOptions.__optional_keys__)
    if (model is None) == (text is None):
        raise TypeError("load() takes either a model's path or text=")
    source = Source(text=text).changed(options) if model is None else _source(model, options)
    return source if isinstance(source, Model) else source.load()


def solve(
    model: ModelLike,
    *,
    start: Plan | None = None,
    output: FilePath | None = None,
    **options: Unpack[Keywords],
) -> Result:
    """Find the best plan. A time limit or Ctrl-C gives a Result with the best solution so far."""
    supervisor = _supervisor(options)
    return solve_model(_source(model, options), backend_options(options), supervisor, start, output)


def _supervisor(options: Keywords) -> Supervisor:
    _refuse_unknown(options, Keywords.__optional_keys__)
    return Supervisor(options.get("time_limit"))


def _source(model: ModelLike, options: Mapping[str, object]) -> Model | Source:
    """The model itself if it is loaded and no option changes it, and otherwise what to load."""
    changes = cast(LoadOptions, {key: options[key] for key in options.keys() & LoadOptions.__optional_keys__})
    if isinstance(model, Model):
        return model.source.changed(changes) if changes else model
    return Source.of(model).changed(changes)


def _refuse_unknown(options: Mapping[str, object], known: frozenset[str]) -> None:
    if unknown := sorted(options.keys() - known):
        raise TypeError(f"there is no option `{unknown[0]}`; there are {', '.join(sorted(known))}")
