"""Step control: what each result, and each poll's end, does to the step and to the plan."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fsp_core.arrays import Vector
from fsp_core.methods.base import Observation
from fsp_core.methods.ledger import Ledger
from fsp_core.methods.model.chart import Chart
from fsp_core.methods.model.options import ModelOptions
from fsp_core.methods.model.state import ModelState, Poll, Proposal
from fsp_core.methods.model.view import ROUNDING

# Shares of the predicted decrease that make a model step poor, good, and (within) exact.
_POOR, _GOOD, _EXACT = 0.02, 0.7, 0.2
# The radius follows the length of the model's steps: at this multiple, or the next after an exact
# one, and short of a step that failed.
_ROOM, _LEAP, _RETREAT = 2.0, 6.0, 0.7
_STEEPEST_FALL = 0.1
_FIRST_REACH = 5.0
# Once the model sees no gain within this radius, shorter steps would only be rehearsals.
_SETTLED = 1e-2
# The poll takes over after this many poor model steps, and again after a few more.
_MISSES_BEFORE_POLL, _MISSES_BETWEEN_POLLS = 12, 3
# At a kink or an edge the values still differ at the final step, which is then cut until they
# differ by this share of their first spread.
_FLAT, _REFINEMENT, _FINEST_STEP = 3e-8, 30.0, 1e-13
# A range this many times the size of the best point is loose.
_LOOSE = 100.0
# A computed value gathers many rounding errors, and a poll must not chase them.
_ROUNDINGS, _LEAST_GAIN = 50, 3e-13


@dataclass(frozen=True, eq=False)
class Control:
    state: ModelState
    options: ModelOptions
    chart: Chart
    ledger: Ledger

    @property
    def model_is_useless(self) -> bool:
        return self.state.misses >= _MISSES_BEFORE_POLL

    def end_opening(self) -> None:
        """Trust the first model widely: many optima are on the boundary, and it points there."""
        wide = _FIRST_REACH * self.chart.size**0.5 * self.state.step
        self.state.step, self.state.opening = min(wide, self.chart.diameter), False

    def shrink(self, factor: float) -> None:
        state = self.state
        state.step = max(state.step * factor, state.final_step)
        state.settled = state.step == state.final_step

    def shrink_for_lack_of_gain(self) -> None:
        self.shrink(0.0 if self.state.step <= _SETTLED else _STEEPEST_FALL)

    def begin_poll(self) -> None:
        state = self.state
        state.step = max(state.step, state.final_step)
        state.poll = Poll(state.archive.best_point, state.archive.best_value)

    def end_unsuccessful_poll(self, poll: Poll) -> None:
        state = self.state
        self._end_poll()
        if state.step > state.final_step:
            self.shrink(self.options.delta**2)
        elif self._leaves_no_gain(poll):
            state.converged = True
        else:
            state.final_step = max(state.final_step / _REFINEMENT, _FINEST_STEP)

    def learn(self, observations: Sequence[Observation], proposal: Proposal | None = None) -> None:
        state = self.state
        before = state.archive.best_value
        center = state.archive.best_point if before < math.inf else None
        state.note(observations, self.chart)
        if center is None or state.converged:
            return
        if state.poll is None:
            state.final_step = min(state.final_step, self._final_step_at(state.archive.best_point))
        seen = min(observations, key=lambda seen: seen.value)
        kind = proposal and proposal.kind
        if state.poll is not None:
            self._judge_poll_point(state.poll, seen, proposal)
        elif proposal is not None and kind == "model":
            self._judge_model_step(proposal, seen, before, self._move(center, seen.x))
        elif seen.value < before:
            self.follow(center, seen.x, stride=kind == "stride")

    def follow(self, old: Vector, new: Vector, stride: bool = False) -> None:
        """The best point has moved, and not by the model's doing."""
        state, move = self.state, self._move(old, new)
        length = float(np.linalg.norm(move))
        state.step, state.settled = max(state.step, min(length, self.options.initial_step)), False
        if stride and self.options.tau * length < self.chart.diameter:
            state.stride = self.options.tau * move
            state.step = max(state.step, self.options.alpha_bar)

    def _move(self, old: Vector, new: Vector) -> Vector:
        return self.chart.to_unit(new) - self.chart.to_unit(old)

    def _end_poll(self) -> None:
        state = self.state
        self.ledger.iterations += 1
        state.poll, state.mend = None, False
        state.misses = min(state.misses, _MISSES_BEFORE_POLL - _MISSES_BETWEEN_POLLS)
        for proposal in state.proposals:
            proposal.kind = "sample" if proposal.kind == "poll" else proposal.kind

    @property
    def _may_refine(self) -> bool:
        """Not if the user asked for less precision than the default."""
        return self.options.min_step <= ModelOptions.min_step

    def _final_step_at(self, x: Vector) -> float:
        """Bounds like ±1e9 often mean "none", and must not make the final step coarse beside x."""
        share = float((_LOOSE * np.maximum(np.abs(x), 1.0) / self.chart.scales).min(initial=1.0))
        return max(share * self.options.min_step, _FINEST_STEP) if self._may_refine else math.inf

    def _leaves_no_gain(self, poll: Poll) -> bool:
        negligible = _FLAT * self.state.spread + _ROUNDINGS * ROUNDING * abs(poll.value)
        is_finest = not self._may_refine or self.state.final_step <= _FINEST_STEP
        return is_finest or poll.rise <= negligible

    def _judge_poll_point(self, poll: Poll, seen: Observation, proposal: Proposal | None) -> None:
        # The paper's σα², in the units of f, and never as little as a rounding error.
        state = self.state
        least = _LEAST_GAIN * min(state.final_step / ModelOptions.min_step, 1.0) ** 2
        sufficient = max(self.options.sigma * state.step**2, least) * state.spread
        if seen.value < poll.value - max(sufficient, _ROUNDINGS * ROUNDING * abs(poll.value)):
            self._end_poll()
            self.follow(poll.x, seen.x, stride=proposal is not None)
        elif proposal is not None and proposal.two_sided and seen.value < math.inf:
            poll.rise = max(poll.rise, seen.value - poll.value)

    def _judge_model_step(
        self, proposal: Proposal, seen: Observation, before: float, move: Vector
    ) -> None:
        state = self.state
        self.ledger.iterations += 1
        if before < proposal.base and not seen.value < before:
            return  # the search has moved on since this step was planned
        ratio = (proposal.base - seen.value) / (proposal.predicted or math.inf)
        length = float(np.linalg.norm(move))
        step = min(state.step, max(_ROOM * length, _STEEPEST_FALL * state.step))
        if ratio >= _GOOD:
            step = max(step, (_LEAP if abs(ratio - 1) < _EXACT else _ROOM) * length)
            state.misses, state.settled = 0, False
        elif seen.value == math.inf:
            # The frontier of the failures has moved, so the model gets another try at once.
            step = min(step, _RETREAT * length)
            state.misses += 1
            state.mend = self.model_is_useless or step <= state.final_step
        elif not ratio >= _POOR:
            state.misses, state.mend = state.misses + 1, True
            # Only below the first step is a better model tried before a shorter step.
            step = min(step, max(self.options.initial_step, self.options.delta * length))
        state.step = max(min(step, self.chart.diameter), state.final_step)
