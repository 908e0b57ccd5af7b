"""Compile the statements in order. After an error, go on with those that do not depend on it."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..common import limits
from ..common.diagnostics import Diagnostic, TssError, error
from ..forms.scaling import with_references
from ..grammar import Parsed, tree
from ..ir.arrays import Floats
from ..ir.linear import Linear
from ..ir.problem import Problem, Sense
from ..ir.sampling import Sampler
from ..ir.scenarios import Scenarios
from . import finish
from .checks import advice, curvature
from .checks.scopes import Scopes
from .core.state import Compilation, Entry
from .data import literals, overrides
from .expressions import RULES
from .expressions.piecewise import hold_ranges
from .settings import Settings
from .statements import ambiguities, decisions, members, parameters, stages
from .statements.branching import Survey
from .statements.uncertainty import Uncertainty

MOST_ERRORS = 20
_PREVIEWED = 1000
_DECISIONS = (tree.Var, tree.Let, tree.Constraint, tree.Objective)


class Compiler:
    """With `unlisted`, `scenarios all` gets a stand-in sample, however few its combinations.

    A tree is listed up to `most_paths`.
    """

    def __init__(
        self, parsed: Parsed, settings: Settings, unlisted: bool = False, most_paths: int | None = None
    ) -> None:
        self.parsed, self._unlisted = parsed, unlisted
        folder = Path(parsed.source.file).parent if settings.data is None else Path(settings.data)
        self.state = Compilation(parsed.source.lines, folder, settings, RULES)
        self.statements = [
            (stages.recorded(node, settings.paths), own) for node, own in stages.flatten(parsed.model)
        ]
        self.declarations = [node for node, _ in self.statements if isinstance(node, tree.Declaration)]
        self.state.declarations = self.declarations
        self.scopes = Scopes({node.name.name: node.name for node in reversed(self.declarations)})
        self.scopes.declared.update({own.name.name: own.name for own in parsed.model.broken if own.name})
        self.uncertainty = Uncertainty(
            self.state, self._survey, any(map(self._lists_values, self.declarations))
        )
        self.errors: list[Diagnostic] = list(parsed.diagnostics)
        broken = {statement.keyword for statement in parsed.model.broken}
        self._no_scenarios = "scenarios" in broken
        self._certain = not self._no_scenarios and not any(
            isinstance(n, tree.Scenarios) for n, _ in self.statements
        )
        self._objective: tree.Objective | None = None
        self._cost = Linear.zeros(1)
        self._heading: stages.Heading | None = None
        self.state.builder.known = lambda draw: self.state.draws.known(draw)
        most_paths = most_paths or (_PREVIEWED if settings.preview else limits.PATHS.value)
        self.uncertainty.most_paths = 0 if unlisted else most_paths

    def _lists_values(self, node: tree.Declaration) -> bool:
        if not isinstance(node, tree.Param) or not node.random:
            return False
        listed = isinstance(node.source, tree.Expression) and literals.is_table(node.source)
        return (
            listed or isinstance(node.source, tree.FromFile) or node.name.name in self.state.settings.values
        )

    def _survey(self) -> list[Floats] | None:
        """Compile up to the last draw on a few scenarios, to learn the factors of `scenarios all`."""
        if self._unlisted:
            return None
        other = Compiler(self.parsed, self.state.settings, unlisted=True)
        other.state.tables = self.state.tables
        drawn = [
            k
            for k, (node, _) in enumerate(self.statements)
            if isinstance(getattr(node, "source", 0), tree.Draw)
        ]
        for node, heading in self.statements[: max(drawn, default=-1) + 1]:
            other._statement(node, heading)
        return [factor.probability for factor in other.uncertainty.factors]

    def _survey_stages(self) -> Survey:
        """Compile the data and the headings on a few scenarios, to learn the stages and what each draws."""
        other = Compiler(self.parsed, self.state.settings, unlisted=True)
        other.state.tables, other.uncertainty.surveying = self.state.tables, True
        other.state.builder.stage_count = max(3, limits.STAGES.value)
        data = [node for node, _ in self.statements if not isinstance(node, _DECISIONS)]
        lets = {node.name.name for node in self.declarations if isinstance(node, tree.Let)}
        reads_lets = lets and any(lets & self.state.names_in(node) for node in data)
        for node, heading in self.statements:
            if reads_lets or not isinstance(node, _DECISIONS):
                other._statement(node, heading)
        named = other.state.last_named
        survey = other.uncertainty.stages
        picks = [replace(pick, stage=min(pick.stage, named)) for pick in survey.picks]
        return Survey(named, picks, {min(stage, named) for stage in survey.sampled}, other.state.summarised)

    def run(self) -> Problem | None:
        """The Problem, or None with `errors`."""
        with np.errstate(all="ignore"):
            try:
                self._check_settings()
                if stages.may_have_more([node for node, _ in self.statements]):
                    self.uncertainty.stages = self._survey_stages()
                    self.state.builder.stage_count = self.uncertainty.stages.stages
                for node, heading in self.statements:
                    self._statement(node, heading)
                return self._finish()
            except TssError as fault:
                self._report(fault)
                return None

    def _check_settings(self) -> None:
        settings, broken = self.state.settings, self.scopes.declared
        count = 1 if settings.scenarios is None else settings.scenarios
        Sampler(count, settings.seed or 0, settings.sampling)  # refuses what cannot be sampled
        self.errors += overrides.unknown(settings.values, self.declarations, self._certain, broken)

    def _report(self, fault: TssError) -> None:
        self.errors += [own for own in fault.diagnostics if own not in self.errors[:MOST_ERRORS]]

    def _statement(self, node: tree.Statement, heading: tree.Stage | None) -> None:
        done = False
        try:
            done = self._attempt(node, heading)
        except TssError as fault:
            self._report(fault)
        except (MemoryError, RecursionError) as fault:
            excess = "large for the memory" if isinstance(fault, MemoryError) else "deeply nested"
            self._report(error(f"this statement is too {excess}", node.span, "split it, or make it smaller"))
        self._no_scenarios |= isinstance(node, tree.Scenarios) and not done

    def _attempt(self, node: tree.Statement, heading: tree.Stage | None) -> bool:
        """False for a statement that has faults in its names, or rests on one that failed."""
        if isinstance(node, tree.Stage):
            self._heading = None
        if heading and isinstance(node, tree.Declaration):
            try:
                stages.refuse_unindexed(node, heading)
            except TssError:
                self.scopes.declared.setdefault(node.name.name, node.name)
                raise
        reads, faults = self.scopes.resolve(node)
        if heading and heading.index and self._heading is None:
            return False  # its faults would repeat the heading's
        self.errors += faults
        if isinstance(node, tree.Objective | tree.Scenarios) and not self._is_first(node):
            return True
        if faults or not reads <= self.state.entries.keys() or len(self.errors) >= MOST_ERRORS:
            return False
        if self._no_scenarios and isinstance(node, tree.Param) and node.random:
            return False
        if heading and self._heading is None:
            return False
        if entry := self._evaluate(node, self._heading if heading else None):
            self._enter(entry, reads)
        return True

    def _enter(self, entry: Entry, reads: set[str]) -> None:
        name, entries = entry.node.name.name, self.state.entries
        if entry.kind != "var":
            origins = filter(None, (entries[other].origin for other in sorted(reads)))
            entry.origin = name if entry.kind == "random" else next(origins, "")
        entry.reads, entries[name] = frozenset(reads), entry

    def _is_first(self, node: tree.Objective | tree.Scenarios) -> bool:
        first = self._objective if isinstance(node, tree.Objective) else self.uncertainty.node
        if first is None and isinstance(node, tree.Objective):
            self._objective = node
        elif first is not None:
            what, hint = "an objective", "add the two with weights, or make one a constraint"
            if isinstance(node, tree.Scenarios):
                what, hint = "its scenarios", "keep one `scenarios` statement"
            self.errors.append(
                Diagnostic(f"the model already has {what}, on line {first.span.line}", node.span, hint)
            )
        return first is None

    def _evaluate(self, node: tree.Statement, heading: stages.Heading | None) -> Entry | None:
        state = self.state
        match node:
            case tree.Set():
                return members.declare_set(state, node)
            case tree.Param():
                return parameters.declare_parameter(state, node, self.uncertainty)
            case tree.Ambiguity():
                return ambiguities.declare_ambiguity(state, node)
            case tree.Stage():
                self._heading = stages.declare_heading(state, node)
            case tree.Var() if heading:
                faults: list[TssError] = []
                entry = decisions.declare_variable(state, node, heading, faults)
                for fault in faults:
                    self._report(fault)
                return entry
            case tree.Let():
                return decisions.declare_expression(state, node, heading)
            case tree.Constraint():
                return decisions.declare_constraint(state, node, heading, self._certain)
            case tree.Scenarios():
                self.uncertainty.declare(node)
            case tree.Objective():
                self._cost = decisions.objective(state, node, self._certain)
        return None

    def _finish(self) -> Problem | None:
        state, objective = self.state, self._objective
        if objective is None and not self.parsed.diagnostics:
            hint = "end it with `minimize ...` or `maximize ...`"
            self.errors.append(Diagnostic("the model has no objective", self.parsed.model.span, hint))
        sense: Sense = objective.sense if objective else "minimize"
        span = objective.span if objective else None
        problem = state.builder.build(sense, self._cost, Scenarios.certain(), span)
        if hold_ranges(state, problem):
            problem = state.builder.build(sense, self._cost, Scenarios.certain(), span)
        self.errors += curvature.faults(problem, state.draws)
        state.warnings += [own for table in state.tables.values() for own in getattr(table, "warnings", ())]
        if self.errors:
            return None
        advice.warn_of_idle_names(state, self.scopes.reads)
        advice.warn_of_free_variables(state, problem, set().union(*self.scopes.reads.values()))
        advice.warn_of_strange_labels(state, self.scopes.compared)
        advice.warn_of_scaling(state, problem)
        problem = with_references(finish.with_scenarios(problem, state, self.uncertainty))
        return replace(problem, warnings=tuple(dict.fromkeys(state.warnings)))

    def sorted_errors(self) -> list[Diagnostic]:
        """In the order of the model's lines. An error in a table stays after the one before it."""
        line, keyed = 0, []
        for fault in self.errors:
            line = fault.span.line if fault.span and fault.span.file == self.parsed.source.file else line
            keyed.append((line, fault))
        return [fault for _, fault in sorted(keyed, key=lambda pair: pair[0])][:MOST_ERRORS]
