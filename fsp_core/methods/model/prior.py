"""What the surrogate believes about a function before it sees the values.

f(s) − f(0) is a Taylor polynomial with random coefficients. The covariance of its part beyond the
linear one is, with u = sᵀMt,

    k(s, t) = u² + φ(s)·φ(t) + u³/ℓ² + u⁴/ℓ⁴,

and the remainder is independent noise of variance (sᵀMs)⁵/ℓ⁶, so that distant points fit loosely.
ℓ is the distance over which f stays near a quadratic. M follows the last Hessian, since a function
that curves sharply in some direction also changes its curvature fastest there. The features φ give
extra weight to three likely Hessians: a diagonal one, a multiple of the identity, and the last.
"""

import numpy as np

from fsp_core.arrays import Matrix, Vector

# The softest direction keeps at least this share of the stiffest one's weight.
_LEAST_WEIGHT = 3e-3
# How much likelier than any other Hessian a diagonal one, and the last one, are taken to be.
_DIAGONAL_FAVOUR, _LAST_FAVOUR = 4.0, 2.0


class Prior:
    def __init__(self, last_hessian: Matrix) -> None:
        self.metric = np.eye(len(last_hessian))
        self._last = last_hessian
        if last_hessian.any():
            eigenvalues, vectors = np.linalg.eigh(last_hessian)
            weights = np.abs(eigenvalues) / np.abs(eigenvalues).max() + _LEAST_WEIGHT
            metric = (vectors * (weights / weights.mean())) @ vectors.T
            # Halfway to its diagonal: a variable's scale is surer than a valley's direction.
            self.metric = (metric + np.diag(np.diag(metric))) / 2
            self._last = _LAST_FAVOUR * last_hessian / np.sqrt(np.mean(eigenvalues**2))
        self._diagonal = _DIAGONAL_FAVOUR * np.diag(self.metric)

    def features(self, s: Matrix) -> Matrix:
        squares = s * s
        last = ((s @ self._last) * s).sum(axis=1)
        return np.column_stack([squares * self._diagonal, squares.sum(axis=1), last])

    def feature_hessian(self, weights: Vector) -> Matrix:
        """The Hessian of φ(s)·weights."""
        diagonal = weights[:-2] * self._diagonal + weights[-2]
        return np.asarray(2 * (np.diag(diagonal) + weights[-1] * self._last))


def higher_orders(u: Matrix, smoothness: float) -> Matrix:
    v = u / smoothness**2
    return u * u * v * (1 + v)


def remainder(u: Vector, smoothness: float) -> Vector:
    return u * u * (u / smoothness**2) ** 3
