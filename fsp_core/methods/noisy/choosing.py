"""Which site to recommend, and which one needs a second opinion first."""

import math

import numpy as np

from fsp_core.methods.noisy.state import Center
from fsp_core.methods.noisy.view import View, finite

# A value this many standard deviations below the center's is measured again.
_TOO_GOOD = 3.0
_GRID_RIVALS = 4
# The posterior's error is too small by about this: the center is the lowest of many estimates, and
# the kernel's variances were fitted to the same data.
_SELECTION = 1.25


def best_site(view: View, freedom: float) -> tuple[int, Center]:
    """The site of lowest estimate plus error. A lone value counts only if others bear it out."""
    fit, sites = view.fit, view.state.sites
    means, covariance = fit.at_sites()
    errors = np.sqrt(np.maximum(np.diag(covariance), 0.0))
    lone = (sites.counts == 1) & (sites.checked == 0) & view.s.any(axis=1) & (len(sites) > 1)
    doubts = np.where(lone, np.maximum(fit.from_others() - means, 0.0), 0.0)
    scores = np.where(fit.trusted, means + errors + doubts, np.inf)
    space = view.chart.space
    rivals = np.argsort(scores, kind="stable")[: _GRID_RIVALS if space.grid else 1]
    # A told point may be off the grid, or a rounding outside the set.
    points = [x if space.holds(x) else space.place(x)[0] for x in sites.points[rivals]]
    means, errors = fit.forecast(view.locals(points))
    best = int(np.argmin(means + errors + doubts[rivals] + 1e300 * ~fit.trusted[rivals]))
    # As with Student's t, a noise that is itself uncertain widens the error.
    error = _SELECTION * view.unit * float(errors[best]) * math.sqrt(1 + 4 / max(freedom, 0.1))
    return int(rivals[best]), Center(
        points[best].copy(), view.value(float(means[best])), finite(error)
    )


def site_to_check(view: View) -> int | None:
    """The lowest site that seems far better than the center, yet has not convinced the others."""
    fit, sites = view.fit, view.state.sites
    leads = (fit.level - fit.values) * np.sqrt(sites.counts) * (sites.checked == 0)
    return int(np.argmax(leads)) if leads.max() > _TOO_GOOD + math.log10(len(sites)) / 2 else None
