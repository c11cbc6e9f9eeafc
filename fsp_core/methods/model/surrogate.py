"""A local model of the objective, with error bars: Gaussian process regression under `Prior`.

It passes through the center, s = 0. Its gradient g has a wide prior of its own and is found by
least squares, which stays accurate when the points' distances span many orders of magnitude. The
smoothness ℓ, and a logarithmic damping of high values, are chosen by marginal likelihood; the
overall scale is profiled out, so the units of f do not matter.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from fsp_core.arrays import Matrix, Vector
from fsp_core.methods.model.prior import Prior, higher_orders, remainder
from fsp_core.methods.model.state import Shape

# The prior puts the minimum of the quadratic part about this many set radii away.
_GRADIENT_REACH = 10.0
_LEAST_SMOOTHNESS = 1.0
_MOST_SMOOTHNESS = 1e4
_NO_DAMPING = 1e150
# Damping must beat the plain values by this much in −2 log likelihood.
_DAMPING_COST = 2.0


@dataclass(frozen=True, eq=False)
class _Fit:
    smoothness: float
    # −2 log likelihood, for each damping.
    scores: Vector
    # The kernel matrix K, as chol cholᵀ = diag(scale) K diag(scale).
    scale: Vector
    chol: Matrix
    # The columns [s, values] with K's correlations taken out, and R of their QR factorisation.
    white: Matrix
    r: Matrix


class Surrogate:
    """Fitted to `rises` = f − f(0) ≥ 0 at the rows of `s`, which are in units of `radius`.

    `rounding` is the error of each value. Raises LinAlgError if no fit can be made.
    """

    def __init__(self, s: Matrix, rises: Vector, rounding: float, radius: float, last: Shape):
        count, size = s.shape
        self._s, self._radius = s, radius
        self._prior = Prior(last.hessian)
        self._bent = s @ self._prior.metric
        self._u = self._bent @ s.T
        self._features = self._prior.features(s)
        self._quadratic = self._u * self._u + self._features @ self._features.T

        positive = np.sort(rises[rises > 0])
        self._unit = float(positive[len(positive) // 2]) if len(positive) else 1.0
        y = np.minimum(rises / self._unit, 1e100)
        self._noise = self._rounding_variance(y, rounding / self._unit)
        # With no more points than a plane needs, the likelihood has nothing to go by.
        overdetermined = count > size + 1
        knees = _knees(y) if overdetermined else np.array([_NO_DAMPING])
        logs = np.log1p(y[:, None] / knees)
        self._columns = np.hstack([s, logs * knees])
        self._damping_scores = 2 * logs.sum(axis=0) + _DAMPING_COST * (knees < _NO_DAMPING)

        fit = self._fit_with(max(last.smoothness / radius, _LEAST_SMOOTHNESS))
        self._fit = self._most_likely(fit) if overdetermined else fit
        choice = int(np.argmin(self._fit.scores))
        self._knee = float(knees[choice])
        self._solve(size + choice)

    @property
    def shape(self) -> Shape:
        hessian = self._hessian / (np.abs(self._hessian).max() or 1.0)
        return Shape(np.ascontiguousarray(hessian), self._fit.smoothness * self._radius)

    def value(self, s: Vector) -> float:
        higher = self._weights @ higher_orders(self._bent @ s, self._fit.smoothness)
        return float(s @ (self._gradient + 0.5 * self._hessian @ s) + higher)

    def gradient(self, s: Vector) -> Vector:
        u = self._bent @ s
        v = u / self._fit.smoothness**2
        higher = (self._weights * u * v * (3 + 4 * v)) @ self._bent
        return np.asarray(self._gradient + self._hessian @ s + higher)

    def hessian(self, s: Vector) -> Matrix:
        v = self._bent @ s / self._fit.smoothness**2
        higher = (self._bent.T * (self._weights * v * (6 + 12 * v))) @ self._bent
        return np.asarray(self._hessian + higher)

    def decrease(self, s: Vector) -> float:
        """The predicted f(0) − f(s), in the units of f."""
        return float(-self._unit * (self._knee * np.expm1(self.value(s) / self._knee)))

    def forecast(self, points: Matrix, pending: Matrix) -> tuple[Vector, Vector]:
        """The mean and standard deviation at each point, once the pending ones are known too."""
        fit, size, count = self._fit, self._s.shape[1], len(points)
        d = np.vstack([points, pending])
        features = self._prior.features(d)
        u, own = self._bent @ d.T, d @ self._prior.metric @ d.T
        higher = higher_orders(u, fit.smoothness)
        mean = d @ self._gradient + 0.5 * ((d @ self._hessian) * d).sum(axis=1)
        mean += self._weights @ higher

        cross = u * u + higher + self._features @ features.T
        explained = _solve_lower(fit.chol, cross * fit.scale[:, None])
        linear = _solve_lower(fit.r[:size, :size].T, d.T - fit.white[:, :size].T @ explained)
        prior = own * own + higher_orders(own, fit.smoothness) + features @ features.T
        prior += np.diag(remainder(np.diag(own), fit.smoothness) + 1e-12 * np.diag(prior))
        covariance = prior - explained.T @ explained + linear.T @ linear
        for i in range(count, len(d)):
            if covariance[i, i] > 0:
                covariance -= np.outer(covariance[i], covariance[i] / covariance[i, i])
        return mean[:count], self._sigma * np.sqrt(np.maximum(np.diag(covariance)[:count], 0.0))

    def _rounding_variance(self, y: Vector, rounding: float) -> float:
        """In the kernel's units, for which the far points give a rough curvature."""
        squared = np.diag(self._u)
        far = np.argsort(squared)[len(y) // 2 :]
        curvature = float(np.sort(y[far] / squared[far])[len(far) // 2]) or 1.0
        return min(rounding / curvature, 1e50) ** 2

    def _most_likely(self, fit: _Fit) -> _Fit:
        """Climb the likelihood by halving or doubling the smoothness, a few times at most."""
        most = _MOST_SMOOTHNESS * max(1.0, 1 / self._radius)
        first = fit
        for factor in (0.5, 2.0):
            for _ in range(4):
                if not _LEAST_SMOOTHNESS <= fit.smoothness * factor <= most:
                    break
                other = self._fit_with(fit.smoothness * factor)
                if not other.scores.min() < fit.scores.min() - 1e-3:
                    break
                fit = other
            if fit is not first:
                break
        return fit

    def _fit_with(self, smoothness: float) -> _Fit:
        count, size = self._s.shape
        kernel = self._quadratic + higher_orders(self._u, smoothness)
        variances = np.diag(kernel) * (1 + 1e-13 * count) + self._noise
        scale = (variances + remainder(np.diag(self._u), smoothness)) ** -0.5
        kernel *= scale
        kernel *= scale[:, None]
        np.fill_diagonal(kernel, 1.0)
        chol, failed = lapack.dpotrf(kernel, lower=True)
        if failed:
            raise np.linalg.LinAlgError("the kernel matrix is not positive definite")
        white = _solve_lower(chol, self._columns * scale[:, None])
        width = white.shape[1]
        gradient_prior = np.eye(size, width) * min(self._radius, 1.0) / _GRADIENT_REACH
        r = np.triu(lapack.dgeqrf(np.vstack([white, gradient_prior]))[0][:width])
        log_volume = np.log(np.diag(chol) / scale).sum() + np.log(np.abs(np.diag(r)[:size])).sum()
        misfit = (r[size:, size:] ** 2).sum(axis=0) + 1e-300
        scores = count * np.log(misfit) + 2 * log_volume + self._damping_scores
        return _Fit(smoothness, scores, scale, chol, white, r)

    def _solve(self, column: int) -> None:
        fit, (count, size) = self._fit, self._s.shape
        self._gradient = lapack.dtrtrs(fit.r[:size, :size], fit.r[:size, column])[0]
        self._sigma = math.sqrt((fit.r[size:, column] ** 2).sum() / count)
        residual = fit.white[:, column] - fit.white[:, :size] @ self._gradient
        self._weights = lapack.dtrtrs(fit.chol, residual, lower=True, trans=1)[0] * fit.scale
        self._hessian = 2 * (self._bent.T * self._weights) @ self._bent
        self._hessian += self._prior.feature_hessian(self._features.T @ self._weights)
        if not (np.isfinite(self._hessian).all() and np.isfinite(self._gradient).all()):
            raise np.linalg.LinAlgError("the fit overflowed")


def _knees(y: Vector) -> Vector:
    """Candidates for c in the damping c·log(1 + y/c), which tames steep walls."""
    positive = np.sort(y[y > 0])
    if not len(positive):
        return np.array([_NO_DAMPING])
    high, low = 2 * positive[-1], max(positive[len(positive) // 10], 1e-30)
    return np.append(_NO_DAMPING, high * (low / high) ** (np.arange(6) / 5))


def _solve_lower(lower: Matrix, right: Matrix) -> Matrix:
    return np.asarray(lapack.dtrtrs(lower, right, lower=True)[0])
