"""Go to definition, references and rename."""

from __future__ import annotations

import os

from lsprotocol import types
from pygls.exceptions import JsonRpcException

from ..common.diagnostics import Span, TssError
from ..grammar import tree
from ..grammar.lexer import RESERVED, composed, is_name, quote
from . import tables
from .document import Document
from .names import Place, Symbol, end, start


def definition(document: Document, place: Place) -> types.Location | None:
    """Where a name is declared, or the table that a path names."""
    if found := document.names.at(place):
        return types.Location(document.uri, document.range(found[1].span))
    for path, span, _ in tables.sources(document):
        if start(span) <= place < end(span) and os.path.isfile(path):
            return types.Location(path.as_uri(), document.range_elsewhere(Span(str(path))))
    return None


def mentions(document: Document, place: Place, *, declaration: bool = True) -> list[types.Range]:
    found = document.names.at(place)
    spans = [found[1].span] * declaration + found[1].uses if found else []
    return [document.range(span) for span in sorted(spans, key=start)]


def rename(document: Document, place: Place, name: str) -> types.WorkspaceEdit | None:
    """Refuses a name that would change what the model means."""
    found = document.names.at(place)
    if found is None:
        return None
    symbol, name = found[1], composed(name.strip())
    if reason := _objection(document, symbol, name):
        raise JsonRpcException(reason, types.LSPErrorCodes.RequestFailed.value)
    edits = [types.TextEdit(mention, name) for mention in mentions(document, place)]
    return types.WorkspaceEdit(changes={document.uri: edits + _keep_column(document, symbol)})


def _objection(document: Document, symbol: Symbol, name: str) -> str:
    if name in RESERVED:
        return f"`{name}` is a reserved word"
    if not is_name(name):
        return "a name is made of letters, digits and `_`, and does not start with a digit"
    for other in document.names.symbols:
        if other.name == name and other is not symbol and _may_meet(symbol, other):
            return f"`{name}` is already a name, on line {other.span.line}"
    return ""


def _may_meet(first: Symbol, second: Symbol) -> bool:
    if first.scope is None or second.scope is None:
        return True
    return first.scope[0] < second.scope[1] and second.scope[0] < first.scope[1]


def _keep_column(document: Document, symbol: Symbol) -> list[types.TextEdit]:
    """A parameter finds its column by its own name, so under a new name it must say which."""
    source = symbol.node.source if isinstance(symbol.node, tree.Param) else None
    if not isinstance(source, tree.FromFile) or source.column is not None:
        return []
    sheet = source.sheet.value if source.sheet else None
    table = tables.peek(tables.locate(document, source.path.value), sheet)
    try:
        if table is None or len(table.headers) < 2 or (column := table.find(symbol.name)) is None:
            return []
    except TssError:
        return []
    after = document.position(end(source.span))
    return [types.TextEdit(types.Range(after, after), f" column {quote(table.headers[column])}")]
