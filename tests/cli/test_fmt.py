import subprocess
import sys
from pathlib import Path

import pytest

from tsslang.cli import main

UNTIDY, TIDY = "param  größe=1 # m\n", "param größe = 1  # m\n"


def saved(path, text, encoding="utf-8"):
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(text.encode(encoding))
    return path


def test_check_names_the_file_and_writes_nothing(tmp_path, capsys):
    model = saved(tmp_path / "m.tss", UNTIDY)
    assert main(["fmt", "--check", str(model)]) == 1
    assert capsys.readouterr().out == f"would format {model}\n"
    assert main(["fmt", "--diff", str(model)]) == 1
    assert f"-{UNTIDY}+{TIDY}" in capsys.readouterr().out
    assert model.read_bytes() == UNTIDY.encode()
    assert main(["fmt", str(model)]) == main(["fmt", "--check", str(model)]) == 0
    assert model.read_bytes() == TIDY.encode()


def test_a_file_that_does_not_parse_is_untouched_and_the_rest_of_the_folder_is_formatted(tmp_path, capsys):
    texts = {"a.tss": "param  p = (", "deep/b.tss": UNTIDY, ".hidden/c.tss": UNTIDY, "d.txt": UNTIDY}
    for name, text in texts.items():
        saved(tmp_path / name, text)
    assert main(["fmt", str(tmp_path)]) == 2
    assert "a.tss:1:12" in capsys.readouterr().err
    assert {name: (tmp_path / name).read_bytes().decode() for name in texts} == texts | {"deep/b.tss": TIDY}


@pytest.mark.parametrize(
    ("comment", "encoding", "written"),
    [
        ("é", "utf-8-sig", "utf-8"),
        ("é", "utf-16", "utf-8"),
        ("é", "cp1252", "cp1252"),
        ("цена", "cp1251", "cp1251"),
    ],
)
def test_windows_line_ends_and_the_text_of_comments_stay(tmp_path, comment, encoding, written):
    model = saved(tmp_path / "m.tss", f"param  p=1 # {comment}\r\n", encoding)
    assert main(["fmt", str(model)]) == main(["fmt", "--check", str(model)]) == 0
    assert model.read_bytes() == f"param p = 1  # {comment}\r\n".encode(written)


def test_a_file_of_mixed_encodings_is_not_rewritten(tmp_path, capsys):
    model, mixed = tmp_path / "m.tss", UNTIDY.encode() + b"# \xe9\n"
    model.write_bytes(mixed)
    assert (main(["fmt", str(model)]), model.read_bytes()) == (2, mixed)
    assert "save it as UTF-8" in capsys.readouterr().err


def test_the_shipped_models_are_formatted():
    assert main(["fmt", "--diff", str(Path(__file__).parents[2] / "models")]) == 0


def test_a_missing_file_is_bad_input(tmp_path, capsys):
    assert main(["fmt", str(tmp_path / "absent.tss")]) == 2
    assert "no such file" in capsys.readouterr().err


def test_a_dash_filters_standard_input():
    done = subprocess.run(
        [sys.executable, "-m", "tsslang", "fmt", "-"], input=UNTIDY.encode(), capture_output=True
    )
    assert (done.returncode, done.stdout) == (0, TIDY.encode())
