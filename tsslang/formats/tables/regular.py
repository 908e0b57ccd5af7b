"""Split a large, regular table with array operations, and make a column's cells only when it is read.

An export has millions of cells of which a model reads a few columns. Where every row is as wide as the
header and every quote stands at the edge of a cell, a delimiter parts two cells exactly if an even number
of quotes comes before it. Any other text is left to the `csv` module.
"""

from __future__ import annotations

from functools import partial

import numpy as np
from numpy.typing import NDArray

from ...ir.arrays import ranges
from .grid import LazyColumn

Places = NDArray[np.int64]

_CHUNK, _PAGE = 1 << 20, 1 << 14
_QUOTE, _LINE_END = b'"\n'


def split_regular(text: str, line: int, delimiter: str, width: int) -> tuple[list[LazyColumn], Places] | None:
    """The columns of the rows from `line` on, and the line of each row. None if the text is irregular."""
    data, mark = text.encode(), ord(delimiter)
    data, start = data if data.endswith(b"\n") else data + b"\n", 0
    for _ in range(line - 1):
        start = data.index(b"\n", start) + 1
    edges: list[Places] = []
    lines = []
    while start < len(data) and mark < 128:
        end, quotes = start, 0
        while end == start or (quotes % 2 and end < len(data)):
            after = data.find(b"\n", end if quotes else end + _CHUNK) + 1 or len(data)
            end, quotes = after, quotes + data.count(b'"', end, after)
        rows = None if quotes % 2 else _rows(data[start:end], mark, width)
        if rows is None:
            return None
        edges.append((rows[0] + start).astype(np.int32 if len(data) < 2**31 else np.int64))
        lines.append(rows[1] + line)
        start, line = end, line + data.count(b"\n", start, end)
    if not edges:
        return None
    table: Places = np.concatenate(edges)
    return [LazyColumn(len(table), partial(_cells, data, table, k)) for k in range(width)], np.concatenate(
        lines
    )


def _rows(chunk: bytes, mark: int, width: int) -> tuple[Places, Places] | None:
    """For each row that is not empty: the places before, between and after its cells, and its line."""
    codes = np.frombuffer(chunk, np.uint8)
    line_ends, quotes = codes == _LINE_END, codes == _QUOTE
    parting = line_ends | (codes == mark)
    if quotes.any():
        places = np.flatnonzero(quotes)
        outside = np.concatenate([places[::2] - 1, places[1::2] + 1])
        if not (parting[outside] | quotes[outside]).all():
            return None
        parting[ranges(places[::2], places[1::2] - places[::2])] = False
    ends = np.flatnonzero(parting)
    last = np.flatnonzero(line_ends[ends])
    starts = np.concatenate([[0], ends[last[:-1]] + 1])
    written = bytes(32 < code < 128 and code not in (mark, _QUOTE) for code in range(256))
    filled = np.logical_or.reduceat(np.frombuffer(chunk.translate(written), np.bool_), starts)
    for row in np.flatnonzero(~filled):
        filled[row] = bool(
            chunk[starts[row] : ends[last[row]]].decode().replace(chr(mark), "").strip('" \t\xa0')
        )
    if (np.diff(last, prepend=-1)[filled] != width).any():
        return None
    edges = np.column_stack([starts[filled] - 1, ends[last[filled, None] + np.arange(1 - width, 1)]])
    return edges, np.searchsorted(np.flatnonzero(line_ends), starts[filled])


def _cells(data: bytes, edges: Places, column: int, rows: slice) -> list[str]:
    codes, chosen, pages = np.frombuffer(data, np.uint8), edges[rows, column : column + 2], []
    for start in range(0, len(chosen), _PAGE):
        before, after = chosen[start : start + _PAGE].T.astype(np.int64)
        page = codes[ranges(before + 1, after - before)]
        page[np.cumsum(after - before) - 1] = 0
        pages.append(page.tobytes())
    joined = b"".join(pages).decode()
    cells = joined.split("\0")[:-1]
    return (
        [cell[1:-1].replace('""', '"') if cell[:1] == '"' else cell for cell in cells]
        if '"' in joined
        else cells
    )
