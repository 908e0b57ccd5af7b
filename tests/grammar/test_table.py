"""The parser's table, as the installed Lark makes it."""

import pytest
from lark.exceptions import GrammarError

from tsslang.grammar import parse, table


def test_a_fresh_table_parses_as_the_cached_one(monkeypatch):
    text = 'set S from "s.csv"\nstage 1 { var x[S] >= -2^2 }\nminimize sum(x[s] for s in S if s != 1)'
    cached, fresh = parse(text), table._generate(table.GRAMMAR.read_text(encoding="utf-8"))
    monkeypatch.setattr(table, "load", lambda: fresh)
    assert parse(text) == cached


def test_an_ambiguous_grammar_is_refused():
    with pytest.raises(GrammarError, match="Shift/Reduce"):
        table._generate('model: sum\nsum: sum "+" sum | "1"')
