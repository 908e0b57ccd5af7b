"""Ask the compiler about a document. Whatever happens there, the server goes on."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from typing import NamedTuple

from ..common.diagnostics import Diagnostic, Span, TssError
from ..compile import Symbol, inspect_text
from .document import Document

FAULT = "a fault in tsslang"
SCENARIOS = "scenarios"

Facts = Mapping[str, Symbol]
"""The names that compiled, and under `SCENARIOS` the labels of the scenarios."""


class Report(NamedTuple):
    diagnostics: tuple[Diagnostic, ...]
    facts: Facts


def check(document: Document) -> Report:
    try:
        found = inspect_text(document.parsed)
    except TssError as refusal:
        return Report(refusal.diagnostics, {})
    except Exception as fault:
        logging.getLogger(__name__).exception("cannot check %s", document.uri)
        hint = "this is a bug; the language server's log shows where"
        return Report((Diagnostic(f"{FAULT}: {type(fault).__name__}: {fault}", hint=hint),), {})
    facts = {name: symbol for name, symbol in found.symbols.items() if symbol.size is not None}
    if found.scenarios:
        facts[SCENARIOS] = Symbol(SCENARIOS, SCENARIOS, Span(""), labels=(found.scenarios,))
    return Report(found.diagnostics, facts)
