"""The LALR(1) automaton. It keeps its own stacks, so no input makes it recurse."""

from __future__ import annotations

from typing import Any

from ..common import limits
from ..common.diagnostics import Span, TssError
from . import table, tree
from .builder import Builder
from .lexer import Source, Token


class Machine:
    """Takes tokens one by one, and has the builder make a value for each rule that they complete."""

    def __init__(self, source: Source, builder: Builder) -> None:
        self._table = table.load()
        self._source = source
        self._builder = builder
        self._most_depth = limits.NESTING.value
        self._states = [self._table.start]
        # For each state but the first: its value, its first token, and how deep its expressions nest.
        self._stack: list[tuple[Any, Token, int]] = []
        self._last = source.tokens[0]

    def feed(self, token: Token) -> bool:
        """Take a token, or return False if it cannot come next."""
        kind = token.kind
        if kind == "NAME" and token.text in self._table.actions[self._states[-1]]:
            kind = token.text if token.text.islower() else kind
        state = self.reduce_before(kind)
        if state is None:
            return False
        self._states.append(state)
        self._stack.append((token, token, 0))
        self._last = token
        return True

    def reduce_before(self, kind: str) -> int | None:
        """Complete the rules that end before a token of this kind; give the state that takes it."""
        actions, rules, states = self._table.actions, self._table.rules, self._states
        while (action := actions[states[-1]].get(kind)) is not None and action < 0:
            symbol, length, method = rules[~action]
            if not method:
                states[-1] = actions[states[-2]][symbol]
                continue
            self._build(length, method)
            del states[len(states) - length :]
            states.append(actions[states[-1]][symbol])
        return action

    def takes(self, kind: str) -> bool:
        """Whether a token of this kind could come next."""
        actions, states = self._table.actions, self._states.copy()
        while (action := actions[states[-1]].get(kind)) is not None and action < 0:
            symbol, length, _ = self._table.rules[~action]
            if symbol == "<model>":
                return True
            del states[len(states) - length :]
            states.append(actions[states[-1]][symbol])
        return action is not None

    def abandon_statement(self) -> Token | None:
        """Drop the unfinished statement, and give its keyword; None between statements."""
        keyword = None
        while "<let>" not in self._table.actions[self._states[-1]]:
            self._states.pop()
            keyword = self._stack.pop()[1]
        return keyword

    def finish(self) -> tree.Model:
        """The model, once `takes($END)` holds."""
        self.reduce_before(table.END)
        model: tree.Model = self._stack[-1][0]
        return model

    def _build(self, length: int, method: str) -> None:
        cut = len(self._stack) - length
        pieces = self._stack[cut:]
        first = pieces[0][1] if pieces else self._last
        # A repetition grows its own list, since copying it would take quadratic time.
        parts: list[Any] = []
        depth = 0
        for value, _, nested in pieces:
            if type(value) is not list:
                parts.append(value)
            elif parts:
                parts += value
            else:
                parts = value
            if nested > depth:
                depth = nested
        if method == "_":
            self._stack[cut:] = [(parts, first, depth)]
            return
        span = self._source.span(first, self._last)
        value = getattr(self._builder, method)(span, parts)
        depth += isinstance(value, tree.Expression)
        if depth > self._most_depth:
            value, depth = self._too_deep(value, span, depth), 0
        self._stack[cut:] = [(value, first, depth)]

    def _too_deep(self, value: tree.Node, span: Span, depth: int) -> tree.Node:
        """Report an expression past the limit, and cut off what is inside it."""
        try:
            limits.NESTING.check(depth, "this expression", span)
        except TssError as refusal:
            self._builder.diagnostics += refusal.diagnostics
        return tree.Call(span, tree.Name(span, "_"), ())
