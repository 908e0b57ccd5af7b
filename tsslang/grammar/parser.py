"""Text to a syntax tree. After an error the parser goes on at the next statement."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from ..common.diagnostics import Diagnostic, Span, TssError
from . import tree
from .builder import Builder
from .lexer import DECLARING, STATEMENTS, Source, Token, composed
from .machine import Machine
from .table import END

MOST_ERRORS = 20
_IN_STAGE = frozenset({"var", "let", "constraint"})


class Parsed(NamedTuple):
    """The statements that parse, with the others in `model.broken`, and at most one error for each."""

    model: tree.Model
    diagnostics: tuple[Diagnostic, ...]
    source: Source


def parse(text: str, file: str = "<text>") -> tree.Model:
    """The syntax tree of a model. Raises `TssError` with its syntax errors."""
    parsed = parse_tolerantly(text, file)
    if parsed.diagnostics:
        raise TssError(*parsed.diagnostics)
    return parsed.model


def parse_tolerantly(text: str, file: str = "<text>") -> Parsed:
    """As much of the syntax tree as there is, whatever the text."""
    return _Parser(Source(text, file)).run()


class _Parser:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.tokens = source.tokens
        self.builder = Builder(source)
        self.machine = Machine(source, self.builder)
        self.errors: list[Diagnostic] = []
        self.broken: list[tree.Broken] = []
        self.mended_stage = False
        self.stage_end = -1

    def run(self) -> Parsed:
        position, end = 0, len(self.tokens) - 1
        while position < end or not self.machine.takes(END):
            if position < end and self.machine.feed(self.tokens[position]):
                position += 1
            else:
                position = self._recover(position)
        model = self.machine.finish()
        refused = sorted(self.builder.diagnostics, key=_place)
        statements = self._sound(model.statements, refused)
        model = replace(model, statements=statements, broken=tuple(sorted(self.broken, key=_place)))
        return Parsed(model, tuple(sorted(self.errors, key=_place)[:MOST_ERRORS]), self.source)

    def _recover(self, position: int) -> int:
        """Report the token that cannot come next, and give the position to go on from."""
        token = self.tokens[position]
        starts = token.kind == END or self._starts_statement(position)
        if self.machine.takes("let") and (starts or self.source.starts_line(position)):
            # What came before is whole, so it stays.
            if starts:
                self.machine.reduce_before("let")
                return self._misplaced(position)
            self._explain(position)
            self.machine.reduce_before("let")
            return self._skip(position, position + 1)
        self._explain(position)
        if self.tokens[position - 1].kind == "}" and self.machine.takes("let"):
            self.machine.reduce_before("let")
        keyword = self.machine.abandon_statement()
        if keyword is None:
            return self._skip(position, position + 1)
        start = self.source.position(keyword.line, keyword.column)
        if keyword.kind == "stage":
            return self._mend_stage(start, position)
        return self._skip(start, position)

    def _explain(self, position: int) -> None:
        from .mistakes import explain

        if len(self.errors) < MOST_ERRORS:
            self.errors.append(explain(self.source, position, self.machine.takes))

    def _misplaced(self, position: int) -> int:
        """A statement inside a stage that belongs outside, or the reverse; or a stage with no end."""
        token = self.tokens[position]
        span = self.source.span(token, token)
        if token.kind == "var":
            hint = "put it in `stage 1 { ... }` if it is decided now, or `stage 2 { ... }` if per scenario"
            self.errors.append(Diagnostic("a variable must be declared inside a stage", span, hint))
        elif self._stage_is_closed(position):
            hint = "move it out of the braces; a stage holds `var`, `let` and `constraint`"
            self.errors.append(Diagnostic(f"`{token.text}` cannot stand inside a stage", span, hint))
        else:
            self._close_stage(position)
            return position
        return self._skip(position, position + 1)

    def _stage_is_closed(self, position: int) -> bool:
        depth = 0
        while self.stage_end < position and self.tokens[position].kind not in ("stage", END):
            depth += {"{": 1, "}": -1}.get(self.tokens[position].kind, 0)
            if depth < 0:
                self.stage_end = position
            position += depth >= 0
        return self.stage_end >= position

    def _close_stage(self, position: int) -> None:
        last, token = self.tokens[position - 1], self.tokens[position]
        if not self.mended_stage:
            where = f"before `{token.text}` on line {token.line}" if token.text else "at the end"
            gap = Token("", "", last.line, last.end)
            cause, hint = "this stage has no closing brace", f"add `}}` {where}"
            self.errors.append(Diagnostic(cause, self.source.span(gap, gap), hint, replacement="\n}"))
        self.mended_stage = False
        self.machine.feed(last._replace(kind="}"))

    def _mend_stage(self, start: int, position: int) -> int:
        """Enter a stage whose heading is wrong, so that its statements are still read."""
        keyword, number = self.tokens[start : start + 2]
        self.machine.feed(keyword._replace(kind="stage"))
        self.machine.feed(keyword._replace(kind="NUMBER", text="2" if number.text == "2" else "1"))
        self.machine.feed(keyword._replace(kind="{"))
        self.mended_stage = True
        while self.tokens[position].kind not in ("}", END) and not self._starts_statement(position):
            position += 1
        return position

    def _skip(self, start: int, resume: int) -> int:
        """Pass over the statement at `start`, up to `resume` at least."""
        in_stage, depth, position = self.machine.takes("var"), 0, start
        while (kind := self.tokens[position].kind) != END:
            depth += {"{": 1, "}": -1}.get(kind, 0)
            if position >= resume and (self._starts_statement(position) or (in_stage and depth < 0)):
                break
            position += 1
        if self.tokens[start].kind in STATEMENTS:
            self._note_broken(start, position)
        elif not in_stage and kind == "var":
            return self._mend_stage(start, position)
        return position

    def _starts_statement(self, position: int) -> bool:
        """Whether a keyword starts a statement, and is not a reserved word used as a name."""
        token = self.tokens[position]
        if token.kind not in STATEMENTS:
            return False
        if self.source.starts_line(position):
            return True
        after_keyword = self.tokens[position - 1].kind in DECLARING
        return not after_keyword and self.tokens[position + 1].kind in ("NAME", "NUMBER")

    def _note_broken(self, start: int, end: int) -> None:
        keyword, word = self.tokens[start : start + 2]
        named = keyword.kind in DECLARING and word.kind == "NAME"
        name = tree.Name(self.source.span(word, word), composed(word.text)) if named else None
        self.broken.append(tree.Broken(self.source.span(keyword, self.tokens[end - 1]), keyword.kind, name))

    def _sound(self, statements: Iterable[tree.Statement], refused: list[Diagnostic]) -> tuple[Any, ...]:
        """The statements in which the builder refused nothing; the others count as broken."""
        sound: list[tree.Statement] = []
        for statement in statements:
            span = statement.span
            first = bisect_left(refused, (span.line, span.column), key=_place)
            inside = refused[first : bisect_left(refused, (span.end_line, span.end_column), key=_place)]
            if isinstance(statement, tree.Stage):
                heading_end = _place(statement.body[0]) if statement.body else (span.end_line + 1, 0)
                self.errors += [fault for fault in inside[:1] if _place(fault) < heading_end]
                sound.append(replace(statement, body=self._sound(statement.body, refused)))
            elif inside:
                self.errors.append(inside[0])
                keyword = self.tokens[self.source.position(span.line, span.column)]
                self.broken.append(tree.Broken(span, keyword.kind, getattr(statement, "name", None)))
            else:
                sound.append(statement)
        return tuple(sound)


def _place(item: Diagnostic | tree.Node) -> tuple[int, int]:
    span = item.span or Span("")
    return span.line, span.column
