"""Trees that are too large to list: train a policy by SDDP, and run one along paths."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...common import limits
from ...common.diagnostics import Diagnostic, TssError, error
from ...common.text import counted
from ...control.monitor import Chosen, Halt, Monitor
from ...control.options import Options
from ...control.outcome import Estimate, Outcome, Simulation, Status, stopped
from ...forms.scaling import Scaling
from ...ir.graph import PolicyGraph
from ...ir.problem import Problem
from ...ir.tolerances import ROUNDING
from ...reformulate.stagewise import policy_graph
from ...reformulate.stagewise.cases import outcomes_of
from ..context import Context, Undecided
from ..methods.sddp.estimates import interval
from ..methods.sddp.oracle import Oracle
from ..methods.sddp.passes import Passes
from ..methods.sddp.policy import Policy
from ..methods.sddp.simulation import on_paths, run_paths
from ..methods.sddp.unlisted import Unlisted
from ..solvers import Solver, free_solver
from ..verify.bounds import Bounds
from ..verify.incumbent import BestSolution, Incumbent
from ..verify.log import Log
from ..workers import Workers
from .refusals import integer_caveat, refuse_dual
from .verification import Verification

_SIMULATED, _FRESH, _KEPT_VALUES = 200, 1000, 20_000_000
"""The paths that show a trained policy, those that score one, and the most values that they may hold."""


def for_method(problem: Problem, options: Options) -> Problem:
    """An unlisted tree with all its paths, if the method needs them. Raises TssError if they are too many."""
    scenarios = problem.scenarios
    if scenarios.listed or scenarios.process is None or options.method not in ("auto", "extensive"):
        return problem
    count = scenarios.process.count
    fits = limits.SCENARIOS.allows(count) and limits.CELLS.allows(
        count * (len(problem.second) + scenarios.table.shape[1])
    )
    if options.method == "auto":
        with suppress(TssError):
            if not fits or policy_graph(problem):
                return problem
    if not fits:
        cause = f"the tree has {limits.quantity(count)} paths, which are too many for the extensive form"
        raise error(cause, scenarios.span, "use --method sddp, or fewer stages or outcomes (--scenarios N)")
    return replace(problem, scenarios=scenarios.with_paths(*scenarios.process.paths()))


def describe_unlisted(problem: Problem, options: Options) -> list[str]:
    refuse_dual(problem, options)
    if for_method(problem, options) is not problem:
        return ["the paths are listed for the extensive form"]
    graph = policy_graph(problem)
    states, nodes = (
        max(sizes)
        for sizes in zip(*((len(own.states), own.step.states) for own in graph.periods), strict=True)
    )
    sizes = f"{counted(states, 'state')} and {counted(nodes, 'node')}"
    return [f"chose sddp: the paths are too many to list; a stage has up to {sizes}"]


def _context(problem: Problem, options: Options, monitor: Monitor, workers: Workers) -> Context:
    scaling = Scaling.suited(problem)
    log, name = Log(scaling, options, monitor), free_solver() if options.solver == "auto" else options.solver
    incumbent, solver = Incumbent(log.best, scaling), Solver(name, options.solver_options)
    return Context(options, monitor, incumbent, Bounds(incumbent, options), log, solver, workers, "sddp")


def train(problem: Problem, options: Options, monitor: Monitor, workers: Workers) -> Outcome:
    refuse_dual(problem, options)
    if options.method == "extensive":
        for_method(problem, options)
    context = _context(problem, options, monitor, workers)
    log, graph = context.log, policy_graph(context.incumbent.problem)
    monitor.send(Chosen("sddp", context.solver.name))
    if options.method == "auto":
        log.note(f"chose sddp on {context.solver.name}: the paths are too many to list")
    status: Status = "limit"
    reasons: list[Diagnostic] = []
    simulation = None
    try:
        method = Unlisted(context, graph)
        method.run()
        if method.training.infeasible:
            status, reasons = "infeasible", _why_infeasible(context, method.training.passes)
        else:
            passes, policy = method.training.passes, method.training.policy
            simulation, reasons = _simulate(context, passes, policy, _SIMULATED, monitor.extended(0.4))
            if method.estimate and not reasons:
                simulation = simulation and replace(simulation, estimate=_in_model(context, method.estimate))
            status = "converged" if method.converged and not reasons else stopped(monitor) or "limit"
            reasons += [integer_caveat(problem)] * (method.stalled and status == "limit")
    except Halt:
        status = stopped(monitor) or "limit"
    except Undecided as reason:
        hint = "the model may be unbounded; with fewer stages, --method extensive can tell"
        reasons.append(Diagnostic(f"SDDP found no bound: {reason}", problem.objective_span, hint))
    context.report()
    log.report(force=True)
    counts = {"iterations": log.iterations, "scenario_solves": log.scenario_solves}
    known = status != "infeasible"
    return Outcome(
        status,
        None,
        log.shown_bound if known else None,
        "sddp",
        context.solver.name,
        (*log.notes, *workers.notes),
        tuple(reasons),
        {**log.statistics, **counts},
        tuple(log.history),
        "sddp",
        policy=log.policy if known else None,
        simulation=simulation,
    )


def run_policy(
    problem: Problem,
    saved: Mapping[str, Any],
    paths: Problem | int | None,
    options: Options,
    monitor: Monitor,
    workers: Workers,
) -> Outcome:
    """On a number of fresh paths, or on the listed ones of another Problem. Raises Halt if time is up."""
    context = _context(problem, options, monitor, workers)
    passes, policy = _restored(context, policy_graph(context.incumbent.problem))
    policy.restore(saved, same_outcomes=False)
    if isinstance(paths, Problem):
        if any(period.step.states > 1 for period in passes.graph.periods):
            cause = (
                "recorded paths do not tell the nodes of this policy, which depends on more than its state"
            )
            raise error(cause, problem.scenarios.span, "run it on fresh paths, or from Python by `decide`")
        context = _context(paths, options, monitor, workers)
        passes, policy = _restored(context, policy_graph(context.incumbent.problem, pooled=True))
        policy.restore(saved, same_outcomes=False, same_model=False)
    count = paths if isinstance(paths, int) else _FRESH
    simulation, reasons = _simulate(context, passes, policy, count, monitor)
    monitor.check()
    status: Status = "infeasible" if reasons else "simulated"
    return Outcome(
        status,
        None,
        None,
        "sddp",
        context.solver.name,
        (),
        tuple(reasons),
        policy=policy,
        simulation=simulation,
    )


def _restored(context: Context, graph: PolicyGraph) -> tuple[Passes, Policy]:
    oracle = Oracle(
        graph, context.solver, context.workers, max(ROUNDING, 0.1 * context.bounds.gap), context.tuning
    )
    return Passes(oracle, graph.seed + 1), Policy(
        graph, oracle.futures, context.incumbent.scaling, context.solver
    )


def _simulate(
    context: Context, passes: Passes, policy: Policy, count: int, monitor: Monitor
) -> tuple[Simulation | None, list[Diagnostic]]:
    """The paths on which the policy has decisions, checked against the model, and what went wrong."""
    scaling, graph = context.incumbent.scaling, passes.graph
    problem, process = scaling.original, scaling.original.scenarios.process
    if process:
        count = max(2, min(count, _KEPT_VALUES // max(1, len(problem.columns))))
        outcomes = process.sample(passes.random.random((count, len(process.steps))))
        problem = on_paths(problem, outcomes)
    else:
        outcomes = outcomes_of(problem.scenarios)
        problem = replace(problem, scenarios=replace(problem.scenarios, tree=None))
    try:
        root = passes.root(monitor)
    except Halt:
        return None, []
    if root.value[0] == math.inf:
        return None, [Diagnostic("the policy has no decision in stage 1")]
    run = run_paths(passes, problem, root, graph.follow(outcomes), monitor)
    kept, lost, scenarios = np.flatnonzero(run.failed == 0), np.flatnonzero(run.failed), problem.scenarios
    reasons = []
    if len(lost):
        where = (
            f"{counted(len(lost), 'path')} of {len(run.failed):,}, the first in stage {run.failed[lost[0]]}"
        )
        reasons.append(
            Diagnostic(f"the policy has no feasible decision on {where}", hint="train it for longer")
        )
    if not len(kept):
        return None, reasons
    problem = replace(problem, scenarios=scenarios.take(kept))
    best = BestSolution(replace(scaling, original=problem))
    if not best.offer(root.point[0] * scaling.first, run.second[kept] * scaling.second) or not best.solution:
        return None, [Diagnostic(f"the policy's decisions failed the check: {best.rejected}")]
    policy.observe(run.visits, [problem.scenarios.probability] * len(run.visits))
    estimate = None
    if process and len(kept) > 1 and not (graph.weight or len(lost)):
        estimate = _in_model(context, interval(graph.offset + graph.unit * run.cost))
    failures = {scenarios.labels[row]: float(scenarios.probability[row]) for row in lost.tolist()}
    return Simulation(problem, best.solution, estimate, failures, sampled=process is not None), reasons


def _in_model(context: Context, estimate: Estimate) -> Estimate:
    factor = context.incumbent.unit * context.incumbent.problem.sign
    low, high = sorted((estimate.low * factor, estimate.high * factor))
    return Estimate(float(estimate.mean * factor), float(low), float(high), estimate.paths)


def _why_infeasible(context: Context, passes: Passes) -> list[Diagnostic]:
    """The cuts prove it. To explain it, try the few paths through the outcomes that failed most often."""
    problem = context.incumbent.scaling.original
    assert problem.scenarios.process
    outcomes = passes.hardest_paths()
    paths = problem.scenarios.with_paths(outcomes, np.full(len(outcomes[0]), 1 / len(outcomes[0])))
    drawn = problem.scenarios.process.drawn(outcomes)
    labels = [", ".join(f"{name} = {value}" for name, value in own.items()) or "1" for own in drawn]
    few = replace(problem, scenarios=replace(paths, labels=labels, process=None))
    options = Options(method="extensive", tuning=context.tuning)
    outcome = Verification(few, options, context.monitor.within(30), context.workers).outcome()
    if outcome.status == "infeasible":
        return list(outcome.explanation)
    stages = [stage for stage, counts in enumerate(passes.failures, 1) if counts.any()] or [1]
    cause = (
        f"no decision in stage 1 leaves every path feasible: the trouble goes back from stage {stages[-1]}"
    )
    return [Diagnostic(cause, hint="with fewer stages or outcomes, --method extensive names the conflict")]
