"""Half-spaces that keep a model step out of places that the set's description does not show."""

import numpy as np

from fsp_core.arrays import Matrix, Vector
from fsp_core.methods.pattern import pattern_direction

# normal @ s <= offset, with a unit normal and an offset of at least 0.
Cut = tuple[Vector, float]

# Failures further away than this many radii say nothing about the trust region.
_REACH = 8.0
# The cut lies this far across the gap, from the valid points to the failed ones.
_DARING = 0.3
# Fewer failures than this are often beyond a threshold by chance.
_FAILURES_FOR_THRESHOLD = 4
# How firmly each hull's weights are held to a sum of 1.
_SUM_WEIGHT = 10.0


def failure_cut(valid: Matrix, failed: Matrix) -> Cut | None:
    """A plane between the failures and the valid points, s = 0 included.

    A threshold in one variable comes first: it is the usual cause, and takes far fewer points to
    locate. Else it is the plane of widest margin between the points nearby. There is none for a
    lone failure, which may be chance, or when no plane parts the two.
    """
    if len(failed_nearby := _nearby(failed)) < 2:
        return None
    valid = np.vstack([np.zeros(valid.shape[1]), valid])
    if len(failed) >= _FAILURES_FOR_THRESHOLD and (
        threshold := _cut_across(_clearest_axis(valid, failed), valid, failed)
    ):
        return threshold
    valid = _nearby(valid)
    return _cut_across(_between_hulls(valid, failed_nearby), valid, failed_nearby)


def projection_cut(asked: Vector, used: Vector) -> Cut | None:
    """The supporting plane that a client revealed by projecting `asked` to `used`."""
    if not (length := float(np.linalg.norm(asked - used))):
        return None
    normal = (asked - used) / length
    return normal, max(float(normal @ used), 0.0)


def _nearby(points: Matrix) -> Matrix:
    return np.asarray(points[(points**2).sum(axis=1) <= _REACH**2])


def _cut_across(direction: Vector, valid: Matrix, failed: Matrix) -> Cut | None:
    last_valid, first_failed = float((valid @ direction).max()), float((failed @ direction).min())
    length = float(np.linalg.norm(direction))
    if not (last_valid < first_failed and length > 0):
        return None
    return direction / length, (last_valid + _DARING * (first_failed - last_valid)) / length


def _clearest_axis(first: Matrix, second: Matrix) -> Vector:
    """The signed axis along which the second points lie furthest beyond the first."""
    gaps = np.append(second.min(axis=0) - first.max(axis=0), first.min(axis=0) - second.max(axis=0))
    return pattern_direction(int(np.argmax(gaps)), first.shape[1])


def _between_hulls(first: Matrix, second: Matrix) -> Vector:
    """The shortest move from one convex hull to the other; zero if it cannot be found.

    Solved by least squares in the points' weights: the gap soon gets too thin for a QP solver.
    """
    from scipy.optimize import nnls  # Large, and most studies never fail.

    signed = np.vstack([-first, second]).T
    sums = np.repeat(np.eye(2), [len(first), len(second)], axis=1)
    wanted = np.append(np.zeros(len(signed)), [_SUM_WEIGHT, _SUM_WEIGHT])
    try:
        weights, _ = nnls(np.vstack([signed, _SUM_WEIGHT * sums]), wanted)
    except RuntimeError:
        return np.zeros(len(signed))
    return np.asarray(signed @ weights)
