"""Branch on the first stage until the scenarios agree."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ....ir.template import Template
from ...context import Context
from ...search.heuristics.completion import Completion
from ...search.tree import Node, Tree
from .ascent import Ascent, DualProblem, Inheritance
from .blocks import Blocks, bundle_size
from .branching import children
from .master import DualMaster
from .root import report_root, root_node
from .subproblems import LagrangianOracle

_DEEPEST = 60
"""The most branches on continuous columns. By then a box is narrower than a solver's tolerance."""


class DualSearch:
    """It leaves a gap where the scenarios agree on the plan but not on their shares of a limit."""

    def __init__(self, context: Context, template: Template) -> None:
        self._context, self._template = context, template
        relaxed = replace(template, second=template.second.relaxed()) if template.integral else template
        blocks = Blocks(
            relaxed, context.options.bundle or bundle_size(relaxed, context.tuning), context.tuning
        )
        subproblems, completion = LagrangianOracle(context, blocks), Completion(context, template)
        self._dual = DualProblem(context, blocks, DualMaster(blocks), subproblems, completion)
        self._tree = Tree[Inheritance](lambda: context.bounds.cutoff)

    def run(self) -> None:
        context, root = self._context, root_node(self._dual, self._template)
        report_root(context, root.bound)
        if root.bound < context.bounds.cutoff:
            context.log.note(_summary(self._dual.layout))
            self._tree.push(root)
            self._tree.search(self._visit, context.prove)

    def _visit(self, node: Node[Inheritance]) -> None:
        self._context.count_node()
        ascent = Ascent(self._dual, node, self._tree.bound)
        try:
            step = ascent.run()
        finally:
            if not node.depth:
                report_root(self._context, ascent.bound)
        node.state = ascent.inheritance
        divisible = node.bound > -math.inf and node.depth < _DEEPEST + self._template.whole.sum()
        self._tree.replace(node, children(node, step) if step and divisible else [])


def _summary(layout: Blocks) -> str:
    bundle, pieces = int(np.diff(layout.edges).max()), len(layout.pieces)
    held = "one scenario" if bundle == 1 else f"{bundle:,} scenarios"
    split = f"one of {pieces} independent pieces of " if pieces > 1 else ""
    return f"{len(layout):,} Lagrangian subproblem{'s' * (len(layout) > 1)}, each {split}{held}"
