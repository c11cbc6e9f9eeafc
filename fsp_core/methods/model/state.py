"""Everything that `fsp-model` remembers. Its size is bounded by the number of variables."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from fsp_core.arrays import Vector
from fsp_core.methods.base import Observation, SearchState
from fsp_core.methods.model.chart import Chart, SavedFrame
from fsp_core.saving import Array, Count, Length, Point, Saved, Value


@dataclass
class Archive(Saved):
    """The evaluated points nearest to the best one, oldest first. Failures have value infinity."""

    points: Array
    values: Array

    @classmethod
    def empty(cls, dimension: int) -> "Archive":
        return cls(np.empty((0, dimension)), np.empty(0))

    def is_whole(self, dimension: int) -> bool:
        fits = self.values.ndim == 1 and self.points.shape == (len(self.values), dimension)
        return fits and bool(np.isfinite(self.points).all() and (self.values > -math.inf).all())

    @property
    def best_value(self) -> float:
        return float(self.values.min(initial=math.inf))

    @property
    def best_point(self) -> Vector:
        return np.array(self.points[np.argmin(self.values)])

    def extend(self, points: Array, values: Vector, chart: Chart) -> None:
        self.points = np.vstack([self.points, points])
        self.values = np.concatenate([self.values, values])
        if len(self.values) > (room := capacity(chart.size)):
            z = chart.to_unit(self.points)
            distances = ((z - z[np.argmin(self.values)]) ** 2).sum(axis=1)
            kept = np.sort(np.lexsort((self.values, distances))[:room])
            self.points, self.values = self.points[kept], self.values[kept]


def capacity(size: int) -> int:
    """Enough to fix a quadratic in up to 13 variables; beyond, what a step has time for."""
    return min(8 * size + 12, 2 * size + 300)


@dataclass
class Shape(Saved):
    """What the last fit learnt, as the start for the next."""

    hessian: Array
    smoothness: Length = 2.0

    @classmethod
    def unknown(cls, size: int) -> "Shape":
        return cls(np.zeros((size, size)))


@dataclass
class Proposal(Saved):
    """Why an open trial was asked for."""

    x: Point
    # A stray was asked for before a scout went out or came back.
    kind: Literal["sample", "model", "poll", "stride", "stray"]
    # For a model step: the best value at the time, and by how much it was to be beaten.
    base: Value = math.inf
    predicted: Value = 0.0
    # For a poll point: the opposite one is feasible too.
    two_sided: bool = False
    # How many other results have come in since.
    age: Count = 0


@dataclass
class Poll(Saved):
    """A complete FSP poll around a fixed center, at the state's step."""

    x: Point
    value: Value
    position: Count = 0
    # The greatest rise in value along a line that the set does not cut short.
    rise: Value = 0.0


@dataclass
class Scouting(Saved):
    # The real search's archive, while a scout is out.
    home: Archive | None = None
    # Where searches began and ended. While a scout is out, the last two are home and its start.
    visited: list[Point] = field(default_factory=list)
    sent: Count = 0
    spent: Count = 0
    # How many more scouts may come back with nothing new.
    patience: int = 1

    @property
    def left_at(self) -> Vector:
        return self.visited[-2]

    @property
    def start(self) -> Vector | None:
        return None if self.home is None else self.visited[-1]


@dataclass(kw_only=True)
class ModelState(SearchState):
    """`step` is the trust radius and the poll's step, in unit coordinates."""

    frame: SavedFrame
    archive: Archive
    shape: Shape
    final_step: Length
    proposals: list[Proposal] = field(default_factory=list)
    poll: Poll | None = None
    scouting: Scouting = field(default_factory=Scouting)
    # No model has been fitted yet.
    opening: bool = True
    # The step is down to the final one: a scout or the final poll is next.
    settled: bool = False
    # After a successful poll: the next move along the same line.
    stride: Array | None = None
    # The last model step was poor, so a better model or a shorter step is due.
    mend: bool = False
    # Poor model steps since the last good one or the last poll.
    misses: Count = 0
    # How far the hunt for a first valid value has come.
    explored: Count = 0
    # The first valid values, against which a gain is large or small.
    first_values: list[float] = field(default_factory=list)
    # The last projection that a client made: the point asked for, and the point used.
    projection: tuple[Point, Point] | None = None

    @property
    def spread(self) -> float:
        """From the best value up to the second lowest first one: a scale no wall inflates."""
        lowest = sorted(set(self.first_values))[:2]
        return max(lowest[-1] - self.archive.best_value, 0.0) if lowest else 0.0

    def note(self, observations: Sequence[Observation], chart: Chart) -> None:
        values = np.array([seen.value for seen in observations])
        room = max(chart.size + 1 - len(self.first_values), 0)
        self.first_values += values[np.isfinite(values)][:room].tolist()
        self.archive.extend(np.array([seen.x for seen in observations]), values, chart)

    def close_proposal(self, x: Vector) -> Proposal | None:
        """The latest reason for which x was asked for."""
        answered = [p for p in self.proposals if np.array_equal(p.x, x)]
        self.proposals = [p for p in self.proposals if not np.array_equal(p.x, x)]
        for other in self.proposals:
            other.age += 1
        return answered[-1] if answered else None

    def check_shapes(self, expected: SavedFrame) -> None:
        dimension, size = expected.basis.shape
        arrays = [
            (self.frame.basis, (dimension, size)),
            (self.shape.hessian, (size, size)),
            (np.zeros(size) if self.stride is None else self.stride, (size,)),
        ]
        home = self.scouting.home
        if home is not None and len(self.scouting.visited) < 2:
            raise ValueError("a scout is out, but from nowhere")
        if not (
            all(array.shape == shape and np.isfinite(array).all() for array, shape in arrays)
            and self.archive.is_whole(dimension)
            and (home is None or (home.is_whole(dimension) and home.best_value < math.inf))
        ):
            raise ValueError("an array has the wrong shape, or is not finite")
