"""What a solver did on one instance, counted in the same way for all of them."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from benchmarks.problems.instances import Instance
from fsp_core.arrays import Vector

FEASIBILITY_TOLERANCE = 1e-9


class Improvement(NamedTuple):
    """A new best value, and all that had been spent when it came."""

    evaluations: int
    projections: int
    value: float


@dataclass
class Run:
    improvements: list[Improvement] = field(default_factory=list)
    evaluations: int = 0
    projections: int = 0
    infeasible: int = 0
    ending: str = "converged"  # it stopped by itself; or budget, target, error

    @property
    def best(self) -> float:
        return self.improvements[-1].value if self.improvements else np.inf


class BudgetSpent(Exception):
    """Ends a solver that asks for more than it may have."""


class Recorder:
    """An instance's objective and projection, with every use written into a Run."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.run = Run()

    def evaluate(self, x: Vector) -> float:
        """The value at x. An infeasible x is credited with the value at its projection."""
        instance, run = self.instance, self.run
        if run.evaluations >= instance.budget:
            raise BudgetSpent
        run.evaluations += 1
        value = credited = instance.objective(x)
        z = instance.to_unit(x)
        gauge = instance.gauge(z)
        if gauge > 1 + FEASIBILITY_TOLERANCE:
            run.infeasible += 1
            run.projections += 1
        if gauge > 1:  # within the tolerance too, or it could undercut every feasible point
            credited = instance.objective(instance.from_unit(instance.project_unit(z)))
        if credited < run.best:
            run.improvements.append(Improvement(run.evaluations, run.projections, credited))
        return value

    def evaluate_unit(self, z: Vector) -> float:
        return self.evaluate(self.instance.from_unit(z))

    def project_unit(self, z: Vector) -> Vector:
        if self.instance.gauge(z) <= 1:
            return z
        self.run.projections += 1
        return self.instance.project_unit(z)
