"""mpi-sppy's L-shaped method or progressive hedging, with one HiGHS thread a rank. Start it with mpiexec."""

from __future__ import annotations

import random
from typing import Any

import pyomo.environ as pyo
from mpi4py import MPI
from mpisppy.cylinders.hub import PHHub
from mpisppy.extensions.xhatbase import XhatBase
from mpisppy.opt.lshaped import LShapedMethod
from mpisppy.spin_the_wheel import WheelSpinner
from mpisppy.utils import cfg_vanilla
from mpisppy.utils.config import Config
from scenarios import Triple
from task import Task

ENDLESS = 10**9
LEADS = MPI.COMM_WORLD.Get_rank() == 0


def run_lshaped(task: Task, triple: Triple) -> None:
    """It ends when no scenario gives a cut, so a cut's tolerance is a scenario's share of the gap."""
    names, solver = list(triple.probability), {"threads": 1, "mip_rel_gap": task.gap / 10}
    note = "it relaxes the second stage's integers" if triple.integers - set(triple.first) else ""

    class Progress:
        def __init__(self, *_: object) -> None:
            pass

        def convergence_value(self) -> None:
            method.root.bender.tol = 0.9 * task.gap * max(1, abs(method._LShaped_bound)) / len(names)
            if LEADS:
                task.answer("limit", bound=method._LShaped_bound, note=note)

        def is_converged(self) -> bool:
            return False

    options = {
        "root_solver": "highs",
        "sp_solver": "highs",
        "root_solver_options": solver,
        "sp_solver_options": solver,
        "max_iter": ENDLESS,
    }
    method = LShapedMethod(options, names, triple.model)
    method.lshaped_algorithm(Progress)
    if LEADS:
        task.answer("optimal", pyo.value(method.root.obj), method._LShaped_bound, note)


class ScenarioPlans(XhatBase):
    """Try one scenario's plan after each iteration, as the shuffling spoke would on a third rank."""

    def post_iter0(self) -> None:
        self.comms, self._random = self.opt.comms, random.Random(1)

    def enditer(self) -> None:
        self.opt.disable_W_and_prox()
        self._try_one({"ROOT": self._random.choice(self.opt.all_scenario_names)})
        self.opt.reenable_W_and_prox()


def run_hedging(task: Task, triple: Triple) -> None:
    """The hub finds plans, and a Lagrangian spoke on the other rank proves bounds."""

    class Hub(PHHub):
        def is_converged(self, screen_trace: bool = True) -> bool:
            super().is_converged(screen_trace)  # never true without a spoke for plans
            done = self.determine_termination(screen_trace)
            task.answer("optimal" if done else "limit", self.BestInnerBound, self.BestOuterBound)
            if done:
                MPI.COMM_WORLD.Abort(0)  # the spoke's last round is no part of solving
            return False

    config = _hedging_config(task)
    shared = (config, triple.model, None, list(triple.probability))
    hub = cfg_vanilla.ph_hub(*shared, ph_extensions=ScenarioPlans)
    cfg_vanilla.add_coeff_rho(hub, config)
    WheelSpinner({**hub, "hub_class": Hub}, [cfg_vanilla.lagrangian_spoke(*shared)]).spin()


def _hedging_config(task: Task) -> Any:
    config = Config()
    for group in ("popular", "ph", "two_sided", "lagrangian", "coeff_rho"):
        getattr(config, f"{group}_args")()
    config.solver_name, config.max_solver_threads = "highs", 1
    config.solver_options = f"mip_rel_gap={task.gap / 10}"
    config.default_rho, config.linearize_proximal_terms = 1.0, True
    config.max_iterations, config.intra_hub_conv_thresh, config.rel_gap = ENDLESS, -1.0, task.gap
    config.max_stalled_iters = ENDLESS
    return config


if __name__ == "__main__":
    given = Task()
    (run_lshaped if given.method == "lshaped" else run_hedging)(given, Triple(given.model))
