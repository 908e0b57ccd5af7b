"""Run the examples of the pages on the command and the API, and compare what they print.

A block is saved when the text before it names a file. Each line that a page shows must be printed, in that
order; `...` stands for lines that are left out. The pages show exact optima, so the gap is closed.
"""

import doctest
import re
import shlex
from pathlib import Path

import pytest

from tsslang.cli import COMMANDS, main

DOCS = Path(__file__).parents[1] / "docs"
BLOCK = re.compile(r"(.*?)^```(\w*)\n(.*?)^```\n", re.DOTALL | re.MULTILINE)


def blocks(page):
    """Each block's language and text. Files are written to the current folder on the way."""
    model = ""
    for before, language, text in BLOCK.findall((DOCS / page).read_text(encoding="utf-8")):
        if named := re.search(r"Save this as `(\S+)`:\s*$", before):
            model = text
            Path(named[1]).write_text(text)
        elif named := re.search(r"to `(\S+)`, and replace its last line with:\s*$", before):
            Path(named[1]).write_text("".join(model.splitlines(keepends=True)[:-1]) + text)
        else:
            yield language, text


def check_commands(text, capsys):
    for example in text.split("$ tsslang ")[1:]:
        words, *shown = example.splitlines()
        assert main(shlex.split(words) + ([] if words.startswith("new") else ["--gap", "1e-9"])) == 0
        out = capsys.readouterr().out
        printed = iter(out.splitlines())
        for line in shown:
            assert line == "..." or line in printed, f"`{words}` does not print {line!r}, but\n{out}"


@pytest.mark.parametrize(
    "page", ["../README.md", "tutorial.md", "command.md", "analysis.md", "duals.md", "python.md", "stages.md"]
)
def test_the_examples_print_what_the_page_shows(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names, languages = {}, []
    for language, text in blocks(page):
        languages.append(language)
        if language == "console":
            check_commands(text, capsys)
        elif language != "sh":
            examples = doctest.DocTestParser().get_doctest(text, names, page, page, 0)
            assert not doctest.DocTestRunner(verbose=False).run(examples, clear_globs=False).failed
            names = examples.globs
    assert languages and set(languages) <= {"console", "pycon", "sh"}


def test_every_command_and_flag_is_in_the_manual(capsys):
    manual = "".join((DOCS / page).read_text(encoding="utf-8") for page in ("command.md", "analysis.md"))
    assert all(f"`tsslang {name}" in manual for name in COMMANDS)
    for name in ("solve", "check", "analyze", "evaluate", "new", "show"):
        main([name, "--help"])
        flags = set(re.findall(r"(?<=  )--[a-z-]+", capsys.readouterr().out)) - {"--help"}
        assert flags and not {flag for flag in flags if flag not in manual}
