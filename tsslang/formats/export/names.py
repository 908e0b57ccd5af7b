"""Names that other programs' readers take, and the table that maps them back."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

from ...common.text import inert, printable
from ...ir.arrays import Ints
from ...ir.problem import Kind, Problem
from ...ir.template import Origins
from ..spelling import as_csv

OBJECTIVE = "OBJ"

_LONGEST = 200
_NOT_MPS = re.compile(r"[^!#-&(-~]|^[*$]|^$")
_NOT_LP = re.compile(r"[^\w.,()@]", re.ASCII)
_LP_START = re.compile(r"[\d.,()]|inf|nan|e\d|$", re.IGNORECASE)
_MPS_WORDS = re.compile(
    "NAME|ROWS|COLUMNS|RHS|RIGHT|RANGES|BOUNDS|BND|ENDD?ATA|MARKER|OBJSENSE|OBJNAME|QSECTION|QCMATRIX|QMATRIX"
    "|QUADOBJ|CSECTION|SOS|SETS|INDICATORS|SC|BL|UP|LO|FX|FR|MI|PL|ROOT|CORE",
    re.IGNORECASE,
)
_LP_WORDS = re.compile(
    r"(min|max)(imi[sz]e|imum)?|subject|such|s\.?t\.?|bounds?|free|gen(erals?)?|int(egers?)?|bin(ary|aries)?"
    "|semis?|sos[12]?|end|e|lazy|user",
    re.IGNORECASE,
)


def mps_name(name: str) -> str:
    name = _NOT_MPS.sub("_", _unaccented(name))
    return f"{name}_" if _MPS_WORDS.fullmatch(name) else name


def smps_column(name: str) -> str:
    """SCIP takes any column that starts with RHS for the right-hand side."""
    return re.sub("^(RHS|rhs)", "Rhs", mps_name(name))


def smps_row(name: str) -> str:
    """SCIP takes any row whose name holds one of these words for the objective."""
    return re.sub("OBJ|obj|MINI", lambda word: word[0].title(), mps_name(name))


def lp_name(name: str) -> str:
    name = _NOT_LP.sub("_", _unaccented(name).replace("[", "(").replace("]", ")"))
    return f"_{name}" if _LP_START.match(name) or _LP_WORDS.fullmatch(name) else name


def _unaccented(name: str) -> str:
    if not name.isascii():
        name = "".join(
            char for char in unicodedata.normalize("NFKD", name) if not unicodedata.combining(char)
        )
    return name[:_LONGEST]


class Titles:
    """The model's names for the columns and rows of a Template. `notes` says what each helper is for."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._rows = 0
        self.notes: dict[str, str] = {}

    def columns(self, origins: Origins) -> list[str]:
        return [self._column(origin) for origin in origins.columns.tolist()]

    def rows(self, origins: Origins) -> list[str]:
        return [self._row(origin) for origin in origins.rows.tolist()]

    def _column(self, origin: int) -> str:
        columns = self._problem.columns
        if origin >= 0 and columns.kind[origin] == Kind.VARIABLE:
            return columns.names.title(origin)
        kind = Kind(columns.kind[origin]).name.lower() if origin >= 0 else "cost"
        name = f"{kind}.{len(self.notes) + 1}"
        self.notes[name] = (
            f"helps to express {columns.names.title(origin) if origin >= 0 else 'the objective'}"
        )
        return name

    def _row(self, origin: int) -> str:
        if origin >= 0:
            return self._problem.constraints.names.title(origin)
        self._rows += 1
        return f"helper.{self._rows}"


def picked(names: Sequence[str], positions: Ints) -> list[str]:
    return [names[position] for position in positions.tolist()]


def name_table(entries: Iterable[tuple[str, str, str]], notes: Mapping[str, str]) -> str:
    """From each entry's kind, its name in the file, and its name in the model."""
    rows = (
        (kind, written, wanted, notes.get(wanted, "") if kind == "column" else "")
        for kind, written, wanted in entries
    )
    cells = ([printable(inert(text)) for text in row] for row in rows)
    return as_csv(("kind", "name", "original", "note"), cells)
