import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.fuzz import fuzz

from rlserver._util.decoding import decode

TEXT = "bindkey é “quoted”\n\nset x\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_way_of_saving_gives_the_same_text(encoding, newline):
    assert decode(TEXT.replace("\n", newline).encode(encoding)) == TEXT


@pytest.mark.parametrize(
    ("data", "text"),
    [
        (b"", ""),
        ("界\n".encode() + b"caf\xe9\x81", "界\ncafé\x81"),
        (b"one\0two\n", "one\0two\n"),
        (b"a\n" + b"\0" * 20, "a\n" + "\0" * 20),
        (b"\xfe\xff\0a\0", "a\ufffd"),
    ],
)
def test_odd_bytes_spoil_nothing_around_them(data, text):
    assert decode(data) == text


@fuzz()
@given(st.sampled_from([b"", b"\xff\xfe", b"\xfe\xff", b"\xff\xfe\0\0"]), st.binary())
def test_any_bytes_give_valid_text(mark, data):
    assert b"\r" not in decode(mark + data).encode()
