import math
import sys
from pathlib import Path
from random import Random

import pytest
from lark import Lark, UnexpectedInput

from tests.grammar.writer import Writer
from tsslang.common.diagnostics import TssError
from tsslang.grammar import parse, parse_tolerantly, table, tree
from tsslang.grammar.lexer import RESERVED, Source, keywords, quote
from tsslang.grammar.parser import MOST_ERRORS

FARMER = (Path(__file__).parents[1] / "cases" / "farmer.tss").read_text(encoding="utf-8")


def value(text):
    return parse(f"param p = {text}").statements[0].source


def errors(text):
    return [(error.span.line, error.cause) for error in parse_tolerantly(text).diagnostics]


@pytest.mark.parametrize(
    ("text", "grouped"),
    [
        ("a if b or c else d if e else f", "a if (b or c) else (d if e else f)"),
        ("a or b and not c < d", "a or (b and (not (c < d)))"),
        ("a not in B | C", "a not in (B | C)"),
        ("A & 1..n + 1", "A & (1..(n + 1))"),
        ("a - b * -c % d", "a - (b * (-c) % d)"),
        ("-x^2", "-(x^2)"),
        ("a^b^-c", "a^(b^(-c))"),
        ("sum(x if c else y for i in I if d)", "sum([(x if c else y) for i in I if d])"),
    ],
)
def test_precedence(text, grouped):
    assert value(text) == value(grouped)


def test_parentheses_change_the_tree_where_they_change_the_meaning():
    assert value("a - b - c") != value("a - (b - c)")
    assert value("(-x)^2") != value("-x^2")


@pytest.mark.parametrize("text", ["0", "12", "1_000", "1.", ".5", "1e3", "2.5E-2", "12345678901234567891"])
def test_numbers_read_as_in_python(text):
    assert repr(value(text).value) == repr(eval(text))


def test_infinity_is_written_and_never_reached_by_overflow():
    assert value("inf").value == math.inf
    assert errors("param p = 1e999\nparam q = " + "9" * 5000) == [
        (k, "this number is too large") for k in (1, 2)
    ]


@pytest.mark.parametrize("label", ['say "hi"', "a\\b", "# no comment", "“quoted”", "😀", ""])
def test_a_quoted_label_reads_back(label):
    assert value(quote(label)).value == label


@pytest.mark.parametrize("word", sorted(keywords() - RESERVED))
def test_an_unreserved_keyword_is_a_name_elsewhere(word):
    text = "param W[W] in W = W default W\nscenarios sample W seed W\nstage 1 { var W integer >= W }"
    names = [node.name for node in tree.walk(parse(text.replace("W", word))) if isinstance(node, tree.Name)]
    assert names.count(word) == text.count("W")


def test_pasted_text_means_what_it_shows():
    pasted = "\ufeffconstraint\u00a0c[i ∈ A ∪ B if i ≠ “a”]: −∞ ≤ 2 × cafe\u0301[i]\u200b ≤ 3"
    assert parse(pasted) == parse('constraint c[i in A | B if i != "a"]: -inf <= 2 * café[i] <= 3')


def test_spans_count_characters_and_only_line_ends_end_lines():
    text = 'set S = {"😀\u2028"} # \x0c\r\nparam größe =\r  𝛼 + 1'
    span = parse(text, "m.tss").statements[1].source.span
    assert (str(span), span.end_column, span.text) == ("m.tss:3:3", 8, "  𝛼 + 1")


def test_a_written_sum_is_flat():
    total = value(" + ".join(f"x{k}" for k in range(50_000)))
    assert [term.name for term in total.operands] == [f"x{k}" for k in range(50_000)]


@pytest.mark.parametrize(
    ("before", "after"), [("(", ")"), ("[", "]"), ("-", ""), ("not ", ""), ("2^", ""), ("1 if c else ", "")]
)
def test_nesting_past_the_limit_is_one_error(before, after):
    [(_, cause)] = errors("param p = " + before * 3000 + "1" + after * 3000)
    assert "nesting, and the limit is 100" in cause


def test_the_nesting_limit_can_be_raised(monkeypatch):
    monkeypatch.setenv("TSSLANG_MAX_NESTING", "200")
    assert value("(" * 150 + "1" + ")" * 150) == value("1")


def test_each_broken_statement_is_reported_and_the_others_are_kept():
    text = """set S = {1 2}
    param good = 1
    stage 1 {
      var x >= 0;
      constraint c x <= 1
      let y = (x + 1
      constraint strict: x < 1
      var z
    }
    minimize x +"""
    model, diagnostics, _ = parse_tolerantly(text)
    assert [error.span.line for error in diagnostics] == [1, 4, 5, 6, 7, 10]
    assert [node.name.name for node in tree.walk(model) if isinstance(node, tree.Declaration)] == [
        "good",
        "z",
    ]
    assert [broken.name and broken.name.name for broken in model.broken] == [
        "S",
        "x",
        "c",
        "y",
        "strict",
        None,
    ]
    with pytest.raises(TssError) as refusal:
        parse(text)
    assert refusal.value.diagnostics == diagnostics


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("stage 1 {\nvar x\nstage 2 { var y }", 2, "this stage has no closing brace"),
        ("stage 1 {\nvar x\nminimize x", 2, "this stage has no closing brace"),
        ("stage 1 {\nparam p = 1\nvar x }", 2, "`param` cannot stand inside a stage"),
        ("var x >= 0\nminimize x", 1, "a variable must be declared inside a stage"),
        ("stage (a, b) in S { var x }", 1, "a stage block runs over one name"),
        ("constraint c: x", 1, "this constraint compares nothing"),
        ("constraint c: x != 1", 1, "a constraint cannot use `!=`"),
        ("constraint c: 0 <= x >= 1", 1, "a range has three parts, joined by `<=` twice or by `>=` twice"),
        ("stage 1 { var x >= 0 <= 1 }", 1, "a bound is a number, but this is a comparison"),
        ("param p[i + 1 in I] = 0", 1, "only names can stand before `in` here"),
    ],
)
def test_errors_of_structure(text, line, cause):
    assert errors(text) == [(line, cause)]


def test_errors_are_capped():
    assert len(errors("param p = )\n" * 500)) == MOST_ERRORS


def test_every_prefix_gives_a_tree():
    whole = parse(FARMER).statements
    for end in range(0, len(FARMER), 3):
        finished = parse_tolerantly(FARMER[:end]).model.statements[:-1]
        assert finished == whole[: len(finished)]


def test_damaged_models_are_refused_when_lark_refuses_them():
    lark = Lark(table.GRAMMAR.read_text(), parser="lalr", lexer="basic", start="model")
    verdicts = []
    for seed in range(300):
        random = Random(seed)
        tokens = [token.kind for token in Source(" ".join(Writer(random).model()), "").tokens[:-1]]
        tokens = [{"NAME": "x", "NUMBER": "1", "STRING": '"a"'}.get(kind, kind) for kind in tokens][:60]
        if len(tokens) > 1 and seed % 3:
            tokens[random.randrange(len(tokens))] = random.choice(["", *tokens])
        parsed = parse_tolerantly(" ".join(tokens))
        assert all(error.hint and error.span for error in parsed.diagnostics)
        try:
            lark.parse(" ".join(tokens))
        except UnexpectedInput:
            verdicts.append(False)
            assert parsed.diagnostics, tokens
        else:
            verdicts.append(True)
            assert not any("cannot stand" in error.cause for error in parsed.diagnostics), tokens
    assert min(verdicts.count(True), verdicts.count(False)) > 30


def test_a_damaged_cache_is_made_anew_and_a_sound_one_spares_lark(tmp_path, monkeypatch):
    monkeypatch.setattr(table, "_cache_folders", lambda: [tmp_path])
    load = table.load.__wrapped__
    load()
    [cached] = tmp_path.iterdir()
    cached.write_text("{")
    made = load()
    monkeypatch.setitem(sys.modules, "lark", None)
    assert load().actions == made.actions
