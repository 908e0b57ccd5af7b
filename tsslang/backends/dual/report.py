"""What a run says of its root node."""

from __future__ import annotations

import math

from ..ledger import Ledger


def report_root(ledger: Ledger, bound: float) -> None:
    if math.isfinite(bound):
        ledger.statistics["root_bound"] = ledger.sign * float(min(bound, ledger.upper)) + 0.0
