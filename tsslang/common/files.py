"""Read text as people save it, and write files whole or not at all."""

from __future__ import annotations

import codecs
import gzip
import io
import os
import re
import time
import unicodedata
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path

from . import limits
from .diagnostics import Span, error

Content = str | bytes | Iterable[str]
"""What a file is to hold. A long text may come in pieces."""

Stamp = tuple[int, int, int] | None
"""Something that changes when a file is saved, made or removed."""

_LOCKS_OPEN_FILES = os.name == "nt"
_PAUSES = (0.02, 0.05, 0.1, 0.2)
_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)[0-9¹²³]", re.IGNORECASE)
_GZIP = b"\x1f\x8b"
_CHUNK = 1 << 22
_SMALL = 50_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Windows-1252 leaves five bytes undefined; Windows itself reads them as Latin-1 does.
_WINDOWS = [bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256)]


def read_bytes(path: Path, span: Span | None = None) -> bytes:
    """A file's content, expanded if it is gzip. Any fault is blamed on `span`."""
    try:
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            limits.FILE_BYTES.check(size, f"`{path}`", span)
            if file.peek(2)[:2] != _GZIP:
                return b"".join(_chunks(file, f"`{path}`", span))
            return _expanded(b"".join(_chunks(file, f"`{path}`", span)), path, span)
    except FileNotFoundError:
        raise error(f"cannot read `{path}`: there is no such file", span, _near_file(path)) from None
    except (gzip.BadGzipFile, EOFError, zlib.error) as fault:
        raise error(f"`{path}` is a damaged or truncated gzip file: {fault}", span) from None
    except (OSError, ValueError) as fault:
        raise error(f"cannot read `{path}`: {_reason(fault)}", span) from None


def read_text(path: Path, span: Span | None = None) -> str:
    """A file's text, with line feeds for line ends and composed accents, whatever its encoding."""
    return read_decoded(path, span)[0]


def read_decoded(path: Path, span: Span | None = None) -> tuple[str, bool]:
    """The text, and whether it was not Unicode, so that Windows-1252 had to be assumed."""
    data = read_bytes(path, span)
    try:
        text, assumed = _decode(data)
    except UnicodeDecodeError as fault:
        raise error(f"`{path}` is damaged {fault.encoding.upper()} text: {fault.reason}", span) from None
    if "\0" in text:
        raise error(f"`{path}` is not a text file", span, "save it as plain text, in UTF-8")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.removesuffix("\x1a")
    return text if text.isascii() else unicodedata.normalize("NFC", text.lstrip("\ufeff")), assumed


def stamp(path: Path) -> Stamp:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino


def write_atomically(path: Path, data: Content) -> None:
    """Replace or make a file, so that no reader ever sees a part of it. Text is written as UTF-8."""
    write_together({path: data})


def write_together(files: Mapping[Path, Content]) -> None:
    """Write several files. None takes its place until all are complete."""
    drafts: dict[Path, Path] = {}
    try:
        for path, data in files.items():
            target = Path(os.path.realpath(path))
            if target.exists() and not target.is_file():
                raise error(f"cannot write `{path}`: it is not a regular file")
            if _LOCKS_OPEN_FILES and target.exists():  # find out before any file is replaced
                _patiently(partial(_open_to_write, target))
            target.parent.mkdir(parents=True, exist_ok=True)
            drafts[target] = draft = target.with_name(f".{os.urandom(6).hex()}.tmp")
            _write(draft, data)
            if target.exists():
                draft.chmod(target.stat().st_mode)
        for path, draft in drafts.items():
            _patiently(partial(draft.replace, path))
    except (OSError, ValueError) as fault:
        held = _LOCKS_OPEN_FILES and isinstance(fault, PermissionError)
        hint = "if another program has it open, such as Excel, close it there" if held else ""
        raise error(f"cannot write `{path}`: {_reason(fault)}", hint=hint) from None
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


def is_device_name(name: str) -> bool:
    """Whether Windows takes a file of this name, such as `con.csv`, for a device."""
    return _DEVICE.fullmatch(name.partition(".")[0]) is not None


def _open_to_write(path: Path) -> None:
    path.open("r+b").close()


def _patiently(step: Callable[[], object]) -> None:
    """On Windows, virus scanners and indexers hold a new file for a moment."""
    for pause in _PAUSES if _LOCKS_OPEN_FILES else ():
        with suppress(PermissionError):
            step()
            return
        time.sleep(pause)
    step()


def _write(path: Path, data: Content) -> None:
    if isinstance(data, bytes):
        path.write_bytes(data)
        return
    with open(path, "w", encoding="utf-8", newline="") as file:
        file.writelines([data] if isinstance(data, str) else data)


def _chunks(file: io.BufferedIOBase, what: str, span: Span | None) -> Iterator[bytes]:
    size = 0
    while part := file.read(_CHUNK):
        size += len(part)
        limits.FILE_BYTES.check(size, what, span)
        yield part


def _expanded(packed: bytes, path: Path, span: Span | None) -> bytes:
    """A large content is measured before it is kept, so that a refusal costs little memory."""
    what, stream, parts, size = f"the part of `{path}` expanded so far", io.BytesIO(packed), [], 0
    for part in _chunks(gzip.GzipFile(fileobj=stream), what, span):
        size += len(part)
        if size <= _SMALL:
            parts.append(part)
        else:
            limits.EXPANSION.check(size / stream.tell(), what, span)
    return b"".join(parts) if size <= _SMALL else gzip.GzipFile(fileobj=io.BytesIO(packed)).read()


def _decode(data: bytes) -> tuple[str, bool]:
    if encoding := _wide_encoding(data):
        return data.decode(encoding), False
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode(), False
    except UnicodeDecodeError:
        # Line by line, since a UTF-8 file may have had lines added by another program.
        return "".join(map(_decode_line, data.splitlines(keepends=True))), True


def _decode_line(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("latin-1").translate(_WINDOWS)


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32 by its mark, or UTF-16 by the zero bytes in every other place."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:4096:2], data[1:4096:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 4 and low.count(0) <= high.count(0) / 10:
            return encoding
    return None


def _near_file(path: Path) -> str:
    from difflib import get_close_matches

    try:
        names = {name.casefold(): name for name in os.listdir(path.parent)}
    except OSError:
        return ""
    near = get_close_matches(path.name.casefold(), names, 1, 0.8)
    return f"did you mean `{names[near[0]]}`?" if near else ""


def _reason(fault: Exception) -> str:
    return (getattr(fault, "strerror", None) or str(fault)).lower()
