"""The sites as seen from the center: z = center + step * s, and values = base + unit * y."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fsp_core.arrays import Matrix, Vector
from fsp_core.methods.model.chart import Chart
from fsp_core.methods.noisy import kernel
from fsp_core.methods.noisy.regression import Regression
from fsp_core.methods.noisy.state import NoisyState

# Limits that keep every power and product in the regression finite.
_FARTHEST, _HIGHEST, _LOG_RANGE = 1e12, 1e60, 120.0
# The relative error of a computed value: no measurement is less noisy.
_ROUNDING = 4 * float(np.finfo(float).eps)
# Values this many times further up than all lower ones span are a penalty, or as good as one.
_WALL = 3e3
_LEVEL = 1.3


class View:
    def __init__(self, state: NoisyState, chart: Chart, x: Vector) -> None:
        self.state, self.chart, self.x, self.step = state, chart, x, state.step
        self.center = chart.to_unit(x)
        self.s = self.local(state.sites.points)
        values = state.sites.values
        self._base = float(np.sort(values)[len(values) // 4])
        # Halved, so that the difference of two huge values cannot overflow.
        self._half_rises = values / 2 - self._base / 2

    @cached_property
    def log_unit(self) -> float:
        """The logarithm of the square of the unit, which is the noise."""
        rounding = _ROUNDING * abs(self._base)
        return float(np.clip(max(self.state.beliefs.noise, log_square(rounding)), -1380, 1418))

    @property
    def unit(self) -> float:
        return math.exp(self.log_unit / 2)

    @property
    def log_scales(self) -> Vector:
        """What to add to the beliefs' logarithms to have them in local units."""
        return np.asarray(2 * kernel.ORDERS * math.log(self.step) - self.log_unit)

    @cached_property
    def spread(self) -> float:
        """The sites' usual distance from the center, in steps, and at least 1."""
        return math.sqrt(max(np.sort((self.s**2).sum(axis=1))[len(self.s) // 2], 1.0))

    @cached_property
    def walls(self) -> NDArray[np.bool_]:
        """The sites that count as failures."""
        ordered = np.sort(self._half_rises)
        spans = ordered - ordered[0]
        gaps = (spans[1:] / _WALL > spans[:-1]) & (spans[:-1] > 0)
        gaps[: max(2, len(ordered) // 4)] = False
        return np.asarray(self._half_rises > (ordered[np.argmax(gaps)] if gaps.any() else np.inf))

    @cached_property
    def distances(self) -> Matrix:
        """Between the sites, squared."""
        squares = (self.s**2).sum(axis=1)
        return np.asarray(squares + squares[:, None] - 2 * self.s @ self.s.T)

    @cached_property
    def fit(self) -> Regression:
        y = np.clip(self._half_rises / self.unit * 2, -_HIGHEST, _HIGHEST)
        logs = np.clip(self.state.beliefs.parts + self.log_scales, -_LOG_RANGE, _LOG_RANGE)
        return Regression(self.s, y, self.state.sites.counts, np.exp(logs), ~self.walls)

    @property
    def is_plateau(self) -> bool:
        """Whether the values differ by little more than the noise."""
        return float(np.std(self.fit.values[self.fit.trusted])) < _LEVEL

    def value(self, y: float) -> float:
        return finite(2 * (self._base / 2 + self.unit / 2 * y))

    def local(self, x: Matrix) -> Matrix:
        return np.clip((self.chart.to_unit(x) - self.center) / self.step, -_FARTHEST, _FARTHEST)

    def locals(self, points: list[Vector]) -> Matrix:
        return self.local(np.reshape(points, (-1, len(self.x))))

    def point(self, s: Vector) -> Vector:
        """The point to hand out for s."""
        return self.chart.moved(self.x, self.step * s)


def log_square(size: float) -> float:
    return 2 * math.log(max(size, 1e-300))


def finite(value: float) -> float:
    largest = float(np.finfo(float).max)
    return min(max(value, -largest), largest)
