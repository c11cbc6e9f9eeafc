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
_WINDOWS = "cp1252"
_CODE_PAGES = ("cp", "iso8859", "mac", "shift", "euc", "gb", "big5", "koi")
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode(_WINDOWS, "replace") for byte in range(128, 256)
}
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
        return _decode_legacy(data, _code_page(charset))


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


def _code_page(charset: str | None) -> str:
    """Windows-1252 is what unlabelled text is in, and what "ISO-8859-1" means in practice."""
    try:
        name = codecs.lookup(charset or _WINDOWS).name
    except LookupError:
        return _WINDOWS
    return name if name.startswith(_CODE_PAGES) and name != "iso8859-1" else _WINDOWS


def _decode_legacy(data: bytes, code_page: str) -> str:
    if code_page == _WINDOWS:
        # A UTF-8 file that another program has appended to is still mostly UTF-8.
        valid = data.decode(errors="ignore")
        strays = len(data) - len(valid.encode())
        if strays <= len(valid) - len(valid.encode("ascii", errors="ignore")):
            return data.decode(errors="surrogateescape").translate(_STRAY_BYTES)
    return data.decode(code_page)


def parse_number(text: str) -> float | None:
    """The number that `text` spells with a decimal point, or None. R's "NA" is NaN."""
    spelling = text.strip().lower().translate(_RESPELLINGS)
    if _DECIMAL.fullmatch(spelling) or _NOT_FINITE.fullmatch(spelling):
        return float(spelling)
    return math.nan if spelling == "na" else None
