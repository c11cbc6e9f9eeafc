"""Record the arithmetic of a function as straight-line NumPy code.

The function is called once on symbols. One that branches on its argument cannot be recorded, and
raises TypeError.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fsp_core.arrays import Vector

Objective = Callable[[Vector], float]
Tape = dict[str, str]  # expression -> the variable that holds it, so repeats are computed once


def _operator(template: str) -> Callable[..., "Symbol"]:
    def apply(self: "Symbol", *others: "Symbol | float") -> "Symbol":
        if any(isinstance(other, np.ndarray) for other in others):
            return NotImplemented  # type: ignore[no-any-return]
        return self.record(template.format(self.name, *map(_operand, others)))

    return apply


class Symbol:
    """A number whose every use is written on a tape."""

    def __init__(self, name: str, tape: Tape) -> None:
        self.name = name
        self.tape = tape

    def record(self, expression: str) -> "Symbol":
        return Symbol(self.tape.setdefault(expression, f"v{len(self.tape)}"), self.tape)

    __add__, __radd__ = _operator("{0} + {1}"), _operator("{1} + {0}")
    __sub__, __rsub__ = _operator("{0} - {1}"), _operator("{1} - {0}")
    __mul__, __rmul__ = _operator("{0} * {1}"), _operator("{1} * {0}")
    __truediv__, __rtruediv__ = _operator("{0} / {1}"), _operator("{1} / {0}")
    __pow__, __rpow__ = _operator("{0} ** {1}"), _operator("{1} ** {0}")
    __neg__, __pos__, __abs__ = _operator("-{0}"), _operator("{0}"), _operator("abs({0})")

    def __getattr__(self, name: str) -> Callable[..., "Symbol"]:
        # np.exp(symbol) looks for symbol.exp(), and likewise for the other functions.
        function = getattr(np, name, None)
        if not isinstance(function, np.ufunc):
            raise AttributeError(name)
        return partial(_operator(f"np.{name}({', '.join(['{}'] * function.nin)})"), self)

    def __eq__(self, other: object) -> bool:
        raise TypeError("a branch cannot be recorded")

    def __bool__(self) -> bool:
        raise TypeError("a branch cannot be recorded")


def _operand(value: Symbol | float) -> str:
    return value.name if isinstance(value, Symbol) else f"({float(value)!r})"


def trace(function: Callable[[NDArray[np.object_]], Symbol], dimension: int) -> str:
    """The source of `def objective(x)`, which computes what `function` does."""
    tape: Tape = {}
    x = [Symbol("x", tape).record(f"x[{index}]") for index in range(dimension)]
    result = _operand(function(np.array(x, dtype=object)))
    body = [f"{name} = {expression}" for expression, name in tape.items()]
    return "\n    ".join(["def objective(x):", *body, f"return float({result})"])


def compile_trace(source: str) -> Objective:
    namespace: dict[str, Any] = {"np": np}
    exec(source, namespace)
    objective: Objective = namespace["objective"]
    return objective
