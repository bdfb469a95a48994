import pytest

from bcigui.errors import BciguiError
from bcigui.storage.atomic import write_atomically
from bcigui.storage.text import code_page_doubt, read_text

TEXT = "name;unit\nGroßzeh €;µV\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_text_is_the_same_however_it_was_saved(tmp_path, encoding, newline):
    (tmp_path / "a").write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert read_text(tmp_path / "a") == TEXT


def test_the_code_page_of_the_system_is_used(tmp_path, monkeypatch):
    monkeypatch.setattr("locale.getencoding", lambda: "cp1251")
    (tmp_path / "a").write_bytes("левая".encode("cp1251"))
    assert read_text(tmp_path / "a") == "левая"


@pytest.mark.parametrize(
    ("contents", "cause"),
    [(None, "does not exist"), (b"", "is empty"), (b"PK\3\4\0\0" * 9, "not a text file")],
)
def test_what_is_no_text_is_refused_by_name(tmp_path, contents, cause):
    if contents is not None:
        (tmp_path / "a").write_bytes(contents)
    with pytest.raises(BciguiError, match=cause):
        read_text(tmp_path / "a")


def test_an_atomic_write_replaces_and_leaves_nothing_else(tmp_path):
    path = tmp_path / "new" / "a"
    write_atomically(path, b"old")
    write_atomically(path, b"new")
    assert path.read_bytes() == b"new"
    with pytest.raises(BciguiError, match="cannot be written"):
        write_atomically(path.parent, b"over a folder")
    assert sorted(tmp_path.rglob("*")) == [path.parent, path]


@pytest.mark.parametrize(
    ("data", "doubtful"),
    [
        ("левая".encode("cp1251"), True),
        ("左手".encode("gbk"), True),
        ("ひだり".encode("cp932"), True),
        ("Géné".encode() + b"\xeb", True),
        ("Füße (µV)".encode("cp1252"), False),
        ("левая 左手".encode(), False),
        ("левая".encode("utf-16"), False),
    ],
)
def test_text_that_would_be_garbled_is_noticed(tmp_path, data, doubtful):
    (tmp_path / "a").write_bytes(data)
    assert bool(code_page_doubt(tmp_path / "a")) == doubtful
