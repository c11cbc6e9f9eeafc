"""The search methods. A new one is a subclass of `Method` and an entry here."""

from typing import Any

from fsp_core.errors import InvalidInput
from fsp_core.methods.base import Method, Observation, Task
from fsp_core.methods.fsp import Fsp
from fsp_core.methods.gradient import Gradient
from fsp_core.methods.model.search import FspModel
from fsp_core.methods.noisy.search import NoisyModel

__all__ = ["METHODS", "Method", "Observation", "Task", "method_for"]

METHODS: dict[str, type[Method[Any]]] = {
    "fsp-model": FspModel,
    "fsp": Fsp,
    "gradient": Gradient,
}
_UNDER_NOISE: dict[str, type[Method[Any]]] = {"fsp-model": NoisyModel}


def method_for(name: str, noise: object) -> type[Method[Any]]:
    if noise is None:
        return METHODS[name]
    if name not in _UNDER_NOISE:
        raise InvalidInput(
            "noise",
            f"method {name!r} takes every value as exact. Use method 'fsp-model', "
            "or leave `noise` out.",
        )
    return _UNDER_NOISE[name]
