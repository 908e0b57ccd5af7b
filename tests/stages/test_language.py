"""Stage blocks, `at`, and the trees that draws and lists make."""

import numpy as np
import pytest

import tsslang
from tsslang.compile import Settings, compile_text, inspect_text
from tsslang.grammar.formatter import format_text

DRAWS = "scenarios all\nrandom d[t in 2..4] at t ~ discrete([1, 2], [0.25, 0.75])\n"
USE = "\nstage t in 1..4 { var x[t] }\nminimize expect(sum(abs(x[t] - d[t]) for t in 2..4))"
MOVE = 'set S = {"a", "b"}\nparam move[S, S] = [[0.5, 0.5], [0, 1]]\nparam size[S] = [1, 2]\n'


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (
            "stage t in 1..3 {\nvar x[t]\nconstraint c[t]: x[t] >= d[t + 1] }",
            5,
            "`d[2]` is known at stage 2, but `c` is in stage 1",
        ),
        (
            "stage t in 1..4 { var x[t] }\nstage 2 { let e = abs(x[3]) }",
            4,
            "`x[3]` is decided at stage 3, but `e` is in stage 2",
        ),
        (
            "param e = max(d[2], d[4])^2\nstage 3 { var x <= e }",
            4,
            "`d[4]` is known at stage 4, but `x` is in stage 3",
        ),
        ("random e at 2 = d[3]", 3, "`d[3]` is known at stage 3, but `e` is known at stage 2"),
        ("random e at 4 = d[2]\nstage 3 { var x <= e }", 4, "`e` is known at stage 4"),
        ("stage t in 1..2 {\nvar x }", 4, "no bare `t`"),
        ("stage 0 { var x }", 3, "there is no stage 0"),
        ("stage t / 2 for t in 2..3 { var x[t] }", 3, "there is no stage 1.5, where t = 3"),
        ("random e[t in 1..2] at t ~ bernoulli(0.5)", 3, "cannot be known at stage 1"),
        ("stage 1e9 { var x }", 3, "TSSLANG_MAX_STAGES"),
        (
            MOVE + 'random m[t in 1..2] at 4 - t ~ markov(move, "a")',
            6,
            "known at stage 2, but the one before at 3",
        ),
        (MOVE + 'random m[1..2] ~ markov(move, "c")', 6, '"c" is not a state of `move`'),
        (
            "param move[1..2, 1..2] = [[1, 0], [0.2, 0.2]]\nrandom m[1..2] ~ markov(move, 1)",
            4,
            "moves from 2 sum to 0.4",
        ),
    ],
)
def test_an_error_names_its_line_and_both_stages(text, line, words):
    with pytest.raises(tsslang.TssError) as caught:
        compile_text(DRAWS + text + "\nminimize 0")
    (fault,) = caught.value.diagnostics
    assert fault.span.line == line
    assert words in str(fault)


def test_only_the_first_stage_of_a_variable_may_stand_outside_a_measure():
    compile_text(DRAWS + USE + " + x[1]")
    with pytest.raises(tsslang.TssError, match="a variable of stage 2, so here it must be inside a measure"):
        compile_text(DRAWS + USE + " + x[2]")


def test_the_new_words_are_still_names():
    text = "param at = 3\nscenarios all\nrandom choice at at ~ choice(1..at)\nstage at { var x >= choice }"
    result = tsslang.solve(text + "\nminimize expect(x)")
    assert (result.stages, result.objective) == (3, pytest.approx(2))


def test_a_sample_has_its_outcomes_in_each_stage_and_keeps_a_chain_whole():
    text = MOVE + 'scenarios sample 3\nrandom m[t in 2..4] in S at t ~ markov(move, "a")\n'
    text += (
        "random e[t in 2..3] at t ~ normal(0, 1)\nparam d[t in 2..4] = size[m[t]] + (e[t] if t < 4 else 0)"
    )
    scenarios = compile_text(text + USE).scenarios
    assert scenarios.tree.sizes == [1, 2 * 3, 3 * 9, 4 * 9]
    assert np.unique(scenarios.probability.round(12)) * 9 == pytest.approx([0.125, 0.25, 0.5])
    assert compile_text(text + USE, settings=Settings(scenarios=2)).scenarios.tree.sizes == [1, 4, 12, 16]


@pytest.mark.parametrize("scenarios", ["all", "sample 4000"])
def test_with_two_stages_a_chain_has_the_paths_of_its_moves(scenarios):
    text = MOVE + f'scenarios {scenarios}\nrandom m[1..3] ~ markov(move, "a")\nrandom k ~ choice(S)\n'
    text += "stage 2 { var x >= sum(size[m[t]] for t in 1..3) + size[k] }\nminimize expect(x)"
    result = tsslang.solve(text)
    assert result.scenarios == (8 if scenarios == "all" else 4000)
    assert result.objective == pytest.approx(
        1.5 + 1.75 + 1.875 + 1.5, rel=1e-9 if scenarios == "all" else 0.01
    )


def test_a_long_horizon_lists_no_paths_and_knows_its_means_exactly():
    text = (
        (DRAWS + "param mean = expect(d[7] + d[40])" + USE + " + mean")
        .replace("4]", "60]")
        .replace("..4", "..60")
    )
    problem = compile_text(text)
    assert (problem.scenarios.listed, problem.scenarios.count, problem.stage_count) == (False, 2**59, 60)
    assert problem.objective.constant.value.sum() == pytest.approx(3.5)


def test_a_condition_on_two_stages_is_not_lost_on_the_stand_in(monkeypatch):
    """Its rows have the same outcome in every stage, so there the condition never holds."""
    monkeypatch.setenv("TSSLANG_MAX_PATHS", "1")
    text = DRAWS + "stage 4 { var x >= (1 if d[2] != d[3] else 0) + 0 * d[4] }\nminimize expect(x)"
    assert tsslang.solve(text).objective == pytest.approx(2 * 0.25 * 0.75)


def test_a_fan_of_paths_is_warned_of_and_a_signal_shapes_the_tree():
    text = "scenarios 1..3\nrandom d[t in 2..4] at t = [[1, 1, 1], [{}, 2, 2], [3, 3, 3]]"
    (warning,) = compile_text(text.format(2) + USE).warnings
    assert "differ by stage 2" in warning.cause and "--reduce" in warning.hint
    text = "scenarios 1..3\nrandom d[t in 2..4] at t = [[1, 1, 1], [1, 1, 2], [1, 1, 3]]\n"
    problem = compile_text(text + "random rumour at 3 = [0, 0, 1]" + USE)
    assert (problem.scenarios.tree.sizes, problem.warnings) == ([1, 1, 2, 3], ())


def test_the_editor_tools_know_the_blocks():
    text = "stage  d+1 for d in {1,2}{var x[d]}\nstage t in 1..3{let y[t]=t}\nminimize 0\n"
    assert format_text(text, "m").startswith(
        "stage d + 1 for d in {1, 2} {\n  var x[d]\n}\n\nstage t in 1..3 {"
    )
    x = inspect_text(text).symbols["x"]
    assert (x.earliest, x.stage) == (2, 3)
