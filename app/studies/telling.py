"""Taking results. A result was paid for, so it is accepted wherever it can be."""

import logging
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from app.storage import Database
from app.storage.trial_queries import TrialRecord
from app.studies.asking import DEFAULT_LEASE_SECONDS, DEFAULT_WORKER, hand_out, wait_answer
from app.studies.errors import Conflict
from app.studies.presenting import counted_value
from app.studies.results import add_event, close_trial, rebuild_search, set_result
from app.studies.transaction import OpenStudy, change
from app.studies.views import TellAnswer
from fsp_core import Result, Summary
from fsp_core.results import read_told

logger = logging.getLogger(__name__)

Point = list[float] | dict[str, float]

_MAX_DUPLICATES = 20


@dataclass(frozen=True)
class Report:
    """What a worker says about a trial. A `value` of None is a failed evaluation."""

    trial: int
    value: float | None
    worker: str | None = None
    x: Point | None = None
    gradient: Point | None = None
    message: str | None = None
    metadata: dict[str, Any] | None = None


class _AskFailed(Exception):
    """The result was taken, but the next point could not be computed."""


def tell(
    database: Database,
    name: str,
    report: Report,
    ask_next: bool = False,
    lease_seconds: float | None = None,
) -> TellAnswer:
    """Record a result. With `ask_next`, the same transaction hands the worker its next trial."""

    def take_and_ask(study: OpenStudy) -> TellAnswer:
        trial = study.trial(report.trial)
        answer = _take(study, trial, report)
        holder = None if trial.shared else trial.worker
        worker = report.worker or holder or DEFAULT_WORKER
        seconds = lease_seconds or trial.lease_seconds or DEFAULT_LEASE_SECONDS
        try:
            answer["next"] = hand_out(study, worker, seconds)
        except Exception as error:
            raise _AskFailed from error
        return answer

    if ask_next:
        try:
            return change(database, name, take_and_ask)
        except _AskFailed:
            logger.exception("The next point of %r failed; recording the result alone", name)
    answer = change(database, name, lambda study: _take(study, study.trial(report.trial), report))
    if ask_next:
        answer["next"] = wait_answer()
    return answer


def _take(study: OpenStudy, trial: TrialRecord, report: Report) -> TellAnswer:
    if trial.status == "pending":
        result = study.optimizer.tell(
            trial.number, report.value, x=report.x, gradient=report.gradient
        )
        _annotate(trial, report)
        summary = study.optimizer.summary()
        close_trial(study, trial, result, summary)
        return _answer(trial, summary, is_new=True)
    is_late = bool(trial.history) and trial.history[-1]["event"] == "abandoned"
    if is_late:
        _take_late(study, trial, report)
    elif not _is_known(study, trial, report):
        _keep_second_result(study, trial, report)
    return _answer(trial, study.optimizer.summary(), is_new=is_late)


def _take_late(study: OpenStudy, trial: TrialRecord, report: Report) -> None:
    """The service had given the trial up as failed. The real result takes that one's place."""
    result = _read(study, trial, report)
    add_event(study, trial, "late_result")
    set_result(trial, result)
    _annotate(trial, report)
    trial.told_at = study.now
    if result.value is not None:
        rebuild_search(study)


def _is_known(study: OpenStudy, trial: TrialRecord, report: Report) -> bool:
    """Whether this is a retry: of the result that counts, or of one in the trial's history."""
    value = report.value if report.value is not None and math.isfinite(report.value) else None
    x = None if report.x is None else study.problem.point(report.x).tolist()
    known = [(trial.value, trial.point)] + [
        (event["value"], event["x"])
        for event in trial.history
        # The other events hold no result that anybody told.
        if event["status"] in ("completed", "failed") and event["event"] != "late_result"
    ]
    return any(value == old_value and x in (None, old_x) for old_value, old_x in known)


def _keep_second_result(study: OpenStudy, trial: TrialRecord, report: Report) -> None:
    from_another = report.worker is None or report.worker != trial.told_by
    duplicates = sum(event["event"] == "duplicate" for event in trial.history)
    if not (trial.shared and from_another and duplicates < _MAX_DUPLICATES):
        raise _already_told(trial)
    second = replace(trial, worker=None)
    set_result(second, _read(study, trial, report))
    _annotate(second, report)
    add_event(study, trial, "duplicate", about=second)


def _read(study: OpenStudy, trial: TrialRecord, report: Report) -> Result:
    asked = np.array(trial.x)
    return read_told(study.problem, trial.number, asked, report.value, report.x, report.gradient)


def _annotate(trial: TrialRecord, report: Report) -> None:
    trial.told_by = report.worker
    is_given_up = trial.status != "pending"
    # A queued point may carry a note of its own; the note of a trial given up is the service's.
    trial.message = report.message if is_given_up else report.message or trial.message
    trial.metadata = report.metadata or trial.metadata


def _answer(trial: TrialRecord, summary: Summary, *, is_new: bool) -> TellAnswer:
    answer: TellAnswer = {
        "status": "recorded" if is_new else "duplicate",
        "trial": trial.number,
        "failed": trial.status == "failed",
        "feasible": trial.feasible,
    }
    if (value := counted_value(trial)) is not None:
        answer["value"] = value
    if summary.best:
        answer["best_trial"], answer["best_value"] = summary.best.trial, summary.best.value
    return answer


def _already_told(trial: TrialRecord) -> Conflict:
    stored = "as failed" if trial.value is None else f"with the value {trial.value!r}"
    return Conflict(
        "trial_told",
        f"trial: trial {trial.number} was already told, {stored}, and this result differs. "
        f'To correct it, PATCH /v1/studies/NAME/trials/{trial.number} with {{"value": ...}}. '
        "If several workers run in parallel, each needs its own `worker` name when it asks: "
        "those that share a name are given the same trial.",
    )
