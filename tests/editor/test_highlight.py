"""Each highlighter must mark as keywords exactly what the parser takes as keywords."""

import json
import re
import shutil
import subprocess
import tomllib
from importlib.metadata import EntryPoint
from pathlib import Path

import pytest
from pygments.token import Comment, Error, Keyword, Name, Number, Operator, String

from tsslang import compile as compiler
from tsslang.editor import glossary
from tsslang.editor.glossary import FUNCTIONS, KEYWORDS
from tsslang.editor.highlight import TssLexer
from tsslang.grammar import parse, parse_tolerantly, tree
from tsslang.grammar.lexer import STATEMENTS, keywords

ROOT = Path(__file__).parents[2]
VSCODE, VIM = ROOT / "editors" / "vscode", ROOT / "editors" / "vim"
AWKWARD = """set default within (A, B) from "a # \\" b.xlsx" sheet "s" column "c"  # let "it" be
param seed[max in 1..2 if not max in all or seed and x1] in within = 1.5e-3 default default
random größe2[I] from “r.csv”
  default inf
scenarios sample seed seed 1_000
scenarios all
param by[skip] from "o.csv" by ("a", "b") combine sum skip others default combine
param mean from "o.csv"
  by ("a")
  combine mean
  skip others
param others from "o.csv" combine min default min(mean, first(others))
random at at at ~ choice(at)
ambiguity binary = total_variation(.5)
stage 1 {
  var integer[I] integer >= integer
  var sample binary
  let inflow = max(max, column) if sheet else sum(seed for sample in default)
  constraint format: offset ≤ 2 implies implies >= 1
}
minimize seed maximize expect(all)
"""
MODELS = sorted([*ROOT.glob("models/**/*.tss"), *ROOT.glob("tests/cases/*.tss")])


@pytest.fixture
def models(tmp_path):
    (tmp_path / "awkward.tss").write_text(AWKWARD, encoding="utf-8")
    return [tmp_path / "awkward.tss", *MODELS]


def parsed_classes(path):
    """The model's marked text, as the parser sees it."""
    model, _, source = parse_tolerantly(path.read_text(encoding="utf-8"))
    nodes = list(tree.walk(model))
    names = {(node.span.line, node.span.column): "" for node in nodes if isinstance(node, tree.Name)}
    names |= {(node.span.line, node.span.column): "function" for node in nodes if isinstance(node, tree.Call)}
    pieces = []
    for token in sorted(source.tokens + source.comments, key=lambda token: token[2:]):
        literal = token.kind.lower() if token.kind in ("NUMBER", "STRING", "COMMENT") else ""
        pieces.append((token.text, names.get(token[2:], "keyword" if token.text in keywords() else literal)))
    return by_class(pieces)


def by_class(pieces):
    kinds = ("keyword", "function", "number", "string", "comment")
    return {kind: "".join("".join(text for text, its in pieces if its == kind).split()) for kind in kinds}


def test_the_awkward_model_has_every_keyword():
    parse(AWKWARD)
    assert keywords() <= set(re.findall(r"\w+", AWKWARD))


def test_pygments(models):
    kinds = {Keyword: "keyword", Operator.Word: "keyword", Name.Builtin: "function"}
    kinds |= {Number: "number", String: "string", Comment: "comment", Error: "keyword"}
    for path in models:
        text = path.read_text(encoding="utf-8")
        tokens = list(TssLexer(stripnl=False).get_tokens(text))
        assert "".join(piece for _, piece in tokens) == text
        pieces = [(piece, next((kinds[k] for k in kinds if colour in k), "")) for colour, piece in tokens]
        assert by_class(pieces) == parsed_classes(path), path


def test_pygments_entry_point():
    group = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["entry-points"]["pygments.lexers"]
    assert EntryPoint("tsslang", group["tsslang"], "pygments.lexers").load() is TssLexer


@pytest.mark.skipif(not (VSCODE / "node_modules").exists(), reason="needs `npm install` in editors/vscode")
def test_textmate(models):
    kinds = {
        "keyword.operator": "",
        "keyword": "keyword",
        "storage": "keyword",
        "constant.language": "keyword",
    }
    kinds |= {"support": "function", "constant.numeric": "number", "string": "string", "comment": "comment"}
    printed = subprocess.check_output(["node", VSCODE / "tokenize.js", *models])
    for path, line in zip(models, printed.splitlines(), strict=True):
        tokens = json.loads(line)
        pieces = [
            (text, next((kinds[k] for k in kinds if scope.startswith(k)), "")) for text, scope in tokens
        ]
        assert by_class(pieces) == parsed_classes(path), path


@pytest.mark.parametrize("program", ["vim", "nvim"])
def test_vim(program, models, tmp_path):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    (tmp_path / "dump.vim").write_text(f"""
        let g:tsslang_lsp = 0
        set nocompatible encoding=utf-8 noswapfile runtimepath^={VIM}
        filetype plugin indent on
        syntax on
        let found = []
        for file in argv()
          execute 'edit' fnameescape(file)
          call add(found, [])
          for row in range(1, line('$'))
            let column = 1
            for letter in split(getline(row), '\\zs')
              call add(found[-1], [letter, synIDattr(synID(row, column, 0), 'name')])
              let column += len(letter)
            endfor
          endfor
        endfor
        call writefile([json_encode(found)], 'found.json')
        quitall!""")
    some = models[::8]
    subprocess.run(
        [program, "-es", "-u", "NONE", "-i", "NONE", "-S", "dump.vim", *some], cwd=tmp_path, timeout=60
    )
    kinds = dict.fromkeys(["declaration", "statement", "scenarios", "clause", "constant"], "keyword")
    for path, letters in zip(some, json.loads((tmp_path / "found.json").read_bytes()), strict=True):
        pieces = [(letter, kinds.get(group[3:].lower(), group[3:].lower())) for letter, group in letters]
        assert by_class(pieces) == parsed_classes(path), path


def test_the_textmate_grammar_has_the_grammars_words_and_no_others():
    rules = json.loads((VSCODE / "tss.tmLanguage.json").read_bytes())["patterns"]
    patterns = re.sub(r"\\p\{\w+\}|\\.|\[[^]]*\]", " ", " ".join(rule.get("match", "") for rule in rules))
    assert set(re.findall(r"[a-z_]{2,}", patterns)) == keywords() | set(FUNCTIONS)


def test_the_vim_syntax_has_the_grammars_words_and_no_others():
    text = (VIM / "syntax" / "tss.vim").read_text(encoding="utf-8")
    listed = re.findall(r"syntax keyword \w+ (.*?)(?: contained| nextgroup|$)", text, re.MULTILINE)
    listed += re.findall(r"\\<\\%\(([a-z_|\\]+)\\\)", text)
    assert set(re.findall(r"\w+", " ".join(listed))) == keywords() | set(FUNCTIONS)


def test_the_glossary_explains_every_statement_and_only_keywords():
    assert STATEMENTS <= set(KEYWORDS) <= keywords()


def test_the_glossary_has_the_compilers_functions():
    assert {*glossary.OPERATIONS, *glossary.MEASURES} == set(compiler.FUNCTIONS)
    assert set(glossary.DISTRIBUTIONS) == set(compiler.DISTRIBUTIONS)
    assert set(glossary.AMBIGUITY_SETS) == set(compiler.AMBIGUITIES)


def test_every_snippet_parses_as_it_is_inserted():
    places = {"var": "stage 1 {{ {} }}", "sum": "minimize {}"}
    for snippet in json.loads((VSCODE / "snippets.json").read_bytes()).values():
        body = snippet["body"] if isinstance(snippet["body"], str) else "\n".join(snippet["body"])
        text = re.sub(r"\$\{\d:([^}]*)\}|\$0", r"\1", body)
        assert parse(places.get(snippet["prefix"], "{}").format(text)).statements
