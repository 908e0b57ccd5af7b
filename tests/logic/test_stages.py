"""Conditions on a tree, against the same model with binaries written by hand."""

import pytest

import tsslang

HEAD = """scenarios all
random d[t in 2..3] at t ~ discrete([10, 30, 55], [0.5, 0.3, 0.2])
stage t in 1..3 {
  var buy[t] >= 0, <= 60
  var short[t if t > 1] >= 0, <= 100
  var stock[t] >= 0
  constraint kept[t]: stock[t] == buy[t] + (stock[t - 1] + short[t] - d[t] if t > 1 else 0)
}
let paid = sum(t * buy[t] + 0.5 * stock[t] for t in 1..3) + sum(2.2 * short[t] for t in 2..3)
"""
MISSED = "stage 3 { var missed binary constraint m%s }"
PAIRS = {
    "lots": (
        "stage t in 1..3 { constraint lot[t]: buy[t] == 0 or buy[t] >= 45 } minimize expect(paid)",
        """stage t in 1..3 { var on[t] binary constraint lot[t]: 45 * on[t] <= buy[t] <= 60 * on[t] }
        minimize expect(paid)""",
    ),
    "service": (
        "constraint c: prob(all(short[t] <= 0 for t in 2..3)) >= 0.8 minimize expect(paid)",
        MISSED % "[t in 2..3]: short[t] <= 500 * missed"
        + "constraint c: expect(missed) <= 0.2 minimize expect(paid)",
    ),
    "quantile": (
        "minimize expect(paid) + quantile(paid, 0.75)",
        "stage 1 { var v }"
        + MISSED % ": paid <= v + 2000 * missed"
        + "constraint c: expect(missed) <= 0.25 minimize expect(paid) + v",
    ),
    "variance": (
        "minimize expect(paid) + 0.01 * variance(paid)",
        "stage 1 { var m } minimize expect(paid + 0.01 * (paid - m)^2)",
    ),
    "line": (
        "minimize expect(paid + piecewise(buy[2], [0, 20, 60], [0, 8, 9]))",
        """stage 2 { var far binary var a >= 0, <= 20 var b >= 0
          constraint s: buy[2] == a + b constraint f: a >= 20 * far constraint g: b <= 40 * far }
        minimize expect(paid + 0.4 * a + b / 40)""",
    ),
}


@pytest.mark.parametrize("name", PAIRS)
def test_it_agrees_with_the_model_written_by_hand(name):
    ours, by_hand = (tsslang.solve(HEAD + text, gap=1e-6) for text in PAIRS[name])
    assert (ours.status, ours.objective) == ("optimal", pytest.approx(by_hand.objective, rel=1e-5))
