"""Text as people's tools write it: its encodings, and its spellings of numbers."""

import codecs
import math
import re

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DECIMAL = re.compile(r"[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:e[+-]?[0-9]++)?")
_NOT_FINITE = re.compile(r"[+-]?(?:nan|inf|infinity)")
# Fortran writes 1.5D+02, and typeset text has its own minus sign.
_RESPELLINGS = str.maketrans({"d": "e", "−": "-"})


def decode(data: bytes, charset: str | None = None) -> str:
    """The text in `data`, without a byte-order mark. Raises UnicodeError.

    What the bytes show comes before the declared `charset`, which clients often get wrong.
    """
    if encoding := evident_encoding(data):
        return data.decode(encoding).lstrip("\ufeff")
    try:
        return data.decode()
    except UnicodeDecodeError:
        try:
            return data.decode(_legacy_encoding(charset))
        except LookupError:
            return data.decode("cp1252")


def evident_encoding(data: bytes) -> str | None:
    """The encoding that the first bytes show, if they show one."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each ASCII character.
    sample = data[:1024]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) * 4 > len(sample):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _legacy_encoding(charset: str | None) -> str:
    """Windows-1252 is what unlabelled text is in, and what "ISO-8859-1" means in practice."""
    name = codecs.lookup(charset).name if charset else "cp1252"
    is_code_page = name.startswith(("cp", "iso8859", "mac", "shift", "euc", "gb", "big5", "koi"))
    return name if name == "utf-8" or (is_code_page and name != "iso8859-1") else "cp1252"


def parse_number(text: str) -> float | None:
    """The number that `text` spells with a decimal point, or None. R's "NA" is NaN."""
    spelling = text.strip().lower().translate(_RESPELLINGS)
    if _DECIMAL.fullmatch(spelling) or _NOT_FINITE.fullmatch(spelling):
        return float(spelling)
    return math.nan if spelling == "na" else None
