import re
from pathlib import Path

import pytest

import tsslang
from tests.compile.reading import errors
from tsslang.compile import AMBIGUITIES, DISTRIBUTIONS, FUNCTIONS

DOCS = Path(__file__).parents[2] / "docs"
PAGE, *MORE = ((DOCS / f"{name}.md").read_text("utf-8") for name in ("language", "logic", "chance"))
BLOCKS = re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", "".join([PAGE, *MORE]), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("text", [text for kind, note, text in BLOCKS if kind == "tss" and not note])
def test_an_example_has_the_optimum_that_it_states(tmp_path, text):
    for kind, name, table in BLOCKS:
        if kind == "csv":
            (tmp_path / name).write_text(table)
    model = tsslang.load(text, data=tmp_path)
    assert model.warnings == ()
    assert tsslang.solve(model).objective == pytest.approx(float(text.rpartition("# optimum:")[2]))


@pytest.mark.parametrize("text", [text for _, note, text in BLOCKS if note == "error"])
def test_a_bad_example_gets_the_message_that_it_states(text):
    (fault,) = errors(text)
    assert fault.span.text.endswith(f"# error: {fault.cause}")


def test_every_built_in_is_described():
    assert [name for name in (*FUNCTIONS, *DISTRIBUTIONS, *AMBIGUITIES) if f"`{name}" not in PAGE] == []
