"""Branch on the first stage until the scenarios agree."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ....ir.template import Template
from ...search.tree import Node, Tree
from ...strategy.memory import extensive_fits
from ..context import Context
from ..extensive import Extensive
from .ascent import Ascent, Knowledge, Parts
from .branching import children
from .candidates import Candidates
from .layout import Layout, bundle_size
from .master import Master
from .progress import Patience, report_root
from .root import root_node
from .subproblems import Subproblems

_DEEPEST, _PATIENCE = 60, 8

_SMALL, _SMALL_STEPS = 5_000, 120
"""Up to this size, the extensive form takes over after so many iterations; with no solution, sooner."""


class Search:
    def __init__(self, context: Context, template: Template) -> None:
        self._context, self._ledger, self._template = context, context.ledger, template
        relaxed = replace(template, second=template.second.relaxed()) if template.integral else template
        layout = Layout(relaxed, context.options.bundle or bundle_size(relaxed))
        subproblems = Subproblems(context, layout)
        self._parts = Parts(context, layout, Master(layout), subproblems, Candidates(context, template))

    def run(self) -> None:
        ledger = self._ledger
        root = root_node(self._parts, self._template)
        report_root(ledger, root.bound)
        if root.bound >= ledger.cutoff:
            return
        ledger.note(_summary(self._parts.layout))
        tree, patience = Tree(ledger, root), Patience(ledger, self._template, _PATIENCE)
        began, allowed = ledger.iterations, _SMALL_STEPS if self._template.size <= _SMALL else math.inf
        while (node := tree.take()) and patience.lasts():
            if ledger.iterations - began >= (allowed if ledger.upper < math.inf else allowed / 6):
                ledger.note("branching is slow to close the gap of this small model, so it is solved whole")
                return Extensive(self._context, self._template).solve()
            ledger.nodes += 1
            parts = self._visit(node, tree.bound)
            for child in parts:
                tree.push(child)
            if not parts:
                self._finish(node)
                tree.close(node)

    def _visit(self, node: Node[Knowledge], others: float) -> list[Node[Knowledge]]:
        ascent = Ascent(self._parts, node, others)
        try:
            step = ascent.run()
        finally:
            if not node.depth:
                report_root(self._ledger, ascent.bound)
        node.state = ascent.knowledge
        if step is None or node.bound == -math.inf or node.depth >= _DEEPEST + self._template.whole.sum():
            return []
        return children(node, step)

    def _finish(self, node: Node[Knowledge]) -> None:
        """Where a gap is left but the first stage is agreed on, the scenarios are solved together."""
        template = self._template
        if node.bound < self._ledger.cutoff and extensive_fits(template):
            self._ledger.note("where branching on the first stage cannot help, a node is solved whole")
            boxed = replace(template, first=replace(template.first, lower=node.lower, upper=node.upper))
            whole = Extensive(self._context, boxed, local=True)
            whole.solve()
            node.bound = max(node.bound, whole.bound)


def _summary(layout: Layout) -> str:
    bundle, pieces = int(np.diff(layout.edges).max()), len(layout.pieces)
    held = "one scenario" if bundle == 1 else f"{bundle:,} scenarios"
    split = f"one of {pieces} independent pieces of " if pieces > 1 else ""
    return f"{len(layout):,} Lagrangian subproblem{'s' * (len(layout) > 1)}, each {split}{held}"
