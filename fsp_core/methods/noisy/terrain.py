"""Where trials may go: the set, less what failures and a client's projections have ruled out."""

import daqp
import numpy as np
from numpy.typing import NDArray

from fsp_core.arrays import Matrix, Vector
from fsp_core.methods.model.frontier import Cut, failure_cut, projection_cut
from fsp_core.methods.model.subproblem import Model, Region, minimize_model
from fsp_core.methods.noisy.view import View

# A failure spoils its surroundings, out to this share of its distance from the center.
_SPOILT = 0.3


class Terrain:
    """In a view's local coordinates. A daring one takes the failures for chance."""

    def __init__(self, view: View, daring: bool) -> None:
        self._view = view
        self._failed = np.vstack([view.locals(view.state.failures), view.s[view.walls]])
        if daring:
            self._failed = self._failed[:0]
        self._cuts = _client_cuts(view)
        if len(self._failed) and (cut := failure_cut(view.s[~view.walls], self._failed)):
            self._cuts.append(cut)

    def projected(self, s: Vector) -> Vector:
        view = self._view
        z = view.center + view.step * (s := self._within_cuts(s))
        onto = view.chart.project(z)
        return s if onto is z else (onto - view.center) / view.step

    def is_spoilt(self, s: Matrix) -> NDArray[np.bool_]:
        sizes = (self._failed**2).sum(axis=1)
        distances = (s * s).sum(axis=1)[:, None] + sizes - 2 * s @ self._failed.T
        return np.asarray((distances < _SPOILT**2 * sizes).any(axis=1))

    def minimiser(self, model: Model, radius: float) -> Vector:
        """In units of `radius` steps, as the model is."""
        view = self._view

        def solve(cut: Cut | None) -> Vector:
            return minimize_model(model, Region(view.chart, view.center, radius * view.step, cut))

        s = solve(None)
        # A region takes one cut: the plane that stands for those that are in the way.
        if self._cuts and (cut := projection_cut(s, self._within_cuts(radius * s) / radius)):
            return solve(cut)
        return s

    def _within_cuts(self, s: Vector) -> Vector:
        if all(normal @ s <= offset for normal, offset in self._cuts):
            return s
        normals, offsets = map(np.array, zip(*self._cuts, strict=True))
        nearest, _, status, _ = daqp.solve(np.eye(len(s)), -s, normals, offsets)
        return np.asarray(nearest) if status >= 1 else np.zeros(len(s))


def _client_cuts(view: View) -> list[Cut]:
    """No cut excludes a measured point, so one that only stems from rounding does no harm."""
    cuts = (projection_cut(*view.local(np.array(pair))) for pair in view.state.projections)
    return [(cut[0], max(cut[1], float((view.s @ cut[0]).max()))) for cut in cuts if cut]
