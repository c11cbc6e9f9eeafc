"""Statements behind the charts. Each reads a bounded number of rows, through an index."""

from collections.abc import Collection
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, func, select

from app.storage.columns import load
from app.storage.tables import IMPROVED, OPEN, trials


class Sample(NamedTuple):
    """A told trial. `value` is None if it failed or was discarded."""

    number: int
    evaluations: int
    step: float
    feasible: bool
    earlier: bool
    improved: bool
    value: float | None
    point: list[float]


_OF_STUDY = trials.c.study_id == bindparam("study")
_NUMBERS = bindparam("numbers", type_=trials.c.number.type, expanding=True)
_SAMPLES = select(
    *(trials.c[name] for name in Sample._fields[:-1]),
    trials.c.status,
    func.coalesce(trials.c.told_x, trials.c.x),
).where(_OF_STUDY, trials.c.number.in_(_NUMBERS), ~OPEN)

_IMPROVEMENTS = select(trials.c.number).where(_OF_STUDY, IMPROVED)
_FIRST = _IMPROVEMENTS.order_by(trials.c.evaluations, trials.c.number)
_LAST = _IMPROVEMENTS.order_by(trials.c.evaluations.desc(), trials.c.number.desc())
_MARK = trials.alias("mark")
_BEST_THEN = select(
    _LAST.where(trials.c.evaluations <= _MARK.c.evaluations).limit(1).scalar_subquery()
).where(_MARK.c.study_id == bindparam("study"), _MARK.c.number.in_(_NUMBERS))


def samples(connection: Connection, study_id: int, numbers: Collection[int]) -> list[Sample]:
    """Those of the trials that are told, in the order their results came in."""
    rows = connection.execute(_SAMPLES, {"study": study_id, "numbers": list(numbers)})
    found = [
        Sample._make((*columns, value if status == "completed" else None, load(point)))
        for *columns, value, status, point in rows
    ]
    return sorted(found, key=lambda sample: (sample.evaluations, sample.number))


def outer_improvements(connection: Connection, study_id: int, count: int) -> set[int]:
    """The first and the last `count` trials that improved on the best."""
    return {
        number
        for query in (_FIRST, _LAST)
        for number in connection.execute(query.limit(count), {"study": study_id}).scalars()
    }


def best_at(connection: Connection, study_id: int, numbers: Collection[int]) -> set[int]:
    """The trials that were the best when each of these was told."""
    found = connection.execute(_BEST_THEN, {"study": study_id, "numbers": list(numbers)})
    return {number for number in found.scalars() if number is not None}
