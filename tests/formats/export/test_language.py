"""Random models over the whole language keep the oracle's optimum, or are refused by a term."""

import math
from collections import Counter

import pytest

import tsslang
from tests.differential.generator import generate
from tests.differential.oracle import Undecided, optimum
from tests.differential.writer import Style, write
from tests.formats.smps.optima import is_linear, scip_optimum


def outcomes(seed, folder):
    """Check one model in each format, and say what became of it."""
    model, sign = generate(seed), (-1) ** seed
    try:
        best = math.inf if model.badly_scaled else optimum(model)
    except Undecided:
        return []
    if not math.isfinite(best):
        return []
    loaded, expected = (
        tsslang.load(text=write(model, Style(seed, sign))),
        pytest.approx(sign * best, rel=1e-5, abs=1e-5),
    )
    found = []
    for name in ("a.smps", "a.lp" if seed % 3 else "a.mps"):
        try:
            tsslang.convert(loaded, folder / name, force=True)
        except tsslang.TssError as fault:
            assert "cannot hold `" in str(fault)
            found.append("refused")
            continue
        if name == "a.smps":
            tsslang.convert(folder / name, folder / "b.tss", force=True)
            assert (
                tsslang.solve(folder / "b.tss", gap=1e-6, method="extensive", workers=1).objective == expected
            )
        if name != "a.smps" or is_linear(folder / "a.cor"):
            assert scip_optimum(folder / name) == expected
        found.append("kept")
    return found


def test_random_models(tmp_path):
    counts = Counter(outcome for seed in range(20) for outcome in outcomes(seed, tmp_path))
    assert counts["kept"] > counts["refused"]
