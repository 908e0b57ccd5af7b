"""`tsslang convert`."""

from __future__ import annotations

import argparse
from pathlib import Path

from ..common.text import printable
from ..formats.convert import check_target, convert
from . import arguments as flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_model_arguments(parser)
    parser.add_argument(
        "target",
        type=Path,
        metavar="TO",
        help="NAME.smps, NAME.tss, or for the extensive form NAME.mps or NAME.lp",
    )
    parser.add_argument("--force", action="store_true", help="overwrite files that exist")
    parser.add_argument(
        "--negate",
        action="store_true",
        help="write a maximisation as the minimum of its negative, for CBC and GLPK",
    )


def run(arguments: argparse.Namespace) -> int:
    from .messages import show_diagnostics

    source = flags.model_source(arguments)
    check_target(arguments.target, from_smps=source.is_smps, force=arguments.force)
    problem, target = source.load().problem, arguments.target
    done = convert(problem, target, from_smps=source.is_smps, force=arguments.force, negate=arguments.negate)
    show_diagnostics(done.warnings)
    for path in done.files:
        print("wrote", printable(str(path)))
    return 0
