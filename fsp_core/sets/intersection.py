"""Sets with no closed-form projection: polytopes, and any mix of bounds, rows and quadrics."""

from collections.abc import Iterator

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
from fsp_core.sets.structure import ROUNDING, Structure

# DAQP is dense. Above this many variables, Clarabel is quicker unless the problem is dense too.
_MOST_DENSE = 200
# An answer is trusted when making it feasible moves it by at most this share of the way.
_TRUSTED = 1e-8
# From further than this many times its size, the set is lost in the rounding of a point.
_HORIZON = 1e9
# An interior-point answer this near a bound, in the program's units, is on it.
_ON_BOUND = 1e-9


class Intersection(StatedSet):
    """`structure` has the implicit equalities made explicit; `stated` is as the user gave it."""

    def __init__(self, interior: Interior, stated: Structure) -> None:
        super().__init__(interior.structure)
        self.lower, self.upper = stated.lower, stated.upper
        self._stated = stated
        self._inner, self._scale = interior.point, interior.scale
        self._floor = size_floor(self._scale)
        self._proportions = Proportions(interior)
        self._active_set = ActiveSetProjector(self.structure)
        entries = np.count_nonzero(self.structure.sides[0])
        entries += sum(q.shear.size for q in self.structure.quadrics if q.shear is not None)
        self._is_dense = self.dimension <= _MOST_DENSE or entries > self.dimension**2 / 10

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
        # The nearest point of a larger set is the answer whenever it is feasible.
        start = self.structure.clip(x)
        if np.count_nonzero(start != x) and self._holds(start):
            return start
        for quadric in self.structure.quadrics:
            if quadric.gauge(x) > 1:
                point = quadric.project(x)
                if self._holds(point):
                    return point
                start = max(start, point, key=lambda p: length(p - x))
        return self._solve(x, start)

    def _holds(self, x: Vector) -> bool:
        return self.structure.holds(x, ROUNDING, self._floor)

    def _solve(self, x: Vector, start: Vector) -> Vector:
        """The first answer that passes the check; or else the best that can be made of them all."""
        target = self._within_horizon(x)
        repaired = []
        for answer in self._answers(target, start):
            point = mend(self.structure, answer, self._scale, self._floor)
            if point is None:
                point = pull_inside(self.structure, answer, self._inner, self._scale, self._floor)
            slack = _TRUSTED * length(target - answer) + ROUNDING * length(answer)
            if length(point - answer) <= slack:
                return point
            repaired.append(point)
        return min(repaired, key=lambda p: (p - self._inner) @ (p + self._inner - 2 * target))

    def _within_horizon(self, x: Vector) -> Vector:
        offset = x - self._inner
        if length(offset) <= _HORIZON * length(self._scale):
            return x
        # Coordinates along which the set may be endless keep their full size.
        extent = self._proportions.extent
        closed = np.isfinite(extent)
        excess = length(offset[closed]) / (_HORIZON * length(extent[closed]) or np.inf)
        return np.where(closed, self._inner + offset / excess, x) if excess > 1 else x

    def _answers(self, target: Vector, start: Vector) -> Iterator[Vector]:
        if self._is_dense and (answer := self._active_set.nearest(target, start)) is not None:
            yield answer
        # First in units of the move, which keeps small moves accurate; then in those of the set.
        distance = max(length(target - start), self._violation(start))
        if distance < length(target - self._inner):
            yield from self._conic_answer(target, start, np.minimum(self._scale, distance))
        yield from self._conic_answer(target, self._inner, self._scale)
        yield target

    def _conic_answer(self, target: Vector, origin: Vector, scale: Vector) -> Iterator[Vector]:
        structure = self.structure
        point = LocalProgram(structure, structure.clip(origin), scale).nearest(target)
        point = np.where(point - structure.lower <= _ON_BOUND * scale, structure.lower, point)
        yield np.where(structure.upper - point <= _ON_BOUND * scale, structure.upper, point)

    def _violation(self, x: Vector) -> float:
        gaps = np.abs(self.structure.equality_rows @ x - self.structure.equality_values)
        return float(np.concatenate([gaps, -self.structure.linearized(x)[1]]).max(initial=0.0))
