"""Compiling: beside linopy and Pyomo, with a million scenarios, and with ten times the size.

linopy and Pyomo are not dependencies. Install them anywhere, and name that interpreter:

    python -m venv ../peers && ../peers/bin/pip install linopy pyomo
    python -m benchmarks.compile --peers ../peers/bin/python
"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

SIDE = 700
ROUNDS = 3

TRANSPORT = f"""
set I = 1..{SIDE}
set J = 1..{SIDE}
param cost[i in I, j in J] = 1 + (7 * i + 13 * j) % 50
stage 1 {{
  var ship[I, J] >= 0
  constraint supply[i in I]: sum(ship[i, j] for j in J) <= 20
  constraint demand[j in J]: sum(ship[i, j] for i in I) >= 10
}}
minimize sum(cost[i, j] * ship[i, j] for i in I, j in J)
"""

BUILDERS = {
    "tsslang": f"""
from scipy import sparse
from tsslang.compile import compile_text
def build():
    body = compile_text({TRANSPORT!r}).constraints.body
    return sparse.csr_array((body.value, (body.row, body.column))).nnz
""",
    "linopy": f"""
import linopy, pandas, xarray
def build():
    i, j = (pandas.RangeIndex(1, {SIDE} + 1, name=name) for name in "ij")
    cost = 1 + (7 * xarray.DataArray(i) + 13 * xarray.DataArray(j)) % 50
    model = linopy.Model()
    ship = model.add_variables(lower=0, coords=[i, j], name="ship")
    model.add_constraints(ship.sum("j") <= 20, name="supply")
    model.add_constraints(ship.sum("i") >= 10, name="demand")
    model.add_objective((cost * ship).sum())
    matrices = model.matrices
    matrices.b, matrices.c, matrices.lb, matrices.ub
    return matrices.A.nnz
""",
    "Pyomo": f"""
import pyomo.environ as pyo
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler
def build():
    m = pyo.ConcreteModel()
    m.I, m.J = pyo.RangeSet({SIDE}), pyo.RangeSet({SIDE})
    m.ship = pyo.Var(m.I, m.J, within=pyo.NonNegativeReals)
    m.supply = pyo.Constraint(m.I, rule=lambda m, i: sum(m.ship[i, j] for j in m.J) <= 20)
    m.demand = pyo.Constraint(m.J, rule=lambda m, j: sum(m.ship[i, j] for i in m.I) >= 10)
    m.cost = pyo.Objective(expr=sum((1 + (7 * i + 13 * j) % 50) * m.ship[i, j] for i in m.I for j in m.J))
    return LinearStandardFormCompiler().write(m, mixed_form=True).A.nnz
""",
}
TIMER = """
import time
times = []
while len(times) < {rounds} and sum(times) < 5:
    started = time.process_time()
    assert build() == {nonzeros}
    times.append(time.process_time() - started)
print(min(times))
"""

FARMER = """
set Crops = {"wheat", "corn", "beets"}
param plant_cost[Crops] = [150, 230, 260]
param sell_price[Crops] = [170, 150, 36]
param buy_price[Crops] = [238, 210, 100]
param need[Crops] = [200, 240, 0]
param usual[Crops] = [2.5, 3, 20]
scenarios sample 1000000
random harvest[c in Crops] ~ normal(usual[c], 0.1 * usual[c])
stage 1 {
  var plant[Crops] >= 0
  constraint land: sum(plant[c] for c in Crops) <= 500
}
stage 2 {
  var buy[Crops] >= 0
  var sell[Crops] >= 0
  constraint balance[c in Crops]: harvest[c] * plant[c] + buy[c] - sell[c] >= need[c]
  let trade = sum(buy_price[c] * buy[c] - sell_price[c] * sell[c] for c in Crops)
    + 26 * max(0, sell["beets"] - 6000)
}
minimize sum(plant_cost[c] * plant[c] for c in Crops) + expect(trade)
"""
DRAWING = "import numpy, scipy.sparse; numpy.random.default_rng(0).normal([2.5, 3, 20], 1, (1000000, 3))"


def network(nodes: int) -> str:
    return f"""
set N = 1..{nodes}
set Arcs = {{(i, (i * k + k) % {nodes} + 1) for i in N, k in 1..5}}
set Lines = 1..{2 * nodes}
param tail[k in Lines] in N = k % {nodes} + 1
stage 1 {{
  var flow[Arcs] >= 0
  var spill[Lines] >= 0
  constraint kept[n in N]:
    sum(flow[a, b] for (a, b) in Arcs if b == n) - sum(flow[n, m] for m in N if (n, m) in Arcs)
    == sum(spill[k] for k in Lines if tail[k] == n)
}}
minimize sum(flow[arc] for arc in Arcs)
"""


def long_sum(terms: int) -> str:
    written = " + ".join(f"{k % 9 + 1} * x[{k}]" for k in range(1, terms + 1))
    return f"stage 1 {{ var x[1..{terms}] >= 0 }}\nminimize {written}"


def long_table(rows: int, folder: Path) -> str:
    path = folder / f"{rows}.csv"
    path.write_text("site,day,cost\n" + "".join(f"s{k // 100},{k % 100},{k % 977}.5\n" for k in range(rows)))
    return f"""
set S from "{path.as_posix()}"
param cost[S, 0..99] from "{path.as_posix()}"
stage 1 {{ var x[S] >= 0 }}
minimize sum(cost[s, d] * x[s] for s in S, d in 0..99)
"""


def process(code: str) -> tuple[float, float]:
    """The least CPU seconds and megabytes of a whole process."""
    runs = []
    for _ in range(ROUNDS):
        child = subprocess.Popen([sys.executable, "-c", code])
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode:
            sys.exit("a measured process failed")
        runs.append(
            (usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))
        )
    return min(runs)


def building(name: str, python: str) -> float | None:
    code = BUILDERS[name] + TIMER.format(rounds=ROUNDS, nonzeros=2 * SIDE * SIDE)
    run = subprocess.run([python, "-c", code], capture_output=True, text=True)
    if run.returncode and "ModuleNotFoundError" not in run.stderr:
        sys.exit(run.stderr)
    return None if run.returncode else float(run.stdout.split()[-1])


def compiling(text: str, rounds: int) -> float:
    from tsslang.compile import compile_text

    times = []
    for _ in range(rounds):
        started = time.process_time()
        compile_text(text)
        times.append(time.process_time() - started)
    return min(times)


def growth(what: str, model: Callable[[int], str], size: int, target: str, rounds: int = ROUNDS) -> None:
    small, large = compiling(model(size // 10), ROUNDS), compiling(model(size), rounds)
    print(f"| {what} | {large:.2f} s | a tenth of it: {small:.3f} s | {large / small:.1f} times | {target} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--peers", default=sys.executable, help="a Python that has linopy and Pyomo")
    peers = parser.parse_args().peers
    print("| Work | CPU time | Beside | Ratio | Target |\n| --- | --- | --- | --- | --- |")
    ours, absent = building("tsslang", sys.executable) or 0.0, []
    for name, target in (("linopy", "at least 1"), ("Pyomo", "at least 8")):
        if (theirs := building(name, peers)) is None:
            absent.append(name)
            continue
        figures = f"{ours:.2f} s | {name}: {theirs:.2f} s | {theirs / ours:.1f} times faster"
        print(f"| Transport, {SIDE} by {SIDE}, to a matrix | {figures} | {target} |")
    seconds, megabytes = process(f"from tsslang.compile import compile_text; compile_text({FARMER!r})")
    floor, _ = process(DRAWING)
    beside = f"start-up and drawing: {floor:.2f} s | {seconds / floor:.1f} times"
    figures = f"{seconds:.2f} s, {megabytes:.0f} MB | {beside}"
    print(f"| Farmer, 1,000,000 scenarios, whole process | {figures} | at most 3, under 500 MB |")
    growth("Network of 20,000 nodes with filtered sums", network, 20_000, "at most 12", 2 * ROUNDS)
    growth("Sum of 50,000 written terms", long_sum, 50_000, "linear", 1)
    with tempfile.TemporaryDirectory() as folder:
        growth("Table of 1,000,000 rows", lambda rows: long_table(rows, Path(folder)), 1_000_000, "linear", 1)
    if absent:
        sys.exit(f"{' and '.join(absent)} not found: give --peers a Python that has them")


if __name__ == "__main__":
    main()
