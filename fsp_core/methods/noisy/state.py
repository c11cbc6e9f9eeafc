"""Everything that the search under noise remembers. Its size is bounded by the dimension."""

import math
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from fsp_core.arrays import Matrix, Vector
from fsp_core.methods.base import SearchState
from fsp_core.methods.model.chart import SavedFrame
from fsp_core.methods.noisy.kernel import ORDERS
from fsp_core.saving import Array, Count, Length, Point, Saved, Value

Size = Annotated[float, Field(ge=0)]


def capacity(size: int) -> int:
    """How many sites are kept: enough to fix a quadratic in up to 15 variables."""
    return min(8 * size + 28, 2 * size + 200)


@dataclass
class Sites(Saved):
    """Where measurements were made, oldest first, and the mean and number of those at each."""

    points: Array
    values: Array
    counts: Array
    # 1 where a second opinion on the value has been asked for.
    checked: Array

    @classmethod
    def empty(cls, dimension: int) -> "Sites":
        return cls(np.empty((0, dimension)), np.empty(0), np.empty(0), np.empty(0))

    def __len__(self) -> int:
        return len(self.values)

    def extend(self, points: Matrix, values: Vector) -> None:
        self.points = np.vstack([self.points, points])
        self.values = np.concatenate([self.values, values])
        self.counts = np.concatenate([self.counts, np.ones(len(values))])
        self.checked = np.concatenate([self.checked, np.zeros(len(values))])

    def keep(self, kept: NDArray[np.bool_]) -> None:
        self.points, self.values = self.points[kept], self.values[kept]
        self.counts, self.checked = self.counts[kept], self.checked[kept]


@dataclass
class Beliefs(Saved):
    """The learnt variances, as logarithms, since the square of a value may overflow."""

    # Of each part of the kernel, at distance 1.
    parts: Array
    noise: float = 0.0
    # Of the measurements that were pooled into one site, and the degrees of freedom behind that.
    scatter: float = 0.0
    scatter_freedom: Size = 0.0


@dataclass
class Center(Saved):
    """The recommended point: a measured one, with the regression's value for it."""

    x: Point
    value: float
    standard_error: Size


@dataclass(kw_only=True)
class NoisyState(SearchState):
    """`step` is how far from the center the polls measure, in unit coordinates."""

    frame: SavedFrame
    sites: Sites
    beliefs: Beliefs
    # The trust radius.
    reach: Length
    center: Center | None = None
    # The rest of this round's trials.
    queue: list[Point] = field(default_factory=list)
    # The model steps that wait for a result.
    aims: list[Point] = field(default_factory=list)
    failures: list[Point] = field(default_factory=list)
    # A client's latest projections: the point asked for, and the point used.
    projections: list[tuple[Point, Point]] = field(default_factory=list)
    measured: Count = 0
    # The least difference between two readings so far: they may be rounded to that.
    grain: Value = math.inf
    # How far the opening has come.
    explored: Count = 0
    # Rounds in a row in which more measurements would not have paid.
    calm: Count = 0

    def check_shapes(self, expected: SavedFrame) -> None:
        sites, count = self.sites, self.sites.values.size
        arrays = [
            (self.frame.basis, expected.basis.shape),
            (sites.points, (count, len(expected.origin))),
            (self.beliefs.parts, ORDERS.shape),
            *((column, (count,)) for column in (sites.values, sites.counts, sites.checked)),
        ]
        if not all(array.shape == shape and np.isfinite(array).all() for array, shape in arrays):
            raise ValueError("an array has the wrong shape, or is not finite")
        if (sites.counts < 1).any() or (self.center is None) != (count == 0):
            raise ValueError("the sites do not hold the measurements")
