from tests.formats.tables.fuzz import exercise


def test_damaged_tables_are_read_or_refused(tmp_path):
    assert {exercise(seed, tmp_path) for seed in range(800)} == {True, False}
