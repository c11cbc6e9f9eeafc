"""Half-spaces that keep a model step out of places that the set's description does not show."""

import daqp
import numpy as np

from fsp_core.arrays import Matrix, Vector

# normal @ s <= offset, with a unit normal and an offset of at least 0.
Cut = tuple[Vector, float]

# Failures further away than this many radii say nothing about the trust region.
_REACH = 8.0
# The cut lies this far across the gap, from the valid points to the failed ones.
_DARING = 0.3


def failure_cut(valid: Matrix, failed: Matrix) -> Cut | None:
    """The plane of widest margin between the failures nearby and the valid points, s = 0 included.

    There is none for a lone failure, which may be chance, or when no plane parts the two.
    """
    failed = failed[(failed**2).sum(axis=1) <= _REACH**2]
    if len(failed) < 2:
        return None
    size = valid.shape[1]
    valid = np.vstack([np.zeros(size), valid[(valid**2).sum(axis=1) <= _REACH**2]])
    # Unknowns (w, b): w·s − b <= −1 for valid points, and >= 1 for failed ones.
    signs = np.repeat([1.0, -1.0], [len(valid), len(failed)])
    rows = signs[:, None] * np.column_stack([np.vstack([valid, failed]), -np.ones(len(signs))])
    weights = np.diag(np.append(np.ones(size), 1e-4))
    plane, _, status, _ = daqp.solve(weights, np.zeros(size + 1), rows, -np.ones(len(signs)))
    length = float(np.linalg.norm(plane[:size]))
    if status < 1 or not 0 < length < np.inf:
        return None
    return plane[:size] / length, max(float(plane[size]) - 1 + 2 * _DARING, 0.0) / length


def projection_cut(asked: Vector, used: Vector) -> Cut | None:
    """The supporting plane that a client revealed by projecting `asked` to `used`."""
    if not (length := float(np.linalg.norm(asked - used))):
        return None
    normal = (asked - used) / length
    return normal, max(float(normal @ used), 0.0)
