"""A cursor is the key of the last row that was shown, so a page costs the same anywhere."""

import re

from app.limits import MAX_INTEGER
from fsp_core.checks import shown
from fsp_core.errors import InvalidInput

_KEY = re.compile("[0-9]{1,10}")


def read_cursor(cursor: str | None) -> int | None:
    if not cursor:
        return None
    if not _KEY.fullmatch(cursor) or int(cursor) > MAX_INTEGER:
        raise InvalidInput(
            "cursor",
            f"{shown(cursor)} is not a cursor. Give the `next_cursor` of the page before, "
            "or none for the first page.",
        )
    return int(cursor)
