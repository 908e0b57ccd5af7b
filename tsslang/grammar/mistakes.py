"""Why a token cannot come next, in the modeller's terms. The known cases are in mistakes.toml."""

from __future__ import annotations

import re
import tomllib
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from pathlib import Path

from ..common.diagnostics import Diagnostic
from .lexer import BRACKETS, CLOSERS, RESERVED, STATEMENTS, Source, Token, keywords, quote
from .table import END

_HEAD, _TAIL, _AHEAD = 6, 30, 4
_SHORTHANDS = {
    "<name>": r"name:\S+",
    "<value>": r"(?:name:\S+|NUMBER|STRING|inf|\(\)|\[\]|\{\})",
    "<reserved>": f"(?:{'|'.join(sorted(RESERVED))})",
    "<statement>": f"(?:{'|'.join(sorted(STATEMENTS))}|END)",
    "<head>": r"name:\S+(?: \[\])?",
    "<flat>": r"(?:[^(\[{]|\(\)|\[\]|\{\})*",
    "<here>": "[▸↵]",
}


@dataclass(frozen=True)
class Mistake:
    """One entry of mistakes.toml, which explains the fields."""

    examples: list[str]
    when: str
    cause: str
    hint: str
    inside: str | None = None
    takes: str | None = None
    needs: str | None = None
    blame: str = "found"
    replacement: str | None = None

    def fits(self, situation: str, facts: dict[str, str], takes: Callable[[str], bool]) -> bool:
        pattern = re.sub(r"<\w+>", lambda short: _SHORTHANDS[short[0]], self.when)
        return (
            (self.inside is None or facts["bracket"] in self.inside.split(" "))
            and (self.needs is None or bool(facts[self.needs]))
            and re.search(pattern, situation) is not None
            and (self.takes is None or takes(self.takes))
        )


@cache
def mistakes() -> list[Mistake]:
    text = Path(__file__).with_name("mistakes.toml").read_text(encoding="utf-8")
    return [Mistake(**entry) for entry in tomllib.loads(text)["mistake"]]


def explain(source: Source, position: int, takes: Callable[[str], bool]) -> Diagnostic:
    """The error for the token at `position`; `takes` tells which kinds could have stood there."""
    found, previous = source.tokens[position], source.tokens[max(position - 1, 0)]
    before, opened = _statement_so_far(source.tokens, position)
    marker = "↵" if source.starts_line(position) else "▸"
    after = map(_word, source.tokens[position : position + _AHEAD])
    situation = " ".join([*before[:_HEAD], *before[_HEAD:][-_TAIL:], marker, *after])
    bracket = opened[-1] if opened else found._replace(kind="", text="")
    facts = _facts(found, previous, bracket, takes) | {"keyword": before[0] if before else ""}
    mistake = next(mistake for mistake in mistakes() if mistake.fits(situation, facts, takes))

    gap = Token("", "", previous.line, previous.end)
    blamed = {"found": found, "previous": previous, "gap": gap, "bracket": bracket}[mistake.blame]
    replacement = None if mistake.replacement is None else mistake.replacement.format_map(facts)
    cause, hint = mistake.cause.format_map(facts), mistake.hint.format_map(facts)
    return Diagnostic(cause, source.span(blamed, blamed), hint, replacement=replacement)


def _statement_so_far(tokens: Sequence[Token], position: int) -> tuple[list[str], list[Token]]:
    """The words from the statement's keyword on, each closed bracket as one, and the open brackets."""
    start = max(position - 1, 0)
    while start > 0 and tokens[start].kind not in STATEMENTS:
        start -= 1
    words: list[str] = []
    opened: list[tuple[Token, int]] = []
    for token in tokens[start:position]:
        if token.kind in CLOSERS and opened:
            bracket, cut = opened.pop()
            words[cut:] = [bracket.kind + token.kind]
            continue
        if token.kind in BRACKETS and words[:1] != ["stage"]:
            opened.append((token, len(words)))
        words.append(_word(token))
    return words, [bracket for bracket, _ in opened]


def _word(token: Token) -> str:
    return f"name:{token.text}" if token.kind == "NAME" else "END" if token.kind == END else token.kind


def _facts(found: Token, previous: Token, bracket: Token, takes: Callable[[str], bool]) -> dict[str, str]:
    """What a message may mention."""
    words = [word for word in sorted(keywords()) if takes(word) and (len(word) > 3 or word in STATEMENTS)]
    near = get_close_matches(found.text.lower()[:40], words, 1, 0.66) if found.kind == "NAME" else []
    character = found.text[:1] or " "
    return {
        "found": _shown(found.text),
        "what": f"`{_shown(found.text)}`" if found.text else "the end of the file",
        "previous": _shown(previous.text),
        "quoted": quote(found.text[1:-1]),
        "plain": unicodedata.normalize("NFKC", character),
        "character": f"U+{ord(character):04X} {unicodedata.name(character, '').lower()}".strip(),
        "bracket": bracket.kind,
        "closer": BRACKETS.get(bracket.kind, ""),
        "mismatch": "" if BRACKETS.get(bracket.kind) == found.kind else found.kind,
        "line": str(bracket.line),
        "near": near[0] if near else "",
        "choices": _choices(takes),
    }


def _shown(text: str) -> str:
    text = text if len(text) <= 40 else text[:37] + "..."
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def _choices(takes: Callable[[str], bool]) -> str:
    """What could come next, in words."""
    kinds = {"(": "a value", "NAME": "a name", "STRING": "a quoted text", "^": "an operator"}
    if takes("inf"):
        return kinds["("]
    choices = [kinds[kind] for kind in ("NAME", "STRING", "^") if takes(kind)]
    symbols = [*",)]}:=~{", "for", "else", "from", "default", "column", "sheet", "seed", "integer", "binary"]
    symbols += [] if takes("^") else ["in", ">=", "<="]
    choices += [f"`{symbol}`" for symbol in symbols if takes(symbol)]
    choices += ["the next statement"] if takes("let") else []
    return " or ".join(filter(None, [", ".join(choices[:-1]), *choices[-1:]])) or "something else"
