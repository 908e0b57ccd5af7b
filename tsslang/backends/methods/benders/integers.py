"""A model with integers: the order in which the root, the tree and their helpers work."""

from __future__ import annotations

import math

import numpy as np

from ....ir.template import Template
from ...verify.ledger import Ledger
from ..context import Context
from .bundles import bound_by_bundles
from .decomposition import Decomposition
from .descent import Descent
from .plans import Plans
from .rounds import Rounds
from .search import Search
from .start import integer_plan

SMALL, _SMALL_NODES = 5_000, 3_000
"""Up to this size, the extensive form closes a gap that cuts cannot, or that so many nodes have not."""

_HARD = 16
"""With this many narrow integers, dives find poor plans, and the tree needs help."""

_ROOT_STEPS, _ROUGH = 300, 1e-3
"""The root's most steps, and the gap that it may leave if a long search follows."""

_FEW_NODES, _SMOOTH_TURN = 10, 30
"""Where the cost is smooth, nodes are costly: those before bundles are tried, and those of a first turn."""

_TURN, _ROUND_NODES = 50_000, 50
"""Otherwise the nodes of the tree's first turn times the integers; and the nodes of the first rounds."""

_WIDE = 0.03
"""The relative gap that the tree is unlikely to close without the MIP solver's cuts."""


def solve_integers(context: Context, template: Template, benders: Decomposition) -> None:
    ledger, root, master = context.ledger, benders.descent, benders.master
    if not benders.screened:
        root.run(max(ledger.gap / 3, _ROUGH), steps=_ROOT_STEPS, prove=ledger.prove)
    plans = Plans(context, template, master, benders.oracle, root)
    hard = len(plans.narrow) >= _HARD
    if not benders.screened and not (hard and master.parts.count > 1) and root.bound < math.inf:
        root.run(max(ledger.gap / 3, 1e-5), steps=_ROOT_STEPS, prove=ledger.prove)
    if root.bound == math.inf:
        return
    if benders.screened and not plans.smooth:
        master.tighten(plans.narrow)
    search, rounds = Search(context, template, master, benders.oracle, plans), Rounds(context, master, plans)
    if template.size <= SMALL or not hard:
        search.run(ledger.nodes + _SMALL_NODES if template.size <= SMALL else math.inf)
        return
    if plans.smooth and master.parts.count > 1:
        rounds.run(_ROUND_NODES)
    elif plans.smooth:
        _learn_from_samples(context, template, benders, plans, search)
    _take_turns(ledger, search, rounds, plans, root)


def _learn_from_samples(
    context: Context, template: Template, benders: Decomposition, plans: Plans, search: Search
) -> None:
    """Cuts say little of a smooth cost in many links. A sample gives a first plan, and bundles a bound."""
    ledger, centre = context.ledger, benders.descent.centre
    if centre is not None and (plan := integer_plan(context, template, plans.narrow)) is not None:
        plans.converge(np.concatenate([plan, centre[len(plan) :]]))
    search.run(ledger.nodes + _FEW_NODES)
    if not ledger.closed:
        bound_by_bundles(context, template, benders.oracle, plans)


def _take_turns(ledger: Ledger, search: Search, rounds: Rounds, plans: Plans, root: Descent) -> None:
    """The MIP solver's turns grow while it leads in a wide gap. In a narrow one it only looks for plans."""
    turn, nodes = _SMOOTH_TURN if plans.smooth else 1 + _TURN // len(plans.narrow), _ROUND_NODES
    while search.run(ledger.nodes + turn):
        before = ledger.upper
        wide = before - ledger.bound > _WIDE * abs(ledger.bound)
        if wide and rounds.bound > search.bound:
            nodes = min(3 * nodes, 10**9)
            rounds.run(nodes)
            continue
        if wide or plans.cheap:
            if not search.sounding:  # so far, cuts have come only from whole plans
                root.run(max(ledger.gap / 3, _ROUGH), steps=_ROOT_STEPS, prove=ledger.prove)
                search.sounding = True
            rounds.run(_ROUND_NODES)
        turn *= 3 if ledger.upper < before else 10
