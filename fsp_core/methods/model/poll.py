"""The points of a complete FSP poll in unit coordinates."""

from collections.abc import Iterator

import numpy as np

from fsp_core.arrays import Vector
from fsp_core.methods.ledger import Ledger
from fsp_core.methods.model.chart import Chart
from fsp_core.methods.model.state import Poll, Proposal
from fsp_core.methods.pattern import pattern_direction, pattern_size

# A projection that leaves less than this share of the step has led back to the center.
_BACK_AT_CENTER = 1e-4


def unasked_poll_points(
    poll: Poll, step: float, chart: Chart, ledger: Ledger
) -> Iterator[Proposal]:
    """The pattern, the edges of a corner, then the grid's neighbours. Advances `poll.position`."""
    for x, two_sided in _poll_points(poll, step, chart):
        poll.position += 1
        if x is None or np.array_equal(x, poll.x) or ledger.recall(x):
            ledger.reused += 1
        else:
            yield Proposal(x, "poll", two_sided=two_sided)


def _poll_points(poll: Poll, step: float, chart: Chart) -> Iterator[tuple[Vector | None, bool]]:
    center = chart.set.project(chart.to_unit(poll.x))

    def along(direction: Vector) -> tuple[Vector | None, bool]:
        raw = center + step * direction
        z = chart.project(raw)
        if np.abs(z - center).max() <= _BACK_AT_CENTER * step:
            return None, False
        two_sided = z is raw and chart.set.contains(center - step * direction, 0.0)
        return chart.moved(poll.x, z - center), two_sided and not chart.set.external

    size = pattern_size(chart.size)
    for index in range(poll.position, size):
        yield along(pattern_direction(index, chart.size))
    corners = chart.set.corner_directions(center, step)
    for direction in corners[poll.position - size :]:
        yield along(direction)
    for x in chart.space.neighbours(poll.x)[poll.position - size - len(corners) :]:
        yield x, False
