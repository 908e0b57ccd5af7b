"""Guess what a misspelt name or label was meant to be."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import islice

from ...common.diagnostics import Diagnostic, Span
from ...ir.names import Label
from .keys import written

_MOST_CANDIDATES = 5000


def nearest(word: str, candidates: Iterable[str]) -> str | None:
    from difflib import get_close_matches

    folded = {name.casefold()[:100]: name for name in islice(candidates, _MOST_CANDIDATES)}
    matches = get_close_matches(word.casefold()[:100], folded, 1, 0.7)
    return folded[matches[0]] if matches else None


def misspelt(
    cause: str, span: Span | None, word: str, candidates: Iterable[str], otherwise: str
) -> Diagnostic:
    near = nearest(word, candidates)
    return Diagnostic(cause, span, f"did you mean `{near}`?" if near else otherwise, replacement=near)


def near_label(label: Label, candidates: Iterable[Label]) -> tuple[str, Label | None]:
    """A hint for a label that is not among the candidates, and the one that it suggests."""
    labels = list(islice(candidates, _MOST_CANDIDATES))
    for other in labels:
        if str(other) == str(label) and other != label:
            return f"{written(label)} and {written(other)} differ: one is an integer, and one a string", other
    near = (
        nearest(label, (other for other in labels if isinstance(other, str)))
        if isinstance(label, str)
        else None
    )
    return (f"did you mean {written(near)}?", near) if near else ("", None)
