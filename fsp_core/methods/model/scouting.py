"""Restarts: short searches from afar, in case the minimum found is only a local one.

A scout is the same search with an empty archive, while the real one waits at `home`. It is called
off as soon as it heads home, so on a function with one basin this costs about as much as one poll.
More scouts go out only if one shows that there are other basins.
"""

import math

import numpy as np

from fsp_core.arrays import Vector
from fsp_core.methods.base import Observation
from fsp_core.methods.model.chart import Chart
from fsp_core.methods.model.control import Control
from fsp_core.methods.model.sampling import scattered
from fsp_core.methods.model.state import Archive, ModelState, Proposal, Shape

_CANDIDATES = 24
# Scouts start in the set shrunk to this size: a start on the boundary sees too little.
_INNER = 0.8
# In unit coordinates: a scout this near home is heading there, and one with this step has settled.
_NEAR_HOME, _SETTLED = 0.25, 1e-2
# Evaluations that a scout may spend, for each variable and one more.
_ALLOWANCE = 10
# Minima that differ by this share of the first values' spread are different basins.
_OTHER_BASIN = 1e-8
_PATIENCE_AFTER_WORSE, _PATIENCE_AFTER_BETTER = 2, 3


def send_scout(control: Control, start: Vector) -> Vector | None:
    """Leave the archive at home and give a scout's first point, if another scout is due."""
    state, scouting = control.state, control.state.scouting
    while scouting.patience > 0 and scouting.sent < control.options.restarts:
        home = state.archive.best_point
        x = _furthest_from([home, start, *scouting.visited], control.chart)
        scouting.visited += [home, x]
        scouting.sent += 1
        if control.ledger.is_new(x):
            scouting.spent, scouting.home = 0, state.archive
            _switch(state, Archive.empty(len(x)), control.options.initial_step)
            return x
    return None


def keep_at_home(control: Control, seen: Observation, proposal: Proposal | None) -> bool:
    """While a scout is out, the results that it did not ask for belong to the real search."""
    scouting = control.state.scouting
    if scouting.home is None:
        return False
    if proposal is not None and proposal.kind != "stray":
        scouting.spent += 1
        return False
    scouting.home.extend(seen.x[None], np.array([seen.value]), control.chart)
    return True


def review_scout(control: Control) -> None:
    """Call the scout off, or make it the real search if it has beaten home."""
    state, chart, scouting = control.state, control.chart, control.state.scouting
    home, found = scouting.home, state.archive
    if home is None or found.best_value == math.inf:
        return
    gap = np.linalg.norm(chart.to_unit(found.best_point) - chart.to_unit(home.best_point))
    margin = _OTHER_BASIN * state.spread
    if gap >= _NEAR_HOME and found.best_value < home.best_value - margin:
        scouting.patience, scouting.home = _PATIENCE_AFTER_BETTER, None
    elif gap < _NEAR_HOME or scouting.spent > _ALLOWANCE * (chart.size + 1):
        scouting.patience -= 1
        call_home(control)
    elif state.step < _SETTLED or state.settled or state.poll is not None:
        if found.best_value > home.best_value + margin:
            scouting.patience = max(scouting.patience, _PATIENCE_AFTER_WORSE)
        else:
            scouting.patience -= 1
        scouting.visited.insert(0, found.best_point)
        call_home(control)


def call_home(control: Control) -> None:
    state = control.state
    if (home := state.scouting.home) is None:
        return
    found, left = state.archive, state.scouting.left_at
    state.scouting.home = None
    _switch(state, home, state.final_step)
    state.settled = True
    home.extend(found.points, found.values, control.chart)
    if not np.array_equal(home.best_point, left):
        control.follow(left, home.best_point)


def _furthest_from(points: list[Vector], chart: Chart) -> Vector:
    visited = chart.to_unit(np.array(points))
    spread = (_INNER * chart.project(scattered(i + 1, chart.size)) for i in range(_CANDIDATES))
    far = max(
        [np.zeros(chart.size), *spread],
        key=lambda z: round(float(((visited - z) ** 2).sum(axis=1).min()), 9),
    )
    return chart.moved(points[0], far - visited[0])


def _switch(state: ModelState, archive: Archive, step: float) -> None:
    state.archive, state.step = archive, step
    state.opening = not len(archive.values)
    state.shape = Shape.unknown(len(state.shape.hessian))
    state.poll, state.stride, state.mend, state.misses = None, None, False, 0
    for proposal in state.proposals:
        proposal.kind = "stray"
