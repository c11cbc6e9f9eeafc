"""Sets for the tests, and judges of a projection that share no code with the sets."""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from fsp_core.sets import Linear, build_set, dimension_of, read_constraint


def make(constraints=(), lower=-np.inf, upper=np.inf, n=None):
    n = n or dimension_of(constraints) or np.broadcast(lower, upper).size
    names = [f"x{i + 1}" for i in range(n)]
    return build_set(constraints, names, np.broadcast_to(lower, n), np.broadcast_to(upper, n))


def from_region(region):
    constraints = [read_constraint(item, "constraint") for item in region.constraints()]
    return make(constraints, region.lower, region.upper)


def in_units(region, units):
    return replace(
        region,
        lower=region.lower * units,
        upper=region.upper * units,
        rows=[(a / units, b) for a, b in region.rows],
        equalities=[(a / units, b) for a, b in region.equalities],
        ellipsoids=[(f / units, c * units) for f, c in region.ellipsoids],
    )


def mixture(n, total=1.0):
    return make([Linear(np.ones(n), equals=total)], 0, total)


def nearest_by_slsqp(region, x, start):
    def inequalities(y):
        flat = [b - a @ y for a, b in region.rows]
        return flat + [1 - np.sum((f @ (y - c)) ** 2) for f, c in region.ellipsoids]

    constraints = [{"type": "ineq", "fun": inequalities}]
    if region.equalities:
        rows, values = map(np.array, zip(*region.equalities, strict=True))
        constraints.append({"type": "eq", "fun": lambda y: rows @ y - values})
    return minimize(
        lambda y: ((y - x) @ (y - x) / 2, y - x),
        start,
        jac=True,
        method="SLSQP",
        bounds=list(zip(region.lower, region.upper, strict=True)),
        constraints=constraints,
        options={"ftol": 1e-14, "maxiter": 300},
    ).x


def nearest_mixture(x):
    """The projection onto the unit simplex, by sorting."""
    shifts = (np.cumsum(np.sort(x)[::-1]) - 1) / np.arange(1, len(x) + 1)
    return np.maximum(x - shifts.max(), 0)
