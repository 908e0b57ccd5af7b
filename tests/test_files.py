import gzip
import tracemalloc

import pytest

from tsslang import TssError
from tsslang.common import limits
from tsslang.common.files import read_bytes, read_text, write_together

TEXT = "café – 1\nb\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_text_is_the_same_however_it_is_saved(tmp_path, encoding, end):
    (tmp_path / "a").write_bytes(TEXT.replace("\n", end).encode(encoding))
    assert read_text(tmp_path / "a") == TEXT


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (gzip.compress(b"text", mtime=0)[:-4], "truncated gzip"),
        (b"\xff\xfea\x00b", "damaged UTF-16"),
        (b"PK\0\0\1\2", "not a text"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, data, words):
    (tmp_path / "a").write_bytes(data)
    with pytest.raises(TssError, match=words):
        read_text(tmp_path / "a")


def test_a_missing_file_gets_a_near_name(tmp_path):
    (tmp_path / "Demand.csv").touch()
    with pytest.raises(TssError, match=r"did you mean `Demand\.csv`"):
        read_text(tmp_path / "demands.csv")


def test_a_gzip_bomb_is_refused_in_little_memory(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(bytes(10**7)) * 500)
    tracemalloc.start()
    try:
        with pytest.raises(TssError, match="TSSLANG_MAX_EXPANSION"):
            read_bytes(tmp_path / "a.gz")
        assert tracemalloc.get_traced_memory()[1] < 10**8
    finally:
        tracemalloc.stop()


def test_a_limit_can_be_raised(tmp_path, monkeypatch):
    (tmp_path / "a.gz").write_bytes(gzip.compress(bytes(10**7)) * 6)
    with pytest.raises(TssError, match="TSSLANG_MAX_EXPANSION"):
        read_bytes(tmp_path / "a.gz")
    monkeypatch.setenv("TSSLANG_MAX_EXPANSION", "2e3")
    assert len(read_bytes(tmp_path / "a.gz")) == 6 * 10**7


@pytest.mark.parametrize("text", ["many", "0", "nan", "1e99"])
def test_a_limit_that_is_no_count_is_refused(monkeypatch, text):
    monkeypatch.setenv("TSSLANG_MAX_SCENARIOS", text)
    with pytest.raises(TssError, match="not a limit"):
        limits.SCENARIOS.check(1, "the sample")


def test_files_are_written_all_or_none(tmp_path):
    def interrupted():
        yield "half"
        raise KeyboardInterrupt

    (tmp_path / "a").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_together({tmp_path / "a": "new", tmp_path / "b": interrupted()})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old"}
