"""Method `fsp-model` under noise.

After an opening poll the search goes in rounds. Each plans, from one regression around the center,

    a check      a second measurement of a value that seems too good to be true
    a step       the model's minimiser in the trust region, or the center again
    roams        while all values are level, points all over the set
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
from fsp_core.methods.noisy.opening import most_explored, opening_point, opening_size
from fsp_core.methods.noisy.pooling import make_room
from fsp_core.methods.noisy.rounds import Rounds
from fsp_core.methods.noisy.state import Beliefs, NoisyState, Sites, capacity
from fsp_core.methods.noisy.view import View

# Of a flood of earlier results, the latest and the lowest are used.
_MOST_ABSORBED, _LOWEST_ABSORBED = 3000, 20
# Then the variances are fitted until no logarithm changes by more than this.
_SETTLED, _SETTLING_FITS = 0.2, 25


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
    def _rounds(self) -> Rounds:
        return Rounds(self.state, self.chart, self.ledger, self.task.options)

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
            if (x := self._next_in_queue()) is not None:
                return x
            self._rounds.plan(self._view())
        return self._next_in_queue()

    def observe(self, asked: Vector, seen: Observation) -> None:
        state, size = self.state, self.chart.size
        before = state.center
        if self.task.space.set.external and not np.array_equal(asked, seen.x):
            state.projections = [*state.projections[-size - 4 :], (asked, seen.x)]
        # A value from outside the set may mean anything: all it shows is that `asked` failed.
        self._learn([seen if seen.feasible else Observation(asked, math.inf)])
        if before and state.center:
            self._rounds.review(asked, before, state.center)
            if seen.merit == math.inf and self._is_opening():
                self._rounds.scale_step(0.5 ** (1 / (size + 1)))

    def absorb(self, observations: Sequence[Observation]) -> None:
        state = self.state
        feasible = [seen for seen in observations if seen.feasible]
        older = sorted(feasible[:-_MOST_ABSORBED], key=lambda seen: seen.value)
        feasible = older[:_LOWEST_ABSORBED] + feasible[-_MOST_ABSORBED:]
        batch = capacity(self.chart.size) // 2
        for first in range(0, len(feasible), batch):
            self._learn(feasible[first : first + batch])
        if any(seen.value < math.inf for seen in feasible):
            self._settle(min(len(feasible) - 1, _SETTLING_FITS))
            state.explored = 0 if state.converged else state.explored
            state.reach = max(state.reach, state.step)
            state.converged, state.calm, state.queue = False, 0, []

    def _next_in_queue(self) -> Vector | None:
        while self.state.queue:
            if not self.ledger.is_open(x := self.state.queue.pop(0)):
                return x.copy()
        return None

    def _is_opening(self) -> bool:
        """Whether there are too few results, and opening trials, to plan from."""
        state, size = self.state, self.chart.size
        begun = max(state.explored, state.measured) >= opening_size(size)
        return size == 0 or not begun or state.measured <= size + 1

    def _opening_point(self) -> Vector | None:
        state, size = self.state, self.chart.size
        start = self.task.space.place(self.task.start)[0]
        if state.center is not None and (state.measured > state.explored or state.failures):
            start = state.center.x  # earlier data or a failure has shown a better place
        if state.explored >= most_explored(size) + len(self.ledger.open):
            state.converged = not self.ledger.open
            return None
        for index in range(state.explored, state.explored + 2 * opening_size(size)):
            x = opening_point(self.chart, start, state.step, index)
            if not self.ledger.is_open(x):
                state.explored = index + 1
                return x
        return None

    def _learn(self, observations: Sequence[Observation]) -> None:
        state = self.state
        failures = [seen.x for seen in observations if seen.value == math.inf]
        state.failures = (state.failures + failures)[-capacity(self.chart.size) // 2 :]
        if valid := [seen for seen in observations if seen.value < math.inf]:
            values = np.array([seen.value for seen in valid])
            state.sites.extend(np.array([seen.x for seen in valid]), values)
            if state.measured < opening_size(self.chart.size):
                state.beliefs = learning.first_beliefs(self._view(), self._stated_noise)
            state.measured += len(valid)
            self._refit()

    def _settle(self, most_fits: int) -> None:
        beliefs = self.state.beliefs
        for _ in range(most_fits):
            before = np.append(beliefs.parts, beliefs.noise)
            self._refit()
            if np.abs(np.append(beliefs.parts, beliefs.noise) - before).max() < _SETTLED:
                return

    def _refit(self) -> None:
        state, view = self.state, self._view()
        with np.errstate(all="ignore"):
            state.grain = min(state.grain, learning.least_difference(state.sites))
            freedom = learning.noise_freedom(view, self._stated_noise)
            site, state.center = choosing.best_site(view, freedom)
            learning.learn(view, self._stated_noise)
            make_room(view, site)

    def _view(self) -> View:
        center, sites = self.state.center, self.state.sites
        x = center.x if center else sites.points[np.argmin(sites.values)]
        return View(self.state, self.chart, x)
