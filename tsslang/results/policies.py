"""A policy as a file, and the values of its states as a table."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..common.diagnostics import error
from ..common.files import read_text
from ..common.text import counted, number
from ..control.outcome import StateValue
from .section import Section

POLICY_FILE = "policy.json"

_SHOWN = 12


def saved_policy(given: object) -> Mapping[str, Any] | None:
    """The policy of a result, a folder or a file. None for anything that is only a plan."""
    policy = getattr(getattr(given, "result", given), "policy", given)
    if hasattr(policy, "state_values") and hasattr(policy, "to_dict"):
        return dict(policy.to_dict())
    if not isinstance(given, str | os.PathLike):
        return given if isinstance(given, Mapping) and "policy_format" in given else None
    path = Path(given)
    if path.is_dir() or path.name == "result.json":
        path = (path if path.is_dir() else path.parent) / POLICY_FILE
    if not path.is_file() or '"policy_format"' not in (text := read_text(path))[:200]:
        return None
    try:
        return dict(json.loads(text))
    except (RecursionError, TypeError, ValueError):
        raise error(f"the policy in `{path}` is damaged", hint="train it again, with --output") from None


def first_values(values: Sequence[StateValue]) -> list[Section]:
    """What a further unit of each state is worth as it leaves the first stage."""
    own = [value for value in values if value.stage == 1]
    rows = [(value.name, number(value.mean), number(value.marginal, 6)) for value in own[:_SHOWN]]
    notes = [f"not shown: {counted(len(own) - _SHOWN, 'state')}"] * (len(own) > _SHOWN)
    return [Section("State after stage 1", rows, ("", "value", "marginal objective"), notes)] * bool(rows)
