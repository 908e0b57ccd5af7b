"""The stoch file of a Sheet, and the numbers that stand in the core for those that vary."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from ...common.diagnostics import TssError, error
from ...ir.arrays import Floats, Ints, chunks
from ...ir.linear import CONSTANT, Linear
from ...ir.names import Label
from ...ir.problem import SECOND
from ...ir.scenarios import Continuous, Discrete, Scenarios
from ..spelling import Namer, exact
from .mps import SIDES, line, number
from .names import mps_name
from .sheet import Sheet
from .varying import Part, Tangle, independent_parts


def period_name(stage: int) -> str:
    return f"STAGE{stage}"


class Stoch:
    """Independent parts where the distribution has them, and otherwise a list of scenarios."""

    def __init__(self, sheet: Sheet, scenarios: Scenarios, columns: list[str], rows: list[str]) -> None:
        self._sheet, self._columns, self._rows = sheet, [*columns, SIDES], rows
        self._row, self._column, numbers = sheet.body.coefficients()
        self._sign = np.where(self._column == CONSTANT, -1.0, 1.0)
        self._numbers = numbers.scaled(self._sign)
        self._scenarios, self._parts = scenarios, self._independent(scenarios)
        if self._parts == []:
            self._scenarios, self._parts = scenarios.take(np.array([np.argmax(scenarios.probability)])), None
        self._values, self._varying = self._typical()

    @property
    def core(self) -> Linear:
        return Linear.of(len(self._rows), self._row, self._column, self._values * self._sign)

    def renamed(self) -> list[tuple[str, Label]]:
        """Each listed scenario's name in the file and in the model."""
        return [] if self._parts else list(zip(self._labels, self._scenarios.labels, strict=True))

    def lines(self, title: str, groups: Iterable[str]) -> Iterator[str]:
        yield f"STOCH         {title}\n"
        yield from groups
        if self._parts:
            yield from self._discrete([part for part in self._parts if isinstance(part, Discrete)])
            yield from self._continuous([part for part in self._parts if isinstance(part, Continuous)])
        else:
            yield from self._listed()
        yield "ENDATA\n"

    def _independent(self, scenarios: Scenarios) -> list[Part] | None:
        if scenarios.listed and (scenarios.sampled or not scenarios.factors):
            return None
        parts = independent_parts(self._numbers, scenarios)
        if not isinstance(parts, Tangle):
            return parts
        if scenarios.listed:
            return None
        raise self._refusal(parts, scenarios)

    def _refusal(self, tangle: Tangle, scenarios: Scenarios) -> TssError:
        row, column = self._row[tangle.entry], self._column[tangle.entry]
        what = "the side" if column == CONSTANT else f"the coefficient of `{self._sheet.columns[column]}`"
        place = f"`{self._sheet.rows[row]}`" if row else "the objective"
        cause = f"SMPS cannot hold this distribution: {what} in {place} {tangle.why}"
        return error(cause, scenarios.span, "write a sample of it with --scenarios N")

    def _typical(self) -> tuple[Floats, Ints]:
        """A value for each entry, finite and not 0 where it can be, and the entries that vary."""
        table, numbers = self._scenarios.table, self._numbers
        typical = numbers.evaluate(table[:1])[0]
        random = np.unique(numbers.row[numbers.draw != 0])
        first, varies = typical[random], np.zeros(len(random), dtype=bool)
        chosen, varying = np.zeros(len(random)), numbers.take(random)
        for rows in chunks(len(table), len(random)):
            values = varying.evaluate(table[rows])
            varies |= (values != first).any(axis=0)
            values[np.isinf(values)] = 0
            chosen = np.where(
                chosen != 0, chosen, values[(values != 0).argmax(axis=0), np.arange(len(random))]
            )
        typical[random[varies]] = chosen[varies]
        for part in self._parts or []:
            if isinstance(part, Continuous):
                typical[part.draw] = (
                    part.parameters[0] if part.family == "normal" else np.mean(part.parameters)
                )
        return typical, random[varies]

    @cached_property
    def _labels(self) -> list[str]:
        labels = self._scenarios.labels
        return Namer(mps_name).many([label if isinstance(label, str) else f"S{label}" for label in labels])

    def _starts(self, entries: Ints) -> list[str]:
        """The line of each entry, up to its value."""
        places = zip(self._column[entries], self._row[entries], strict=True)
        return [f"    {self._columns[column]:<8}  {self._rows[row]:<8}  " for column, row in places]

    def _listed(self) -> Iterator[str]:
        yield "SCENARIOS     DISCRETE\n"
        scenarios, starts = self._scenarios, self._starts(self._varying)
        varying = self._numbers.take(self._varying)
        parents, branches = self._branches()
        row, sheet = self._row[self._varying], self._sheet
        stages = np.where(row == 0, sheet.stage[self._column[self._varying]], sheet.row_stage[row])
        later = {stage: np.flatnonzero(stages >= stage) for stage in np.unique(branches).tolist()}
        lines = {stage: [starts[entry] for entry in entries] for stage, entries in later.items()}
        for rows in chunks(len(scenarios), len(starts)):
            table = varying.evaluate(scenarios.table[rows])
            for scenario, values in enumerate(table, rows.start):
                stage, chance = int(branches[scenario]), exact(scenarios.probability[scenario])
                parent = self._labels[parents[scenario]] if stage > SECOND else "ROOT"
                yield line("SC", self._labels[scenario], parent, f"{chance:<12}   {period_name(stage)}")
                yield _outcome(lines[stage], values[later[stage]])

    def _branches(self) -> tuple[Ints, Ints]:
        """The earlier scenario that each one follows longest, and the stage in which it leaves that one."""
        tree, every = self._scenarios.tree, np.arange(len(self._scenarios))
        parents, branches = every.copy(), np.full(len(every), SECOND)
        if tree is None:
            return parents, branches
        for stage in range(SECOND, tree.stages):
            first = tree.members(stage)[tree.nodes(stage)]
            parents[first < every], branches[first < every] = first[first < every], stage + 1
        return parents, branches

    def _period(self, entries: Ints | int) -> str:
        """The period in which some entries of one part become known."""
        first = (
            self._numbers.draw[self._numbers.row == np.ravel(entries)[0]]
            if self._scenarios.known is not None
            else 1
        )
        return period_name(int(np.max(self._scenarios.stage_of(np.asarray(first)))))

    def _discrete(self, parts: list[Discrete]) -> Iterator[str]:
        """SCIP reads no file with both sections, and takes the INDEP entries of one row for one entry."""
        rows = [row for part in parts for row in self._row[part.draws]]
        alone = len(set(rows)) == len(rows) == len(parts)
        if parts:
            yield f"{'INDEP' if alone else 'BLOCKS':<14}DISCRETE\n"
        for place, part in enumerate(parts, 1):
            starts, period = self._starts(part.draws), self._period(part.draws)
            for values, probability in zip(part.outcomes, part.probability, strict=True):
                if alone:
                    yield _independent_line(starts[0], values[0], period, probability)
                else:
                    yield line("BL", f"BLOCK{place}", period, exact(probability)) + _outcome(starts, values)

    def _continuous(self, parts: list[Continuous]) -> Iterator[str]:
        for family, power in (("normal", 2), ("uniform", 1)):
            laws = [part for part in parts if part.family == family]
            if laws:
                yield f"INDEP         {family.upper()}\n"
            for law, start in zip(laws, self._starts(np.array([law.draw for law in laws], int)), strict=True):
                yield _independent_line(
                    start, law.parameters[0], self._period(law.draw), law.parameters[1] ** power
                )


def _independent_line(start: str, first: float, period: str, second: float) -> str:
    return f"{start}{number(first):<12}   {period:<8}  {exact(second)}\n"


def _outcome(starts: list[str], values: Floats) -> str:
    return "".join(
        [f"{start}{number(value)}\n" for start, value in zip(starts, values.tolist(), strict=True)]
    )
