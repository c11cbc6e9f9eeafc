"""The feasible points that instruments with a resolution can be set to."""

from collections.abc import Sequence

import numpy as np

from fsp_core.arrays import Matrix, Vector
from fsp_core.sets.feasible import FeasibleSet
from fsp_core.sets.ticks import Ticks


class Grid:
    def __init__(self, feasible_set: FeasibleSet, resolutions: Sequence[float | None]) -> None:
        self._set = feasible_set
        self.resolutions = np.array([r or 0.0 for r in resolutions])
        self._ticks = {
            i: Ticks(float(r), float(feasible_set.lower[i]), float(feasible_set.upper[i]))
            for i, r in enumerate(resolutions)
            if r
        }

    def holds(self, x: Vector) -> bool:
        return np.array_equal(self.snap(x), x) and self._set.contains(x)

    def snap(self, x: Vector) -> Vector:
        point = x.copy()
        for i, ticks in self._ticks.items():
            point[i] = ticks.nearest(float(x[i]))
        return point

    def neighbours(self, x: Vector) -> Matrix:
        steps = np.diag(self.resolutions)[self.resolutions > 0]
        points = [self.snap(x + step) for step in (*steps, *-steps)]
        kept = [p for p in points if self._set.contains(p) and not np.array_equal(p, x)]
        return np.array(kept).reshape(-1, len(x))
