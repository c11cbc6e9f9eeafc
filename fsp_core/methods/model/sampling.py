"""Poll points that are evaluated for what they teach: each function yields them, best first."""

from collections.abc import Iterator

import numpy as np

from fsp_core.arrays import Matrix, Vector
from fsp_core.methods.model.surrogate import Surrogate
from fsp_core.methods.model.view import View, is_apart
from fsp_core.methods.pattern import pattern_direction, pattern_size

# A poll point is worth a trial if it would beat the center by lying this many standard
# deviations below its forecast.
_OPTIMISM = 1.5
# Their distance, as a share of the trust radius; for spare workers, of the model step.
_SAMPLE_REACH, _SUPPORT_REACH = 0.3, 0.5
# Projecting every poll point of a large problem takes too long; these many are looked at.
_SHORTLIST = 32
# A hunt polls at these steps, and then spends as many rounds again all over the set.
_HUNT_STEPS = (0.5, 2.0, 0.1, 0.01)
HUNT_ROUNDS, PLATEAU_ROUNDS = 2 * len(_HUNT_STEPS), 2


def spanning_points(view: View) -> Iterator[Vector]:
    """Before there is a model: the poll points that add most to the span of those so far."""
    size = view.chart.size
    so_far = np.vstack([view.valid, view.pending()])
    inverse = np.linalg.inv(so_far.T @ so_far + 1e-4 * np.eye(size))
    axes = _axes(size)
    shortlist = ranked(np.repeat(np.diag(inverse), 2))[:_SHORTLIST]
    # Both ways along each axis, since a bound may block one.
    points = np.array([view.projected(axes[i]) for i in np.union1d(shortlist, shortlist ^ 1)])
    return _fresh(view, points, ((points @ inverse) * points).sum(axis=1), 0.01)


def promising_points(view: View, surrogate: Surrogate) -> Iterator[Vector]:
    """The poll points that the surrogate cannot rule out. With none, the poll counts as failed."""
    points = _shortlisted(view, surrogate, np.zeros(view.chart.size), _SAMPLE_REACH)
    mean, deviation = surrogate.forecast(points, view.pending())
    return _fresh(view, points, _OPTIMISM * deviation - mean, 0.01 * _SAMPLE_REACH)


def supporting_points(view: View, surrogate: Surrogate, around: Vector) -> Iterator[Vector]:
    """For spare workers: the least known poll points around where the search is heading."""
    reach = _SUPPORT_REACH * float(np.clip(np.linalg.norm(around), 1e-3, 1.0))
    points = _shortlisted(view, surrogate, around, reach)
    _, deviation = surrogate.forecast(points, view.pending())
    return _fresh(view, points, deviation, 0.01 * reach)


def hunting_point(view: View, index: int, rounds: int) -> Vector | None:
    """While every evaluation has failed: the set's center, polls near and far, then a scatter."""
    size = view.chart.size
    if index <= 1:
        return view.projected(-view.center / view.radius)
    round_, position = divmod(index - 2, pattern_size(size))
    if round_ >= rounds:
        return None
    if round_ < len(_HUNT_STEPS):
        return view.projected(_HUNT_STEPS[round_] / view.radius * pattern_direction(position, size))
    return view.projected((scattered(index, size) - view.center) / view.radius)


def scattered(index: int, size: int) -> Vector:
    """A point of a sequence that fills the cube [−1, 1]ⁿ: multiples of unrelated irrationals."""
    strides = 100 * np.exp(np.arange(1, size + 1) / (size + 1))
    return np.asarray(2 * (index * strides % 1) - 1)


def _axes(size: int) -> Matrix:
    """e₁, −e₁, e₂, −e₂, …"""
    return np.kron(np.eye(size), [[1.0], [-1.0]]).astype(float)


def _shortlisted(view: View, surrogate: Surrogate, around: Vector, reach: float) -> Matrix:
    raw = around + reach * _axes(view.chart.size)
    if len(raw) > _SHORTLIST:
        lower, upper = view.chart.set.lower - view.center, view.chart.set.upper - view.center
        clipped = np.clip(raw, lower / view.radius, upper / view.radius)
        raw = raw[np.sort(ranked(surrogate.forecast(clipped, view.pending())[1])[:_SHORTLIST])]
    return np.array([view.projected(s) for s in raw])


def _fresh(view: View, points: Matrix, scores: Vector, spacing: float) -> Iterator[Vector]:
    """The points of positive score that are not next to a known one, nor beyond the cut."""
    taken = np.vstack([view.known, view.pending(), np.zeros(view.chart.size)])
    for i in ranked(scores):
        if not scores[i] > 0:
            return
        allowed = view.cut is None or view.cut[0] @ points[i] <= view.cut[1] + 0.1
        if allowed and is_apart(points[i], taken, spacing):
            yield points[i]


def ranked(scores: Vector) -> np.typing.NDArray[np.intp]:
    """Highest first. Scores equal but for rounding keep their order, whatever the units."""
    return np.argsort(-np.round(scores / (np.abs(scores).max() or 1.0), 6), kind="stable")
