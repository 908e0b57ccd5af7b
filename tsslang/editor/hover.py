"""What a name is, and what a function or a table takes."""

from __future__ import annotations

import re
from collections.abc import Sequence

from lsprotocol import types

from ..common.diagnostics import Span
from ..common.text import number
from ..grammar import tree
from ..grammar.lexer import Source, spelt
from ..ir.problem import COUPLED
from .checking import Facts
from .cursor import Cursor
from .document import Document
from .glossary import FUNCTIONS, KEYWORDS
from .names import Place, Symbol, end, start

BOUND_NAME = "bound name"
_KINDS = {"param": "parameter", "random": "parameter", "var": "variable", "let": "expression"}
_KINDS |= {"ambiguity": "ambiguity set", "index": BOUND_NAME}
_UNITS = {"set": ("member", "members"), "constraint": ("row", "rows")}
_LONGEST_QUOTE, _MEMBERS_SHOWN = 200, 8


def hover(document: Document, facts: Facts, place: Place) -> types.Hover | None:
    source = document.parsed.source
    if found := document.names.at(place):
        span, text = found[0], describe(source, facts, found[1])
    else:
        at = max(source.position(place[0], place[1] + 1) - 1, 0)
        token, called = source.tokens[at], [token.kind for token in source.tokens[at + 1 : at + 2]] == ["("]
        span = source.span(token, token)
        text = (
            explain_function(token.text)
            if called and token.text in FUNCTIONS
            else KEYWORDS.get(token.text, "")
        )
    if not text or not start(span) <= place <= end(span):
        return None
    return types.Hover(markdown(text), document.range(span))


def markdown(text: str) -> types.MarkupContent:
    return types.MarkupContent(types.MarkupKind.Markdown, text)


def explain_function(name: str) -> str:
    function = FUNCTIONS[name]
    return f"{_code(name + '(' + ', '.join(function.parameters) + ')')}\n\n{function.summary}"


def describe(source: Source, facts: Facts, symbol: Symbol) -> str:
    """The declaration, what the compiler knows of it, and its comment."""
    parts = [_code(_quoted(source, symbol.node.span)), summary(facts, symbol)]
    if symbol.scope is None:
        fact = facts.get(symbol.name)
        if fact and fact.kind == "set" and fact.size and len(fact.labels) == 1:
            more = ", ..." if fact.size > _MEMBERS_SHOWN else ""
            parts.append(_plain(", ".join(map(spelt, fact.labels[0][:_MEMBERS_SHOWN])) + more))
        elif fact and fact.value is not None:
            parts.append(
                _plain(f"Value: {spelt(fact.value) if isinstance(fact.value, str) else number(fact.value)}")
            )
        parts.append(_plain(_comment(source, symbol.node.span)))
    return "\n\n".join(filter(None, parts))


def summary(facts: Facts, symbol: Symbol) -> str:
    """As in `integer variable of stage 2, 12 entries, varies by scenario`."""
    fact = facts.get(symbol.name) if symbol.scope is None else None
    random = symbol.kind == "random" or bool(fact and fact.random)
    kind = _KINDS.get(symbol.kind, symbol.kind)
    if isinstance(symbol.node, tree.Var):
        kind = f"{symbol.node.kind} {kind}"
    elif kind == "parameter" and random:
        kind = f"random {kind}"
    stage = symbol.stage or (fact.stage if fact else None)
    parts = [kind + _when(fact.earliest if fact else None, stage)]
    if fact and fact.size is not None and (symbol.kind == "set" or getattr(symbol.node, "index", None)):
        one, many = _UNITS.get(symbol.kind, ("entry", "entries"))
        parts.append(f"{fact.size:,} {one if fact.size == 1 else many}")
    if random or 1 < (stage or 0) < COUPLED:
        parts.append("varies by scenario")
    elif fact and symbol.kind == "param":
        parts.append("not random")
    return ", ".join(parts)


def _when(earliest: int | None, stage: int | None) -> str:
    if not stage or stage == COUPLED:
        return " across scenarios" if stage else ""
    return f" of stages {earliest} to {stage}" if earliest and earliest < stage else f" of stage {stage}"


def signature(document: Document, place: Place) -> types.SignatureHelp | None:
    """The arguments of the innermost function, or the index of the innermost subscript."""
    cursor = Cursor(document.parsed.source, place)
    for bracket in [] if cursor.in_comment else cursor.brackets():
        if bracket.kind == "(" and (function := FUNCTIONS.get(bracket.name)):
            repeats = function.parameters[-1].endswith("...")
            active = min(bracket.items, len(function.parameters) - 1) if repeats else bracket.items
            return _signature(bracket.name + "(", function.parameters, ")", active, function.summary)
        if bracket.kind == "[" and (parts := _sets_of_index(document, bracket.name)):
            source = document.parsed.source
            comment = _comment(source, document.names.declared[bracket.name].node.span)
            titles = [_quoted(source, part.span) for part in parts]
            return _signature(bracket.name + "[", titles, "]", bracket.items, _plain(comment))
    return None


def _sets_of_index(document: Document, name: str) -> list[tree.Expression]:
    """The set of each place in `name[...]`. A set of tuples gives those that it lies `within`."""
    symbol = document.names.declared.get(name)
    index: tree.Index | None = getattr(symbol.node, "index", None) if symbol else None
    parts: list[tree.Expression] = []
    for binding in index.bindings if index else ():
        named = document.names.declared.get(binding.set.name) if isinstance(binding.set, tree.Name) else None
        within = named.node.within if named and isinstance(named.node, tree.Set) else ()
        parts += within if len(within) > 1 else [binding.set] * max(len(binding.names), 1)
    return parts


def _signature(
    opening: str, parts: Sequence[str], closing: str, active: int, text: str
) -> types.SignatureHelp:
    """Parameters are given by offsets, since `flow[N, N]` has the same text twice."""
    parameters, offset = [], _utf16_length(opening)
    for part in parts:
        parameters.append(types.ParameterInformation((offset, offset + _utf16_length(part))))
        offset += _utf16_length(part) + len(", ")
    label = opening + ", ".join(parts) + closing
    return types.SignatureHelp([types.SignatureInformation(label, markdown(text), parameters)], 0, active)


def _utf16_length(text: str) -> int:
    return len(text.encode("utf-16-le", "surrogatepass")) // 2


def _quoted(source: Source, span: Span) -> str:
    """The start of a span's text, on one line and without comments."""
    text, previous = "", None
    for at in range(source.position(*start(span)), source.position(*end(span))):
        token = source.tokens[at]
        if len(text) > _LONGEST_QUOTE:
            return text + " ..."
        text += " " * (previous not in (None, (token.line, token.column))) + token.text
        previous = token.line, token.end
    return text


def _comment(source: Source, span: Span) -> str:
    """The lines of comment straight above a statement, and the comment that ends its first line."""
    lines = []
    row = span.line - 2
    while row >= 0 and source.lines[row].lstrip().startswith("#"):
        lines.append(source.lines[row])
        row -= 1
    lines = lines[::-1] + [comment.text for comment in source.comments if comment.line == span.line]
    return "\n".join(line.strip().lstrip("#").strip() for line in lines)


def _code(text: str) -> str:
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return f"{fence}tss\n{text}\n{fence}"


def _plain(text: str) -> str:
    """Text that Markdown shows as it is."""
    return re.sub(r"[\\`*\[\]<&~|#]|\b_|_\b|^[-+=>]", r"\\\g<0>", text, flags=re.MULTILINE)
