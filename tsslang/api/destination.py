"""Where an answer is written: the folder of `--output` and the page of `--report`."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

from ..common.diagnostics import error
from ..common.keywords import FilePath

if TYPE_CHECKING:
    from ..jobs.model import Source
    from ..results.base import JobAnswer
    from ..results.folder import Folder


class Destination:
    """Made before the job runs, so that a place that cannot be written costs no solve."""

    def __init__(self, source: Source, output: FilePath | None, report: FilePath | None) -> None:
        self._title = Path(source.name).name
        self._report = None if report is None else _page(Path(report), source)
        self.folder: Folder | None = None
        if output is not None:
            from ..results import folder

            self.folder = folder.Folder(Path(output), source.files())

    def write(self, answer: JobAnswer) -> None:
        from ..results.result import main_result

        result = main_result(answer)
        empty = answer.status in ("limit", "interrupted") and result and result.solution is None
        if self.folder and not (empty and self.folder.has_answer):  # an earlier plan is worth more
            self.folder.save(answer)
        if self._report:
            from ..analysis.report import write_report

            write_report(self._report, answer, self._title)


def _page(path: Path, source: Source) -> Path:
    folder = (
        next(parent for parent in path.absolute().parents if os.path.exists(parent)) if path.name else path
    )
    if os.path.isdir(path):
        reason = "it is a folder"
    elif not (folder.is_dir() and os.access(folder, os.W_OK)):
        reason = f"`{folder}` is not a folder that you may write in"
    elif os.path.exists(path) and any(
        os.path.exists(file) and path.samefile(file) for file in source.files()
    ):
        reason = "the model reads that file"
    else:
        return path
    raise error(f"cannot write the report to `{path}`: {reason}", hint="name a file such as report.html")
