"""Score a `lands3` plan on its million scenarios, and set sampled intervals beside the published ones."""

from __future__ import annotations

import sys
import time
from dataclasses import replace

import highspy
import numpy as np
from scipy import sparse

import tsslang
from benchmarks.harness import SHARED
from tsslang.ir.evaluate import Evaluation
from tsslang.ir.linear import Linear
from tsslang.ir.problem import SECOND, Problem

SMPS = SHARED / "smps"
TIMED = 50_000
"""How many scenarios the baseline solves. They are consecutive, which suits its warm starts best."""

PUBLISHED = {"lands3": (225.60, 225.629, 1000), "storm": (15498583.9, 15498758.5, 50)}
"""The ends of the 95% intervals of Linderoth, Shapiro and Wright, and the sample size used here."""


def one_warm_lp_each(model: tsslang.Model, score: tsslang.Score) -> float:
    """Seconds for all scenarios with one HiGHS object, in which only the random sides change."""
    problem, first = model.problem, score.solution.first
    part = replace(problem, scenarios=problem.scenarios.take(np.arange(TIMED)))
    rows, held = problem.constraints, np.flatnonzero(problem.constraints.stage == SECOND)
    body = rows.body.take(held)
    shift = Evaluation(part, first, np.zeros((TIMED, len(problem.second)))).by_scenario(body)
    low, high = (side.take(held).evaluate(part.scenarios.table) - shift for side in (rows.lower, rows.upper))
    highs = _loaded(problem, body, low[0], high[0])
    varying = np.flatnonzero(((low != low[0]) | (high != high[0])).any(axis=0)).astype(np.int32)
    low, high, values = low[:, varying].copy(), high[:, varying].copy(), np.empty(TIMED)
    started = time.perf_counter()
    for scenario in range(TIMED):
        highs.changeRowsBounds(len(varying), varying, low[scenario], high[scenario])
        highs.run()
        values[scenario] = highs.getObjectiveValue()
    seconds = time.perf_counter() - started
    if np.ptp(score.distribution.values[:TIMED] - values) > 1e-6:  # they differ by the first stage's cost
        sys.exit("the baseline and tsslang disagree")
    return seconds * len(problem.scenarios) / TIMED


def _loaded(problem: Problem, body: Linear, low: np.ndarray, high: np.ndarray) -> highspy.Highs:
    def matrix(linear: Linear) -> sparse.csr_array:
        entries, shape = linear.variable, (linear.size, len(problem.columns))
        return sparse.csr_array((entries.value, (entries.row, entries.column)), shape)[:, problem.second]

    highs, rows, width = highspy.Highs(), matrix(body), len(problem.second)
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("presolve", "off")
    highs.addVars(
        width, *(side.value[problem.second] for side in (problem.columns.lower, problem.columns.upper))
    )
    highs.changeColsCost(width, np.arange(width), matrix(problem.columns.arguments).toarray()[0])
    highs.addRows(body.size, low, high, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
    return highs


def main() -> None:
    if not SMPS.exists():
        sys.exit("the public SMPS instances are absent")
    model = tsslang.load(SMPS / "lands3" / "lands3")
    plan = tsslang.solve(model, scenarios=200, sampling="latin")
    started = time.perf_counter()
    score = tsslang.evaluate(model, plan)
    ours = time.perf_counter() - started
    theirs = one_warm_lp_each(model, score)
    print(f"| Work | Objective | tsslang | One warm LP each, scaled from {TIMED:,} | Ratio | Target |")
    print("| --- | --- | --- | --- | --- | --- |")
    figures = f"{score.objective:.4f} | {ours:.2f} s | {theirs:.1f} s | {theirs / ours:.1f}"
    print(f"| `lands3`, {score.scenarios:,} scenarios | {figures} | at least 20 |\n")
    print("| Instance | Latin hypercube of | 95% interval | Published | They meet | Time |")
    print("| --- | --- | --- | --- | --- | --- |")
    for name, (least, most, size) in PUBLISHED.items():
        analysis = tsslang.analyze(SMPS / name / name, scenarios=size, sampling="latin", gap=1e-6)
        low, high = analysis.sampling_error.optimum
        ends = f"{low:.3f} to {high:.3f} | {least} to {most}"
        meets = "yes" if low <= most and least <= high else "no"
        print(f"| `{name}` | {size} | {ends} | {meets} | {analysis.seconds:.1f} s |", flush=True)


if __name__ == "__main__":
    main()
