"""From an edit to its diagnostics, through a real server process, beside a cold `tsslang check`."""

from __future__ import annotations

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from tests.editor.client import Editor

MODELS = Path(__file__).parents[1] / "models"
EDITS, CHECKS = 21, 5


def median_seconds(work: Callable[[int], object], rounds: int) -> float:
    """After one round that is not counted."""
    times = []
    for number in range(1 + rounds):
        started = time.perf_counter()
        work(number)
        times.append(time.perf_counter() - started)
    return statistics.median(times[1:])


def row(editor: Editor, title: str, path: Path, parameter: str) -> str:
    """Each edit gives a parameter a new value, so the whole model is compiled again."""
    text, old = path.read_text(encoding="utf-8"), f"param {parameter} = "
    if old not in text:
        sys.exit(f"{path.name} has no parameter `{parameter}` to edit")

    def edit(number: int) -> None:
        if faults := editor.write(path, text.replace(old, f"{old}{number / 1000} + ")):
            sys.exit(f"{path.name}: {faults[0].message}")

    command = [sys.executable, "-m", "tsslang", "check", str(path)]
    cold = median_seconds(lambda _: subprocess.run(command, check=True, capture_output=True), CHECKS)
    warm = median_seconds(edit, EDITS)
    return (
        f"| {title} | {1000 * warm:.0f} | {1000 * cold:.0f} | {warm / cold:.3f} | at most 0.2; about 100 ms |"
    )


def main() -> None:
    print("| Model | Edit to diagnostics, ms | Cold `tsslang check`, ms | Ratio | Target |")
    print("| --- | --- | --- | --- | --- |")
    with Editor() as editor, tempfile.TemporaryDirectory() as folder:
        print(row(editor, "switching.tss", MODELS / "switching" / "switching.tss", "spread"))
        million = Path(folder, "million.tss")
        text = (MODELS / "newsvendor.tss").read_text(encoding="utf-8")
        if "sample 1000 " not in text:
            sys.exit("newsvendor.tss no longer samples 1000 scenarios")
        million.write_text(text.replace("sample 1000 ", "sample 1000000 "), encoding="utf-8")
        print(row(editor, "newsvendor.tss, a million scenarios", million, "cost"))


if __name__ == "__main__":
    main()
