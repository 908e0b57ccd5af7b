"""A model is typed from its first character, and the server answers all the way.

The suite tries a seeded sample of the prefixes. With TSSLANG_EVERY_PREFIX=1 it tries all, in minutes.
"""

import os
from pathlib import Path
from random import Random

import pytest

from tsslang.editor.checking import FAULT

MODELS = sorted((Path(__file__).parents[2] / "models").rglob("*.tss"))


@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.stem)
def test_prefixes(editor, path):
    text = path.read_text(encoding="utf-8")
    ends = range(len(text) + 1)
    for end in ends if os.environ.get("TSSLANG_EVERY_PREFIX") else Random(0).sample(ends, 20):
        for diagnostic in editor.write(path, text[:end] + "▸"):
            assert FAULT not in diagnostic.message, end
            assert diagnostic.range.start <= diagnostic.range.end <= editor.cursor, end
        # A request that fails raises here.
        for method in ("hover", "completion", "signatureHelp", "definition", "documentSymbol"):
            editor.ask(method)
