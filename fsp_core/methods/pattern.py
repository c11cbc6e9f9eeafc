"""The paper's poll directions."""

import numpy as np

from fsp_core.arrays import Vector

# A projection that lands this near a point, relative to its size, has only rounded it.
_ROUNDING = 4 * np.finfo(float).eps


def pattern_size(dimension: int) -> int:
    return 2 * dimension + 2


def pattern_direction(index: int, dimension: int) -> Vector:
    """In order: e₁…eₙ, −e₁…−eₙ, (1,…,1), (−1,…,−1). The last two are not normalised."""
    if index >= 2 * dimension:
        return np.full(dimension, 1.0 if index == 2 * dimension else -1.0)
    direction = np.zeros(dimension)
    direction[index % dimension] = 1.0 if index < dimension else -1.0
    return direction


def falls_back_onto(x: Vector, y: Vector, step: float) -> bool:
    """Whether the poll point `y` is `x` again, but for rounding."""
    return bool((np.abs(y - x) <= _ROUNDING * (np.abs(x) + step)).all())
