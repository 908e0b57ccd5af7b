import pytest

from tests.formats.smps import samples
from tests.formats.smps.optima import scip_optimum
from tsslang.cli import main


@pytest.fixture
def stall(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    samples.write(tmp_path)
    return tmp_path


def test_there_and_back(stall, capsys):
    assert main(["convert", "stall.cor", "stall.tim", "stall.sto", "model.tss"]) == 0
    assert main(["convert", "model.tss", "out/new.smps"]) == 0
    printed = [line.removeprefix("wrote ") for line in capsys.readouterr().out.splitlines()]
    assert sorted(printed[1:]) == sorted(str(path.relative_to(stall)) for path in (stall / "out").iterdir())
    assert scip_optimum(stall / "out" / "new.smps") == pytest.approx(samples.OPTIMUM)


def test_nothing_is_overwritten_without_force(stall, capsys):
    (stall / "new.sto").write_text("mine")
    assert main(["convert", "stall", "new.smps"]) == 2
    assert "`new.sto` exists already" in capsys.readouterr().err
    assert {path.name: path.read_text() for path in stall.glob("new*")} == {"new.sto": "mine"}
    assert main(["convert", "stall", "new.smps", "--force"]) == 0
    assert (stall / "new.sto").read_text().startswith("STOCH")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["stall", "a.xyz"], "which format"),
        (["stall", "a.smps.gz"], "which format"),
        (["a.tss", "b.tss"], "in .tss already"),
        (["stall", "stall.cor/a.lp"], "cannot write"),
    ],
)
def test_refusals(stall, capsys, words, cause):
    assert main(["convert", *words]) == 2
    assert cause in capsys.readouterr().err
    assert len(list(stall.iterdir())) == 3
