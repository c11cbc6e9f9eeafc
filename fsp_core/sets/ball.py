"""Balls."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from fsp_core import checks
from fsp_core.arrays import Vector
from fsp_core.sets.ellipsoid import LoneEllipsoid
from fsp_core.sets.quadric import Quadric, length
from fsp_core.sets.shape import Shape, size
from fsp_core.sets.structure import Part, Structure

# While the centre is within this many radii of 0, rounding cannot put a point noticeably outside.
_NEAR_ORIGIN = 1e3


class Ball(Shape):
    """‖x − center‖ ≤ radius."""

    kind = "ball"
    required = ("center", "radius")

    def __init__(self, center: ArrayLike, radius: float) -> None:
        self.center = checks.vector(center, "center")
        self.radius = size(radius, "radius")

    @property
    def dimension(self) -> int:
        return len(self.center)

    def fields(self, names: Sequence[str]) -> dict[str, object]:
        return {"center": self.center.tolist(), "radius": self.radius}

    def parts(self, names: Sequence[str]) -> list[Part]:
        checks.require_length(self.dimension, len(names), "center")
        return [Quadric(self.center, np.full(self.dimension, self.radius))]


class LoneBall(LoneEllipsoid):
    """A set that is one ball and nothing else."""

    def __init__(self, structure: Structure) -> None:
        super().__init__(structure)
        self._radius = float(self._quadric.scale[0])
        self._rounds_finely = length(self._quadric.center) <= _NEAR_ORIGIN * self._radius

    def project(self, x: Vector) -> Vector:
        # The paper's evaluation counts depend on the last bit: keep this order of operations.
        offset = x - self._quadric.center
        norm = math.sqrt(np.vdot(offset, offset))
        if norm <= self._radius:
            return x
        offset = offset / (norm if norm < math.inf else length(offset)) * self._radius
        if self._rounds_finely:
            return self._quadric.center + offset
        return self._quadric.rounded_inward(offset)
