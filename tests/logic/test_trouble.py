"""What is refused, infeasible or unbounded, and what is said of it."""

import pytest

import tsslang
from tests.compile.reading import blamed, errors, value

HEAD = """scenarios 1..10
random d = [10 * k for k in 1..10]
stage 1 { var x >= 0, <= 75 var n integer >= 0, <= 5 var free }
stage 2 { var y >= 0, <= d }
"""


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        ("constraint c: prob(x >= d) <= 0.5", "prob(x >= d)", "write the event with `<` or `>`"),
        ("constraint c: prob(x < d) >= 0.5", "prob(x < d)", "is strict, but constraint `c` bounds it from"),
        ("minimize prob(y >= 5)", "prob(y >= 5)", "may only be maximised"),
        ("constraint c: prob(x >= d) == 0.5", "prob(x >= d)", "bounds it from above"),
        ("constraint c: prob(x >= d) >= 95", "95", "for 95%, write 0.95"),
        ("constraint c: -0.1 >= prob(x < d)", "-0.1", "must be from 0 to 1"),
        ("constraint c: prob(x >= d and y < 3) >= 0.5", "x >= d and y < 3", "mixes strict comparisons"),
        ("constraint c: prob(x - d) >= 0.5", "x - d", "compares nothing"),
        ("constraint c: prob(max(x, y) >= d) >= 0.5", "max(x, y)", "is convex"),
        ("constraint c: prob(expect(y) <= d) >= 0.5", "expect(y)", "inside another measure"),
        ("stage 2 { constraint c: prob(y >= 5) >= 0.5 }", "prob(y >= 5)", "move the statement to the top"),
        ("maximize quantile(y, 0.9)", "quantile(y, 0.9)", "-quantile(-P, 0.95)"),
        ("minimize quantile(y, 0)", "0", "above 0 and at most 1"),
        ("minimize quantile(y, 95)", "95", "for 95%, write 0.95"),
        ("maximize stdev(y)", "stdev(y)", "may only be minimised"),
        ("minimize variance(abs(y))", "abs(y)", "must be affine"),
        ("constraint c: x < 3 or x >= 5", "x < 3", "write `<=` or `>=`"),
        ("constraint c: x == 3 implies n >= 1", "x == 3", "compare strictly"),
        ("constraint c: 0.5 * n >= 1 implies x >= 1", "0.5 * n >= 1", "not on integers"),
        ("stage 1 { constraint c: x <= 3 or x >= d }", "d", "stage 1 is decided before"),
        ("constraint c: x <= 3 or y >= 1", "y", "inside a measure"),
        ("let e = 1 if x >= 3 else 0", "x", "`or` or `implies`"),
        ("let e = all(x >= k for k in 1..2)", "x", "a condition takes only data"),
        ("minimize piecewise(x, [0, 9, 5], [1, 2, 3])", "[0, 9, 5]", "5 follows 9"),
        ("minimize piecewise(x, [0, 5, 5], [1, 2, 3])", "[0, 5, 5]", "for a jump"),
        ("minimize expect(piecewise(y, [0, d, 85], [1, 2, 3]))", "[0, d, 85]", "in scenario 9"),
        ("minimize piecewise(x, [0, 5], [1, 2, 3])", "piecewise(x, [0, 5], [1, 2, 3])", "2 and 3 items"),
        ("minimize piecewise(x, [0, inf], [1, 2])", "[0, inf]", "infinite"),
        ("minimize piecewise(x, [0, n], [1, 2])", "n", "takes only data"),
        ("minimize piecewise(abs(x), [0, 5], [1, 2])", "abs(x)", "must be affine"),
        ("param p = piecewise(7, [0, 5], [1, 2])", "7", "runs from 0 to 5"),
    ],
)
def test_a_misuse_gets_its_place_and_what_would_work(text, place, words):
    (fault,) = errors(HEAD + text)
    assert blamed(fault) == place
    assert words in f"{fault.cause}; {fault.hint}"


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("all(k < d for k in 1..3)", [0, 1]),
        ("any([d == 2, d == 3]) + 2 * any(k for k in 1..0) + 4 * all(k for k in 1..0)", [5, 4]),
        ("d > 3 implies d > 9", [1, 0]),
        ("0 implies 1 / 0 > 0 implies 0", [1, 1]),
        ("piecewise(d, [k * k for k in 0..3], [0, 1, 7, d])", [3, 6.6]),
        ("piecewise(d, [0, 4], [0, 2]) if d < 4 else -1", [1, -1]),
        ("prob(d > 3) + quantile(d, 0.5) + variance(d) + stdev(d)", [6.25, 6.25]),
        ("implies + prob + all", [6, 6]),
    ],
)
def test_on_data_the_new_forms_are_numbers(expression, expected):
    before = "scenarios 1..2 random d = [2, 5] param implies = 1 param prob = 2 param all = 3"
    assert value(expression, before) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("constraint c: free <= 0 or free >= 5 minimize abs(free - 3) - free", "`free` needs an upper bound"),
        ("constraint c: prob(free >= d) >= 0.5 or n >= 2 minimize n + free", "`free` needs a lower bound"),
        (
            "stage 2 { var z constraint c: z == d * free } minimize quantile(z, 0.5) - free",
            "`z` needs an upper",
        ),
    ],
)
def test_without_a_big_m_the_variable_that_needs_a_bound_is_named(text, words):
    with pytest.raises(tsslang.TssError, match=rf":5:\d+: {words}"):
        tsslang.solve(HEAD + text)


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ("prob(x >= d) >= 0.9", "the highest level that `c` can reach is 0.7"),
        ("prob(x >= d and 20 * n >= d) >= 0.9", "the highest level that `c` can reach is 0.7"),
        ("prob(y < 35) <= 0.1", "the lowest level that `c` can reach is 0.3"),
        (
            "prob(x >= d) >= 0.6 constraint e: prob(x <= d) >= 0.7",
            "beside the other limits on probabilities is 0.4",
        ),
    ],
)
def test_an_infeasible_level_is_told_the_best_that_can_be_reached(limit, words):
    result = tsslang.solve(f"{HEAD} constraint c: {limit} minimize x")
    assert result.status == "infeasible"
    assert any(words in reason.cause for reason in result.explanation)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("constraint c: x <= 3 or x >= 9 constraint e: 4 <= x <= 8 minimize x", "`c`"),
        ("constraint c: x <= 3 or x >= 90 constraint e: x >= 4 minimize x", "the upper bound on `x`"),
        (
            "constraint e: x >= 8 minimize piecewise(x, [0, 2, 5], [0, 4, 5])",
            "`piecewise(x, [0, 2, 5], [0, 4, 5])`",
        ),
    ],
)
def test_a_conflict_names_logic_and_the_range_of_a_line(text, name):
    result = tsslang.solve(HEAD + text)
    causes = " ".join(reason.cause for reason in result.explanation)
    assert (result.status, name in causes, "`e`" in causes) == ("infeasible", True, True)


@pytest.mark.parametrize(
    "text",
    [
        "constraint c: prob(free >= d and x >= d) >= 0.5 maximize free",
        "constraint c: x == 0 or x >= 9 minimize piecewise(x, [0, 9, 80], [0, 9, 10]) + free",
        "minimize quantile(free - y, 0.5)",
        "minimize free + variance(free + y)",
    ],
)
def test_a_ray_is_proven_beside_conditions(text):
    result = tsslang.solve(HEAD + text)
    assert result.status == "unbounded"
    assert any("`free`" in reason.cause for reason in result.explanation)
