"""The canonical layout.

It depends on the tokens, the comments and the blank lines between statements, and on nothing else.
What fits on a line stays on one; the rest breaks at its loosest operators, then inside its brackets.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import accumulate, pairwise

from ..common.diagnostics import TssError
from .lexer import BRACKETS, CLOSERS, STATEMENTS
from .parser import parse_tolerantly
from .words import CHOICE, CLAUSE, NEVER, PRODUCT, SUM, Word, words

WIDTH = 110
STEP = 2


def format_text(text: str, file: str = "<text>") -> str:
    """A model in the canonical layout. Raises `TssError` if it does not parse."""
    parsed = parse_tolerantly(text, file)
    if parsed.diagnostics:
        raise TssError(*parsed.diagnostics)
    return _Layout(words(parsed)).model()


class _Page:
    """Lines of output. A comment always ends its line, whether or not the layout asked for a break."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.indent = 0

    @property
    def column(self) -> int:
        return len(self.lines[-1])

    def start_line(self, word: Word, indent: int, comment_indent: int | None = None) -> None:
        for comment in word.comments:
            if comment.trailing:
                self.lines[-1] += "  " + comment.text
            else:
                self.lines.append(" " * (comment_indent or indent) + comment.text)
        word.comments, word.spaced, self.indent = [], False, indent
        self.lines.append(" " * indent)

    def start_statement(self, word: Word, indent: int, *, first: bool, apart: bool) -> None:
        """Keep single blank lines, but none before the `first` of a block, and always one if `apart`."""
        closing = word.kind in ("}", "$END")
        for comment in word.comments:
            if comment.trailing:
                self.lines[-1] += "  " + comment.text
                continue
            self.lines += [""] * (not first and (apart or comment.after_blank))
            self.lines.append(" " * (STEP if word.kind == "}" else indent) + comment.text)
            first = apart = False
        self.lines += [""] * (not first and not closing and (apart or word.after_blank))
        word.comments = []
        self.start_line(word, indent)

    def write(self, word: Word, indent: int) -> None:
        if word.comments:
            self.start_line(word, indent)
        self.lines[-1] += " " * word.spaced + word.text


class _Layout:
    """Methods take the words from `a` up to `b`, the indent of further lines, and room to leave after."""

    def __init__(self, words: list[Word]) -> None:
        self.words = words
        self.page = _Page()
        self.widths = [0, *accumulate(word.spaced + len(word.text) for word in words)]
        self.spaces = [word.spaced for word in words]
        self.comments = [0, *accumulate(len(word.comments) for word in words)]
        self.closer: dict[int, int] = {}
        opened = []
        for at, word in enumerate(words):
            if word.kind in BRACKETS:
                opened.append(at)
            elif word.kind in CLOSERS:
                self.closer[opened.pop()] = at

    def model(self) -> str:
        self._block(0, len(self.words) - 1, 0)
        return "\n".join(self.page.lines)

    def _block(self, a: int, b: int, indent: int) -> None:
        """Statements, and the start of the line that ends them."""
        starts = [at for at in self._outer(a, b) if self.words[at].kind in STATEMENTS]
        after_stage = False
        for start, end in pairwise([*starts, b]):
            stage = self.words[start].kind == "stage"
            self.page.start_statement(self.words[start], indent, first=start == a, apart=stage or after_stage)
            if stage:
                body = next(at for at in self._outer(start, end) if self.closer.get(at) == end - 1) + 1
                self._flat(start, body, 0)
                self._block(body, end - 1, STEP)
                self._flat(end - 1, end, 0)
            else:
                self._statement(start, end, indent + STEP)
            after_stage = stage
        self.page.start_statement(self.words[b], 0, first=a == b, apart=after_stage)

    def _statement(self, a: int, b: int, indent: int) -> None:
        if self._fits(a, b, 0):
            return self._flat(a, b, indent)
        kinds = {self.words[at].kind: at for at in self._outer(a, b)}
        sign = kinds.get("=") or kinds.get(":") or kinds.get("~")
        if sign is None:
            return self._part(a, b, indent, 0)
        body, end = sign + 1, kinds.get("default", b)
        self._part(a, body, indent, 0)
        literal = self.words[body].kind in ("[", "{") and self.closer[body] == end - 1
        moves = ":" in kinds or (not literal and self._fits(body, b, 0, indent))
        if moves or self.words[body].comments:
            self.page.start_line(self.words[body], indent)
        self._part(body, end, indent, 0)
        if end < b:
            self._pieces([end, b], indent, 0, each=False, lead=False)

    def _part(self, a: int, b: int, indent: int, room: int) -> None:
        if self._fits(a, b, room):
            return self._flat(a, b, indent)
        outer = list(self._outer(a, b))
        ranks = {at: self.words[at].rank for at in outer[1:]}
        loosest = min(ranks.values(), default=NEVER)
        if loosest == NEVER:
            return self._brackets(a, b, indent, room, [at for at in outer if at in self.closer])
        cuts = [at for at, rank in ranks.items() if rank == loosest]
        each = loosest == SUM and any(word.kind == "for" for word in self.words[a:b])
        each |= loosest in (SUM, CLAUSE) and self._mostly_commented(a, b, len(cuts))
        if loosest == CHOICE:
            cuts = [at for at in cuts if self.words[at].kind == "else"] or cuts
            each = True
        self._pieces([a, *cuts, b], indent, room, each=each)

    def _pieces(self, cuts: list[int], indent: int, room: int, *, each: bool, lead: bool = True) -> None:
        """One piece a line if `each`, else as many as fit. With `lead`, the first stays where it is."""
        for a, b in pairwise(cuts):
            word, after = self.words[a], room if b == cuts[-1] else 0
            if not (lead and a == cuts[0]):
                # A factor too long for any line stays by its coefficient, and breaks in its brackets.
                stays = self._fits(a, b, after) or (
                    word.rank == PRODUCT
                    and not self._fits(a, b, after, indent)
                    and self.page.column < WIDTH / 2
                )
                if each or word.comments or not stays:
                    self.page.start_line(word, indent)
            self._part(a, b, indent, after)

    def _brackets(self, a: int, b: int, indent: int, room: int, openers: list[int]) -> None:
        """Open the widest pair of brackets, unless that would only strand a short index."""
        opener = max(openers, key=lambda at: self._span(at, self.closer[at] + 1), default=None)
        if opener is None or self._span(opener, self.closer[opener] + 1) < WIDTH // 5:
            return self._flat(a, b, indent)
        closer = self.closer[opener]
        self._flat(a, opener + 1, indent)
        outside = self.page.indent
        if opener + 1 < closer:
            self.page.start_line(self.words[opener + 1], outside + STEP)
            self._items(opener, closer, outside + STEP)
        self.page.start_line(self.words[closer], outside, outside + STEP)
        self._flat(closer, b, indent)

    def _items(self, opener: int, closer: int, indent: int) -> None:
        outer = list(self._outer(opener + 1, closer))
        loop = next((at for at in outer if self.words[at].kind == "for"), None)
        commas = [at + 1 for at in outer if self.words[at].kind == ","]
        literal = self.words[opener].kind != "(" and self.words[opener - 1].kind != "NAME" and loop is None
        if not literal and self._fits(opener + 1, closer, 0):
            return self._flat(opener + 1, closer, indent)
        if loop is not None:
            return self._comprehension(opener + 1, loop, closer, indent)
        kinds = {self.words[at].kind for at in outer}
        each = bool(kinds & {"[", "{"} or kinds >= {"(", "NAME"}) or not literal
        each |= self._mostly_commented(opener, closer + 1, len(commas))
        self._list([opener + 1, *commas, closer], indent, each=each)
        self.page.lines[-1] += "," * literal

    def _comprehension(self, a: int, loop: int, b: int, indent: int) -> None:
        self._part(a, loop, indent, 0)
        self.page.start_line(self.words[loop], indent)
        if self._fits(loop, b, 0):
            return self._flat(loop, b, indent)
        outer = list(self._outer(loop, b))
        condition = next((at for at in outer if self.words[at].kind == "if"), b)
        commas = [at + 1 for at in outer if self.words[at].kind == ","]
        self._list([loop, *commas, condition], indent + STEP, each=False)
        if condition < b:
            self.page.start_line(self.words[condition], indent)
            self._part(condition, b, indent + STEP, 0)

    def _list(self, cuts: list[int], indent: int, *, each: bool) -> None:
        for a, b in pairwise(cuts):
            room = int(b == cuts[-1])
            if a != cuts[0] and (each or self.words[a].comments or not self._fits(a, b, room)):
                self.page.start_line(self.words[a], indent)
            self._part(a, b, indent + STEP, room)

    def _flat(self, a: int, b: int, indent: int) -> None:
        for word in self.words[a:b]:
            self.page.write(word, indent)

    def _fits(self, a: int, b: int, room: int, indent: int | None = None) -> bool:
        """On the rest of this line, or on a new one with the given indent."""
        column = self.page.column + self.words[a].spaced if indent is None else indent
        return column + self._span(a, b) + room <= WIDTH

    def _span(self, a: int, b: int) -> int:
        """The width on one line; too much if a comment lies within."""
        comments = self.comments[b] - self.comments[a + 1]
        return self.widths[b] - self.widths[a] - self.spaces[a] + comments * WIDTH

    def _mostly_commented(self, a: int, b: int, pieces: int) -> bool:
        """Whether comments seem to speak of single pieces, and not of rows of them."""
        return pieces < 8 * (self.comments[b] - self.comments[a + 1])

    def _outer(self, a: int, b: int) -> Iterator[int]:
        """The positions outside all brackets, and those of opening brackets."""
        while a < b:
            yield a
            a = self.closer.get(a, a) + 1
