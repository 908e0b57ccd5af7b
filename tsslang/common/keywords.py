"""The keyword options of the Python API. Each is the command's flag of the same name."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TypedDict

FilePath = str | PathLike[str]

SAMPLINGS = ("random", "latin", "sobol")


class LoadOptions(TypedDict, total=False):
    """How to read a model. `set` replaces sets, parameters and scenario tables by name.

    `fix` holds first-stage variables at values, and `drop` names constraints to leave out. `reduce` is the
    number of scenarios to keep, or of a tree's branches in each stage.
    """

    set: Mapping[str, object]
    scenarios: int | None
    seed: int | None
    sampling: str
    data: FilePath | None
    maximize: bool
    fix: Mapping[str, object] | None
    drop: Sequence[str] | None
    reduce: int | Sequence[int] | str | None


class MethodOptions(TypedDict, total=False):
    """How to solve. `cluster` is "local", the address of a Dask scheduler, or a Dask `Client`."""

    method: str
    solver: str
    gap: float
    absolute_gap: float
    time_limit: float | None
    iteration_limit: int | None
    workers: int | None
    cluster: object
    balance: bool
    bundle: int | None
    no_cuts: bool
    solver_options: Mapping[str, object]


class Keywords(LoadOptions, MethodOptions, total=False):
    """The options of every function that loads a model and solves it."""

    output: FilePath | None
    report: FilePath | None
