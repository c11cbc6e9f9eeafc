"""From the bytes of a request to JSON, within limits and whatever the content type says."""

import json
import re
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from tempfile import SpooledTemporaryFile
from typing import IO

from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from app import limits
from app.api.problems import RETRY_SOON, EarlyResponse, Refusal
from app.text import decode
from fsp_core.checks import MAX_VARIABLES, shown
from fsp_core.errors import InvalidInput

_CHARSET = re.compile(r'charset="?([\w-]{1,40})', re.IGNORECASE | re.ASCII)
_UNQUOTED_KEY = re.compile(r"\s*'?\{\s*\w")
_LONG_STRETCH = re.compile(rf"[\[\]{{}}][^\[\]{{}}]{{{limits.MAX_FLAT_ENTRIES},}}+")
_LAST_KEY = re.compile(r'"([^"]+)"\s*:[\s\[]*$')
_DIGITS_OF_LARGEST_FLOAT = 309


class BodyTooLarge(Refusal):
    def __init__(self, limit: int, *, unread: bool) -> None:
        super().__init__(
            413,
            "body_too_large",
            f"body: is larger than this route's limit of {limit // limits.MIB} MiB. Send less: "
            "leave out indentation, or send earlier results in several parts.",
            field="body",
        )
        self.unread = unread

    def response(self) -> Response:
        return EarlyResponse(super().response()) if self.unread else super().response()


async def read_body(request: Request, limit: int) -> bytes:
    length = _declared_length(request)
    if length is not None and length <= limits.MAX_BODY_BYTES:
        return await request.body()
    async with spooled_body(request, limit) as file:
        return file.read()


@asynccontextmanager
async def spooled_body(request: Request, limit: int) -> AsyncIterator[IO[bytes]]:
    """The whole body in a temporary file, so that one refused for its size costs no memory."""
    if (_declared_length(request) or 0) > limit:
        raise BodyTooLarge(limit, unread=True)
    with SpooledTemporaryFile(limits.MAX_BODY_BYTES) as file:
        more = True
        while more:
            message = await request.receive()
            if message["type"] == "http.disconnect":
                raise ClientDisconnect
            chunk, more = message.get("body", b""), message.get("more_body", False)
            if file.tell() + len(chunk) > limit:
                raise BodyTooLarge(limit, unread=more)
            _append(file, chunk)
        file.seek(0)
        yield file


def _declared_length(request: Request) -> int | None:
    if "transfer-encoding" in request.headers:
        return None
    return int(request.headers.get("content-length", 0))


def _append(file: IO[bytes], chunk: bytes) -> None:
    try:
        file.write(chunk)
        file.flush()
    except OSError as error:
        detail = f"The server cannot hold the body ({error.strerror}). Try again later."
        raise Refusal(503, "disk_unavailable", detail, headers=RETRY_SOON) from error


def declared_charset(request: Request) -> str | None:
    found = _CHARSET.search(request.headers.get("content-type", ""))
    return found[1] if found else None


def parse_json(data: bytes, limit: int, charset: str | None = None) -> object:
    """The JSON value in `data`, a body of at most `limit` bytes. An empty body is {}."""
    try:
        # C and LabVIEW clients may send a string's terminating NUL.
        text = decode(data, charset).rstrip("\0\t\n\r ")
    except UnicodeError:
        raise _not_json("is not text in a known encoding. Send JSON in UTF-8.") from None
    if not text:
        return {}
    _require_short_lists(text)
    containers = text.count("[") + text.count("{")
    _require_few(containers, limit // limits.BYTES_PER_JSON_CONTAINER, "lists and objects")
    _require_few(text.count(","), limit // limits.BYTES_PER_JSON_VALUE, "values")
    try:
        value = DECODER.decode(text)
    except json.JSONDecodeError as error:
        raise _not_json(_syntax_advice(error)) from None
    except RecursionError:
        raise _too_deep() from None
    if containers > limits.MAX_NESTING and nesting_exceeds(value, limits.MAX_NESTING):
        raise _too_deep()
    return value


def nesting_exceeds(value: object, levels: int) -> bool:
    layer = [value] if isinstance(value, list | dict) else []
    for _ in range(levels):
        layer = [
            child
            for parent in layer
            for child in (parent.values() if isinstance(parent, dict) else parent)
            if isinstance(child, (list, dict))
        ]
        if not layer:
            break
    return bool(layer)


def _object(pairs: list[tuple[str, object]]) -> dict[str, object]:
    result = dict(pairs)
    if len(result) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        detail = f"{shown(key)} is given more than once in one object. Give it once."
        raise Refusal(400, "duplicate_field", detail, field=key)
    return result


def _integer(digits: str) -> int | float:
    """Python refuses to read a very long integer. Like 1e999, it overflows to infinity."""
    return int(digits) if len(digits) <= _DIGITS_OF_LARGEST_FLOAT else float(digits)


def _float(digits: str) -> float:
    """Being Python, this lets other threads run while a large matrix is parsed."""
    return float(digits)


# Not strict: a shell script that pastes in a program's output leaves raw line ends in strings.
DECODER = json.JSONDecoder(
    object_pairs_hook=_object, parse_int=_integer, parse_float=_float, strict=False
)


def _syntax_advice(error: json.JSONDecodeError) -> str:
    near = error.doc[max(error.pos - 10, 0) : error.pos + 10]
    remedy = 'Send a JSON object, such as {"worker": "rig-1"}.'
    if _UNQUOTED_KEY.match(error.doc):
        remedy = (
            "Names need double quotes. If a shell removed them, put the JSON in a file "
            "and send that: curl --data-binary @FILE."
        )
    return (
        f"is not JSON at line {error.lineno}, column {error.colno}, near {near!r} "
        f"({error.msg.removesuffix(' at')}). {remedy}"
    )


def _require_short_lists(text: str) -> None:
    """Refuses a list of millions of numbers without building it."""
    for stretch in _LONG_STRETCH.finditer(text):
        start, end = stretch.span()
        if text.count(",", start, end) > limits.MAX_FLAT_ENTRIES:
            key = _LAST_KEY.search(text, max(start - limits.MAX_NAME_LENGTH, 0), start)
            raise InvalidInput(
                key[1] if key else "body",
                f"has more than {limits.MAX_FLAT_ENTRIES} entries. Give fewer: a study has at most "
                f"{MAX_VARIABLES} variables.",
            )


def _require_few(count: int, most: int, what: str) -> None:
    if count > most:
        detail = f"body: holds more than {most} {what}, the limit on this route. Send fewer."
        raise Refusal(413, "body_too_large", detail, field="body")


def _not_json(message: str) -> Refusal:
    return Refusal(400, "invalid_json", f"body: {message}", field="body")


def _too_deep() -> Refusal:
    detail = f"body: is nested more than {limits.MAX_NESTING} levels deep. Flatten it."
    return Refusal(400, "nested_too_deeply", detail, field="body")
