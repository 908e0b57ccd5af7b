"""The statements of a model, with those of a stage under it."""

from __future__ import annotations

from lsprotocol import types

from ..grammar import tree
from .document import Document
from .names import end, start

_KINDS = {
    "set": types.SymbolKind.Enum,
    "param": types.SymbolKind.Constant,
    "random": types.SymbolKind.Constant,
    "scenarios": types.SymbolKind.Event,
    "ambiguity": types.SymbolKind.Struct,
    "stage": types.SymbolKind.Namespace,
    "var": types.SymbolKind.Variable,
    "let": types.SymbolKind.Property,
    "constraint": types.SymbolKind.Boolean,
}


def outline(document: Document) -> list[types.DocumentSymbol]:
    model = document.parsed.model
    stages = [statement for statement in model.statements if isinstance(statement, tree.Stage)]
    statements = [*model.statements, *model.broken, *(inner for stage in stages for inner in stage.body)]
    entries: list[types.DocumentSymbol] = []
    children: list[types.DocumentSymbol] = []
    stage_end = 0, 0
    for statement in sorted(statements, key=lambda statement: start(statement.span)):
        entry = _entry(document, statement)
        (children if end(statement.span) <= stage_end else entries).append(entry)
        if isinstance(statement, tree.Stage):
            children, stage_end = [], end(statement.span)
            entry.name, entry.children = _heading(document, statement), children
    return entries


def _heading(document: Document, stage: tree.Stage) -> str:
    last = (stage.index or stage.when).span
    if stage.number is not None or last.end_line != stage.span.line:
        return f"stage {stage.number or '...'}"
    line = document.parsed.source.lines[last.line - 1]
    return (
        line[stage.span.column - 1 : last.end_column - 1]
        + line[last.end_column - 1 :].partition("{")[0].rstrip()
    )


def _entry(document: Document, statement: tree.Statement) -> types.DocumentSymbol:
    source = document.parsed.source
    keyword = source.tokens[source.position(*start(statement.span))]
    name: tree.Name | None = getattr(statement, "name", None)
    return types.DocumentSymbol(
        name=name.name if name else keyword.text,
        kind=_KINDS.get(keyword.kind, types.SymbolKind.Function),
        range=document.range(statement.span),
        selection_range=document.range(name.span if name else source.span(keyword, keyword)),
        detail=keyword.text if name else None,
    )
