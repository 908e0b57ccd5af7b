"""`tsslang new`."""

from __future__ import annotations

import argparse
import os
import shlex
import subprocess
from pathlib import Path

from ..common.diagnostics import error
from ..common.files import write_together
from ..common.text import printable

_PACKAGE = Path(__file__).parents[1]
_STARTER = Path(__file__).with_name("starter.tss")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("name", nargs="?", metavar="NAME", help="the model to write; an example's name writes that example")
    add("--example", metavar="EXAMPLE", help="write this example under NAME")
    add("--list", action="store_true", help="list the examples")


def run(arguments: argparse.Namespace) -> int:
    examples = {path.stem: path for path in sorted(_library().rglob("*.tss"))}
    if arguments.list or not (arguments.name or arguments.example):
        width = max(map(len, examples), default=0)
        for name, path in examples.items():
            print(f"{name:<{width}}  {_summary(path)}")
        print("\n`tsslang new NAME` writes the example of that name, or else a starter model.")
        return 0
    if arguments.example and arguments.example not in examples:
        raise error(f"there is no example `{arguments.example}`", hint=f"there are {', '.join(examples)}")
    target = Path((arguments.name or arguments.example).removesuffix(".tss"))
    if target.name in ("", ".."):
        raise error(f"`{arguments.name}` is not a name for a model", hint="try `tsslang new plan`")
    files = _files(examples.get(arguments.example or target.name, _STARTER), target)
    if taken := [path for path in files if os.path.lexists(path)]:
        raise error(f"`{taken[0]}` exists already", hint="choose another name, or remove it")
    write_together({path: origin.read_bytes() for path, origin in files.items()})
    for path in files:
        print("wrote", printable(str(path)))
    quoted = subprocess.list2cmdline if os.name == "nt" else shlex.join
    print("next:", printable(quoted(["tsslang", "solve", str(next(iter(files)))])))
    return 0


def _library() -> Path:
    """The examples are inside an installed package, and beside it in a checkout."""
    return _PACKAGE / "models" if (_PACKAGE / "models").is_dir() else _PACKAGE.parent / "models"


def _summary(model: Path) -> str:
    lines = model.read_text(encoding="utf-8").partition("\n\n")[0].splitlines()
    comment = " ".join(line.lstrip("# ") for line in lines if line.startswith("#"))
    return comment.partition(". ")[0].removesuffix(".")


def _files(model: Path, target: Path) -> dict[Path, Path]:
    """Each file to write and its origin, the model first. An example with tables gets a folder."""
    if model == _STARTER or model.parent == _library():
        return {Path(f"{target}.tss"): model}
    others = (path for path in sorted(model.parent.rglob("*")) if path.is_file())
    beside = {
        target / path.relative_to(model.parent): path
        for path in others
        if path.suffix not in (".tss", ".pyc")
    }
    return {target / f"{target.name}.tss": model, **beside}
