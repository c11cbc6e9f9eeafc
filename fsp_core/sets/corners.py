"""Poll directions for corners, where projected steps along the axes can all fail to descend.

They generate the tangent cone of the nearly active constraints (Kolda, Lewis and Torczon 2006).
"""

import numpy as np

from fsp_core.arrays import Matrix, Vector
from fsp_core.sets.cone import Cone
from fsp_core.sets.structure import Structure


def corner_directions(structure: Structure, x: Vector, radius: float) -> Matrix:
    normals, slacks = structure.linearized(x)
    near = [i for i in np.argsort(slacks, kind="stable") if slacks[i] <= radius]
    may_fall, may_rise = x - structure.lower > radius, structure.upper - x > radius
    movable = structure.lower < structure.upper
    near_a_bound = (movable & ~(may_fall & may_rise)).any()
    if not near and not (near_a_bound and len(structure.equality_values)):
        return np.empty((0, len(x)))
    cone = Cone(may_fall, may_rise)
    for row in structure.equality_rows:
        cone.cut(row, equality=True)
    for normal in normals[near]:
        cone.cut(normal)
    return cone.generators()
