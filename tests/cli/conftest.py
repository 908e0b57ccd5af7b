import json
import queue
import random
import subprocess
import sys
import threading
from types import SimpleNamespace

import pytest

from tsslang.cli import main

PATIENCE = 120
"""Seconds after which a test gives up on a command that hangs."""


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        code = main([*map(str, words)])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=code, out=out, err=err, json=json.loads(out) if out[:1] == "{" else None)

    return run


class Running:
    """The command as a process of its own."""

    def __init__(self, words, folder):
        call = [sys.executable, "-m", "tsslang", *map(str, words)]
        self.process = subprocess.Popen(
            call, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, cwd=folder
        )
        self.lines = queue.Queue()
        threading.Thread(
            target=lambda: [*map(self.lines.put, self.process.stderr), self.lines.put(None)]
        ).start()

    def await_message(self, text):
        while (line := self.lines.get(timeout=PATIENCE)) is not None:
            if text in line:
                return line
        pytest.fail(f"the command ended without saying {text!r}")

    def end(self):
        """The exit code, and each line of standard output as JSON."""
        code = self.process.wait(PATIENCE)
        return code, [*map(json.loads, self.process.stdout)]


@pytest.fixture
def launch(tmp_path):
    started = []

    def start(*words):
        started.append(Running(words, tmp_path))
        return started[-1]

    yield start
    for running in started:
        running.process.kill()
        running.process.wait()


@pytest.fixture
def endless(tmp_path):
    """A market split problem: any plan is feasible, and proving one optimal takes years."""
    draw = random.Random(1)
    weights = [[draw.randrange(100) for _ in range(70)] for _ in range(8)]
    (tmp_path / "endless.tss").write_text(f"""
        param w[1..8, 1..70] = {weights}
        scenarios {{1, 2, 3}}
        random fee = [1, 2, 3]
        stage 1 {{
          var x[1..70] binary
          let miss = sum(abs(sum(w[i, j] * (x[j] - 0.5) for j in 1..70) - sum(w[i, j] for j in 1..70) % 2 / 2)
            for i in 1..8)
        }}
        stage 2 {{ var y >= 0  constraint paid: y >= fee * x[1] }}
        minimize miss + expect(y)
    """)
    return tmp_path / "endless.tss"
