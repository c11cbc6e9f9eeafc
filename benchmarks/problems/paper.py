"""The 23 rows of the paper's tables, with the figures printed there.

X. Jia, M. Lapucci, P. Mansueto: Projection-based curve pattern search for black-box optimization
over smooth convex sets. PPM is the projection-based penalty method that it compares with.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fsp_core.arrays import Vector


class Function(NamedTuple):
    value: Callable[[Vector], float]
    gradient: Callable[[Vector], list[float] | Vector]


class Printed(NamedTuple):
    """One solver's counts in one row: the paper's n_f and n_p."""

    evaluations: int
    projections: int


@dataclass(frozen=True)
class Row:
    name: str
    function: Function
    x0: list[float]
    constraints: list[dict[str, Any]]
    optimum: float  # f* to three decimals, the same for both solvers
    fsp: Printed
    ppm: Printed

    def objective(self, x: Vector | list[float]) -> float:
        return float(self.function.value(np.asarray(x, dtype=float)))

    def gradient(self, x: Vector | list[float]) -> Vector:
        return np.asarray(self.function.gradient(np.asarray(x, dtype=float)), dtype=float)


_HS232_SCALE = 27 * 3**0.5

HS22 = Function(
    lambda x: (x[0] - 2) ** 2 + (x[1] - 1) ** 2,
    lambda x: [2 * (x[0] - 2), 2 * (x[1] - 1)],
)
HS232 = Function(
    lambda x: -(9 - (x[0] - 3) ** 2) * x[1] ** 3 / _HS232_SCALE,
    lambda x: [
        2 * (x[0] - 3) * x[1] ** 3 / _HS232_SCALE,
        -3 * (9 - (x[0] - 3) ** 2) * x[1] ** 2 / _HS232_SCALE,
    ],
)
HS29 = Function(
    lambda x: -x[0] * x[1] * x[2],
    lambda x: [-x[1] * x[2], -x[0] * x[2], -x[0] * x[1]],
)
HS65 = Function(
    lambda x: (x[0] - x[1]) ** 2 + (x[0] + x[1] - 10) ** 2 / 9 + (x[2] - 5) ** 2,
    lambda x: [
        2 * (x[0] - x[1]) + 2 * (x[0] + x[1] - 10) / 9,
        2 * (x[1] - x[0]) + 2 * (x[0] + x[1] - 10) / 9,
        2 * (x[2] - 5),
    ],
)
HS43 = Function(
    lambda x: (
        x[0] ** 2
        + x[1] ** 2
        + 2 * x[2] ** 2
        + x[3] ** 2
        - 5 * x[0]
        - 5 * x[1]
        - 21 * x[2]
        + 7 * x[3]
    ),
    lambda x: [2 * x[0] - 5, 2 * x[1] - 5, 4 * x[2] - 21, 2 * x[3] + 7],
)
AS6 = Function(lambda x: float(np.sum((x - 1) ** 2)), lambda x: 2 * (x - 1))
AS7 = Function(lambda x: float(np.sum(x**2)), lambda x: 2 * x)

_PROBLEMS: dict[str, tuple[Function, list[float]]] = {
    "HS22": (HS22, [2.0, 2.0]),
    "HS232": (HS232, [2.0, 0.5]),
    "HS29": (HS29, [1.0, 1.0, 1.0]),
    "HS65": (HS65, [-5.0, 5.0, 0.0]),
    "HS43": (HS43, [0.0] * 4),
    **{f"AS6-n{n}": (AS6, [0.0] * n) for n in (6, 7, 8)},
    **{f"AS7-n{n}": (AS7, [3.0] * n) for n in (6, 7, 8)},
}


def _ball_row(
    problem: str, center: int, optimum: float, fsp: tuple[int, int], ppm: tuple[int, int]
) -> Row:
    function, x0 = _PROBLEMS[problem]
    ball = {"type": "ball", "center": [float(center)] * len(x0), "radius": 1.0}
    return Row(f"{problem}-c{center}", function, x0, [ball], optimum, Printed(*fsp), Printed(*ppm))


BALL_ROWS = (
    _ball_row("HS22", 0, 1.528, (241, 128), (327, 256)),
    _ball_row("HS232", 0, -0.038, (206, 109), (434, 321)),
    _ball_row("HS29", 0, -0.192, (193, 97), (365, 261)),
    _ball_row("HS65", 0, 26.548, (440, 246), (553, 469)),
    _ball_row("HS43", 0, -21.435, (665, 365), (519, 444)),
    _ball_row("AS6-n6", 0, 2.101, (351, 177), (891, 722)),
    _ball_row("AS6-n7", 0, 2.708, (402, 203), (1314, 1088)),
    _ball_row("AS6-n8", 0, 3.343, (451, 227), (3754, 3424)),
    _ball_row("AS7-n6", 0, 0.0, (1047, 26), (313, 4)),
    _ball_row("AS7-n7", 0, 0.0, (1336, 31), (364, 4)),
    _ball_row("AS7-n8", 0, 0.0, (1628, 38), (415, 4)),
    _ball_row("HS22", 5, 16.0, (242, 129), (336, 259)),
    _ball_row("HS232", 5, -29.373, (234, 133), (2037, 2034)),
    _ball_row("HS29", 5, -173.494, (202, 102), (831, 822)),
    _ball_row("HS65", 5, 0.0, (438, 16), (336, 5)),
    _ball_row("HS43", 5, -12.436, (539, 303), (571, 483)),
    _ball_row("AS6-n6", 5, 77.404, (337, 176), (1822, 1639)),
    _ball_row("AS6-n7", 5, 91.834, (385, 201), (6883, 6780)),
    _ball_row("AS6-n8", 5, 106.373, (433, 226), (1727, 1529)),
    _ball_row("AS7-n6", 5, 126.505, (337, 176), (1023, 823)),
    _ball_row("AS7-n7", 5, 149.542, (385, 201), (830, 623)),
    _ball_row("AS7-n8", 5, 172.716, (433, 226), (733, 488)),
)

# HS29 on its own set, x₁² + 2x₂² + 4x₃² ≤ 48.
ELLIPSOID_ROW = Row(
    "HS29-ellipsoid",
    *_PROBLEMS["HS29"],
    [{"type": "ellipsoid", "center": [0.0] * 3, "semi_axes": [48**0.5, 24**0.5, 12**0.5]}],
    -22.627,
    Printed(406, 221),
    Printed(634, 565),
)

ROWS = (*BALL_ROWS, ELLIPSOID_ROW)
