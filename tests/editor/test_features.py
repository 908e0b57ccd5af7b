from types import SimpleNamespace

import pytest
from lsprotocol import types
from pygls.exceptions import JsonRpcException

from tsslang.grammar.formatter import format_text

MODEL = """set Sites = {"north", "south"}
set Days = 1..3
set Roads within (Sites, Sites) = {("north", "south")}
scenarios sample 50
# Tonnes a day,
# before <b>losses</b>.
random demand[Sites, Days] ~ normal(10, 2)
param need[s in Sites] = sum(demand[s, d] for d in Days)
param toll[Roads] = 2  # per trip
stage 1 {
  var units[Sites] integer >= 0
}
stage 2 {
  var short[Sites] >= 0
  constraint cover[s in Sites]: units[s] + short[s] >= need[s]
}
minimize sum(toll[r] for r in Roads) + sum(units[s] for s in Sites) + expect(sum(short[s] for s in Sites))
"""


def at(marked):
    """The model, with the cursor in the first place that reads so."""
    assert marked.replace("▸", "") in MODEL
    return MODEL.replace(marked.replace("▸", ""), marked, 1)


def offered(editor):
    return [item.label for item in editor.ask("completion").items]


@pytest.mark.parametrize(
    ("marked", "expected"),
    [
        ("sum(dem▸and", ["demand[Sites, Days]", "random parameter, 6 entries", "day,\nbefore \\<b>losses"]),
        (">= ▸need", ["random parameter, 2 entries"]),
        ("sum(toll▸", ["\nparameter, 1 entry, not random", "per trip"]),
        (": un▸its", ["var units[Sites] integer >= 0", "integer variable of stage 1, 2 entries"]),
        ("co▸ver", ["constraint of stage 2, 2 rows"]),
        ("d in D▸ays", ["set, 3 members", "1, 2, 3"]),
        ("[s, ▸d]", ["d in Days", "bound name"]),
        ("exp▸ect", ["expect(outcome)", "mean"]),
        ("sam▸ple", ["equally likely"]),
    ],
)
def test_hover(editor, model, marked, expected):
    editor.write(model, at(marked))
    text = editor.ask("hover").contents.value
    assert [part for part in expected if part not in text] == [], text


@pytest.mark.parametrize("marked", ["Ton▸nes", "= 1.▸.3", '"no▸rth"'])
def test_nothing_to_hover_or_rename(editor, model, marked):
    editor.write(model, at(marked))
    assert [editor.ask(method) for method in ("hover", "prepareRename", "definition")] == [None] * 3


def test_definition_and_references_follow_scopes(editor, model):
    editor.write(model, at("short[▸s] >= need"))
    assert editor.ask("definition").range.start == types.Position(14, 19)
    found = editor.ask("references", context=types.ReferenceContext(True))
    assert [(place.range.start.line, editor.text_in(place.range)) for place in found] == [(14, "s")] * 4
    editor.write(model, at("var un▸its"))
    found = editor.ask("references", context=types.ReferenceContext(False))
    assert [place.range.start.line for place in found] == [14, 16]


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (
            'param ▸max = 1 # max\nlet a = max(max, b["max"])',
            'param new = 1 # max\nlet a = max(new, b["max"])',
        ),
        ("param seed = 1 scenarios sample 9 seed ▸seed", "param new = 1 scenarios sample 9 seed new"),
        (
            "let a = sum(▸i for i in I) + sum(i for i in I) + sum(new for new in I)",
            "let a = sum(new for new in I) + sum(i for i in I) + sum(new for new in I)",
        ),
        ("param a[i in I] = i param ▸i = 1 let b = i", "param a[i in I] = i param new = 1 let b = new"),
        ("param ▸p = 1 let a = (p + p", "param new = 1 let a = (new + new"),
        ("let a[(▸i, j) in A] = i + ", "let a[(new, j) in A] = new + "),
        ("param caf\u00e9 = 1 let a = ▸cafe\u0301", "param new = 1 let a = new"),
    ],
)
def test_rename(editor, model, before, after):
    editor.write(model, before)
    assert editor.edited(editor.ask("rename", new_name="new").changes[editor.uri]) == after


@pytest.mark.parametrize(
    ("name", "reason"), [("short", "line 14"), ("s", "already"), ("from", "reserved"), ("2 x", "letters")]
)
def test_a_rename_that_would_break_the_model_is_refused(editor, model, name, reason):
    editor.write(model, at("var un▸its"))
    with pytest.raises(JsonRpcException, match=reason):
        editor.ask("rename", new_name=name)


def test_a_renamed_parameter_keeps_its_column(editor, model):
    model.with_name("t.csv").write_text("item,Cost,price\na,1,2\n")
    editor.write(model, 'param ▸cost[I] from "t.csv" default 0')
    text = editor.edited(editor.ask("rename", new_name="price").changes[editor.uri])
    assert text == 'param price[I] from "t.csv" column "Cost" default 0'


@pytest.mark.parametrize(
    ("typed", "present", "absent"),
    [
        ("let a = 2 * un▸", {"units", "need", "norm", "cvar"}, {"cover", "s", "let", "normal", "later"}),
        ("let a[k in Days] = sum(▸ for (b, c) in Roads", {"k", "b", "c"}, {"s"}),
        ("let a = sum(1 * d▸ for day in Days)", {"day", "demand"}, {"d"}),
        ("▸", {"param", "stage", "constraint"}, {"var", "units"}),
        ("stage 1 { var z ▸", {"integer", "binary", "var"}, {"param", "units"}),
        ("stage 1 { co▸ }", {"constraint", "var"}, {"param"}),
        ("scenarios ▸", {"sample", "all", "from"}, {"let"}),
        ("random r ~ ▸", {"normal", "discrete"}, {"sum", "need"}),
        ("ambiguity A = ▸", {"wasserstein"}, {"normal"}),
        ("let a = demand[▸", {'"north"', '"south"'}, {"1"}),
        ('let a = demand["north", ▸]', {"1", "3"}, {'"north"'}),
        ('let a = toll["north", "so▸', {'"south"'}, {'"north"', "units"}),
        ('set T = {s for s in Sites if s != "▸"}', {'"north"', '"south"'}, {"1"}),
    ],
)
def test_completion(editor, model, typed, present, absent):
    editor.write(model, MODEL + typed + "\nparam later = 1")
    labels = set(offered(editor))
    assert (present - labels, absent & labels) == (set(), set())


@pytest.mark.parametrize("typed", ["param ▸", "param co▸", "# un▸", "let a = 1▸"])
def test_no_completion_where_the_text_is_free(editor, model, typed):
    editor.write(model, MODEL + typed)
    assert offered(editor) == []


@pytest.mark.parametrize("typed", ['units["so▸"]', 'units["so▸uh"]', "units[so▸]"])
def test_a_completed_label_has_one_pair_of_quotes(editor, model, typed):
    editor.write(model, f"{MODEL}let a = {typed}")
    [item] = [item for item in editor.ask("completion").items if item.label == '"south"']
    assert editor.edited([item.text_edit]).endswith('= units["south"]')


def test_bound_names_and_labels_come_first_in_a_subscript(editor, model):
    editor.write(model, MODEL + "let a[k in Sites] = units[▸]")
    assert offered(editor)[:3] == ["k", '"north"', '"south"']


def test_a_model_that_was_never_saved(editor):
    editor.write(SimpleNamespace(as_uri=lambda: "untitled:Untitled-1"), at("var un▸its"))
    assert "2 entries" in editor.ask("hover").contents.value


def test_files_and_columns_complete_and_a_path_leads_to_its_table(editor, model):
    model.with_name("t.csv").write_text("item,cost\na,1\n")
    model.with_name("notes.md").write_text("")
    editor.write(model, 'set I from "▸')
    assert offered(editor) == ['"t.csv"']
    editor.write(model, 'set I from "t.csv" column "▸"')
    assert offered(editor) == ['"item"', '"cost"']
    editor.write(model, 'set I from "t▸.csv"')
    assert editor.ask("definition").uri == model.with_name("t.csv").as_uri()


@pytest.mark.parametrize(
    ("typed", "label", "active"),
    [
        ("cvar(▸", "cvar(loss, level)", "loss"),
        ("cvar(max(1, 2), ▸", "cvar(loss, level)", "level"),
        ("norm([1, 2, ▸", "norm(entries, p)", "entries"),
        ("max(1, 2, ▸", "max(values...)", "values..."),
        ("sum(1 for i in Days, ▸", "sum(terms)", "terms"),
        ('abs(demand["north", ▸', "demand[Sites, Days]", "Days"),
        ('toll["north", ▸', "toll[Sites, Sites]", "Sites"),
    ],
)
def test_signature_help(editor, model, typed, label, active):
    editor.write(model, f"{MODEL}let a = {typed}")
    answer = editor.ask("signatureHelp")
    [signature] = answer.signatures
    first, last = signature.parameters[answer.active_parameter].label
    assert (signature.label, signature.label[first:last]) == (label, active)


def test_the_outline_has_broken_statements_too(editor, model):
    editor.write(model, "set S = 1..2\nstage 1 { var x var y >= }\nlet z = (\nminimize x")
    found = [
        (item.name, [child.name for child in item.children or []]) for item in editor.ask("documentSymbol")
    ]
    assert found == [("S", []), ("stage 1", ["x", "y"]), ("z", []), ("minimize", [])]


def test_formatting(editor, model):
    options, untidy = types.FormattingOptions(8, False), MODEL.replace(" = ", "=") + "#  😀"
    editor.write(model, untidy)
    assert editor.edited(editor.ask("formatting", options=options)) == format_text(untidy)
    for text in (format_text(untidy), "param  p = ("):
        editor.write(model, text)
        assert not editor.ask("formatting", options=options)
