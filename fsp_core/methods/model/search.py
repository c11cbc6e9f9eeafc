"""Method `fsp-model`: a surrogate's steps in a trust region, with the FSP poll behind them.

The search works around the best point, in unit coordinates, and `step` is both the trust radius
and the poll's step. Asked for a point, it takes the first of these that applies:

    settled  the step is down to the final one: a scout's start, or else the final poll
    poll     a complete poll is under way: its next point
    hunt     no valid value yet, or all are equal: the start, then points all over the set
    stride   a poll has just succeeded: go on along that line, in growing moves
    span     too few points for a model: a poll point in a new direction
    mend     the last model step was poor: a poll point that the surrogate cannot rule out,
             and if there is none, a shorter step
    model    the surrogate's minimiser; if another worker has that, a poll point near it

A complete poll also begins when the model keeps missing. Only an unsuccessful one at the final
step makes the search `converged`, and only a complete poll ever waits for a worker.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np

from fsp_core.arrays import Vector
from fsp_core.errors import InvalidInput
from fsp_core.methods.base import Method, Observation, Task
from fsp_core.methods.model import sampling, scouting
from fsp_core.methods.model.chart import Chart, SavedFrame
from fsp_core.methods.model.control import Control
from fsp_core.methods.model.options import ModelOptions
from fsp_core.methods.model.poll import unasked_poll_points
from fsp_core.methods.model.state import Archive, ModelState, Poll, Proposal, Shape
from fsp_core.methods.model.steps import model_step
from fsp_core.methods.model.surrogate import Surrogate
from fsp_core.methods.model.view import ROUNDING, View, is_apart

MAX_MODEL_VARIABLES = 200

# Two model steps this close, as a share of their length, are the same step.
_SAME_STEP = 0.3


class FspModel(Method[ModelState]):
    state_type = ModelState
    options_type = ModelOptions

    @classmethod
    def check(cls, task: Task) -> None:
        if (count := len(task.start)) > MAX_MODEL_VARIABLES:
            raise InvalidInput(
                "method",
                f"'fsp-model' takes up to {MAX_MODEL_VARIABLES} variables, and there are {count}. "
                "Use method 'fsp'.",
            )

    @property
    def options(self) -> ModelOptions:
        return cast(ModelOptions, self.task.options)

    @cached_property
    def chart(self) -> Chart:
        return Chart(self.task.space, self.state.frame, self.ledger)

    @cached_property
    def control(self) -> Control:
        return Control(self.state, self.options, self.chart, self.ledger)

    def initial_state(self) -> ModelState:
        frame = SavedFrame.of(self.task)
        dimension, size = frame.basis.shape
        return ModelState(
            step=self.options.initial_step,
            final_step=self.options.min_step,
            frame=frame,
            archive=Archive.empty(dimension),
            shape=Shape.unknown(size),
        )

    def points_to_hand_out(self) -> list[Vector]:
        self.state.check_shapes(SavedFrame.of(self.task))
        return []

    @np.errstate(all="ignore")
    def propose(self) -> Vector | None:
        while not self.state.converged:
            if proposal := self._next_proposal():
                self.state.proposals.append(proposal)
                # A poll point that is open already is waited for, not asked for again.
                if not self.ledger.is_open(proposal.x):
                    return proposal.x
            elif self._must_wait():
                break
        return None

    @np.errstate(all="ignore")
    def observe(self, asked: Vector, seen: Observation) -> None:
        state = self.state
        proposal = state.close_proposal(asked)
        if self.task.space.set.external and not np.array_equal(asked, seen.x):
            state.projection = (asked, seen.x)
        if not seen.feasible:
            seen = Observation(asked, math.inf)  # a value from outside the set may mean anything
        if not scouting.keep_at_home(self.control, seen, proposal):
            self.control.learn([seen], proposal)

    @np.errstate(all="ignore")
    def absorb(self, observations: Sequence[Observation]) -> None:
        state = self.state
        scouting.call_home(self.control)
        feasible = [seen for seen in observations if seen.feasible]
        if any(seen.value < state.archive.best_value for seen in feasible):
            state.converged, state.final_step = False, self.options.min_step
        if len(feasible) > self.chart.size:
            # The user has looked around already.
            state.scouting.patience, state.opening = 0, False
        if feasible:
            self.control.learn(feasible)
        # A queued point may have stood in for a poll point.
        state.proposals = [p for p in state.proposals if self.ledger.is_open(p.x)]

    def _next_proposal(self) -> Proposal | None:
        """None after a change of plan, or when only an open result can help."""
        state = self.state
        scouting.review_scout(self.control)
        if state.settled:
            return self._scout_or_poll()
        if state.poll is not None:
            return self._poll_point(state.poll)
        if state.explored == 0 and state.archive.best_value == math.inf:
            state.explored = 1
            x, projected = self.task.space.place(self.task.start)
            self.ledger.projections += projected
            return self._sample_at([x])
        if self.chart.size == 0:
            state.converged = not self.ledger.open
            return None
        view = View(state, self.chart, self.task.start)
        if view.value == math.inf:
            return self._before_any_value(view)
        return self._stride(view) or self._span(view) or self._search(view)

    def _must_wait(self) -> bool:
        state = self.state
        if state.poll is not None:
            return any(proposal.kind == "poll" for proposal in state.proposals)
        no_choice = state.archive.best_value == math.inf or self.chart.size == 0
        return no_choice and bool(self.ledger.open)

    def _sample_at(self, points: Iterable[Vector]) -> Proposal | None:
        return next((Proposal(x, "sample") for x in points if self.ledger.is_new(x)), None)

    def _sample(self, view: View, candidates: Iterable[Vector]) -> Proposal | None:
        return self._sample_at(map(view.point, candidates))

    def _scout_or_poll(self) -> Proposal | None:
        self.state.settled = False
        start = scouting.send_scout(self.control, self.task.start)
        if start is None:
            self.control.begin_poll()
            return None
        return Proposal(start, "sample")

    def _poll_point(self, poll: Poll) -> Proposal | None:
        proposal = next(unasked_poll_points(poll, self.state.step, self.chart, self.ledger), None)
        if proposal is None and not self._must_wait():
            self.control.end_unsuccessful_poll(poll)
        return proposal

    def _before_any_value(self, view: View) -> Proposal | None:
        proposal = None if len(view.failed) else self._span(view)
        if proposal is None and self.state.scouting.home is not None:
            scouting.call_home(self.control)
        elif proposal is None:
            proposal = self._hunt(view, sampling.HUNT_ROUNDS)
            self.state.converged = proposal is None and not self.ledger.open
        return proposal

    def _hunt(self, view: View, rounds: int) -> Proposal | None:
        state = self.state
        while (s := sampling.hunting_point(view, state.explored, rounds)) is not None:
            state.explored += 1
            if proposal := self._sample(view, [s]):
                return proposal
        return None

    def _stride(self, view: View) -> Proposal | None:
        move, self.state.stride = self.state.stride, None
        if move is None:
            return None
        x = view.point(view.projected(move / view.radius))
        return Proposal(x, "stride") if self.ledger.is_new(x) else None

    def _span(self, view: View) -> Proposal | None:
        if len(view.valid) >= self.chart.size:
            return None
        return self._sample(view, sampling.spanning_points(view))

    def _search(self, view: View) -> Proposal | None:
        state = self.state
        hunting = view.is_plateau and not state.scouting.sent
        if hunting and (proposal := self._hunt(view, sampling.PLATEAU_ROUNDS)):
            return proposal
        if state.opening:
            self.control.end_opening()
            return None
        try:
            surrogate = view.fit()
            state.shape = surrogate.shape
            return self._mend(view, surrogate) if state.mend else self._model_step(view, surrogate)
        except np.linalg.LinAlgError:
            state.shape = Shape.unknown(self.chart.size)
            self.control.begin_poll()
            return None

    def _mend(self, view: View, surrogate: Surrogate) -> Proposal | None:
        self.state.mend = False
        if self.control.model_is_useless:
            self.control.begin_poll()
        elif proposal := self._sample(view, sampling.promising_points(view, surrogate)):
            return proposal
        else:
            self.control.shrink(self.options.delta)
        return None

    def _model_step(self, view: View, surrogate: Surrogate) -> Proposal | None:
        x = model_step(view, surrogate, self.ledger)
        s = view.local(x)
        length, predicted = float(np.linalg.norm(s)), 2 * surrogate.decrease(s)
        worthwhile = (
            predicted > ROUNDING * abs(view.value)
            and length * view.radius > self.state.final_step / 2
        )
        if worthwhile and not is_apart(s, view.pending("model"), _SAME_STEP * length):
            if proposal := self._sample(view, sampling.supporting_points(view, surrogate, s)):
                return proposal
        elif worthwhile and is_apart(s, view.known, 1e-3 * length) and self.ledger.is_new(x):
            return Proposal(x, "model", view.value, predicted)
        if proposal := self._sample(view, sampling.promising_points(view, surrogate)):
            # A gain that the model's step missed is followed up, or the search would creep.
            return replace(proposal, kind="stride")
        if worthwhile:
            self.control.shrink(self.options.delta * min(length, 1.0))
        else:
            self.control.shrink_for_lack_of_gain()
        return None
