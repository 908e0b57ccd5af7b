from pathlib import Path

import pytest

EXAMPLES = sorted(path.stem for path in (Path(__file__).parents[2] / "models").rglob("*.tss"))


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_example_is_listed_and_comes_with_its_data(command, name):
    assert f"{name}  " in command("new", "--list").out
    model = command("new", name).out.split()[-1]
    assert command("check", model).code == 0


def test_the_starter_solves_and_is_never_overwritten(command):
    assert command("new", "shop.tss").code == 0
    assert command("solve", "shop.tss", "--scenarios", 20, "--json").json["status"] == "optimal"
    Path("shop.tss").write_text("mine")
    again = command("new", "shop", "--example", "farmer")
    assert (again.code, Path("shop.tss").read_text()) == (2, "mine") and "exists" in again.err
