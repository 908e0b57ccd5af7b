"""`tsslang solve`."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from ..supervisor import Supervisor, backend_options
from . import arguments as flags
from .job import run_job

if TYPE_CHECKING:
    from ..results.base import Answer


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_model_arguments(parser)
    flags.add_method_arguments(parser)
    flags.add_answer_arguments(parser)
    parser.add_argument("--start", metavar="FILE", help="begin from a saved plan")
    parser.add_argument("--watch", action="store_true", help="solve again when the model or a table is saved")


def run(arguments: argparse.Namespace) -> int:
    source = flags.model_source(arguments)

    def work(supervisor: Supervisor) -> Answer:
        from ..solving import solve_model

        options = backend_options(flags.method_options(arguments))
        return solve_model(source, options, supervisor, arguments.start, arguments.output)

    if arguments.watch:
        from .watch import watch

        return watch(source, lambda: run_job(arguments, work))
    return run_job(arguments, work)
