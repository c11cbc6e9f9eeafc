"""The archive as seen from the best point: z = center + radius * s."""

import math
from functools import cached_property

import numpy as np

from fsp_core.arrays import Matrix, Vector
from fsp_core.methods.model.chart import Chart
from fsp_core.methods.model.frontier import Cut, failure_cut, projection_cut
from fsp_core.methods.model.state import ModelState, Proposal
from fsp_core.methods.model.subproblem import Region
from fsp_core.methods.model.surrogate import Surrogate

# The relative error that a computed value is taken to have.
ROUNDING = 2 * float(np.finfo(float).eps)
# A value this many times higher than the next is a client's way of saying "failed".
_PENALTY_GAP = 1e25
# Points closer together than this, in unit coordinates, are one point.
_SAME_POINT = 1e-14


class View:
    def __init__(self, state: ModelState, chart: Chart, start: Vector) -> None:
        archive = state.archive
        self._state, self.chart, self.radius = state, chart, state.step
        self.value = archive.best_value
        if self.value < math.inf:
            self.x = archive.best_point
        else:
            scout = state.scouting.start
            self.x = chart.space.place(start)[0] if scout is None else scout
        self.center = chart.to_unit(self.x)
        s = self.local(archive.points)
        # Halved, so that the difference of two huge values cannot overflow.
        rises = archive.values / 2 - (self.value / 2 if self.value < math.inf else 0.0)
        valid = rises <= _highest_true_rise(rises)
        apart = (s * s).sum(axis=1) > (_SAME_POINT / self.radius) ** 2
        self.known = s
        self.valid, self._half_rises = s[valid & apart], rises[valid & apart]
        self.failed = s[~valid]

    def local(self, x: Matrix) -> Matrix:
        return (self.chart.to_unit(x) - self.center) / self.radius

    def point(self, s: Vector) -> Vector:
        """The point to hand out for s."""
        return self.chart.moved(self.x, self.radius * s)

    def projected(self, s: Vector) -> Vector:
        z = self.center + self.radius * s
        onto = self.chart.project(z)
        return s if onto is z else (onto - self.center) / self.radius

    def pending(self, kind: str | None = None) -> Matrix:
        """The open points whose results are to be expected soon."""
        points = [p.x for p in self._state.proposals if self._is_due(p) and kind in (None, p.kind)]
        return self.local(np.reshape(points, (-1, len(self.x))))

    def _is_due(self, proposal: Proposal) -> bool:
        return proposal.age <= 2 * len(self._state.proposals) + 2

    @cached_property
    def cut(self) -> Cut | None:
        cut = failure_cut(self.valid, self.failed) if len(self.failed) else None
        if cut is None and self._state.projection is not None:
            return projection_cut(*self.local(np.array(self._state.projection)))
        return cut

    @property
    def is_plateau(self) -> bool:
        return not self._half_rises.any()

    @property
    def region(self) -> Region:
        return Region(self.chart, self.center, self.radius, self.cut)

    def fit(self) -> Surrogate:
        """A model of f/2."""
        if not len(self.valid):
            raise np.linalg.LinAlgError("there is nothing to fit")
        rounding = ROUNDING * abs(self.value) / 2
        return Surrogate(self.valid, self._half_rises, rounding, self.radius, self._state.shape)


def is_apart(s: Vector, others: Matrix, distance: float) -> bool:
    return bool(((others - s) ** 2).sum(axis=1).min(initial=math.inf) > distance**2)


def _highest_true_rise(rises: Vector) -> float:
    ordered = np.sort(rises[np.isfinite(rises) & (rises > 0)])
    gaps = np.flatnonzero(ordered[1:] / _PENALTY_GAP > ordered[:-1])
    return float(ordered[gaps[-1]] if len(gaps) else ordered.max(initial=0.0))
