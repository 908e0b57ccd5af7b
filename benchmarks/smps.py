"""Loading SMPS instances: beside SCIP's reader, and with ten times the scenarios."""

from __future__ import annotations

import shutil
import sys
import tempfile
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.harness import SHARED
from tsslang.formats.convert import convert
from tsslang.formats.smps import read_smps

INSTANCES = SHARED / "smps"
NAMES = ("sslp_10_50_2000", "stormG2_1000")
SIZES = (500, 5000)
ROUNDS = 3


def our_seconds(path: Path) -> float:
    times = []
    for _ in range(ROUNDS):
        started = time.process_time()
        read_smps([path])
        times.append(time.process_time() - started)
    return min(times)


def our_megabytes(path: Path) -> float:
    tracemalloc.start()
    read_smps([path])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def scip_seconds(path: Path) -> float:
    """SCIP's reader builds the extensive form: it has no other way to hold an instance."""
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    started = time.process_time()
    model.readProblem(str(path))
    return time.process_time() - started


def listed(name: str, folder: Path) -> Path:
    """A copy of an instance, with the list that SCIP needs."""
    files = [next((INSTANCES / name).glob(f"*.{extension}*")) for extension in ("cor", "tim", "sto")]
    for file in files:
        shutil.copyfile(file, folder / file.name)
    path = folder / f"{name}.smps"
    path.write_text("".join(f"{file.name}\n" for file in files))
    return path


def beside_scip(folder: Path) -> None:
    print("| Instance | tsslang, CPU s | SCIP, CPU s | Times faster | Target |")
    print("| --- | --- | --- | --- | --- |")
    for name in NAMES:
        path = listed(name, folder)
        with ProcessPoolExecutor(1) as pool:
            ours, theirs = our_seconds(path), pool.submit(scip_seconds, path).result()
        print(f"| {name} | {ours:.3f} | {theirs:.1f} | {theirs / ours:.0f} | at least 3 |", flush=True)


def growth(folder: Path) -> None:
    print(
        f"\n| Listed as {SIZES[0]:,} and {SIZES[1]:,} scenarios | CPU s | Ratio | Peak MB | Ratio | Target |"
    )
    print("| --- | --- | --- | --- | --- | --- |")
    for name in NAMES:
        paths = [folder / f"{name}_{size}.smps" for size in SIZES]
        for size, path in zip(SIZES, paths, strict=True):
            convert(read_smps([INSTANCES / name / name], scenarios=size), path, from_smps=True)
        (short, long), (small, large) = map(our_seconds, paths), map(our_megabytes, paths)
        seconds = f"{short:.2f}, {long:.2f} | {long / short:.1f}"
        print(
            f"| {name} | {seconds} | {small:.0f}, {large:.0f} | {large / small:.1f} | at most 12 |",
            flush=True,
        )


def main() -> None:
    if not INSTANCES.is_dir():
        sys.exit(f"the public SMPS instances are not in {INSTANCES}")
    with tempfile.TemporaryDirectory() as name:
        beside_scip(Path(name))
        growth(Path(name))


if __name__ == "__main__":
    main()
