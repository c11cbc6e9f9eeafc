"""The peers' gaps, kept in the repository since Py-BOBYQA takes seconds for each."""

import json
from importlib import metadata
from pathlib import Path

from benchmarks.noise.solvers import PEERS, Experiment, Outcome

_PATH = Path(__file__).with_name("peers.json")
_PACKAGES = {"Py-BOBYQA": "Py-BOBYQA", "pycma": "cma"}


def stored(peer: str, experiments: list[Experiment]) -> dict[str, Outcome]:
    gaps = json.loads(_PATH.read_text())[peer]["gaps"]
    return {each.name: Outcome(gaps[each.name]) for each in experiments if each.name in gaps}


def recompute(peer: str, experiments: list[Experiment]) -> None:
    """Saves after every run, so that it may be interrupted."""
    document = json.loads(_PATH.read_text())
    document[peer]["version"] = metadata.version(_PACKAGES[peer])
    for experiment in experiments:
        document[peer]["gaps"][experiment.name] = float(f"{PEERS[peer](experiment).gap:.3g}")
        draft = _PATH.with_suffix(".tmp")
        draft.write_text(json.dumps(document, sort_keys=True) + "\n")
        draft.replace(_PATH)
