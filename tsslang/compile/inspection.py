"""What an editor wants to know about a text: every diagnostic, and what each name stands for."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from ..common.diagnostics import Diagnostic, Span, TssError
from ..grammar import Parsed, parse_tolerantly, tree
from ..ir.arrays import Ints
from ..ir.names import Label
from .compiler import Compiler
from .core.keys import Groups
from .core.state import Compilation, Entry, keyword
from .core.values import Indexed, Sets
from .settings import Settings

_MOST_LABELS = 1000


@dataclass(frozen=True)
class Symbol:
    """A declared name. `kind` is its keyword, and `index` the text of its index.

    `stage` is COUPLED for what a measure couples, and None for data. `size` counts members or keys, and is
    None where the declaration has an error. `labels` holds, for each place of a key or of a set's members,
    the first thousand labels. `value` is that of a fixed scalar parameter. `earliest` is the first
    stage of a name whose keys have several, and `stage` then the last.
    """

    name: str
    kind: str
    span: Span
    index: str = ""
    stage: int | None = None
    size: int | None = None
    random: bool = False
    labels: tuple[tuple[Label, ...], ...] = ()
    value: float | Label | None = None
    earliest: int | None = None


@dataclass(frozen=True)
class Inspection:
    """Errors and then warnings, the symbols in order of declaration, and the tables that were asked for."""

    diagnostics: tuple[Diagnostic, ...]
    symbols: Mapping[str, Symbol]
    tables: tuple[Path, ...] = ()
    scenarios: tuple[Label, ...] = ()


def inspect_text(text: str | Parsed, name: str = "<text>", settings: Settings | None = None) -> Inspection:
    """Check a model on a few scenarios, whatever its text. Statements that do not parse are passed over."""
    try:
        parsed = parse_tolerantly(text, name) if isinstance(text, str) else text
    except TssError as fault:
        return Inspection(fault.diagnostics, {})
    compiler = Compiler(parsed, replace(settings or Settings(), preview=True))
    compiler.run()
    state, symbols = compiler.state, {}
    for node, heading in reversed(compiler.statements):
        if isinstance(node, tree.Declaration):
            symbols[node.name.name] = _symbol(state, node, (heading and heading.number) or 0)
    return Inspection(
        (*compiler.sorted_errors(), *dict.fromkeys(state.warnings)),
        dict(reversed(symbols.items())),
        tuple(dict.fromkeys(path for path, _ in state.tables)),
        tuple(state.draws.labels[:_MOST_LABELS]) if compiler.uncertainty.node else (),
    )


def _symbol(state: Compilation, node: tree.Declaration, stage: int) -> Symbol:
    index, kind = getattr(node, "index", None), keyword(node)
    text = state.text(index.span) if index else ""
    symbol = Symbol(node.name.name, kind, node.name.span, text, stage or None, random=kind == "random")
    entry = state.entries.get(symbol.name)
    if entry is None:
        return symbol
    content = entry.content
    ids = content.ids if isinstance(content, Sets) else entry.domain.ids
    return replace(
        symbol,
        stage=stage or entry.stage or None,
        earliest=None if stage else min(entry.earliest, entry.stage) or None,
        size=len(ids),
        random=symbol.random or (isinstance(content, Indexed) and bool(content.body.draw.any())),
        labels=tuple(_labels(state, column) for column in ids.T),
        value=_value(state, entry),
    )


def _labels(state: Compilation, column: Ints) -> tuple[Label, ...]:
    return tuple(state.vocabulary.labels(column[Groups(column[:, None]).distinct()[0][:_MOST_LABELS]]))


def _value(state: Compilation, entry: Entry) -> float | Label | None:
    if entry.domain.width or isinstance(entry.content, Sets | Indexed | int):
        return None
    return state.vocabulary.label(int(entry.content[0])) if entry.labels else float(entry.content[0])
