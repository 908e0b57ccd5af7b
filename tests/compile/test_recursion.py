"""Data that reads its own earlier keys, against a loop. Short and long ones are computed differently."""

import math

import numpy as np
import pytest

from tests.compile.reading import compiled, errors, lets
from tsslang.compile.recursion import levels

FORMULAS = {
    "0.7 * x[t - 1] + z[t]": lambda x, z: 0.7 * x[-1] + z,
    "max(0, x[prev(t, T)] - z[t])": lambda x, z: max(0, x[-1] - z),
    "exp(0.9 * log(x[t - 1]) + z[t] / 9)": lambda x, z: math.exp(0.9 * math.log(x[-1]) + z / 9),
    "x[t - 1] / 2 if x[t - 1] > 2 else 1 + abs(z[t]) * x[t - 1]^2": (
        lambda x, z: x[-1] / 2 if x[-1] > 2 else 1 + abs(z) * x[-1] ** 2
    ),
    "sum(x[s] for s in max(1, t - 3)..t - 1) / 3 - z[t]": lambda x, z: sum(x[-3:]) / 3 - z,
    "-x[t - 1] if z[t] > 0 else floor(x[t - 1] + 7) % 5": lambda x, z: (
        -x[-1] if z > 0 else math.floor(x[-1] + 7) % 5
    ),
}
NOISE = {
    "fixed": "param z[t in T] = t % 7 / 2 - 1",
    "random": "scenarios sample 3\nrandom z[T] ~ normal(0, 1)",
}


def table(text, name="x"):
    found = lets(compiled(f"{text}\nlet out[t in T] = {name}[t]"))
    return np.array([own for title, own in found.items() if title.startswith("out")])


@pytest.mark.parametrize("size", [6, 40])
@pytest.mark.parametrize("noise", NOISE)
@pytest.mark.parametrize("formula", FORMULAS)
def test_a_formula(formula, noise, size, monkeypatch):
    if size == 40:
        monkeypatch.delattr(levels.Recursion, "in_turn")
    text = f"set T = 1..{size}\n{NOISE[noise]}\nparam x[t in T] = 1.5 if t == 1 else ({formula})"
    for found, shocks in zip(table(text).T, table(text, "z").T, strict=True):
        expected = [1.5]
        for shock in shocks[1:]:
            expected.append(FORMULAS[formula](expected, shock))
        assert found == pytest.approx(expected)


@pytest.mark.parametrize("size", [5, 40])
def test_a_draw_has_the_shocks_of_its_name(size):
    start = f"set T = 1..{size}\nscenarios sample 4\n"
    shocks = table(start + "random x[T] ~ normal(0, 2)")
    walk = table(start + "random x[t in T] ~ normal(x[t - 1] if t > 1 else 0, 2)")
    assert walk == pytest.approx(shocks.cumsum(axis=0))


@pytest.mark.parametrize("size", [5, 40])
def test_several_indexes_and_a_default(size):
    start = f"set T = 1..{size}\n"
    both = "param p[t in T, k in 1..2] = k if t == 1 else p[t - 1, 3 - k] + k\nparam x[t in T] = p[t, 1]"
    assert table(start + both)[:4, 0].tolist() == [1, 3, 4, 6]
    filled = table(start + "param x[t in T] = {1: 2, 4: 9} default x[t - 1] + 1")[:, 0]
    assert filled.tolist() == [2, 3, 4, *range(9, size + 6)]


@pytest.mark.parametrize("size", [5, 40])
def test_a_key_that_reads_no_draw_is_fixed(size):
    text = f"set T = 1..{size}\n{NOISE['random']}\nparam x[t in T] = 2 if t == 1 else x[t - 1] + z[t] * 2"
    assert compiled(text + "\nstage 1 { var y >= x[1] }").columns.lower.value.tolist() == [2]
    assert "is random" in errors(text + "\nstage 1 { var y >= x[2] }")[0].cause


def test_labels_and_values_as_keys():
    text = """set T = 1..4
        set S = {"a", "b", "c"}
        param state[t in T] in S = "b" if t == 1 else next_cyclic(state[t - 1], S)
        param x[t in T] = position(state[t], S)"""
    assert table(text)[:, 0].tolist() == table(text.replace("] in S", "]"))[:, 0].tolist() == [2, 3, 1, 2]
    hofstadter = "set T = 1..8\nparam x[t in T] = 1 if t < 3 else x[t - x[t - 1]] + x[t - x[t - 2]]"
    assert table(hofstadter)[:, 0].tolist() == [1, 1, 2, 3, 3, 4, 5, 5]


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("param x[t in T] = x[t + 1] if t < 40 else 0", "`x[1]` reads `x[2]`, which comes after it"),
        ("param x[t in T] = 1 + x[t]", "`x[1]` reads itself"),
        ("param x[t in T] = x[prev_cyclic(t, T)]", "`x[1]` reads `x[40]`"),
        ("param x[t in T] = 9 if t == 1 else x[x[t - 1]]", "`x[2]` reads `x[9]`"),
        ("param x[t in T] = x[t - 1] + 1", "there is no `x[0]`"),
        ("param x[t in T] = 35 if t == 1 else x[t - 1] - 1 + 0 * min(1, 1 / x[t - 1])", "is 0, where t = 37"),
        ("param x = x + 1", "its own declaration"),
        ("param x[t in T if x[t] > 0] = 1", "its own declaration"),
        ("param x[1..2] = [1, x[1]]", "in a list"),
        (
            "scenarios sample 2\nrandom x[t in T] ~ normal(0, x[t - 1] - 99 if t > 1 else 1)",
            "`normal` cannot take",
        ),
        ("scenarios sample 2\nrandom x[T] ~ discrete([x[1]], [1])", "in `discrete`"),
    ],
)
def test_faults(statement, words):
    assert words in errors(f"set T = 1..40\n{statement}")[0].cause
