"""The shadow of a feasible set on two variables: the pairs of values its points can have.

A slice through the set would not do: a path that moves in other variables too would leave it.
Projecting a far point gives the set's outermost point in that direction. Between two such points
the shadow can bulge only along their edge's normal, so that is where to look next.
"""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from weakref import WeakKeyDictionary

import numpy as np

from app.dashboard.charts.figure import Point
from fsp_core import Problem, checks
from fsp_core.arrays import Vector
from fsp_core.sets import FeasibleSet
from fsp_core.sets.frame import row_norms

Pair = tuple[int, int]

_FIRST_DIRECTIONS = 8
_MOST_HALVINGS = 4
# Both in units of the set's own size.
_FAR = 1e6
_FLAT = 5e-4
# Past this many variables, projections that need a solver are too slow for a page.
_MOST_SOLVED = 60

_remembered: WeakKeyDictionary[Problem, Callable[[Pair], list[Point]]] = WeakKeyDictionary()


def is_traceable(feasible_set: FeasibleSet) -> bool:
    structure = feasible_set.structure
    if structure is None:
        return False
    is_plain = not structure.has_rows and len(structure.quadrics) + structure.has_bounds <= 1
    return is_plain or feasible_set.dimension <= _MOST_SOLVED


def shadow(problem: Problem, pair: Pair) -> list[Point]:
    """The corners, anticlockwise. An unbounded side is cut off far away."""
    if problem not in _remembered:
        _remembered[problem] = lru_cache(maxsize=16)(partial(_trace, problem.feasible_set))
    return _remembered[problem](pair)


def bounding_box(feasible_set: FeasibleSet, pair: Pair) -> list[Point]:
    bounds = np.array([feasible_set.lower, feasible_set.upper])[:, pair]
    (left, bottom), (right, top) = bounds.clip(-checks.MAX_MAGNITUDE, checks.MAX_MAGNITUDE).tolist()
    return [(left, bottom), (right, bottom), (right, top), (left, top)]


def _trace(feasible_set: FeasibleSet, pair: Pair) -> list[Point]:
    frame = feasible_set.frame(feasible_set.center())
    origin, rows = frame.origin[list(pair)], frame.basis[list(pair)]
    if not rows.any():
        return [(float(origin[0]), float(origin[1]))]
    unit_set, units = feasible_set.in_frame(frame), row_norms(rows)
    rows = rows / units[:, None]

    def outermost(direction: Vector) -> Vector:
        return rows @ unit_set.project(_FAR * direction @ rows)

    angles = np.linspace(0, 2 * math.pi, _FIRST_DIRECTIONS, endpoint=False)
    first = [outermost(np.array([math.cos(angle), math.sin(angle)])) for angle in angles]
    corners = [
        corner
        for start, end in zip(first, [*first[1:], first[0]], strict=True)
        for corner in _arc(start, end, outermost, _MOST_HALVINGS)
    ]
    return [(x, y) for x, y in (origin + np.array(corners) * units).tolist()]


def _arc(
    start: Vector, end: Vector, outermost: Callable[[Vector], Vector], halvings: int
) -> list[Vector]:
    """The corners from `start` up to, but without, `end`."""
    length = math.dist(start, end)
    if not halvings or length < _FLAT:
        return [start]
    normal = np.array([end[1] - start[1], start[0] - end[0]]) / length
    middle = outermost(normal)
    if (middle - start) @ normal < _FLAT:
        return [start]
    return _arc(start, middle, outermost, halvings - 1) + _arc(middle, end, outermost, halvings - 1)
