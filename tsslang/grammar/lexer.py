"""Text to tokens. It never fails: what the language has no use for is a token that no rule takes."""

from __future__ import annotations

import re
import unicodedata
from bisect import bisect_left
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from ..common.diagnostics import Span
from . import table

DECLARING = frozenset({"set", "param", "random", "ambiguity", "var", "let", "constraint"})
STATEMENTS = DECLARING | {"scenarios", "stage", "minimize", "maximize"}
RESERVED = STATEMENTS | {"for", "in", "if", "else", "and", "or", "not", "from", "inf"}
BRACKETS = {"(": ")", "[": "]", "{": "}"}
CLOSERS = frozenset(BRACKETS.values())
VALUE_ENDS = CLOSERS | {"NAME", "NUMBER", "STRING", "inf"}

# What a word processor or a PDF puts in place of the language's own symbols.
_TYPESET = {"≤": "<=", "⩽": "<=", "≦": "<=", "≥": ">=", "⩾": ">=", "≧": ">=", "≠": "!=", "−": "-"}
_TYPESET |= {"×": "*", "⋅": "*", "·": "*", "∗": "*", "÷": "/", "∞": "inf", "∈": "in", "∪": "|", "∩": "&"}
# Symbols of other languages, kept whole so that a message can name them.
_FOREIGN = ["...", "**", "&&", "||", "=<", "=>", "<>", ":=", "//", "/*", "+="]


class Token(NamedTuple):
    """`kind` is NAME, NUMBER, STRING, COMMENT or $END, or else the symbol or reserved word in ASCII."""

    kind: str
    text: str
    line: int
    column: int

    @property
    def end(self) -> int:
        return self.column + len(self.text)


class Source:
    """A text as lines and tokens. The last token is $END; comments are kept apart."""

    def __init__(self, text: str, file: str) -> None:
        self.file = file
        self.lines = re.split(r"\r\n?|\n", text)
        self.tokens: list[Token] = []
        self.comments: list[Token] = []
        for number, line in enumerate(self.lines, 1):
            for token in _scan(line, number):
                (self.comments if token.kind == "COMMENT" else self.tokens).append(token)
        last = self.tokens[-1] if self.tokens else Token("", "", 1, 1)
        self.tokens.append(Token(table.END, "", last.line, last.end))

    def span(self, first: Token, last: Token) -> Span:
        return Span(self.file, first.line, first.column, last.line, last.end, self.lines[first.line - 1])

    def position(self, line: int, column: int) -> int:
        """The number of tokens that start before a place."""
        return bisect_left(self.tokens, (line, column), hi=len(self.tokens) - 1, key=lambda token: token[2:])

    def starts_line(self, position: int) -> bool:
        return position == 0 or self.tokens[position - 1].line < self.tokens[position].line


def keywords() -> frozenset[str]:
    """Every word of the grammar, reserved or not."""
    return frozenset(word for word in table.load().literals if word.isalpha())


def is_name(text: str) -> bool:
    return text.isidentifier() and text not in RESERVED


def composed(text: str) -> str:
    """Text in NFC, where an accent is the same however it was typed."""
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def unquote(text: str) -> str:
    r"""The value of a string token. Only `\"` and `\\` are escapes, so a Windows path reads as typed."""
    inside = text[1:-1]
    return composed(re.sub(r'\\(["\\])', r"\1", inside) if "\\" in inside else inside)


def quote(value: str) -> str:
    """The string token whose value is `value`."""
    return '"' + value.replace("\\", "\\\\").replace('"', '\\"') + '"'


def spelt(label: int | str) -> str:
    """A label as a model writes it."""
    return quote(label) if isinstance(label, str) else str(label)


@cache
def _pattern() -> re.Pattern[str]:
    grammar = table.load()
    symbols = [*_FOREIGN, *(text for text in grammar.literals if len(text) == 2 and not text.isalpha())]
    kinds = {
        "NUMBER": grammar.patterns["NUMBER"],
        "NAME": grammar.patterns["NAME"],
        "STRING": grammar.patterns["STRING"] + r'|[“”„][^"“”\\]*["“”]|"[^"”\\]*”',
        "COMMENT": grammar.patterns["COMMENT"],
        "OPEN_STRING": r'["“”„].*',
        "SINGLE_QUOTED": r"['‘’][^'‘’]*['‘’]",
        "SYMBOL": "|".join(map(re.escape, symbols)) + "|.",
        "NOTHING": "$",
    }
    choices = "|".join(f"(?P<{kind}>{pattern})" for kind, pattern in kinds.items())
    return re.compile(rf"[\s\u200b\u2060\ufeff]*+(?:{choices})")


def _scan(line: str, number: int) -> Iterator[Token]:
    match, plain, end = _pattern().match, line.isascii(), 0
    while (found := match(line, end)) and (kind := found.lastgroup or "") != "NOTHING":
        start, end = found.span(kind)
        if not plain and kind in ("NAME", "SYMBOL"):
            kind, end = _unicode_token(line, start, start + 1 if kind == "NAME" else end)
        text = line[start:end]
        if kind == "SYMBOL" or text in RESERVED:
            kind = _TYPESET.get(text, text)
        yield Token(kind, text, number, start + 1)


def _unicode_token(line: str, start: int, end: int) -> tuple[str, int]:
    r"""Unicode's identifiers differ from `\w`: they take combining marks, and leave `²`."""
    if not line[start].isidentifier():
        return "SYMBOL", end
    while end < len(line) and ("a" + line[end]).isidentifier():
        end += 1
    return "NAME", end
