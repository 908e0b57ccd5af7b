"""One file of an instance, as sections of lines of fields, and messages about them."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from difflib import get_close_matches
from itertools import chain, islice
from pathlib import Path
from typing import TypeVar

from ...common.diagnostics import Diagnostic, Span, TssError, error
from ...common.files import read_text

T = TypeVar("T")
Fields = list[str]

INFINITY = 1e20
"""A side or bound of this size or more is infinite."""

_PAGE = 1 << 16
_TITLES = ("NAME", "TIME", "STOCH")
_FIXED_NAMES = ((4, 12), (14, 22), (39, 47))
_NUMBER = re.compile(r"[+-]?((\d+[.,]?\d*|\.\d+)([ed][+-]?\d+)?|inf|infinity)", re.ASCII | re.IGNORECASE)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


class Source:
    """A cursor over a file. `line` and `fields` are those of the line last read."""

    def __init__(self, path: Path, span: Span | None = None) -> None:
        self.file = str(path)
        self._text = read_text(path, span).replace("\x1a", "")
        self._cursor, self._current = self._lines(), (0, "")
        self._split: Callable[[str], Fields] = str.split
        self._headers: Mapping[str, int] = {}
        self.line = 0
        self.fields: Fields = []
        self.warnings: list[Diagnostic] = []

    def _lines(self) -> Iterator[tuple[int, str]]:
        """Each line after its number. Splitting a page at a time keeps a long file in little memory."""
        return enumerate(chain.from_iterable(page.split("\n") for page in _pages(self._text)), 1)

    def _line(self, number: int) -> str:
        return (
            self._current[1]
            if number == self._current[0]
            else next(islice(self._lines(), number - 1, None))[1]
        )

    def opening(self) -> Iterator[tuple[int, str]]:
        """The comments that open the file, and the first line after them, each after its number."""
        for number, text in self._lines():
            if text.strip():
                yield number, text
                if text[0] != "*":
                    return

    def parse(self, reader: Callable[[], T]) -> T:
        """Read with fields between blanks; failing that, in fixed columns, where names may hold blanks."""
        try:
            return reader()
        except TssError:
            reached, self._split = self.line, _fixed_fields
            self._cursor, self.line, self.warnings = self._lines(), 0, []
            try:
                return reader()
            except TssError:
                if self.line > reached:
                    raise
            raise

    def sections(self, headers: Mapping[str, int], whole: Callable[[], bool] = bool) -> Iterator[Fields]:
        """The header of each section, whose lines are then to be taken from `data`.

        `headers` gives each keyword, and the most words that may follow it on its line. `whole` says
        whether what has been read is plainly complete, so that it can do without ENDATA.
        """
        self._headers = {**headers, "ENDATA": 0, "ENDDATA": 0}
        for place, fields in enumerate(self.data()):
            if place or fields[0].upper() not in _TITLES:
                raise self.fault(f"`{fields[0]}` stands before any section", 0, self._sections_hint())
        while self.fields and not self.fields[0].upper().startswith("END"):
            header = self.fields
            yield [header[0].upper(), *header[1:]]
            if self.fields is header:
                for fields in self.data():
                    raise self.fault(f"`{fields[0]}` stands in a section that takes no lines", 0)
        if not self.fields and whole():
            self.warn("the file ends without ENDATA, but its scenarios look complete")
            return
        if not self.fields:
            raise self.fault("the file ends without ENDATA", hint="it may have been cut short")
        self._check_rest()

    def data(self) -> Iterator[Fields]:
        """The lines up to the next header."""
        split, headers = self._split, self._headers
        for current in self._cursor:
            number, text = current
            fields = split(text)
            if not fields or text[0] == "*":
                continue
            if "$" in text and "$" in fields[1:]:
                del fields[fields.index("$", 1) :]
            self.line, self.fields, self._current = number, fields, current
            if fields[0].upper() in headers and self._is_header(fields):
                return
            yield fields
        self.fields = []

    def _is_header(self, fields: Fields) -> bool:
        keyword = fields[0].upper()
        if len(fields) - 1 > self._headers[keyword]:
            return False
        return len(fields) < 3 or not is_number(fields[-1])

    def _check_rest(self) -> None:
        rest = [self.line for _ in self.data()]
        if self.fields and not self.fields[0].upper().startswith("END"):
            raise self.fault("a section stands after ENDATA", 0, "ENDATA must be the last line")
        if rest and self.fields:
            raise error(
                "this line stands between two ENDATA lines", self.span(None, rest[0]), "remove the first"
            )
        if rest:
            self.warn("the text after ENDATA is not read", line=rest[0])

    def _sections_hint(self) -> str:
        return "the sections of this file are " + ", ".join(list(self._headers)[:-1])

    def number(self, field: int) -> float:
        """A field that holds a finite number."""
        text = self.fields[field]
        try:
            value = float(text)
            if value - value == 0 and "_" not in text:
                return value
        except ValueError:
            pass
        value = self._unusual_number(field)
        if not math.isfinite(value):
            raise self.fault(f"`{text}` is infinite, which only a side or a bound may be", field)
        return value

    def side(self, field: int) -> float:
        """A field that holds a number, which may be infinite."""
        text = self.fields[field]
        try:
            value = float(text)
            if -INFINITY < value < INFINITY and "_" not in text:
                return value
        except ValueError:
            pass
        value = self._unusual_number(field)
        return value if abs(value) < INFINITY else math.copysign(math.inf, value)

    def _unusual_number(self, field: int) -> float:
        text = self.fields[field]
        if not is_number(text):
            raise self.fault(f"`{text}` stands where a number should", field)
        if _THOUSANDS.fullmatch(text):
            hint = f"write {text.replace(',', '')} or {text.replace(',', '.')}"
            raise self.fault(f"`{text}` is ambiguous: its comma may mark thousands or decimals", field, hint)
        return float(text.lower().replace("−", "-").replace(",", ".").replace("d", "e"))

    def find(self, field: int, names: Mapping[str, int], what: str) -> int:
        """The position of the row or column that a field names."""
        try:
            return names[self.fields[field]]
        except KeyError:
            raise self.unknown(field, names, what) from None

    def unknown(self, field: int, names: Collection[str], what: str) -> TssError:
        name = self.fields[field]
        near = [other for other in names if other.casefold() == name.casefold()]
        if not near and len(names) < 50_000 and len(name) < 300:
            near = get_close_matches(name, names, 1)
        return self.fault(f"unknown {what} `{name}`", field, f"did you mean `{near[0]}`?" if near else "")

    def expect(self, counts: Collection[int], form: str) -> None:
        if len(self.fields) not in counts:
            raise self.malformed(max(counts), form)

    def malformed(self, most: int, form: str) -> TssError:
        """The error for a line that has not the fields of `form`."""
        fields, hint = self.fields, f"a line here reads `{form}`"
        if fields[0].startswith("*"):
            return self.fault("`*` starts a comment only in column 1", 0, "remove the blanks before it")
        if not any(text.strip() for _, text in islice(self._lines(), self.line, None)):
            return self.fault(
                "the file ends within a line, without ENDATA", hint="it may have been cut short"
            )
        if len(fields) <= 2 and self._line(self.line).startswith(fields[0]) and fields[0].isalpha():
            return self.fault(f"unknown section `{fields[0]}`", 0, self._sections_hint())
        if len(fields) > most:
            return self.fault(f"stray field `{fields[most]}`", most, hint)
        return self.fault(f"a field is missing, or `{fields[-1]}` is a stray field", len(fields) - 1, hint)

    def span(self, field: int | None = None, line: int | None = None) -> Span:
        """A field, or all, of a line: by default the current one."""
        line = max(1, self.line if line is None else line)
        text = self._line(line)
        start, end = len(text) - len(text.lstrip()), len(text.rstrip())
        if field is not None:
            end, fields = 0, self._split(text)
            for word in fields[: field % max(1, len(fields)) + 1]:
                start = text.find(word, end)
                end = start + len(word)
        return Span(self.file, line, min(start, end) + 1, line, end + 1, text)

    def line_with(self, *names: str) -> int | None:
        """The first line that starts with the first name and holds the others."""
        for number, text in self._lines():
            if names[0] in text and (fields := self._split(text))[0] == names[0] and {*names} <= {*fields}:
                return number
        return None

    def fault(self, cause: str, field: int | None = None, hint: str = "") -> TssError:
        return error(cause, self.span(field), hint)

    def warn(self, cause: str, hint: str = "", line: int | None = None) -> None:
        self.warnings.append(Diagnostic(cause, self.span(None, line), hint, "warning"))


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text.replace("−", "-")) is not None


def _pages(text: str) -> Iterator[str]:
    start = 0
    while (end := text.find("\n", start + _PAGE)) >= 0:
        yield text[start:end]
        start = end + 1
    yield text[start:]


def _fixed_fields(text: str) -> Fields:
    """Split at blanks, but for those inside a name that keeps to the columns of fixed MPS."""
    fields, done = [], 0
    for start, end in _FIXED_NAMES:
        name = text[start:end].strip()
        if " " in name and text[start - 1] == " " and not text[end : end + 1].strip():
            fields += [*text[done:start].split(), name]
            done = end
    return fields + text[done:].split()
