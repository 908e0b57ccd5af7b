"""From the text of a model to a Problem."""

from __future__ import annotations

from pathlib import Path

from ..common import limits
from ..common.diagnostics import TssError
from ..common.files import read_text
from ..grammar import parse_tolerantly
from ..ir.problem import Problem
from .compiler import Compiler
from .expressions import FUNCTIONS
from .inspection import Inspection, Symbol, inspect_text
from .settings import Settings
from .statements.ambiguities import AMBIGUITIES
from .statements.distributions import DISTRIBUTIONS

__all__ = [
    "AMBIGUITIES",
    "DISTRIBUTIONS",
    "FUNCTIONS",
    "Inspection",
    "Settings",
    "Symbol",
    "compile_file",
    "compile_text",
    "inspect_text",
]


def compile_file(path: Path | str, settings: Settings | None = None) -> Problem:
    """Raises `TssError` with every independent error."""
    return compile_text(read_text(Path(path)), str(path), settings)


def compile_text(text: str, name: str = "<text>", settings: Settings | None = None) -> Problem:
    """`name` is the file that messages blame, and beside which tables are looked for."""
    compiler = Compiler(parse_tolerantly(text, name), settings or Settings())
    problem = compiler.run()
    uncertainty, parsed, settings = compiler.uncertainty, compiler.parsed, compiler.state.settings
    generated = uncertainty.enumerated or (uncertainty.branches and uncertainty.listed)
    if generated and compiler.state.draws.overflowed:
        compiler = Compiler(parsed, settings, unlisted=True)
        problem = compiler.run()
    elif problem and _only_as_a_list(problem) and not settings.preview:
        listing = Compiler(parsed, settings, most_paths=limits.SCENARIOS.value)
        if (listed := listing.run()) or not listing.state.draws.overflowed:
            compiler, problem = listing, listed
    if problem is None:
        raise TssError(*compiler.sorted_errors())
    return problem


def _only_as_a_list(problem: Problem) -> bool:
    """Whether a large tree cannot be described stage by stage, but can still be listed."""
    scenarios = problem.scenarios
    return bool(scenarios.obstacle and scenarios.count and limits.SCENARIOS.allows(scenarios.count))
