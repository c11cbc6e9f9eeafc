"""Reading trials."""

from collections.abc import Iterator

from sqlalchemy import Connection

from app.storage import Database, study_queries, trial_queries
from app.storage.columns import load
from app.storage.trial_queries import TrialStatus
from app.studies.paging import read_cursor
from app.studies.presenting import trial_view
from app.studies.transaction import require_study, require_trial
from app.studies.views import TrialPage, TrialView

LARGEST_PAGE = 1000
# A page of wide trials ends early once it holds this many coordinates.
_PAGE_COORDINATES = 200_000


def read_trial(database: Database, name: str, number: int) -> TrialView:
    with database.reading() as connection:
        study = require_study(connection, name)
        return trial_view(require_trial(connection, study, number), _names(connection, study.id))


def list_trials(
    database: Database,
    name: str,
    *,
    limit: int = 100,
    cursor: str | None = None,
    status: TrialStatus | None = None,
    newest_first: bool = False,
) -> TrialPage:
    after = read_cursor(cursor)
    with database.reading() as connection:
        study = require_study(connection, name)
        names = _names(connection, study.id)
        limit = min(limit, _PAGE_COORDINATES // len(names))
        found = trial_queries.page(
            connection,
            study.id,
            after=after,
            limit=limit + 1,
            status=status,
            newest_first=newest_first,
        )
    page: TrialPage = {"trials": [trial_view(trial, names) for trial in found[:limit]]}
    if len(found) > limit:
        page["next_cursor"] = str(found[limit - 1].number)
    return page


def all_trials(database: Database, name: str) -> Iterator[TrialView]:
    """Every trial in order. No connection is held between pages, so a slow reader costs nothing."""
    with database.reading() as connection:
        study = require_study(connection, name)
        names = _names(connection, study.id)
    limit = min(LARGEST_PAGE, _PAGE_COORDINATES // len(names))
    for after in range(0, study.trials, limit):
        with database.reading() as connection:
            found = trial_queries.page(connection, study.id, after=after, limit=limit)
        yield from (trial_view(trial, names) for trial in found)


def _names(connection: Connection, study_id: int) -> list[str]:
    definition = load(study_queries.definition(connection, study_id))
    return [variable["name"] for variable in definition["variables"]]
