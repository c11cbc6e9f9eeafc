"""What the regression believes about a function before it sees the values.

Around the center, f(s) − f(0) is a sum of independent random parts, each with a variance of its
own to be learnt:

    slope       a linear function
    bowl        a multiple of ‖s‖²
    axes        a quadratic with a diagonal Hessian
    quadratic   any quadratic
    cubic       any cubic
    kink        any function that grows as ‖s‖
    near, far   all the rest, growing as ‖s‖³ and as ‖s‖⁵

The last three are the model's bias. They make distant points fit loosely, and since they are alike
at neighbouring points, no number of measurements there averages them out.
"""

import numpy as np

from fsp_core.arrays import Matrix, Vector

SLOPE, BOWL, AXES, QUADRATIC, CUBIC, KINK, NEAR, FAR = range(8)
# The power of the distance with which each part grows.
ORDERS = np.array([1.0, 2.0, 2.0, 2.0, 3.0, 1.0, 3.0, 5.0])

# How fast the bias changes with the direction, and with the logarithm of the distance.
_TURNING, _RECEDING = 2.0, 1.0


def parts(s: Matrix, t: Matrix) -> Matrix:
    """For each part at variance 1, the covariances between the rows of s and those of t."""
    s_squares, t_squares = s * s, t * t
    s_lengths, t_lengths = (np.sqrt(sq.sum(axis=1) + 1e-60) for sq in (s_squares, t_squares))
    lengths = s_lengths[:, None] * t_lengths
    stack = np.empty((len(ORDERS), len(s), len(t)))
    stack[SLOPE] = inner = s @ t.T
    stack[BOWL] = lengths * lengths
    stack[AXES] = s_squares @ t_squares.T
    stack[QUADRATIC] = inner * inner
    stack[CUBIC] = stack[QUADRATIC] * inner
    receding = np.log(s_lengths)[:, None] - np.log(t_lengths)
    unlike = _TURNING * (1 - inner / lengths) + _RECEDING * receding * receding
    stack[KINK] = lengths * np.exp(-np.minimum(unlike, 50.0))
    stack[NEAR] = stack[KINK] * stack[BOWL]
    stack[FAR] = stack[NEAR] * stack[BOWL]
    return stack


def combined(variances: Vector, stack: Matrix) -> Matrix:
    return np.asarray(variances @ stack.reshape(len(ORDERS), -1)).reshape(stack.shape[1:])


def own_variances(variances: Vector, s: Matrix) -> Vector:
    """The diagonal of the covariance of the rows of s."""
    each = (s * s).sum(axis=1)[:, None] ** ORDERS
    each[:, AXES] = (s**4).sum(axis=1)
    return np.asarray(each @ variances)


def hessian(variances: Vector, s: Matrix, weights: Vector) -> Matrix:
    """At 0, of the function that sums the kernels of the rows of s with these weights."""
    moments = (s.T * weights) @ s
    diagonal = variances[BOWL] * np.trace(moments) + variances[AXES] * np.diag(moments)
    return np.asarray(2 * (variances[QUADRATIC] * moments + np.diag(diagonal)))
