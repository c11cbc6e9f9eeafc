"""Poll points chosen for what they teach about where the optimum lies.

An error e in the slope at the center moves the optimum by Je, which costs ½ eᵀJe in the objective.
J is the inverse Hessian along the set's surface, and 0 across it. So ½ tr(J Cov(e)) is the loss to
expect, and each poll point is the one that lowers it most. A point too near drowns in the noise and
one too far in the model's bias: that is what sets the step.
"""

from dataclasses import dataclass

import numpy as np

from fsp_core.arrays import Matrix, Vector
from fsp_core.methods.ledger import Ledger
from fsp_core.methods.model.sampling import ranked, scattered
from fsp_core.methods.noisy.state import capacity
from fsp_core.methods.noisy.terrain import Terrain
from fsp_core.methods.noisy.view import View

# The poll's radii, in steps.
_RADII = (0.4, 1.0, 2.0)
# How many directions, sites, grid neighbours and open trials a round has time for.
_DIRECTIONS, _MOST = 12, 48
# With more variables than this, half as many directions.
_LARGE = 100
# The most axes along which a slow projection is differentiated.
_PROBED = 16
# With the sites at capacity a new one displaces another, so measuring again is worth more.
_AGAIN = 1.3


@dataclass(frozen=True, eq=False)
class Design:
    points: list[Vector]
    # In steps.
    distances: list[float]
    # By how much the first point lowers the expected loss, in units of the noise.
    gain: float


class Designer:
    def __init__(self, view: View, terrain: Terrain, ledger: Ledger) -> None:
        self._view, self._terrain, self._ledger = view, terrain, ledger
        self._root, self._axes = _sensitivity(view, terrain)
        self._losses = ((self._root @ view.fit.slope_covariance) * self._root).sum(axis=1) / 2

    @property
    def loss(self) -> float:
        return float(self._losses.sum())

    def design(self, count: int, planned: list[Vector], farthest: float) -> Design:
        """Up to `count` points to go with the planned ones, within `farthest` steps."""
        view, ledger = self._view, self._ledger
        pending = [ledger.open[number].x for number in sorted(ledger.open)[-_MOST:]] + planned
        s, known, worth = self._candidates(farthest)
        with_slope, among = view.fit.covariances(np.vstack([s, view.locals(pending)]))
        outlook = _Outlook(self._root @ with_slope, among)
        for index in range(len(s), len(among)):
            outlook.measure(index)
        points: list[Vector] = []
        distances, gain = [], 0.0
        while len(points) < count and worth.any():
            gains = outlook.gains()[: len(s)]
            best = int(ranked(np.where(worth > 0, gains * worth, -gains.max() - 1e-300))[0])
            x = known[best] if best < len(known) else view.point(s[best])
            worth[best] = 0.0
            if not ledger.is_open(x) and not any(np.array_equal(x, y) for y in planned + points):
                points.append(x)
                distances.append(float(np.linalg.norm(s[best])))
                gain = max(gain, float(gains[best]))
                outlook.measure(best)
        return Design(points, distances, gain)

    def _candidates(self, farthest: float) -> tuple[Matrix, list[Vector], Vector]:
        """Their places, the points of the first ones, and what a gain at each is worth."""
        view, space = self._view, self._view.chart.space
        radii = sorted({min(radius, farthest) for radius in _RADII})
        polls = [self._terrain.projected(r * d) for d in self._directions() for r in radii]
        known = self._sites(farthest)
        again = len(known) if len(view.s) >= capacity(view.chart.size) else 0
        if space.grid is not None:
            known += [*space.neighbours(view.x)[:_MOST], *map(view.point, polls)]
            polls = []
        s = np.vstack([view.locals(known), *polls])
        worth = np.where(np.arange(len(s)) < again, _AGAIN, 1.0) * ~self._terrain.is_spoilt(s)
        return s, known, worth

    def _directions(self) -> Matrix:
        """Both ways along the axes that lose most, and along one that is new in every round."""
        most = _DIRECTIONS // 2 if len(self._axes) > _LARGE else _DIRECTIONS
        axes = self._axes[np.sort(ranked(self._losses)[:most])]
        fresh = scattered(self._ledger.iterations + 1, self._view.chart.size)
        axes = np.vstack([axes, fresh / (np.linalg.norm(fresh) or 1.0)])
        return np.vstack([axes, -axes])

    def _sites(self, farthest: float) -> list[Vector]:
        view, fit = self._view, self._view.fit
        usable = fit.trusted & ((view.s**2).sum(axis=1) <= (1.01 * farthest) ** 2)
        order = ranked(fit.importance() / fit.counts * usable)[:_MOST]
        points = view.state.sites.points[order[usable[order]]]
        return [view.x, *filter(view.chart.space.holds, points)]


class _Outlook:
    """How the covariances will stand once some of the points are measured."""

    def __init__(self, with_loss: Matrix, among: Matrix) -> None:
        self._with_loss, self._among = with_loss, among
        # A measurement's own variance, and what rounding may have taken from the true value's.
        self._errors = 1 + 1e-9 * np.abs(np.diag(among))

    def gains(self) -> Vector:
        spread = np.abs(np.diag(self._among)) + self._errors
        return np.asarray((self._with_loss**2).sum(axis=0) / spread / 2)

    def measure(self, index: int) -> None:
        row = self._among[index] / (abs(self._among[index, index]) + self._errors[index])
        self._with_loss = self._with_loss - np.outer(self._with_loss[:, index], row)
        self._among = self._among - np.outer(self._among[index], row)


def _sensitivity(view: View, terrain: Terrain) -> tuple[Matrix, Matrix]:
    """A root R of J = RᵀR, and J's axes as rows.

    The optimum is a fixed point of s = P(s − t(g + Hs)), so with D the derivative of the projection
    P, J = t(I − D + tDH)⁻¹D. Differences as wide as the slope's error give D for any set, and leave
    a constraint partly free while it is in doubt.
    """
    model, identity = view.fit.model, np.eye(view.chart.size)
    doubts = np.sqrt(np.maximum(np.diag(view.fit.slope_covariance), 1e-6))
    curvatures, vectors = np.linalg.eigh(model.curvature)
    # An error in the slope moves the optimum of a flat model by about a step, not without limit.
    curvatures = np.abs(curvatures) + doubts.mean()
    hessian = (vectors * curvatures) @ vectors.T
    t = 1 / (float(np.linalg.norm(model.slope)) + curvatures.max())
    derivative = _derivative(view, terrain, -t * model.slope, np.maximum(2 * t * doubts, 1e-4))
    shares, vectors = np.linalg.eigh(derivative)
    shares = np.clip(shares, 1e-4, 1.0)
    stiffness = hessian + (vectors * (1 / shares - 1) / t) @ vectors.T + 1e-12 / t * identity
    stiffnesses, vectors = np.linalg.eigh(stiffness)
    # The sign of an eigenvector is arbitrary, and must not hang on rounding.
    axes = vectors.T * np.where(scattered(1, len(vectors)) @ vectors < 0, -1.0, 1.0)[:, None]
    return axes / np.sqrt(np.abs(stiffnesses))[:, None], axes


def _derivative(view: View, terrain: Terrain, s: Vector, widths: Vector) -> Matrix:
    """Of the projection at s. Where projecting is slow, only along the axes most likely blocked."""
    derivative = np.eye(len(s))
    structure = view.chart.set.structure
    is_slow = structure is None or structure.has_rows
    for axis in ranked(np.abs(s))[: _PROBED if is_slow else None]:
        move = widths[axis] * (np.arange(len(s)) == axis)
        change = terrain.projected(s + move) - terrain.projected(s - move)
        derivative[axis] = change / (2 * widths[axis])
    return (derivative + derivative.T) / 2
