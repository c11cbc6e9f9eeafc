"""A chart as the template draws it: every place in percent, from the top left corner."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from app.dashboard.charts.axes import Axis

Point = tuple[float, float]

# A region is cut a little outside the chart, so that the cut is not drawn as an edge.
_CUTS = [(axis, limit, side) for axis in (0, 1) for limit, side in ((-5.0, 1), (105.0, -1))]


class Dot(NamedTuple):
    left: float
    top: float
    kind: str
    note: str


@dataclass
class Figure:
    """`description` is the chart in words. `region` and `curve` are SVG path data.

    The parts are painted in the order they stand here.
    """

    x: Axis
    y: Axis
    description: str
    region: str = ""
    dots: list[Dot] = field(default_factory=list)
    curve: str = ""
    marks: list[Dot] = field(default_factory=list)

    @property
    def kinds(self) -> set[str]:
        return {dot.kind for dot in (*self.dots, *self.marks)}

    def add_dot(self, point: Point, kind: str, note: str) -> None:
        self.dots.append(Dot(*self._place_within(point), kind, note))

    def add_mark(self, point: Point, kind: str, note: str) -> None:
        self.marks.append(Dot(*self._place_within(point), kind, note))

    def draw_curve(self, points: Iterable[Point]) -> None:
        self.curve = _path(map(self._place_within, points))

    def draw_region(self, corners: Iterable[Point]) -> None:
        places = [self._place(corner) for corner in corners]
        for axis, limit, side in _CUTS:
            places = _cut(places, axis, limit, side)
        self.region = _path(places)

    def _place(self, point: Point) -> Point:
        return self.x.position(point[0]), 100 - self.y.position(point[1])

    def _place_within(self, point: Point) -> Point:
        """What lies beyond an axis is drawn at that axis's end."""
        left, top = self._place(point)
        return min(max(left, 0.0), 100.0), min(max(top, 0.0), 100.0)


def _path(places: Iterable[Point]) -> str:
    steps = [f"{left:.2f} {top:.2f}" for left, top in places]
    return f"M{'L'.join(steps)}" if steps else ""


def _cut(polygon: Sequence[Point], axis: int, limit: float, side: int) -> list[Point]:
    """The part of a convex polygon on one side of a line. Browsers misdraw huge coordinates."""
    kept = []
    for start, end in zip(polygon, [*polygon[1:], *polygon[:1]], strict=True):
        is_inside = side * (start[axis] - limit) >= 0
        if is_inside:
            kept.append(start)
        if is_inside != (side * (end[axis] - limit) >= 0):
            share = (limit - start[axis]) / (end[axis] - start[axis])
            other = start[1 - axis] + share * (end[1 - axis] - start[1 - axis])
            kept.append((other, limit) if axis else (limit, other))
    return kept
