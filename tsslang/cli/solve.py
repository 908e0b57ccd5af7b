"""`tsslang solve`."""

from __future__ import annotations

import argparse

from ..jobs.solving import solve_model
from . import arguments as flags
from .job import run_job


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_model_arguments(parser)
    flags.add_method_arguments(parser)
    flags.add_answer_arguments(parser)
    parser.add_argument("--start", metavar="FILE", help="begin from a saved plan")
    parser.add_argument("--duals", action="store_true", help="also give the price of each constraint")
    parser.add_argument("--watch", action="store_true", help="solve again when the model or a table is saved")


def run(arguments: argparse.Namespace) -> int:
    def once() -> int:
        return run_job(
            arguments,
            lambda model, options, clock, folder: solve_model(
                model, options, clock, arguments.start, folder, arguments.duals
            ),
        )

    if arguments.watch:
        from .watch import watch

        return watch(flags.model_source(arguments), once)
    return once()
