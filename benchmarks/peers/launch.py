"""Run a peer on an instance, in a process of its own."""

from __future__ import annotations

import json
import subprocess
import sys
import time
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from benchmarks.harness import Run, arguments_of
from benchmarks.peers.judge import GAP

RUNNERS = Path(__file__).parent / "runners"
RANKS = 2
GRACE = 3.0
"""Seconds past the limit in which a peer may still report its bounds."""


class Launcher:
    """The peers' files for one instance are written into `folder` when the first peer needs them."""

    def __init__(self, instance: str, folder: Path, peer_python: Path) -> None:
        self._instance, self._folder, self._python = instance, folder, peer_python.absolute()

    def run(self, peer: str, allowed: float) -> tuple[Run, str]:
        """The run, and the reason if it gave no answer."""
        model = self._folder / ("model.mps" if peer in ("highs", "scip") else "model.smps")
        command = [sys.executable, RUNNERS / "direct.py"]
        if peer in ("lshaped", "hedging"):
            mpiexec = self._python.with_name("mpiexec")
            if not mpiexec.exists():
                return Run("absent", 0), "no mpiexec is beside the Python of --peer-python"
            command = [mpiexec, "-n", str(RANKS), self._python, "-m", "mpi4py", RUNNERS / "sppy.py"]
        if refusal := self._prepared["refusals"].get(model.name):
            return Run("refused", 0), refusal
        answer, log = self._folder / f"{peer}.json", self._folder / f"{peer}.log"
        arguments = [peer, model, answer, GAP, time.time() + allowed]
        seconds, code = _wait([str(part) for part in (*command, *arguments)], log, allowed + GRACE)
        run, note = self._read(answer, seconds) if answer.exists() else (Run("limit", seconds), "")
        if code is not None and (not answer.exists() or (code and run.status == "limit")):
            return replace(run, status="failed"), _complaint(log) or f"it ended with code {code}"
        return run, note

    @cached_property
    def _prepared(self) -> Any:
        module = "benchmarks.peers.runners.prepare"
        command = [sys.executable, "-m", module, str(self._folder), *arguments_of(self._instance)]
        return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)

    def _read(self, path: Path, seconds: float) -> tuple[Run, str]:
        """The peers' files always minimise, so a maximum is negated back."""
        sense, answer = self._prepared["sense"], json.loads(path.read_text(encoding="utf-8"))
        objective, bound = (
            None if abs(value) >= 1e19 else -value if sense == "maximize" else value
            for value in (answer["objective"], answer["bound"])
        )
        gap = None if objective is None or bound is None else abs(objective - bound) / max(1, abs(objective))
        return Run(answer["status"], seconds, objective, bound, gap, sense=sense), answer["note"]


def _wait(command: list[str], log: Path, seconds: float) -> tuple[float, int | None]:
    """The time taken, and the exit code unless the command had to be stopped."""
    started = time.perf_counter()
    with log.open("wb") as output:
        process = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, cwd=log.parent
        )
    try:
        code = process.wait(seconds)
    except subprocess.TimeoutExpired:
        return seconds, None
    else:
        return time.perf_counter() - started, code
    finally:
        process.terminate()  # mpiexec passes this on to its ranks, which a kill would leave running
        process.wait()


def _complaint(log: Path) -> str:
    lines = log.read_text(encoding="utf-8", errors="replace").splitlines()
    errors = [line for line in lines if "Error:" in line or "ERROR:" in line]
    return " ".join(errors[0].split())[:200] if errors else ""
