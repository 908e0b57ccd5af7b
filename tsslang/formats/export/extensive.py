"""The extensive form of a Problem, as an MPS or LP file."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...common import limits
from ...common.diagnostics import Diagnostic, error
from ...forms.extensive import equivalent
from ...forms.tree import Copies, layout
from ...ir.arrays import ints
from ...ir.linear import Linear, Values
from ...ir.problem import FIRST, Problem
from ...ir.program import Program
from ...ir.template import Template
from ...reformulate import lower
from ..output import Output
from ..spelling import Namer
from .lp import lp_lines
from .mps import mps_lines
from .names import Titles, lp_name, mps_name, name_table
from .refusals import huge_numbers, refuse_powers
from .sheet import Sheet


def extensive_files(problem: Problem, target: Path, form: str) -> Output:
    """`form` is "MPS" or "LP". A table of names goes beside the file if any name had to change."""
    scenarios = problem.scenarios
    if not scenarios.listed:
        many = "are continuous" if scenarios.count is None else f"number {limits.quantity(scenarios.count)}"
        hint = "sample them with --scenarios N, or convert to .smps, which keeps the distribution"
        raise error(f"the extensive form lists every scenario, and these {many}", scenarios.span, hint)
    template = lower(problem)
    refuse_powers(problem, template, form)
    sheet = _sheet(problem, template, _program(template))
    mend = lp_name if form == "LP" else mps_name
    columns, rows = Namer(mend).many(sheet.columns), Namer(mend).many(sheet.rows)
    title = mend(target.name.partition(".")[0])
    if form == "LP":
        output = Output({target: lp_lines(title, sheet, columns, rows)})
    else:
        output = Output({target: mps_lines(title, sheet, sheet.body, columns, rows)})
    if changed := list(_changed(sheet, columns, rows)):
        output.files[target.with_name(f"{target.name}.names.csv")] = name_table(changed, {})
    if form == "MPS" and sheet.maximize:
        cause = "the file says OBJSENSE MAX, which CBC and GLPK do not honour"
        hint = "for them, --negate writes a minimisation of the negated objective"
        output.warnings.append(Diagnostic(cause, None, hint, "warning"))
    output.warnings += huge_numbers(sheet, np.ones((1, 1)))
    return output


def _program(template: Template) -> Program:
    """With every row of a Wasserstein ball, since a file cannot add them as they are needed."""
    span, count = template.scenarios.span, len(template.scenarios)
    limits.NONZEROS.check(template.size, "the extensive form", span)
    whole = equivalent(template)
    limits.NONZEROS.check(template.size + 3 * count**2 * len(whole.pairs), "the extensive form", span)
    return whole.program.with_rows(
        *(ball.rows(*np.divmod(np.arange(count**2), count)) for ball in whole.pairs)
    )


def _sheet(problem: Problem, template: Template, program: Program) -> Sheet:
    titles, width, height = Titles(problem), len(program), len(program.rows)
    labels = [f"@{label}" for label in template.scenarios.labels]

    def names(first: list[str], second: list[str], count: int, copies: Copies | None) -> list[str]:
        """A node's copy is named after the first scenario through it."""
        known = first + (
            [second[item] + labels[row] for row, item in copies.owners()]
            if copies
            else [name + label for label in labels for name in second]
        )
        return known + [f"measure.{place + 1}" for place in range(count - len(known))]

    stages = template.first_origins, template.second_origins
    copies = layout(template) or (None, None)
    cost = Linear.of(1, ints(0, width), np.arange(width), program.cost)
    offset = problem.sign * program.offset
    sheet = Sheet(cost, problem.sense == "maximize")
    sheet.add_columns(names(titles.columns(stages[0]), titles.columns(stages[1]), width, copies[0]), FIRST)
    matrix = program.rows.matrix.tocoo()
    sheet.add_ranges(
        names(titles.rows(stages[0]), titles.rows(stages[1]), height, copies[1]),
        FIRST,
        Linear.of(height, matrix.row, matrix.col, matrix.data),
        Values.fixed(program.rows.lower, height),
        Values.fixed(program.rows.upper, height),
    )
    sheet.set_domains(program.integer, Values.fixed(program.lower, width), Values.fixed(program.upper, width))
    sheet.add_curves(program.curves)
    if program.offset:  # readers differ on a constant in the objective, or drop it
        sheet.body += Linear.of(sheet.body.size, [0], sheet.add_columns(["constant"], FIRST, 1, 1), offset)
    elif not width:
        sheet.add_columns(["nothing"], FIRST, 0, 0)
    return sheet


def _changed(sheet: Sheet, columns: list[str], rows: list[str]) -> Iterator[tuple[str, str, str]]:
    for column in sheet.variables.tolist():
        if columns[column] != sheet.columns[column]:
            yield "column", columns[column], sheet.columns[column]
    yield from (
        ("row", name, wanted) for name, wanted in zip(rows, sheet.rows, strict=True) if name != wanted
    )
