import pytest

from app.cli.errors import CommandError
from app.cli.files import read_document


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("text", ['unit = "°C"\nn = 1\n', '\n{"unit": "°C",\n"n": 1}'])
def test_files_as_people_save_them(tmp_path, capsys, text, newline, encoding):
    path = tmp_path / "study.txt"
    path.write_text(text, encoding=encoding, newline=newline)
    assert read_document(path) == {"unit": "°C", "n": 1}
    assert ("Windows-1252" in capsys.readouterr().err) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "holds no study"),
        ("a = 1\nb = 1,5", "not valid TOML.*line 2"),
        ("a = “b”", "straight quotes"),
        ("a =\xa01", "no-break spaces"),
        ('{"a": 1,\n}', "not valid JSON.*line"),
        ('{"a": 1, "a": 2}', "'a' is given twice"),
    ],
)
def test_a_faulty_file_is_refused_with_the_cause(tmp_path, text, cause):
    path = tmp_path / "study.toml"
    path.write_text(text, encoding="utf-8")
    with pytest.raises(CommandError, match=cause):
        read_document(path)
