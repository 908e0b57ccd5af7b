"""Random multistage models, each as text and as an LP with a copy of every variable for every path."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog

WIDTH = 2


@dataclass
class Chain:
    """x[t] + lag * x[t - 1] + far * x[t - 2] + slack covers a demand that also echoes the last one.

    The price follows a mood, which may be a Markov chain and may be announced a stage ahead.
    """

    stages: int
    demands: np.ndarray
    chances: np.ndarray
    move: np.ndarray
    prices: np.ndarray
    lag: np.ndarray
    far: float
    echo: float
    ahead: int
    most_slack: float
    measure: str
    level: float
    weight: float

    @staticmethod
    def random(seed, measures=("expect", "nested")):
        rng = np.random.default_rng(seed)
        stay = rng.choice([0.25, 0.5, 1.0], 2)
        return Chain(
            stages=int(rng.integers(3, 5)),
            demands=np.sort(rng.choice(12, 2, replace=False)) * 1.0,
            chances=np.array([[0.5, 0.5], [0.875, 0.125]][rng.integers(2)]),
            move=np.array([[stay[0] / 2, 1 - stay[0] / 2], [1 - stay[1], stay[1]]]),
            prices=rng.integers(-1, 8, (2, WIDTH)) * 1.0,
            lag=rng.integers(-2, 5, (2, WIDTH)) / 4,
            far=float(rng.choice([0, 0.5])),
            echo=float(rng.choice([0, 0.25])),
            ahead=int(rng.integers(2)),
            most_slack=float(rng.choice([1, 100])),
            measure=str(rng.choice(measures)),
            level=float(rng.choice([0.3, 0.8])),
            weight=float(rng.choice([0.5, 1])),
        )

    @property
    def text(self):
        measure = {
            "expect": "expect(total)",
            "cvar": f"cvar(total, {self.level})",
            "worst": "worst(total)",
            "nested": f"nested_cvar(total, {self.level}, {self.weight})",
        }[self.measure]
        return f"""
param T = {self.stages}
set Moods = 1..2
param move[Moods, Moods] = {self.move.tolist()}
param price[Moods, 1..{WIDTH}] = {self.prices.tolist()}
param lag[Moods, 1..{WIDTH}] = {self.lag.tolist()}
scenarios all
random mood[t in 2..T] in Moods at t ~ markov(move, 1)
random d[t in 2..T] at t ~ discrete({self.demands.tolist()}, {self.chances.tolist()})
stage t in 1..T {{
  var x[t, 1..{WIDTH}] >= 0, <= 6
  var slack[t] >= 0, <= {self.most_slack}
  constraint met[t if t > 1]:
    slack[t] + sum(x[t, i] + lag[mood[t], i] * x[t - 1, i] for i in 1..{WIDTH})
    + ({self.far} * x[t - 2, 1] - {self.echo} * d[t - 1] if t > 2 else 0) >= d[t]
  let cost[t] = 20 * slack[t] + abs(x[t, 1] - 2)
    + sum((price[mood[t - {self.ahead}], i] if t > {1 + self.ahead} else 3) * x[t, i] for i in 1..{WIDTH})
}}
let total = sum(cost[t] for t in 1..T)
minimize {measure}
"""

    def paths(self):
        """Each as a (mood, demand) for every stage, with its probability."""
        for later in itertools.product(itertools.product(range(2), range(2)), repeat=self.stages - 1):
            path = ((0, 0), *later)
            chance = np.prod(
                [self.move[a[0], b[0]] * self.chances[b[1]] for a, b in itertools.pairwise(path)]
            )
            if chance > 0:
                yield path, chance

    def optimum(self):
        """None if it is infeasible."""
        lp, outcomes, mass = _Lp(), {}, {}
        for path, chance in self.paths():
            outcomes[path] = self._copy(lp, path)
            for t in range(1, self.stages + 1):
                mass[path[:t]] = mass.get(path[:t], 0) + chance
        for a, b in itertools.combinations(outcomes, 2):
            for t in (t for t in range(self.stages - 1) if a[: t + 1] == b[: t + 1]):
                for name in (0, 1, "slack"):
                    lp.at_least({(a, t, name): 1, (b, t, name): -1}, 0)
                    lp.at_least({(a, t, name): -1, (b, t, name): 1}, 0)
        if self.measure == "nested":
            return lp.minimize(self._nested(lp, ((0, 0),), outcomes, mass))
        if self.measure == "worst":
            for own in outcomes.values():
                lp.at_least({"worst": 1, **_times(own, -1)}, 0)
            return lp.minimize({"worst": 1})
        chances = {path: mass[path] for path in outcomes}
        return lp.minimize(self._blend(lp, (), outcomes, chances, float(self.measure == "cvar")))

    def _copy(self, lp, path):
        cost = {}
        for t, (mood, demand) in enumerate(path):
            lp.bounds |= {(path, t, i): (0, 6) for i in range(WIDTH)} | {
                (path, t, "slack"): (0, self.most_slack)
            }
            price = self.prices[path[t - self.ahead][0]] if t > self.ahead else [3] * WIDTH
            cost |= {(path, t, i): price[i] for i in range(WIDTH)} | {
                (path, t, "slack"): 20,
                (path, t, "abs"): 1,
            }
            for sign in (1, -1):
                lp.at_least({(path, t, "abs"): 1, (path, t, 0): -sign}, -2 * sign)
            if t:
                row = {(path, t, "slack"): 1} | {(path, t, i): 1 for i in range(WIDTH)}
                row |= {(path, t - 1, i): self.lag[mood, i] for i in range(WIDTH)}
                row |= {(path, t - 2, 0): self.far} if t > 1 else {}
                lp.at_least(row, self.demands[demand] + (t > 1) * self.echo * self.demands[path[t - 1][1]])
        return cost

    def _nested(self, lp, node, outcomes, mass):
        if node in outcomes:
            return outcomes[node]
        chances = {child: mass[child] / mass[node] for child in mass if child[:-1] == node}
        values = {child: self._nested(lp, child, outcomes, mass) for child in chances}
        return self._blend(lp, node, values, chances, self.weight)

    def _blend(self, lp, node, values, chances, weight):
        total = {("threshold", node): weight}
        for child, own in values.items():
            lp.bounds["excess", child] = (0, None)
            lp.at_least({("excess", child): 1, ("threshold", node): 1, **_times(own, -1)}, 0)
            total["excess", child] = weight * chances[child] / (1 - self.level)
            for key, value in own.items():
                total[key] = total.get(key, 0) + (1 - weight) * chances[child] * value
        return total


def _times(terms, factor):
    return {key: factor * value for key, value in terms.items()}


class _Lp:
    def __init__(self):
        self.bounds, self.rows, self.sides = {}, [], []

    def at_least(self, terms, side):
        self.rows.append(terms)
        self.sides.append(side)

    def minimize(self, cost):
        from scipy.sparse import coo_array

        place = {key: k for k, key in enumerate(dict.fromkeys(itertools.chain(cost, *self.rows)))}
        entries = [(-value, r, place[key]) for r, row in enumerate(self.rows) for key, value in row.items()]
        value, row, column = zip(*entries, strict=True)
        found = linprog(
            [cost.get(key, 0) for key in place],
            coo_array((value, (row, column)), shape=(len(self.rows), len(place))),
            -np.array(self.sides),
            bounds=[self.bounds.get(key, (None, None)) for key in place],
        )
        assert found.status in (0, 2), found.message
        return found.fun
