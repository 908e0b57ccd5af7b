"""Write a Problem in the format that a file's extension names."""

from __future__ import annotations

import gzip
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..common.diagnostics import Diagnostic, error
from ..common.files import Content, write_together

if TYPE_CHECKING:
    from ..ir.problem import Problem
    from .output import Output

_FORMATS = {
    ".tss": "tss",
    ".mps": "MPS",
    ".lp": "LP",
    **dict.fromkeys((".smps", ".cor", ".tim", ".sto"), "SMPS"),
}


@dataclass(frozen=True)
class Conversion:
    """The files that were written, the main one first, and what to know about them."""

    files: tuple[Path, ...]
    warnings: tuple[Diagnostic, ...]


def check_target(target: Path, *, from_smps: bool, force: bool = False) -> str:
    """The format of a target. Call it before a long load, to refuse a bad name at once."""
    packed = target.suffix.lower() == ".gz"
    form = _FORMATS.get((target.with_suffix("") if packed else target).suffix.lower())
    if form is None or (packed and form not in ("MPS", "LP")):
        hint = "end it in .smps, .tss, or for the extensive form .mps, .lp, .mps.gz or .lp.gz"
        raise error(f"the name `{target}` does not say which format to write", hint=hint)
    if form == "tss" and not from_smps:
        raise error("the model is in .tss already", hint="convert it to .smps, .mps or .lp")
    _refuse_existing([target], force)
    return form


def convert(
    problem: Problem, target: Path, *, from_smps: bool, force: bool = False, negate: bool = False
) -> Conversion:
    """Write all the files or none. An existing one is replaced only with `force`.

    With `negate`, a maximisation is written as the minimisation of its negated objective.
    """
    if negate and problem.sense == "maximize":
        problem = replace(problem, sense="minimize", objective=-problem.objective)
    output = _output(problem, target, check_target(target, from_smps=from_smps, force=force))
    _refuse_existing(list(output.files), force)
    if target.suffix.lower() == ".gz":
        output.files[target] = _packed(output.files[target])
    write_together(output.files)
    return Conversion(tuple(output.files), (*problem.warnings, *output.warnings))


def _output(problem: Problem, target: Path, form: str) -> Output:
    if form == "tss":
        from .tss import tss_files

        return tss_files(problem, target)
    if form == "SMPS":
        from .export.triple import smps_files

        return smps_files(
            problem, target if target.suffix.lower() == ".smps" else target.with_suffix(".smps")
        )
    from .export.extensive import extensive_files

    return extensive_files(problem, target, form)


def _refuse_existing(paths: list[Path], force: bool) -> None:
    if not force and (taken := [f"`{path}`" for path in paths if os.path.lexists(path)]):
        cause = f"{taken[0]} exists already" if len(taken) == 1 else f"{', '.join(taken)} exist already"
        raise error(cause, hint="choose another name, or overwrite with --force")


def _packed(content: Content) -> bytes:
    return gzip.compress(content if isinstance(content, bytes) else "".join(content).encode(), 6, mtime=0)
