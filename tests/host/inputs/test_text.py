import pytest

from fluidrig.errors import InputError
from fluidrig.inputs import text
from fluidrig.inputs.text import read_text

SAMPLE = 'temperature = "20 °C"\nbore = "5 µm"\n'


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850", "mac_roman"]
)
def test_any_encoding_and_line_end(tmp_path, encoding, end):
    (tmp_path / "f").write_bytes(SAMPLE.replace("\n", end).encode(encoding))
    assert read_text(tmp_path / "f") == SAMPLE


def test_a_stated_encoding_is_obeyed(tmp_path):
    (tmp_path / "f").write_bytes("Łódź".encode("cp1250"))
    assert read_text(tmp_path / "f", "cp1250") == "Łódź"
    with pytest.raises(InputError, match="not valid utf-8"):
        read_text(tmp_path / "f", "utf-8")
    with pytest.raises(InputError, match="not an encoding"):
        read_text(tmp_path / "f", "klingon")


def test_what_is_not_a_text_file(tmp_path, monkeypatch):
    (tmp_path / "picture").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0")
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path)
    with pytest.raises(InputError, match="not a text file"):
        read_text(tmp_path / "picture")
    monkeypatch.setattr(text, "MAX_BYTES", 10)
    with pytest.raises(InputError, match="limit"):
        read_text(tmp_path / "picture")
