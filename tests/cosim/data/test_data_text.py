import codecs

import pytest

from cosim.data import read_text
from cosim.errors import InputError

WESTERN = "Größe;Zählerstand in €;Température °C;Nm³\n1;2;3;4\n"
CHINESE = "时间,负荷（kW）,电价 元/kWh\n1,2,3\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_western_text_survives_every_encoding(write, encoding):
    assert read_text(write(WESTERN, encoding=encoding)) == WESTERN


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "gbk"])
def test_chinese_text_survives_every_encoding(write, encoding):
    assert read_text(write(CHINESE, encoding=encoding)) == CHINESE


@pytest.mark.parametrize("text", ["Größe\n", "Temp [°C]\n", "Übergröße\n", "créée\n"])
def test_accents_that_are_also_valid_gbk_stay_western(write, text):
    assert read_text(write(text, encoding="cp1252")) == text


@pytest.mark.parametrize("end", ["\r\n", "\r", "\r\r\n"])
def test_line_ends_become_newlines(write, end):
    assert read_text(write(f"a = 1{end}b = 2{end}")) == "a = 1\nb = 2\n"


def test_a_stated_encoding_outranks_detection_but_not_a_mark(write):
    assert read_text(write("Łódź", encoding="cp1250"), "cp1250") == "Łódź"
    assert read_text(write(codecs.BOM_UTF8 + "Łódź".encode()), "cp1250") == "Łódź"


def test_what_is_not_a_text_file_is_named(write, tmp_path):
    with pytest.raises(InputError, match=r"absent\.toml: no such file"):
        read_text(tmp_path / "absent.toml")
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path)
    with pytest.raises(InputError, match="not a text file"):
        read_text(write(b"some\0binary data"))
    with pytest.raises(InputError, match="line 2: this is not utf-8"):
        read_text(write(b"a\n\xff"), "utf-8")
    with pytest.raises(InputError, match="unknown text encoding"):
        read_text(write("a"), "klingon")


@pytest.mark.parametrize("text", ["Büro\n", "Übergröße in €\n", CHINESE.replace("\n1,2,3", "")])
def test_a_stray_byte_does_not_turn_utf8_into_a_code_page(write, text):
    with pytest.raises(InputError, match=r"line 2: this is not utf-8 text \(byte 0xE4\)"):
        read_text(write(text.encode() + b"Z\xe4hler\n"))


@pytest.mark.parametrize(
    "text", ["时间,price\n" + "1,0.25元\n" * 50, "1\n" * 40_000 + "合计,5\n"], ids=["yuan", "late"]
)
def test_gbk_that_is_partly_valid_utf8_or_starts_late(write, text):
    assert read_text(write(text, encoding="gbk")) == text
