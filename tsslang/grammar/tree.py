"""The syntax tree. Nodes are immutable, and two trees are equal when only their spans differ.

Names and strings are in NFC. Parentheses leave no node. A run of operators of one precedence is one
flat `Chain` and the parser limits nesting, so a recursive walk is safe on any tree it returns.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from ..common.diagnostics import Span


@dataclass(frozen=True)
class Node:
    span: Span = field(compare=False, repr=False)


class Expression(Node):
    """A number, label, set, list, table or condition: the grammar does not tell them apart."""


@dataclass(frozen=True)
class Number(Expression):
    """Never negative. An `int` when written with digits alone; `inf` is `math.inf`."""

    value: int | float


@dataclass(frozen=True)
class String(Expression):
    value: str


@dataclass(frozen=True)
class Name(Expression):
    name: str


@dataclass(frozen=True)
class Subscript(Expression):
    """`name[a, b]`, with one index or more."""

    name: Name
    indexes: tuple[Expression, ...]


@dataclass(frozen=True)
class Call(Expression):
    """`f(a, b)`. In `sum(e for i in I)` the only argument is a `ListComprehension`, as if in brackets."""

    function: Name
    arguments: tuple[Expression, ...]


@dataclass(frozen=True)
class Tuple(Expression):
    """`(a, b)`, with two items or more."""

    items: tuple[Expression, ...]


@dataclass(frozen=True)
class List(Expression):
    """`[a, b]`."""

    items: tuple[Expression, ...]


@dataclass(frozen=True)
class SetLiteral(Expression):
    """`{a, b}`, and also `{}`, which may stand for an empty table."""

    items: tuple[Expression, ...]


@dataclass(frozen=True)
class Mapping(Expression):
    """`{key: value, ...}`; `keys` and `values` are equally long."""

    keys: tuple[Expression, ...]
    values: tuple[Expression, ...]


@dataclass(frozen=True)
class Binding(Node):
    """One item of an index: `I` has no names, `i in I` has one, and `(a, b) in Arcs` has several."""

    names: tuple[Name, ...]
    set: Expression


@dataclass(frozen=True)
class Index(Node):
    """`[I, j in J if condition]` on a declaration, or what follows `for` in a comprehension."""

    bindings: tuple[Binding, ...]
    condition: Expression | None


@dataclass(frozen=True)
class ListComprehension(Expression):
    """`[element for ...]`, or the same without brackets as the argument of a call."""

    element: Expression
    index: Index


@dataclass(frozen=True)
class SetComprehension(Expression):
    """`{element for ...}`."""

    element: Expression
    index: Index


@dataclass(frozen=True)
class Negate(Expression):
    """`-operand`. A unary plus leaves no node."""

    operand: Expression


@dataclass(frozen=True)
class Not(Expression):
    operand: Expression


@dataclass(frozen=True)
class Power(Expression):
    base: Expression
    exponent: Expression


@dataclass(frozen=True)
class Range(Expression):
    """`first..last`."""

    first: Expression
    last: Expression


@dataclass(frozen=True)
class Conditional(Expression):
    """`then if condition else otherwise`."""

    then: Expression
    condition: Expression
    otherwise: Expression


@dataclass(frozen=True)
class Implies(Expression):
    """`premise implies conclusion`. It groups to the right."""

    premise: Expression
    conclusion: Expression


@dataclass(frozen=True)
class Chain(Expression):
    """Two operands or more, read from the left: `operators[k]` stands before `operands[k + 1]`."""

    operands: tuple[Expression, ...]
    operators: tuple[str, ...]


class Sum(Chain):
    """Operators `+` and `-`; between sets, `-` is the difference."""


class Product(Chain):
    """Operators `*`, `/` and `%`."""


class SetOperation(Chain):
    """Operators `|` and `&`."""


class Comparison(Chain):
    """Operators `<`, `<=`, `==`, `!=`, `>=`, `>`, `in` and `not in`. Each neighbouring pair must hold."""


class And(Chain):
    """Operator `and`."""


class Or(Chain):
    """Operator `or`."""


@dataclass(frozen=True)
class FromFile(Node):
    """`from "path" [sheet "s"] [column "c"] [by ("a", "b")] [combine sum] [skip others]`."""

    path: String
    sheet: String | None
    column: String | None
    by: tuple[String, ...] = ()
    combine: str | None = None
    skip: bool = False

    @property
    def file(self) -> str:
        """The path, where a backslash parts folders on every system."""
        return self.path.value.replace("\\", "/")


class Absent(Expression):
    """The value of a declaration that has none, and must be given one from outside."""


@dataclass(frozen=True)
class Draw(Node):
    """`~ normal(mean, sd)`."""

    distribution: Call


@dataclass(frozen=True)
class Sample(Node):
    """`sample count [seed seed]`."""

    count: Expression
    seed: Expression | None


class AllCombinations(Node):
    """The `all` of `scenarios all`."""


class Statement(Node):
    """Its span runs from its keyword to its last token."""


@dataclass(frozen=True)
class Declaration(Statement):
    """A statement that gives a name."""

    name: Name


@dataclass(frozen=True)
class Set(Declaration):
    """`within` is empty unless the statement says `within (A, B)` or `within A`."""

    within: tuple[Expression, ...]
    source: Expression | FromFile


@dataclass(frozen=True)
class Param(Declaration):
    """`param`, or `random` when `random` is true; only `random` has a `Draw`.

    `labels` is the `S` of `param p[I] in S`. `param p[I] default 0` has an empty `Mapping` as its source.
    """

    random: bool
    index: Index | None
    labels: Expression | None
    source: Expression | FromFile | Draw
    default: Expression | None
    at: Expression | None = None


@dataclass(frozen=True)
class Scenarios(Statement):
    """An expression is a `Mapping` of probabilities, or any set."""

    source: Expression | FromFile | Sample | AllCombinations


@dataclass(frozen=True)
class Ambiguity(Declaration):
    definition: Call


@dataclass(frozen=True)
class Var(Declaration):
    index: Index | None
    kind: Literal["continuous", "integer", "binary"]
    lower: Expression | None
    upper: Expression | None


@dataclass(frozen=True)
class Let(Declaration):
    index: Index | None
    value: Expression


@dataclass(frozen=True)
class Constraint(Declaration):
    """The body `is_logic`, has one of `<=`, `>=` and `==`, or is a range: `<=` twice, or `>=` twice."""

    index: Index | None
    body: Expression


@dataclass(frozen=True)
class Stage(Statement):
    """`stage when for t in S`, where `index` binds the one name. A `Var` stands nowhere else."""

    when: Expression
    index: Index | None
    body: tuple[Var | Let | Constraint, ...]

    @property
    def number(self) -> int | None:
        """The stage, if it is written as a whole number."""
        plain = isinstance(self.when, Number) and isinstance(self.when.value, int) and self.index is None
        return int(self.when.value) if plain and isinstance(self.when, Number) else None


@dataclass(frozen=True)
class Objective(Statement):
    sense: Literal["minimize", "maximize"]
    value: Expression


@dataclass(frozen=True)
class Broken(Statement):
    """Only from a tolerant parse, in `Model.broken`: a statement that has a syntax error."""

    keyword: str
    name: Name | None


@dataclass(frozen=True)
class Model(Node):
    """The statements in order. Its span is the end of the text, where what is missing would go."""

    statements: tuple[Statement, ...]
    broken: tuple[Broken, ...] = ()


def is_logic(node: Expression) -> bool:
    """Whether it joins or negates conditions."""
    called = node.function.name if isinstance(node, Call) else ""
    return isinstance(node, And | Or | Not | Implies) or called in ("all", "any")


def children(node: Node) -> Iterator[Node]:
    """The nodes directly inside `node`."""
    for value in vars(node).values():
        if isinstance(value, Node):
            yield value
        elif isinstance(value, tuple):
            yield from (item for item in value if isinstance(item, Node))


def walk(node: Node) -> Iterator[Node]:
    """`node` and everything inside it, parents first."""
    pending = [node]
    while pending:
        node = pending.pop()
        yield node
        pending.extend(reversed(list(children(node))))
