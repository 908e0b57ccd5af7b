"""No run is lost to a kill or to a full disk."""

import json
import os
import subprocess
import sys

import pytest

import tsslang
from tsslang.common.diagnostics import error
from tsslang.results import folder

MODEL = "param need = 1\nstage 1 { var x >= need }\nminimize x\n"


def test_a_killed_sweep_leaves_the_values_that_it_finished(launch, endless):
    endless.write_text("param on = 1\n" + endless.read_text().replace("minimize miss", "minimize on * miss"))
    running = launch("solve", endless, "--sweep", "on=0,1", "--output", "out", "--workers", 1)
    running.await_message("on = 1")
    running.process.kill()
    saved = json.loads((endless.parent / "out/result.json").read_text())
    assert saved["status"] == "interrupted"
    assert [(run["value"], run["objective"]) for run in saved["sweep"]] == [(0, 0)]
    assert (endless.parent / "out/sweep.csv").read_text().count("\n") == 2


@pytest.fixture
def full_at_first(monkeypatch):
    """A disk that has no room for an interim answer."""
    save = folder.Folder.save

    def failing(self, answer, *more):
        if answer.status == "interrupted":
            raise error("cannot write `out`: no space left on device")
        save(self, answer, *more)

    monkeypatch.setattr(folder.Folder, "save", failing)


def test_a_solve_goes_on_after_a_failed_interim_save(command, endless, full_at_first):
    done = command("solve", endless, "--output", "out", "--time-limit", 3, "--workers", 1, "--json")
    assert (done.code, done.err.count("warning: the answer so far is not saved")) == (4, 1)
    assert "no space left" in done.json["warnings"][-1]["cause"]
    assert json.loads((endless.parent / "out/result.json").read_text())["objective"] == done.json["objective"]


def test_a_sweep_goes_on_after_a_failed_interim_save(command, tmp_path, full_at_first):
    (tmp_path / "m.tss").write_text(MODEL)
    done = command("solve", "m.tss", "--sweep", "need=1,2,3", "--output", "out", "--json")
    assert (done.code, done.err.count("is not saved")) == (0, 1)
    assert [run["objective"] for run in done.json["sweep"]] == [1, 2, 3]


def test_an_answer_that_cannot_be_written_stays_with_the_error(tmp_path):
    (tmp_path / "x.csv").mkdir()
    with pytest.raises(tsslang.TssError, match="cannot write") as caught:
        tsslang.solve(MODEL, output=tmp_path)
    assert caught.value.answer.objective == 1


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="this system has no device that is always full")
@pytest.mark.parametrize("words", [["solve", "--json"], ["check"]])
def test_a_full_disk_gets_a_message_and_exit_code_2(tmp_path, words):
    (tmp_path / "m.tss").write_text(MODEL)
    with open("/dev/full", "w") as full:
        call = [sys.executable, "-m", "tsslang", *words, tmp_path / "m.tss"]
        done = subprocess.run(call, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2
    assert "cannot write the output: no space left" in done.stderr and "Exception" not in done.stderr
