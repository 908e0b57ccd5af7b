"""`tsslang analyze`."""

from __future__ import annotations

import argparse

from ..analysis.jobs import analyze_model
from ..analysis.sampling_error import Effort
from . import arguments as flags
from .job import run_job


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_model_arguments(parser)
    flags.add_method_arguments(parser)
    flags.add_answer_arguments(parser)
    parser.add_argument(
        "--holdout",
        type=float,
        metavar="SHARE",
        help="plan without the last listed scenarios, and score on them",
    )
    add = parser.add_argument_group("sampling error").add_argument
    add(
        "--replications", type=int, metavar="M", help="how many other samples to solve (default: 10; 0 skips)"
    )
    add("--fresh-scenarios", type=int, metavar="N", help="how many unseen scenarios to score the plan on")
    add("--confidence", type=float, default=Effort.confidence, metavar="C", help="(default: 0.95)")


def run(arguments: argparse.Namespace) -> int:
    usual = 0 if arguments.sweep else Effort.replications
    replications = usual if arguments.replications is None else arguments.replications
    effort = Effort(replications, arguments.fresh_scenarios, arguments.confidence)
    return run_job(
        arguments,
        lambda model, options, clock, _: analyze_model(model, effort, options, clock, arguments.holdout),
        True,
    )
