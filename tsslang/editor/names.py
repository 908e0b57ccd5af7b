"""Which declaration each name in the text refers to, also in statements that do not parse."""

from __future__ import annotations

from bisect import bisect_right
from collections import ChainMap
from collections.abc import Iterator
from dataclasses import dataclass, field

from ..common.diagnostics import Span
from ..grammar import Parsed, tree
from ..grammar.lexer import VALUE_ENDS, Token, composed, keywords

Place = tuple[int, int]
"""A line and a column, from 1, in characters."""


def start(span: Span) -> Place:
    return span.line, span.column


def end(span: Span) -> Place:
    return span.end_line, span.end_column


@dataclass(eq=False)
class Symbol:
    """`kind` is the keyword that declares it, or "index" for a bound name, which alone has a `scope`."""

    name: str
    kind: str
    span: Span
    node: tree.Node
    """The declaration, the binding, or the broken statement."""
    stage: int | None = None
    scope: tuple[Place, Place] | None = None
    uses: list[Span] = field(default_factory=list)


Scope = ChainMap[str, Symbol]


class Names:
    def __init__(self, parsed: Parsed) -> None:
        self._source = parsed.source
        self.symbols: list[Symbol] = []
        self.declared: dict[str, Symbol] = {}
        self._mentions: list[tuple[Span, Symbol]] = []
        statements = sorted(_statements(parsed.model), key=lambda pair: start(pair[0].span))
        for statement, stage in statements:
            self._declare(statement, stage)
        stages = [own for own in parsed.model.statements if isinstance(own, tree.Stage)]
        scopes = [(stage.span, self._enter(stage)) for stage in stages]
        for statement, _ in statements:
            around = (scope for span, scope in scopes if start(span) < start(statement.span) < end(span))
            scope = next(around, ChainMap(self.declared))
            if isinstance(statement, tree.Broken):
                self._guess(statement, scope.new_child())
            else:
                self._visit(statement, scope)
        self._mentions.sort(key=lambda mention: start(mention[0]))

    def at(self, place: Place) -> tuple[Span, Symbol] | None:
        """The name that the cursor is in or just after."""
        found = bisect_right(self._mentions, place, key=lambda mention: start(mention[0]))
        return self._mentions[found - 1] if found and place <= end(self._mentions[found - 1][0]) else None

    def visible(self, place: Place) -> Iterator[Symbol]:
        """What an expression at a place may use."""
        for symbol in self.symbols:
            if symbol.scope is not None:
                if symbol.scope[0] <= place <= symbol.scope[1]:
                    yield symbol
            elif symbol.kind != "constraint" and end(symbol.span) < place:
                yield symbol

    def _declare(self, statement: tree.Statement, stage: int | None) -> None:
        if isinstance(statement, tree.Declaration | tree.Broken) and statement.name:
            keyword = self._source.tokens[self._source.position(*start(statement.span))]
            symbol = self._add(statement.name, keyword.kind, statement)
            symbol.stage = stage
            if symbol.name not in self.declared or self.declared[symbol.name].kind == "constraint":
                self.declared[symbol.name] = symbol

    def _enter(self, stage: tree.Stage) -> Scope:
        """The names inside a block. In `stage t in S`, the stage is the binding itself."""
        scope = ChainMap({}, self.declared)
        if stage.index:
            self._bind(stage.index, stage.span, scope)
        if not stage.index or stage.when is not stage.index.bindings[0].names[0]:
            self._visit(stage.when, scope)
        return scope

    def _add(self, name: tree.Name, kind: str, node: tree.Node) -> Symbol:
        symbol = Symbol(name.name, kind, name.span, node)
        self.symbols.append(symbol)
        self._mentions.append((name.span, symbol))
        return symbol

    def _use(self, name: tree.Name, scope: Scope) -> None:
        if symbol := scope.get(name.name):
            symbol.uses.append(name.span)
            self._mentions.append((name.span, symbol))

    def _visit(self, node: tree.Node, scope: Scope) -> None:
        if isinstance(node, tree.Name):
            return self._use(node, scope)
        index: tree.Index | None = getattr(node, "index", None)
        if index is not None:
            scope = self._bind(index, node.span, scope.new_child())
        own = node.name if isinstance(node, tree.Declaration) else getattr(node, "function", None)
        for child in tree.children(node):
            if child is not index and child is not own:
                self._visit(child, scope)

    def _bind(self, index: tree.Index, extent: Span, scope: Scope) -> Scope:
        for binding in index.bindings:
            self._visit(binding.set, scope)
            for name in binding.names:
                scope[name.name] = symbol = self._add(name, "index", binding)
                symbol.scope = start(extent), end(extent)
        if index.condition is not None:
            self._visit(index.condition, scope)
        return scope

    def _guess(self, broken: tree.Broken, scope: Scope) -> None:
        """Without a tree, what looks like a binding holds up to the next statement."""
        source = self._source
        first, last = source.position(*start(broken.span)), source.position(*end(broken.span))
        tokens = source.tokens[first : last + 1]
        extent = start(broken.span), tokens[-1][2:] if tokens[-1].text else (len(source.lines) + 1, 0)
        names = {
            at: tree.Name(source.span(tokens[at], tokens[at]), composed(tokens[at].text))
            for at in range(2 if broken.name else 1, len(tokens) - 1)
            if _is_name(tokens, at)
        }
        for at, name in list(names.items()):
            if name.name not in scope and _is_bound(tokens, at):
                scope[name.name] = symbol = self._add(names.pop(at), "index", broken)
                symbol.scope = extent
        for name in names.values():
            self._use(name, scope)


def _statements(model: tree.Model) -> Iterator[tuple[tree.Statement, int | None]]:
    """Each statement but the stages themselves, with its stage."""
    stages = [statement for statement in model.statements if isinstance(statement, tree.Stage)]
    for stage in stages:
        yield from ((statement, stage.number) for statement in stage.body)
    yield from ((statement, None) for statement in model.statements if not isinstance(statement, tree.Stage))
    for broken in model.broken:
        around = (stage for stage in stages if start(stage.span) < start(broken.span) < end(stage.span))
        yield broken, next((stage.number for stage in around), None)


def _is_name(tokens: list[Token], at: int) -> bool:
    keyword = tokens[at].text in keywords() and tokens[at - 1].kind in VALUE_ENDS | {"scenarios"}
    return tokens[at].kind == "NAME" and tokens[at + 1].kind != "(" and not keyword


def _is_bound(tokens: list[Token], at: int) -> bool:
    """As `i` in `i in I`, or `a` in `(a, b) in Arcs`."""
    kinds = [token.kind for token in tokens[at + 1 : at + 16]]
    while kinds[:2] == [",", "NAME"]:
        del kinds[:2]
    return tokens[at + 1].kind == "in" or kinds[:2] == [")", "in"]
