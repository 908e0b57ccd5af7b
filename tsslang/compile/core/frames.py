"""A frame is every binding of the names in scope, one a row. An expression is evaluated once a frame."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...common.diagnostics import Span, TssError, error
from ...grammar import tree
from ...ir.arrays import Floats, Ints
from ...ir.linear import Linear
from . import places
from .keys import INTERNED, Groups, side_by_side, written
from .state import Compilation
from .values import Labels, Lists, Numbers, RandomLabels, Sets, Value, has_variables, noun, simplest, width

_AS_NUMBER = {
    "a set": "count its members with `len(...)`, or add something up over it with `sum(... for i in ...)`",
    "a list": "combine its items with `sum`, `max`, `min` or `norm`",
    "a tuple": "bind its parts to names, as in `(a, b) in Arcs`",
}


@dataclass(frozen=True, eq=False)
class Frame:
    """`bound` holds the ids of each name's label or tuple.

    Under a random condition, `live` is for each row the draw that is 1 in the scenarios where the row
    counts. With `exact`, random data is multiplied out at each step, so that it rounds as fixed data does.
    """

    state: Compilation
    place: places.Place
    size: int
    bound: Mapping[str, Ints]
    live: Ints | None = None
    exact: bool = False

    @staticmethod
    def single(state: Compilation, place: places.Place) -> Frame:
        return Frame(state, place, 1, {})

    def take(self, rows: Ints) -> Frame:
        bound = {name: np.take(ids, rows, axis=0) for name, ids in self.bound.items()}
        live = None if self.live is None else self.live[rows]
        return Frame(self.state, self.place, len(rows), bound, live, self.exact)

    def fixed(self, what: str) -> Frame:
        return Frame(self.state, places.fixed(what), self.size, self.bound)

    def data(self, what: str, hint: str) -> Frame:
        return replace(self, place=self.place.data(what, hint), exact=True)

    def keys(self, names: Iterable[str]) -> Ints:
        return side_by_side([self.bound[name] for name in names], self.size)

    def reduced(self, node: tree.Node) -> tuple[Frame, Ints] | None:
        """Only the distinct bindings that matter to `node`, and each row's place among them."""
        if self.size < 2 or self.live is not None:
            return None
        names = [name for name in self.bound if name in self.state.names_in(node)]
        if len(names) == len(self.bound):
            return None
        first, inverse = Groups(self.keys(names)).distinct()
        return replace(self, bound={name: self.bound[name] for name in names}).take(first), inverse

    def value(self, node: tree.Expression) -> Value:
        return self.state.rules[type(node)](node, self)

    def numbers(self, node: tree.Expression) -> Numbers:
        return self.as_numbers(self.value(node), node)

    def constants(self, node: tree.Expression, what: str) -> Floats:
        """Numbers that are the same in every scenario."""
        numbers = self.fixed(what).numbers(node)
        numbers = simplest(numbers) if isinstance(numbers, Linear) else numbers
        assert not isinstance(numbers, Linear)
        return numbers

    def labels(self, node: tree.Expression) -> Labels | RandomLabels:
        return self.as_labels(self.value(node), node)

    def ids(self, node: tree.Expression, what: str) -> Ints:
        """Labels or tuples that are the same in every scenario."""
        labels = self.fixed(what).labels(node)
        assert isinstance(labels, Labels)
        return labels.ids

    def sets(self, node: tree.Expression) -> Sets:
        """One set for all rows wherever no bound name matters."""
        frame = self.fixed("a set")
        if self.size and not self.bound.keys() & self.state.names_in(node):
            frame = Frame.single(self.state, frame.place)
        value = frame.value(node)
        if not isinstance(value, Sets):
            hint = (
                "write a set in braces"
                if isinstance(value, Lists)
                else "write a set, as in `1..n` or `{1, 2}`"
            )
            raise error(
                f"`{self.state.text(node.span)}` is {noun(value)}, but a set is needed here", node.span, hint
            )
        return replace(value, owner=None) if frame.size == 1 and value.owner is not None else value

    def as_numbers(self, value: Value, node: tree.Node) -> Numbers:
        if isinstance(value, np.ndarray | Linear):
            return value
        if isinstance(value, Labels) and (value.ids.shape[1] == 1 or not len(value.ids)):
            return self._label_numbers(value.ids.ravel(), node)
        if (
            isinstance(value, RandomLabels)
            and width(value) == 1
            and isinstance(part := value.parts[0], Linear)
        ):
            self._label_numbers((part.value * self.state.draws.high[part.draw]).astype(np.int64), node)
            return part
        cause = f"`{self.state.text(node.span)}` is {noun(value)}, but a number is needed here"
        raise error(cause, node.span, _AS_NUMBER.get(noun(value), ""))

    def _label_numbers(self, ids: Ints, node: tree.Node) -> Floats:
        numbers = ids.astype(np.float64)
        for row in np.flatnonzero(ids >= INTERNED):
            label = self.state.vocabulary.label(ids[row])
            if isinstance(label, str):
                hint = "look a number up with it, as in `cost[c]`, or write a number without quotes"
                raise error(f"{written(label)} is a label, but a number is needed here", node.span, hint)
            numbers[row] = label
        return numbers

    def as_labels(self, value: Value, node: tree.Node) -> Labels | RandomLabels:
        if isinstance(value, Labels | RandomLabels):
            return value
        value = simplest(value) if isinstance(value, Linear) else value
        if isinstance(value, Linear) and not has_variables(value):
            return RandomLabels((value,))
        if not isinstance(value, np.ndarray):
            cause = f"`{self.state.text(node.span)}` is {noun(value)}, but a label is needed here"
            hint = "bind a name to each member, as in `for i in I`" if isinstance(value, Sets) else ""
            raise error(cause, node.span, hint or "write an integer, or a string in double quotes")
        return Labels(self.number_ids(value, node)[:, None])

    def number_ids(self, numbers: Floats, node: tree.Node) -> Ints:
        plain = (np.abs(numbers) < INTERNED) & (numbers == np.floor(numbers))
        ids = numbers.astype(np.int64)
        for row in np.flatnonzero(~plain):
            if not float(numbers[row]).is_integer():
                hint = "a label is an integer or a string in double quotes; `round` and `floor` give integers"
                raise error(f"{numbers[row]:.15g} is not a label", node.span, hint)
            ids[row] = self.state.vocabulary.id(int(numbers[row]))
        return ids

    def fault(
        self, cause: str, span: Span, row: int, hint: str = "", scenario: int | None = None
    ) -> TssError:
        """An error that says in which row and scenario it arose."""
        show = self.state.vocabulary.show
        bindings = [f"{name} = {show(ids[row])}" for name, ids in self.bound.items() if name.isidentifier()]
        where = f", where {', '.join(bindings)}" if bindings else ""
        when = "" if scenario is None else f", in {self.state.draws.name(scenario)}"
        return error(f"{cause}{where}{when}", span, hint)
