"""Every example in mistakes.toml gets its own entry's message, at its marker, and no other error."""

import re

import pytest

from tsslang.grammar import parse, parse_tolerantly
from tsslang.grammar.mistakes import mistakes

EXAMPLES = [pytest.param(mistake, text, id=text) for mistake in mistakes() for text in mistake.examples]


def as_pattern(template):
    return ".*".join(map(re.escape, re.sub(r"(?<!\{)\{\w+\}", "\0", template).format().split("\0")))


@pytest.mark.parametrize(("mistake", "example"), EXAMPLES)
def test_example(mistake, example):
    before, after = example.split("▸")
    [error] = parse_tolerantly(before + after).diagnostics
    assert re.fullmatch(as_pattern(mistake.cause), error.cause), error
    assert re.fullmatch(as_pattern(mistake.hint), error.hint)
    lines = before.split("\n")
    assert (error.span.line, error.span.column) == (len(lines), len(lines[-1]) + 1)
    if error.replacement is not None:
        parse(before + error.replacement + after[error.span.end_column - error.span.column :])


def test_every_entry_has_an_example_and_a_next_step():
    assert all(mistake.examples and mistake.hint for mistake in mistakes())
