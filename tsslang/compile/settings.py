"""What the user changes about a model without editing it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Settings:
    """How to compile a model.

    `values` replaces declarations by name. Text is read as `--set` reads it. A set, a parameter or a
    random parameter also takes numbers, arrays, lists, dicts and data frames, and the name `scenarios`
    takes labels or a dict of probabilities. `scenarios` and `seed` replace the sample's, and
    `sampling` is "random", "latin" or "sobol". `data` is the folder of the tables, by default the
    model's. `preview` cuts a sample to a few scenarios: enough to check a model, not to solve it.
    `reduced` says that listed paths will be clustered into a tree, so that a fan of them needs no warning.
    With `seen`, only so many of the listed scenarios have any probability, and so count in a measure of data.
    `paths` is a table that stands in for the scenarios and for every `~`.
    """

    values: Mapping[str, object] = field(default_factory=dict)
    scenarios: int | None = None
    seed: int | None = None
    sampling: str = "random"
    data: Path | str | None = None
    preview: bool = False
    reduced: bool = False
    seen: int | None = None
    paths: Path | None = None
