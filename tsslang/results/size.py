"""How large a model is."""

from __future__ import annotations

import numpy as np

from ..common.limits import quantity
from ..common.text import counted
from ..ir.problem import COUPLED, FIRST, SECOND, Problem


def scenario_count(problem: Problem) -> int | None:
    """None for a continuous distribution that has not been sampled."""
    return len(problem.scenarios) if problem.scenarios.listed else problem.scenarios.count


def stage_size(problem: Problem, stage: int) -> dict[str, int]:
    """The counts of one stage; those of the second are for one scenario."""
    variables, rows = problem.columns.variables(stage), problem.constraints
    entries = rows.body.variable
    return {
        "variables": len(variables),
        "integer": int(problem.columns.integer[variables].sum()),
        "constraints": int(np.count_nonzero(rows.stage == stage)),
        "nonzeros": int(np.count_nonzero(rows.stage[entries.row] == stage)),
    }


def scenario_phrase(problem: Problem) -> str:
    count = scenario_count(problem)
    if count is None:
        return "a continuous distribution"
    if problem.stages:
        paths = f"{quantity(count)} {'sampled ' * problem.scenarios.sampled}path{'s' * (count != 1)}"
        tree = problem.scenarios.tree
        return f"{paths} through {problem.stages.count} stages" + (
            f" ({sum(tree.sizes):,} nodes)" if tree else ""
        )
    return counted(count, "sampled scenario" if problem.scenarios.sampled else "scenario")


def size_line(problem: Problem) -> str:
    parts = [scenario_phrase(problem)]
    for stage in (FIRST, SECOND):
        size = stage_size(problem, stage)
        if size["variables"] or size["constraints"]:
            integer = f" ({size['integer']:,} integer)" if size["integer"] else ""
            variables, rows = (
                counted(size["variables"], "variable"),
                counted(size["constraints"], "constraint"),
            )
            subject = "the later stages have" if problem.stages and stage > FIRST else f"stage {stage} has"
            parts.append(f"{subject} {variables}{integer} and {rows}")
    if coupled := stage_size(problem, COUPLED)["constraints"]:
        parts.append(f"{counted(coupled, 'constraint')} across scenarios")
    return "; ".join(parts)
