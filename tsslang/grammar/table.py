"""The LALR(1) table that Lark makes from tss.lark, cached as JSON.

Importing Lark takes longer than parsing a model, so it is imported only when no cache can be read.
"""

from __future__ import annotations

import json
import os
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from ..common.diagnostics import TssError
from ..common.files import write_atomically

GRAMMAR = Path(__file__).with_name("tss.lark")
END = "$END"
_LAYOUT = 1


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
    from lark import Lark
    from lark.common import ParserConf
    from lark.parsers.lalr_analysis import LALR_Analyzer, Shift

    lark = Lark(grammar, parser=None, lexer="basic", start="model", keep_all_tokens=True)
    analyzer = LALR_Analyzer(ParserConf(lark.rules, {}, ["model"]), strict=True)
    analyzer.compute_lalr()  # type: ignore[no-untyped-call]
    lalr: Any = analyzer.parse_table

    literals = {t.name: t.pattern.value for t in lark.terminals if t.pattern.type == "str"}
    patterns = {t.name: t.pattern.value for t in lark.terminals if t.pattern.type == "re"}
    symbols = literals | {rule.origin.name: f"<{rule.origin.name}>" for rule in lark.rules}
    numbers = {rule: number for number, rule in enumerate(lark.rules)}
    actions = [
        {
            symbols.get(symbol, str(symbol)): target if action is Shift else ~numbers[target]
            for symbol, (action, target) in lalr.states[state].items()
        }
        for state in range(len(lalr.states))
    ]
    rules = [(symbols[rule.origin.name], len(rule.expansion), _method(rule)) for rule in lark.rules]
    return Table(actions, rules, lalr.start_states["model"], sorted(literals.values()), patterns)


def _method(rule: Any) -> str:
    if rule.origin.name.startswith("_"):
        return "_"
    if rule.options.expand1 and len(rule.expansion) == 1 and not rule.alias:
        return ""
    return str(rule.alias or rule.origin.name)
