"""Trials to and from CSV, as spreadsheets open and save it."""

from app.spreadsheets.numbers import DecimalMark
from app.spreadsheets.reader import Row, read_results
from app.spreadsheets.writer import write_trials

__all__ = ["DecimalMark", "Row", "read_results", "write_trials"]
