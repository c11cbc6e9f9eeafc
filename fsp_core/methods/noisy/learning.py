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
# Every part is drawn toward the largest of the first orders, by this many degrees of freedom for
# each unit of the logarithm, so that a part only vanishes as far as the data rule it out.
_PULL, _MOST_UP, _MOST_DOWN = 0.1, 1.0, 0.3
_LARGEST_CHANGE = 2.0
# At the step's distance a part has at least this share of the noise's variance.
_LEAST_PART = 1e-3
_REMEMBERED_FREEDOM = 200.0


def first_beliefs(sites: Sites, step: float, stated: float | None) -> Beliefs:
    """From the spread of the first values, which one wild value among them does not change."""
    halves = np.sort(sites.values / 2)
    deviations = np.sort(np.abs(halves - halves[len(halves) // 2]))
    spread = deviations[(2 * len(halves)) // 3] or deviations[-1] or 1e-9 * abs(halves[0]) or 1.0
    spread = log_square(spread) + log_square(2.0)
    noise = spread + log_square(_FIRST_NOISE) if stated is None else log_square(stated)
    at_step = max(spread, noise) - 1.5 * (kernel.ORDERS - 1)
    return Beliefs(at_step - 2 * kernel.ORDERS * math.log(step), noise)


def learn(view: View, stated: float | None) -> None:
    beliefs, fit = view.state.beliefs, view.fit
    flat = fit.parts.reshape(len(kernel.ORDERS), -1)
    explained = np.maximum(fit.variances * (fit.parts @ fit.weights @ fit.weights), 0.0)
    expected = np.maximum(fit.variances * (flat @ fit.precision.ravel()), 0.0)
    logs = np.log(fit.variances) - view.log_scales
    pull = np.clip(_PULL * (logs[kernel.ORDERS <= 2].max() - logs), -_MOST_DOWN, _MOST_UP)
    ratios = (explained + np.maximum(pull, 0) + 0.1) / (expected + np.maximum(-pull, 0) + 0.1)
    local = np.log(fit.variances) + np.clip(np.log(ratios), -_LARGEST_CHANGE, _LARGEST_CHANGE)
    local = np.maximum(local, math.log(_LEAST_PART))
    # The slope is small only because the center was put where it seems so: keep an open mind.
    local[kernel.SLOPE] = max(local[kernel.ORDERS <= 2].max(), 0.0)
    beliefs.parts = local - view.log_scales
    beliefs.noise = view.log_unit + _noise_change(view, stated)


def noise_freedom(view: View, stated: float | None) -> float:
    """The degrees of freedom behind the estimate of the noise."""
    residual = float(np.diag(view.fit.precision) @ (1 / view.fit.counts))
    return residual + view.state.beliefs.scatter_freedom + (_STATED_FREEDOM if stated else 0.0)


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
    # With little evidence, err toward more noise.
    change = math.log((squares + 0.5) / (noise_freedom(view, stated) + 0.1))
    return min(max(change, -_LARGEST_CHANGE), _LARGEST_CHANGE)


def _relative(log_variance: float, view: View) -> float:
    return math.exp(min(log_variance - view.log_unit, 100.0))
