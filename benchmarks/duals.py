"""What `--duals` adds to a solve, and whether the capacity plan's prices pay for its plants.

    python -m benchmarks.duals [METHOD]

The folder in TSSLANG_SHARED holds `smps/` with the public instances, and
`planning/energy/expand.tss`, which METHOD solves.
"""

from __future__ import annotations

import os
import sys
from pathlib import Path

import numpy as np

import tsslang

INSTANCES = {"20term": 300, "storm": 500, "lands3": 100_000}


def compared(title: str, model: tsslang.Model, method: str = "auto") -> tsslang.Result:
    plain, priced = (
        tsslang.solve(model, duals=duals, method=method, time_limit=120) for duals in (False, True)
    )
    ratio = f"{priced.seconds / plain.seconds:.2f} times" if priced.duals else priced.explanation[-1].cause
    print(
        f"| {title} | {plain.status} | {plain.seconds:.1f} s | {priced.seconds:.1f} s | {ratio} |", flush=True
    )
    return priced


def earnings(folder: Path, result: tsslang.Result, hours: int) -> dict[str, float]:
    """For each plant that is built, what it earns at the hourly and carbon prices, over what it costs."""
    assert result.duals
    weather = (
        folder / "expand.tss"
    ).read_text() + "\nlet windy[t in T] = wind[t]\nlet sunny[t in T] = solar[t]"
    shares = tsslang.evaluate(weather, result, set={"hours": hours}, data=folder, drop=["carbon"])
    price, carbon, weight = result.duals["balance"].array, -float(result.duals["carbon"]), 8760 / hours
    plants = {
        "nuclear": (650, 0.012, 1.0),
        "ccgt": (95, 0.06 + 0.00035 * carbon, 1.0),
        "ocgt": (50, 0.095 + 0.00052 * carbon, 1.0),
        "wind": (130, 0.0, shares["windy"].array),
        "solar": (50, 0.0, shares["sunny"].array),
    }
    return {
        name: float((np.maximum(0, price - weight * running) * usable).sum(axis=1).mean() / cost)
        for name, (cost, running, usable) in plants.items()
        if result["cap"][name] > 1e-6
    }


def main() -> None:
    folder = Path(os.environ["TSSLANG_SHARED"])
    energy = folder / "planning" / "energy"
    tsslang.solve(Path(__file__).parents[1] / "models" / "farmer.tss", duals=True)  # loads the solvers
    result = compared(
        "expand.tss, 672 hours",
        tsslang.load(energy / "expand.tss", set={"hours": 672}),
        sys.argv[1] if sys.argv[1:] else "auto",
    )
    if result.duals:
        print("earnings over cost:", earnings(energy, result, 672))
    for name, count in INSTANCES.items():
        compared(name, tsslang.load(next((folder / "smps" / name).glob("*.cor*")), scenarios=count))


if __name__ == "__main__":
    main()
