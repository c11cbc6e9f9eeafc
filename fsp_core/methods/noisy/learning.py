"""Learning the variances of the kernel's parts, and the noise, from the measurements.

Each fit takes one step of MacKay's iteration toward the greatest marginal likelihood: a variance
is multiplied by the ratio of what its part explains to what it was expected to explain.
"""

import math

import numpy as np

from fsp_core.methods.noisy import kernel
from fsp_core.methods.noisy.state import Beliefs, Sites
from fsp_core.methods.noisy.view import View, log_square

# A stated noise weighs as much as this many measurements of it.
_STATED_FREEDOM = 6.0
# With no other evidence, the noise is this share of the first values' spread.
_FIRST_NOISE = 0.2
# And the logarithm of a part's variance falls by this much with each order.
_FIRST_DECAY = 1.5
# Every part is drawn toward the largest of the first orders, by this many degrees of freedom for
# each unit of the logarithm, so that a part only vanishes as far as the data rule it out.
_PULL, _MOST_UP, _MOST_DOWN = 0.1, 1.0, 0.3
_LARGEST_CHANGE = 2.0
# In degrees of freedom: a variance of which the data say less than this stays as it is.
_INERTIA = 0.1
# At the sites' usual distance a part has at least this share of the noise's variance.
_LEAST_PART = 1e-3
_REMEMBERED_FREEDOM = 200.0
# The noise is at most this many times the median difference within the closest pairs of sites.
_CEILING, _CLOSEST_PAIRS = 4.0, 9


def first_beliefs(view: View, stated: float | None) -> Beliefs:
    """From the spread of the first values, which one wild value among them does not change."""
    sites = view.state.sites
    halves = np.sort(sites.values / 2)
    deviations = np.sort(np.abs(halves - halves[len(halves) // 2]))
    spread = deviations[(2 * len(halves)) // 3] or deviations[-1] or 1e-9 * abs(halves[0]) or 1.0
    spread = log_square(spread) + log_square(2.0)
    noise = spread + log_square(_FIRST_NOISE)
    if stated is not None:
        # Unless a repeated measurement refutes it.
        repeats = np.ptp(sites.values[(sites.points == sites.points[-1]).all(axis=1)] / 2)
        noise = max(log_square(stated), min(noise, log_square(repeats / 2)))
    there = max(spread, noise) - _FIRST_DECAY * (kernel.ORDERS - 1)
    there[kernel.KINK] += math.log(_LEAST_PART)
    return Beliefs(there - 2 * kernel.ORDERS * math.log(view.step * view.spread), noise)


def learn(view: View, stated: float | None) -> None:
    beliefs, fit = view.state.beliefs, view.fit
    flat = fit.parts.reshape(len(kernel.ORDERS), -1)
    explained = np.maximum(fit.variances * (fit.parts @ fit.weights @ fit.weights), 0.0)
    expected = np.maximum(fit.variances * (flat @ fit.precision.ravel()), 0.0)
    logs = np.log(fit.variances) - view.log_scales
    pull = np.clip(_PULL * (logs[kernel.ORDERS <= 2].max() - logs), -_MOST_DOWN, _MOST_UP)
    pull[kernel.KINK] = 0.0  # a function is smooth until the data say otherwise
    ratios = (explained + np.maximum(pull, 0) + _INERTIA) / (
        expected + np.maximum(-pull, 0) + _INERTIA
    )
    local = np.log(fit.variances) + np.clip(np.log(ratios), -_LARGEST_CHANGE, _LARGEST_CHANGE)
    local = np.maximum(local, math.log(_LEAST_PART) - 2 * kernel.ORDERS * math.log(view.spread))
    # The slope is small only because the center was put where it seems so: keep an open mind.
    local[kernel.SLOPE] = max(local[kernel.ORDERS <= 2].max(), 0.0)
    beliefs.parts = local - view.log_scales
    most = max(_noise_ceiling(view), log_square(stated or 0.0) - view.log_unit, -_LARGEST_CHANGE)
    beliefs.noise = view.log_unit + min(_noise_change(view, stated), most)
    if stated is None and (grain := view.state.grain) < math.inf:
        beliefs.noise = max(beliefs.noise, log_square(grain) - math.log(12))


def noise_freedom(view: View, stated: float | None) -> float:
    """The degrees of freedom behind the estimate of the noise."""
    residual = float(np.diag(view.fit.precision) @ (1 / view.fit.counts))
    return residual + view.state.beliefs.scatter_freedom + (_STATED_FREEDOM if stated else 0.0)


def least_difference(sites: Sites) -> float:
    """Between two single readings that differ."""
    differences = np.diff(np.unique(sites.values[sites.counts == 1]))
    return float(differences.min(initial=math.inf))


def note_scatter(view: View, square: float) -> None:
    """Count one degree of freedom whose square, in local units, is lost in pooling."""
    beliefs = view.state.beliefs
    freedom = min(beliefs.scatter_freedom, _REMEMBERED_FREEDOM)
    mean = (freedom * _relative(beliefs.scatter, view) + square) / (freedom + 1)
    beliefs.scatter, beliefs.scatter_freedom = view.log_unit + math.log(mean + 1e-12), freedom + 1


def _noise_change(view: View, stated: float | None) -> float:
    beliefs, fit = view.state.beliefs, view.fit
    squares = float(fit.weights**2 @ (1 / fit.counts))
    squares += beliefs.scatter_freedom * _relative(beliefs.scatter, view)
    if stated is not None:
        squares += _STATED_FREEDOM * _relative(log_square(stated), view)
    change = math.log((squares + _INERTIA) / (noise_freedom(view, stated) + _INERTIA))
    return min(max(change, -_LARGEST_CHANGE), _LARGEST_CHANGE)


def _noise_ceiling(view: View) -> float:
    """A bound that needs no model, so that a function that fits badly is not taken for noise."""
    beliefs, fit = view.state.beliefs, view.fit
    if beliefs.scatter_freedom >= _CLOSEST_PAIRS:
        return beliefs.scatter - view.log_unit + log_square(_CEILING / 2)
    if len(fit.values) <= _CLOSEST_PAIRS:
        return math.inf
    distances = np.where(np.tri(len(fit.values), k=-1, dtype=bool), view.distances, np.inf)[1:]
    partners, gaps = distances.argmin(axis=1), distances.min(axis=1)
    closest = np.argsort(np.round(gaps, 9), kind="stable")[:_CLOSEST_PAIRS]
    one, other = closest + 1, partners[closest]
    weights = (1 / fit.counts[one] + 1 / fit.counts[other]) ** -0.5
    sizes = np.sort(np.abs(fit.values[one] - fit.values[other]) * weights)
    # Readings rounded to few digits are often equal, which does not make them exact.
    typical = sizes[_CLOSEST_PAIRS // 2] or sizes[-1]
    return log_square(_CEILING * typical) if typical else math.inf


def _relative(log_variance: float, view: View) -> float:
    return math.exp(min(log_variance - view.log_unit, 100.0))
