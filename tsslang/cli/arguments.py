"""The flags that subcommands share, and their translation to the Python API's options."""

from __future__ import annotations

import argparse
import re
from typing import TYPE_CHECKING, Any, cast

from ..common.keywords import SAMPLINGS, LoadOptions, MethodOptions

if TYPE_CHECKING:
    from ..jobs.model import Model, Source


def add_model_arguments(parser: argparse.ArgumentParser) -> None:
    """MODEL and the flags that change how it is read."""
    parser.add_argument(
        "model", nargs="+", metavar="MODEL", help="a .tss file, an SMPS instance, or its three files"
    )
    add_load_arguments(parser)


def add_load_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading the model").add_argument
    add("--set", action="append", type=assignment, metavar="NAME=VALUE", help="replace a scalar parameter")
    add("--scenarios", type=int, metavar="N", help="sample N scenarios")
    add("--seed", type=int, metavar="K", help="the seed of the sample")
    add("--sampling", choices=SAMPLINGS, help="how to sample (default: random)")
    add("--reduce", metavar="N[,N...]", help="keep N scenarios, or a tree with these branches a stage")
    add("--data", metavar="DIR", help="where the tables are (default: beside the model)")
    add("--maximize", action="store_true", help="maximise the objective of an SMPS instance")
    add("--fix", action="append", type=_fixed, metavar="NAME=VALUE", help="hold a first-stage variable")
    add("--drop", action="append", metavar="NAME", help="leave out a constraint, or one of its rows")


def add_method_arguments(parser: argparse.ArgumentParser) -> None:
    """The flags that say how to solve."""
    add = parser.add_argument_group("solving").add_argument
    add("--method", metavar="NAME", help="auto (the default), extensive, benders, dual or sddp")
    add(
        "--solver",
        metavar="NAME",
        help="auto (the default), highs, scip, cvxpy, gurobi, cplex, xpress or cvxpy:NAME",
    )
    add("--gap", type=float, metavar="G", help="the relative gap to prove (default: 1e-4)")
    add("--absolute-gap", type=float, metavar="A", help="also accept an objective within A of the bound")
    add("--time-limit", type=float, metavar="S", help="stop after S seconds, loading included")
    add("--iteration-limit", type=int, metavar="N", help="stop a decomposition after N iterations")
    add("--workers", type=int, metavar="N", help="how many workers (default: one a core)")
    add("--cluster", metavar="ADDRESS", help="a Dask scheduler to work on, or `local` to start one")
    add("--balance", action="store_true", help="move scenarios from a cluster's slow workers to fast ones")
    add("--bundle", type=int, metavar="N", help="scenarios in a subproblem of dual decomposition")
    add("--no-cuts", action="store_true", help="solve as written: no scenario cuts, no integrality removed")
    add(
        "--solver-option",
        action="append",
        type=_solver_option,
        dest="solver_options",
        metavar="NAME=VALUE",
        help="pass an option to the solver that --solver names",
    )


def add_json_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object on standard output")


def add_answer_arguments(parser: argparse.ArgumentParser) -> None:
    """The flags that say where an answer goes."""
    add_json_argument(parser)
    parser.add_argument("--output", metavar="DIR", help="write the JSON, and every value as CSV tables")
    parser.add_argument("--report", metavar="FILE", help="write a self-contained HTML page with charts")
    parser.add_argument(
        "--sweep", action=_Sweep, type=assignment, metavar="NAME=V1,V2,...", help="run once for each value"
    )


class _Sweep(argparse.Action):
    def __call__(
        self, parser: argparse.ArgumentParser, namespace: argparse.Namespace, given: Any, _: object = None
    ) -> None:
        if namespace.sweep:
            parser.error("--sweep takes one parameter; fix the others with --set")
        name, text = given
        namespace.sweep = name, [value.strip() for value in re.findall(r'(?:"[^"]*"|[^,])+', text)]


def assignment(text: str) -> tuple[str, str]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not name or not value:
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, but got {text!r}")
    return name, value


def _fixed(text: str) -> tuple[str, str]:
    """The last `=` counts, since a label may hold one."""
    assignment(text)
    name, _, value = text.rpartition("=")
    return name.strip(), value.strip()


def _solver_option(text: str) -> tuple[str, object]:
    name, value = assignment(text)
    for kind in (int, float):
        try:
            return name, kind(value)
        except ValueError:
            continue
    return name, {"true": True, "false": False}.get(value.lower(), value)


def _given(arguments: argparse.Namespace, names: frozenset[str]) -> dict[str, object]:
    values = {name: getattr(arguments, name, None) for name in names}
    pairs = {name: dict(v) for name, v in values.items() if isinstance(v, list) and name != "drop"}
    return {name: value for name, value in values.items() if value is not None} | pairs


def load_options(arguments: argparse.Namespace) -> LoadOptions:
    return cast(LoadOptions, _given(arguments, LoadOptions.__optional_keys__))


def method_options(arguments: argparse.Namespace) -> MethodOptions:
    return cast(MethodOptions, _given(arguments, MethodOptions.__optional_keys__))


def model_source(arguments: argparse.Namespace) -> Source:
    from ..jobs.model import Source

    return Source.of(arguments.model).changed(load_options(arguments))


def load_model(arguments: argparse.Namespace) -> Model:
    """The model that `add_model_arguments` names. Its `problem` is the compiled Problem."""
    return model_source(arguments).load()
