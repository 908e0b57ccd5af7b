"""Which instances to run, and what is known of their optima."""

from __future__ import annotations

import csv
import json
import math
import sys
from collections.abc import Iterable
from pathlib import Path

from benchmarks.harness import SHARED

SAMPLE = 1000
HARD = (
    *(f"{name}:n={SAMPLE}" for name in ("20term", "ssn", "storm")),
    *("4node", "assets_large", "stormG2_1000"),
    *("dcap233_200", "dcap233_500", "dcap332_200", "dcap342_500", "semi2", "sizes10", "smkp_1"),
    *("sslp_10_50_100", "sslp_10_50_1000", "sslp_10_50_2000", "sslp_15_45_15", "sslp_5_25_100"),
    *("facility.tss", "quadratic_facility.tss", "switching.tss"),
)


def expand(names: Iterable[str]) -> list[str]:
    """A folder that is no SMPS instance itself stands for the models and instances in it."""
    instances = []
    for name in names:
        folder = Path(name)
        if not folder.is_dir() or _is_smps(folder):
            instances.append(name)
            continue
        found = [path for path in sorted(folder.iterdir()) if path.suffix == ".tss" or _is_smps(path)]
        if not found:
            sys.exit(f"{folder} holds no .tss file and no folder with an SMPS instance")
        for path in found:
            listed = _manifest_row(path).get("scenarios", "1").isdigit()
            instances.append(str(path) if listed else f"{path}:n={SAMPLE}")
    return list(dict.fromkeys(instances))


def known_optimum(instance: str) -> tuple[float, float]:
    """An interval that holds the optimum. A sample or a changed parameter has none in the manifest."""
    try:
        known = json.loads(_manifest_row(Path(instance)).get("optimum", ""))
    except json.JSONDecodeError:
        return -math.inf, math.inf
    return (known[0], known[1]) if isinstance(known, list) else (known, known)


def _is_smps(folder: Path) -> bool:
    return folder.is_dir() and any(folder.glob("*.sto*"))


def _manifest_row(path: Path) -> dict[str, str]:
    manifest = (path if path.exists() else SHARED / "smps" / path).parent / "manifest.csv"
    if not manifest.exists():
        return {}
    with manifest.open(encoding="utf-8") as file:
        return next((row for row in csv.DictReader(file) if row["name"] == path.name), {})
