"""Read an instance's files into a Problem."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ...common.diagnostics import Diagnostic
from ...forms.scaling import with_references
from ...ir.problem import SECOND, Problem
from ...ir.sampling import Sampler
from .assemble import assemble
from .core_file import read_core
from .draws import assign_draws, make_scenarios
from .locate import locate
from .outcomes import independent_parts
from .periods import read_added_periods, read_periods
from .source import Source
from .stoch import read_stoch
from .trees import make_tree

_MOST_WARNINGS = 10


def read_smps(
    paths: Sequence[Path],
    *,
    scenarios: int | None = None,
    seed: int | None = None,
    sampling: str = "random",
    maximize: bool = False,
) -> Problem:
    """Read an instance, given its list, one of its files, their stem, or all three files.

    `scenarios` asks for a sample of that size. `maximize` is for a core that does not state its sense.
    """
    triples = [
        {role: Source(file.path, file.span) for role, file in triple.items()} for triple in locate(paths)
    ]
    main = triples[0]
    core = read_core(main["core"])
    periods = read_periods(main["time"], core)
    for added in triples[1:]:
        core = read_core(added["core"], core)
        periods = read_added_periods(added["time"], core, periods)
    core.maximize |= maximize
    randomness = [read_stoch(triple["stoch"], core, periods.names) for triple in triples]
    groups = [group for file in randomness for group in file.limits.values()]
    periods.rows[[row for group in groups for row in group.rows]] = max(SECOND, len(periods.names))
    warnings = [warning for triple in triples for source in triple.values() for warning in source.warnings]
    parts = independent_parts(randomness, core, warnings)
    draws = assign_draws(parts, core)
    if len(periods.names) > 2:
        sampler = Sampler(1 if scenarios is None else scenarios, seed or 0, sampling)
        outcomes = make_tree(parts, draws, core, periods, sampler, scenarios is not None)
    else:
        outcomes = make_scenarios(draws, scenarios, seed or 0, sampling)
    problem = assemble(main["core"], core, periods, draws, outcomes, groups)
    if len(warnings) > _MOST_WARNINGS + 1:
        more = f"there are {len(warnings) - _MOST_WARNINGS} more warnings"
        warnings[_MOST_WARNINGS:] = [Diagnostic(more, severity="warning")]
    return replace(with_references(problem), warnings=tuple(warnings))
