"""Compares what the workers were promised with what the database holds."""

import math
from collections import Counter
from collections.abc import Iterator

from tests.support.driver import Json


def audit(study: Json, trials: list[Json], promises: list[Json], optimum: float) -> Iterator[str]:
    """Every way in which one finished study breaks the service's promise."""
    stored = {trial["trial"]: trial for trial in trials}
    for promise in promises:
        if not _is_kept(promise, stored.get(promise["trial"], {})):
            yield f"acknowledged {promise}, but stored {stored.get(promise['trial'])}"

    recorded = Counter(promise["trial"] for promise in promises if promise["status"] == "recorded")
    yield from (
        f"trial {n} was recorded {count} times" for n, count in recorded.items() if count > 1
    )
    completed = [trial for trial in trials if trial["status"] == "completed"]
    if len({trial["metadata"]["evaluation"] for trial in completed}) != len(completed):
        yield "one evaluation is stored on two trials"
    if [trial["trial"] for trial in trials] != list(range(1, len(trials) + 1)):
        yield "the trial numbers have a gap or a repeat"
    told = sum(trial["status"] in ("completed", "failed") for trial in trials)
    if study["evaluations"] != told:
        yield f"{study['evaluations']} evaluations are counted, but {told} are stored"
    best = study["best"]["value"]
    if study["reason"] != "converged" or not math.isclose(best, optimum, rel_tol=1e-6):
        yield f"ended as {study['reason']} at {best}; the optimum is {optimum}"


def _is_kept(promise: Json, trial: Json) -> bool:
    # A "duplicate" may be a second worker's evaluation of the trial; the first one's stands.
    fields = ("x", "value", "metadata") if promise["status"] == "recorded" else ("x", "value")
    return all(trial.get(field) == promise[field] for field in fields)
