"""The measure of Moré and Wild (2009), and the profiles built on it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import inf
from statistics import geometric_mean
from typing import Literal

import numpy as np

from benchmarks.solvers.record import Run
from fsp_core.arrays import Vector

Cost = Literal["evaluations", "projections"]

TOLERANCE = 1e-6
PROFILE_TOLERANCES = (1e-2, 1e-4, 1e-6, 1e-8)
MISS = 200  # a miss counts as MISS * (n + 1) evaluations
ROUNDING = 1e-12


@dataclass(frozen=True)
class Contest:
    """Every solver's run on one instance."""

    name: str
    dimension: int
    start_value: float
    runs: dict[str, Run]

    @property
    def lowest(self) -> float:
        return min([self.start_value, *(run.best for run in self.runs.values())])

    @property
    def starts_optimal(self) -> bool:
        return self.start_value - self.lowest <= ROUNDING * max(1, abs(self.start_value))

    def threshold(self, tolerance: float = TOLERANCE) -> float:
        return self.lowest + tolerance * (self.start_value - self.lowest)

    def cost(self, solver: str, kind: Cost = "evaluations", tolerance: float = TOLERANCE) -> float:
        """What the solver had spent when it met the measure; infinity if it never did."""
        threshold = self.threshold(tolerance)
        steps = self.runs[solver].improvements
        return next((getattr(step, kind) for step in steps if step.value <= threshold), inf)

    def charged(self, solver: str) -> float:
        return min(self.cost(solver), MISS * (self.dimension + 1))

    def gap(self, solver: str) -> float:
        """The share of the possible decrease that the solver left."""
        return (self.runs[solver].best - self.lowest) / (self.start_value - self.lowest)


def mean_evaluations(contests: Iterable[Contest], solver: str) -> float:
    return geometric_mean(contest.charged(solver) for contest in contests)


def ran_everywhere(contests: Sequence[Contest], solvers: Iterable[str]) -> list[str]:
    return [solver for solver in solvers if all(solver in contest.runs for contest in contests)]


def data_profile(contests: Sequence[Contest], solver: str, kind: Cost, tolerance: float) -> Vector:
    """Each instance's cost in units of n + 1, sorted. The profile is their distribution."""
    return np.sort([c.cost(solver, kind, tolerance) / (c.dimension + 1) for c in contests])


def performance_profiles(
    contests: Sequence[Contest], solvers: Sequence[str], kind: Cost
) -> dict[str, Vector]:
    """For each solver, its costs over the cheapest solver's, sorted (Dolan and Moré, 2002)."""
    # No projection at all counts as one, so that the ratios exist.
    costs = np.array([[max(c.cost(solver, kind), 1) for c in contests] for solver in solvers])
    ratios = np.divide(costs, costs.min(axis=0), out=np.full(costs.shape, inf), where=costs < inf)
    return dict(zip(solvers, np.sort(ratios), strict=True))
