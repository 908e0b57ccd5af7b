"""`tsslang fmt`."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterator
from contextlib import suppress
from difflib import unified_diff
from pathlib import Path

from ..common.diagnostics import TssError, error
from ..common.files import read_bytes, read_text, write_atomically
from ..common.text import printable
from ..grammar.formatter import format_text
from . import BAD_INPUT, report_fault

WOULD_CHANGE = 1
_STANDARD_INPUT = Path("-")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", type=Path, metavar="FILE", help="a model, a folder, or - for standard input"
    )
    parser.add_argument(
        "--check", action="store_true", help="write nothing; exit with 1 if a file would change"
    )
    parser.add_argument("--diff", action="store_true", help="as --check, and print the changes")


def run(arguments: argparse.Namespace) -> int:
    code = 0
    for path in _models(arguments.files):
        try:
            code = max(
                code, _format(path, write=not (arguments.check or arguments.diff), diff=arguments.diff)
            )
        except TssError as fault:
            report_fault(fault)
            code = BAD_INPUT
    return code


def _models(paths: list[Path]) -> Iterator[Path]:
    for path in paths:
        if path == _STANDARD_INPUT or not path.is_dir():
            yield path
            continue
        for found in sorted(path.rglob("*.tss")):
            if found.is_file() and not any(part.startswith(".") for part in found.relative_to(path).parts):
                yield found


def _format(path: Path, *, write: bool, diff: bool) -> int:
    piped = path == _STANDARD_INPUT
    name = "<stdin>" if piped else str(path)
    before = _read_standard_input() if piped else read_text(path)
    after = format_text(before, name)
    if piped and write:
        sys.stdout.buffer.write(after.encode())
        return 0
    if after == before:
        return 0
    if write:
        write_atomically(path, _as_saved(after, before, path))
        print(f"formatted {printable(name)}")
        return 0
    if diff:
        for line in unified_diff(before.split("\n"), after.split("\n"), name, name, lineterm=""):
            print("\t".join(map(printable, line.split("\t"))))
    else:
        print(f"would format {printable(name)}")
    return WOULD_CHANGE


def _as_saved(after: str, before: str, path: Path) -> bytes:
    """With the file's line ends. A legacy code page is only a guess, so its bytes go back as they came."""
    saved = read_bytes(path)
    after = after.replace("\n", "\r\n") if b"\r\n" in saved.replace(b"\0", b"") else after
    if b"\0" in saved or saved.decode(errors="ignore").encode() == saved:  # UTF-16 or UTF-32, or UTF-8
        return after.encode()
    with suppress(UnicodeEncodeError):
        if before.encode("cp1252").splitlines() == saved.splitlines():
            return after.encode("cp1252")
    raise error(f"cannot rewrite `{path}`, since its encoding is not known", hint="save it as UTF-8")


def _read_standard_input() -> str:
    try:
        return sys.stdin.buffer.read().decode("utf-8-sig").replace("\r\n", "\n")
    except UnicodeDecodeError:
        raise error("standard input is not UTF-8 text", hint="give the file's name instead") from None
