import pytest

import tsslang
from tsslang.backends.strategy import memory, race

MODEL = """
    set Parts = 1..{parts}
    scenarios sample {count} seed 1
    random need[Parts] ~ uniform(0, 3)
    stage 1 {{ var stock[Parts] {first} >= 0, <= 3 }}
    stage 2 {{ var buy[Parts] {second} >= 0  constraint meet[p in Parts]: stock[p] + 2 * buy[p] >= need[p] }}
    minimize sum(stock[p] for p in Parts) + expect(sum(5 * buy[p] for p in Parts))
"""


def model(count, parts=2, first="", second=""):
    return tsslang.load(text=MODEL.format(count=count, parts=parts, first=first, second=second))


@pytest.mark.parametrize(
    ("count", "second", "method"), [(20, "", "extensive"), (9000, "", "benders"), (300, "integer", "dual")]
)
def test_auto_chooses_by_structure_and_says_why(count, second, method):
    result = tsslang.solve(model(count, second=second), workers=1)
    assert (result.status, result.method) == ("optimal", method)
    assert result.notes[0].startswith(f"chose {method} on highs: ")


def test_what_does_not_fit_is_decomposed_or_refused(monkeypatch):
    expected = tsslang.solve(model(100), method="extensive").objective
    monkeypatch.setattr(memory, "available", lambda: 1e5)
    result = tsslang.solve(model(100))
    assert result.method == "benders"
    assert result.objective == pytest.approx(expected, rel=1e-4)
    with pytest.raises(tsslang.TssError, match=r"would need about .* GB.*--method auto"):
        tsslang.solve(model(100), method="extensive")


def test_a_race_ends_with_the_optimum(monkeypatch):
    monkeypatch.setattr(race, "_HEAD_START", 0)
    raced = model(60, parts=20, first="integer")
    result = tsslang.solve(raced, workers=2)
    assert "benders beside extensive" in result.notes[0]
    assert result.status == "optimal"
    assert result.objective == pytest.approx(tsslang.solve(raced, method="extensive").objective, rel=1e-4)
