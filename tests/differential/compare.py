"""Which runs a seed gets, and whether the answer of each is right."""

import itertools
import math
import random
import traceback
from contextlib import suppress
from dataclasses import dataclass, replace

from .writer import Style

METHODS = ("extensive", "benders", "dual", "auto")
SOLVERS = ("highs", "scip", "cvxpy")
GAP = 1e-6
TOLERANCE = 1e-5
"""What the language promises at that gap, relative to max(1, |optimum|) before any rescaling."""


@dataclass(frozen=True)
class Run:
    method: str
    solver: str
    cuts: bool
    form: str
    style: Style
    workers: int = 1
    shrunk: bool = False

    def __str__(self):
        flags = f"--method {self.method} --solver {self.solver} --workers {self.workers}"
        return f"{self.form} {flags}{' --no-cuts' * (not self.cuts)}{', tuning shrunk' * self.shrunk}"


@dataclass(frozen=True)
class Answer:
    """`status` is an Outcome's, or rejected (by the compiler), refused, failed, crashed or slow."""

    status: str
    objective: float | None = None
    bound: float | None = None
    message: str = ""
    proved_by: str | None = None
    failure: str = ""


def styles(model, seed):
    """The model as first written, and forms of it whose optimum follows from that one's."""
    rng = random.Random(f"styles {seed}")
    plain = Style(seed, rng.choice([1.0, 1.0, -1.0]))
    scale = rng.choice([1e-3, 1e6] if model.badly_scaled else [0.125, 3, 1000])
    digits = rng.choice([2, 4, 9, 9])
    unit = 10 ** rng.choice([-9, 9, rng.uniform(-9, 9), rng.uniform(-digits, digits)])
    forms = {
        "plain": plain,
        "reordered": replace(plain, seed=seed + 10**9),
        "negated": replace(plain, factor=-plain.factor),
        "scaled": replace(plain, factor=plain.factor * scale),
        "units": replace(plain, factor=plain.factor * unit, digits=digits),
    }
    # Two halves of a scenario can mix two integer choices, which helps unless the model is monotone.
    if model.monotone or (model.convex and not model.integer_recourse):
        forms["split"] = replace(plain, split=True)
    return forms


def runs(model, seed, methods=METHODS, solvers=SOLVERS, most=None):
    """The plain form under every setting, and each other form under one; or a sample of `most` of these."""
    rng, forms = random.Random(f"runs {seed}"), styles(model, seed)
    settings = list(itertools.product(methods, solvers, (True, False)))

    def run(setting, form):
        return Run(*setting, form, forms[form], workers=rng.choice([1, 2]), shrunk=rng.random() < 0.5)

    every = [run(setting, "plain") for setting in settings]
    able = [setting for setting in settings if model.convex or setting[1] == "scip"] or settings
    every += [run(rng.choice(able), form) for form in forms if form != "plain"]
    return every if most is None else rng.sample(every, min(most, len(every)))


def pair(model, seed):
    """Two runs that can take the model: one as it is first written, and one in other units."""
    rng, forms = random.Random(f"pair {seed}"), styles(model, seed)
    methods = [method for method in (*METHODS, "auto") if model.convex or method != "benders"]
    solvers = ["auto"] * 5 + (["highs", "scip", "scip", "cvxpy"] if model.convex else [])
    return [
        Run(
            rng.choice(methods),
            rng.choice(solvers),
            rng.random() < 0.7,
            form,
            forms[form],
            rng.choice([1, 2]),
            rng.random() < 0.5,
        )
        for form in ("plain", "units")
    ]


def answer(text, run, seconds, iterations=None):
    """Solve with tsslang, and turn whatever happens into data."""
    from tests.backends.solving import SHRUNK
    from tsslang.backends.strategy.run import solve
    from tsslang.common.diagnostics import SolverError, TssError
    from tsslang.compile import compile_text
    from tsslang.control.monitor import Monitor
    from tsslang.control.options import Options

    problem = None
    try:
        problem, monitor = compile_text(text), Monitor(seconds)
        options = Options(
            run.method, run.solver, GAP, run.cuts, iteration_limit=iterations, workers=run.workers
        )
        outcome = solve(problem, replace(options, tuning=SHRUNK) if run.shrunk else options, monitor)
    except TssError as fault:
        return Answer("rejected" if problem is None else "refused", message=str(fault))
    except SolverError as fault:
        return Answer("failed", message=str(fault))
    except Exception as fault:
        frame = traceback.extract_tb(fault.__traceback__)[-1]
        return Answer("crashed", message=f"{fault!r} at {frame.filename}:{frame.lineno}")
    status = "slow" if outcome.status == "limit" and monitor.remaining == 0 else outcome.status
    objective = outcome.solution.objective if outcome.solution else None
    causes = "; ".join(reason.cause for reason in outcome.explanation)
    failure = "; ".join(note for note in outcome.notes if " failed, " in note)
    return Answer(status, objective, outcome.bound, causes, outcome.proved_by, failure)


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
    slack = TOLERANCE * max(abs(run.style.factor), abs(best)) if math.isfinite(best) else 0.0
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
    return found.failure if found.failure and not model.badly_scaled else None


def serve(pipe):
    """Answer requests until the other end closes."""
    with suppress(EOFError, KeyboardInterrupt):
        while True:
            pipe.send(answer(*pipe.recv()))
