"""The open models, each checked again whenever it or one of its tables changes."""

from __future__ import annotations

import asyncio
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

from lsprotocol import types
from pygls.lsp.server import LanguageServer

from ..common.diagnostics import Diagnostic
from . import problems, tables
from .checking import SCENARIOS, Facts, check
from .document import Document

POLL_SECONDS = 0.5
"""Between looks at the tables. Not every editor can watch files for a server."""

PATIENCE_SECONDS = 2.0
"""How long a request waits for the compiler before it answers from the last check."""


@dataclass
class OpenModel:
    document: Document
    facts: Facts = field(default_factory=dict)
    """Kept from earlier versions for the names that this one leaves unknown."""
    diagnostics: tuple[Diagnostic, ...] = ()
    published: dict[str, list[types.Diagnostic]] = field(default_factory=dict)
    edited: asyncio.Event = field(default_factory=asyncio.Event)
    checked: asyncio.Event = field(default_factory=asyncio.Event)


class Models:
    """The compiler runs in a thread, on the latest text alone, so typing never queues up work."""

    def __init__(self, server: LanguageServer) -> None:
        self._server = server
        self._open: dict[str, OpenModel] = {}
        self._watchers: dict[str, asyncio.Task[None]] = {}
        self._compiler = ThreadPoolExecutor(1)

    def document(self, uri: str) -> Document:
        """An open file; any other counts as empty."""
        return self._open[uri].document if uri in self._open else self._document(uri, "", None)

    async def settled(self, uri: str, patience: float = PATIENCE_SECONDS) -> OpenModel:
        model = self._open.get(uri)
        if model is None:
            return OpenModel(self.document(uri))
        await _wait(model.checked, patience)
        return model

    def update(self, uri: str, text: str, version: int) -> None:
        document = self._document(uri, text, version)
        if uri not in self._open:
            self._open[uri] = OpenModel(document)
            self._watchers[uri] = asyncio.create_task(self._watch(self._open[uri]))
        model = self._open[uri]
        model.document, model.diagnostics = document, ()
        model.checked.clear()
        model.edited.set()

    def close(self, uri: str) -> None:
        if model := self._open.pop(uri, None):
            self._watchers.pop(uri).cancel()
            self._publish(model, {})

    def _document(self, uri: str, text: str, version: int | None) -> Document:
        return Document(uri, text, version, self._server.workspace.position_codec)

    async def _watch(self, model: OpenModel) -> None:
        while True:
            model.edited.clear()
            document = model.document
            stamps, report = await asyncio.wrap_future(
                self._compiler.submit(lambda document: (tables.stamps(document), check(document)), document)
            )
            model.facts = {**model.facts, **report.facts}
            if document is not model.document:
                continue
            current = {SCENARIOS, *document.names.declared}
            model.facts = {name: fact for name, fact in model.facts.items() if name in current}
            model.diagnostics = report.diagnostics
            self._publish(model, problems.by_file(document, report))
            model.checked.set()
            while not model.edited.is_set() and tables.stamps(document) == stamps:
                await _wait(model.edited, POLL_SECONDS)

    def _publish(self, model: OpenModel, found: dict[str, list[types.Diagnostic]]) -> None:
        """Several models may read one table, so it shows what any of them finds."""
        stale, model.published = model.published, found
        for uri in stale | found:
            merged: list[types.Diagnostic] = []
            for other in self._open.values():
                merged += [item for item in other.published.get(uri, []) if item not in merged]
            version = self.document(uri).version
            self._server.text_document_publish_diagnostics(
                types.PublishDiagnosticsParams(uri, merged, version)
            )


async def _wait(event: asyncio.Event, seconds: float) -> None:
    try:
        async with asyncio.timeout(seconds):
            await event.wait()
    except TimeoutError:
        return
