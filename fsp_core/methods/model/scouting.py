"""Before the final poll: short searches from afar, in case the minimum found is only a local one.

A scout is the same search with an empty archive, while the real one waits at `home`. It is called
off as soon as it heads home, so on a function with one basin this costs about as much as one poll.
More scouts go out only if one shows that there are other basins.
"""

import math

import numpy as np

from fsp_core.arrays import Vector
from fsp_core.methods.model.chart import Chart
from fsp_core.methods.model.sampling import scattered
from fsp_core.methods.model.state import Archive, ModelState, Shape

_CANDIDATES = 24
_SPREAD = 0.8
# In unit coordinates: a scout this near home is heading there, and one with this step has settled.
_NEAR_HOME, _SETTLED = 0.25, 1e-2
# Evaluations that a scout may spend, for each variable and one more.
_ALLOWANCE = 10
_PATIENCE_AMONG_BASINS = 3


def send_scout(state: ModelState, chart: Chart, start: Vector, step: float) -> Vector:
    """Leave the archive at home, and give the point furthest from all starts and ends so far."""
    scouting, home = state.scouting, state.archive.best_point
    visited = chart.to_unit(np.array([start, home, *scouting.visited]))
    center = np.zeros(chart.size)
    candidates = [center] + [_SPREAD * scattered(i + 1, chart.size) for i in range(_CANDIDATES)]
    candidates = [_SPREAD * chart.project(z / _SPREAD) for z in candidates]
    far = max(candidates, key=lambda z: round(float(((visited - z) ** 2).sum(axis=1).min()), 9))
    x = chart.moved(home, far - visited[1])
    scouting.visited += [home, x]
    scouting.sent, scouting.spent, scouting.home = scouting.sent + 1, 0, state.archive
    _switch(state, Archive.empty(len(x)), step)
    return x


def review_scout(state: ModelState, chart: Chart, margin: float) -> None:
    """Call the scout off, or make it the real search if it has beaten home by `margin`."""
    scouting, archive = state.scouting, state.archive
    if (home := scouting.home) is None or not len(archive.values):
        return
    if archive.best_value == math.inf:
        call_home(state, chart)
        return
    gap = chart.to_unit(archive.best_point) - chart.to_unit(home.best_point)
    if np.linalg.norm(gap) < _NEAR_HOME or scouting.spent > _ALLOWANCE * (chart.size + 1):
        scouting.patience -= 1
        call_home(state, chart)
    elif archive.best_value < home.best_value - margin:
        scouting.patience, scouting.home = _PATIENCE_AMONG_BASINS, None
    elif state.step < _SETTLED or state.poll is not None:
        if archive.best_value > home.best_value + margin:
            scouting.patience = max(scouting.patience, _PATIENCE_AMONG_BASINS - 1)
        else:
            scouting.patience -= 1
        scouting.visited.append(archive.best_point)
        call_home(state, chart)


def call_home(state: ModelState, chart: Chart) -> None:
    if (home := state.scouting.home) is not None:
        found = state.archive
        state.scouting.home = None
        _switch(state, home, state.final_step)
        home.extend(found.points, found.values, chart)
        state.settled = True


def _switch(state: ModelState, archive: Archive, step: float) -> None:
    state.archive, state.step = archive, step
    state.shape = Shape.unknown(len(state.shape.hessian))
    state.poll, state.stride, state.mend, state.misses = None, None, False, 0
    for proposal in state.proposals:
        proposal.kind = "stray"
