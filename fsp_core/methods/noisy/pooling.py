"""Keeping the sites within their capacity, while losing as little as possible of what they say."""

import numpy as np

from fsp_core.methods.noisy.learning import note_scatter
from fsp_core.methods.noisy.state import capacity
from fsp_core.methods.noisy.view import View

# Two sites are pooled when they are this near, in steps, and the regression knows the difference
# of their true values to this share of a site's own variance.
_NEAR, _KNOWN = 0.15, 0.1
# The newest sites stay, so that what went wrong a moment ago is not tried again.
_NEWEST = 0.25


def make_room(view: View, center: int) -> None:
    """Pool near neighbours, then drop the sites that say least. The view is spent afterwards."""
    sites, fit = view.state.sites, view.fit
    room = capacity(view.chart.size)
    if len(sites) <= room:
        return
    importance = fit.importance() * fit.trusted
    kept = np.ones(len(sites), dtype=bool)
    for gone, heir in _pool(view, center, len(sites) - room):
        kept[gone], importance[heir] = False, importance[heir] + importance[gone]
    importance[-int(_NEWEST * room) :] = importance[center] = np.inf
    # The lowest value may yet prove true.
    importance[np.argmin(np.where(sites.checked == 0, sites.values, np.inf))] = np.inf
    importance[~kept] = -np.inf
    kept[np.argsort(importance, kind="stable")[: len(sites) - room]] = False
    sites.keep(kept)


def _pool(view: View, center: int, most: int) -> list[tuple[int, int]]:
    """Move the measurements of some sites to a neighbour. Gives those sites and their heirs."""
    sites, fit = view.state.sites, view.fit
    means, covariance = fit.at_sites()
    distances, variances = view.distances, np.diag(covariance)
    gone, heirs = np.nonzero((distances < _NEAR**2) & fit.trusted & fit.trusted[:, None])
    doubts = variances[gone] + variances[heirs] - 2 * covariance[gone, heirs]
    standing = sites.counts + np.arange(len(sites)) / len(sites)
    standing[center] = np.inf
    allowed = (standing[gone] < standing[heirs]) & (doubts * sites.counts[gone] < _KNOWN)
    gone, heirs = gone[allowed], heirs[allowed]
    residuals, counts, values = fit.values - means, sites.counts.copy(), sites.values.copy()
    pooled: dict[int, int] = {}
    for pair in np.argsort(np.round(distances[gone, heirs], 9), kind="stable"):
        i, j = int(gone[pair]), int(heirs[pair])
        if len(pooled) == most:
            break
        if i in pooled or j in pooled:
            continue
        share, difference = counts[i] / (counts[i] + counts[j]), residuals[i] - residuals[j]
        note_scatter(view, share * counts[j] * difference**2)
        residuals[j] += share * difference
        values[j], counts[j] = view.value(means[j] + residuals[j]), counts[i] + counts[j]
        pooled[i] = j
    sites.values, sites.counts = values, counts
    return list(pooled.items())
