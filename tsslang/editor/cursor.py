"""What surrounds the cursor, read from the tokens, since the statement is seldom finished."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from ..grammar.builder import Builder
from ..grammar.lexer import BRACKETS, CLOSERS, STATEMENTS, Source, Token, composed
from ..grammar.machine import Machine
from .names import Place


@dataclass
class Bracket:
    """An open bracket, the name before it if there is one, and the number of whole items in it."""

    kind: str
    name: str
    items: int = 0
    looping: bool = False


class Cursor:
    """`word` is the word or text being typed, if any; `before` is the statement up to it."""

    def __init__(self, source: Source, place: Place) -> None:
        self._source = source
        self.in_comment = any(token.line == place[0] and token.column < place[1] for token in source.comments)
        position = source.position(*place)
        self.word = source.tokens[position - 1] if position else None
        if self.word is not None and _is_being_typed(self.word, place):
            position -= 1
        else:
            self.word = None
        self._start = max(position - 1, 0)
        while self._start > 0 and source.tokens[self._start].kind not in STATEMENTS:
            self._start -= 1
        self.before = source.tokens[self._start : position]

    @property
    def in_text(self) -> bool:
        return self.word is not None and self.word.kind in ("STRING", "OPEN_STRING")

    def brackets(self) -> list[Bracket]:
        """Those that are open, the innermost first."""
        opened: list[Bracket] = []
        for at, token in enumerate(self.before):
            if token.kind in BRACKETS:
                named = at > 1 and self.before[at - 1].kind == "NAME"
                declared = at == 2 and token.kind == "[" and not self.before[0].kind.endswith("imize")
                name = composed(self.before[at - 1].text) if named and not declared else ""
                opened.append(Bracket(token.kind, name))
            elif opened and token.kind in CLOSERS:
                opened.pop()
            elif opened:
                opened[-1].looping |= token.kind == "for"
                opened[-1].items += token.kind == "," and not opened[-1].looping
        return opened[::-1]

    def takes(self) -> Callable[[str], bool]:
        """Which kinds of token the grammar takes here; any, if the statement is already wrong."""
        machine = Machine(self._source, Builder(self._source))
        heading = [Token(kind, "1", 1, 1) for kind in ("stage", "NUMBER", "{")] if self._in_stage() else []
        return machine.takes if all(map(machine.feed, heading + self.before)) else lambda kind: True

    def _in_stage(self) -> bool:
        """Whether the statement starts inside a stage."""
        depth = 0
        for token in reversed(self._source.tokens[: self._start + 1]):
            if token.kind in STATEMENTS - {"var", "let", "constraint"}:
                return token.kind == "stage" and depth > 0
            depth += {"{": 1, "}": -1}.get(token.kind, 0)
        return False


def _is_being_typed(token: Token, place: Place) -> bool:
    if token.line != place[0]:
        return False
    if token.kind == "STRING":
        return place[1] < token.end
    return place[1] <= token.end and (token.kind in ("OPEN_STRING", "NUMBER") or token.text.isidentifier())
