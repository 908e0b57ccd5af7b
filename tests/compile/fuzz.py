"""Fuzz the parser and the compiler with mutated and generated models: python -m tests.compile.fuzz SECONDS

Only TssError may come out, and a Problem that comes out must keep the promises of `tsslang.ir`.
"""

import os
import random
import re
import sys
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

from tsslang.common.diagnostics import TssError
from tsslang.compile import Settings, compile_text, inspect_text
from tsslang.ir.problem import COUPLED, FIRST, SECOND, Kind

ROOT = Path(__file__).parents[2]
LIMITS = {"SET_SIZE": "20000", "NONZEROS": "200000", "SCENARIOS": "3000", "CELLS": "500000"}
ENVIRONMENT = {f"TSSLANG_MAX_{name}": value for name, value in LIMITS.items()}

TOKEN = re.compile(r'"[^"\n]*"|\d+\.\d+|\w+|\.\.|[<>=!]=|\S')
NUMBERS = [
    "0",
    "1",
    "2",
    "3",
    "0.5",
    "-1",
    "-2.5",
    "inf",
    "-inf",
    "1e308",
    "1e-320",
    "1e18",
    "9" * 17,
    "9" * 400,
]
WORDS = re.findall(
    r"\S+",
    """set param random scenarios ambiguity stage var let constraint minimize maximize for in if else and or
    not from default column sheet within sample seed all integer binary ( ) [ ] { } , : = ~ + - * / % ^ | & ..
    <= >= == != < > "" "a" {} [] sum max min abs norm len sqrt log round expect cvar worst
    discrete é # " \0""",
)
PRELUDE = """
set I = 1..3  set S = {"a", "b"}  set E = {}  set A within (I, S) = {(1, "a"), (3, "b")}
param n = 2  param p[I] = [0, 1.5, -2]  param q[A] = [1, inf]  param z[I] in S = ["a", "b", "a"]
%s
stage 1 { var x[I] >= 0, <= 4  var w binary }
stage 2 { var y[S] integer >= 0, <= 9  let t[k in I] = d[k] * x[k] + y[z[k]] }
"""
UNCERTAINTY = [
    """scenarios {"lo": 0.5, "hi": 0.5, "no": 0} random r = [0, 2, 1] random d[I] = [[1, 2, 3], [0, -1, 3], 5]
    random g in S = ["a", "b", "a"] ambiguity B = wasserstein(1, d)""",
    """scenarios sample 4 random r ~ poisson(1) random d[k in I] ~ normal(p[k], r)
    random g in S ~ discrete(["a", "b"], [0.5, 0.5]) ambiguity B = total_variation(0.2)""",
    """scenarios all random r ~ discrete([1, inf], [0.5, 0.5]) random d[I] ~ bernoulli(0.5)
    param g in S = "a" if r > 1 else "b" ambiguity B = distributions(d)""",
]
GRAMMAR = {
    "D": [
        *[
            "#",
            "#",
            "n",
            "r",
            "p[K]",
            "d[K]",
            "K",
            "q[K, L]",
            "(D + D)",
            "(D - D)",
            "D * D",
            "D / D",
            "D % D",
            "-D",
        ],
        *[
            "(D)^D",
            "(D if C else D)",
            "max(D, D)",
            "min(V)",
            "abs(D)",
            "round(D)",
            "sqrt(D)",
            "log(D)",
            "len(T)",
        ],
        *[
            "sum(D for @ in T)",
            "sum(D for @ in T if C)",
            "norm(V, D)",
            "expect(D)",
            "cvar(D, 0.5)",
            "worst(D, B)",
        ],
    ],
    "X": [
        *[
            "x[K]",
            "w",
            "y[L]",
            "t[K]",
            "D",
            "(X + X)",
            "(X - X)",
            "D * X",
            "X * X",
            "X / D",
            "(X)^2",
            "abs(X)",
        ],
        *["(X if C else X)", "max(X, X)", "min(X for @ in T)", "sum(X for @ in T if C)", "norm([X, X], D)"],
    ],
    "M": [
        "expect(X)",
        "cvar(X, D)",
        "worst(X)",
        "worst(X, B)",
        "M + M",
        "D * M",
        "max(M, M)",
        "x[K]",
        "(M)^2",
    ],
    "C": [
        "D < D",
        "K == K",
        "L != L",
        "K in T",
        "(K, L) in A",
        "not C",
        "(C and C)",
        "(C or C)",
        "D <= D <= D",
    ],
    "K": ["1", "2", "3", "$", "$", "$", "n", "$ + 1", "r", "(K if C else K)"],
    "L": ['"a"', '"b"', "$", "g", "z[K]", "(L if C else L)"],
    "T": [
        "I",
        "I",
        "I",
        "S",
        "E",
        "A",
        "(K..K)",
        "{K, K}",
        "(T | T)",
        "(T - T)",
        "(T & T)",
        "{K for @ in T if C}",
    ],
    "V": ["[D, D, D]", "[D for @ in T]", "[]", "[V, V]", "{L: D, L: D}", "{K: V}", "(V if C else V)", "T"],
}
STATEMENTS = [
    *["param u[$ in T] = D", "param u[T] = V default D", "random u[$ in T] = V", "param u[$ in I] in T = L"],
    *["set u = T", "let u[$ in T, @ in T if C] = X", "let u = M", "constraint u[$ in I]: M <= D"],
    *["stage 2 { constraint u[$ in I]: X <= X }", "stage 2 { constraint u[$ in T if C]: D <= X <= X }"],
    *[
        "stage 2 { var u[$ in I] >= D, <= D }",
        "stage 1 { constraint u: X == D }",
        "stage 2 { var u binary <= D }",
    ],
    *["random u[$ in I] ~ uniform(D, D)", "random u ~ discrete(V, V)", "stage 2 { let u[$ in I] = X }"],
]


def corpus():
    paths = sorted([*(ROOT / "tests" / "cases").rglob("*.tss"), *(ROOT / "models").rglob("*.tss")])
    return [(str(path), TOKEN.findall(re.sub("#.*", "", path.read_text("utf-8")))) for path in paths]


def grown(rng, template, depth):
    """Expand the capitals of a template. `$` is the statement's bound name, and `@` a new one."""
    inner = f"j{depth}"
    has_inner = "@" in template

    def expansion(match):
        if match[0] == "#":
            return rng.choice(NUMBERS[:7] if rng.random() < 0.9 else NUMBERS)
        if match[0] == "@":
            return inner
        rules = GRAMMAR[rng.choice(list(GRAMMAR)) if rng.random() < 0.02 else match[0]]
        text = grown(
            rng,
            rng.choice(rules if rng.random() > depth / 4 else rules[:5] if depth < 9 else ["1"]),
            depth + 1,
        )
        return text.replace("$", inner) if has_inner and match[0] != "T" and rng.random() < 0.7 else text

    return re.sub(r"\b[DXMCKLTV]\b|[#@]", expansion, template)


def generated(rng):
    statement = grown(rng, rng.choice(STATEMENTS), rng.randrange(4))
    statement = statement.replace("$", "i" if "$ in" in statement else "2")
    goal = grown(rng, "M", 2).replace("$", "1") if rng.random() < 0.2 else "w"
    return f"{PRELUDE % rng.choice(UNCERTAINTY)}{statement}\n{rng.choice(['minimize', 'maximize'])} {goal}"


def mutated(rng, tokens, others):
    tokens = list(tokens)
    for _ in range(rng.choice([1, 1, 1, 2, 4])):
        place, action = rng.randrange(len(tokens)), rng.random()
        if action < 0.35:
            numeric = tokens[place][0].isdigit()
            alike = [token for token in tokens if token[0].isalpha() == tokens[place][0].isalpha()]
            tokens[place] = rng.choice(NUMBERS if numeric else alike)
        elif action < 0.6:
            values = [k for k, token in enumerate(tokens) if token[0].isdigit() or token[0] == '"'] or [0]
            tokens[rng.choice(values)] = rng.choice(
                [*NUMBERS, *(token for token in tokens if token[0].isalpha())]
            )
        elif action < 0.75:
            tokens[place : place + rng.randrange(2)] = [rng.choice(WORDS)]
        elif action < 0.85:
            tokens[place : place + rng.randrange(1, 6)] = [" "]
        else:
            start = rng.randrange(len(others))
            tokens[place:place] = others[start : start + rng.randrange(1, 12)]
    return " ".join(tokens)


def case(seed, models):
    rng = random.Random(seed)
    name, tokens = rng.choice(models)
    text = generated(rng) if rng.random() < 0.7 else mutated(rng, tokens, rng.choice(models)[1])
    settings = Settings()
    if rng.random() < 0.15:
        values = [
            *NUMBERS,
            "",
            "a",
            '"b"',
            2,
            [1, 2, 3],
            {"a": 1},
            np.arange(3.0),
            {(1, "a"): 2},
            None,
            [],
            [[]],
        ]
        names = [*re.findall(r"(?:param|set|random) (\w+)", text), "scenarios"]
        settings = Settings({rng.choice(names): rng.choice(values)})
    elif rng.random() < 0.1:
        settings = Settings(scenarios=rng.choice([1, 5]), seed=1)
    return text, name, settings


def check_promises(problem):
    columns, rows, table = problem.columns, problem.constraints, problem.scenarios.table
    assert not np.isnan(table).any() and (table[:, 0] == 1).all()
    assert abs(problem.scenarios.probability.sum() - 1) < 1e-9
    for body in (problem.objective, rows.body, columns.arguments, problem.expressions.body):
        assert np.isfinite(body.value * table[:, body.draw]).all() and (body.column < len(columns)).all()
    for owner in (columns, rows):
        assert (owner.lower.evaluate(table) < np.inf).all() and (owner.upper.evaluate(table) > -np.inf).all()
        assert not (owner.lower.draw + owner.upper.draw)[owner.stage != SECOND].any()
    stage = np.append(columns.stage, FIRST)
    assert not problem.objective.draw.any() and (stage[problem.objective.column] != SECOND).all()
    assert (stage[rows.body.column] <= rows.stage[rows.body.row]).all()
    early = rows.stage[rows.body.row] != SECOND
    assert not rows.body.draw[early].any() and (stage[rows.body.column][early] != SECOND).all()
    inner = columns.owner[columns.arguments.row]
    assert (columns.arguments.column < inner).all()
    assert (stage[columns.arguments.column][columns.kind[inner] >= Kind.EXPECT] != COUPLED).all()
    assert set(columns.owner) == set(np.flatnonzero(columns.kind))


def run(text, name, settings, inspect=False):
    """Whether the text compiles."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        if inspect:
            inspect_text(text, name, settings)
        try:
            check_promises(compile_text(text, name, settings))
        except TssError as fault:
            assert fault.diagnostics and all(own.cause for own in fault.diagnostics)
            return False
    return True


def main(seconds, seed=0):
    os.environ.update(ENVIRONMENT)
    models, counts, started = corpus(), Counter(), time.monotonic()
    while time.monotonic() - started < seconds:
        text, name, settings = case(seed := seed + 1, models)
        before = time.process_time()
        try:
            counts["compiled" if run(text, name, settings, seed % 10 == 0) else "refused"] += 1
            assert time.process_time() - before < 5, "too slow"
        except Exception as fault:
            place = traceback.extract_tb(fault.__traceback__)[-1]
            counts[kind := f"{type(fault).__name__} at {Path(place.filename).name}:{place.lineno}"] += 1
            if counts[kind] == 1:
                print(
                    f"seed {seed}: {settings.values}\n{text[-400:]}\n{traceback.format_exc(-4)}", flush=True
                )
    print(f"{dict(counts)} in {time.process_time():.0f} s of CPU, up to seed {seed}")
    return int(bool(counts.keys() - {"compiled", "refused"}))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
