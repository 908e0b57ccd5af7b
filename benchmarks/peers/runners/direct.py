"""HiGHS or SCIP on an MPS file, or SCIP's Benders on SMPS, with default settings but for gap and time."""

from __future__ import annotations

import math
import os

from task import Task


def run_highs(task: Task) -> None:
    import highspy

    highs, states = highspy.Highs(), highspy.HighsModelStatus
    highs.setOptionValue("threads", os.cpu_count())
    highs.setOptionValue("mip_rel_gap", task.gap)
    if highs.readModel(str(task.model)) == highspy.HighsStatus.kError:
        return task.answer("refused", note="it cannot read the file, as it takes no quadratic rows")
    highs.setOptionValue("time_limit", task.seconds_left)
    if highs.run() == highspy.HighsStatus.kError and highs.getHessianNumNz():
        return task.answer("refused", note="a quadratic objective must be convex and have no integers")
    state, info = highs.getModelStatus(), highs.getInfo()
    status = {
        states.kOptimal: "optimal",
        states.kInfeasible: "infeasible",
        states.kUnbounded: "unbounded",
        states.kTimeLimit: "limit",
    }.get(state)
    if status is None:
        return task.answer("failed", note=highs.modelStatusToString(state))
    feasible = info.primal_solution_status == highspy.kSolutionStatusFeasible
    objective = info.objective_function_value if feasible else math.inf
    if info.mip_node_count >= 0:
        return task.answer(status, objective, info.mip_dual_bound)
    return task.answer(status, objective, objective if status == "optimal" else -math.inf)


def run_scip(task: Task) -> None:
    import pyscipopt

    scip = pyscipopt.Model()
    scip.setParam("reading/storeader/usebenders", task.method == "scip-benders")
    scip.readProblem(str(task.model))
    scip.setParams({"limits/gap": task.gap, "limits/time": task.seconds_left})
    scip.optimize()
    status = {"gaplimit": "optimal", "timelimit": "limit"}.get(scip.getStatus(), scip.getStatus())
    if status in ("optimal", "infeasible", "unbounded", "limit"):
        task.answer(status, scip.getPrimalbound(), scip.getDualbound())
    else:
        task.answer("failed", note=f"its status is {status}")
    os._exit(0)  # freeing a large model is no part of solving it


if __name__ == "__main__":
    given = Task()
    (run_highs if given.method == "highs" else run_scip)(given)
