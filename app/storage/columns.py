"""Column types and expressions that behave alike on both databases."""

from typing import Any

from pydantic_core import from_json, to_json
from sqlalchemy import BigInteger, Double, Integer
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

# SQLite numbers rows by itself only for a column declared INTEGER.
RowId = BigInteger().with_variant(Integer(), "sqlite")


class ExactDouble(Double[float]):
    """A float that comes back bit for bit."""


@compiles(ExactDouble, "sqlite")
def _without_affinity(*_: object, **__: object) -> str:
    # A REAL column turns -0.0 into 0.0. A BLOB column keeps any value as given: still a number.
    return "BLOB"


class Now(FunctionElement[float]):
    """The database's clock, in seconds since 1970: the one clock that all replicas share."""

    type = Double()
    inherit_cache = True


@compiles(Now, "sqlite")
def _sqlite_now(*_: object, **__: object) -> str:
    return "((julianday('now') - 2440587.5) * 86400.0)"


@compiles(Now, "postgresql")
def _postgresql_now(*_: object, **__: object) -> str:
    # now() would be the start of the transaction, which is stale after waiting for a lock.
    return "date_part('epoch', clock_timestamp())"


def dump(value: object) -> str:
    """JSON for a text column. Floats keep every bit, which jsonb would not promise."""
    return to_json(value).decode()


def load(text: str) -> Any:
    return from_json(text)
