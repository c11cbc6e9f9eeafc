"""Stored runs: one compressed JSON file a solver, with only what the measure reads."""

import gzip
import json
from math import isclose
from pathlib import Path
from typing import Any

from benchmarks.evaluations.measure import PROFILE_TOLERANCES
from benchmarks.solvers.record import Improvement, Run

RESULTS = Path(__file__).with_name("results")


class Store:
    def __init__(self, solver: str, folder: Path = RESULTS) -> None:
        self.path = folder / f"{solver}.json.gz"
        self.entries: dict[str, dict[str, Any]] = (
            json.loads(gzip.decompress(self.path.read_bytes())) if self.path.exists() else {}
        )

    @property
    def versions(self) -> list[str]:
        return sorted({entry["version"] for entry in self.entries.values()})

    def get(self, name: str, start_value: float) -> Run | None:
        """The run on an instance, unless there is none or the instance has changed since."""
        entry = self.entries.get(name)
        if entry is None or not isclose(entry["start_value"], start_value, abs_tol=1e-12):
            return None
        steps = [Improvement(n_f, n_p, entry["best"] + gap) for n_f, n_p, gap in entry["steps"]]
        return Run(steps, *entry["totals"])

    def put(self, name: str, start_value: float, run: Run, version: str) -> None:
        self.entries[name] = {
            "version": version,
            "start_value": start_value,
            "best": run.best,
            "steps": _steps(run, start_value),
            "totals": [run.evaluations, run.projections, run.infeasible, run.ending],
        }
        text = json.dumps(self.entries, separators=(",", ":"), sort_keys=True)
        draft = self.path.with_suffix(".tmp")
        draft.write_bytes(gzip.compress(text.encode(), mtime=0))
        draft.replace(self.path)


def _steps(run: Run, start_value: float) -> list[tuple[int, int, float]]:
    """The improvements that can decide a measure, each with its gap to the run's best."""
    decrease = max(start_value - run.best, 0)
    loosest, negligible = max(PROFILE_TOLERANCES), min(PROFILE_TOLERANCES) / 1000
    steps = []
    for evaluations, projections, value in run.improvements:
        gap = value - run.best
        if gap <= negligible * decrease:
            steps.append((evaluations, projections, 0.0))
            break
        if gap <= loosest * decrease:
            steps.append((evaluations, projections, float(f"{gap:.4g}")))
    return steps
