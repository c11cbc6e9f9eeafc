"""Pydantic's errors, put into our words without quoting the input."""

from collections.abc import Mapping, Sequence
from typing import Any

from fsp_core.errors import InvalidInput

_SOURCES = ("body", "query", "path")
_MESSAGES = {
    "missing": "is missing or empty. Give it a value.",
    "greater_than": "is too small. Give a number greater than {gt}.",
    "greater_than_equal": "is too small. Give at least {ge}.",
    "less_than": "is too large. Give a number less than {lt}.",
    "less_than_equal": "is too large. Give at most {le}.",
    "string_too_short": "is too short. Give at least {min_length} character(s).",
    "string_too_long": "is too long. Give at most {max_length} characters.",
    "too_short": "is too short. Give a length of at least {min_length}.",
    "too_long": "is too long. Give a length of at most {max_length}.",
}


def first_fault(errors: Sequence[Mapping[str, Any]]) -> InvalidInput:
    error = errors[0]
    steps = list(error["loc"])
    if steps and steps[0] in _SOURCES:
        del steps[0]
    field = ""
    for step in steps:
        field = joined(field, f"[{step}]" if isinstance(step, int) else step)
    context = error.get("ctx", {})
    if isinstance(cause := context.get("error"), InvalidInput):
        return type(cause)(joined(field, cause.field) or "body", cause.message)
    if template := _MESSAGES.get(error["type"]):
        return InvalidInput(field or "body", template.format_map(context))
    return InvalidInput(field or "body", f"{str(cause or error['msg']).rstrip('.')}.")


def joined(outer: str, inner: str) -> str:
    """A field's path, such as constraints[0].center."""
    return f"{outer}.{inner}" if outer and inner and inner[0] != "[" else outer + inner
