"""Seeded models with logic and chance constraints, each with an optimum from plain enumeration.

`on_a_grid` has only integers, and tries every point. `continuous` tries every choice of branches and of
failing scenarios, with one SciPy LP each. Neither uses the product. `python -m tests.logic.enumerated 0 500`
compares many more than the tests do.
"""

import math
import sys
from functools import reduce
from itertools import product
from random import Random

import numpy as np
from scipy.optimize import linprog

import tsslang

COMPARE = {"<=": np.less_equal, ">=": np.greater_equal, "==": np.equal}
COMPARE |= {"<": np.less, ">": np.greater, "!=": np.not_equal}


def scenarios(random, count):
    weights = [1] * count if random.random() < 0.4 else [random.randint(0, 4) for _ in range(count)]
    weights[0] += not any(weights)
    chances = np.array(weights) / sum(weights)
    return chances, "scenarios {" + ", ".join(f"{k}: {w}/{sum(weights)}" for k, w in enumerate(weights)) + "}"


class Grid:
    """Every expression is its text, and its value at each point in each scenario."""

    def __init__(self, seed, scaled):
        self.random, self.units, self.scaled = Random(seed), Random(-seed), scaled
        self.chances, head = scenarios(self.random, 4)
        points = np.array(list(product(range(5), range(-1, 3), range(2), *[range(3)] * 4)), dtype=float)
        self.values = {name: np.tile(points[:, [k]], 4) for k, name in enumerate("xwb")} | {
            "y": points[:, 3:]
        }
        self.lines = [head]
        for name, low, high in (("d", 0, 5), ("e", -2, 2)):
            data = [self.random.randint(low, high) for _ in range(4)]
            self.values[name] = np.tile(data, (len(points), 1))
            self.lines.append(f"random {name} = {data}")
        first = "var x integer >= 0 var w integer >= -1, <= 2 var b binary constraint room: 2 * x <= 9"
        self.lines += [f"stage 1 {{ {first} }}", "stage 2 { var y integer >= 0, <= 2 }"]
        self.feasible = np.ones(len(points), dtype=bool)

    def unit(self):
        return 10.0 ** self.units.randint(-6, 6) if self.scaled else 1

    def form(self, names):
        """`names` are the variables and the random data that it may hold."""
        random, variables = self.random, [name for name in names if name not in "de"]
        parts = []
        for name in random.sample(variables, random.randint(1, 2)):
            factor = random.choice([1, 1, 2, -1, *"e" * ("e" in names)])
            parts.append((f"{factor} * {name}", self.values.get(factor, factor) * self.values[name]))
        if "d" in names and random.random() < 0.8:
            parts.append(("-d", -self.values["d"]))
        return " + ".join(text for text, _ in parts), sum(value for _, value in parts)

    def convex(self, names):
        (a, left), (b, right), shape = self.form(names), self.form(names), self.random.random()
        if shape < 0.6:
            return a, left
        if shape < 0.75:
            return f"max({a}, {b})", np.maximum(left, right)
        return (
            (f"abs({a}) + max(0, {b})", abs(left) + np.maximum(0, right)) if shape < 0.9 else self.line(names)
        )

    def line(self, names):
        text, value = self.form(names)
        xs = [-30, *sorted(self.random.sample(range(-4, 6), 2)), 30]
        ys = [self.random.randint(-8, 8) for _ in xs]
        return f"piecewise({text}, {xs}, {ys})", np.interp(value, xs, ys)

    def condition(self, names, depth, operators=("<=", ">=", "==")):
        random = self.random
        shape, side = random.random(), random.randint(-2, 4)
        if depth and shape < 0.7:
            parts = [self.condition(names, depth - 1, operators) for _ in range(random.randint(2, 3))]
            word, fold = random.choice([("and", np.logical_and), ("or", np.logical_or)])
            return f" {word} ".join(f"({text})" for text, _ in parts), reduce(fold, (v for _, v in parts))
        if depth and shape < 0.8 and "<=" in operators:
            (a, premise), operator = self.form(names), random.choice(list(COMPARE))
            b, conclusion = self.condition(names, depth - 1)
            return f"{a} {operator} {side} implies ({b})", ~COMPARE[operator](premise, side) | conclusion
        if shape > 0.92 and "<=" in operators:
            name, side = random.choice(["b", *"d" * ("d" in names)]), random.randint(0, 1)
            return f"{name} == {side}", self.values[name] == side
        operator, unit = random.choice(operators), self.unit()
        text, value = self.convex(names) if operator in ("<=", ">") else self.form(names)
        return f"{unit} * ({text}) {operator} {unit} * {side}", COMPARE[operator](value.round(9), side)

    def measure(self):
        """A loss, which may be minimised or bounded above."""
        random, chances = self.random, self.chances
        names, shape = random.choice(["xwd", "xwbde", "xyd", "xwyde"]), random.random()
        if shape < 0.6:
            strict = shape < 0.2
            operators = ("<", ">", "!=") if strict else ("<=", ">=", "<=", ">=", "==")
            text, holds = self.condition(names, random.randint(0, 2), operators)
            return (f"prob({text})", holds @ chances) if strict else (f"-prob({text})", -(holds @ chances))
        if shape < 0.85:
            (text, value), level = self.convex(names), random.choice([0.25, 0.5, 0.7, 0.75, 1])
            below = (value[:, None, :] <= value[:, :, None]) @ chances
            return f"quantile({text}, {level})", np.where(below >= level - 1e-9, value, np.inf).min(axis=1)
        text, value = self.form(names)
        variance = (value - (value @ chances)[:, None]) ** 2 @ chances
        return (f"variance({text})", variance) if shape < 0.93 else (f"stdev({text})", np.sqrt(variance))

    def require(self, statement, holds):
        if (self.feasible & holds).any() or self.random.random() < 0.2:
            self.lines.append(statement)
            self.feasible &= holds


def on_a_grid(seed, scaled=False):
    """The text of a model, its optimum, and the unit of its objective."""
    grid = Grid(seed, scaled)
    random, unit = grid.random, grid.unit()
    for stage, names in ((1, "xwb"), (2, "xwbyde")):
        if random.random() < 0.5:
            text, holds = grid.condition(names, 2)
            if "max(" not in text.split("<=")[0] or " or " in text or " and " in text:
                grid.require(f"stage {stage} {{ constraint logic{stage}: {text} }}", holds.all(axis=1))
    for number in range(random.randint(0, 2)):
        parts = [grid.measure() for _ in range(random.choice([1, 1, 2]))]
        value = sum(value for _, value in parts)
        side = round(float(random.choice(value[grid.feasible] if grid.feasible.any() else value)), 2) + 0.001
        side = float(np.clip(side, 0, 1)) if len(parts) == 1 and parts[0][0].startswith("prob") else side
        grid.require(
            f"constraint limit{number}: {' + '.join(t for t, _ in parts)} <= {side}", value <= side + 1e-12
        )
    text, value = grid.convex("xwbyde")
    text, value = f"expect({text})", value @ grid.chances
    for _ in range(random.randint(0, 2)):
        (more, added), weight = grid.measure(), random.choice([0.5, 2, 7])
        text, value = f"{text} + {weight} * {more}", value + weight * added
    model = "\n".join([*grid.lines, f"minimize {unit} * ({text})"])
    return model, value[grid.feasible].min(initial=math.inf), unit


def continuous(seed, scaled=False):
    """Three stocks, a shortage and a surplus, under a chance constraint and a minimum lot."""
    random, units, count = Random(seed), Random(-seed), 5
    chances, head = scenarios(random, count)
    x, y, money = (10.0 ** units.randint(-6, 6) if scaled else 1 for _ in range(3))
    lines, width = [head], 3 + 2 * count + 1
    short, over, threshold = 3 + np.arange(count), 3 + count + np.arange(count), width - 1

    def data(name, low, high):
        values = [random.randint(low, high) for _ in range(count)]
        lines.append(f"random {name} = {values}")
        return values

    def row(side, *entries):
        """`sum(value * z[column]) <= side`."""
        dense = np.zeros(width + 1)
        for column, value in (*entries, (width, side)):
            dense[column] += value
        return dense

    d, e, a, c = data("d", 5, 40), data("e", 0, 30), data("a", 1, 4), data("c", 1, 5)
    cap, lot = random.choice([None, None, 35, 60]), random.randint(5, 45)
    balance = random.choice(["==", ">="])
    lines += [
        f"stage 1 {{ var u[0..2] >= 0{f', <= {cap} / {x}' * bool(cap)} let x[i in 0..2] = {x} * u[i]",
        f"  constraint lot: x[0] == 0 or x[0] >= {lot} }}",
        f"stage 2 {{ var v[0..1] >= 0 let short = {y} * v[0] let over = {y} * v[1]",
        f"  constraint met: x[0] + x[1] + short - over {balance} d }}",
    ]
    firm = [row(-d[s], (0, -1), (1, -1), (short[s], -1), (over[s], 1)) for s in range(count)]
    firm += [-own for own in firm] * (balance == "==")
    menu = {
        "x[1] >= e": lambda s: row(-e[s], (1, -1)),
        "x[0] + x[2] >= d": lambda s: row(-d[s], (0, -1), (2, -1)),
        "a * x[1] + c * x[2] >= 2 * d": lambda s: row(-2 * d[s], (1, -a[s]), (2, -c[s])),
        "a * x[0] + c * x[1] <= 90": lambda s: row(90, (0, a[s]), (1, c[s])),
        "short <= 2": lambda s: row(2, (short[s], 1)),
        "over <= e": lambda s: row(e[s], (over[s], 1)),
    }
    parts, level = random.sample(sorted(menu), random.randint(1, 3)), random.choice([0.4, 0.6, 0.75, 0.8, 1])
    lines.append(f"constraint service: prob({' and '.join(parts)}) >= {level}")
    cost, prices, weight = np.zeros(width), [random.randint(1, 6) for _ in range(3)], random.choice([0, 0, 2])
    cost[:3], cost[short], cost[over], cost[threshold] = prices, 5 * chances, 0.5 * chances, weight
    plain = " + ".join(f"{price} * x[{k}]" for k, price in enumerate(prices))
    risk = f" + {weight} * quantile(c * short + x[2], 0.6)" * bool(weight)
    lines.append(f"minimize {money} * ({plain} + expect(5 * short + 0.5 * over){risk})")

    def enough(share):
        sets = [s for s in product((0, 1), repeat=count) if chances @ s >= share - 1e-9]
        least = [s for s in sets if not any(t != s and np.all(np.less_equal(t, s)) for t in sets)]
        return [np.flatnonzero(s) for s in least]

    best, bounds = math.inf, [(0, cap)] * 3 + [(0, None)] * (width - 3)
    branches = [row(0, (0, 1)), row(-lot, (0, -1))]
    for branch, held, below in product(branches, enough(level), enough(0.6) if weight else [[]]):
        rows = [*firm, branch, *(menu[part](s) for part in parts for s in held)]
        rows = np.array(rows + [row(0, (short[s], c[s]), (2, 1), (threshold, -1)) for s in below])
        found = linprog(cost, rows[:, :-1], rows[:, -1], bounds=bounds)
        best = min(best, found.fun if found.status == 0 else math.inf)
    return "\n".join(lines), best, money


def disagreement(family, seed, scaled=False, **options):
    """What is wrong with the product's answer, or None."""
    text, optimum, unit = family(seed, scaled)
    try:
        result = tsslang.solve(text, gap=1e-6, time_limit=60, **options)
    except tsslang.TssError as refusal:
        return f"refused: {refusal}\n{text}"
    if optimum == math.inf:
        right = result.status == "infeasible"
    else:
        right = result.status == "optimal" and math.isclose(
            result.objective / unit, optimum, rel_tol=1e-5, abs_tol=2e-5
        )
    return None if right else f"{result!r}, but the optimum is {optimum * unit}\n{text}"


if __name__ == "__main__":
    for seed, family in product(range(int(sys.argv[1]), int(sys.argv[2])), (on_a_grid, continuous)):
        if fault := disagreement(family, seed, "scaled" in sys.argv):
            print(f"{family.__name__} {seed}: {fault}\n", flush=True)
