import pytest

from tests.editor.client import Editor


@pytest.fixture(scope="session")
def running_editor():
    with Editor() as editor:
        yield editor


@pytest.fixture
def editor(running_editor):
    yield running_editor
    for uri in list(running_editor.texts):
        running_editor.close(uri)
    assert running_editor.messages == []


@pytest.fixture
def model(tmp_path):
    """The path of a model that is never saved."""
    (tmp_path / "mes modèles").mkdir()
    return tmp_path / "mes modèles" / "plan.tss"
