"""The solvers that a user can name, and what each can do. A solver's library is imported when first used."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module

from ...ir.program import Program
from .protocol import Session, Setup


@dataclass(frozen=True)
class Capabilities:
    """What a solver does natively. Every solver takes linear programs and gives their duals.

    Convex curves that a solver does not take are solved on it by outer approximation.
    """

    integers: bool = True
    """It takes integer columns."""

    nonconvex: bool = False
    """It solves products of columns to global optimality."""

    integer_cones: bool = False
    """It branches on programs with both cones and integers."""

    interior_point: bool = False
    """It solves continuous cones and squares by an interior-point method, with duals."""

    warm_start: bool = False
    """A changed linear program is solved again from the last basis, at little fixed cost."""

    basis: bool = False
    """Its sessions have `basis`, `basic` and `pivots`."""


@dataclass(frozen=True, eq=False)
class Backend:
    """One solver. `session` is `module:class`, and `no_presolve` the options that turn its presolve off."""

    name: str
    session: str
    can: Capabilities
    no_presolve: Mapping[str, object] = field(default_factory=dict)

    def load(self) -> Callable[[Program, Setup], Session]:
        module, _, name = self.session.partition(":")
        session: Callable[[Program, Setup], Session] = getattr(import_module(module, __package__), name)
        return session


FREE = (
    Backend("highs", ".highs:Highs", Capabilities(warm_start=True, basis=True), {"presolve": "off"}),
    Backend(
        "scip",
        ".scip:Scip",
        Capabilities(nonconvex=True, integer_cones=True, warm_start=True),
        {"presolving/maxrounds": 0},
    ),
    Backend("cvxpy", ".cvxpy:Cvxpy", Capabilities(interior_point=True)),
)
"""The solvers that `auto` chooses from, the preferred one first. They are always installed."""


def backend(name: str) -> Backend:
    return next(entry for entry in FREE if entry.name == name)


def free_solver(**needs: bool) -> str:
    """The name of the first free solver with these capabilities, as in `free_solver(nonconvex=True)`."""
    wanted = [capability for capability, needed in needs.items() if needed]
    return next(entry.name for entry in FREE if all(getattr(entry.can, capability) for capability in wanted))
