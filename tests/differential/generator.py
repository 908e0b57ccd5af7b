"""Small random models. Rows are drawn around one point, so that most models are feasible but few loosely."""

import math
import random

import numpy as np

from .model import Measure, Model, Row, Term, Variable, at, scaled, times
from .values import risk, value

FAMILIES = (
    *("integer", "network", "linear", "mixed", "conic"),
    *("nonconvex", "open", "bilinear", "scaled", "crowded"),
)
_TURNS = (*FAMILIES, "network", "mixed", "open")
_MEASURES = ("expect", "cvar", "cvar", "worst", "distributions", "total_variation", "wasserstein")


def generate(seed):
    return _Generator(_TURNS[seed % len(_TURNS)], random.Random(seed)).build()


class _Generator:
    def __init__(self, family, rng):
        self.family, self.rng = family, rng
        monotone = self.chance(0.7) or family == "crowded"
        self.count = rng.choice([1, 2, 2, 3, 3, 4, 5, 8, 12] if monotone else [2, 3])
        self.count = rng.choice([25, 40, 70]) if family == "crowded" else self.count
        self.model = Model(family, self.probabilities(), monotone=monotone, badly_scaled=family == "scaled")
        self.model.convex = family not in ("nonconvex", "bilinear")
        self.curved = family in ("integer", "network", "conic", "nonconvex") and self.chance(0.6)
        self.curved |= family == "conic"
        self.random_recourse = self.chance(0.15 if family in ("network", "crowded") else 0.4)
        self.fractions = 0.05 if family == "network" else rng.choice([0, 0.3, 0.8])
        self.reference = {}

    def build(self):
        model, rng = self.model, self.rng
        self.declare()
        for _ in range(rng.randint(0, 2)):
            self.constrain(1, self.body(1))
        if self.family == "network":
            cost = self.network()
        else:
            for _ in range(rng.randint(0 if self.chance(0.3) else 1, 3)):
                self.constrain(2, self.body(2))
            cost = self.cost(2)
        model.objective = self.cost(1) + self.measures(cost)
        if self.family == "scaled":
            self.distort(cost)
        if self.family in ("open", "network") and not self.curved:
            self.unbind(rng.choice([0.6, 1]) if self.family == "open" else 0.2)
        return model

    def chance(self, p):
        return self.rng.random() < p

    def some(self, items, least=1):
        return self.rng.sample(items, self.rng.randint(min(least, len(items)), len(items)))

    def number(self, low, high, *, varies=0.0, fractions=None):
        """A number that is random with probability `varies`."""
        step = (
            self.rng.choice([2, 4, 10])
            if self.chance(self.fractions if fractions is None else fractions)
            else 1
        )
        values = tuple(self.rng.randint(low * step, high * step) / step for _ in range(self.count))
        return values if self.count > 1 and self.chance(varies) else values[0]

    def probabilities(self):
        weights = [1.0 if self.count > 5 else self.rng.randint(1, 6) for _ in range(self.count)]
        if self.count > 1 and self.chance(0.25):
            weights[self.rng.randrange(self.count)] = 1e-9 if self.family == "scaled" else 0.0
        return tuple(weight / sum(weights) for weight in weights)

    def declare(self):
        shares = {
            "linear": (0.2, 0),
            "mixed": (0.6, 0.6),
            "network": (0.85, 0.95),
            "conic": (0.4, self.rng.choice([0, 0.5])),
            "open": (0.3, self.rng.choice([0, 0.5])),
            "bilinear": (1, 0.2),
            "crowded": self.rng.choice([(1, 1), (1, 0), (0.3, 0)]),
        }.get(self.family, (1, 1))
        most = 4 if self.family == "network" else 3
        sizes = self.rng.randint(1, 3), self.rng.randint(1, most if self.model.monotone else 2)
        if self.chance(0.06) and self.family != "network":
            sizes = self.rng.choice([(0, sizes[1]), (sizes[0], 0)])
        for stage in (1, 2):
            for _ in range(sizes[stage - 1]):
                self.variable(stage, self.chance(shares[stage - 1]))

    def variable(self, stage, integer):
        lower = self.rng.choice([0.0, 0.0, 0.0, -1.0, -2.0, 1.0])
        upper = lower + self.rng.choice([1, 2, 3] if self.family == "bilinear" else [1, 2, 3, 4])
        if stage == 2 and self.chance(0.25):
            upper = _plus(self.number(0, 1, varies=1, fractions=0.5), upper)
        if self.chance(0.1):
            lower = _plus(self.number(-1, 0, varies=stage - 1, fractions=0.7), lower)
        variable = Variable(stage, integer, lower, upper)
        self.model.variables.append(variable)
        ranges = [(math.ceil(at(lower, s)), math.floor(at(upper, s))) for s in range(self.count)]
        points = [(self.rng.randint if integer else self.rng.uniform)(*pair) for pair in ranges]
        self.reference[variable] = points if stage == 2 else points[:1] * self.count
        return variable

    def affine(self, stage, *, varies=0.3, size=3):
        """A few variables of the stage, with links to the first stage."""
        own = self.some(self.model.stage(stage))
        links = self.some(self.model.stage(1), self.chance(0.8)) if stage == 2 else []
        odds = varies * (stage == 2)
        parts = [(self.number(-size, size, varies=odds * self.random_recourse) or 1.0, v) for v in own]
        return parts + [(self.number(-size, size, varies=odds) or -1.0, v) for v in links]

    def entry(self, stage):
        return [
            *self.affine(stage, size=2),
            (self.number(-4, 4, varies=0.8 * (stage - 1), fractions=0.8), None),
        ]

    def convex(self, stage, entry, depth=0):
        """A convex term, as a pair with a positive weight."""
        rng = self.rng
        kind = rng.choice(["abs", "max", "min", "norm", *(["square", "norm", "square"] * self.curved)])
        weight = self.number(1, 4, varies=0.3 * (stage - 1) * self.random_recourse, fractions=0.4)
        arguments = [entry(stage) for _ in range(1 if kind in ("abs", "square") else rng.randint(1, 3))]
        if kind in ("max", "min"):
            arguments.append([(0.0, None)])
            if depth == 0 and self.chance(0.25):
                arguments[0] += scaled([self.convex(stage, entry, 1)], 1 if kind == "max" else -1)
        p = rng.choice([1, 1.5, 2, 2, 2, 3, 2.7, math.inf] if self.curved else [1, 1, math.inf])
        return times(weight, -1 if kind == "min" else 1), Term(kind, arguments, p if kind == "norm" else 2)

    def nonconvex(self, stage):
        weight = self.number(-2, 2, varies=0.3 * (stage - 1)) or -1.0
        if self.family == "bilinear":
            return weight, Term("product", [self.affine(1, size=1), self.entry(stage)])
        if self.chance(0.3):
            return weight, Term("square", [self.entry(stage)])
        return weight, Term("product", [self.affine(self.rng.randint(1, stage), size=1), self.entry(stage)])

    def body(self, stage):
        body = self.affine(stage)
        if not self.model.convex and self.chance(0.3):
            return [*body, self.nonconvex(stage)]
        return [*body, self.convex(stage, self.entry)] if self.chance(0.25) else body

    def prices(self, stage):
        varies = 0.4 * (stage - 1) * self.random_recourse
        return [(self.number(-4, 6, varies=varies, fractions=0.5), v) for v in self.model.stage(stage)]

    def cost(self, stage):
        cost = self.prices(stage)
        terms = self.rng.choice([0, 0, 0, 1] if stage == 1 else [0, 1, 1, 2]) + (self.family == "conic")
        cost += [self.convex(stage, self.entry) for _ in range(terms)]
        if not self.model.convex and self.chance(0.4 * stage):
            cost.append(self.nonconvex(stage))
        if stage == 2 and self.chance(0.3):
            cost += [(self.number(-3, 3, varies=0.7), v) for v in self.some(self.model.stage(1))]
        return [*cost, (self.number(-9, 9, varies=0.5 * (stage - 1)), None)] if self.chance(0.4) else cost

    def point(self, scenario):
        return {variable: values[scenario] for variable, values in self.reference.items()}

    def constrain(self, stage, body):
        """Add a row that the reference point meets, or now and then one that it breaks."""
        values = [value(body, self.point(s), s) for s in range(self.count if stage == 2 else 1)]
        affine = not any(isinstance(atom, Term) for _, atom in body)
        kind = self.rng.choice(["<=", "<=", ">=", ">=", "==", "range"]) if affine else "<="
        step = 4 if self.chance(0.4) else 1
        slack = -self.rng.randint(1, 9) if self.chance(0.04) else self.rng.choice([0, 0, 1, 2]) + (not affine)
        upper = [math.ceil(v * step) / step + slack for v in values]
        lower = [math.floor(v * step) / step - slack for v in values]
        if kind == "==":
            lower = upper = [round(v, 9 if self.chance(0.9) else 0) for v in values]
            if any(not getattr(atom, "integer", True) for _, atom in body):
                lower = upper = [round(v, 1) for v in values]
        lower = -math.inf if kind == "<=" else _pack(lower)
        self.model.rows.append(Row(stage, body, lower, math.inf if kind == ">=" else _pack(upper)))

    def network(self):
        """Rows and cost forms that are totally unimodular together, or now and then not quite."""
        rng, recourse = self.rng, self.model.stage(2)
        forms = [[] for _ in range(rng.randint(2, 5))]
        shape = rng.choice(["flow", "flow", "interval", "difference", "any"])
        if shape == "flow":
            for variable in recourse:
                for sign, form in zip(
                    (1.0, rng.choice([-1.0] * 9 + [1.0])), rng.sample(forms, 2), strict=True
                ):
                    form.append((sign, variable))
        for form in forms if shape != "flow" else []:
            start, end = sorted(rng.sample(range(len(recourse) + 1), 2))
            form += {
                "interval": [(1.0, v) for v in recourse[start:end]],
                "difference": list(zip((1.0, -1.0), self.some(recourse), strict=False)),
                "any": [(rng.choice([1.0, 1.0, 1.0, -1.0, 2.0]), v) for v in self.some(recourse, 2)],
            }[shape]
        for form in forms:
            form += [(self.number(-2, 2, varies=0.2), v) for v in self.some(self.model.stage(1), 0)]
        split = rng.randint(0, len(forms) - 1)
        for form in forms[:split]:
            self.constrain(2, form)
        entries = forms[split:]

        def entry(_):
            form = entries.pop() if entries else [(1.0, rng.choice(recourse))]
            offset = self.number(-4, 4, varies=0.9, fractions=0.9)
            return [*scaled(form, rng.choice([1, 1, 1, -1, 2, 0.5])), (offset, None)]

        cost = self.prices(2)
        while entries:
            cost.append(self.convex(2, entry, depth=self.chance(0.8)))
        return cost

    def measure(self, outcome):
        kind, rng = self.rng.choice(_MEASURES[: -1 if self.count > 12 else None]), self.rng
        sizes = {
            "cvar": [0, 0.3, 0.5, 0.75, 0.9, 0.99],
            "total_variation": [0, 0.1, 0.25, 0.6, 1],
            "wasserstein": [0, 0.2, 0.7, 2, 50],
        }
        columns = []
        for _ in range(rng.randint(1, 3) if kind in ("distributions", "wasserstein") else 0):
            column = [float(rng.randint(0, 4)) for _ in range(self.count)]
            column[rng.randrange(self.count)] += 1
            columns.append(tuple(column))
        return Measure(kind, outcome, rng.choice(sizes.get(kind, [0])), tuple(columns))

    def measures(self, cost):
        rng = self.rng
        parts = [(1.0, Measure("expect", cost) if self.chance(0.45) else self.measure(cost))]
        if self.chance(0.3):
            parts.append((rng.choice([0.25, 0.5, 2.0]), self.measure(cost)))
        if self.model.monotone:
            return parts
        other = self.entry(2)
        match rng.choice(["other", "spread", "nested", "limit", "limit", "floor"]):
            case "other":
                parts.append((rng.choice([0.5, 2.0]), self.measure(self.cost(2))))
            case "spread":
                parts += [(2.0, self.measure(other)), (-2.0, Measure("expect", other))]
            case "nested":
                target = [(1.0, Measure("expect", other)), (self.number(-3, 3), None)]
                either = Term("max", [target, [(1.0, self.measure(cost))]])
                parts.append((2.0, rng.choice([Term("abs", [target]), either])))
            case "limit":
                self.limit(self.measure(rng.choice([cost, other, self.cost(2)])), 1)
            case "floor":
                self.limit(Measure("expect", other), -1)
        return parts

    def limit(self, measure, sign):
        body = [(1.0, measure), *(self.affine(1) if self.chance(0.3) else [])]
        outcomes = np.array([[value(measure.outcome, self.point(s), s) for s in range(self.count)]])
        here = value(body, self.point(0) | {measure: risk(measure, self.model.probability, outcomes)[0]})
        side = round(float(here) + sign * self.rng.choice([0.13, 0.13, 1.07, -1.03, -3.01]), 2)
        self.model.rows.append(Row(3, body, upper=side) if sign > 0 else Row(3, body, lower=side))

    def distort(self, cost):
        """Add a switch for the writer to give a big M, and a cost far from the others."""
        for variable in self.model.stage(2):
            if variable.lower == 0 and self.chance(0.7):
                switch = Variable(self.rng.randint(1, 2), True, 0.0, 1.0)
                self.model.variables.append(switch)
                self.model.rows.append(Row(2, [(1.0, variable), (-9.0, switch)], upper=0.0, big=True))
                (self.model.objective if switch.stage == 1 else cost).append((self.number(1, 4), switch))
        for variable in self.some(self.model.variables, 0)[:2]:
            price = self.rng.choice([1e9, 1e6, 1e-6])
            (self.model.objective if variable.stage == 1 else cost).append((price, variable))

    def unbind(self, odds):
        for variable in self.model.variables:
            if self.chance(odds):
                variable.upper = math.inf
            if self.chance(odds / 2):
                variable.lower = -math.inf


def _plus(number, shift):
    return tuple(value + shift for value in number) if isinstance(number, tuple) else number + shift


def _pack(values):
    return tuple(map(float, values)) if len(set(values)) > 1 else float(values[0])
