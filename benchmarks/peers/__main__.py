"""Plain `tsslang solve` beside other open solvers, with every answer checked.

    python3 -m venv ../peers && ../peers/bin/pip install mpi-sppy mpi4py mpich highspy scipy
    python -m benchmarks.peers --peer-python ../peers/bin/python [--limit S] [FOLDER or INSTANCE...]

The peers are HiGHS and SCIP on the extensive form, SCIP's Benders, and mpi-sppy's L-shaped method and
progressive hedging on two ranks. Each gets the scenarios that tsslang solves, a gap of 1e-4 and the limit.
Each whole process is timed, with its imports and reading; writing the peers' files is not.
The settings are in runners/ and docs/peers.md. The folder OUT gets runs.jsonl, table.md and profile.svg.
A run that is in runs.jsonl for this machine and limit is not repeated.
"""

from __future__ import annotations

import argparse
import os
import platform
import sys
import tempfile
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from benchmarks.harness import arguments_of, solve
from benchmarks.peers.catalogue import HARD, expand, known_optimum
from benchmarks.peers.judge import Row, judge
from benchmarks.peers.launch import Launcher
from benchmarks.peers.records import OURS, PEERS, Record, Store
from benchmarks.peers.report import cell, draw_profile, table


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("instances", nargs="*", default=HARD, metavar="FOLDER or INSTANCE")
    add("--limit", type=float, default=60, metavar="S", help="seconds for each run (default: 60)")
    add("--peer-python", type=Path, default=Path(sys.executable), metavar="PATH", help="one with mpi-sppy")
    add("--out", type=Path, default=Path("peer-results"), metavar="DIR")
    add("--stop-early", action="store_true", help="stop a peer once it is slower than the best peer so far")
    add("--again", action="append", default=[], choices=[OURS, *PEERS], help="measure this one anew")
    add("--skip", action="append", default=[], choices=list(PEERS), help="start no run of this peer")
    return parser.parse_args()


def machine() -> str:
    return f"{platform.node()}, {platform.machine()}, {os.cpu_count()} cores"


def measure(instance: str, store: Store, arguments: argparse.Namespace) -> Row:
    """Make the runs that the store lacks."""
    limit, optimum = arguments.limit, known_optimum(instance)
    if OURS in arguments.again or OURS not in store.of(instance):
        announce(store.add(instance, OURS, solve(instance, limit=limit), limit))
    with tempfile.TemporaryDirectory(prefix="tsslang-peers-") as folder:
        launcher = Launcher(instance, Path(folder), arguments.peer_python)
        for peer, allowed in wanted(instance, store, arguments):
            run, note = launcher.run(peer, allowed)
            announce(store.add(instance, peer, run, allowed, note))
    return judge(instance, store.of(instance), optimum)


def wanted(instance: str, store: Store, arguments: argparse.Namespace) -> Iterator[tuple[str, float]]:
    """Each peer that is still to run and its seconds, given the runs that have ended by then."""
    for peer in PEERS:
        stored = store.of(instance)
        if peer in arguments.skip or stored[OURS].run.status == "refused":
            continue
        others = {name: record for name, record in stored.items() if name != peer}
        best = judge(instance, others, known_optimum(instance)).best_peer
        allowed = min(arguments.limit, best) if arguments.stop_early else arguments.limit
        if peer in arguments.again or peer not in stored or not stored[peer].settles(allowed):
            yield peer, allowed


def announce(record: Record) -> None:
    print(f"{record.instance}, {record.solver}: {cell(record)} {record.note}", file=sys.stderr, flush=True)


def main() -> None:
    arguments = parse_arguments()
    instances = expand(arguments.instances)
    for instance in instances:
        arguments_of(instance.split(":")[0])  # exits if it is absent, before any time is spent
    arguments.out.mkdir(parents=True, exist_ok=True)
    started = datetime.now().isoformat(" ", "seconds")
    store, rows = Store(arguments.out / "runs.jsonl", machine(), arguments.limit, started), []
    for instance in instances:
        rows.append(measure(instance, store, arguments))
        (arguments.out / "table.md").write_text(table(rows, arguments.limit), encoding="utf-8")
    draw_profile(rows, arguments.out / "profile.svg")
    print(table(rows, arguments.limit), end="")
    if doubtful := [row.instance for row in rows if OURS in row.faults]:
        sys.exit(f"tsslang's answer is wrong or disputed on {', '.join(doubtful)}")


if __name__ == "__main__":
    main()
