"""`tsslang check`."""

from __future__ import annotations

import argparse
import json

from ..jobs.supervisor import backend_options
from . import arguments as flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_model_arguments(parser)
    flags.add_method_arguments(parser)
    flags.add_json_argument(parser)


def run(arguments: argparse.Namespace) -> int:
    options = backend_options(flags.method_options(arguments))
    model = flags.load_model(arguments)

    from ..backends.strategy.run import describe
    from ..ir.problem import COUPLED, FIRST, SECOND
    from ..results.base import FORMAT, diagnostic_fields
    from ..results.section import Section
    from ..results.size import scenario_count, scenario_phrase, stage_size
    from .messages import show_diagnostics
    from .terminal import show_sections

    show_diagnostics(model.warnings)
    problem = model.problem
    parts = {"first_stage": FIRST, "second_stage": SECOND, "across_scenarios": COUPLED}
    sizes = {name: stage_size(problem, known) for name, known in parts.items()}
    structure = describe(problem, options)
    if arguments.json:
        fields: dict[str, object] = {
            "sense": problem.sense,
            "scenarios": scenario_count(problem),
            "sizes": sizes,
        }
        tree = problem.scenarios.tree
        fields |= {"stages": problem.stage_count, **({"nodes": tree.sizes} if tree else {})}
        warnings = [diagnostic_fields(warning) for warning in model.warnings]
        print(json.dumps({**fields, "structure": structure, "warnings": warnings, "format": FORMAT}))
        return 0
    later = "later stages" if problem.stages else "second stage"
    rows = [
        [
            (later if name == "second_stage" else name).replace("_", " "),
            *(f"{count:,}" for count in size.values()),
        ]
        for name, size in sizes.items()
        if any(size.values())
    ]
    title = f"{model.source.name}: {problem.sense} over {scenario_phrase(problem)}"
    notes = [] if problem.scenarios.listed or problem.stages else ["to solve it, sample with --scenarios N"]
    size = Section(title, rows, ["", *sizes["first_stage"]], notes)
    show_sections([size, Section("Structure", notes=structure)] if structure else [size])
    return 0
