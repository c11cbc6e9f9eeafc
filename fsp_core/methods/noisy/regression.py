"""Gaussian-process regression around the center, with a free constant and outliers left out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fsp_core.arrays import Matrix, Vector
from fsp_core.methods.noisy import kernel

# This share of a site's prior variance is added to its noise, to keep the factorisation stable.
_JITTER = 1e-11
# In standard deviations from what the other sites say: worth a look, and an outlier.
_SUSPECT, _OUTLIER = 2.8, 4.0
_OUTLIER_SHARE = 0.1
_MEDIAN_DEVIATION = 0.6745


@dataclass(frozen=True, eq=False)
class Quadratic:
    slope: Vector
    curvature: Matrix

    def value(self, s: Vector) -> float:
        return float(s @ (self.slope + 0.5 * self.curvature @ s))

    def gradient(self, s: Vector) -> Vector:
        return self.slope + self.curvature @ s

    def hessian(self, s: Vector) -> Matrix:
        return self.curvature


class Regression:
    """The posterior, given the mean `values` of `counts` measurements at each row of `s`.

    The unit of the values is the standard deviation of one measurement.
    """

    def __init__(
        self,
        s: Matrix,
        values: Vector,
        counts: Vector,
        variances: Vector,
        usable: NDArray[np.bool_],
    ) -> None:
        self.s, self.values, self.counts, self.variances = s, values, counts, variances
        self.parts = kernel.parts(s, s)
        self._prior = kernel.combined(variances, self.parts)
        self.errors = 1 / counts + _JITTER * np.diag(self._prior)
        self.trusted = usable.copy()
        self._solve()
        if outliers := self._outliers():
            self.trusted[outliers] = False
            self._solve()

    def _solve(self) -> None:
        """Outliers keep their place in every array, with no weight."""
        pairs = self.trusted[:, None] & self.trusted
        scales = 1 / np.sqrt(np.diag(self._prior) + self.errors)
        correlation = self._prior * pairs * scales * scales[:, None]
        np.fill_diagonal(correlation, 1.0)
        self._whiten = np.linalg.inv(_factor(correlation)) * (scales * self.trusted)
        ones = self._whiten.sum(axis=1)
        self._level_error = 1 / float(np.sqrt(ones @ ones))
        self._ones = ones * self._level_error
        self._toward_level = self._ones @ self._whiten
        contrasts = self._whiten - np.outer(self._ones, self._toward_level)
        self.precision = contrasts.T @ contrasts
        self.level = float(self._toward_level @ self.values) * self._level_error
        self.weights = contrasts.T @ (contrasts @ (self.values - self.level))

    def _outliers(self) -> list[int]:
        """Single measurements that the others contradict, by far more than is usual among them."""
        suspects: list[int] = []
        sizes = []
        precision, kept = self.precision, self.trusted.copy()
        surprises = _surprises(self.weights, precision)
        while len(suspects) <= _OUTLIER_SHARE * kept.sum() and kept.sum() > 3:
            worst = int(np.argmax(surprises * (kept & (self.counts == 1))))
            if not (kept[worst] and self.counts[worst] == 1 and surprises[worst] > _SUSPECT):
                break
            suspects.append(worst)
            sizes.append(surprises[worst])
            kept[worst] = False
            column = precision[worst]
            precision = precision - np.outer(column, column / column[worst])
            surprises = _surprises(precision @ (self.values * kept), precision)
        if suspects:
            usual = float(np.median(surprises[kept])) / _MEDIAN_DEVIATION
            while suspects and sizes[len(suspects) - 1] <= _OUTLIER * usual:
                suspects.pop()
        return suspects

    @cached_property
    def model(self) -> Quadratic:
        slope = self.variances[kernel.SLOPE] * self.weights @ self.s
        return Quadratic(slope, kernel.hessian(self.variances, self.s, self.weights))

    def forecast(self, t: Matrix) -> tuple[Vector, Vector]:
        """The mean and the standard deviation of the true value at each row of t."""
        return self._moments(t, 1.0)

    def change(self, t: Matrix) -> tuple[Vector, Vector]:
        """The same for the true value's difference from the center's."""
        return self._moments(t, 0.0)

    def _moments(self, t: Matrix, constant: float) -> tuple[Vector, Vector]:
        cross = self._cross(t)
        explained, level = self._split(cross, constant)
        variance = kernel.own_variances(self.variances, t) - (explained**2).sum(axis=0) + level**2
        return constant * self.level + self.weights @ cross, np.sqrt(np.maximum(variance, 0.0))

    @cached_property
    def slope_covariance(self) -> Matrix:
        explained, level = self._slope_split
        prior = self.variances[kernel.SLOPE] * np.eye(self.s.shape[1])
        return np.asarray(prior - explained.T @ explained + np.outer(level, level))

    def covariances(self, t: Matrix) -> tuple[Matrix, Matrix]:
        """Of the true values at the rows of t: with the center's slope, and with each other."""
        explained, level = self._split(self._cross(t), 1.0)
        slope_explained, slope_level = self._slope_split
        with_slope = self.variances[kernel.SLOPE] * t.T - slope_explained.T @ explained
        among = kernel.combined(self.variances, kernel.parts(t, t)) - explained.T @ explained
        return with_slope + np.outer(slope_level, level), among + np.outer(level, level)

    def at_sites(self) -> tuple[Vector, Matrix]:
        """The means and the covariance of the true values at the trusted sites."""
        covariance = np.diag(self.errors) - self.precision * self.errors * self.errors[:, None]
        return self.values - self.errors * self.weights, covariance

    def from_others(self) -> Vector:
        """What the other sites say of the value at each trusted one."""
        return np.asarray(self.values - self.weights / _diagonal(self.precision))

    def importance(self) -> Vector:
        """How much less would be known of the center's value and slope without each site."""
        on_slope = self.variances[kernel.SLOPE] * self.precision @ self.s
        on_level = self._toward_level * self._level_error
        return np.asarray(((on_slope**2).sum(axis=1) + on_level**2) / _diagonal(self.precision))

    @cached_property
    def _slope_split(self) -> tuple[Matrix, Vector]:
        return self._split(self.variances[kernel.SLOPE] * self.s, 0.0)

    def _cross(self, t: Matrix) -> Matrix:
        return kernel.combined(self.variances, kernel.parts(self.s, t))

    def _split(self, cross: Matrix, constant: float) -> tuple[Matrix, Vector]:
        """Roots of the variance that the sites remove, and of what the unknown constant adds."""
        explained = self._whiten @ cross
        return explained, (constant * self._level_error - self._ones @ explained)


def _factor(correlation: Matrix) -> Matrix:
    try:
        return np.asarray(np.linalg.cholesky(correlation), dtype=float)
    except np.linalg.LinAlgError:
        # Rounding has outweighed the jitter.
        return np.asarray(np.linalg.cholesky(correlation + 1e-6 * np.eye(len(correlation))), float)


def _diagonal(precision: Matrix) -> Vector:
    return np.maximum(np.diag(precision), 1e-300)


def _surprises(weights: Vector, precision: Matrix) -> Vector:
    return np.asarray(np.abs(weights) / np.sqrt(_diagonal(precision)))
