"""The language server: each request of the protocol, and the function that answers it."""

from __future__ import annotations

from importlib.metadata import version

from lsprotocol import types
from pygls.lsp.server import LanguageServer

from ..common.diagnostics import TssError
from ..grammar.formatter import format_text
from . import completion, hover, navigation, outline, problems
from .document import Document
from .models import Models
from .names import Place

# Whole texts: pygls applies partial changes by Python's idea of a line, which is not the protocol's.
server = LanguageServer("tsslang", version("tsslang"), types.TextDocumentSyncKind.Full)
models = Models(server)


def _at(uri: str, position: types.Position) -> tuple[Document, Place]:
    document = models.document(uri)
    return document, document.place(position)


@server.feature(types.TEXT_DOCUMENT_DID_OPEN)
def _open(params: types.DidOpenTextDocumentParams) -> None:
    models.update(params.text_document.uri, params.text_document.text, params.text_document.version)


@server.feature(types.TEXT_DOCUMENT_DID_CHANGE)
def _change(params: types.DidChangeTextDocumentParams) -> None:
    uri = params.text_document.uri
    models.update(uri, server.workspace.get_text_document(uri).source, params.text_document.version)


@server.feature(types.TEXT_DOCUMENT_DID_CLOSE)
def _close(params: types.DidCloseTextDocumentParams) -> None:
    models.close(params.text_document.uri)


@server.feature(types.TEXT_DOCUMENT_HOVER)
async def _hover(params: types.HoverParams) -> types.Hover | None:
    document, place = _at(params.text_document.uri, params.position)
    return hover.hover(document, (await models.settled(document.uri)).facts, place)


@server.feature(types.TEXT_DOCUMENT_COMPLETION, types.CompletionOptions(trigger_characters=['"', "["]))
async def _complete(params: types.CompletionParams) -> types.CompletionList:
    document, place = _at(params.text_document.uri, params.position)
    return completion.complete(document, (await models.settled(document.uri, 0.3)).facts, place)


@server.feature(
    types.TEXT_DOCUMENT_SIGNATURE_HELP, types.SignatureHelpOptions(trigger_characters=list("([,"))
)
def _signature(params: types.SignatureHelpParams) -> types.SignatureHelp | None:
    return hover.signature(*_at(params.text_document.uri, params.position))


@server.feature(types.TEXT_DOCUMENT_DEFINITION)
def _definition(params: types.DefinitionParams) -> types.Location | None:
    return navigation.definition(*_at(params.text_document.uri, params.position))


@server.feature(types.TEXT_DOCUMENT_REFERENCES)
def _references(params: types.ReferenceParams) -> list[types.Location]:
    document, place = _at(params.text_document.uri, params.position)
    found = navigation.mentions(document, place, declaration=params.context.include_declaration)
    return [types.Location(document.uri, mention) for mention in found]


@server.feature(types.TEXT_DOCUMENT_DOCUMENT_HIGHLIGHT)
def _highlight(params: types.DocumentHighlightParams) -> list[types.DocumentHighlight]:
    found = navigation.mentions(*_at(params.text_document.uri, params.position))
    return [types.DocumentHighlight(mention) for mention in found]


@server.feature(types.TEXT_DOCUMENT_PREPARE_RENAME)
def _prepare_rename(params: types.PrepareRenameParams) -> types.Range | None:
    document, place = _at(params.text_document.uri, params.position)
    found = document.names.at(place)
    return document.range(found[0]) if found else None


@server.feature(types.TEXT_DOCUMENT_RENAME)
def _rename(params: types.RenameParams) -> types.WorkspaceEdit | None:
    return navigation.rename(*_at(params.text_document.uri, params.position), params.new_name)


@server.feature(types.TEXT_DOCUMENT_DOCUMENT_SYMBOL)
def _outline(params: types.DocumentSymbolParams) -> list[types.DocumentSymbol]:
    return outline.outline(models.document(params.text_document.uri))


@server.feature(types.TEXT_DOCUMENT_CODE_ACTION, types.CodeActionOptions([types.CodeActionKind.QuickFix]))
async def _fixes(params: types.CodeActionParams) -> list[types.CodeAction]:
    model = await models.settled(params.text_document.uri)
    return list(problems.fixes(model.document, model.diagnostics, params.range))


@server.feature(types.TEXT_DOCUMENT_FORMATTING)
def _format(params: types.DocumentFormattingParams) -> list[types.TextEdit]:
    document = models.document(params.text_document.uri)
    try:
        text = format_text(document.text)
    except TssError:
        return []
    text = text.replace("\n", "\r\n") if "\r\n" in document.text else text
    whole = types.Range(document.position((1, 1)), document.position((len(document.lines) + 1, 1)))
    return [] if text == document.text else [types.TextEdit(whole, text)]
