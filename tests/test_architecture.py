"""Imports follow a model's way through the product, and solvers stay behind their protocol."""

import ast
import collections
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


BACK_END = [
    "solvers",
    "workers",
    "verify",
    "context",
    "recourse",
    "cutting",
    "search",
    "methods",
    "explain",
    "duals",
    "strategy",
]


def back_end_imports():
    """The two names below `backends` of each importing module, and of what it imports there."""
    for path in SOURCES:
        own = path.relative_to(ROOT).with_suffix("").parts
        for name in imports(path):
            if own[1] == "backends" and name.startswith("tsslang.backends."):
                yield own[2:4], tuple(name.split(".")[2:4])


def test_each_folder_of_the_back_end_imports_only_those_below_it():
    assert {path.stem for path in (ROOT / "tsslang/backends").glob("[a-z]*")} == set(BACK_END)
    pairs = list(back_end_imports())
    assert pairs
    assert [(own, other) for own, other in pairs if BACK_END.index(other[0]) > BACK_END.index(own[0])] == []


def test_no_method_imports_another():
    pairs = [(own, other) for own, other in back_end_imports() if own[0] == other[0] == "methods"]
    assert pairs
    assert [(own, other) for own, other in pairs if own != other] == []


def test_only_the_solvers_know_their_names():
    named = [
        path
        for path in SOURCES
        if path.is_relative_to(ROOT / "tsslang/backends") and path.parent.name != "solvers"
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant) and node.value in ("highs", "scip", "cvxpy")
    ]
    assert named == []


def test_no_class_name_of_the_back_end_is_used_twice():
    homes = collections.defaultdict(list)
    for path in SOURCES:
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.ClassDef) and path.relative_to(ROOT).parts[1] in (
                "backends",
                "forms",
                "control",
            ):
                homes[node.name].append(path.stem)
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}
