"""What a run says of its root node, and when it gives way to the extensive form."""

from __future__ import annotations

import math

from ....ir.template import Template
from ...strategy.memory import extensive_fits
from ...verify.ledger import Ledger


def report_root(ledger: Ledger, bound: float) -> None:
    if math.isfinite(bound):
        ledger.statistics["root_bound"] = ledger.sign * float(min(bound, ledger.upper)) + 0.0


class Patience:
    """A method that was chosen automatically ends when doubling its nodes no longer halves its gap."""

    def __init__(self, ledger: Ledger, template: Template, nodes: int) -> None:
        self._ledger, self._due, self._gap = ledger, nodes, math.inf
        self._limited = ledger.options.method == "auto" and extensive_fits(template)

    def lasts(self) -> bool:
        ledger = self._ledger
        if not self._limited or ledger.nodes < self._due:
            return True
        before, self._gap, self._due = self._gap, ledger.upper - ledger.bound, 2 * ledger.nodes
        return self._gap <= before / 2 and self._gap < math.inf
