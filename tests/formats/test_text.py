import codecs
import gzip
import os
import unicodedata

import pytest

import solvedgym as sg
from solvedgym.formats.atomic import replacing, require_writable, write_atomically
from solvedgym.formats.text import read_bytes, read_text, suffix, write_text

TEXT = "name,gain\nJosé Müller,1\nZoë,2\n"


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_endings_give_the_same_text(put, encoding, ending):
    data = TEXT.replace("\n", ending).encode(encoding)
    assert read_text(put(data)) == read_text(put(gzip.compress(data))) == TEXT


def test_accents_are_composed_and_marks_dropped(put):
    assert read_text(put(unicodedata.normalize("NFD", TEXT) + "\x1a")) == TEXT
    assert read_text(put(codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"))) == TEXT


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Мария", "cp1251"), ("Łódź", "cp1250"), ("Νίκος", "cp1253"), ("田中", "cp932"), ("王芳", "gbk")],
)
def test_another_code_page_is_refused_until_it_is_named(put, monkeypatch, name, encoding):
    text = f"name,gain\n{name},1\n"
    path = put(text.encode(encoding))
    with pytest.raises(sg.InvalidModel, match=r"line 2: .*SOLVEDGYM_ENCODING"):
        read_text(path)
    monkeypatch.setenv("SOLVEDGYM_ENCODING", encoding)
    assert read_text(path) == text
    assert read_text(put(TEXT)) == TEXT


def test_a_letter_that_depends_on_the_code_page_gives_a_warning(put):
    with pytest.warns(UnicodeWarning, match="line 2.*Windows-1252.*'ø'"):
        assert read_text(put("name\nSøren\n".encode("cp1252"))) == "name\nSøren\n"


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (TEXT.encode() + b"Ren\xe9,3\n", "line 4: The encoding"),
        (TEXT.encode("utf-16")[:-1], "not utf-16"),
        (b"a,b\nc\0,d and more\n", "line 2: A NUL"),
        (b"PK\x03\x04....", "workbook"),
        (gzip.compress(TEXT.encode())[:-6], "incomplete gzip"),
    ],
    ids=["mixed", "torn", "nul", "xlsx", "gzip"],
)
def test_what_is_not_text_is_refused(put, data, message):
    with pytest.raises(sg.InvalidModel, match=message):
        read_text(put(data))


def test_a_bad_path_is_named(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(sg.InvalidModel, match=f"Cannot read .*{path.name}"):
            read_text(path)
    with pytest.raises(sg.InvalidModel, match="must be a path"):
        read_text(3)


def test_the_size_limit_holds_before_and_after_unpacking(put, monkeypatch):
    monkeypatch.setattr(sg.limits, "file_bytes", 1000)
    assert len(read_bytes(put(gzip.compress(b"x" * 1000)))) == 1000
    for data in (b"x" * 1001, gzip.compress(b"x" * 1001)):
        with pytest.raises(sg.TooLarge, match="SOLVEDGYM_MAX_FILE_BYTES"):
            read_bytes(put(data))


def test_suffix():
    assert list(map(suffix, ["a.CSV", "b.v2.dpomdp.GZ", "c", "d.gz"])) == [".csv", ".dpomdp", "", ""]


def test_a_gz_name_is_written_gzipped(tmp_path):
    write_text(tmp_path / "a.gz", TEXT)
    assert gzip.decompress((tmp_path / "a.gz").read_bytes()).decode() == TEXT


def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path):
    write_atomically(tmp_path / "a", b"old")
    with pytest.raises(ZeroDivisionError), replacing(tmp_path / "a") as file:
        file.write(b"new" * (1 // 0))
    require_writable(tmp_path / "b")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"a": b"old"}


@pytest.mark.skipif(os.name != "posix", reason="links and modes")
def test_writing_keeps_links_and_modes(tmp_path):
    (tmp_path / "a").touch(0o640)
    (tmp_path / "link").symlink_to(tmp_path / "a")
    write_atomically(tmp_path / "link", b"new")
    assert (tmp_path / "a").read_bytes() == b"new"
    assert (tmp_path / "a").stat().st_mode & 0o777 == 0o640


def test_an_unwritable_path_is_named(tmp_path):
    for path in (tmp_path / "absent" / "a", tmp_path):
        with pytest.raises(OSError, match="directory") as caught:
            require_writable(path)
        assert caught.value.filename == str(path)
