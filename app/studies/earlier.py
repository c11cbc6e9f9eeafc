"""Adding results from elsewhere, and queueing points to try."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from app.spreadsheets import Row
from app.storage import Database, trial_queries
from app.storage.trial_queries import Sighting, TrialRecord
from app.studies.results import RunningBest
from app.studies.transaction import OpenStudy, change
from app.studies.views import AddAnswer
from fsp_core import InvalidInput, Problem

_Point = tuple[float, ...]

# The optimizer holds several copies of what it is given, so it gets a big file in parts.
_BATCH = 5000


def add_trials(
    database: Database, name: str, read_rows: Callable[[Problem], Sequence[Row]]
) -> AddAnswer:
    """Add all the rows or none. One with no value, and not failed, is queued.

    A result that the study has, or had before a correction, is a duplicate. So is a queued point
    at which it has any trial.
    """

    def add(study: OpenStudy) -> AddAnswer:
        rows = read_rows(study.problem)
        results, queue = _without_duplicates(study, rows)
        infeasible = _add_results(study, results)
        for row in queue:
            _enqueue(study, row)
        return {
            "added": len(results),
            "queued": len(queue),
            "duplicates": len(rows) - len(results) - len(queue),
            "infeasible": infeasible,
        }

    return change(database, name, add)


def _without_duplicates(study: OpenStudy, rows: Sequence[Row]) -> tuple[list[Row], list[Row]]:
    results: dict[tuple[_Point, float | None], Row] = {}
    queue: dict[_Point, Row] = {}
    for row in rows:
        with _blaming(row):
            if row.value is None and not row.failed:
                queue.setdefault(tuple(study.problem.to_try(row.x).tolist()), row)
            else:
                study.problem.point(row.x)
                results.setdefault((tuple(row.x), row.value), row)
    for point, _ in results:
        queue.pop(point, None)
    values = None if queue else {value for _, value in results}
    for trial in trial_queries.sightings(study.connection, study.stored.id, values):
        queue.pop(tuple(trial.x), None)
        queue.pop(tuple(trial.point), None)
        for result in _results_of(trial):
            results.pop(result, None)
    return list(results.values()), list(queue.values())


def _results_of(trial: Sighting) -> Iterator[tuple[_Point, float | None]]:
    if trial.status != "pending":
        yield tuple(trial.point), trial.value
    for event in trial.history:
        if event["status"] in ("completed", "failed"):
            yield tuple(event["x"]), event["value"]


def _add_results(study: OpenStudy, rows: Sequence[Row]) -> int:
    """Gives the number of infeasible ones."""
    optimizer = study.optimizer
    first, before = optimizer.trials + 1, optimizer.summary().best
    feasible = [
        bool(result.feasible)
        for start in range(0, len(rows), _BATCH)
        for result in optimizer.add((row.x, row.value) for row in rows[start : start + _BATCH])
    ]
    after = optimizer.summary()

    def trials() -> Iterator[TrialRecord]:
        best = RunningBest(study.problem.sign, None if before is None else before.value)
        for index, row in enumerate(rows):
            trial = _new_trial(study, first + index, row.x, row)
            trial.status = "failed" if row.value is None else "completed"
            trial.value, trial.feasible, trial.earlier = row.value, feasible[index], True
            trial.improved = best.is_improved_by(trial.value, trial.feasible)
            trial.evaluations, trial.step = after.evaluations, after.step
            trial.told_at = trial.created_at
            yield trial

    study.bulk = trials()
    return feasible.count(False)


def _enqueue(study: OpenStudy, row: Row) -> None:
    with _blaming(row):
        queued = study.optimizer.enqueue(row.x)
    study.keep(_new_trial(study, queued.number, queued.x.tolist(), row))


def _new_trial(study: OpenStudy, number: int, x: list[float], row: Row) -> TrialRecord:
    return TrialRecord(
        number=number, x=x, created_at=study.now, message=row.message, metadata=row.metadata
    )


@contextmanager
def _blaming(row: Row) -> Iterator[None]:
    try:
        yield
    except InvalidInput as error:
        raise InvalidInput(row.place, f"{error} Nothing was added.") from error
