"""A model as the formatter sees it: its tokens in their canonical spelling, with the comments between."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from . import tree
from .lexer import BRACKETS, CLOSERS, VALUE_ENDS, Token, composed
from .parser import Parsed

# Where a line may break, before the word, from the loosest place to the tightest.
CLAUSE, IMPLIES, CHOICE, OR, AND, COMPARISON, UNION, SUM, PRODUCT, NEVER = range(10)
_RANKS = {
    **dict.fromkeys(
        ["from", "at", "default", "column", "sheet", "by", "combine", "skip", "seed", "for"], CLAUSE
    ),
    "implies": IMPLIES,
    **dict.fromkeys(["if", "else"], CHOICE),
    "or": OR,
    "and": AND,
    **dict.fromkeys(["<", "<=", "==", "!=", ">=", ">"], COMPARISON),
    **dict.fromkeys("|&", UNION),
    **dict.fromkeys("+-", SUM),
    **dict.fromkeys("*/%", PRODUCT),
}


@dataclass
class Comment:
    text: str
    trailing: bool
    """It stays at the end of the line before."""
    after_blank: bool


@dataclass
class Word:
    kind: str
    """As a token's, but that every keyword is its own kind, and a unary + or - is "sign"."""
    text: str
    spaced: bool
    after_blank: bool
    comments: list[Comment] = field(default_factory=list)
    """Those between the word before and this one."""

    @property
    def rank(self) -> int:
        return _RANKS.get(self.kind, NEVER)


def words(parsed: Parsed) -> list[Word]:
    """The words of a model, without trailing commas. The last is the end of the text."""
    spans = (node.span for node in tree.walk(parsed.model) if isinstance(node, tree.Name))
    names = {(span.line, span.column) for span in spans}
    result: list[Word] = []
    comments: list[Comment] = []
    line = 0
    for token in sorted(parsed.source.tokens[:-1] + parsed.source.comments, key=lambda token: token[2:]):
        after_blank = 0 < line < token.line - 1
        if token.kind == "COMMENT":
            comments.append(Comment(token.text.rstrip(" \t"), token.line == line, after_blank))
        else:
            previous = result[-1].kind if result else ""
            kind = _kind(token, previous, names)
            word = Word(kind, _spelling(token), _spaced(previous, kind), after_blank, comments)
            _append(result, word)
            comments = []
        line = token.line
    return [*result, Word("$END", "", False, False, comments)]


def _append(words: list[Word], word: Word) -> None:
    """Lines break after a comma and before an operator, so comments move to that side."""
    if words and words[-1].kind == ",":
        word.comments, words[-1].comments = _joined(words[-1].comments, word.comments), []
        if word.kind in CLOSERS:
            words.pop()
    elif words and words[-1].rank < NEVER and words[-2].kind != ",":
        words[-1].comments, word.comments = _joined(words[-1].comments, word.comments), []
    words.append(word)


def _joined(first: list[Comment], second: list[Comment]) -> list[Comment]:
    if first and second:
        second[0].trailing = False
    return first + second


def _kind(token: Token, previous: str, names: set[tuple[int, int]]) -> str:
    if token.kind == "NAME" and (token.line, token.column) not in names:
        return token.text
    if token.kind in ("+", "-") and previous not in VALUE_ENDS:
        return "sign"
    return token.kind


def _spelling(token: Token) -> str:
    if token.kind == "NUMBER":
        return re.sub(r"\.(?!\d)", ".0", re.sub(r"^\.", "0.", token.text.lower()))
    if token.kind == "STRING":
        return f'"{token.text[1:-1]}"'
    return composed(token.text) if token.kind == "NAME" else token.kind


def _spaced(previous: str, kind: str) -> bool:
    if previous in BRACKETS or previous in ("sign", "^", ".."):
        return False
    if previous == "NAME" and kind in ("(", "["):
        return False
    return kind not in CLOSERS and kind not in (",", ":", "^", "..")
