from pathlib import Path
from random import Random

import pytest

from tests.grammar.writer import Writer, typed
from tsslang.common.diagnostics import TssError
from tsslang.grammar import parse
from tsslang.grammar.formatter import WIDTH, format_text
from tsslang.grammar.lexer import Source

CASES = sorted((Path(__file__).parents[1] / "cases").glob("*.tss"))


def comments_of(text):
    return [comment.text.rstrip() for comment in Source(text, "").comments]


@pytest.mark.parametrize("comment_share", [0, 0.02, 0.3])
def test_formatting_keeps_the_tree_and_every_comment_and_is_idempotent(comment_share):
    for seed in range(100):
        random = Random(seed)
        text, comments = typed(Writer(random).model(), random, comment_share)
        formatted = format_text(text)
        assert parse(formatted) == parse(text), seed
        assert comments_of(formatted) == comments, seed
        assert format_text(formatted) == formatted, seed
        assert all(line == line.rstrip() for line in formatted.split("\n")), seed


def test_the_layout_does_not_depend_on_how_the_model_was_typed():
    for seed in range(50):
        random = Random(seed)
        tokens = Writer(random).model()
        text, _ = typed(tokens, random, 0, spaces=[" ", "\t ", "\n"])
        assert format_text(text) == format_text(" ".join(tokens)), seed


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_real_models_keep_their_meaning_and_fit_the_width(path):
    text = path.read_text(encoding="utf-8")
    formatted = format_text(text)
    assert (parse(formatted), comments_of(formatted)) == (parse(text), comments_of(text))
    assert max(len(line.split("#")[0].rstrip()) for line in formatted.split("\n")) <= WIDTH


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", ""),
        ("\n\n# alone  \n\n", "# alone\n"),
        ("param p=-x ^ 2+.5*( 1E3-y[ i,j ] )", "param p = -x^2 + 0.5 * (1e3 - y[i, j])\n"),
        ("set S={1,2,}set T=1 .. n", "set S = {1, 2}\nset T = 1..n\n"),
        ("constraint c :x[“a”]≤2×y", 'constraint c: x["a"] <= 2 * y\n'),
        ("param a=1#one\n\n\n\n#two\nparam b=2", "param a = 1  #one\n\n#two\nparam b = 2\n"),
        ("stage 1{var x>=0,<=1}minimize x", "stage 1 {\n  var x >= 0, <= 1\n}\n\nminimize x\n"),
        ("param p = [1, # a\n 2 # b\n]", "param p = [\n  1,  # a\n  2,  # b\n]\n"),
    ],
)
def test_layout(text, expected):
    assert format_text(text) == expected


def test_a_long_sum_fills_its_lines():
    text = "minimize " + " + ".join(f"x{k}" for k in range(5000))
    lines = format_text(text).splitlines()
    assert " ".join(lines).split() == text.split()
    assert all(WIDTH - 10 < len(line) <= WIDTH for line in lines[:-1])


@pytest.mark.parametrize(
    ("opener", "closer"), [("(", ")"), ("[", "]"), ("f(", " for i in I)"), ("{1: ", "}")]
)
def test_the_deepest_model_that_parses_can_be_formatted(opener, closer):
    def nested(depth):
        return "param p = " + opener * depth + "x" + closer * depth

    depth = 49 if "for" in closer else 99
    assert parse(format_text(nested(depth))) == parse(nested(depth))
    with pytest.raises(TssError, match="nesting"):
        format_text(nested(depth + 1))
