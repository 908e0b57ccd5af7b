"""A program that uses every function, argument, flag and JSON field of release 0.1.0.

`python program.py`, with that release installed, writes `expected.json` and the folder `saved`. Neither is
to be made again with a later version: they are what its users have.
"""

import contextlib
import io
import json
import os
import shutil
import tempfile
from pathlib import Path

import numpy as np

import tsslang
from tsslang.cli import main

HERE = Path(__file__).resolve().parent
INPUTS = ("stock.tss", "goods.csv", "draws.tss")
FIELDS = "status sense objective bound gap method solver scenarios seconds first_stage expressions means"
FIELDS += " statistics notes explanation warnings"
EXACT = "--gap 1e-9 --workers 1 --time-limit 100"
SOLVING = {"gap": 1e-9, "workers": 1, "time_limit": 100}

COMMANDS = [
    "new starter",
    "new mine --example farmer",
    "new --list",
    "fmt starter.tss",
    "fmt --check starter.tss",
    "lsp --help",
    "--version",
    "check stock.tss --json --method benders",
    "show stock.tss --json --all --scenario busy",
    "show stock.tss -c met --constraint met[tea]",
    f"solve stock.tss --json --output out --report page.html {EXACT}",
    f"solve stock.tss --json --set rush=9 --data . --start out --no-cuts {EXACT}",
    f"solve stock.tss --json --method extensive --solver highs --solver-option presolve=off {EXACT}",
    f"solve stock.tss --json --method extensive --solver scip {EXACT}",
    f"solve stock.tss --json --method benders --iteration-limit 500 {EXACT}",
    f"solve stock.tss --json --method dual --bundle 2 {EXACT}",
    f"solve stock.tss --json --sweep rush=2.5,9 --output swept {EXACT}",
    f"solve stock.tss --json --scenarios 6 --seed 2 {EXACT}",
    f"solve draws.tss --json --solver cvxpy {EXACT} --gap 1e-7",
    f"solve draws.tss --json --sampling latin --scenarios 6 --seed 2 {EXACT}",
    f"solve draws.tss --json --sampling sobol {EXACT}",
    f"analyze stock.tss --json {EXACT}",
    f"analyze draws.tss --json --replications 2 --fresh-scenarios 20 --confidence 0.9 {EXACT}",
    f"evaluate stock.tss --json --plan out --level 0.5 {EXACT}",
    f"evaluate stock.tss --json --plan none.json {EXACT}",
    "convert draws.tss d.smps --force",
    "convert d.smps d.tss",
    "convert stock.tss s.mps",
    "convert stock.tss s.lp.gz",
    f"solve d.cor d.tim d.sto --maximize --json {EXACT}",
    f"solve never.tss --json {EXACT}",
    "solve stock.tss --set rusk=1",
    "solve stock.tss --watch --cluster local --help",
]


def run(line):
    out = io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(io.StringIO()):
        code = main(line.split())
    return {"code": code, "json": json.loads(out.getvalue()) if "--json" in line else None}


def commands():
    Path("none.json").write_text('{"stock": {"tea": 0, "rice": 0}}')
    Path("never.tss").write_text("stage 1 { var x >= 0  constraint below: x <= -1 }\nminimize x\n")
    seen = {line: run(line) for line in COMMANDS}
    return {**seen, "files": {path.as_posix(): True for path in Path().rglob("*")}}


def attributes(value, names):
    return {name: getattr(value, name) for name in names.split()}


def results():
    model = tsslang.load("stock.tss", set={"rush": 3.5}, data=".", maximize=False)
    how = {"method": "extensive", "solver": "highs", "solver_options": {"presolve": "off"}, "no_cuts": True}
    how |= {"iteration_limit": 500, "cluster": None, "bundle": None, "output": "api", "report": None}
    result = tsslang.solve(model, start={"stock[tea]": 30, "stock[rice]": 50}, **how, **SOLVING)
    late, measure = result["late"], "name value value_at_risk outcomes weights"
    return {
        "model": [isinstance(model, tsslang.Model), model.warnings],
        "result": attributes(result, FIELDS),
        "forms": [result.to_dict(), json.loads(result.to_json()), "<table>" in result._repr_html_()],
        "values": [attributes(late, "labels array table"), late["rice"], result["stock"]["tea"]],
        "measures": [attributes(own, measure) for own in result.measures],
        "distribution": attributes(result.distribution, "values cvar"),
    }


def data():
    given = {
        "arrays": {"scenarios": range(3), "need": np.array([[10, 20], [12, 24], [40, 60]]), "cost": [2, 1.3]},
        "dicts": {"scenarios": {"a": 0.4, "b": 0.6}, "need": {("a", "x"): 5, ("b", "x"): 9}},
    }
    given["dicts"] |= {"Goods": ["x"], "cost": {"x": 1}}
    seen = {name: tsslang.solve("stock.tss", set=own, **SOLVING).objective for name, own in given.items()}
    for sampling in ("random", "latin", "sobol"):
        model = tsslang.load(text=Path("draws.tss").read_text(), scenarios=4, seed=5, sampling=sampling)
        seen[sampling] = tsslang.solve(model, **SOLVING)["demand"].array
    return seen


def jobs():
    analysis = tsslang.analyze("stock.tss", replications=2, fresh_scenarios=None, confidence=0.9, **SOLVING)
    others = [analysis.mean_value, analysis.risk_neutral]
    score = tsslang.evaluate("stock.tss", analysis.result, level=0.5, **SOLVING)
    sweep = tsslang.sweep("stock.tss", "rush", [2.5, 9], **SOLVING)
    conversion = tsslang.convert("stock.tss", "t.smps", force=True)
    kinds = (tsslang.Analysis, tsslang.Score, tsslang.Sweep, tsslang.Result)
    try:
        tsslang.load(text="param p = q\nminimize p")
    except tsslang.TssError as fault:
        refusal = [attributes(own, "cause hint") | attributes(own.span, "line") for own in fault.diagnostics]
    return {
        "kinds": [*map(isinstance, (analysis, score, sweep, sweep.answers[0]), kinds)],
        "analysis": attributes(analysis, "status objective vss evpi wait_and_see sampling_error"),
        "others": [[other.status, other.promised, other.score.objective] for other in others],
        "score": attributes(score, "status objective first_stage infeasibility infeasible_scenarios"),
        "sweep": attributes(sweep, "status values rows"),
        "conversion": [[*map(str, conversion.files)], conversion.warnings],
        "errors": [refusal, issubclass(tsslang.SolverError, Exception)],
    }


PARTS = (commands, results, data, jobs)


def observe(part):
    """What a part sees, as JSON. The current folder is to be empty."""
    for name in INPUTS:
        shutil.copy(HERE / name, name)
    return json.loads(json.dumps(part(), default=lambda value: np.asarray(value).tolist()))


if __name__ == "__main__":
    expected = {}
    for part in PARTS:
        os.chdir(tempfile.mkdtemp())
        expected[part.__name__] = observe(part)
        if part is commands:
            shutil.copytree("out", HERE / "saved", dirs_exist_ok=True)
    lines = (
        f"{json.dumps(name)}: {{\n" + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in seen.items())
        for name, seen in expected.items()
    )
    (HERE / "expected.json").write_text("{" + "},\n".join(lines) + "}}\n")
