"""The LALR(1) table that Lark makes from tss.lark, cached as JSON.

Importing Lark takes longer than parsing a model, so it is imported only when no cache can be read.
"""

from __future__ import annotations

import json
import os
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from ..common.diagnostics import TssError
from ..common.files import write_atomically

GRAMMAR = Path(__file__).with_name("tss.lark")
END = "$END"
_LAYOUT = 2


class Table(NamedTuple):
    """A terminal is called by its text, such as `<=`, or NAME, NUMBER, STRING or $END; a rule is `<rule>`."""

    actions: list[dict[str, int]]
    """By state and symbol: the next state, or `~n` to reduce by rule `n`."""
    rules: list[tuple[str, int, str]]
    """Symbol, length, and the builder's method: "" passes on the only child, "_" splices the children."""
    start: int
    literals: list[str]
    patterns: dict[str, str]


@cache
def load() -> Table:
    """The table, which nothing changes afterwards, so threads may share it."""
    grammar = GRAMMAR.read_bytes()
    paths = [folder / f"tss-{_LAYOUT}-{zlib.crc32(grammar):08x}.json" for folder in _cache_folders()]
    for path in paths:
        with suppress(OSError, ValueError, TypeError):
            return Table(**json.loads(path.read_bytes()))
    table = _generate(grammar.decode())
    for path in paths:
        with suppress(TssError):
            write_atomically(path, json.dumps(table._asdict()))
            break
    return table


def _cache_folders() -> list[Path]:
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    folders = [GRAMMAR.with_name("__pycache__"), Path(os.path.expanduser(home), "tsslang")]
    return [folder for folder in folders if folder.is_absolute()]


def _generate(grammar: str) -> Table:
    """Walk Lark's interactive parser through every state, and note its choices in each."""
    from lark import Lark, Token
    from lark.lexer import Lexer

    class NoLexer(Lexer):
        """With a lexer of its own, Lark's strict mode checks the grammar alone."""

        def __init__(self, *_: Any) -> None: ...

        def lex(self, *_: Any) -> Iterator[Token]:
            yield from ()

    lark = Lark(grammar, parser="lalr", lexer=NoLexer, start="model", keep_all_tokens=True, strict=True)
    literals = {t.name: t.pattern.value for t in lark.terminals if t.pattern.type == "str"}
    patterns = {t.name: t.pattern.value for t in lark.terminals if t.pattern.type == "re"}
    symbols = literals | {rule.origin.name: f"<{rule.origin.name}>" for rule in lark.rules}
    numbers = {rule: number for number, rule in enumerate(lark.rules)}
    parsers: list[Any] = [lark.parse_interactive("")]
    states: dict[int, int] = {}
    actions: list[dict[str, int]] = []
    for parser in parsers:
        actions.append({})
        for symbol, (_, target) in parser.choices().items() if parser else ():
            if target not in numbers and target not in states:
                states[target] = len(parsers)
                parsers.append(None if symbol == "model" else parser.copy())
                if parsers[-1]:
                    parsers[-1].feed_token(Token(symbol, ""))
            actions[-1][symbols.get(symbol, str(symbol))] = (
                states[target] if target in states else ~numbers[target]
            )
    rules = [(symbols[rule.origin.name], len(rule.expansion), _method(rule)) for rule in lark.rules]
    return Table(actions, rules, 0, sorted(literals.values()), patterns)


def _method(rule: Any) -> str:
    if rule.origin.name.startswith("_"):
        return "_"
    if rule.options.expand1 and len(rule.expansion) == 1 and not rule.alias:
        return ""
    return str(rule.alias or rule.origin.name)
