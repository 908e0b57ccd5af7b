"""From the text of a model to a Problem."""

from __future__ import annotations

from pathlib import Path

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
    if compiler.uncertainty.enumerated and compiler.state.draws.overflowed:
        compiler = Compiler(compiler.parsed, compiler.state.settings, unlisted=True)
        problem = compiler.run()
    if problem is None:
        raise TssError(*compiler.sorted_errors())
    return problem
