"""Taking a result back. The old one stays in the trial's history."""

from dataclasses import dataclass, replace

import numpy as np

from app.storage import Database
from app.storage.trial_queries import TrialRecord
from app.studies.errors import Conflict
from app.studies.presenting import trial_view
from app.studies.results import add_event, rebuild_search
from app.studies.telling import Point
from app.studies.transaction import OpenStudy, change
from app.studies.views import EventKind, TrialView
from fsp_core import InvalidInput, Problem, checks
from fsp_core.results import read_earlier, read_told


@dataclass(frozen=True)
class Correction:
    """What to change; None leaves it. `message` says why, and goes into the history."""

    value: float | None = None
    failed: bool = False
    discarded: bool | None = None
    x: Point | None = None
    message: str | None = None

    @property
    def changes_result(self) -> bool:
        return self.value is not None or self.failed or self.x is not None


def correct_trial(database: Database, name: str, number: int, correction: Correction) -> TrialView:
    """Change, discard or restore a result. The search goes on from what is then known."""
    if correction.discarded and correction.changes_result:
        raise InvalidInput("discarded", "cannot go with a new result. Send one or the other.")
    if correction.discarded is None and not correction.changes_result:
        raise InvalidInput(
            "value", 'is missing. Give the right `value`, {"failed": true} or {"discarded": true}.'
        )

    def correct(study: OpenStudy) -> TrialView:
        old = study.trial(number)
        if old.status == "pending":
            raise Conflict(
                "trial_pending",
                f"trial: trial {number} has no result yet. Tell its value, or tell it as failed.",
            )
        new = _corrected(study.problem, old, correction)
        if new != old:
            add_event(study, old, _kind(old, new), message=correction.message)
            study.keep(replace(new, history=old.history))
            rebuild_search(study)
        return trial_view(study.trial(number), study.problem.names)

    return change(database, name, correct)


def _corrected(problem: Problem, old: TrialRecord, correction: Correction) -> TrialRecord:
    if correction.discarded:
        return replace(old, status="discarded")
    value = None if correction.failed else old.value
    if correction.value is not None and not correction.failed:
        value = checks.number(correction.value, "value", largest=np.inf)
    new = replace(old, value=value, status="failed" if value is None else "completed")
    if correction.x is not None:
        point = problem.point(correction.x)
        new.told_x = None if point.tolist() == old.x else point.tolist()
        new.feasible = _is_feasible(problem, old, point.tolist())
    elif problem.external and value is not None and old.value is None and old.told_x is None:
        raise InvalidInput(
            "x", "is missing. The set is external: give the projected point that was evaluated."
        )
    return new


def _is_feasible(problem: Problem, trial: TrialRecord, x: list[float]) -> bool:
    if trial.earlier:
        return read_earlier(problem, trial.number, x, None).feasible
    return read_told(problem, trial.number, np.array(trial.x), None, x, None).feasible


def _kind(old: TrialRecord, new: TrialRecord) -> EventKind:
    if new.status == "discarded":
        return "discarded"
    return "restored" if old.status == "discarded" and new.value == old.value else "corrected"
