"""The solvers that a user can name. A solver's library is imported when it is first used."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from importlib import import_module
from importlib.metadata import EntryPoint, entry_points
from importlib.util import find_spec

from ...common.diagnostics import error
from ...ir.program import Program
from .isolated import Isolated
from .protocol import Capabilities, Opener, Session, Setup

PLUGINS = "tsslang.solvers"
"""The group of entry points by which another package adds a solver. Each names a `Backend`."""

THROUGH_CVXPY = "cvxpy:"


@dataclass(frozen=True, eq=False)
class Backend:
    """One solver. `session` names its Session as `module:class`, and `package` is the library that it needs.

    `no_presolve` holds the options that turn its presolve off. If it is `isolated`, its long solves run in
    a child process, and its session must derive from `Held`.
    """

    name: str
    session: str
    can: Capabilities = field(default_factory=Capabilities)
    package: str = ""
    no_presolve: Mapping[str, object] = field(default_factory=dict)
    isolated: bool = False

    def open(self, program: Program, setup: Setup) -> Session:
        if self.isolated:
            return Isolated(self.name, self.load, self.can, program, setup)
        return self.load()(program, setup)

    def load(self) -> Opener:
        module, _, name = self.session.partition(":")
        try:
            session: Opener = getattr(import_module(module, __package__), name)
        except (ImportError, OSError) as fault:
            self.require()
            raise error(f"the solver {self.name} cannot be loaded: {fault}", hint=self.install) from None
        return session

    @property
    def install(self) -> str:
        return f"pip install {self.package}" if self.package else ""

    @property
    def installed(self) -> bool:
        return not self.package or find_spec(self.package) is not None

    def require(self) -> None:
        if not self.installed:
            cause = f"the solver {self.name} needs the package {self.package}, which is not installed"
            raise error(cause, hint=self.install)


FREE = (
    Backend(
        "highs", ".highs:Highs", Capabilities(warm_start=True, basis=True), "highspy", {"presolve": "off"}
    ),
    Backend(
        "scip",
        ".scip:Scip",
        Capabilities(nonconvex=True, integer_cones=True, warm_start=True),
        "pyscipopt",
        {"presolving/maxrounds": 0},
        isolated=True,
    ),
    Backend(
        "cvxpy",
        ".cvxpy:Cvxpy",
        Capabilities(interior_point=True, interruptible=False),
        "cvxpy",
        isolated=True,
    ),
)
"""The solvers that `auto` chooses from, the preferred one first. They are always installed."""

_QUADRATIC = Capabilities(integer_cones=True, interior_point=True, quadratic_only=True, warm_start=True)
COMMERCIAL = (
    Backend("gurobi", ".gurobi:Gurobi", replace(_QUADRATIC, nonconvex=True), "gurobipy", {"presolve": 0}),
    Backend("cplex", ".cplex:Cplex", _QUADRATIC, "cplex", {"preprocessing.presolve": 0}),
    Backend("xpress", ".xpress:Xpress", _QUADRATIC, "xpress", {"presolve": 0}),
)

CLARABEL = Backend(
    "clarabel",
    ".clarabel:Clarabel",
    Capabilities(integers=False, interior_point=True),
    "clarabel",
    isolated=True,
)
"""It has no name for users: it solves the convex relaxations that guide the other solvers."""

_BUILT_IN = {entry.name: entry for entry in (*FREE, *COMMERCIAL)}


@cache
def backend(name: str) -> Backend:
    if name in _BUILT_IN:
        return _BUILT_IN[name]
    if name.startswith(THROUGH_CVXPY):
        from .cvxpy_named import named_backend

        return named_backend(name.removeprefix(THROUGH_CVXPY))
    for point in entry_points(group=PLUGINS, name=name):
        return _plugin(point)
    hint = f"use one of auto, {', '.join(solver_names())} or cvxpy:NAME; `tsslang solvers` describes them"
    raise error(f"there is no solver `{name}`", hint=hint)


def solver_names() -> list[str]:
    """Ours, installed or not, and those of other packages."""
    return [*_BUILT_IN, *sorted(entry_points(group=PLUGINS).names - {"auto", *_BUILT_IN})]


def _plugin(point: EntryPoint) -> Backend:
    try:
        found = point.load()
    except Exception as fault:  # it is another package's code
        raise error(f"the solver {point.name} cannot be loaded from {point.value}: {fault}") from None
    if not isinstance(found, Backend):
        raise error(f"the entry point {point.value} of the solver {point.name} is not a Backend")
    return replace(found, name=point.name)


def free_solver(**needs: bool) -> str:
    """The name of the first free solver with these capabilities, as in `free_solver(nonconvex=True)`."""
    wanted = [capability for capability, needed in needs.items() if needed]
    return next(entry.name for entry in FREE if all(getattr(entry.can, capability) for capability in wanted))
