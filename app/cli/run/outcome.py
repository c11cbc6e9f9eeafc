"""What a run of the program gave: a value on the last line of its output, or a failure."""

import codecs
import json
import math
import re
from dataclasses import dataclass, field

from app.text import parse_number
from fsp_client import Json

_COLOUR = re.compile(r"\x1b\[[0-9;]*[mK]")
# Fortran drops the E when the exponent has three digits: 0.15-100.
_BARE_EXPONENT = re.compile(r"^([+-]?\d*\.\d+)([+-]\d{3})$")
_DETAILS = ("x", "gradient", "metadata")
_QUOTED_LENGTH = 200
_STDERR_LENGTH = 2000


@dataclass(frozen=True)
class Success:
    value: float
    details: Json = field(default_factory=dict)


@dataclass(frozen=True)
class Failure:
    cause: str
    stderr: bytes = b""
    details: Json = field(default_factory=dict)

    @property
    def message(self) -> str:
        ending = _text(self.stderr).strip()[-_STDERR_LENGTH:]
        return f"{self.cause}\n{ending}" if ending else self.cause

    @property
    def headline(self) -> str:
        cause, *lines = self.message.splitlines()
        return f"{cause}: {lines[-1][-_QUOTED_LENGTH:]}" if lines else cause


def read_outcome(stdout: bytes, stderr: bytes) -> Success | Failure:
    """The last line is a number, or a JSON object with `value` and any of x, gradient, metadata."""
    lines = _text(stdout).strip().splitlines()
    if not lines:
        return Failure("it printed nothing; the last line of output must be the value", stderr)
    line = lines[-1].strip()
    quoted = repr(line[-_QUOTED_LENGTH:])
    details = _json_object(line)
    value = parse_number(_BARE_EXPONENT.sub(r"\1e\2", str(details.pop("value", line))))
    if value is None:
        return Failure(f"the last line of output must be the value alone, not {quoted}", stderr)
    if unknown := set(details).difference(_DETAILS):
        known = ", ".join(_DETAILS)
        return Failure(f"the last line has {min(unknown)!r}; beside value it may have {known}")
    if not math.isfinite(value):
        details.pop("gradient", None)
        return Failure(f"the value is not finite: {quoted}", stderr, details)
    return Success(value, details)


def _json_object(line: str) -> Json:
    try:
        document = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return document if isinstance(document, dict) else {}


def _text(output: bytes) -> str:
    # Binary output before the last line must not pass for UTF-16, so only a mark is believed.
    marked = output.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) and b"\0" in output[-2:]
    text = output.decode("utf-16" if marked else "utf-8-sig", errors="replace")
    return _COLOUR.sub("", text).replace("\r\n", "\n")
