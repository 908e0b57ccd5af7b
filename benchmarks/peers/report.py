"""The table and the performance profile."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from statistics import geometric_mean

from benchmarks.peers.judge import GAP, Row
from benchmarks.peers.records import OURS, PEERS, TITLES, Record

HARD_SECONDS = 10
_WORDS = {"refused": "cannot take it", "absent": "not installed"}


def cell(record: Record) -> str:
    if record.stopped_early:
        return f"stopped at {record.allowed:.1f} s"
    if record.run.solved and record.run.seconds > record.limit:
        return f"over {record.limit:g} s"
    return _WORDS.get(record.run.status, str(record.run))


def table(rows: Sequence[Row], limit: float) -> str:
    header = ["Instance", *TITLES.values(), "Against the best peer"]
    body = [
        [f"`{_name(row)}`", *(_checked_cell(row, solver) for solver in TITLES), _comparison(row, limit)]
        for row in rows
    ]
    solved = ["Solved", *(str(sum(row.seconds(name) < math.inf for row in rows)) for name in TITLES), ""]
    grid = [f"| {' | '.join(cells)} |" for cells in (header, ["---"] * len(header), *body, solved)]
    parts = ["\n".join(grid), _summary(rows, limit), "\n".join(_notes(rows))]
    return "\n\n".join(filter(None, parts)) + "\n"


def speedup(row: Row, limit: float) -> float:
    return min(row.best_peer, limit) / min(row.seconds(OURS), limit)


def _name(row: Row) -> str:
    return Path(row.instance).name


def _checked_cell(row: Row, solver: str) -> str:
    if solver in row.faults:
        return f"**{row.faults[solver][0]}**"
    return cell(row.records[solver]) if solver in row.records else "not run"


def _comparison(row: Row, limit: float) -> str:
    ours, best, ratio = row.seconds(OURS), row.best_peer, speedup(row, limit)
    if not row.contested:
        return "no peer to compare"
    if ours == best == math.inf:
        return "none solves it"
    over = "over " if math.inf in (ours, best) else ""
    return f"{over}{ratio:.3g} times faster" if ours <= best else f"**{over}{1 / ratio:.3g} times slower**"


def _summary(rows: Sequence[Row], limit: float) -> str:
    lines = [f"The gap is {GAP:g} and the limit {limit:g} s."]
    hard = [speedup(row, limit) for row in rows if row.contested and min(row.best_peer, limit) > HARD_SECONDS]
    if hard:
        lines.append(
            f"The best peer needs over {HARD_SECONDS} s on {len(hard)} of {len(rows)} instances. With "
            f"a time-out counted as the limit, the geometric mean speed-up is {geometric_mean(hard):.3g} "
            f"(target: 20), and the least is {min(hard):.3g} (target: 0.5)."
        )
    if lost := [f"`{_name(row)}`" for row in rows if row.best_peer < row.seconds(OURS)]:
        lines.append(f"A peer is faster on {', '.join(lost)}.")
    ours = {row.records[OURS].batch for row in rows}
    theirs = {row.records[peer].batch for row in rows for peer in PEERS if peer in row.records}
    if theirs and len(ours | theirs) > 1:
        lines.append(
            f"Stored runs from the same machine are used: tsslang's date from {_period(ours)}, "
            f"and the peers' from {_period(theirs)}."
        )
    return "\n".join(lines)


def _period(batches: set[str]) -> str:
    return " to ".join(sorted({min(batches), max(batches)}))


def _notes(rows: Sequence[Row]) -> list[str]:
    places = defaultdict(list)
    for row in rows:
        for solver, record in row.records.items():
            if note := ", ".join(row.faults.get(solver, ())) or record.note:
                places[solver, note].append(f"`{_name(row)}`")
    return [f"- {TITLES[solver]} on {', '.join(names)}: {note}" for (solver, note), names in places.items()]


def draw_profile(rows: Sequence[Row], path: Path) -> None:
    """For each solver, the share of instances that it solves within a factor of the fastest solver."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import PercentFormatter

    rows = [row for row in rows if row.records[OURS].run.status != "refused"]
    ratios = {name: _ratios(rows, name) for name in TITLES}
    end = 2 * max((ratio for found in ratios.values() for ratio in found), default=1)
    figure = Figure(figsize=(8, 4), layout="constrained")
    axes = figure.subplots()
    for (name, found), style in zip(ratios.items(), ("-", "--", "-.", ":", "--", "-."), strict=True):
        shares = [count / max(1, len(rows)) for count in (*range(len(found) + 1), len(found))]
        width = 2.8 if name == OURS else 1.6
        axes.step([1, *found, end], shares, style, where="post", label=TITLES[name], linewidth=width)
    axes.set(xscale="log", xlim=(1, end), ylim=(-0.02, 1.02))
    axes.set(xlabel="Time, as a multiple of the fastest solver's", ylabel=f"Share of {len(rows)} instances")
    axes.set_xticks([step * 10**power for power in range(6) for step in (1, 2, 5) if step * 10**power <= end])
    axes.xaxis.set_major_formatter("{x:g}")
    axes.tick_params(which="minor", labelbottom=False)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(alpha=0.3)
    if any(record.stopped_early for row in rows for record in row.records.values()):
        axes.set_title("Peers were stopped early, so their curves are too low", fontsize="medium")
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(path, metadata={"Date": None})


def _ratios(rows: Sequence[Row], solver: str) -> list[float]:
    solved = [row for row in rows if row.seconds(solver) < math.inf]
    return sorted(row.seconds(solver) / min(map(row.seconds, TITLES)) for row in solved)
