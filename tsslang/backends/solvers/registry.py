"""The solvers that a user can name, and what each can do. A solver's library is imported when first used."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module

from ...ir.program import Program
from .isolated import Isolated
from .protocol import Capabilities, Opener, Session, Setup


@dataclass(frozen=True, eq=False)
class Backend:
    """One solver. `session` is `module:class`, and `no_presolve` the options that turn its presolve off.

    If it is `isolated`, its long solves run in a child process, and its sessions must derive from `Held`.
    """

    name: str
    session: str
    can: Capabilities
    no_presolve: Mapping[str, object] = field(default_factory=dict)
    isolated: bool = False

    def open(self, program: Program, setup: Setup) -> Session:
        if self.isolated:
            return Isolated(self.name, self.load, self.can, program, setup)
        return self.load()(program, setup)

    def load(self) -> Opener:
        module, _, name = self.session.partition(":")
        session: Opener = getattr(import_module(module, __package__), name)
        return session


FREE = (
    Backend("highs", ".highs:Highs", Capabilities(warm_start=True, basis=True), {"presolve": "off"}),
    Backend(
        "scip",
        ".scip:Scip",
        Capabilities(nonconvex=True, integer_cones=True, warm_start=True),
        {"presolving/maxrounds": 0},
        isolated=True,
    ),
    Backend("cvxpy", ".cvxpy:Cvxpy", Capabilities(interior_point=True, interruptible=False), isolated=True),
)
"""The solvers that `auto` chooses from, the preferred one first. They are always installed."""

CLARABEL = Backend(
    "clarabel", ".clarabel:Clarabel", Capabilities(integers=False, interior_point=True), isolated=True
)
"""It has no name for users: it solves the convex relaxations that guide the other solvers."""


def backend(name: str) -> Backend:
    return next(entry for entry in FREE if entry.name == name)


def free_solver(**needs: bool) -> str:
    """The name of the first free solver with these capabilities, as in `free_solver(nonconvex=True)`."""
    wanted = [capability for capability, needed in needs.items() if needed]
    return next(entry.name for entry in FREE if all(getattr(entry.can, capability) for capability in wanted))
