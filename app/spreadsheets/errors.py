"""Refusals that point to a place in the sheet."""

from fsp_core.checks import shown
from fsp_core.errors import InvalidInput


class UnreadableSheet(InvalidInput):
    code = "invalid_csv"


def cell_error(row: int, column: str, message: str) -> UnreadableSheet:
    return UnreadableSheet(f"row {row}, column {shown(column)}", message)
