"""Planning a round of trials, and adjusting the step and the trust radius to how it went."""

import math

import numpy as np

from fsp_core.arrays import Vector
from fsp_core.methods.ledger import Ledger
from fsp_core.methods.model.chart import Chart
from fsp_core.methods.noisy.aiming import model_step
from fsp_core.methods.noisy.choosing import site_to_check
from fsp_core.methods.noisy.design import Design, Designer
from fsp_core.methods.noisy.opening import most_explored, opening_size, roaming_point
from fsp_core.methods.noisy.state import Center, NoisyState
from fsp_core.methods.noisy.terrain import Terrain
from fsp_core.methods.noisy.view import View, log_square
from fsp_core.methods.options import Options

# A round has one poll point for this many measurements so far.
_ROUND_SHARE = 10
# A model step that promises this many times the expected loss needs hardly any polls.
_CLEAR_DESCENT = 4.0
_GROWTH, _RETREAT = 2.5, 0.5
# In steps: the least trust radius, and the most that outlasts a short model step.
_LEAST_REACH, _KEPT_REACH = 0.05, 4.0
# A failure may have been chance, so the model step of one round in this many ignores them.
_DARE_EVERY = 4
_MOST_AIMS = _MOST_ROAMS = 16
# After a gain of this many times the noise, the polls around the old center are called off.
_LEAP = 3.0
# Not worth measuring for: this share of the noise, from one more measurement for each variable.
_NEGLIGIBLE = 1e-4
_CALM_ROUNDS = 3
# The fewest measurements to converge on, in openings.
_LEAST_MEASURED = 5


class Rounds:
    def __init__(self, state: NoisyState, chart: Chart, ledger: Ledger, options: Options) -> None:
        self._state, self._chart, self._ledger, self._options = state, chart, ledger, options

    def plan(self, view: View) -> None:
        """Fill the queue, or find that the search has converged."""
        state, ledger = self._state, self._ledger
        ledger.iterations += 1
        terrain = Terrain(view, daring=False)
        daring = ledger.iterations % _DARE_EVERY == 0
        aim, decrease = model_step(view, Terrain(view, daring) if daring else terrain)
        state.aims = [*filter(ledger.is_open, state.aims[-_MOST_AIMS:]), aim]
        move = float(np.linalg.norm(view.local(aim)))
        designer = Designer(view, terrain, ledger)
        descending = decrease > _CLEAR_DESCENT * designer.loss
        count = 1 + len(ledger.open) if descending else 2 + state.measured // _ROUND_SHARE
        count = min(count, 2 * self._chart.size + 8)
        checks, roams = self._checks(view), self._roams(view, min(count, _MOST_ROAMS))
        planned = [*checks, aim, *roams]
        farthest = max(2 * self._options.initial_step / view.step, move)
        design = designer.design(1 if roams else count, planned, farthest)
        self._follow(design, move if descending else 0.0)
        gain = decrease + float(state.sites.counts.sum()) * design.gain
        self._judge_worth(math.inf if checks or roams else gain)
        state.queue = [] if state.converged else planned + design.points

    def review(self, asked: Vector, before: Center, after: Center) -> None:
        """After the result for `asked` has moved the center, or not."""
        state = self._state
        self._judge_step(before.x, asked, after.x)
        if log_square((before.value - after.value) / _LEAP) > state.beliefs.noise:
            state.queue = state.queue[:1]

    def scale_step(self, factor: float) -> None:
        step = min(self._state.step * factor, self._chart.diameter)
        self._state.step = max(step, self._options.min_step)

    def _judge_step(self, origin: Vector, asked: Vector, center: Vector) -> None:
        """If `asked` was a model step, trust the model further if the center has followed it."""
        state = self._state
        waiting = [aim for aim in state.aims if not np.array_equal(aim, asked)]
        if len(waiting) == len(state.aims):
            return
        start, end, now = self._chart.to_unit(np.array([origin, asked, center]))
        length = float(np.linalg.norm(end - start))
        if np.linalg.norm(now - end) <= length / 2:
            reach = max(_GROWTH * length, min(state.reach, _KEPT_REACH * state.step))
        else:
            reach = max(_RETREAT * length, _RETREAT**2 * state.reach)
        state.reach = max(min(reach, self._chart.diameter), _LEAST_REACH * state.step)
        state.aims = waiting

    def _checks(self, view: View) -> list[Vector]:
        if (site := site_to_check(view)) is None:
            return []
        sites = self._state.sites
        sites.checked[(sites.points == sites.points[site]).all(axis=1)] = 1
        return [self._chart.space.place(sites.points[site].copy())[0]]

    def _roams(self, view: View, count: int) -> list[Vector]:
        state, first = self._state, self._state.explored
        if first >= most_explored(self._chart.size) or not view.is_plateau:
            return []
        state.explored += count
        return [roaming_point(self._chart, view.x, first + index) for index in range(count)]

    def _follow(self, design: Design, move: float) -> None:
        """Bring the step toward the distances at which measuring pays most, or up to `move`."""
        distances = np.clip(design.distances or [1.0], 1 / _GROWTH, _GROWTH)
        self.scale_step(max(float(np.exp(np.log(distances).mean())), min(move / 2, _GROWTH)))

    def _judge_worth(self, gain: float) -> None:
        """`gain` is what as many measurements again would bring at today's rate."""
        state, size = self._state, self._chart.size
        negligible = gain <= _NEGLIGIBLE * state.measured / (size + 1)
        finest = max(state.step, state.reach / _KEPT_REACH) <= self._options.min_step
        if not (negligible or finest):
            state.calm = 0
        elif len(self._ledger.open) < state.measured / 2:
            state.calm += 1
        enough = state.measured >= _LEAST_MEASURED * opening_size(size)
        state.converged = enough and state.calm >= _CALM_ROUNDS
