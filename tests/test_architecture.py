"""Imports follow a model's way through the product, and solvers stay behind their protocol."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = [
    {"common"},
    {"grammar", "ir"},
    {"reformulate", "control"},
    {"forms"},
    {"formats"},
    {"compile"},
    {"results"},
    {"backends"},
    {"jobs"},
    {"analysis", "editor"},
    {"api"},
    {"__init__"},
    {"cli"},
    {"__main__"},
]
HEIGHT = {name: height for height, layer in enumerate(LAYERS) for name in layer}
SOURCES = sorted((ROOT / "tsslang").rglob("*.py"))


def imports(path):
    package = ".".join(path.relative_to(ROOT).parent.parts)
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def test_no_module_imports_a_higher_layer():
    upward = [
        f"{path.relative_to(ROOT)} imports {name}"
        for path in SOURCES
        for name in imports(path)
        if name.startswith("tsslang.")
        and HEIGHT.get(name.split(".")[1], HEIGHT["__init__"])
        > HEIGHT[path.relative_to(ROOT).parts[1].removesuffix(".py")]
    ]
    assert upward == []


@pytest.mark.parametrize(
    ("libraries", "home"),
    [
        (
            {"highspy", "pyscipopt", "cvxpy", "clarabel", "gurobipy", "cplex", "xpress"},
            "tsslang/backends/solvers",
        ),
        ({"distributed", "dask"}, "tsslang/backends/workers"),
        ({"rich"}, "tsslang/cli"),
    ],
)
def test_libraries_stay_in_their_package(libraries, home):
    users = {path for path in SOURCES if libraries & {name.split(".")[0] for name in imports(path)}}
    assert users
    assert [path for path in users if not path.is_relative_to(ROOT / home)] == []
