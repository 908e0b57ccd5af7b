"""A random model as .tss text, in one of the many ways that the language can say it."""

import math
from dataclasses import dataclass

import numpy as np

from .data import Data, literal
from .model import Measure, Term, Variable, at, scaled, times
from .units import rescaled


@dataclass(frozen=True)
class Style:
    """`seed` picks the wording and the order of every set. The text's optimum is `factor` times the model's,
    so a negative factor maximises. `split` writes one scenario as two. With `digits`, rows and continuous
    variables are in units up to so many powers of ten away."""

    seed: int = 0
    factor: float = 1.0
    split: bool = False
    digits: int = 0


def write(model, style):
    return _Writer(rescaled(model, style.seed, style.digits) if style.digits else model, style).text()


def _is_affine(expression):
    return not any(isinstance(atom, Term | Measure) for _, atom in expression)


class _Writer:
    def __init__(self, model, style):
        self.model, self.factor = model, style.factor
        self.data = data = Data(model.probability, style.seed, style.split)
        self.rng, self.chance, self.name = data.rng, data.chance, data.name
        self.new_set, self.table, self.number = data.new_set, data.table, data.number
        self.lines = {"data": data.lines, 1: [], 2: [], 3: []}
        self.blocks, self.names, self.outcomes = [], {}, {}

    def text(self):
        ambiguous = any(getattr(a, "columns", ()) or getattr(a, "size", 0) for a in self.model.atoms())
        if len(self.data.order) > 1 or ambiguous or self.chance(0.5):
            self.data.scenarios()
        for stage in (1, 2):
            self.variables(stage)
        for stage in (1, 2, 3):
            self.constraints(stage)
        objective = self.expression(scaled(self.model.objective, self.factor))
        stages = [
            f"stage {stage} {{\n  " + "\n  ".join(self.lines[stage]) + "\n}"
            for stage in (1, 2)
            if self.lines[stage]
        ]
        sense = "minimize" if self.factor > 0 else "maximize"
        return "\n".join([*self.lines["data"], *stages, *self.lines[3], f"{sense} {objective}", ""])

    def variables(self, stage):
        for integer in (True, False):
            members = [variable for variable in self.model.stage(stage) if variable.integer == integer]
            self.rng.shuffle(members)
            if len(members) > 1 and self.chance(0.6):
                self.block(stage, members)
                continue
            for variable in members:
                self.scalar(stage, variable)

    def block(self, stage, members):
        name, index = self.name("xy"[stage - 1]), self.new_set(len(members), pairs=self.chance(0.25))
        lower, upper = (
            self.table([index], [getattr(v, side) for v in members]) for side in ("lower", "upper")
        )
        kind = " integer" if members[0].integer else ""
        self.lines[stage].append(f"var {name}[i in {index[0]}]{kind} >= {lower}[i], <= {upper}[i]")
        self.blocks.append((name, index, members))
        self.names |= {v: f"{name}[{label.strip('()')}]" for v, label in zip(members, index[1], strict=True)}

    def scalar(self, stage, variable):
        name = self.names[variable] = self.name("xy"[stage - 1])
        if variable.integer and (variable.lower, variable.upper) == (0, 1):
            self.lines[stage].append(f"var {name} binary")
            return
        sides = ((">=", variable.lower), ("<=", variable.upper))
        bounds = [f"{sign} {self.number(side)}" for sign, side in sides if np.isfinite(side).all()]
        row = bounds.pop() if bounds and self.chance(0.15) else None
        self.lines[stage].append(f"var {name}{' integer' * variable.integer} {', '.join(bounds)}".rstrip())
        if row:
            self.lines[stage].append(f"constraint {self.name('r')}: {name} {row}")

    def constraints(self, stage):
        rows = [self.rescaled(row) for row in self.model.rows if row.stage == stage]
        self.rng.shuffle(rows)
        below = [row for row in rows if _is_affine(row[0]) and row[1] == -math.inf]
        if len(below) > 1 and self.chance(0.7):
            index = self.new_set(len(below))
            body, sides = (
                self.family([row[0] for row in below], index),
                self.table([index], [row[2] for row in below]),
            )
            if self.chance(0.3):
                name = self.name("v")
                self.lines[stage].append(f"let {name}[k in {index[0]}] = {body}")
                body = f"{name}[k]"
            self.lines[stage].append(f"constraint {self.name('r')}[k in {index[0]}]: {body} <= {sides}[k]")
            rows = [row for row in rows if row not in below]
        for row in rows:
            relation = self.relation(*row)
            self.lines[stage].append(f"constraint {self.name('r')}: {relation}")

    def rescaled(self, row):
        if row.big:
            return [row.body[0], (-self.rng.choice([1e4, 1e6, 1e9]), row.body[1][1])], row.lower, row.upper
        factor = self.rng.choice([1, 2**10, 2**20]) if self.model.badly_scaled else 1
        return scaled(row.body, factor), times(row.lower, factor), times(row.upper, factor)

    def relation(self, body, lower, upper):
        if lower == upper:
            return f"{self.expression(body)} == {self.number(upper)}"
        if lower != -math.inf and upper != math.inf:
            return f"{self.number(lower)} <= {self.expression(body)} <= {self.number(upper)}"
        side = upper if lower == -math.inf else lower
        cut = self.rng.randint(1, len(body)) if body and self.chance(0.4) else len(body)
        left, right = self.expression(body[:cut]), self.expression([(side, None), *scaled(body[cut:], -1)])
        small, large = (left, right) if lower == -math.inf else (right, left)
        return self.rng.choice([f"{small} <= {large}", f"{large} >= {small}"])

    def family(self, expressions, index):
        """Affine expressions as one, in the bound name `k`."""
        sets, at_k = ([index], "k, ") if index else ([], "")
        used = list(dict.fromkeys(atom for expression in expressions for _, atom in expression))

        def coefficients(atoms):
            return [_total([n for n, a in e if a is atom]) for e in expressions for atom in atoms]

        parts = []
        for name, over, members in self.blocks:
            if any(member in used for member in members):
                entry = f"{self.table([*sets, over], coefficients(members))}[{at_k}j]"
                fixed = not any(isinstance(n, tuple) for n in coefficients(members))
                condition = f" if {entry} != 0" if fixed and self.chance(0.3) else ""
                parts.append(f"sum({entry} * {name}[j] for j in {over[0]}{condition})")
                used = [atom for atom in used if atom not in members]
        for atom in used:
            factor = self.table(sets, coefficients([atom])) + ("[k]" if index else "")
            parts.append(f"{factor} * {self.names[atom]}" if atom else factor)
        return " + ".join(parts) or "0"

    def expression(self, expression):
        parts = []
        if self.blocks and self.chance(0.3):
            linear = [pair for pair in expression if isinstance(pair[1], Variable)]
            expression = [pair for pair in expression if not isinstance(pair[1], Variable)]
            parts += [self.family([linear], None)] if linear else []
        parts += [self.product(number, atom) for number, atom in expression]
        return " + ".join(parts).replace("+ -", "- ") or "0"

    def product(self, number, atom):
        if atom is None:
            return self.number(number)
        if isinstance(atom, Measure) and atom.kind == "expect" and self.chance(0.3):
            return f"expect({literal(number)} * {self.outcome(atom.outcome)})"
        write = {Variable: self.names.get, Term: self.term, Measure: self.measure}[type(atom)]
        if number in (1, -1):
            return "-" * (number < 0) + write(atom)
        if self.chance(0.1):
            return f"{write(atom)} * {self.number(times(number, 2))} / 2"
        if isinstance(number, tuple) and self.chance(0.1):
            factor, body = self.number(number), write(atom)
            return f"({factor} * {body} if {factor} != 0 else 0)"
        return f"{self.number(number)} * {write(atom)}"

    def term(self, term):
        first, arguments = term.arguments[0], term.arguments
        if term.kind == "square" and len(first) > 1 and self.chance(0.25):
            a, b = self.expression(first[:1]), self.expression(first[1:])
            return f"(({a})^2 + 2 * ({a}) * ({b}) + ({b})^2)"
        if term.kind == "square" and self.chance(0.8):
            return f"({self.expression(first)})^2"
        if term.kind in ("square", "product"):
            return f"({self.expression(first)}) * ({self.expression(arguments[-1])})"
        if len(arguments) > 1 and all(map(_is_affine, arguments)) and self.chance(0.3):
            index = self.new_set(len(arguments))
            inside = f"{self.family(arguments, index)} for k in {index[0]}"
        else:
            inside = ", ".join(map(self.expression, arguments))
        if term.kind != "norm":
            return f"{term.kind}({inside})"
        return (
            f"norm([{inside}])"
            if term.p == 2 and self.chance(0.5)
            else f"norm([{inside}], {literal(term.p)})"
        )

    def outcome(self, expression):
        """A `let` for an outcome: a loss, or in a maximisation a profit."""
        if id(expression) not in self.outcomes:
            name, profit = self.name("v"), self.factor < 0
            body = self.expression(scaled(expression, -1 if profit else 1))
            self.lines[2].append(f"let {name} = {body}")
            self.outcomes[id(expression)] = "-" * profit + name
        return self.outcomes[id(expression)]

    def measure(self, measure):
        outcome, size = self.outcome(measure.outcome), literal(measure.size)
        if measure.kind in ("expect", "worst"):
            return f"{measure.kind}({outcome})"
        if measure.kind == "cvar":
            return f"cvar({outcome}, {size})"
        arguments, columns = [] if measure.kind == "distributions" else [size], list(measure.columns)
        if measure.kind == "wasserstein" and self.chance(0.5):
            arguments.append(self.table([], [columns.pop()]))
        if columns:
            weights = measure.kind == "distributions"
            arguments.append(self.table([self.new_set(len(columns))], columns, weights=weights))
        name = self.name("A")
        self.lines["data"].append(f"ambiguity {name} = {measure.kind}({', '.join(arguments)})")
        return f"worst({outcome}, {name})"


def _total(numbers):
    sizes = [len(number) for number in numbers if isinstance(number, tuple)]
    return tuple(sum(at(n, s) for n in numbers) for s in range(sizes[0])) if sizes else sum(numbers)
