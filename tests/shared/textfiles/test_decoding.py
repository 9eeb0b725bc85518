import unicodedata

import pytest

from shared.errors import InputError
from shared.textfiles.decoding import read_text


def read(tmp_path, data):
    (tmp_path / "f").write_bytes(data)
    return read_text(tmp_path / "f")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_every_usual_encoding_and_line_end_gives_the_same_text(tmp_path, encoding, end):
    assert read(tmp_path, f"name{end}José Müller, 37 °C{end}".encode(encoding)) == "name\nJosé Müller, 37 °C\n"


def test_a_guessed_code_page_is_said_aloud(tmp_path, caplog):
    assert read(tmp_path, "name\nИван Петров\n".encode("cp1251")) == "name\nИван Петров\n"
    assert "Windows-1251" in caplog.text
    assert "Иван" in caplog.text


@pytest.mark.parametrize(
    ("name", "encoding"), [("王小明", "gbk"), ("山田太郎", "cp932"), ("김민준", "cp949"), ("Michał Wałęsa", "cp1250")]
)
def test_a_code_page_that_cannot_be_told_is_refused_with_its_line(tmp_path, name, encoding):
    with pytest.raises(InputError, match=r"line 2: .*save it as UTF-8"):
        read(tmp_path, f"name\n{name}\n".encode(encoding))


def test_accents_stored_apart_are_composed(tmp_path):
    assert read(tmp_path, unicodedata.normalize("NFD", "Zoë").encode()) == "Zoë"


def test_a_spreadsheet_and_a_missing_file_are_named_as_such(tmp_path):
    with pytest.raises(InputError, match="save it as CSV"):
        read(tmp_path, b"PK\x03\x04....")
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "absent")
