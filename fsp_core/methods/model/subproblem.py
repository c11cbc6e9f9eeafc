"""Minimising a smooth model over the part of the feasible set that lies in the trust region.

Everything is in local coordinates s, where z = center + radius * s and the trust region is
‖s‖ ≤ 1. The search is sequential quadratic programming with feasible iterates: a step is projected
onto the set and then drawn toward the center, which by convexity keeps it in the set.
"""

from dataclasses import dataclass
from typing import Protocol

import daqp
import numpy as np

from fsp_core.arrays import Matrix, Vector
from fsp_core.methods.model.chart import Chart
from fsp_core.methods.model.frontier import Cut
from fsp_core.sets import Structure

_NEWTON_STEPS = 15
_BACKTRACKS = 8
_SPECTRAL_STEPS = 60
# In unit coordinates: how far outside the set a gradient step may land.
_FURTHEST = 10.0
# An iteration that adds less than this share to the decrease is the last.
_ENOUGH = 1e-4


class Model(Protocol):
    def value(self, s: Vector) -> float: ...

    def gradient(self, s: Vector) -> Vector: ...

    def hessian(self, s: Vector) -> Matrix: ...


@dataclass(frozen=True, eq=False)
class Region:
    """`cut` is one more constraint, normal @ s <= offset, which s = 0 meets."""

    chart: Chart
    center: Vector
    radius: float
    cut: Cut | None = None

    def point(self, s: Vector) -> Vector:
        return self.center + self.radius * s

    def retract(self, s: Vector) -> Vector:
        z = self.point(s)
        if (projected := self.chart.project(z)) is not z:
            s = (projected - self.center) / self.radius
        if self.cut is not None and (excess := self.cut[0] @ s) > self.cut[1] + 1e-9:
            s = s * (self.cut[1] / excess)
        return s / max(1.0, float(np.sqrt(s @ s)))


def minimize_model(model: Model, region: Region, start: Vector | None = None) -> Vector:
    """A local minimiser s of the model in the region, no worse than `start` (default 0)."""
    s = np.zeros(len(region.center)) if start is None else start
    s = _newton_search(model, region, s)
    if region.chart.set.structure is None and not region.chart.set.external:
        s = _spectral_search(model, region, s)
    return s


class _Constraints:
    """The region in local coordinates: bounds, rows, and quadrics ½ sᵀAs + bᵀs + c <= 0."""

    def __init__(self, region: Region) -> None:
        size = len(region.center)
        self.lower, self.upper = -np.ones(size), np.ones(size)
        self.rows, self.limits = np.empty((0, size)), np.empty(0)
        self.quadrics = [(np.eye(size), np.zeros(size), -0.5)]
        if region.chart.set.structure is not None:
            self._add(region.chart.set.structure, region.center, region.radius)
        if region.cut is not None:
            self.rows = np.vstack([self.rows, region.cut[0]])
            self.limits = np.append(self.limits, region.cut[1])

    def _add(self, structure: Structure, center: Vector, radius: float) -> None:
        self.lower = np.clip((structure.lower - center) / radius, -1.0, 0.0)
        self.upper = np.clip((structure.upper - center) / radius, 0.0, 1.0)
        slack = np.maximum(structure.limits - structure.rows @ center, 0.0) / radius
        self.rows, self.limits = structure.rows[slack < 1], slack[slack < 1]
        for quadric in structure.quadrics:
            offset = center - quadric.center
            normal = quadric.matrix @ offset
            level = min(float(offset @ normal) - 1, 0.0) / (2 * radius)
            self.quadrics.append((radius * quadric.matrix, normal, level))

    def linearised(self, s: Vector) -> tuple[Matrix, Vector, Vector]:
        """Unit rows and limits for a move from s, the quadrics' first, and those rows' scales."""
        normals = np.array([a @ s + b for a, b, _ in self.quadrics])
        levels = np.array([0.5 * s @ a @ s + b @ s + c for a, b, c in self.quadrics])
        scales = np.sqrt((normals**2).sum(axis=1)) + 1e-30
        rows = np.vstack([normals / scales[:, None], self.rows])
        limits = np.concatenate([-levels / scales, self.limits - self.rows @ s])
        return rows, np.clip(limits, 0.0, 1e6), scales


def _newton_search(model: Model, region: Region, s: Vector) -> Vector:
    constraints = _Constraints(region)
    size, count = len(s), len(constraints.quadrics)
    value = model.value(s)
    multipliers, active, damping = np.zeros(count), np.empty((0, size)), 1.0
    for iteration in range(_NEWTON_STEPS):
        gradient, hessian = model.gradient(s), model.hessian(s)
        for multiplier, (curvature, _, _) in zip(multipliers, constraints.quadrics, strict=True):
            hessian = hessian + multiplier * curvature
        hessian = _convexified(hessian, active, damping * float(np.linalg.norm(gradient)))
        scale = float(np.abs(hessian).max())
        if not 0 < scale < np.inf:
            break
        rows, limits, scales = constraints.linearised(s)
        upper = np.concatenate([constraints.upper - s, limits])
        lower = np.concatenate([constraints.lower - s, np.full(len(limits), -1e30)])
        move, _, status, info = daqp.solve(
            hessian / scale, gradient / scale, rows, upper, lower, primal_tol=1e-10
        )
        if status < 1:
            break
        multipliers = scale * np.maximum(info["lam"][size : size + count], 0.0) / scales
        active = np.vstack([np.eye(size), rows])[info["lam"] != 0]
        before = value
        s, value, full = _backtrack(model, region, s, value, move)
        damping *= 0.03 if full else 1.0
        if iteration >= 2 and before - value <= _ENOUGH * abs(value):
            break
    return s


def _convexified(hessian: Matrix, active: Matrix, floor: float) -> Matrix:
    """A positive definite stand-in. Curvature across active constraints does not matter, so it is
    raised first, which leaves the curvature along them as it is."""
    eigenvalues, vectors = np.linalg.eigh(hessian)
    if eigenvalues[0] < 0 and len(active):
        stiffened = hessian + 10 * np.abs(eigenvalues).max() * active.T @ active
        eigenvalues, vectors = np.linalg.eigh(stiffened)
    eigenvalues = np.abs(eigenvalues)
    eigenvalues = np.maximum(eigenvalues, max(floor, 1e-12 * eigenvalues.max()))
    return np.asarray((vectors * eigenvalues) @ vectors.T)


def _backtrack(
    model: Model, region: Region, s: Vector, value: float, move: Vector
) -> tuple[Vector, float, bool]:
    for attempt in range(_BACKTRACKS):
        candidate = region.retract(s + move * 0.3**attempt)
        if (lower := model.value(candidate)) < value:
            return candidate, lower, attempt == 0
        if candidate @ candidate == s @ s:
            break
    return s, value, False


def _spectral_search(model: Model, region: Region, s: Vector) -> Vector:
    """Projected gradient steps of Barzilai-Borwein length, for a set known only by projection."""
    value, gradient = model.value(s), model.gradient(s)
    length = 1.0 / (float(np.linalg.norm(gradient)) or 1.0)
    for _ in range(_SPECTRAL_STEPS):
        previous, before, slope = s, value, gradient
        s, value, _ = _backtrack(model, region, s, value, -length * gradient)
        if before - value <= _ENOUGH**2 * abs(value):
            break
        gradient, move = model.gradient(s), s - previous
        curvature = float(move @ (gradient - slope))
        length = float(move @ move) / curvature if curvature > 0 else 10 * length
        # Most of the gradient may point out of the set, so a step may far exceed the radius.
        length = min(length, _FURTHEST / (region.radius * float(np.linalg.norm(gradient)) or 1.0))
    return s
