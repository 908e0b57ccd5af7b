"""The finished runs, one JSON object a line."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from benchmarks.harness import Run

OURS = "tsslang"
PEERS = {
    "scip-benders": "SCIP Benders",
    "highs": "HiGHS",
    "scip": "SCIP",
    "lshaped": "mpi-sppy L-shaped",
    "hedging": "mpi-sppy hedging",
}
TITLES = {OURS: OURS, **PEERS}


@dataclass(frozen=True)
class Record:
    """`allowed` is under `limit` if the run could be stopped early. `batch` is its command's start."""

    instance: str
    solver: str
    run: Run
    limit: float
    allowed: float
    note: str = ""
    machine: str = ""
    batch: str = ""

    @property
    def stopped_early(self) -> bool:
        return self.run.status == "limit" and self.allowed < self.limit

    def settles(self, allowed: float) -> bool:
        """Whether a new run with this many seconds would tell nothing more."""
        return self.run.status != "absent" and not (self.stopped_early and self.allowed < allowed)


class Store:
    """The latest run of each solver on each instance, for one machine and limit."""

    def __init__(self, path: Path, machine: str, limit: float, batch: str) -> None:
        self._path, self._machine, self._limit, self._batch = path, machine, limit, batch
        self._records: dict[str, dict[str, Record]] = {}
        for line in path.read_text(encoding="utf-8").splitlines() if path.exists() else []:
            fields = json.loads(line)
            if (fields["machine"], fields["limit"]) == (machine, limit):
                self._keep(Record(**{**fields, "run": Run(**fields["run"])}))

    def of(self, instance: str) -> dict[str, Record]:
        return dict(self._records.get(instance, {}))

    def add(self, instance: str, solver: str, run: Run, allowed: float, note: str = "") -> Record:
        record = Record(instance, solver, run, self._limit, allowed, note, self._machine, self._batch)
        with self._path.open("a", encoding="utf-8") as file:
            file.write(json.dumps(asdict(record)) + "\n")
        self._keep(record)
        return record

    def _keep(self, record: Record) -> None:
        self._records.setdefault(record.instance, {})[record.solver] = record
