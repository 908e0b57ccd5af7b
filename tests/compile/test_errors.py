import re
from pathlib import Path

import pytest

import tsslang
from tests.compile.reading import blamed, compiled, errors
from tsslang.common.diagnostics import TssError

BAD = sorted((Path(__file__).parents[1] / "cases" / "bad").glob("*.tss"))
MODEL = """set I = 1..3  set S = {"wheat", "corn"}  param p[I] = [1, 0, -2]
scenarios {"usual", "glut"}  random d = [2, -1]  random w[S] = [[1, 0], [3, 0]]  random cap = [4, inf]
stage 1 { var x >= 0  var z[S] }  stage 2 { var y }
"""


@pytest.mark.parametrize("path", BAD, ids=lambda path: path.stem)
def test_each_bad_model_is_refused_at_its_line(path):
    line, text = re.match(r"# line (\d+): (.*)", path.read_text("utf-8")).groups()
    with pytest.raises(TssError) as caught:
        tsslang.solve(path)
    first = caught.value.diagnostics[0]
    assert first.span.line == int(line) and text in first.cause + first.hint


@pytest.mark.parametrize(
    ("statement", "place", "words"),
    [
        ("param x = 1", "x", "already declared, on line 3"),
        ("param q[i in I] = sum(1 for i in I)", "i", "already bound"),
        ("param q[p in I] = 1", "p", "already declared"),
        ("param q = r param r = 1", "r", "before it is declared"),
        ("param q = q + 1", "q", "its own declaration"),
        ("param q = p(1)", "p", "p[...]"),
        ("param q = normal(0, 1)", "normal", "random d ~"),
        ("param q = p", "p", "needs 1 index"),
        ("param q = p[1, 2]", "p[1, 2]", "takes 1 index"),
        ("param q = p[1.5]", "1.5", "not a label"),
        ('param q = p["1"]', '"1"', "one is an integer"),
        ('param q = "a" + 1', '"a"', "is a label"),
        ("param q = x", "x", "`let`"),
        ("param q = sqrt(p[3])", "sqrt(p[3])", "no value at -2"),
        ("param q = log(d)", "log(d)", 'scenario "glut"'),
        ("param q = 1 / (d + 1)", "(d + 1)", 'scenario "glut"'),
        ("param q = 1e200 * 1e200", "1e200 * 1e200", "too large"),
        ("param q = inf - inf", "inf - inf", "no value"),
        ("param q = 0 * cap", "0 * cap", "no value"),
        ("param q = (-8)^0.5", "(-8)^0.5", "negative"),
        ("param q = 2^1e9", "1e9", "TSSLANG_MAX_EXPONENT"),
        ("param q = max(p[i] for i in I if i > 5)", "max(p[i] for i in I if i > 5)", "empty"),
        ("param q[I] = [1, 2]", "[1, 2]", "`I` has 3 members"),
        ("param q[I] = [1, [2], 3]", "[2]", "single value"),
        ("param q[I] = {1: 1, 1: 2} default 0", "1", "twice"),
        ("param q[I] in S = [1, 2, 3]", "[1, 2, 3]", "not in `S`"),
        ("random q[S] = [1, 2]", "[1, 2]", "after the scenario"),
        ("param q[I] = p[i]", "i", "[i in S]"),
        ("random q = [1, 2, 3]", "[1, 2, 3]", "2 scenarios"),
        ("random q ~ normal(0, d)", "normal(0, d)", "sd = -1"),
        ("random q ~ discrete([1, 2], [0.5, 0.4])", "[0.5, 0.4]", "0.9"),
        ("random q ~ discrete([1, 2], [1])", "discrete([1, 2], [1])", "2 values and 1 probabilities"),
        ("set T = {1, 2, 1}", "1", "twice"),
        ("set T = {1, (2, 3)}", "(2, 3)", "mixes"),
        ("set T = 1..2.5", "2.5", "integers"),
        ("set T = {i for i in I if d > 0}", "d", "every scenario"),
        ('set T within (I, S) = {(1, "corn"), (4, "corn")}', '(4, "corn")', "4 is not in `I`"),
        ("let q[1..10000, 1..10000] = 1", "[1..10000, 1..10000]", "TSSLANG_MAX_SET_SIZE"),
        ("let q[1..4000, 1..4000, I] = 1", "[1..4000, 1..4000, I]", "48,000,000"),
        (
            'param g[I] in S = ["corn" if d > 0 else "wheat", "corn", "corn"] let q = g[2] + 1',
            "g[2]",
            "is a label",
        ),
        ("stage 1 { var v <= d }", "d", "stage 1"),
        ("stage 2 { var v <= x }", "x", "`constraint`"),
        ("stage 2 { var v >= cap }", "cap", 'at least inf, in scenario "glut"'),
        ("stage 1 { constraint c: y <= 1 }", "y", "stage 2"),
        ("stage 2 { constraint c: cap * y <= 1 }", "cap * y", 'infinite, in scenario "glut"'),
        ("stage 2 { constraint c: y + cap <= inf }", "y + cap <= inf", "no value"),
        ("stage 2 { constraint c: expect(y) <= 1 }", "expect(y)", "top level"),
        ("constraint c: y <= 1", "y", "expect("),
        ("let q = y - expect(y)", "y - expect(y)", "mixes"),
        ("minimize x + inf", "x + inf", "infinite"),
        ("minimize 1 / x", "x", "divisor"),
        ("minimize x % 2", "x % 2", "only data"),
        ("minimize x^3", "x^3", "quadratic"),
        ("minimize sqrt(x)", "x", "norm"),
        ("minimize abs(x)^2", "abs(x)^2", "affine"),
        ("minimize norm([abs(x), 1])", "[abs(x), 1]", "affine"),
        ("minimize norm([x], 0.5)", "0.5", "0.5"),
        ("minimize cvar(y, 1)", "1", "below 1"),
        ("minimize cvar(y, -0.1)", "-0.1", "-0.1"),
        ("minimize cvar(y)", "cvar(y)", "cvar(X, level)"),
        ("minimize expect(cvar(y, 0.5))", "cvar(y, 0.5)", "another measure"),
        ("minimize worst(y, 2)", "2", "ambiguity set"),
        ("minimize x minimize x", "minimize x", "already has an objective"),
        ("ambiguity A = total_variation(-0.1)", "-0.1", "negative"),
        ("ambiguity A = wasserstein(1, p)", "p", "random parameter"),
        ("ambiguity A = distributions(w)", "w", '"corn"'),
        ("ambiguity A = distributions(d)", "d", 'negative: -1, in scenario "glut"'),
        ("minimize min(x, 1)", "min(x, 1)", "concave"),
        ("minimize max(1, -abs(x))", "abs(x)", "convex"),
        ("maximize expect(abs(y))", "abs(y)", "convex"),
        ("minimize expect((d + 0.5) * abs(y))", "abs(y)", '"glut"'),
        ("constraint c: abs(x) == 1", "abs(x)", "`c` bounds it from below"),
        ("constraint c: 0 <= worst(y) <= 1", "worst(y)", "worst(-P)"),
        ("stage 2 { constraint c[i in I]: p[i] * abs(y) <= 1 }", "abs(y)", "`c[3]`"),
    ],
)
def test_an_error_names_its_place_and_cause(statement, place, words):
    (fault,) = errors(MODEL + statement)
    assert blamed(fault).strip("()") == place.strip("()")
    assert words in f"{fault.cause} {fault.hint}"


@pytest.mark.parametrize(
    "statement",
    [
        "let q = -abs(x) minimize x",
        "let q = abs(x) minimize 2 * q - q",
        "minimize expect((d + 1) * abs(y))",
        "minimize (1 - 0.9 - 0.1) * abs(x)",
        "let q = abs(x) minimize 0.3 * q - 0.1 * q - 0.2 * q",
        "maximize min(x, -abs(x)) - cvar(-min(y, 1), 0.5)",
        "minimize abs(x^2 - 1) - x * x",
        "stage 2 { constraint c: d * abs(y) <= cap }",
        "stage 2 { constraint c: (max(0, d * abs(y)) if d > 0 else 0) <= 1 }",
        "stage 1 { constraint c: -inf <= abs(x) <= expect(d) }",
    ],
)
def test_curvature_goes_by_the_net_weight_where_a_side_is_finite(statement):
    assert compiled(MODEL + statement).columns.kind.any()


@pytest.mark.parametrize(
    ("statement", "replacement"),
    [
        ("minimize expect(Y)", "y"),
        ("minimize expcet(y)", "expect"),
        ("minimize mean(y)", "expect"),
        ('minimize z["weat"]', '"wheat"'),
        ('param q[S] = {"Corn": 1} default 0', '"corn"'),
        ("set T = {barley}", '"barley"'),
        ("random q ~ norml(0, 1)", "normal"),
        ("ambiguity A = wasserstien(1, d)", "wasserstein"),
    ],
)
def test_a_near_name_comes_with_the_text_that_mends_it(statement, replacement):
    (fault,) = errors(MODEL + statement)
    assert fault.replacement == replacement
    assert compiled(MODEL + statement.replace(blamed(fault), replacement)) is not None


def test_independent_errors_come_together_and_those_that_follow_from_them_do_not():
    found = errors(
        """param a = 1 / 0
        param b = a + 1
        param c = ]
        stage 1 { var x <= sqrt(-1)
          constraint far: abs(x) >= 1
          constraint late: x <= b + c }
        minimize x + one + two"""
    )
    assert [fault.span.line for fault in found] == [1, 3, 4, 5, 7, 7]


def test_an_error_in_a_long_sum_blames_its_own_term():
    (fault,) = errors(
        "stage 1 { var x[1..299] } minimize " + " + ".join(f"2 * x[{k}]" for k in range(1, 301))
    )
    assert blamed(fault) == "300"


@pytest.mark.parametrize(
    ("variable", "text"),
    [
        ("NONZEROS", "stage 1 { var x[1..9] let all = sum(x[i] for i in 1..9) } let q[i in 1..20] = i * all"),
        ("SCENARIOS", "scenarios sample 101"),
        ("CELLS", "scenarios sample 50 random d[1..3] ~ uniform(0, 1)"),
        ("SET_SIZE", "set I = 1..60 set J = I | (61..120)"),
    ],
)
def test_a_limit_is_adjustable(monkeypatch, variable, text):
    compiled(text)
    monkeypatch.setenv(f"TSSLANG_MAX_{variable}", "100")
    assert f"TSSLANG_MAX_{variable}" in errors(text)[0].hint
