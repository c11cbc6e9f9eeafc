"""Sets with no closed-form projection: polytopes, and any mix of bounds, rows and quadrics."""

from functools import cached_property

import numpy as np

from fsp_core.arrays import Matrix, Vector
from fsp_core.sets.active_set import ActiveSetProjector
from fsp_core.sets.conic import LocalProgram
from fsp_core.sets.corners import corner_directions
from fsp_core.sets.feasible import StatedSet
from fsp_core.sets.frame import Frame
from fsp_core.sets.interior import Interior
from fsp_core.sets.mending import mend, pull_inside, size_floor
from fsp_core.sets.proportions import Proportions
from fsp_core.sets.quadric import length
from fsp_core.sets.scales import outer_box
from fsp_core.sets.structure import ROUNDING, Structure

# DAQP is dense. Above this many variables, Clarabel is quicker unless the problem is dense too.
_MOST_DENSE = 200
_DENSE_COLUMN = 20
# A move this many times the size of its end point drowns that point's last digits.
_FAR = 1e2
# From this many times its size away, a set projects a whole ray onto one point.
_HORIZON = 1e12
_CLOSER = 1e-5
_MOST_APPROACHES = 80
_MOST_RETRIES = 3
# An interior-point answer this near a bound, in the program's units, is on it.
_ON_BOUND = 1e-8
_LOCAL_REACH = 1e2


class Intersection(StatedSet):
    """`structure` has the implicit equalities made explicit; `stated` is as the user gave it."""

    def __init__(self, interior: Interior, stated: Structure) -> None:
        super().__init__(interior.structure)
        self.lower, self.upper = stated.lower, stated.upper
        self._stated = stated
        self._inner, self._scale = interior.point, interior.scale
        self._floor = size_floor(self._scale)
        self._least_size = length(self._floor) or np.inf
        self._proportions = Proportions(interior)
        self._active_set = ActiveSetProjector(self.structure)
        entries = np.count_nonzero(self.structure.sides[0])
        entries += sum(q.shear.size for q in self.structure.quadrics if q.shear is not None)
        self._is_dense = self.dimension <= _MOST_DENSE or entries > _DENSE_COLUMN * self.dimension

    def contains(self, x: Vector, tolerance: float = 1e-9) -> bool:
        return self._stated.holds(x, tolerance, np.where(self._floor > 0, self._floor, 1e-4))

    def center(self) -> Vector:
        return self._proportions.center.copy()

    def extent(self) -> Vector:
        return self._proportions.extent.copy()

    def frame(self, start: Vector) -> Frame:
        return self._proportions.frame(start)

    def corner_directions(self, x: Vector, radius: float) -> Matrix:
        return corner_directions(self.structure, x, radius)

    def project(self, x: Vector) -> Vector:
        if self._holds(x):
            return x
        return self._solve(x)

    def _holds(self, x: Vector) -> bool:
        return self.structure.holds(x, ROUNDING, self._floor)

    def _solve(self, x: Vector) -> Vector:
        """Solve, check, and solve again from closer by while the answer is not exact.

        An answer's error goes with the length of the move. Every point on that move has the same
        projection, so a target much further along it gives the same answer with more digits.
        """
        target, retries = self._within_horizon(x), _MOST_RETRIES
        for _ in range(_MOST_APPROACHES):
            point, checked = self._attempt(target)
            move = target - point
            if length(move) <= _FAR * (length(point) + self._least_size):
                if checked or self._holds(point):
                    return point
                if not (retries := retries - 1):
                    break
            target = point + _CLOSER * move
        mended = mend(self.structure, point, self._scale, self._floor)
        if mended is None:
            return pull_inside(self.structure, point, self._inner, self._scale, self._floor)
        return mended

    def _within_horizon(self, x: Vector) -> Vector:
        distance = length(x - self._inner)
        if distance <= _HORIZON * self._least_size:
            return x
        excess = distance / (_HORIZON * (length(self._reach) or 1.0))
        return self._inner + (x - self._inner) / excess if excess > 1 else x

    def _attempt(self, x: Vector) -> tuple[Vector, bool]:
        """An answer, and whether it is known to be feasible."""
        # The nearest point of a larger set is the answer whenever it is feasible.
        start = self.structure.clip(x)
        if np.count_nonzero(start != x) and self._holds(start):
            return start, True
        for quadric in self.structure.quadrics:
            if quadric.gauge(x) > 1:
                point = quadric.project(x)
                if self._holds(point):
                    return point, True
                start = max(start, point, key=lambda p: length(p - x))
        answer = self._active_set.nearest(x, start) if self._is_dense else None
        return self.structure.clip(
            self._conic_answer(x, start) if answer is None else answer
        ), False

    def _conic_answer(self, x: Vector, start: Vector) -> Vector:
        structure = self.structure
        distance = max(length(x - start), self._violation(start))
        # Units of the move keep a small move accurate. Those of the set serve when that fails.
        looks = (
            (structure.clip(start), np.minimum(self._reach, distance), _LOCAL_REACH),
            (self._inner, np.minimum(self._reach, length(x - self._inner)), np.inf),
            (self._inner, self._scale, np.inf),
        )
        for origin, scale, reach in looks:
            point, solved = LocalProgram(structure, origin, scale, reach).nearest(x)
            if solved and (np.abs(point - origin) / reach <= scale / 2).all():
                for bound in (structure.lower, structure.upper):
                    point = np.where(np.abs(point - bound) <= _ON_BOUND * scale, bound, point)
                mended = mend(structure, point, scale, self._floor)
                return point if mended is None else mended
        return pull_inside(structure, x, self._inner, self._scale, self._floor)

    @cached_property
    def _reach(self) -> Vector:
        lower, upper = outer_box(self.structure)
        return np.where(self._scale > 0, np.maximum((upper - lower) / 2, self._scale), 0.0)

    def _violation(self, x: Vector) -> float:
        gaps = np.abs(self.structure.equality_rows @ x - self.structure.equality_values)
        return float(np.concatenate([gaps, -self.structure.linearized(x)[1]]).max(initial=0.0))
