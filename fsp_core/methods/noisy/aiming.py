"""The model's step: toward its minimiser, as far as the regression can vouch for."""

import numpy as np

from fsp_core.arrays import Vector
from fsp_core.methods.noisy.regression import Quadratic
from fsp_core.methods.noisy.terrain import Terrain
from fsp_core.methods.noisy.view import View

_SHARES = (1.0, 0.6, 0.3, 0.1)
# The step is judged by its forecast plus this many standard deviations.
_CAUTION = 0.2
_NEIGHBOURS = 200


def model_step(view: View, terrain: Terrain) -> tuple[Vector, float]:
    """The point to measure, which may be the center, and the decrease to expect there."""
    fit, space = view.fit, view.chart.space
    radius = view.state.reach / view.step
    model = Quadratic(radius * fit.model.slope, radius**2 * fit.model.curvature)
    newton = radius * terrain.minimiser(model, radius)
    descent = -fit.model.slope * np.linalg.norm(newton) / (np.linalg.norm(fit.model.slope) or 1.0)
    moves = [share * newton for share in _SHARES] + [descent]
    points = [view.point(terrain.projected(s)) for s in moves]
    if space.grid is not None:
        # In a valley the nearest grid point is often not the lowest.
        points += [*space.neighbours(points[0])[:_NEIGHBOURS]]
    s = view.locals(points)
    changes, deviations = fit.change(s)
    scores = np.where(terrain.is_spoilt(s), np.inf, changes + _CAUTION * deviations)
    # Among the steps that promise anything, if caution rules out all of them.
    best = int(np.argmin(np.where(changes < 0, scores, np.inf)))
    if not (changes[best] < 0 and scores[best] < np.inf):
        return view.x, 0.0
    return points[best], -float(changes[best])
