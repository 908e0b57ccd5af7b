"""Which solvers work on this machine. Only a trial solve shows whether one has a licence."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...common.diagnostics import SolverError, TssError
from ...control.monitor import Monitor
from ...ir.program import Program, Rows
from .protocol import Capabilities, Goal, Setup
from .quiet import silenced
from .registry import COMMERCIAL, THROUGH_CVXPY, Backend, backend, solver_names

_BEYOND_TRIAL_LICENCES = 6_000
"""More columns than the licence that comes with any of the commercial packages allows."""


@dataclass(frozen=True)
class Availability:
    """`remark` says what limits a usable solver, or what to do about one that is not."""

    name: str
    usable: bool
    can: Capabilities | None
    remark: str = ""


def survey() -> Iterator[Availability]:
    from .cvxpy_named import installed_names

    with silenced({}):
        yield from map(_availability, [*solver_names(), *installed_names()])


def _availability(name: str) -> Availability:
    can = None
    try:
        entry = backend(name)
        can = entry.can
        if not entry.installed:
            return Availability(name, False, can, f"not installed: {entry.install}")
        if not name.startswith(THROUGH_CVXPY):
            _try(entry, 1)
    except TssError as fault:
        return Availability(name, False, can, fault.diagnostics[0].cause)
    except SolverError as fault:
        return Availability(name, False, can, str(fault))
    try:
        if entry in COMMERCIAL:
            _try(entry, _BEYOND_TRIAL_LICENCES)
    except TssError:
        return Availability(name, True, can, "its licence is for small models only")
    return Availability(name, True, can)


def _try(entry: Backend, width: int) -> None:
    ones = np.ones(width)
    row = Rows(sparse.csr_array(ones[None]), np.ones(1), np.ones(1))
    entry.open(Program(ones, 0.0, 0 * ones, ones, ones < 0, row), Setup()).solve(Goal(Monitor(10.0)))
