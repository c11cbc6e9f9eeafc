import math

import pytest

from app.text import decode, parse_number


@pytest.mark.parametrize(
    ("text", "number"),
    [(" 1.5\r\n", 1.5), ("+.5", 0.5), ("7.", 7), ("1.5D+02", 150), ("−2", -2), ("-Inf", -math.inf)],
)
def test_spellings_of_numbers(text, number):
    assert parse_number(text) == number


@pytest.mark.parametrize("text", ["", "1,5", "1_000", "0x10", "1 2", "1e", "true", "."])
def test_what_is_no_number(text):
    assert parse_number(text) is None


@pytest.mark.parametrize("charset", [None, "utf-8", "ISO-8859-1", "unheard-of", "zlib", "idna"])
def test_the_bytes_count_for_more_than_a_wrong_charset(charset):
    text = "20 °C, 5 €"
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "cp1252"):
        assert decode(text.encode(encoding), charset) == text
