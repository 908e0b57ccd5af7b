"""Which runs a seed gets, and whether the answer of each is right."""

import itertools
import math
import random
import traceback
from contextlib import suppress
from dataclasses import dataclass, replace

from .writer import Style

METHODS = ("extensive", "benders", "dual")
SOLVERS = ("highs", "scip", "cvxpy")
GAP = 1e-6
TOLERANCE = 1e-5
"""What the language promises at that gap, relative to max(1, |optimum|)."""


@dataclass(frozen=True)
class Run:
    method: str
    solver: str
    cuts: bool
    form: str
    style: Style

    def __str__(self):
        return f"{self.form} --method {self.method} --solver {self.solver}{'' if self.cuts else ' --no-cuts'}"


@dataclass(frozen=True)
class Answer:
    """`status` is an Outcome's, or rejected (by the compiler), refused, failed, crashed or slow."""

    status: str
    objective: float | None = None
    bound: float | None = None
    message: str = ""


def styles(model, seed):
    """The model as first written, and forms of it whose optimum follows from that one's."""
    rng = random.Random(f"styles {seed}")
    plain = Style(seed, rng.choice([1.0, 1.0, -1.0]))
    scale = rng.choice([1e-3, 1e6] if model.badly_scaled else [0.125, 3, 1000])
    forms = {
        "plain": plain,
        "reordered": replace(plain, seed=seed + 10**9),
        "negated": replace(plain, factor=-plain.factor),
        "scaled": replace(plain, factor=plain.factor * scale),
    }
    # Two halves of a scenario can mix two integer choices, which helps unless the model is monotone.
    if model.monotone or (model.convex and not model.integer_recourse):
        forms["split"] = replace(plain, split=True)
    return forms


def runs(model, seed, methods=METHODS, solvers=SOLVERS, most=None):
    """The plain form under every setting, and each other form under one; or a sample of `most` of these."""
    rng, forms = random.Random(f"runs {seed}"), styles(model, seed)
    settings = list(itertools.product(methods, solvers, (True, False)))
    every = [Run(*setting, "plain", forms["plain"]) for setting in settings]
    able = [setting for setting in settings if model.convex or setting[1] == "scip"] or settings
    every += [Run(*rng.choice(able), form, style) for form, style in forms.items() if form != "plain"]
    return every if most is None else rng.sample(every, min(most, len(every)))


def answer(text, run, seconds, iterations=None):
    """Solve with tsslang, and turn whatever happens into data."""
    from tsslang.backends.strategy.run import solve
    from tsslang.common.diagnostics import SolverError, TssError
    from tsslang.compile import compile_text
    from tsslang.control.monitor import Monitor
    from tsslang.control.options import Options

    problem = None
    try:
        problem, monitor = compile_text(text), Monitor(seconds)
        options = Options(run.method, run.solver, GAP, run.cuts, iteration_limit=iterations, workers=1)
        outcome = solve(problem, options, monitor)
    except TssError as fault:
        return Answer("rejected" if problem is None else "refused", message=str(fault))
    except SolverError as fault:
        return Answer("failed", message=str(fault))
    except Exception as fault:
        frame = traceback.extract_tb(fault.__traceback__)[-1]
        return Answer("crashed", message=f"{fault!r} at {frame.filename}:{frame.lineno}")
    status = "slow" if outcome.status == "limit" and monitor.remaining == 0 else outcome.status
    objective = outcome.solution.objective if outcome.solution else None
    return Answer(status, objective, outcome.bound, "; ".join(d.cause for d in outcome.explanation))


def is_excused(model, run, status):
    """Whether this run may end without an answer."""
    if status == "refused":
        return not model.convex and (run.solver in ("highs", "cvxpy") or run.method == "benders")
    if model.badly_scaled and status in ("limit", "failed"):
        return True
    return status == "limit" and run.method == "benders" and model.integer_recourse and model.continuous_links


def disagreement(model, optimum, run, found):
    """What is wrong with an answer, or None. `optimum` is the oracle's, for the minimising model."""
    sign = math.copysign(1, run.style.factor)
    best = optimum * abs(run.style.factor)
    slack = TOLERANCE * max(1.0, abs(run.style.factor), abs(best)) if math.isfinite(best) else 0.0
    expected = {math.inf: "infeasible", -math.inf: "unbounded"}.get(best, "optimal")
    truth = f"{sign * best:.9g}" if expected == "optimal" else expected
    if found.status not in ("infeasible", "unbounded"):
        if found.bound is not None and sign * found.bound > best + slack:
            return f"WRONG bound {found.bound:.9g} passes the optimum, {truth}"
        if found.objective is not None and sign * found.objective < best - slack:
            return f"WRONG objective {found.objective:.9g} beats the optimum, {truth}"
    if found.status != expected:
        if is_excused(model, run, found.status):
            return None
        wrong = "WRONG " * (found.status in ("optimal", "infeasible", "unbounded"))
        figures = f" at {found.objective}, bound {found.bound}" * (
            found.status in ("limit", "slow", "optimal")
        )
        return f"{wrong}{found.status}{figures}, expected {truth}. {found.message}".replace("\n", " ")[:300]
    if expected == "optimal" and (
        None in (found.objective, found.bound) or sign * found.objective > best + slack
    ):
        return f"WRONG optimal at {found.objective}, bound {found.bound}, expected {truth}"
    return None


def serve(pipe):
    """Answer requests until the other end closes."""
    with suppress(EOFError, KeyboardInterrupt):
        while True:
            pipe.send(answer(*pipe.recv()))
