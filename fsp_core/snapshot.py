"""The saved form of an optimizer: a versioned state, alone or with its definition."""

from collections.abc import Callable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from fsp_core import checks, saving
from fsp_core.arrays import Vector
from fsp_core.errors import InvalidInput, NewerFormat
from fsp_core.methods import Method, method_for
from fsp_core.methods.ledger import Ledger
from fsp_core.problem import Problem, read_budget
from fsp_core.space import ROUNDED_TOLERANCE
from fsp_core.tally import Tally

FORMAT = 1


def write(tally: Tally, method: Method[Any]) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "tally": saving.dump(tally),
        "ledger": saving.dump(method.ledger),
        "search": saving.dump(method.state),
    }


def read(problem: Problem, state: Mapping[str, object]) -> tuple[Tally, Method[Any]]:
    _check_format(state)
    kind, dimension = method_for(problem.method, problem.noise), len(problem.variables)
    tally = saving.load(Tally, state.get("tally"), dimension)
    ledger = saving.load(Ledger, state.get("ledger"), dimension)
    search = saving.load(kind.state_type, state.get("search"), dimension)
    return tally, kind(problem.task, ledger, search)


def write_document(problem: Problem, state: dict[str, Any]) -> dict[str, Any]:
    document = {"format": FORMAT, "problem": problem.to_dict(), "state": state}
    if any(callable(constraint) for constraint in problem.constraints):
        document["needs_projection"] = True
    return document


def read_document(
    saved: Mapping[str, object], projection: Callable[[Vector], ArrayLike] | None
) -> tuple[Problem, Mapping[str, object]]:
    """The definition and state of a document that anybody may have edited."""
    _check_format(saved)
    given = checks.record(saved, "document", ("format", "problem", "state", "needs_projection"))
    definition, state = given.get("problem"), given.get("state")
    if not isinstance(definition, Mapping) or not isinstance(state, Mapping):
        raise saving.damaged("`problem` or `state` is missing")
    if given.get("needs_projection") and projection is None:
        raise InvalidInput(
            "projection", "is missing. A function cannot be saved: pass it to `from_dict` again."
        )
    if projection is not None:
        if not given.get("needs_projection"):
            raise InvalidInput("projection", "the saved search has its own set. Leave it out.")
        definition = {**definition, "constraints": [projection]}
    problem = Problem.from_dict(definition)
    _check_consistent(problem, *read(problem, state))
    return problem, state


def _check_format(saved: object) -> None:
    version = saved.get("format") if isinstance(saved, Mapping) else None
    if isinstance(version, int) and version > FORMAT:
        raise NewerFormat(
            "format",
            f"{checks.shown(version)} is from a later release; this one reads format {FORMAT}. "
            "Upgrade fsp-service.",
        )
    if version != FORMAT:
        raise saving.damaged("it has no format version")


def _check_consistent(problem: Problem, tally: Tally, method: Method[Any]) -> None:
    ledger, space = method.ledger, problem.task.space
    read_budget(tally.max_evaluations)
    if not tally.evaluations + len(ledger.open) == tally.handed_out <= tally.last_trial:
        raise saving.damaged("its trial counts disagree")
    if not all(1 <= number <= tally.last_trial for number in ledger.open):
        raise saving.damaged("an open trial was never handed out")
    if tally.best is not None and not space.is_near(tally.best.x, ROUNDED_TOLERANCE):
        raise saving.damaged("its best point is outside the feasible set")
    if not ledger.is_consistent():
        raise saving.damaged("its remembered values disagree")
    points = [trial.x for trial in ledger.open.values()]
    try:
        points += method.points_to_hand_out()
    except (ValueError, IndexError) as error:
        raise saving.damaged("the search does not fit the definition") from error
    if not all(map(space.holds, points)):
        raise saving.damaged("a point to evaluate is outside the feasible set")
