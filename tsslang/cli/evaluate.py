"""`tsslang evaluate`."""

from __future__ import annotations

import argparse

from ..analysis.jobs import evaluate_model
from . import arguments as flags
from .job import run_job


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_model_arguments(parser)
    flags.add_method_arguments(parser)
    flags.add_answer_arguments(parser)
    add = parser.add_argument
    add("--plan", required=True, metavar="FILE", help="a JSON or CSV plan, or a folder that --output wrote")
    add(
        "--paths",
        metavar="N|FILE",
        help="run a saved policy on N fresh paths, or on a table of recorded ones",
    )
    add("--level", type=float, metavar="A", help="the level of VaR and CVaR (default: the model's, or 0.95)")


def run(arguments: argparse.Namespace) -> int:
    plan, level = arguments.plan, arguments.level
    paths = int(given) if (given := arguments.paths) and given.isascii() and given.isdigit() else given
    return run_job(
        arguments, lambda model, options, clock, _: evaluate_model(model, plan, level, options, clock, paths)
    )
