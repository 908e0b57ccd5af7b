"""What differs on Windows, on macOS and in containers. Where this machine cannot do it, it is imitated."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import tsslang
from tsslang.common import files, machine

ROOT = Path(__file__).parents[1]


def model(*names):
    declared = "\n".join(f"var {name} >= {value}" for value, name in enumerate(names, 1))
    return tsslang.load(text=f"stage 1 {{\n{declared}\n}}\nminimize {' + '.join(names)}")


def test_no_table_has_a_reserved_name_or_differs_from_another_only_by_case(tmp_path):
    tsslang.solve(model("con", "COM1", "cone", "x", "X"), output=tmp_path)
    tables = json.loads((tmp_path / "result.json").read_text())["tables"]
    assert tables[:5] == ["con-2.csv", "COM1-2.csv", "cone.csv", "x.csv", "X-2.csv"]


def test_where_case_is_ignored_a_new_table_is_not_removed_as_the_old_one(tmp_path):
    tsslang.solve(model("Stock"), output=tmp_path)
    if not (tmp_path / "stock.csv").exists():
        (tmp_path / "stock.csv").symlink_to("Stock.csv")  # two names for one file
    tsslang.solve(model("stock"), output=tmp_path)
    assert (tmp_path / "stock.csv").read_text().startswith("value")


@pytest.fixture
def locked(monkeypatch):
    """How many more times `b.csv` refuses to open, as it does on Windows while another program has it."""
    refusals, open_file = [], Path.open

    def guarded(path, mode="r", *more, **options):
        if path.name == "b.csv" and "+" in mode and refusals and refusals.pop():
            raise PermissionError(13, "Permission denied")
        return open_file(path, mode, *more, **options)

    monkeypatch.setattr(Path, "open", guarded)
    monkeypatch.setattr(files, "_LOCKS_OPEN_FILES", True)
    monkeypatch.setattr(files, "_PAUSES", (0, 0))
    return refusals


def test_a_file_that_excel_holds_open_leaves_every_file_as_it_was(tmp_path, locked):
    paths = [tmp_path / "a.csv", tmp_path / "b.csv"]
    files.write_together(dict.fromkeys(paths, "old"))
    locked += [True] * 5
    with pytest.raises(tsslang.TssError, match=r"b\.csv.*such as Excel, close it"):
        files.write_together(dict.fromkeys(paths, "new"))
    assert [path.read_text() for path in sorted(tmp_path.iterdir())] == ["old", "old"]
    files.write_together(dict.fromkeys(paths, "new"))  # it is let go in time
    assert [path.read_text() for path in paths] == ["new", "new"]


@pytest.mark.skipif(os.name != "nt", reason="only Windows locks a file that is open")
def test_a_file_that_is_really_open(tmp_path):
    (path := tmp_path / "a.csv").touch()
    with path.open(), pytest.raises(tsslang.TssError, match="such as Excel"):
        files.write_atomically(path, "new")


@pytest.mark.parametrize("encoding", ["cp437", "cp1252", "ascii"])
def test_a_console_that_is_not_unicode(tmp_path, encoding):
    text = 'set City = {"Москва", "Zürich"}\nstage 1 { var x[City] >= 1 }\nminimize sum(x[c] for c in City)'
    (tmp_path / "m.tss").write_text(text, encoding="utf-8")
    environment = {**os.environ, "PYTHONIOENCODING": encoding, "PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-m", "tsslang", "solve", "m.tss", *["--json"] * (encoding == "ascii")]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True)
    assert done.returncode == 0 and rb"\u041c" in done.stdout


@pytest.mark.parametrize(
    ("membership", "limits"),
    [
        ("0::/", {"cpu.max": "150000 100000", "memory.max": "5000"}),
        (
            "0::/slurm/job_7/step_0",
            {
                "slurm/job_7/step_0/cpu.max": "max 100000",
                "slurm/job_7/step_0/memory.max": "max",
                "slurm/job_7/cpu.max": "200000 100000",
                "slurm/job_7/memory.max": "5000",
                "slurm/memory.max": "9000",
            },
        ),
        (
            "4:memory:/docker/ab\n2:cpu,cpuacct:/docker/ab",
            {
                "cpu/cpu.cfs_quota_us": "200",
                "cpu/cpu.cfs_period_us": "100",
                "memory/memory.limit_in_bytes": "5000",
            },
        ),
    ],
)
def test_a_containers_limits(tmp_path, monkeypatch, membership, limits):
    files.write_together(
        {tmp_path / name: text + "\n" for name, text in {**limits, "own": membership}.items()}
    )
    monkeypatch.setattr(machine, "_GROUPS", tmp_path)
    monkeypatch.setattr(machine, "_MEMBERSHIP", tmp_path / "own")
    monkeypatch.setattr(machine, "_quota", machine._quota.__wrapped__)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert (machine.cores(), machine.memory()) == (2, 5000)


def test_this_machines_memory_is_known():
    assert 1e8 < machine.memory() < 1e15


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's affinity and limit on address space")
def test_real_limits_on_cores_and_memory():
    script = """if True:
        import os, resource
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
        resource.setrlimit(resource.RLIMIT_AS, (500_000_000, -1))
        from tsslang.common.machine import cores, memory
        print(cores(), memory())
    """
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert done.stdout == "1 500000000\n"
