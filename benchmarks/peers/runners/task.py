"""What a runner is asked, and how it answers. The runners are scripts that import nothing of tsslang."""

from __future__ import annotations

import json
import math
import sys
import time
from pathlib import Path


class Task:
    """The command line: METHOD MODEL ANSWER GAP DEADLINE."""

    def __init__(self) -> None:
        self.method, self.model, self._answer = sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3])
        self.gap, self._deadline = float(sys.argv[4]), float(sys.argv[5])

    @property
    def seconds_left(self) -> float:
        return max(0.01, self._deadline - time.time())

    def answer(
        self, status: str, objective: float = math.inf, bound: float = -math.inf, note: str = ""
    ) -> None:
        """A later answer replaces an earlier one, so a runner may report bounds before it is stopped."""
        draft = self._answer.with_suffix(".draft")
        draft.write_text(json.dumps({"status": status, "objective": objective, "bound": bound, "note": note}))
        draft.replace(self._answer)
