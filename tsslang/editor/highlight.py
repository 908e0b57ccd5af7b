"""The Pygments lexer: the parser's own tokens, each with a colour."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from pygments import token as colours
from pygments.lexer import Lexer

from ..grammar import table
from ..grammar.lexer import RESERVED, STATEMENTS, VALUE_ENDS, Source, Token, keywords
from .glossary import FUNCTIONS

_COLOURS = {
    **dict.fromkeys(RESERVED, colours.Keyword),
    **dict.fromkeys(STATEMENTS, colours.Keyword.Declaration),
    **dict.fromkeys(["and", "or", "not", "in"], colours.Operator.Word),
    **dict.fromkeys("()[]{},:", colours.Punctuation),
    "inf": colours.Keyword.Constant,
    "NUMBER": colours.Number,
    "STRING": colours.String.Double,
    "COMMENT": colours.Comment.Single,
}
_AFTER = {"scenarios": ("sample", "all"), "combine": ("sum", "mean", "max", "min"), "skip": ("others",)}
_BEFORE_CLAUSE = VALUE_ENDS | {*_AFTER["combine"], "others"}


class TssLexer(Lexer):  # type: ignore[misc]
    """For tsslang models."""

    name = "tsslang"
    aliases = ("tss", "tsslang")
    filenames = ("*.tss",)
    mimetypes = ("text/x-tsslang",)

    def get_tokens_unprocessed(self, text: str) -> Iterator[tuple[int, Any, str]]:
        source = Source(text, "")
        starts = [0, *(match.end() for match in re.finditer(r"\r\n?|\n", text))]
        coloured = [*_coloured(source.tokens), *((token, _COLOURS["COMMENT"]) for token in source.comments)]
        end = 0
        for token, colour in sorted(coloured, key=lambda pair: pair[0][2:]):
            start = starts[token.line - 1] + token.column - 1
            if end < start:
                yield end, colours.Whitespace, text[end:start]
            yield start, colour, token.text
            end = start + len(token.text)
        if end < len(text):
            yield end, colours.Whitespace, text[end:]


def _coloured(tokens: list[Token]) -> Iterator[tuple[Token, Any]]:
    """An unreserved keyword is one where a name could not stand: after a value, or after its own keyword."""
    words, symbols, previous = keywords(), set(table.load().literals), ""
    for token, following in pairwise(tokens):
        kind = token.kind
        if kind != "NAME":
            yield token, _COLOURS.get(kind, colours.Operator if kind in symbols else colours.Error)
        elif token.text in words and (previous in _BEFORE_CLAUSE or token.text in _AFTER.get(previous, ())):
            kind = token.text
            yield token, colours.Keyword
        else:
            yield (
                token,
                colours.Name.Builtin if following.kind == "(" and token.text in FUNCTIONS else colours.Name,
            )
        previous = kind
