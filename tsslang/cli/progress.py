"""Progress on standard error: one live line on a terminal, and ever sparser plain lines in a pipe."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ..common.text import counted, number, percent, printable

if TYPE_CHECKING:
    from ..common.diagnostics import Diagnostic
    from ..control.monitor import Progress
    from ..jobs.model import Model


def progress_line(progress: Progress) -> str:
    word = "estimate" if progress.estimated else "objective"
    figures = f"{word} {number(progress.objective)}  bound {number(progress.bound)}"
    counts = {
        "iteration": progress.iterations,
        "node": progress.nodes,
        "scenario solve": progress.scenario_solves,
    }
    work = "".join(f"  {counted(count, noun)}" for noun, count in counts.items() if count)
    return f"{figures}  gap {percent(progress.gap)}{work}"


class Lines:
    """A job with `steps` solves many times, so it names each step in place of the back end's notes."""

    def __init__(self, steps: bool) -> None:
        self.steps = steps
        self.started = time.monotonic()
        self._due = 1.0
        self._described = False

    def say(self, line: str) -> None:
        print(printable(line), file=sys.stderr, flush=True)

    def warn(self, warning: Diagnostic) -> None:
        self.say(f"warning: {warning}")

    def loaded(self, model: Model) -> None:
        if not self._described:
            self._described = True
            self.describe(model)

    def describe(self, model: Model) -> None:
        from ..results.size import size_line

        if model.warnings:
            from .messages import show_diagnostics

            show_diagnostics(model.warnings)
        self.say(f"{model.source.name}: {size_line(model.problem)}")

    def step(self, title: str) -> None:
        seconds = time.monotonic() - self.started
        self.say(f"{seconds:7.1f} s  {title}")
        self._due = seconds + 2

    def update(self, notes: list[str], progress: Progress | None) -> None:
        for note in () if self.steps else notes:
            self.say(note)
        if progress is not None and (progress.objective, progress.bound) != (None, None):
            self.show(progress)

    def show(self, progress: Progress) -> None:
        seconds = time.monotonic() - self.started
        if seconds >= self._due:
            self.say(f"{seconds:7.1f} s  {progress_line(progress)}")
            self._due = seconds + min(30.0, max(1.0, seconds / 4))


class LiveLine(Lines):
    def __init__(self, steps: bool) -> None:
        from rich import progress
        from rich.console import Console
        from rich.table import Column

        super().__init__(steps)
        line = progress.TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=True))
        columns = progress.SpinnerColumn("line"), progress.TimeElapsedColumn(), line
        self.live = progress.Progress(
            *columns, console=Console(stderr=True), transient=True, refresh_per_second=5
        )
        self._task, self._title = self.live.add_task("loading"), ""

    def say(self, line: str) -> None:
        self.live.console.out(printable(line), style="dim", highlight=False)

    def describe(self, model: Model) -> None:
        self.live.stop()
        super().describe(model)
        self.live.update(self._task, description=self._title or "solving")
        self.live.start()

    def step(self, title: str) -> None:
        self._title = f"{printable(title)}  "
        self.live.update(self._task, description=self._title)

    def show(self, progress: Progress) -> None:
        self.live.update(self._task, description=self._title + progress_line(progress))


@contextmanager
def progress_display(steps: bool) -> Iterator[Lines]:
    if not sys.stderr.isatty():
        yield Lines(steps)
        return
    display = LiveLine(steps)
    with display.live:
        yield display
