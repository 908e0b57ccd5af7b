"""Write the peers' files as `tsslang convert` does, but always as a minimum over listed scenarios."""

from __future__ import annotations

import argparse
import json
from dataclasses import replace
from pathlib import Path

import numpy as np

from tsslang.cli.arguments import add_model_arguments, load_model
from tsslang.common.diagnostics import TssError
from tsslang.formats.convert import convert


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    add_model_arguments(parser)
    arguments = parser.parse_args()
    problem = load_model(arguments).problem
    plain = replace(
        problem,
        sense="minimize",
        objective=problem.objective.scaled(np.array([float(problem.sign)])),
        scenarios=replace(problem.scenarios, factors=()),
    )
    refusals = {}
    for name in ("model.mps", "model.smps"):
        try:
            convert(plain, arguments.folder / name, from_smps=False)
        except TssError as refusal:
            refusals[name] = str(refusal).splitlines()[0]
    core = arguments.folder / "model.cor"
    if core.exists() and any(mark in core.read_bytes() for mark in (b"\nQUADOBJ", b"\nQCMATRIX")):
        refusals["model.smps"] = "it is set up for linear models only"
    print(json.dumps({"sense": problem.sense, "refusals": refusals}))


if __name__ == "__main__":
    main()
