"""Studies and trials in words and tables."""

from collections.abc import Mapping

from app.cli.output import exact, rounded, say, show_json, show_table
from fsp_client import Json

_MOST_VARIABLE_COLUMNS = 8


def show_status(study: Json, as_json: bool) -> None:
    if as_json:
        show_json(study)
        return
    say(f"{study['name']}: {state_of(study)}")
    if study["status"] == "finished":
        say(study["message"])
    say(
        f"{study['evaluations']} of at most {study['max_evaluations']} evaluations, "
        f"{study['failed']} failed, {study['pending']} pending "
        f"({study['method']}, {study['direction']})"
    )
    if recommended := study.get("recommended"):
        estimate = f"{rounded(recommended['value'])} ± {recommended['standard_error']:.2g}"
        say(f"\nRecommended: {estimate} (estimate and standard error)")
        say(point_lines(study, recommended["params"]))
    if best := study.get("best"):
        say(f"\nBest: {exact(best['value'])} (trial {best['trial']})")
        say(point_lines(study, best["params"]))


def state_of(study: Json) -> str:
    return f"finished ({study['reason']})" if study.get("reason") else str(study["status"])


def point_lines(study: Json, params: Mapping[str, float]) -> str:
    units = {variable["name"]: variable.get("unit") or "" for variable in study["variables"]}
    return "\n".join(
        f"  {name} = {exact(value)} {units[name]}".rstrip() for name, value in params.items()
    )


def show_studies(studies: list[Json]) -> None:
    show_table(
        ["study", "status", "evaluations", "pending", "best"],
        (
            [
                study["name"],
                state_of(study),
                str(study["evaluations"]),
                str(study["pending"]),
                rounded((study.get("best") or {}).get("value")),
            ]
            for study in studies
        ),
    )


def show_trials(study: Json, trials: list[Json]) -> None:
    names = [variable["name"] for variable in study["variables"]][:_MOST_VARIABLE_COLUMNS]
    show_table(
        ["trial", "status", "value", *names, "notes"],
        (
            [
                str(trial["trial"]),
                trial["status"],
                rounded(trial.get("value")),
                *(rounded(trial["params"][name]) for name in names),
                "; ".join(_notes(trial)),
            ]
            for trial in trials
        ),
    )


def _notes(trial: Json) -> list[str]:
    notes = []
    if trial["status"] == "pending":
        notes.append(f"with {trial['worker']}" if trial.get("worker") else "queued")
    if trial.get("earlier"):
        notes.append("earlier")
    if trial.get("feasible") is False:
        notes.append("infeasible")
    if trial.get("history"):
        notes.append("revised")
    return notes + (trial.get("message") or "").splitlines()[:1]
