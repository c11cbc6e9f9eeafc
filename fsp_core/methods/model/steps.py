"""The model's step: its minimiser in the trust region, brought onto the instruments' grid."""

from dataclasses import dataclass

import numpy as np

from fsp_core.arrays import Matrix, Vector
from fsp_core.methods.ledger import Ledger
from fsp_core.methods.model.subproblem import Model, minimize_model
from fsp_core.methods.model.view import View

_GRID_EXPANSIONS, _GRID_POINTS = 6, 60


def model_step(view: View, model: Model, ledger: Ledger) -> Vector:
    """The point to hand out."""
    x = view.point(minimize_model(model, view.region))
    space = view.chart.space
    if space.grid is None:
        return x
    gridded = space.grid.resolutions > 0
    if view.chart.scales[~gridded].any():
        return _with_rounding_made_up(view, model, x, gridded)
    return next((y for y in _grid_points_around(view, model, x) if ledger.is_new(y)), x)


def _grid_points_around(view: View, model: Model, x: Vector) -> list[Vector]:
    """Lowest first, by a best-first search: in a valley the nearest is often not the lowest."""
    values = {tuple(x): model.value(view.local(x))}
    expanded: set[tuple[float, ...]] = set()
    while len(expanded) < min(_GRID_EXPANSIONS, len(values)) and len(values) < _GRID_POINTS:
        lowest = min((y for y in values if y not in expanded), key=values.__getitem__)
        expanded.add(lowest)
        for y in view.chart.space.neighbours(np.array(lowest)):
            values.setdefault(tuple(y), model.value(view.local(y)))
    return [np.array(y) for y in sorted(values, key=values.__getitem__)]


def _with_rounding_made_up(
    view: View, model: Model, x: Vector, gridded: np.typing.NDArray[np.bool_]
) -> Vector:
    """Solve again for the continuous variables, with the others held where they were rounded to."""
    s = view.local(x)
    rows = view.chart.frame.basis[gridded]
    rows = rows / np.maximum(view.chart.scales[gridded], 1e-300)[:, None]
    stiffness = 1e6 * float(np.abs(model.hessian(s)).max() + np.abs(model.gradient(s)).max())
    held = _Held(model, s, stiffness * rows.T @ rows)
    return view.point(minimize_model(held, view.region, view.region.retract(s)))


@dataclass(frozen=True, eq=False)
class _Held:
    """A model with springs that pull toward `anchor`."""

    model: Model
    anchor: Vector
    springs: Matrix

    def value(self, s: Vector) -> float:
        pull = s - self.anchor
        return self.model.value(s) + 0.5 * float(pull @ self.springs @ pull)

    def gradient(self, s: Vector) -> Vector:
        return self.model.gradient(s) + self.springs @ (s - self.anchor)

    def hessian(self, s: Vector) -> Matrix:
        return self.model.hessian(s) + self.springs
