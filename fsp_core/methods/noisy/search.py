"""Method `fsp-model` under noise.

After an opening poll the search goes in rounds. Each plans, from one regression around the center,

    a check      a second measurement of a value that seems too good to be true
    a step       the model's minimiser in the trust region, or the center again
    polls        the points that say most about where the optimum lies, old or new

Every result is fitted at once, and the center moves to the measured point with the best estimate.
The search has converged when more measurements would gain a negligible share of the noise.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fsp_core.arrays import Vector
from fsp_core.methods.base import Estimate, Method, Observation, Task
from fsp_core.methods.model.chart import Chart, SavedFrame
from fsp_core.methods.model.search import FspModel
from fsp_core.methods.noisy import choosing, kernel, learning
from fsp_core.methods.noisy.aiming import model_step
from fsp_core.methods.noisy.design import Design, Designer
from fsp_core.methods.noisy.opening import opening_point, opening_size
from fsp_core.methods.noisy.pooling import make_room
from fsp_core.methods.noisy.state import Beliefs, NoisyState, Sites, capacity
from fsp_core.methods.noisy.terrain import Terrain
from fsp_core.methods.noisy.view import View

# A round has one poll point for this many measurements so far.
_ROUND_SHARE = 10
# A step that promises this many times the expected loss needs no more polls.
_CLEAR_DESCENT = 4.0
_GROWTH, _RETREAT = 2.5, 0.5
_DARE_EVERY = 4
# Not worth measuring for: this share of the noise, from one more measurement for each variable.
_NEGLIGIBLE = 1e-4
_CALM_ROUNDS = 3
# In openings: the fewest measurements to converge on, and the failures after which it gives up.
_LEAST_MEASURED, _MOST_HUNTED = 5, 10
# Of a flood of earlier results, the latest and the lowest are used.
_MOST_ABSORBED, _LOWEST_ABSORBED = 5000, 20
_SETTLING_FITS = 6


class NoisyModel(Method[NoisyState]):
    state_type = NoisyState
    options_type = FspModel.options_type

    @classmethod
    def check(cls, task: Task) -> None:
        FspModel.check(task)

    @cached_property
    def chart(self) -> Chart:
        return Chart(self.task.space, self.state.frame, self.ledger)

    @property
    def _stated_noise(self) -> float | None:
        return None if isinstance(self.task.noise, str) else self.task.noise

    def initial_state(self) -> NoisyState:
        step = self.task.options.initial_step
        return NoisyState(
            step=step,
            reach=2 * step,
            frame=SavedFrame.of(self.task),
            sites=Sites.empty(len(self.task.start)),
            beliefs=Beliefs(np.zeros(len(kernel.ORDERS))),
        )

    def points_to_hand_out(self) -> list[Vector]:
        state = self.state
        state.check_shapes(SavedFrame.of(self.task))
        return state.queue + ([state.center.x] if state.center else [])

    def estimate(self) -> Estimate | None:
        center = self.state.center
        if center is None or (self._stated_noise is None and self.state.measured < 2):
            return None
        return Estimate(center.x, center.value, center.standard_error)

    def narrow(self, step: float) -> None:
        """The noise sets the step, within a few rounds."""

    def propose(self) -> Vector | None:
        state = self.state
        with np.errstate(all="ignore"):
            if state.center is None or self._is_opening():
                return self._opening_point()
            state.queue = [x for x in state.queue if not self.ledger.is_open(x)]
            if not state.queue:
                self._plan_round(View(state, self.chart, state.center.x))
        return state.queue.pop(0) if state.queue else None

    def observe(self, asked: Vector, seen: Observation) -> None:
        state, size = self.state, self.chart.size
        before = state.center
        if self.task.space.set.external and not np.array_equal(asked, seen.x):
            state.projections = [*state.projections[-size - 4 :], (asked, seen.x)]
        # A value from outside the set may mean anything: all it shows is that `asked` failed.
        self._learn([seen if seen.feasible else Observation(asked, math.inf)])
        if before and state.aim is not None and np.array_equal(asked, state.aim):
            self._judge_step(before.x, asked, seen)

    def absorb(self, observations: Sequence[Observation]) -> None:
        state = self.state
        feasible = [seen for seen in observations if seen.feasible]
        older = sorted(feasible[:-_MOST_ABSORBED], key=lambda seen: seen.value)
        feasible = older[:_LOWEST_ABSORBED] + feasible[-_MOST_ABSORBED:]
        batch = capacity(self.chart.size) // 2
        for first in range(0, len(feasible), batch):
            self._learn(feasible[first : first + batch])
        if any(seen.value < math.inf for seen in feasible):
            for _ in range(min(len(feasible) - 1, _SETTLING_FITS)):
                self._refit()
            state.converged, state.calm, state.queue = False, 0, []

    def _is_opening(self) -> bool:
        """Whether there are too few results, and opening trials, to plan from."""
        state, size = self.state, self.chart.size
        begun = max(state.explored, state.measured) >= opening_size(size)
        return size == 0 or not begun or state.measured <= size + 1

    def _opening_point(self) -> Vector | None:
        state, size = self.state, opening_size(self.chart.size)
        start = self.task.space.place(self.task.start)[0]
        if state.center is not None and (state.measured > state.explored or state.failures):
            start = state.center.x  # earlier data or a failure has shown a better place
        if state.explored >= _MOST_HUNTED * size + len(self.ledger.open):
            state.converged = not self.ledger.open
            return None
        for index in range(state.explored, state.explored + 2 * size):
            x = opening_point(self.chart, start, state.step, index)
            if not self.ledger.is_open(x):
                state.explored = index + 1
                return x
        return None

    def _plan_round(self, view: View) -> None:
        state, ledger = self.state, self.ledger
        ledger.iterations += 1
        terrain = Terrain(view, daring=False)
        daring = ledger.iterations % _DARE_EVERY == 0
        state.aim, decrease = model_step(view, Terrain(view, daring) if daring else terrain)
        checks = self._checks(view)
        planned = [x for x in (*checks, state.aim) if not ledger.is_open(x)]
        designer = Designer(view, terrain, ledger)
        count = min(2 + state.measured // _ROUND_SHARE, 2 * self.chart.size + 8)
        if decrease > _CLEAR_DESCENT * designer.loss:
            count = 1 + len(ledger.open)
        move = float(np.linalg.norm(view.local(state.aim)))
        farthest = max(2 * self.task.options.initial_step / view.step, move)
        design = designer.design(count, planned, farthest)
        self._follow(design, move)
        self._judge_worth(decrease + state.measured * design.gain if not checks else math.inf)
        state.queue = [] if state.converged else planned + design.points

    def _checks(self, view: View) -> list[Vector]:
        if (site := choosing.site_to_check(view)) is None:
            return []
        sites = self.state.sites
        sites.checked[np.all(sites.points == sites.points[site], axis=1)] = 1
        return [self.task.space.place(sites.points[site].copy())[0]]

    def _follow(self, design: Design, move: float) -> None:
        """Bring the step toward the distances at which measuring pays most."""
        state = self.state
        distances = np.clip(design.distances or [1.0], 0.4, 2.5)
        factor = max(float(np.exp(np.log(distances).mean())), min(move / 4, _GROWTH))
        state.step = min(max(state.step * factor, self.task.options.min_step), self.chart.diameter)

    def _judge_worth(self, gain: float) -> None:
        """`gain` is what as many measurements again would bring at today's rate."""
        state, size = self.state, self.chart.size
        negligible = gain <= _NEGLIGIBLE * state.measured / (size + 1)
        finest = max(state.step, state.reach) <= self.task.options.min_step
        if not (negligible or finest):
            state.calm = 0
        elif len(self.ledger.open) < state.measured / 2:
            state.calm += 1
        enough = state.measured >= _LEAST_MEASURED * opening_size(size)
        state.converged = enough and state.calm >= _CALM_ROUNDS

    def _judge_step(self, origin: Vector, asked: Vector, seen: Observation) -> None:
        state, chart = self.state, self.chart
        assert state.center is not None
        state.aim = None
        start, end, center = chart.to_unit(np.array([origin, asked, state.center.x]))
        length = float(np.linalg.norm(end - start))
        if np.linalg.norm(center - end) <= length / 2:
            reach = max(_GROWTH * length, min(state.reach, 4 * state.step))
        else:
            reach = max(_RETREAT * length, _RETREAT**2 * state.reach)
        state.reach = min(max(reach, self.task.options.min_step), chart.diameter)

    def _learn(self, observations: Sequence[Observation]) -> None:
        state = self.state
        failures = [seen.x for seen in observations if seen.value == math.inf]
        state.failures = (state.failures + failures)[-capacity(self.chart.size) // 2 :]
        if valid := [seen for seen in observations if seen.value < math.inf]:
            values = np.array([seen.value for seen in valid])
            state.sites.extend(np.array([seen.x for seen in valid]), values)
            if state.measured < opening_size(self.chart.size):
                state.beliefs = learning.first_beliefs(state.sites, state.step, self._stated_noise)
            state.measured += len(valid)
            self._refit()

    def _refit(self) -> None:
        state, sites = self.state, self.state.sites
        x = state.center.x if state.center else sites.points[np.argmin(sites.values)]
        with np.errstate(all="ignore"):
            view = View(state, self.chart, x)
            freedom = learning.noise_freedom(view, self._stated_noise)
            site, state.center = choosing.best_site(view, freedom)
            learning.learn(view, self._stated_noise)
            make_room(view, site)
