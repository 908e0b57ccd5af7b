"""What every method is given."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...control.options import Options
from ...ir.arrays import Floats
from ...ir.problem import Problem
from ...ir.template import Template
from ..recourse import Pool
from ..solvers import Solver
from ..verify.ledger import Ledger
from ..workers import Workers


class Undecided(Exception):
    """The method met an improving ray that it cannot rule out. The text says where."""


@dataclass(frozen=True, eq=False)
class Context:
    """A method enters what it finds in the ledger: solutions, and bounds, of which infinity means infeasible.

    It returns when the gap is closed or it can do no more, and raises Halt at a limit, or Undecided.
    """

    ledger: Ledger
    solver: Solver
    workers: Workers

    @property
    def problem(self) -> Problem:
        return self.ledger.problem

    @property
    def options(self) -> Options:
        return self.ledger.options

    def pool(self, template: Template, precise: bool = False) -> Pool:
        solver = replace(self.solver, precise=True) if precise else self.solver
        return Pool(template, solver, self.workers, self.ledger)


def rounded(template: Template, plan: Floats) -> Floats:
    """A plan within its bounds, with its integers exact."""
    plan = np.clip(plan, template.first.lower, template.first.upper)
    return np.asarray(np.where(template.whole, np.round(plan), plan) + 0.0)
