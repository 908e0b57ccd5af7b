import re
from pathlib import Path

import pytest
from lsprotocol import types

from tests.editor.client import Editor
from tsslang.cli import main

ROOT = Path(__file__).parents[2]
BAD = sorted((ROOT / "tests" / "cases" / "bad").glob("*.tss"))
MODELS = sorted((ROOT / "models").rglob("*.tss"))
SOUND = "param cost = 2\nstage 1 {\n  var x >= 0\n  constraint least: x >= 1\n}\nminimize cost * x\n"
TABLED = """set I from "costs.csv"
param cost[I] from "costs.csv"
stage 1 { var x[I] >= 0 constraint least[i in I]: x[i] >= 1 }
minimize sum(cost[i] * x[i] for i in I)
"""


def errors(diagnostics):
    return [item for item in diagnostics if item.severity == types.DiagnosticSeverity.Error]


def fixed(editor):
    asked = types.Range(editor.cursor, editor.cursor)
    [action] = editor.ask("codeAction", range=asked, context=types.CodeActionContext([]))
    return editor.edited(action.edit.changes[editor.uri])


@pytest.mark.parametrize("path", BAD, ids=lambda path: path.stem)
def test_a_bad_model_shows_the_commands_messages_at_the_same_places(editor, path, capsys):
    main(["check", str(path)])
    printed = re.findall(r"^error: (.*)\n *┌ .*:(\d+):(\d+)$", capsys.readouterr().err, re.MULTILINE)
    shown = errors(editor.write(path, path.read_text(encoding="utf-8")))
    starts = [(item.message.split("\n")[0], item.range.start) for item in shown]
    assert [(cause, str(start.line + 1), str(start.character + 1)) for cause, start in starts] == printed
    assert printed or path.stem == "too_many_scenarios"  # which only `solve` refuses


@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.stem)
def test_the_shipped_models_are_clean(editor, path):
    assert editor.write(path, path.read_text(encoding="utf-8")) == []


def test_an_error_comes_and_goes_with_its_quick_fix(editor, model):
    assert editor.write(model, SOUND) == []
    [error] = errors(editor.write(model, SOUND.replace("cost * x", "co▸ts * x")))
    assert (editor.text_in(error.range), "`cost`" in error.message) == ("cots", True)
    assert fixed(editor) == SOUND
    editor.write(model, SOUND.replace("least:", "▸least"))
    assert fixed(editor) == SOUND
    assert editor.write(model, SOUND) == []


def test_a_file_that_does_not_parse_still_shows_its_other_errors_and_no_false_ones(editor, model):
    text = SOUND.replace("= 2", "= (2").replace("x >= 1", "y >= 1")
    assert [editor.text_in(item.range) for item in editor.write(model, text)] == ["(", "y"]


def test_warnings(editor, model):
    [warning] = editor.write(model, "param spare = 1\n" + SOUND)
    assert (warning.severity, editor.text_in(warning.range)) == (types.DiagnosticSeverity.Warning, "spare")


def test_a_fault_in_a_table_shows_in_both_files_until_the_table_is_saved_again(editor, model):
    table = model.with_name("costs.csv")
    [missing, *_] = editor.write(model, TABLED)
    assert "costs.csv" in missing.message
    table.write_text("item,cost\na,1\n😀,dear\n", encoding="utf-8")
    editor.wait_until(lambda: editor.shown(table))
    [cell], [echo] = editor.shown(table), editor.shown(model)
    assert cell.range == types.Range(types.Position(2, 3), types.Position(2, 7))
    assert (echo.range.start.line, editor.text_in(echo.range)) == (1, '"costs.csv"')
    assert echo.message == f"costs.csv:3:3: {cell.message}"
    table.write_text("item,cost\na,1\n")
    editor.wait_until(lambda: not editor.shown(table) and not editor.shown(model))


def test_closing_a_model_clears_its_diagnostics(editor, model):
    assert editor.write(model, "param = 1")
    editor.close(model.as_uri())
    editor.wait_until(lambda: not editor.shown(model))


def test_the_last_of_many_quick_edits_counts(editor, model):
    for end in range(len(SOUND)):
        editor.send(model, SOUND[:end])
    assert editor.write(model, SOUND) == []


def test_a_sample_too_large_for_memory_is_not_drawn(editor, model):
    text = """scenarios sample 1000000
    random d[1..150] ~ normal(0, 1)
    stage 2 { var y constraint c[k in 1..150]: y >= d[k] }
    minimize expect(y)"""
    assert editor.write(model, text) == []


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-32"])
def test_positions_with_non_ascii_text(encoding, model):
    text = (
        '# \u2028 \x0c\r\nparam 𝛼größe[{"😀é"}] = 1 stage 1 { var x >= 𝛼größe["😀é"] + 𝛼grö▸ße_ }\rminimize x'
    )
    with Editor(encoding) as editor:
        [error] = errors(editor.write(model, text))
        assert editor.text_in(error.range) == "𝛼größe_"
        editor.write(model, text.replace("▸ße_", '▸ße["😀é"]'))
        assert editor.text_in(editor.ask("hover").range) == "𝛼größe"
        changes = editor.ask("rename", new_name="需").changes
        assert editor.edited(changes[editor.uri]) == editor.texts[editor.uri].replace("𝛼größe", "需")
