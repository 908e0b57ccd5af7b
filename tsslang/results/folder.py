"""The folder that `--output` writes: the JSON, and a CSV table for each variable and `let`."""

from __future__ import annotations

import json
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from ..common.diagnostics import Diagnostic, TssError, error
from ..common.files import is_device_name, write_together
from ..common.text import inert
from ..ir.names import Label
from .base import FORMAT, JobAnswer
from .policies import POLICY_FILE
from .quantity import Quantity
from .result import Result, main_result
from .stages import FAN, spread_rows

RESULT_FILE = "result.json"

_INTERIM_CELLS = 200_000
"""While a run goes on, the second stage is saved only if it has at most this many values."""

_QUICK_SAVE = 0.05
"""Seconds. After a save as quick as this, the next need not wait."""


def check_format(saved: Mapping[str, object], what: str) -> None:
    if saved.get("format", FORMAT) != FORMAT:
        hint = "upgrade tsslang, or copy its `first_stage` object to a file of its own"
        raise error(
            f"{what} has format {saved['format']!r}, but this version reads format {FORMAT}", hint=hint
        )


class Folder:
    """Writes results to a folder, never over the files in `inputs`."""

    def __init__(self, path: Path, inputs: Iterable[Path] = ()) -> None:
        try:
            path.mkdir(parents=True, exist_ok=True)
        except (OSError, ValueError) as fault:
            reason = "it is a file" if path.is_file() else str(getattr(fault, "strerror", fault)).lower()
            raise error(f"cannot write to the folder `{path}`: {reason}") from None
        self.path = path
        self._inputs = {file.name.casefold() for file in inputs if file.resolve().parent == path.resolve()}
        self.warnings: tuple[Diagnostic, ...] = ()
        self._busy_until = 0.0

    @property
    def has_answer(self) -> bool:
        return (self.path / RESULT_FILE).exists()

    @property
    def busy(self) -> bool:
        """Whether an interim save should wait, so that saving takes at most a fifth of the time."""
        return time.monotonic() < self._busy_until

    def keep(self, answer: JobAnswer, warn: Callable[[Diagnostic], None]) -> None:
        """Save an answer while the run goes on. A failure does not end it, and the first is a warning."""
        started, result = time.monotonic(), main_result(answer)
        try:
            self.save(
                answer, bool(result and result.solution and result.solution.second.size <= _INTERIM_CELLS)
            )
        except TssError as fault:
            if not self.warnings:
                cause = f"the answer so far is not saved: {fault.diagnostics[0].cause}"
                self.warnings = (Diagnostic(cause, None, "the run goes on, and will try again", "warning"),)
                warn(self.warnings[0])
        spent = time.monotonic() - started
        self._busy_until = started + 5 * spent if spent > _QUICK_SAVE else started

    def save(self, answer: JobAnswer, whole: bool = True) -> None:
        """Write the JSON and the tables, and remove the tables of an earlier answer."""
        tables: dict[str, str] = {}
        result = main_result(answer)
        for name, text in (*answer.tables(), *(_tables(result, whole) if result else ())):
            taken = self._inputs | {file.casefold() for file in tables}
            files = (
                f"{name}-{count}.csv" if count > 1 else f"{name}.csv" for count in range(1, len(taken) + 3)
            )
            tables[
                next(file for file in files if file.casefold() not in taken and not is_device_name(file))
            ] = text
        policy = {POLICY_FILE: result.policy.to_json()} if result and result.policy else {}
        stale = [
            file for file in self._earlier() if file not in tables and file.casefold() not in self._inputs
        ]
        document = json.dumps({**answer.to_dict(), "tables": list(tables)}, indent=1, allow_nan=False)
        write_together(
            {
                self.path / file: text
                for file, text in {**tables, **policy, RESULT_FILE: document + "\n"}.items()
            }
        )
        written = {file.casefold(): self.path / file for file in tables}
        if whole and not policy and POLICY_FILE not in self._inputs and _is_policy(self.path / POLICY_FILE):
            stale.append(POLICY_FILE)
        for file in stale:
            with suppress(OSError):
                twin = written.get(file.casefold())  # where case is ignored, the old name is the new file
                if twin is None or not twin.samefile(self.path / file):
                    (self.path / file).unlink()

    def _earlier(self) -> list[str]:
        try:
            files = json.loads((self.path / RESULT_FILE).read_bytes())["tables"]
            return [file for file in files if Path(file).name == file and file.endswith(".csv")]
        except (OSError, ValueError, KeyError, TypeError):
            return []


def _is_policy(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return file.read(16) == b'{"policy_format"'
    return False


def _tables(result: Result, whole: bool) -> Iterable[tuple[str, str]]:
    for quantity in (*result.variables, *result.lets):
        if whole or quantity.scenarios is None:
            yield quantity.name, _long_table(quantity)
    for quantity in result.duals.values() if result.duals else ():
        yield f"{quantity.name}.dual", _long_table(quantity).replace("nan\n", "\n")
    if result.policy and result.policy.state_values:
        yield "states", csv_text(["name", "stage", "mean", "marginal objective"], result.policy.state_values)
    if whole and result.problem and result.solution and result.distribution:
        scenarios = result.problem.scenarios
        columns = [("probability", scenarios.probability), ("outcome", result.distribution.values)]
        columns += [(f"weight in {m.name}", m.weights) for m in result.measures if m.reweighs]
        columns += [(m.name, m.outcomes) for m in result.measures if m.kind == "prob"]
        rows = zip(scenarios.labels, *(values.tolist() for _, values in columns), strict=True)
        yield "scenarios", csv_text(["scenario", *(title for title, _ in columns)], rows)
        if tree := scenarios.tree:
            stages = range(2, tree.stages)
            nodes = zip(
                scenarios.labels, *((tree.nodes(stage) + 1).tolist() for stage in stages), strict=True
            )
            yield "tree", csv_text(["scenario", *(f"node in stage {stage}" for stage in stages)], nodes)
        if result.problem.stages:
            figures = spread_rows([*result.variables, *result.lets], scenarios.probability)
            yield "stages", csv_text(["name", "stage", "mean", *(f"{share:.0%}" for share in FAN)], figures)


def _long_table(quantity: Quantity) -> str:
    keys = ["".join(f"{_cell(label)}," for label in key) for key in quantity.keys]
    starts = [""] if quantity.scenarios is None else [f"{_cell(label)}," for label in quantity.scenarios]
    values = quantity.values.reshape(len(starts), len(keys))
    parts = (
        "".join([f"{start}{key}{value!r}\n" for key, value in zip(keys, row.tolist(), strict=True)])
        for start, row in zip(starts, values, strict=True)
    )
    return csv_text(quantity.header, ()) + "".join(parts)


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Label | float | None]]) -> str:
    return "".join(",".join(map(_cell, row)) + "\n" for row in (header, *rows))


def _cell(value: Label | float | None) -> str:
    if not isinstance(value, str):
        return "" if value is None else str(value)
    value = inert(value)
    return '"' + value.replace('"', '""') + '"' if any(mark in value for mark in ',;"\t\r\n') else value
