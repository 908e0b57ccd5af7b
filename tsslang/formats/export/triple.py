"""A Problem as SMPS: a core, a time and a stoch file, their list, and a table of names."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...common.diagnostics import error
from ...common.files import Content
from ...ir.arrays import ints, marked, renumbering
from ...ir.linear import CONSTANT, Linear, Values
from ...ir.problem import FIRST, SECOND, Problem
from ...ir.sampling import FAMILIES
from ...ir.scenarios import Discrete, Scenarios
from ...ir.template import Template
from ...reformulate import lower
from ...reformulate.timing import with_timing
from ..output import Output
from ..spelling import Namer
from .groups import Group, group_lines, split_groups
from .mps import line, mps_lines
from .names import OBJECTIVE, Titles, mps_name, name_table, smps_column, smps_row
from .refusals import huge_numbers, refuse_couplings, refuse_powers, refuse_unlisted_terms
from .sheet import Sheet
from .stoch import Stoch, period_name
from .varying import postpone_costs, separate_draws, with_stages


def smps_files(problem: Problem, target: Path) -> Output:
    """`target` is the list. The other files take its stem."""
    problem, groups = split_groups(problem)
    refuse_unlisted_terms(problem)
    template, titles = _lowered(problem), Titles(problem)
    refuse_powers(problem, template, "SMPS")
    refuse_couplings(problem, template)
    scenarios, stages = template.scenarios, range(FIRST, problem.stage_count + 1)
    sheet = _sheet(problem, template, titles)
    _add_groups(sheet, problem, template, groups)
    if problem.stages:
        _refuse_dependence(scenarios)
        scenarios = with_stages(scenarios, stages[-1])
        postpone_costs(sheet, scenarios)
    separate_draws(sheet, scenarios, stages[-1])
    _fill_stages(sheet, stages)
    sheet.sort_by_stage()
    columns, rows = Namer(smps_column).many(sheet.columns), [OBJECTIVE, *Namer(smps_row).many(sheet.rows[1:])]
    stoch, title = Stoch(sheet, scenarios, columns, rows), mps_name(target.stem)
    triple = {
        target.with_suffix(".cor"): mps_lines(title, sheet, stoch.core, columns, rows),
        target.with_suffix(".tim"): _time(title, sheet, stages, columns, rows),
        target.with_suffix(".sto"): stoch.lines(
            title, group_lines(groups, dict(zip(sheet.rows, rows, strict=True)))
        ),
    }
    names = [
        *(("column", columns[column], sheet.columns[column]) for column in sheet.variables),
        *(("row", name, wanted) for name, wanted in zip(rows, sheet.rows, strict=True)),
        *(("scenario", name, str(label)) for name, label in stoch.renamed()),
    ]
    listing = "".join(f"{'' if path.name[0].isalnum() else './'}{path.name}\n" for path in triple)
    table = target.with_name(f"{target.name}.names.csv")
    files: dict[Path, Content] = {target: listing, **triple, table: name_table(names, titles.notes)}
    return Output(files, huge_numbers(sheet, scenarios.table))


def _lowered(problem: Problem) -> Template:
    """The Template, with no varying bound rounded: that would make a new draw out of an independent one."""
    columns = problem.columns
    integer = columns.integer & (columns.lower.draw == 0) & (columns.upper.draw == 0)
    scenarios = _with_every_outcome(problem.scenarios)
    template = lower(replace(problem, columns=replace(columns, integer=integer), scenarios=scenarios))
    second = marked(np.flatnonzero(columns.integer[problem.second]), template.second.width)
    second |= template.second.integer
    return with_timing(problem, replace(template, second=replace(template.second, integer=second)))


def _refuse_dependence(scenarios: Scenarios) -> None:
    if not scenarios.listed and not scenarios.independent:
        cause = "SMPS holds a tree of this size only if its stages are independent"
        raise error(cause, scenarios.span, "use fewer stages or outcomes, so that the paths can be listed")


def _with_every_outcome(scenarios: Scenarios) -> Scenarios:
    """A stand-in that shows each draw's whole range, so that lowering sees every sign that it takes."""
    if scenarios.listed or not scenarios.factors:
        return scenarios
    count = max(len(part.probability) if isinstance(part, Discrete) else 2 for part in scenarios.factors)
    table = np.ones((count, scenarios.table.shape[1]))
    for factor in scenarios.factors:
        if isinstance(factor, Discrete):
            table[:, factor.draws] = factor.outcomes[np.arange(count) % len(factor.outcomes)]
        else:
            levels = np.linspace(2.0**-53, 1 - 2.0**-53, count)
            table[:, factor.draw] = FAMILIES[factor.family].draw(levels, factor.parameters)
    table = np.vstack([scenarios.table, table])
    return replace(
        scenarios, table=table, probability=np.full(len(table), 1 / len(table)), labels=range(len(table))
    )


def _sheet(problem: Problem, template: Template, titles: Titles) -> Sheet:
    first, second = template.first, template.second
    early, height, matrix = len(first), len(first.rows), first.rows.matrix.tocoo()
    cost = Linear.of(1, ints(0, early + 1), np.arange(CONSTANT, early), np.append(first.offset, first.cost))
    later = Linear.of(
        1, ints(0, len(second.cost.row)), early + second.cost.row, second.cost.value, second.cost.draw
    )
    sheet = Sheet(cost + later + second.offset, problem.sense == "maximize")
    sheet.add_columns(titles.columns(template.first_origins), FIRST)
    timing = template.timing
    sheet.add_columns(titles.columns(template.second_origins), timing.columns if timing else SECOND)
    sheet.add_ranges(
        titles.rows(template.first_origins),
        FIRST,
        Linear.of(height, matrix.row, matrix.col, matrix.data),
        Values.fixed(first.rows.lower, height),
        Values.fixed(first.rows.upper, height),
    )
    body = second.link + replace(second.matrix, column=early + second.matrix.column)
    stages = timing.rows if timing else SECOND
    sheet.add_ranges(titles.rows(template.second_origins), stages, body, second.row_lower, second.row_upper)
    for worst in template.couplings:
        excess = Linear.of(1, [0, 0], [early + worst.outcome, worst.bound], [1, -1])
        sheet.add_rows([f"{sheet.columns[worst.bound]}.is"], problem.stage_count, "L", excess)
    sheet.set_domains(
        np.concatenate([first.integer, second.integer]),
        Values.stack([Values.fixed(first.lower, early), second.lower]),
        Values.stack([Values.fixed(first.upper, early), second.upper]),
    )
    sheet.add_curves(first.curves + second.curves.tiled(np.array([early])))
    return sheet


def _add_groups(sheet: Sheet, problem: Problem, template: Template, groups: list[Group]) -> None:
    place = renumbering(problem.first, len(problem.columns))
    place[problem.second] = len(template.first) + np.arange(len(problem.second))
    for group in groups:
        excess = replace(group.excess, column=place[group.excess.column])
        sheet.add_rows(group.titles, problem.stage_count, "L", excess)


def _fill_stages(sheet: Sheet, stages: range) -> None:
    """A time file names a column and a row of each period, so each must have one."""
    for stage, period in zip(stages, map(period_name, stages), strict=True):
        if stage not in sheet.stage[sheet.variables]:
            sheet.add_columns([period], stage, 0, 0)
        if stage not in sheet.row_stage:
            sheet.add_rows([period], stage, "L", Linear.zeros(1))


def _time(title: str, sheet: Sheet, stages: range, columns: list[str], rows: list[str]) -> str:
    text, variables = f"TIME          {title}\nPERIODS       IMPLICIT\n", sheet.variables
    for stage, period in zip(stages, map(period_name, stages), strict=True):
        column, row = (
            variables[np.argmax(sheet.stage[variables] == stage)],
            np.argmax(sheet.row_stage == stage),
        )
        text += line("", columns[column], rows[row], f"{'':15}{period}")
    return text + "ENDATA\n"
