"""The commands for one experiment at a time: ask, tell, take back, and add what is known."""

import math
from collections import deque
from pathlib import Path
from typing import Annotated

import typer

from app.cli.arguments import (
    AsJson,
    DatabaseUrl,
    ServerUrl,
    StudyName,
    TrialNumber,
    read_finite,
    read_json_object,
    read_number,
    read_point,
)
from app.cli.connection import open_study
from app.cli.errors import CommandError, ExitCode
from app.cli.output import exact, note, say, show, show_json
from app.cli.report import point_lines, show_status, show_trials
from fsp_client import Busy, Conflict, Json, Study, Trial


def ask(
    name: StudyName,
    worker: Annotated[str, typer.Option(help="Parallel workers each need a name.")] = "default",
    wait: Annotated[
        float, typer.Option(min=0, metavar="SECONDS", help="How long to wait for a free trial.")
    ] = 0,
    lease: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", show_default="a day", help="How long the trial is yours."),
    ] = None,
    server: ServerUrl = None,
    database: DatabaseUrl = None,
    as_json: AsJson = False,
) -> None:
    """Get the next point to evaluate. Until it is told, asking again gives the same one."""
    with open_study(name, server, database, worker) as study:
        try:
            trial = study.ask(wait_seconds=wait, lease_seconds=lease)
        except Busy as busy:
            show(busy.problem, f"Wait: {busy}.", as_json)
            return
        status = study.status()
    if trial is not None:
        show(trial.answer, _describe(trial, status), as_json)
    elif as_json:
        show_json({key: status[key] for key in ("status", "reason", "best") if status.get(key)})
    else:
        show_status(status, as_json)


def _describe(trial: Trial, status: Json) -> str:
    lines = [
        f"Trial {trial.number}{' (asked before, and not yet told)' if trial.repeat else ''}",
        point_lines(status, trial.params),
    ]
    if trial.project:
        lines.append("Project this point onto your set, evaluate there, and tell it with --x.")
    return "\n".join(lines)


def tell(
    name: StudyName,
    trial: TrialNumber,
    value: Annotated[str | None, typer.Argument(help="The result.")] = None,
    failed: Annotated[bool, typer.Option("--failed", help="There is no result.")] = False,
    message: Annotated[str | None, typer.Option(help="A note, such as why it failed.")] = None,
    x: Annotated[
        list[str] | None,
        typer.Option(
            "--x",
            metavar="POINT",
            help="The point really used: 1.5,2 or a=1.5,b=2. Variables not named are as asked.",
        ),
    ] = None,
    gradient: Annotated[
        list[str] | None, typer.Option(metavar="POINT", help="For the method `gradient`.")
    ] = None,
    metadata: Annotated[
        str | None, typer.Option(metavar="JSON", help="An object to keep with the trial.")
    ] = None,
    worker: Annotated[str | None, typer.Option(help="Who evaluated it.")] = None,
    server: ServerUrl = None,
    database: DatabaseUrl = None,
    as_json: AsJson = False,
) -> None:
    """Report a trial's result."""
    if failed == (value is not None):
        raise CommandError("give either the value or --failed", ExitCode.USAGE)
    number = math.nan if value is None else read_number(value, "VALUE")
    used = x and read_point(x, "--x")
    details = {
        "message": message,
        "gradient": gradient and read_point(gradient, "--gradient"),
        "metadata": None if metadata is None else read_json_object(metadata, "--metadata"),
    }
    with open_study(name, server, database, worker) as study:
        if isinstance(used, dict):
            used = study.trial(trial)["params"] | used
        try:
            answer = study.tell(trial, number, x=used, **details)
        except Conflict as error:
            remedy = "From the command line, `fsp correct` replaces a value."
            raise Conflict(f"{error}\n{remedy}", error.problem) from None
        result = exact(answer["value"]) if "value" in answer else "failed"
        done = "Recorded" if answer["status"] == "recorded" else "Already recorded"
        show(answer, f"{done} trial {trial}: {result}. {_best_words(study)}", as_json)
        if answer.get("value") != (number if math.isfinite(number) else None):
            note("Note: the earlier result counts. To replace it, use `fsp correct`.")
        if answer.get("feasible") is False:
            note("Note: that point is outside the feasible set, so it cannot be the best.")


def release(
    name: StudyName,
    trial: TrialNumber,
    worker: Annotated[str | None, typer.Option(help="Only if this worker holds it.")] = None,
    server: ServerUrl = None,
    database: DatabaseUrl = None,
    as_json: AsJson = False,
) -> None:
    """Hand a trial back untold, for any worker to take."""
    with open_study(name, server, database, worker) as study:
        show(study.release(trial), f"Handed trial {trial} back.", as_json)


def correct(
    name: StudyName,
    trial: TrialNumber,
    value: Annotated[str, typer.Argument(help="The right value.")],
    server: ServerUrl = None,
    database: DatabaseUrl = None,
    as_json: AsJson = False,
) -> None:
    """Replace a wrong value. The old one stays in the trial's history."""
    number = read_finite(value, "VALUE")
    with open_study(name, server, database) as study:
        answer = study.correct(trial, number)
        show(answer, f"Corrected trial {trial} to {exact(number)}. {_best_words(study)}", as_json)


def discard(
    name: StudyName,
    trial: TrialNumber,
    server: ServerUrl = None,
    database: DatabaseUrl = None,
    as_json: AsJson = False,
) -> None:
    """Take a result back. The search goes on without it."""
    with open_study(name, server, database) as study:
        answer = study.discard(trial)
        show(answer, f"Discarded trial {trial}. {_best_words(study)}", as_json)


def _best_words(study: Study) -> str:
    best = study.best
    return f"Best: {exact(best['value'])} (trial {best['trial']})." if best else "No best yet."


def add(
    name: StudyName,
    file: Annotated[Path, typer.Argument(help="CSV or JSON. A row with no value is queued.")],
    value_column: Annotated[
        str | None, typer.Option(metavar="TITLE", help="The column that holds the results.")
    ] = None,
    decimal: Annotated[
        str | None, typer.Option(metavar="point|comma", help="The decimal mark, if unclear.")
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="The file's encoding, if unclear.")
    ] = None,
    server: ServerUrl = None,
    database: DatabaseUrl = None,
    as_json: AsJson = False,
) -> None:
    """Add earlier results. They do not count against the budget."""
    with open_study(name, server, database) as study:
        counts = study.add_file(file, value_column=value_column, decimal=decimal, encoding=encoding)
    show(counts, _count_words(counts), as_json)


def queue(
    name: StudyName,
    point: Annotated[list[str], typer.Argument(help="One point: 1.5 2, or a=1.5 b=2.")],
    server: ServerUrl = None,
    database: DatabaseUrl = None,
    as_json: AsJson = False,
) -> None:
    """Have a point of your own handed out next."""
    coordinates = read_point(point, "POINT")
    with open_study(name, server, database) as study:
        counts = study.queue(coordinates)
    show(counts, _count_words(counts), as_json)


def _count_words(counts: Json) -> str:
    words = "Added {added}, queued {queued}, already known {duplicates}.".format(**counts)
    if counts["infeasible"]:
        words += f" Outside the feasible set, so never the best: {counts['infeasible']}."
    return words


def list_trials(
    name: StudyName,
    last: Annotated[int | None, typer.Option(min=1, help="Only this many of the newest.")] = None,
    server: ServerUrl = None,
    database: DatabaseUrl = None,
    as_json: AsJson = False,
) -> None:
    """List a study's trials."""
    with open_study(name, server, database) as study:
        trials = list(deque(study.history(), maxlen=last))
        if as_json:
            show_json({"trials": trials})
        elif trials:
            show_trials(study.status(), trials)
        else:
            say("No trials yet.")
