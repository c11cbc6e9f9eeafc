"""Gather every solver's run on the chosen instances."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from importlib import metadata

from rich.console import Console
from rich.progress import track

from benchmarks.evaluations.measure import Contest
from benchmarks.evaluations.store import Store
from benchmarks.problems.instances import Instance
from benchmarks.solvers.catalog import STORED, SUBJECT
from benchmarks.solvers.ours import run_method


def recompute(name: str, instances: Sequence[Instance], *, resume: bool) -> None:
    """Run a stored solver again, or with `resume` only where it has no run. Saves as it goes."""
    solver, store = STORED[name], Store(name)
    version = metadata.version(solver.package)
    for instance in _progress(name, [each for each in instances if solver.covers(each)]):
        if not (resume and store.get(instance.name, instance.start_value)):
            store.put(instance.name, instance.start_value, solver.run(instance), version)


def gather(instances: Sequence[Instance], *, run_subject: bool, stop_early: bool) -> list[Contest]:
    """The stored runs beside fresh ones of fsp-model, where the start is not optimal."""
    stores = {name: Store(name) for name in STORED}
    contests = []
    for instance in _progress(SUBJECT, instances):
        found = {name: s.get(instance.name, instance.start_value) for name, s in stores.items()}
        runs = {name: run for name, run in found.items() if run is not None}
        contest = Contest(instance.name, instance.dimension, instance.start_value, runs)
        if run_subject:
            contest = _with_subject(contest, instance, stop_early)
        if not contest.starts_optimal:
            contests.append(contest)
    return contests


def _with_subject(contest: Contest, instance: Instance, stop_early: bool) -> Contest:
    try:
        run = run_method(SUBJECT, instance, contest.threshold() if stop_early else None)
    except Exception as error:
        error.add_note(f"on the instance {instance.name}")
        raise
    return replace(contest, runs={SUBJECT: run, **contest.runs})


def _progress(solver: str, instances: Sequence[Instance]) -> Iterable[Instance]:
    console = Console(stderr=True)
    return track(
        instances, solver, console=console, transient=True, disable=not console.is_terminal
    )
