"""An editor for tests and benchmarks: pygls's client, talking to a real `tsslang lsp` process."""

import asyncio
import re
import sys

from lsprotocol import types
from pygls.lsp.client import LanguageClient

TIMEOUT = 120


class Editor:
    """Holds one current file. A `▸` in a text is where the cursor is."""

    def __init__(self, encoding="utf-16"):
        self.encoding = encoding
        self.diagnostics, self.messages = {}, []
        self.texts, self.version = {}, 0
        self._runner = asyncio.Runner()
        self._news = asyncio.Event()
        self.client = LanguageClient("tests", "1")
        self.client.feature(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)(lambda params: self._receive(params))
        self.client.feature(types.WINDOW_SHOW_MESSAGE)(lambda params: self.messages.append(params.message))

    def __enter__(self):
        self._run(self.client.start_io(sys.executable, "-m", "tsslang", "lsp"))
        general = types.GeneralClientCapabilities(position_encodings=[self.encoding])
        self.request(types.INITIALIZE, types.InitializeParams(types.ClientCapabilities(general=general)))
        self.client.initialized(types.InitializedParams())
        return self

    def __exit__(self, *fault):
        self.request(types.SHUTDOWN, None)
        self.client.exit(None)
        self._run(self.client.stop())
        self._runner.close()

    def write(self, path, marked):
        """Open or edit a file, and give its diagnostics."""
        self.send(path, marked)
        self.wait_until(
            lambda: self.uri in self.diagnostics and self.diagnostics[self.uri].version == self.version
        )
        return self.shown(path)

    def send(self, path, marked):
        self.uri, self.version, text = path.as_uri(), self.version + 1, marked.replace("▸", "")
        lines = re.split(r"\r\n?|\n", marked.partition("▸")[0])
        self.cursor = types.Position(len(lines) - 1, len(self._encoded(lines[-1])) // self._unit)
        if self.uri in self.texts:
            file = types.VersionedTextDocumentIdentifier(self.version, self.uri)
            change = types.TextDocumentContentChangeWholeDocument(text)
            self.client.text_document_did_change(types.DidChangeTextDocumentParams(file, [change]))
        else:
            item = types.TextDocumentItem(self.uri, "tss", self.version, text)
            self.client.text_document_did_open(types.DidOpenTextDocumentParams(item))
        self.texts[self.uri] = text

    def close(self, uri):
        del self.texts[uri]
        self.client.text_document_did_close(
            types.DidCloseTextDocumentParams(types.TextDocumentIdentifier(uri))
        )

    def shown(self, path):
        published = self.diagnostics.get(path.as_uri())
        return list(published.diagnostics) if published else []

    def ask(self, method, **fields):
        """A request about the current file, at the cursor if it takes a position."""
        method = f"textDocument/{method}"
        params = types.METHOD_TO_TYPES[method][2]
        fields |= {"position": self.cursor} if hasattr(params.__attrs_attrs__, "position") else {}
        return self.request(method, params(text_document=types.TextDocumentIdentifier(self.uri), **fields))

    def request(self, method, params):
        async def answer():
            return await self.client.protocol.send_request_async(method, params)

        return self._run(answer())

    def wait_until(self, condition):
        while not condition():
            self._news.clear()
            self._run(self._news.wait())

    def text_in(self, extent):
        return self.texts[self.uri][self._offset(extent.start) : self._offset(extent.end)]

    def edited(self, edits):
        text = self.texts[self.uri]
        for edit in sorted(edits, key=lambda edit: edit.range.start, reverse=True):
            text = (
                text[: self._offset(edit.range.start)] + edit.new_text + text[self._offset(edit.range.end) :]
            )
        return text

    def _offset(self, position):
        text = self.texts[self.uri]
        start = [0, *(match.end() for match in re.finditer(r"\r\n?|\n", text))][position.line]
        return start + len(self._encoded(text[start:])[: position.character * self._unit].decode(self._codec))

    def _encoded(self, text):
        return text.encode(self._codec)

    @property
    def _codec(self):
        return self.encoding if self.encoding == "utf-8" else f"{self.encoding}-le"

    @property
    def _unit(self):
        return len(self._encoded("a"))

    def _receive(self, params):
        self.diagnostics[params.uri] = params
        self._news.set()

    def _run(self, work):
        return self._runner.run(asyncio.wait_for(work, TIMEOUT))
