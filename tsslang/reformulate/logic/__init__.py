"""Lower logic, probabilities, quantiles, spreads and broken lines to rows, binaries and means."""

from __future__ import annotations

import numpy as np

from ...ir.conditions import is_condition
from ...ir.problem import Kind
from ..draft import Draft
from ..prune import drop_unused
from .big_m import Switches, close_switches
from .chance import lower_probabilities
from .conditions import Conditions
from .folding import fold_data
from .piecewise import lower_piecewise
from .spread import lower_quantiles, lower_spreads

__all__ = ["close_switches", "lower_logic"]


def lower_logic(draft: Draft, loose: bool) -> Switches:
    """Rows that hold only under a condition are left open, until `close_switches` gives each its big-M."""
    switches = Switches(loose)
    if not np.any(is_condition(draft.kind) | (draft.kind == Kind.PIECEWISE) | (draft.kind >= Kind.QUANTILE)):
        return switches
    drop_unused(draft)
    fold_data(draft)
    lower_piecewise(draft)
    lower_spreads(draft)
    lower_quantiles(draft)
    if is_condition(draft.kind).any():
        conditions = Conditions(draft, switches)
        conditions.lower_constraints()
        lower_probabilities(draft, conditions)
    return switches
