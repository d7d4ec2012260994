import gzip
import io

import pytest
from formats.evaluation import structure
from solving import parsed

from facewalk import read
from facewalk.base.errors import ModelError
from facewalk.formats import text

MODEL = "# Größe\nmax 2×x² – y\nsubject to\n  0 <= x, y <= 1\n"
EXPECTED = structure(parsed("max 2*x^2 - y st 0 <= x <= 1; 0 <= y <= 1"))


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends_give_the_same_problem(tmp_path, encoding, newline):
    path = tmp_path / "a.txt"
    path.write_bytes(MODEL.replace("\n", newline).encode(encoding))
    assert structure(read(path)) == EXPECTED


def test_gzip_is_unpacked(tmp_path):
    path = tmp_path / "a.model.gz"
    path.write_bytes(gzip.compress(MODEL.encode()))
    assert structure(read(str(path))) == EXPECTED


@pytest.mark.parametrize("stream", [io.TextIOWrapper(io.BytesIO(MODEL.encode("utf-16"))), io.StringIO(MODEL)])
def test_a_dash_reads_standard_input(monkeypatch, stream):
    monkeypatch.setattr("sys.stdin", stream)
    assert structure(read("-")) == EXPECTED


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty"),
        (bytes(range(256)), "binary"),
        (b"PK\x03\x04abc", "Office"),
        (gzip.compress(b"min x")[:-6], "damaged"),
        ("min x − y\n".encode() + b"# \xe9", "line 2 is not valid UTF-8"),
        ("min x".encode("utf-16")[:-1], "not valid UTF-16"),
    ],
)
def test_an_unreadable_file_is_named_with_the_cause(tmp_path, data, cause):
    path = tmp_path / "a.model"
    path.write_bytes(data)
    with pytest.raises(ModelError, match=rf"a\.model: .*{cause}"):
        read(path)


def test_a_missing_file_and_a_directory_are_told_apart(tmp_path):
    with pytest.raises(ModelError, match="no such file"):
        read(tmp_path / "absent.model")
    with pytest.raises(ModelError, match="is a directory"):
        read(tmp_path)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_size_limit_holds_after_unpacking_too(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(text, "MAX_BYTES", 1000)
    path = tmp_path / "a.model"
    path.write_bytes(pack(b"min x" + b" " * 2000))
    with pytest.raises(ModelError, match="size limit"):
        read(path)
