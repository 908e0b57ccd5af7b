"""A random model as plain data. It always minimises; `writer` decides how it is put into words.

A number is a float, or a tuple with one float for each scenario. An expression is a list of pairs
(number, atom), where an atom is a Variable, a Term, a Measure, or None for the constant 1.
"""

import math
from dataclasses import dataclass, field


@dataclass(eq=False)
class Variable:
    stage: int
    integer: bool
    lower: float | tuple
    upper: float | tuple


@dataclass(eq=False)
class Term:
    """`kind` is abs, max, min, norm, square or product."""

    kind: str
    arguments: list
    p: float = 2.0


@dataclass(eq=False)
class Measure:
    """`kind` is expect, cvar, worst, distributions, total_variation or wasserstein.

    `size` is the level or radius. `columns` are random numbers: weights, or a scenario's coordinates.
    """

    kind: str
    outcome: list
    size: float = 0.0
    columns: tuple = ()


@dataclass(eq=False)
class Row:
    """Stage 3 is the top level. `big` marks `y <= upper * switch`, which any larger factor leaves alike."""

    stage: int
    body: list
    lower: float | tuple = -math.inf
    upper: float | tuple = math.inf
    big: bool = False


@dataclass(eq=False)
class Model:
    """`monotone`: every measure takes one outcome with a positive weight, and no row couples scenarios."""

    family: str
    probability: tuple
    variables: list = field(default_factory=list)
    rows: list = field(default_factory=list)
    objective: list = field(default_factory=list)
    monotone: bool = True
    convex: bool = True
    badly_scaled: bool = False

    def stage(self, stage):
        return [variable for variable in self.variables if variable.stage == stage]

    def atoms(self):
        for expression in (self.objective, *(row.body for row in self.rows)):
            yield from atoms(expression)

    @property
    def integer_recourse(self):
        return any(variable.integer for variable in self.stage(2))

    @property
    def continuous_links(self):
        """Whether something continuous ties the scenarios: a variable, or measures that share a budget."""
        parts = [row.body for row in self.rows if row.stage == 2]
        parts += [atom.outcome for atom in self.atoms() if isinstance(atom, Measure)]
        linked = {atom for part in parts for atom in atoms(part)}
        return not self.monotone or any(v in linked and not v.integer for v in self.stage(1))


def atoms(expression):
    """Every atom, at any depth."""
    for _, atom in expression:
        yield atom
        if isinstance(atom, Term):
            for argument in atom.arguments:
                yield from atoms(argument)
        elif isinstance(atom, Measure):
            yield from atoms(atom.outcome)


def at(number, scenario):
    return number[scenario] if isinstance(number, tuple) else number


def times(number, factor):
    return tuple(value * factor for value in number) if isinstance(number, tuple) else number * factor


def scaled(expression, factor):
    return [(times(number, factor), atom) for number, atom in expression]
