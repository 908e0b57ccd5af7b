"""Members by a set's order, and the scenario's own label."""

import pytest

from tests.compile.reading import compiled, errors, lets, value

SETS = 'set M = {"mar", "jan", "feb"}\nparam v[M] = [3, 1, 2]\nset A = {(1, 2), (2, 3)}\nparam w[A] = [5, 6]'


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("v[first(M)] + 10 * v[last(M)]", 23),
        ('position("feb", M) + 10 * v[member(2, M)]', 13),
        ('v[prev("feb", M)] + 10 * v[next("mar", M)]', 11),
        ('v[prev_cyclic("mar", M)] + 10 * v[next_cyclic("feb", M)]', 32),
        ("sum(position(m, M) * v[prev(m, M)] for m in M if m != first(M))", 2 * 3 + 3 * 1),
        ("w[next(first(A), A)] + position((2, 3), A)", 8),
        ("sum(last(2..t) * position(t, {s for s in 1..9 if s % 2 == t % 2}) for t in 3..4)", 3 * 2 + 4 * 2),
        ("sum(first(1..0) for t in 1..0)", 0),
        ("round(1e6 * normal_quantile(0.975))", 1959964),
    ],
)
def test_values(expression, expected):
    assert value(expression, SETS) == [expected]


@pytest.mark.parametrize(
    ("expression", "words"),
    [
        ("sum(v[prev(m, M)] for m in M)", '"mar" is the first of `M`, and has no `prev`, where m = "mar"'),
        ('v[next("feb", M)]', "wrap around with `next_cyclic`"),
        ('position("may", M)', '"may" is not in `M`'),
        ("v[member(4, M)]", "count from 1 to 3"),
        ("first(1..0)", "is empty"),
        ("position(1, A)", "holds pairs"),
        ('ord("mar", M)', "did you mean `position`"),
        ("card(M)", "did you mean `len`"),
        ("normal_quantile(95)", "between 0 and 1"),
        ("scenario", "no scenarios yet"),
    ],
)
def test_faults(expression, words):
    assert words in str(errors(f"{SETS}\nlet result = {expression}")[0])


def test_the_scenario_is_random_data():
    before = f"{SETS}\nscenarios M"
    assert value("v[scenario] + 10 * v[next_cyclic(scenario, M)]", before) == [13, 21, 32]
    assert value('(scenario == "jan") + 10 * position(scenario, M)', before) == [10, 21, 30]
    assert value("scenario^2", "scenarios 2..4") == [4, 9, 16]
    assert "`scenario` is random" in errors(f"{before}\nstage 1 {{ var x >= v[scenario] }}")[0].cause


def test_the_new_words_are_still_names():
    text = "scenarios 1..2\nparam scenario = 1\nparam first = 2\nparam by = 3\nparam skip = 4\n"
    text += "let sum = scenario + first + by + skip + sum(week for week in 1..2) + first(5..6)"
    assert lets(compiled(text)) == {"sum": [18, 18]}
