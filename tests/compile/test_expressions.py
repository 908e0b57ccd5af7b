import itertools
import math
import random

import numpy as np
import pytest

from tests.compile.reading import compiled, lets, value
from tsslang.ir.problem import Kind

DATA = """
set I = 1..4  set S = {"b", "a", "c"}  set Arcs within (I, S) = {(1, "a"), (3, "b"), (3, "a")}
param p[I] = [2, 0, -1.5, 8]  param zone[I] in S = ["a", "b", "a", "c"]  param weight[S] = [10, 20, 30]
"""
RANDOM = """
scenarios {"low": 0.5, "mid": 0.3, "high": 0.2}
random d = [0, 30, 7]  random e[I] = [[1, 2, 3, 4], [0, 0, 0, 0], [-1, 5, 2, 2]]
random g in S = ["c", "a", "a"]
"""


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("-2^2 + 2^3^2 - 7 % 4 * 2", -4 + 512 - 6),
        ("-7 % 3 + 2^-1", 2.5),
        ("round(2.5) + round(-2.5) + round(0.49999999999999994)", 1),
        ("floor(-1.5) + ceil(1.2) + sqrt(9) + log(exp(2))", 5),
        ("len(I) + len(Arcs) + len([1, 2]) + len({}) + len(5..1)", 9),
        ("sum(p[i] for i in I if i > 9) + norm([p[i] for i in I if i > 9])", 0),
        ("sum(1 / p[i] if p[i] != 0 else 100 for i in I)", 0.5 + 100 - 1 / 1.5 + 0.125),
        ("sum(i for i in I if p[i] != 0 and 1 / p[i] > 0)", 5),
        ("sum(i for i in I if p[i] == 0 or 1 / p[i] < 0)", 5),
        ("sum(p[i - 1] if i > 1 else 0 for i in I)", 0.5),
        ("sum(weight[zone[i]] for i in I)", 80),
        ("sum(j for i in I, j in 1..i)", 20),
        ("sum(len({j for j in I if j < i} | {4}) for i in I)", 10),
        ("sum(len((1..i) - {2}) + len(I & (i..9)) for i in I)", 17),
        ("sum(i * weight[s] for (i, s) in Arcs)", 110),
        ('sum(1 for arc in Arcs if arc != (3, "b"))', 2),
        ("sum(1 for s in S, t in S if s < t)", 3),
        ("sum(i for i in I if 1 < i <= 3 and i not in {3, 7})", 2),
        ("sum(j for i in I, j in ({1, 2} if i < 3 else {}))", 6),
        ("max(I) + min(p[i] for i in I) + max(1, 5, 3) + min([4, inf])", 11.5),
        ("norm([3, -4]) + norm([3, -4], 1) + norm([3, -4], inf) + norm([1, 2], 3)", 16 + 9 ** (1 / 3)),
        ("sum(max([i, 3] if i > 1 else [9]) for i in I)", 19),
        ("1 if 2.5 in I else 2", 2),
        ("sum(1 for k in {900719925474099301, 900719925474099302} if k == 900719925474099302)", 1),
    ],
)
def test_data_expressions(expression, expected):
    assert value(expression, DATA) == pytest.approx([expected], abs=1e-12)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("2 * d + 1 - e[2]", [-1, 61, 10]),
        ("d * e[2] + (d + 1) * (e[1] - 1)", [0, -31, 19]),
        ("1 / d if d > 0 else -1", [-1, 1 / 30, 1 / 7]),
        ("(log(d) if e[2] > 0 else 5) if d > 0 else 9", [9, 5, math.log(7)]),
        ("1 if d != 0 and 14 / d == 2 else 0", [0, 0, 1]),
        ("max(e[i] for i in I) + abs(e[1]) + norm([d, e[1]], 1)", [6, 30, 14]),
        ("weight[g] + (100 if g in {zone[1]} else 0)", [30, 120, 120]),
        ('sum(i for i in I if zone[i] == "a") * (g == "c")', [4, 0, 0]),
        ('weight["b" if d > 10 else g]', [30, 10, 20]),
        ("p[e[3]] if e[3] in I else 50", [-1.5, 50, 0]),
        ("min(d, inf if d < 10 else 12)", [0, 12, 7]),
        ("expect(d) + worst(d) + cvar(d, 0.5)", [10.4 + 30 + 20.8] * 3),
        ("d - expect((d - expect(d))^2)", [own - (279.8 - 10.4**2) for own in (0, 30, 7)]),
    ],
)
def test_random_expressions(expression, expected):
    assert value(expression, DATA + RANDOM) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("through", ["param", "let"])
def test_random_data_rounds_as_fixed_data_does(through):
    before = f"scenarios 1..200 random d = [k for k in 1..200] {through} share = d / 49"
    assert value("floor(share) + 10 * ceil(d / 10)", before) == [
        k // 49 + 10 * -(-k // 10) for k in range(1, 201)
    ]


def test_a_long_chain_of_random_parameters_rounds_step_by_step():
    chain, values = "scenarios 1..2 random a0 = [49, 7]", [49.0, 7.0]
    for step in range(300):
        chain, values = f"{chain} param a{step + 1} = a{step} / 49 * 50", [own / 49 * 50 for own in values]
    assert value("floor(a300)", chain) == [math.floor(own) for own in values]


@pytest.mark.parametrize("layer", ["max(0, {})", "abs({})", "(0 + {})", "({} if d > 0 else 0)", "sum([{}])"])
def test_deep_nesting_within_the_limit(layer):
    text = "d"
    for _ in range(97 if layer[:3] in ("max", "abs") else 48):
        text = layer.format(text)
    assert value(text, "scenarios 1..2 random d = [1, 2]") == [1, 2]


def test_variables_under_random_conditions_and_keys():
    problem = compiled(
        f"""{DATA} {RANDOM} stage 1 {{ var x[S] }}
        let a = x[g] + (x["b"] / d + 1 if d > 0 else abs(x["b"] - 9))
        let b = (d + e[1]) * (x["a"] + e[2] * x["b"])"""
    )
    found = lets(problem, **{"x[a]": 2, "x[b]": 3, "x[c]": 5})
    assert found["a"] == pytest.approx([11, 3.1, 3 + 3 / 7])
    assert found["b"] == pytest.approx([8, 60, 102])


FILTERS = [
    "f[i] == j",
    "j == i + 1 and f[j] > 2",
    "f[i] > 3 and f[j] == f[i] and i != j",
    "(i, j) in A",
    "(j, i) in A and (i, j) not in A",
    "(f[i], j + 1) in A",
    "f[i] == j or f[j] == i or (i, j) in A",
    "j > 1 and f[j - 1] == i",
    "i > 1 and f[i - 1] == j",
    "f[i] / 2 == j",
    "j % 2 == 0 and i < j",
    "(i, f[j]) == (j, f[i])",
]


@pytest.mark.parametrize("condition", FILTERS)
def test_a_filter_keeps_the_pairs_that_python_keeps_in_order(condition):
    rng = random.Random(condition)
    members = rng.sample(range(1, 9), 8)
    f = {i: rng.randint(1, 8) for i in members}
    arcs = rng.sample(list(itertools.product(members, members)), 20)
    problem = compiled(
        f"""set N = {{{str(members)[1:-1]}}} param f[N] = {f} set A = {{{str(arcs)[1:-1]}}}
        let pair[i in N, j in N if {condition}] = 1"""
    )
    kept = [(i, j) for i in members for j in members if eval(condition, {"i": i, "j": j, "f": f, "A": arcs})]
    assert kept and list(lets(problem)) == [f"pair[{i},{j}]" for i, j in kept]


def test_joins_and_shared_sums_never_form_all_pairs(monkeypatch):
    monkeypatch.setenv("TSSLANG_MAX_SET_SIZE", "5000")
    before = "set N = 1..1000 set A = {(i, i % 1000 + 1) for i in N}"
    assert value("sum(sum(a for (a, b) in A if b == n) for n in N)", before) == [500500]
    assert value("sum(1 for i in N, j in N if (i, j) in A or i == j)", before) == [2000]
    assert value("sum(i / sum(j for j in N) for i in N)", before) == pytest.approx([1])


def test_a_long_written_sum_is_the_sum_of_its_terms():
    rng, point = random.Random(1), {f"x[{k}]": k / 7 for k in range(1, 41)}
    shapes = [
        "{c} * x[{k}]",
        "x[{k}] / {c}",
        "abs(x[{k}] - {c})",
        "{c}",
        "-x[{k}]^2",
        "i * {c}",
        "max(x[{k}], i)",
    ]
    text = "1" + "".join(
        rng.choice([" + ", " - "]) + rng.choice(shapes).format(c=rng.randint(1, 9), k=rng.randint(1, 40))
        for _ in range(600)
    )
    problem = compiled(f"stage 1 {{ var x[1..40] }} let total[i in 1..2] = {text}")
    found = lets(problem, **point)
    for i in (1, 2):
        expected = eval(text.replace("^", "**"), {"x": np.arange(41) / 7, "i": i})
        assert found[f"total[{i}]"] == pytest.approx([expected])
    assert len(problem.columns.names.blocks) < 10


@pytest.mark.parametrize(
    ("expression", "kinds"),
    [
        ("3 * x * x + (x + y) * (y + x) + y^2", [Kind.SQUARE] * 3),
        ("(x + 1) * 2 * (y - x)", [Kind.PRODUCT]),
        ("max(abs(x), 2 * y) - min(x, y) + norm([x, 1], 3)", [Kind.ABS, Kind.MAX, Kind.MIN, Kind.NORM]),
        ("x^1 + y^0 + abs(-2) * x + max(1, 2)", []),
    ],
)
def test_structure_stays_as_terms(expression, kinds):
    columns = compiled(f"stage 1 {{ var x var y }} minimize {expression}").columns
    assert columns.kind[2:].tolist() == kinds


def test_a_term_is_named_by_its_source_and_bindings():
    problem = compiled(
        'stage 1 { var x[{"a", "b"}] } minimize sum(abs(x[s]  # far\n - 1) for s in {"a", "b"})'
    )
    assert problem.columns.names.title(3) == "abs(x[s] - 1)[b]"
