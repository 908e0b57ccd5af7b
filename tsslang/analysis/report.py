"""An answer as one HTML page that needs no other file, no network and no script."""

from __future__ import annotations

import io
import re
import warnings
from html import escape
from pathlib import Path

from matplotlib import rc_context, style
from matplotlib.figure import Figure

from ..common.files import write_atomically
from ..common.text import printable
from ..results.base import JobAnswer
from ..results.section import as_html
from .charts import charts

_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>
body {{ font: 15px/1.45 system-ui, sans-serif; color: #222; background: #fff; margin: 2rem auto;
  max-width: 50rem; padding: 0 1rem; }}
h1 {{ font-size: 1.5rem; overflow-wrap: anywhere; }}
h2 {{ font-size: 1.1rem; margin: 1.8rem 0 0.5rem; }}
section {{ overflow-x: auto; break-inside: avoid; }}
table {{ border-collapse: collapse; font-variant-numeric: tabular-nums; }}
th, td {{ padding: 0.15rem 0.7rem; border-bottom: 1px solid #e4e4e4; }}
th:first-child, td:first-child {{ padding-left: 0; }}
p {{ color: #555; margin: 0.4rem 0; }}
svg {{ max-width: 100%; height: auto; }}
</style>
</head>
<body>
<h1>{title}</h1>
{body}
</body>
</html>
"""


def write_report(path: Path, answer: JobAnswer, title: str) -> None:
    head, *tables = answer.explained()
    with style.context("default"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser picks the font
        figures = [_section(caption, figure) for caption, figure in charts(answer)]
    body = "\n".join([as_html([head], "h2"), *figures, as_html(tables, "h2")])
    write_atomically(path, _PAGE.format(title=escape(printable(title)), body=body))


def _section(caption: str, figure: Figure) -> str:
    drawing = io.StringIO()
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": caption}):
        figure.savefig(drawing, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    opening, _, rest = drawing.getvalue().partition("<svg")[2].partition(">")
    opening = re.sub(r'\s+xmlns(:\w+)?="[^"]*"', "", opening)
    rest = re.sub(r'<g id="[^"]*"', "<g", rest)  # each figure numbers its groups from 1
    return f'<section><h2>{caption}</h2><svg role="img" aria-label="{caption}"{opening}>{rest}</section>'
