"""What each place in a model may hold, and what to say about what it may not."""

from __future__ import annotations

from dataclasses import dataclass, replace

Refusal = tuple[str, str]
"""The end of a sentence that begins "`name` is random, ...", and the next step."""


@dataclass(frozen=True)
class Place:
    """For each kind of thing, why it may not stand here, or None if it may."""

    random: Refusal | None = None
    first: Refusal | None = None
    second: Refusal | None = None
    measure: Refusal | None = None

    def data(self, what: str, hint: str) -> Place:
        """A part of this place that takes no variables."""
        refusal = (f"but {what} takes only data", hint)
        return replace(self, first=refusal, second=refusal, measure=refusal)


def fixed(what: str) -> Place:
    """A place for data that is the same in every scenario."""
    random = (f"but {what} must be the same in every scenario", _INSTEAD.get(what, "use fixed data here"))
    return Place(random=random).data(what, _INSTEAD.get(what, "use a number or a `param` here"))


_INSTEAD = {
    "a filter": "keep every member, and use `a if condition else b` on data or a binary variable instead",
    "a set": "build the set from fixed data",
}
_EARLY = "but stage 1 is decided before it is known"
_MOVE = "move the statement to stage 2 to make it hold in every scenario"
_OUTSIDE = (
    "so here it must be inside a measure",
    "wrap it in `expect(...)`, `cvar(..., level)` or `worst(...)`",
)
_TOP_ONLY = ("so it cannot stand inside a stage", "move the statement to the top level, after the stages")

ANYWHERE = Place()
PARAMETER = ANYWHERE.data("a parameter", "name an expression with variables by `let`")
STAGE_ONE = Place(random=(_EARLY, _MOVE), second=(_EARLY, _MOVE), measure=_TOP_ONLY)
STAGE_TWO = Place(measure=_TOP_ONLY)
OBJECTIVE = Place(random=_OUTSIDE, second=_OUTSIDE)
_OR_MOVE = (_OUTSIDE[0], f"{_OUTSIDE[1]}, or {_MOVE}")
TOP_CONSTRAINT = Place(random=_OR_MOVE, second=_OR_MOVE)
MEASURE = Place(
    measure=("so it cannot stand inside another measure", "add the measures with weights instead")
)
