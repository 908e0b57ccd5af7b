"""One method for each rule of tss.lark: its span and children in, a node of the syntax tree out.

What the grammar takes but the language does not is reported here, and still gives a node.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from ..common.diagnostics import Diagnostic, Span
from . import tree
from .lexer import Source, Token, composed, unquote

Parts = list[Any]
_Chain = TypeVar("_Chain", bound=tree.Chain)
_RELATIONS = {("<=",), (">=",), ("==",), ("<=", "<="), (">=", ">=")}


class _Clause(NamedTuple):
    """An optional part of a statement, such as `default 0`."""

    keyword: str
    value: Any


class Builder:
    def __init__(self, source: Source) -> None:
        self._source = source
        self.diagnostics: list[Diagnostic] = []

    def model(self, span: Span, parts: Parts) -> tree.Model:
        end = self._source.tokens[-1]
        return tree.Model(self._source.span(end, end), tuple(parts))

    def set(self, span: Span, parts: Parts) -> tree.Set:
        within = _clauses(parts).get("within")
        sets = within.items if isinstance(within, tree.Tuple) else (within,) if within else ()
        given = len(parts) > 2 and not isinstance(parts[-1], _Clause)
        return tree.Set(span, parts[1], sets, parts[-1] if given else tree.Absent(parts[1].span))

    def param(self, span: Span, parts: Parts) -> tree.Param:
        clauses, index = _clauses(parts), _index(parts)
        last = _nodes(parts)[-1]
        empty = tree.Mapping(span, (), ()) if "default" in clauses else tree.Absent(parts[1].span)
        source = empty if last is parts[1] or last is index else last
        random = parts[0].kind == "random"
        labels, default, at = map(clauses.get, ("in", "default", "at"))
        return tree.Param(span, parts[1], random, index, labels, source, default, at)

    def _clause(self, span: Span, parts: Parts) -> _Clause:
        return _Clause(parts[0].text if parts[0].kind == "NAME" else parts[0].kind, parts[1])

    within = labels = at = default = sheet = column = combine = skip = _clause

    def _bound(self, span: Span, parts: Parts) -> _Clause:
        """A bare comparison lacks a comma. One in parentheses is a condition, worth 1 or 0."""
        bound = parts[1]
        bare = (bound.span.end_line, bound.span.end_column) == (span.end_line, span.end_column)
        if bare and isinstance(bound, tree.Comparison) and not {"in", "not in"} >= {*bound.operators}:
            hint = "put a comma between the bounds, as in `var x >= 0, <= 10`, or a condition in parentheses"
            self._report("a bound is a number, but this is a comparison", bound.span, hint)
        return self._clause(span, parts)

    lower = upper = _bound

    def draw(self, span: Span, parts: Parts) -> tree.Draw:
        return tree.Draw(span, parts[1])

    def from_file(self, span: Span, parts: Parts) -> tree.FromFile:
        clauses = _clauses(parts)
        sheet, column, combine = map(clauses.get, ("sheet", "column", "combine"))
        by, skip = clauses.get("by", ()), "skip" in clauses
        return tree.FromFile(span, parts[1], sheet, column, by, combine and combine.text, skip)

    def by(self, span: Span, parts: Parts) -> _Clause:
        return _Clause("by", _nodes(parts))

    def scenarios(self, span: Span, parts: Parts) -> tree.Scenarios:
        return tree.Scenarios(span, parts[1])

    def sample(self, span: Span, parts: Parts) -> tree.Sample:
        return tree.Sample(span, parts[1], parts[3] if len(parts) > 2 else None)

    def all(self, span: Span, parts: Parts) -> tree.AllCombinations:
        return tree.AllCombinations(span)

    def ambiguity(self, span: Span, parts: Parts) -> tree.Ambiguity:
        return tree.Ambiguity(span, parts[1], parts[3])

    def stage(self, span: Span, parts: Parts) -> tree.Stage:
        when, *body = _nodes(parts)
        over = body.pop(0) if body and isinstance(body[0], tree.Binding) else None
        if over is None and isinstance(when, tree.Comparison) and when.operators == ("in",):
            over, when = self.binding(when.span, [when.operands[0], None, when.operands[1]]), when.operands[0]
        if over is not None and len(over.names) != 1:
            hint = "write `stage t in 1..T`, or `stage e for t in S`"
            self._report("a stage block runs over one name", over.span, hint)
            return tree.Stage(span, tree.Number(when.span, 2), None, ())
        return tree.Stage(span, when, over and tree.Index(over.span, (over,), None), tuple(body))

    def var(self, span: Span, parts: Parts) -> tree.Var:
        bounds = _clauses(parts)
        words = [part.text for part in parts if isinstance(part, Token) and part.kind == "NAME"]
        kind: Any = words[0] if words else "continuous"
        return tree.Var(span, parts[1], _index(parts), kind, bounds.get(">="), bounds.get("<="))

    def let(self, span: Span, parts: Parts) -> tree.Let:
        return tree.Let(span, parts[1], _index(parts), parts[-1])

    def constraint(self, span: Span, parts: Parts) -> tree.Constraint:
        body = parts[-1]
        if not (tree.is_logic(body) or (isinstance(body, tree.Comparison) and body.operators in _RELATIONS)):
            cause, hint = _not_a_relation(body)
            self._report(cause, body.span, hint)
        return tree.Constraint(span, parts[1], _index(parts), body)

    def objective(self, span: Span, parts: Parts) -> tree.Objective:
        return tree.Objective(span, parts[0].kind, parts[1])

    def index(self, span: Span, parts: Parts) -> tree.Index:
        nodes = _nodes(parts)
        if isinstance(nodes[-1], tree.Binding):
            return tree.Index(span, nodes, None)
        return tree.Index(span, nodes[:-1], nodes[-1])

    def binding(self, span: Span, parts: Parts) -> tree.Binding:
        if len(parts) == 1:
            return tree.Binding(span, (), parts[0])
        names = parts[0].items if isinstance(parts[0], tree.Tuple) else (parts[0],)
        for name in names:
            if not isinstance(name, tree.Name):
                hint = "write `i in I` or `(a, b) in Arcs`, and select members with `if`"
                self._report("only names can stand before `in` here", name.span, hint)
        return tree.Binding(span, tuple(name for name in names if isinstance(name, tree.Name)), parts[2])

    loops = index
    loop = binding

    def implication(self, span: Span, parts: Parts) -> tree.Implies:
        return tree.Implies(span, parts[0], parts[2])

    def conditional(self, span: Span, parts: Parts) -> tree.Conditional:
        return tree.Conditional(span, *parts[::2])

    def disjunction(self, span: Span, parts: Parts) -> tree.Or:
        return _chain(tree.Or, span, parts)

    def conjunction(self, span: Span, parts: Parts) -> tree.And:
        return _chain(tree.And, span, parts)

    def negation(self, span: Span, parts: Parts) -> tree.Not:
        return tree.Not(span, parts[1])

    def comparison(self, span: Span, parts: Parts) -> tree.Comparison:
        joined: Parts = []
        for part in parts:
            if isinstance(part, Token) and isinstance(joined[-1], Token):
                joined[-1] = part._replace(kind="not in")
            else:
                joined.append(part)
        return _chain(tree.Comparison, span, joined)

    def union(self, span: Span, parts: Parts) -> tree.SetOperation:
        return _chain(tree.SetOperation, span, parts)

    def range(self, span: Span, parts: Parts) -> tree.Range:
        return tree.Range(span, parts[0], parts[2])

    def sum(self, span: Span, parts: Parts) -> tree.Sum:
        return _chain(tree.Sum, span, parts)

    def product(self, span: Span, parts: Parts) -> tree.Product:
        return _chain(tree.Product, span, parts)

    def signed(self, span: Span, parts: Parts) -> tree.Expression:
        operand: tree.Expression = parts[1]
        return tree.Negate(span, operand) if parts[0].kind == "-" else operand

    def power(self, span: Span, parts: Parts) -> tree.Power:
        return tree.Power(span, parts[0], parts[2])

    def number(self, span: Span, parts: Parts) -> tree.Number:
        if parts[0].kind == "inf":
            return tree.Number(span, math.inf)
        text = parts[0].text.replace("_", "")
        value = float(text)
        if value == math.inf:
            self._report("this number is too large", span, "numbers end near 1.8e308; infinity is `inf`")
        elif text.isdigit():
            return tree.Number(span, int(text.lstrip("0") or "0"))
        return tree.Number(span, value)

    def subscript(self, span: Span, parts: Parts) -> tree.Subscript:
        return tree.Subscript(span, parts[0], _nodes(parts)[1:])

    def parentheses(self, span: Span, parts: Parts) -> tree.Expression:
        inside: tree.Expression = parts[1]
        return inside

    def list_literal(self, span: Span, parts: Parts) -> tree.List:
        return tree.List(span, _nodes(parts))

    def list_comprehension(self, span: Span, parts: Parts) -> tree.ListComprehension:
        inside: tree.ListComprehension = parts[1]
        return replace(inside, span=span)

    def set_literal(self, span: Span, parts: Parts) -> tree.SetLiteral:
        return tree.SetLiteral(span, _nodes(parts))

    def set_comprehension(self, span: Span, parts: Parts) -> tree.SetComprehension:
        return tree.SetComprehension(span, parts[1].element, parts[1].index)

    def mapping(self, span: Span, parts: Parts) -> tree.Mapping:
        nodes = _nodes(parts)
        return tree.Mapping(span, nodes[::2], nodes[1::2])

    def call(self, span: Span, parts: Parts) -> tree.Call:
        return tree.Call(span, parts[0], _nodes(parts)[1:])

    def tuple(self, span: Span, parts: Parts) -> tree.Tuple:
        return tree.Tuple(span, _nodes(parts))

    def comprehension(self, span: Span, parts: Parts) -> tree.ListComprehension:
        return tree.ListComprehension(span, parts[0], parts[1])

    def name(self, span: Span, parts: Parts) -> tree.Name:
        return tree.Name(span, composed(parts[0].text))

    def string(self, span: Span, parts: Parts) -> tree.String:
        return tree.String(span, unquote(parts[0].text))

    def _report(self, cause: str, span: Span, hint: str) -> None:
        self.diagnostics.append(Diagnostic(cause, span, hint))


def _nodes(parts: Parts) -> tuple[Any, ...]:
    return tuple([part for part in parts if isinstance(part, tree.Node)])


def _clauses(parts: Parts) -> dict[str, Any]:
    return dict(part for part in parts if isinstance(part, _Clause))


def _index(parts: Parts) -> tree.Index | None:
    return next((part for part in parts if isinstance(part, tree.Index)), None)


def _chain(kind: type[_Chain], span: Span, parts: Parts) -> _Chain:
    return kind(span, tuple(parts[::2]), tuple([token.kind for token in parts[1::2]]))


def _not_a_relation(body: tree.Expression) -> tuple[str, str]:
    """Why an expression cannot be a constraint, and what would work."""
    if isinstance(body, tree.Conditional):
        return (
            "this `if` takes in the whole comparison, since it binds loosest",
            "put the choice in parentheses, `x <= (a if c else b)`, or filter the index, `[i in I if c]`",
        )
    if not isinstance(body, tree.Comparison):
        return "this constraint compares nothing", "compare two sides with `<=`, `>=` or `==`"
    for operator in body.operators:
        if operator in ("<", ">"):
            hint = f"write `{operator}=`, and move the side by 1 or a small margin if equality must not hold"
            return f"a constraint cannot be strict, as `{operator}` is", hint
        if operator == "!=":
            return "a constraint cannot use `!=`", "leave a gap, as in `x <= a - 1 or x >= a + 1`"
        if operator in ("in", "not in"):
            return f"a constraint cannot use `{operator}`", "write a range as `low <= x <= high`"
    hint = "write `low <= x <= high`, or one constraint for each comparison"
    return "a range has three parts, joined by `<=` twice or by `>=` twice", hint
