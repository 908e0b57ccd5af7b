"""Check the answers to one instance against its known optimum and against each other."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import permutations

from benchmarks.harness import Run
from benchmarks.peers.records import OURS, PEERS, TITLES, Record

GAP = 1e-4
WHOLE = (OURS, "highs", "scip")
"""The solvers that never relax a model. Where another peer contradicts one of them, the other is wrong."""


@dataclass(frozen=True)
class Row:
    """`faults` gives a solver's verdict, `wrong` or `disputed`, and the reason."""

    instance: str
    records: dict[str, Record]
    faults: dict[str, tuple[str, str]]

    def seconds(self, solver: str) -> float:
        """The time to a right answer, which is infinite if none came within the limit."""
        record = self.records.get(solver)
        if record is None or solver in self.faults or not record.run.solved:
            return math.inf
        return record.run.seconds if record.run.seconds <= record.limit else math.inf

    @property
    def best_peer(self) -> float:
        return min(map(self.seconds, PEERS))

    @property
    def contested(self) -> bool:
        """Whether some peer solved it or ran out of time, so that there is a time to compare with."""
        statuses = [record.run.status for name, record in self.records.items() if name != OURS]
        return "limit" in statuses or self.best_peer < math.inf


def judge(instance: str, records: dict[str, Record], optimum: tuple[float, float]) -> Row:
    sign = -1 if any(record.run.sense == "maximize" for record in records.values()) else 1
    claims = {name: _claim(record.run, sign) for name, record in records.items()}
    faults: dict[str, tuple[str, str]] = {}

    def test(name: str, lower: float, upper: float, source: str, verdict: str = "wrong") -> None:
        bound, objective = claims[name]
        if _exceeds(bound, upper):
            reason = f"its bound is {sign * bound:.8g}, but {source} has {sign * upper:.8g}"
            faults.setdefault(name, (verdict, reason))
        if _exceeds(lower, objective):
            reason = f"its objective is {sign * objective:.8g}, but {source} proves {sign * lower:.8g}"
            faults.setdefault(name, (verdict, reason))

    def standing(names: tuple[str, ...]) -> list[str]:
        return [name for name in names if name in claims and name not in faults]

    least, most = sorted(sign * end for end in optimum)
    for name in claims:
        test(name, least, most, "the manifest")
    if standing((OURS,)) and records[OURS].run.objective is not None:
        for name in claims:
            test(name, -math.inf, claims[OURS][1], "a checked solution")
    for name, other in permutations(standing(WHOLE), 2):
        test(name, *claims[other], TITLES[other], "disputed")
    for other in standing(WHOLE):
        for name in standing(tuple(PEERS)):
            test(name, *claims[other], TITLES[other])
    for name, other in permutations(standing(tuple(PEERS)), 2):
        test(name, *claims[other], TITLES[other], "disputed")
    return Row(instance, records, faults)


def _claim(run: Run, sign: int) -> tuple[float, float]:
    """The interval in which a run puts the optimum, as a minimum."""
    if run.status in ("infeasible", "unbounded"):
        end = math.inf if run.status == "infeasible" else -math.inf
        return end, end
    return (
        -math.inf if run.bound is None else sign * run.bound,
        math.inf if run.objective is None else sign * run.objective,
    )


def _exceeds(value: float, most: float) -> bool:
    return value > most + (GAP * max(1.0, abs(most)) if math.isfinite(most) else 0)
