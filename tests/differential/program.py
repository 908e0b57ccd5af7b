"""A convex random model as one textbook program over all scenarios, solved with SciPy.

Norms and squares are approached from below by tangents until they hold. A form is a dict from column to
coefficient, in which the key None is the constant.
"""

import math
from collections import defaultdict

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from .model import Measure, Variable, at
from .values import distances, listed

_EXACT = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


class Undecided(Exception):
    """The oracle cannot vouch for an answer."""


def combine(*parts):
    """The sum of pairs (factor, form)."""
    total = defaultdict(float)
    for factor, form in parts:
        for column, coefficient in form.items():
            total[column] += factor * coefficient
    return total


class Program:
    """`box` stands in for infinite bounds, and `fixed` gives some variables their values."""

    def __init__(self, model, box, fixed=None):
        self.probability, self.box, self.fixed = model.probability, box, fixed or {}
        self.bounds, self.integer, self.rows, self.curves, self.known = [], [], [], [], {}
        scenarios = range(len(model.probability))
        for scenario in scenarios:
            for variable in model.variables:
                self.form([(1.0, variable)], scenario)
        for row in model.rows:
            for scenario in scenarios if row.stage == 2 else [0]:
                body = self.form(row.body, scenario)
                for sign, side in ((1, at(row.upper, scenario)), (-1, at(row.lower, scenario))):
                    if math.isfinite(side):
                        self.rows.append(combine((sign, body), (-sign, {None: side})))
        self.objective = self.form(model.objective, 0)

    def minimum(self):
        """Outer approximation: pick integers, refine with them fixed, and stop when a pick comes again."""
        if any(lower > upper for lower, upper in self.bounds):
            return math.inf
        best = self._refine(self.bounds)
        if best == math.inf or not any(self.integer):
            return best
        best, tried = math.inf, set()
        while (point := self._solve(self.bounds, self.integer)) is not None:
            pick = tuple(np.round(point[self.integer]))
            if pick in tried:
                if best > self._at(self.objective, point) + 1e-5 * max(1.0, abs(best)) or best == math.inf:
                    raise Undecided("the integer program leans on its tolerance")
                return best
            tried.add(pick)
            held = zip(np.round(point), self.integer, self.bounds, strict=True)
            best = min(best, self._refine([(x, x) if whole else bounds for x, whole, bounds in held]))
            if not self.curves and best <= self._at(self.objective, point) + 1e-7:
                return best
        if best < math.inf:
            raise Undecided("the integer program lost a known point")
        return best

    def form(self, expression, scenario):
        return combine(*((at(number, scenario), self._atom(atom, scenario)) for number, atom in expression))

    def _atom(self, atom, scenario):
        if atom is None or atom in self.fixed:
            return {None: self.fixed.get(atom, 1.0)}
        once = isinstance(atom, Measure) or (isinstance(atom, Variable) and atom.stage == 1)
        key = (atom, 0 if once else scenario)
        if key not in self.known:
            make = {Variable: self._variable, Measure: self._measure}.get(type(atom), self._term)
            self.known[key] = make(atom, scenario)
        return self.known[key]

    def _column(self, lower=-math.inf, upper=math.inf, integer=False):
        self.bounds.append((lower, upper))
        self.integer.append(integer)
        return {len(self.bounds) - 1: 1.0}

    def _variable(self, variable, scenario):
        lower, upper = at(variable.lower, scenario), at(variable.upper, scenario)
        lower, upper = -self.box if lower == -math.inf else lower, self.box if upper == math.inf else upper
        if variable.integer:
            lower, upper = math.ceil(lower), math.floor(upper)
        return self._column(lower, upper, variable.integer)

    def _above(self, forms):
        top = self._column()
        self.rows += [combine((1, form), (-1, top)) for form in forms]
        return top

    def _term(self, term, scenario):
        parts = [self.form(argument, scenario) for argument in term.arguments]
        negated = [combine((-1, part)) for part in parts]
        if term.kind == "max":
            return self._above(parts)
        if term.kind == "min":
            return combine((-1, self._above(negated)))
        if term.kind == "product":
            if set(parts[0]) - {None}:
                raise Undecided("a product of two variables is not convex")
            return combine((parts[0].get(None, 0.0), parts[1]))
        if term.kind == "norm" and term.p == 1:
            return combine(*((1, self._above(pair)) for pair in zip(parts, negated, strict=True)))
        top = self._column(0.0) if term.kind == "square" else self._above(parts + negated)
        if term.kind != "abs" and term.p < math.inf:
            self.curves.append((term, parts, top))
        return top

    def _measure(self, measure, _):
        p = self.probability
        outcomes = [self.form(measure.outcome, scenario) for scenario in range(len(p))]

        def mean(forms, weights=p):
            return combine(*zip(weights, forms, strict=True))

        def top(mass):
            level = self._column()
            excess = [self._above([{}, combine((1, outcome), (-1, level))]) for outcome in outcomes]
            return combine((mass, level), (1, mean(excess)))

        match measure.kind:
            case "expect":
                return mean(outcomes)
            case "cvar":
                return combine((1 / (1 - measure.size), top(1 - measure.size)))
            case "worst":
                return self._above([outcome for outcome, chance in zip(outcomes, p, strict=True) if chance])
            case "distributions":
                return self._above([mean(outcomes, weights) for weights in listed(measure)])
            case "total_variation":
                moved = min(measure.size, 1.0)
                return combine((moved, self._above(outcomes)), (1, top(1 - moved)))
        price = self._column(0.0)
        gains = [
            self._above(
                [combine((1, outcome), (-d, price)) for outcome, d in zip(outcomes, row, strict=True)]
            )
            for row in distances(measure)
        ]
        return combine((measure.size, price), (1, mean(gains)))

    def _refine(self, bounds):
        for turn in range(100):
            point = self._solve(bounds, None)
            if point is None:
                return math.inf
            least = self._at(self.objective, point)
            point = self._settled(bounds, point, least) if turn > 15 else point
            cuts = [
                cut for curve in self.curves if self._at(cut := self._tangent(*curve, point), point) > 2e-8
            ]
            if not cuts:
                return least
            self.rows += cuts
        raise Undecided("the tangents do not converge")

    def _settled(self, bounds, point, least):
        """Among equally good points, one with small terms: those that do not count would wander for ever."""
        tops = combine(*((1, top) for _, _, top in self.curves))
        as_good = combine((1, self.objective), (-1, {None: least + 1e-8}))
        found = self._solve(bounds, None, tops, as_good)
        return point if found is None else found

    def _tangent(self, term, parts, top, point):
        values = np.array([self._at(part, point) for part in parts])
        if term.kind == "square":
            return combine((2 * values[0], parts[0]), (-(values[0] ** 2), {None: 1.0}), (-1, top))
        size = np.linalg.norm(values, term.p) or 1.0
        slopes = np.sign(values) * np.abs(values / size) ** (term.p - 1)
        return combine(*zip(slopes, parts, strict=True), (-1, top))

    @staticmethod
    def _at(form, point):
        return float(sum(c if column is None else c * point[column] for column, c in form.items()))

    def _solve(self, bounds, integer, objective=None, extra=None):
        forms = [objective or self.objective, *self.rows, extra or {}]
        width = len(self.bounds)
        entries = [(c, i, width if j is None else j) for i, form in enumerate(forms) for j, c in form.items()]
        data, rows, columns = zip(*entries, strict=True)
        whole = sparse.csr_array((data, (rows, columns)), shape=(len(forms), width + 1)).toarray()
        options = {"presolve": False, "time_limit": 5} | (_EXACT if integer is None else {"mip_rel_gap": 0})
        result = linprog(
            whole[0, :-1], whole[1:, :-1], -whole[1:, -1], bounds=bounds, integrality=integer, options=options
        )
        if result.status not in (0, 2):
            raise Undecided(result.message)
        return result.x if result.status == 0 else None
