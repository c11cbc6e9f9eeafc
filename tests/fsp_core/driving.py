"""Ways to run an optimizer to its end, and small problems to run it on."""

import json

import numpy as np

from fsp_core import Ball, Ellipsoid, Linear, Optimizer, Trial, Variable

UNIT_DISC = [Ball([0, 0], 1)]
HS22_OPTIMUM = 6 - 2 * 5**0.5


def hs22(x):
    return (x[0] - 2) ** 2 + (x[1] - 1) ** 2


def box(n, lower=-1.0, upper=1.0, **more):
    return [Variable(f"v{i}", lower, upper, **more) for i in range(n)]


def bowl(center):
    """A smooth convex function that is not a quadratic, and its gradient."""
    weights = np.arange(1, len(center) + 1)

    def f(x):
        return float(weights @ np.cosh(x - center))

    return f, lambda x: weights * np.sinh(x - center)


def onto_unit_ball(x):
    length = np.linalg.norm(x)
    return x / length if length > 1 else x


def sets_of(n):
    """One definition for each kind of set."""
    return {
        "ball": {"constraints": [Ball([0.2] * n, 1)]},
        "ellipsoid": {"constraints": [Ellipsoid([0] * n, semi_axes=np.arange(1, n + 1) / 2)]},
        "box": {"variables": box(n)},
        "half open": {"variables": box(n, 0, None)},
        "mixture": {"variables": box(n, 0, 1), "constraints": [Linear([1] * n, equals=1)]},
        "cut ball": {"constraints": [Ball([0] * n, 1), Linear([1] * n, upper=0.3)]},
        "grid": {"variables": box(n, resolution=0.05)},
    }


def reloaded(optimizer, **more):
    return Optimizer.from_dict(json.loads(json.dumps(optimizer.to_dict(), allow_nan=False)), **more)


def drive(optimizer, f, steps=10**6):
    """Tell f's values one at a time, and give the results."""
    results = []
    while len(results) < steps and isinstance(trial := optimizer.ask(), Trial):
        results.append(optimizer.tell(trial, f(trial.x)))
    return results


def drive_in_parallel(optimizer, f, workers, seed):
    """Keep that many trials open, and tell them in random order. Yields after each result."""
    random, held = np.random.default_rng(seed), []
    while True:
        while len(held) < workers and isinstance(trial := optimizer.ask(), Trial):
            assert not any(np.array_equal(trial.x, other.x) for other in held)
            held.append(trial)
        if not held:
            return
        trial = held.pop(random.integers(len(held)))
        yield optimizer.tell(trial, f(trial.x))
