"""The unit coordinates z that the model methods work in, and the way back to the user's x."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fsp_core.arrays import Matrix, Vector
from fsp_core.methods.base import Task
from fsp_core.methods.ledger import Ledger
from fsp_core.saving import Array, Point, Saved
from fsp_core.sets import FeasibleSet, Frame
from fsp_core.sets.frame import is_bounded
from fsp_core.space import Space

# Nearer to a bound than this share of its scale, a variable is meant to be on it.
_ON_BOUND = 1e-14


@dataclass
class SavedFrame(Saved):
    """Kept in the state, since finding a set's frame may take a solver."""

    origin: Point
    basis: Array

    @classmethod
    def of(cls, task: Task) -> "SavedFrame":
        frame = task.space.set.frame(task.start)
        return cls(frame.origin, np.ascontiguousarray(frame.basis))


class Chart:
    """In z the set has no units, no fixed variables and no equalities, and a radius of about 1."""

    def __init__(self, space: Space, saved: SavedFrame, ledger: Ledger) -> None:
        self.space = space
        self._ledger = ledger
        self.frame = Frame(saved.origin, saved.basis)
        self.size = saved.basis.shape[1]

    @cached_property
    def set(self) -> FeasibleSet:
        return self.space.set.in_frame(self.frame)

    @cached_property
    def scales(self) -> Vector:
        """How far each variable moves, at most, in a step of length 1."""
        return np.asarray(np.linalg.norm(self.frame.basis, axis=1))

    @property
    def diameter(self) -> float:
        """No step in the set needs to be longer."""
        stated = self.space.set.structure is not None
        return 2 * self.size**0.5 if stated and is_bounded(self.space.set.extent()).all() else 1e40

    def project(self, z: Vector) -> Vector:
        onto = self.set.project(z)
        self._ledger.projections += onto is not z
        return onto

    def to_unit(self, x: Matrix) -> Matrix:
        return self.frame.to_unit(x)

    def moved(self, x: Vector, move: Vector) -> Vector:
        """The point to hand out for a move in z from x. Unmoved variables keep every digit."""
        raw = x + self.frame.basis @ move
        margin = _ON_BOUND * self.scales
        for bound in (self.space.set.lower, self.space.set.upper):
            raw = np.where(np.abs(raw - bound) <= margin, bound, raw)
        return self.space.place(raw)[0]
