"""What can be typed at the cursor: names in scope, functions, keywords, labels, files and columns."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice

from lsprotocol import types
from lsprotocol.types import CompletionItem
from lsprotocol.types import CompletionItemKind as Kind

from ..grammar.lexer import DECLARING, keywords, spelt, unquote
from . import glossary, tables
from .checking import Facts
from .cursor import Cursor
from .document import Document
from .hover import BOUND_NAME, markdown, summary
from .names import Place

MOST_LABELS = 200
_KINDS = {"set": Kind.Enum, "param": Kind.Constant, "random": Kind.Constant, "ambiguity": Kind.Struct}
_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".gz")


def complete(document: Document, facts: Facts, place: Place) -> types.CompletionList:
    cursor = Cursor(document.parsed.source, place)
    word = cursor.word
    if cursor.in_comment or (word and word.kind == "NUMBER"):
        return types.CompletionList(False, [])
    typed = word.text[: place[1] - word.column] if word else ""
    if cursor.in_text:
        items = _texts(document, facts, cursor, typed[1:])
    else:
        items = [*_literals(_labels(facts, cursor), typed), *_words(document, facts, cursor, place)]
        items.sort(key=lambda item: item.detail != BOUND_NAME)
    first = (word.line, word.column) if word else place
    last = (word.line, word.end) if word and word.kind == "STRING" else place
    replaced = types.Range(document.position(first), document.position(last))
    for rank, item in enumerate(items):
        item.text_edit, item.sort_text = types.TextEdit(replaced, item.label), f"{rank:05}"
    return types.CompletionList(cursor.in_text or len(items) >= MOST_LABELS, items)


def _words(document: Document, facts: Facts, cursor: Cursor, place: Place) -> Iterator[CompletionItem]:
    kinds = [token.kind for token in cursor.before]
    if kinds and kinds[-1] in DECLARING:
        return
    if kinds[-1:] == ["~"] or kinds == ["ambiguity", "NAME", "="]:
        yield from _functions(glossary.DISTRIBUTIONS if kinds[-1] == "~" else glossary.AMBIGUITY_SETS)
        return
    takes = cursor.takes()
    if takes("inf"):
        visible = {symbol.name: symbol for symbol in document.names.visible(place)}
        for symbol in sorted(visible.values(), key=lambda symbol: symbol.scope is None):
            yield CompletionItem(
                symbol.name, kind=_KINDS.get(symbol.kind, Kind.Variable), detail=summary(facts, symbol)
            )
        if "scenario" not in visible:
            yield CompletionItem("scenario", kind=Kind.Constant, detail="the scenario's own label")
        yield from _functions(glossary.OPERATIONS | glossary.MEASURES)
    for keyword in filter(takes, sorted(keywords())):
        text = glossary.KEYWORDS.get(keyword)
        yield CompletionItem(keyword, kind=Kind.Keyword, documentation=markdown(text) if text else None)


def _functions(functions: Mapping[str, glossary.Function]) -> Iterator[CompletionItem]:
    for name, function in functions.items():
        detail = f"{name}({', '.join(function.parameters)})"
        yield CompletionItem(
            name, kind=Kind.Function, detail=detail, documentation=markdown(function.summary)
        )


def _texts(document: Document, facts: Facts, cursor: Cursor, typed: str) -> list[CompletionItem]:
    previous = cursor.before[-1].text if cursor.before else ""
    if previous == "from":
        return _literals(_files(document, typed), typed, Kind.File)
    words = [token.text for token in cursor.before if token.kind not in ("STRING", "(", ",")]
    if previous == "column" or ("from" in words and words[-1] == "by"):
        return _literals(_columns(document, cursor), typed, Kind.Field)
    labels = _labels(facts, cursor) or (
        label for fact in facts.values() for place in fact.labels for label in place
    )
    return _literals((label for label in labels if isinstance(label, str)), typed)


def _labels(facts: Facts, cursor: Cursor) -> Iterable[int | str]:
    """Those of the place in a subscript where the cursor starts an item."""
    if cursor.before and cursor.before[-1].kind in ("[", ","):
        for bracket in cursor.brackets()[:1]:
            fact = facts.get(bracket.name) if bracket.kind == "[" else None
            if fact and bracket.items < len(fact.labels):
                return fact.labels[bracket.items]
    return ()


def _literals(values: Iterable[int | str], typed: str, kind: Kind = Kind.EnumMember) -> list[CompletionItem]:
    typed = typed.casefold()
    fitting = dict.fromkeys(value for value in values if typed in str(value).casefold())
    return [CompletionItem(spelt(value), kind=kind) for value in islice(fitting, MOST_LABELS)]


def _files(document: Document, typed: str) -> Iterator[str]:
    folder = typed[: typed.rfind("/") + 1]
    try:
        entries = sorted(os.scandir(tables.locate(document, folder)), key=lambda entry: entry.name)
    except (OSError, ValueError):
        return
    for entry in entries:
        if not entry.name.startswith(".") and (entry.is_dir() or entry.name.lower().endswith(_TABLES)):
            yield folder + entry.name + "/" * entry.is_dir()


def _columns(document: Document, cursor: Cursor) -> Iterable[str]:
    tokens = cursor.before
    clauses = {
        tokens[at - 1].text: unquote(token.text) for at, token in enumerate(tokens) if token.kind == "STRING"
    }
    table = tables.peek(tables.locate(document, clauses.get("from", "")), clauses.get("sheet"))
    return () if table is None else filter(None, table.headers)
