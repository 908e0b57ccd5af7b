"""Numbers, names and tables as text that reads back unchanged."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable, Iterable, Sequence


def exact(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(value) + 0.0).removesuffix(".0")


class Namer:
    """Gives out names that are legal and distinct. `mend` makes a name legal, and leaves a legal one."""

    def __init__(self, mend: Callable[[str], str]) -> None:
        self._mend = mend
        self._uses: dict[str, int] = {}

    def one(self, wanted: str) -> str:
        name = stem = self._mend(wanted)
        while name in self._uses:
            self._uses[stem] += 1
            name = f"{stem}_{self._uses[stem]}"
        self._uses[name] = 1
        return name

    def many(self, wanted: Sequence[str]) -> list[str]:
        """A name that is already legal is never displaced by one that had to change."""
        kept = [
            self.one(name) if name not in self._uses and self._mend(name) == name else "" for name in wanted
        ]
        return [name or self.one(other) for name, other in zip(kept, wanted, strict=True)]


def as_csv(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(rows)
    return text.getvalue()
