"""Resolve the names in a statement before it is evaluated, so that every unknown one is reported."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from ...common.diagnostics import Diagnostic
from ...grammar import tree
from ..core.spelling import misspelt
from ..expressions import FUNCTIONS
from ..expressions.calendar import PARTS
from ..statements.ambiguities import AMBIGUITIES
from ..statements.distributions import DISTRIBUTIONS

_MOST_FAULTS = 20
_PLAIN_WORDS = frozenset({*PARTS, "first", "last", "member", "position"})
"""Functions whose names, without a call, more often stand for data or a label."""

_OTHER_WORDS = {
    **dict.fromkeys(("E", "mean", "expectation", "expected", "avg", "average"), "expect"),
    **dict.fromkeys(("size", "card", "count", "length"), "len"),
    **dict.fromkeys(("P", "Pr", "pr", "Prob", "probability", "chance"), "prob"),
    **dict.fromkeys(("VaR", "value_at_risk", "percentile"), "quantile"),
    **dict.fromkeys(("std", "sd", "stddev", "deviation"), "stdev"),
    **dict.fromkeys(("pwl", "interp", "piecewise_linear"), "piecewise"),
    "Var": "variance",
    "ln": "log",
    "maximum": "max",
    "minimum": "min",
    "avar": "cvar",
    "fabs": "abs",
    "int": "floor",
    **dict.fromkeys(("ord", "ord0", "index"), "position"),
    **dict.fromkeys(("prevw", "lag_cyclic"), "prev_cyclic"),
    **dict.fromkeys(("nextw", "lead_cyclic"), "next_cyclic"),
    **dict.fromkeys(("previous", "lag", "pred"), "prev"),
    **dict.fromkeys(("succ", "lead"), "next"),
    **dict.fromkeys(("qnorm", "norminv", "ppf"), "normal_quantile"),
    **dict.fromkeys(("dayofweek", "dow"), "weekday"),
    "smax": "max",
    "smin": "min",
    "quicksum": "sum",
}


def _own_name(node: tree.Statement, part: tree.Node) -> str:
    """The statement's name, if this part of it may read that."""
    if not isinstance(node, tree.Param | tree.Let) or node.index is None:
        return ""
    values = (node.value,) if isinstance(node, tree.Let) else (node.source, node.default)
    return node.name.name if any(part is own for own in values) else ""


class Scopes:
    """`declared` holds the names so far, and `later` those of the whole model.

    `reads` has the names that each declaration reads, and under "" those of the other statements.
    `compared` has the strings that conditions test for.
    """

    def __init__(self, later: dict[str, tree.Name]) -> None:
        self.later = later
        self.declared: dict[str, tree.Name] = {}
        self.reads: dict[str, set[str]] = {"": set()}
        self.compared: list[tree.String] = []
        self._faults: list[Diagnostic] = []
        self._reads: set[str] = set()
        self._reported: set[str] = set()
        self._constraints: set[str] = set()
        self._has_scenarios = False

    def resolve(self, node: tree.Statement) -> tuple[set[str], list[Diagnostic]]:
        """The declared names that a statement reads, and its faults. Its own name is then declared."""
        self._faults, self._reads, self._own = [], set(), node
        bound: frozenset[str] = frozenset()
        self._itself = ""
        if index := getattr(node, "index", None):
            bound = self._index(index, bound)
        for child in tree.children(node):
            if child is not index and child is not getattr(node, "name", None):
                self._itself = _own_name(node, child)
                special = isinstance(node, tree.Ambiguity) or isinstance(child, tree.Draw)
                call = child.distribution if isinstance(child, tree.Draw) else child
                for part in call.arguments if special and isinstance(call, tree.Call) else (child,):
                    self._visit(part, bound, isinstance(node, tree.Scenarios))
        if isinstance(node, tree.Declaration):
            self._declare(node.name)
            if isinstance(node, tree.Constraint):
                self._constraints.add(node.name.name)
            self.reads[node.name.name] = self._reads
        else:
            self.reads[""] |= self._reads
        self._has_scenarios |= isinstance(node, tree.Scenarios)
        return self._reads, self._faults

    def _declare(self, name: tree.Name) -> None:
        if (first := self.declared.setdefault(name.name, name)) is not name:
            cause = f"`{name.name}` is already declared, on line {first.span.line}"
            self._faults.append(Diagnostic(cause, name.span, "choose another name"))

    def _visit(self, node: tree.Node, bound: frozenset[str], is_key: bool = False) -> None:
        if isinstance(node, tree.Number | tree.String):
            return
        if isinstance(node, tree.Name):
            return self._read(node, bound, is_key)
        parts: Iterable[tuple[tree.Node, bool]]
        if isinstance(node, tree.ListComprehension | tree.SetComprehension):
            parts, bound = [(node.element, False)], self._index(node.index, bound)
        elif isinstance(node, tree.Call):
            self._function(node.function, bound)
            parts = ((part, False) for part in node.arguments)
        elif isinstance(node, tree.Mapping):
            parts = [*((key, True) for key in node.keys), *((value, False) for value in node.values)]
        else:
            if isinstance(node, tree.Comparison):
                sides = (item for side in node.operands for item in getattr(side, "items", (side,)))
                self.compared += (side for side in sides if isinstance(side, tree.String))
            is_key = isinstance(node, tree.SetLiteral) or (is_key and isinstance(node, tree.Tuple))
            parts = ((part, is_key) for part in tree.children(node))
        for part, key in parts:
            self._visit(part, bound, key)

    def _index(self, index: tree.Index, bound: frozenset[str]) -> frozenset[str]:
        for binding in index.bindings:
            self._visit(binding.set, bound)
            for name in binding.names:
                if name.name in bound:
                    hint = f"bind a new name; to match the outer one, filter with `if new == {name.name}`"
                    self._faults.append(Diagnostic(f"`{name.name}` is already bound here", name.span, hint))
                elif name.name not in self._constraints and (first := self.declared.get(name.name)):
                    cause = f"`{name.name}` is already declared, on line {first.span.line}"
                    self._faults.append(Diagnostic(cause, name.span, "bind another name"))
                bound |= {name.name}
        if index.condition:
            self._visit(index.condition, bound)
        return bound

    def _read(self, name: tree.Name, bound: Collection[str], is_key: bool) -> None:
        word = name.name
        if word in bound or (word == "scenario" and self._has_scenarios and word not in self.declared):
            return
        if word in self.declared:
            return self._reads.add(word)
        if word == self._itself:
            return
        self._reads.add(word)
        if word not in self._reported and len(self._reported) < _MOST_FAULTS:
            self._faults.append(self._unknown(name, bound, is_key))
            self._reported.add(word)

    def _unknown(self, name: tree.Name, bound: Collection[str], is_key: bool) -> Diagnostic:
        word, span = name.name, name.span
        if isinstance(self._own, tree.Declaration) and self._own.name.name == word:
            return Diagnostic(
                f"`{word}` is used in its own declaration",
                span,
                "only the value of a `param`, `random` or `let` with an index may read its earlier keys",
            )
        if later := self.later.get(word):
            cause = f"`{word}` is used before it is declared, on line {later.span.line}"
            return Diagnostic(cause, span, "move its declaration above this statement")
        if word == "scenario":
            return Diagnostic(
                "there are no scenarios yet", span, "put a `scenarios` statement before this one"
            )
        if word in FUNCTIONS and word not in _PLAIN_WORDS:
            return Diagnostic(f"`{word}` is a function", span, f"call it, as in `{word}(...)`")
        otherwise = (
            f'declare it, bind it as in `[{word} in S]` or `for {word} in S`, or for a label write "{word}"'
        )
        looks_bound = len(word) == 1 and word.islower()
        candidates = [] if looks_bound else [*sorted(bound), *self.declared]
        fault = misspelt(f"`{word}` is not declared", span, word, candidates, otherwise)
        if is_key and fault.replacement is None:
            return Diagnostic(
                fault.cause, span, f'a label needs double quotes: "{word}"', replacement=f'"{word}"'
            )
        return fault

    def _function(self, name: tree.Name, bound: Collection[str]) -> None:
        word, cause = name.name, f"`{name.name}` is not a function"
        if word in FUNCTIONS or len(self._faults) >= _MOST_FAULTS:
            return
        if word in self.declared or word in bound:
            self._reads.add(word)
            fault = Diagnostic(
                cause, name.span, f"write an index as `{word}[...]`, and a product as `{word} * (...)`"
            )
        elif word in DISTRIBUTIONS:
            fault = Diagnostic(
                f"{cause}, but a distribution", name.span, f"draw from it with `random d ~ {word}(...)`"
            )
        elif word in AMBIGUITIES:
            fault = Diagnostic(
                cause, name.span, f"declare `ambiguity A = {word}(...)`, and write `worst(X, A)`"
            )
        elif other := _OTHER_WORDS.get(word):
            fault = Diagnostic(cause, name.span, f"did you mean `{other}`?", replacement=other)
        else:
            fault = misspelt(cause, name.span, word, FUNCTIONS, f"the functions are {', '.join(FUNCTIONS)}")
        self._faults.append(fault)
