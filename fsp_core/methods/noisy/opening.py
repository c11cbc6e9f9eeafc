"""The trials before there is a model: the start, a poll around it, then points all over the set."""

import numpy as np

from fsp_core.arrays import Vector
from fsp_core.methods.model.chart import Chart
from fsp_core.methods.model.sampling import scattered

# The scatter's radii take turns, in steps.
_RADII = (1.0, 2.0, 0.3, 4.0)


def opening_size(size: int) -> int:
    """The start, both ways along each axis, and the start again, which shows the noise."""
    return 2 * size + 2


def most_explored(size: int) -> int:
    """How long to look for a valid value, or for one that differs from the others."""
    return 10 * opening_size(size)


def roaming_point(chart: Chart, x: Vector, index: int) -> Vector:
    """Anywhere in the set, for when all that has been measured is level."""
    return chart.moved(x, chart.project(scattered(index, chart.size)) - chart.to_unit(x))


def opening_point(chart: Chart, start: Vector, step: float, index: int) -> Vector:
    size, center = chart.size, chart.to_unit(start)
    if size == 0 or index in (0, opening_size(size) - 1):
        return start
    if index > 2 * size:
        move = step * _RADII[index % len(_RADII)] * scattered(index, size)
        return chart.moved(start, chart.project(center + move) - center)
    side, axis = divmod(index - 1, size)
    move = (-step if side else step) * np.eye(size)[axis]
    reached = chart.project(center + move) - center
    if np.linalg.norm(reached) < step / 4:
        # The set is in the way. A longer move to the other side shows the curvature as well.
        reached = chart.project(center - 2 * move) - center
    return chart.moved(start, reached)
