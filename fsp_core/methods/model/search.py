"""Method `fsp-model`: a surrogate's steps in a trust region, with the FSP poll behind them.

The search works around the best point, in unit coordinates, and `step` is both the trust radius
and the poll's step. Asked for a point, it takes the first of these that applies:

    hunt     no valid value yet: the start, then points all over the set
    stride   a poll has just succeeded: go on along that line, in growing moves
    poll     a complete poll is under way: its next point
    span     too few points for a model: a poll point in a new direction
    mend     the last model step was poor: a poll point that the surrogate cannot rule out,
             and if there is none, a shorter step
    model    the surrogate's minimiser; if another worker has that, a poll point near it

A complete poll begins when the model keeps missing, and when the step is down to the final one.
Only that last poll, unsuccessful, makes the search `converged`.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from fsp_core.arrays import Vector
from fsp_core.checks import MAX_MAGNITUDE
from fsp_core.errors import InvalidInput
from fsp_core.methods.base import Method, Observation, Task
from fsp_core.methods.model import sampling, scouting
from fsp_core.methods.model.chart import Chart, SavedFrame
from fsp_core.methods.model.poll import unasked_poll_points
from fsp_core.methods.model.state import Archive, ModelState, Poll, Proposal, Shape
from fsp_core.methods.model.steps import model_step
from fsp_core.methods.model.surrogate import Surrogate
from fsp_core.methods.model.view import ROUNDING, View, is_apart
from fsp_core.methods.options import PollOptions

MAX_MODEL_VARIABLES = 200

# Shares of the predicted decrease that make a model step good, and poor.
_GOOD, _POOR = 0.7, 0.1
# The radius follows the length of the model's steps, at this multiple, and falls by at most _FALL.
_ROOM, _FALL = 2.0, 0.1
_GROWTH, _LEAP, _EXACT = 2.0, 4.0, 0.1
_RETREAT = 0.7
_SAME_STEP = 0.3
_OTHER_BASIN = 1e-8
_MISSES_BEFORE_POLL = 8
_MISSES_KEPT = 5
HUNT_ROUNDS, PLATEAU_ROUNDS = 8, 2
# Once the model sees no gain within this radius, shorter steps would only be rehearsals.
_SETTLED = 1e-2
# At a kink the values still differ at the final step. It is lowered until they are this flat.
_FLAT = 3e-8
_FINEST_STEP = 1e-13


@dataclass(frozen=True)
class ModelOptions(PollOptions):
    """Steps are in unit coordinates, where the set has a radius of about 1."""

    initial_step: float = 0.5
    tau: float = 3.0
    restarts: float = 6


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

    def propose(self) -> Vector | None:
        state = self.state
        with np.errstate(all="ignore"):
            while not state.converged:
                proposal = self._next_proposal()
                if proposal is not None:
                    state.proposals.append(proposal)
                    if not self.ledger.is_open(proposal.x):
                        return proposal.x
                elif self._must_wait():
                    break
        return None

    def observe(self, asked: Vector, seen: Observation) -> None:
        state = self.state
        answered = [p for p in state.proposals if np.array_equal(p.x, asked)]
        state.proposals = [p for p in state.proposals if not np.array_equal(p.x, asked)]
        for other in state.proposals:
            other.age += 1
        if self.task.space.set.external and not np.array_equal(asked, seen.x):
            state.projection = (asked, seen.x)
        state.scouting.spent += 1
        home = state.scouting.home
        if home is not None and seen.feasible and (not answered or answered[-1].kind == "stray"):
            home.extend(seen.x[None], np.array([seen.value]), self.chart)
            return
        # A value from outside the set may mean anything: all it shows is that `asked` failed.
        self._learn([seen if seen.feasible else Observation(asked, math.inf)], *answered[-1:])

    def absorb(self, observations: Sequence[Observation]) -> None:
        state = self.state
        scouting.call_home(state, self.chart)
        feasible = [seen for seen in observations if seen.feasible]
        if any(seen.value < state.archive.best_value for seen in feasible):
            state.converged, state.settled, state.final_step = False, False, self.options.min_step
        if len(feasible) > self.chart.size:
            state.scouting.patience = 0  # the user has looked around already
        if feasible:
            self._learn(feasible)
        # A queued point may have stood in for a poll point.
        state.proposals = [p for p in state.proposals if self.ledger.is_open(p.x)]

    def _next_proposal(self) -> Proposal | None:
        """None after a change of plan, or when only an open result can help."""
        state = self.state
        scouting.review_scout(state, self.chart, _OTHER_BASIN * self._spread())
        if state.settled:
            return self._scout_or_poll()
        if state.poll is not None:
            return self._poll_proposal(state.poll)
        if state.explored == 0 and state.archive.best_value == math.inf:
            state.explored = 1
            x, projected = self.task.space.place(self.task.start)
            self.ledger.projections += projected
            return Proposal(x, "sample") if self.ledger.is_new(x) else None
        away = state.scouting.home is not None
        view = View(state, self.chart, state.scouting.visited[-1] if away else self.task.start)
        if self.chart.size == 0:
            state.converged = not self.ledger.open
            return None
        if view.value == math.inf and away:
            return self._span(view)
        if view.value == math.inf:
            return self._span(view) if not len(view.failed) else self._hunt(view, HUNT_ROUNDS)
        return self._stride(view) or self._span(view) or self._search(view)

    def _must_wait(self) -> bool:
        state = self.state
        if state.poll is not None:
            return any(proposal.kind == "poll" for proposal in state.proposals)
        no_choice = state.archive.best_value == math.inf or self.chart.size == 0
        return no_choice and bool(self.ledger.open)

    def _sample(self, view: View, candidates: Iterable[Vector]) -> Proposal | None:
        points = (view.point(s) for s in candidates)
        return next((Proposal(x, "sample") for x in points if self.ledger.is_new(x)), None)

    def _hunt(self, view: View, rounds: int) -> Proposal | None:
        state = self.state
        while (s := sampling.hunting_point(view, state.explored, rounds)) is not None:
            state.explored += 1
            if proposal := self._sample(view, [s]):
                return proposal
        state.converged = view.value == math.inf and not self.ledger.open
        return None

    def _stride(self, view: View) -> Proposal | None:
        move, self.state.stride = self.state.stride, None
        if move is None:
            return None
        x = view.point(view.projected(move / view.radius))
        return Proposal(x, "stride", view.value) if self.ledger.is_new(x) else None

    def _span(self, view: View) -> Proposal | None:
        if len(view.valid) >= self.chart.size:
            return None
        proposal = self._sample(view, sampling.spanning_points(view))
        if proposal is None and view.value == math.inf and self.state.scouting.home is None:
            return self._hunt(view, HUNT_ROUNDS)
        return proposal

    def _search(self, view: View) -> Proposal | None:
        state = self.state
        if (
            view.is_plateau
            and not state.scouting.sent
            and (proposal := self._hunt(view, PLATEAU_ROUNDS))
        ):
            return proposal
        try:
            surrogate = view.fit()
            state.shape = surrogate.shape
            return self._mend(view, surrogate) if state.mend else self._model_step(view, surrogate)
        except np.linalg.LinAlgError:
            state.shape = Shape.unknown(self.chart.size)
            self._begin_poll()
            return None

    def _mend(self, view: View, surrogate: Surrogate) -> Proposal | None:
        state = self.state
        state.mend = False
        if state.misses >= _MISSES_BEFORE_POLL:
            self._begin_poll()
        elif proposal := self._sample(view, sampling.promising_points(view, surrogate)):
            return proposal
        else:
            self._shrink(self.options.delta)
        return None

    def _model_step(self, view: View, surrogate: Surrogate) -> Proposal | None:
        state = self.state
        x = model_step(view, surrogate, self.ledger)
        s = view.local(x)
        length, predicted = float(np.linalg.norm(s)), 2 * surrogate.decrease(s)
        worthwhile = predicted > ROUNDING * abs(view.value) and (
            length * view.radius > state.final_step / 2
        )
        if worthwhile and not is_apart(s, view.pending("model"), _SAME_STEP * length):
            if proposal := self._sample(view, sampling.supporting_points(view, surrogate, s)):
                return proposal
        elif worthwhile and is_apart(s, view.known, 1e-3 * length) and self.ledger.is_new(x):
            return Proposal(x, "model", view.value, predicted)
        if proposal := self._sample(view, sampling.promising_points(view, surrogate)):
            return proposal
        if worthwhile:
            self._shrink(self.options.delta * min(length, 1.0))
        else:
            self._shrink(0.0 if state.step <= _SETTLED else _FALL)
        return None

    def _shrink(self, factor: float) -> None:
        self.state.step *= factor
        if self.state.step <= self.state.final_step:
            self.state.step, self.state.settled = self.state.final_step, True

    def _scout_or_poll(self) -> Proposal | None:
        state = self.state
        state.settled = False
        if state.scouting.patience <= 0 or state.scouting.sent >= self.options.restarts:
            self._begin_poll()
            return None
        x = scouting.send_scout(state, self.chart, self.task.start, self.options.initial_step)
        if self.ledger.is_new(x):
            return Proposal(x, "sample")
        scouting.call_home(state, self.chart)
        return None

    def _begin_poll(self) -> None:
        state = self.state
        state.step = max(state.step, state.final_step)
        state.poll = Poll(state.archive.best_point, state.archive.best_value)

    def _poll_proposal(self, poll: Poll) -> Proposal | None:
        state = self.state
        proposal = next(unasked_poll_points(poll, state.step, self.chart, self.ledger), None)
        if proposal is None and not self._must_wait():
            self._end_poll()
            if state.step > state.final_step:
                state.step = max(state.step * self.options.delta**2, state.final_step)
            elif self._is_flat(poll):
                state.converged = True
            else:
                state.final_step = max(state.final_step / 30, _FINEST_STEP)
        return proposal

    def _end_poll(self) -> None:
        state = self.state
        self.ledger.iterations += 1
        state.poll, state.mend, state.misses = None, False, min(state.misses, _MISSES_KEPT)
        for proposal in state.proposals:
            proposal.kind = "sample" if proposal.kind == "poll" else proposal.kind

    def _is_flat(self, poll: Poll) -> bool:
        """Whether the final poll leaves no gain to hope for, or the user asked for no more."""
        coarse = self.options.min_step > ModelOptions.min_step
        negligible = _FLAT * self._spread() + 100 * ROUNDING * abs(poll.value)
        return coarse or poll.rise <= negligible or self.state.final_step <= _FINEST_STEP

    def _spread(self) -> float:
        return max(self.state.high_value - self.state.archive.best_value, 0.0)

    def _learn(self, observations: Sequence[Observation], proposal: Proposal | None = None) -> None:
        state, archive = self.state, self.state.archive
        had_best = archive.best_value < math.inf
        center = archive.best_point if had_best else None
        before, seen = archive.best_value, min(observations, key=lambda seen: seen.value)
        with np.errstate(all="ignore"):
            state.note(observations, self.chart)
            if center is None or state.converged:
                return
            move = self.chart.to_unit(seen.x) - self.chart.to_unit(center)
            if state.poll is not None:
                self._judge_poll_point(state.poll, seen, proposal)
            elif proposal is not None and proposal.kind == "model":
                self._judge_model_step(proposal, seen, before, float(np.linalg.norm(move)))
            elif seen.value < before:
                self._follow(move, stride=proposal is not None and proposal.kind == "stride")

    def _judge_poll_point(self, poll: Poll, seen: Observation, proposal: Proposal | None) -> None:
        # The paper's σα², in the units of f, and never less than a rounding error.
        scale = min(self._spread(), _typical_rise(self.state.archive))
        sufficient = self.options.sigma * self.state.step**2 * scale
        if seen.value < poll.value - max(sufficient, 2 * ROUNDING * abs(poll.value)):
            self._end_poll()
            move = self.chart.to_unit(seen.x) - self.chart.to_unit(poll.x)
            self._follow(move, stride=proposal is not None)
        elif proposal is not None and proposal.two_sided and seen.value < math.inf:
            poll.rise = max(poll.rise, seen.value - poll.value)

    def _follow(self, move: Vector, stride: bool) -> None:
        """The best point has moved, and not by the model's doing."""
        state, length = self.state, float(np.linalg.norm(move))
        state.step = max(state.step, min(length, self.options.initial_step))
        if stride:
            state.stride = self.options.tau * move if length < MAX_MAGNITUDE**0.5 else None
            state.step = max(state.step, self.options.alpha_bar)

    def _judge_model_step(
        self, proposal: Proposal, seen: Observation, before: float, length: float
    ) -> None:
        state = self.state
        self.ledger.iterations += 1
        ratio = (proposal.base - seen.value) / proposal.predicted
        if before < proposal.base and not seen.value < before:
            return  # the search has moved on since this step was planned
        state.step = min(state.step, max(_ROOM * length, _FALL * state.step))
        if ratio >= _GOOD:
            growth = _LEAP if abs(ratio - 1) < _EXACT else _GROWTH
            state.step, state.misses = max(state.step, growth * length), 0
        elif seen.value == math.inf:
            state.step = min(state.step, _RETREAT * length) or state.step
            state.misses += 1
            state.mend = state.misses >= _MISSES_BEFORE_POLL or state.step <= state.final_step
        elif not ratio >= _POOR:
            state.mend, state.misses = True, state.misses + 1
        state.step = float(np.clip(state.step, state.final_step, self.chart.diameter))


def _typical_rise(archive: Archive) -> float:
    valid = archive.values[np.isfinite(archive.values)]
    return float(np.median(valid - archive.best_value))
