"""CUTEst objectives from S2MPJ (Gratton and Toint), which the `optiprofiler` package ships.

S2MPJ interprets a problem's structure at every call, which takes up to tens of milliseconds. So
each objective is traced once into straight-line code, checked against the original and kept in a
cache that git ignores. One that cannot be traced is called as it is.
"""

import json
import sys
from dataclasses import dataclass
from functools import cache, partial
from importlib import import_module, metadata
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from unittest import mock

import numpy as np

from benchmarks.problems.tracing import Objective, compile_trace, trace
from fsp_core.arrays import Vector

CACHE = Path(__file__).with_name(".cache")


@dataclass(frozen=True)
class Problem:
    """An objective of the variables that are not fixed. Bounds are ignored."""

    x0: Vector
    objective: Objective


@cache
def load(name: str) -> Problem:
    path = CACHE / f"{name}-{metadata.version('optiprofiler')}.json"
    if not path.exists():
        CACHE.mkdir(exist_ok=True)
        (CACHE / ".gitignore").write_text("*\n")
        original = _Original(name)
        entry = {"x0": original.x0.tolist(), "source": _checked_trace(name, original)}
        path.write_text(json.dumps(entry))
    stored = json.loads(path.read_text())
    objective = compile_trace(stored["source"]) if stored["source"] else _Original(name).objective
    return Problem(np.array(stored["x0"]), objective)


class _Original:
    """A problem as S2MPJ evaluates it."""

    def __init__(self, name: str) -> None:
        package = metadata.distribution("optiprofiler")
        folder = Path(str(package.locate_file("optiprofiler/problem_libs/s2mpj/src")))
        if str(folder) not in sys.path:
            sys.path.append(str(folder))  # its problems import s2mpjlib as a top-level module
        source = (folder / "python_problems" / f"{name}.py").read_text(encoding="utf-8")
        # Without their local imports its functions use the global `np`, which tracing replaces.
        self.globals: dict[str, Any] = {}
        exec(source.replace("import numpy as np", "pass"), self.globals)
        self.problem = self.globals[name]()
        self.lower = self.problem.xlower.ravel()
        self.free = self.lower != self.problem.xupper.ravel()
        self.x0 = self.problem.x0.ravel()[self.free]

    def evaluate(self, x: Any) -> Any:
        full = self.lower.astype(x.dtype)
        full[self.free] = x
        return _first(self.problem.fx(full))

    def objective(self, x: Vector) -> float:
        return float(self.evaluate(x))

    def traced(self) -> str:
        """Trace the objective. This spoils the instance for other use."""
        arrays_of_symbols = {**vars(np), "zeros": partial(np.zeros, dtype=object)}
        self.globals.update(np=SimpleNamespace(**arrays_of_symbols), to_scalar=_first)
        if hasattr(self.problem, "H"):
            self.problem.H = self.problem.H.toarray()
        with mock.patch.object(import_module("s2mpjlib"), "to_scalar", _first):
            return trace(self.evaluate, len(self.x0))


def _first(values: Any) -> Any:
    return np.ravel(values)[0]


def _checked_trace(name: str, original: _Original) -> str | None:
    try:
        source = _Original(name).traced()
    except (TypeError, ValueError):
        return None
    return source if _agree(compile_trace(source), original.objective, original.x0) else None


def _agree(first: Objective, second: Objective, x0: Vector) -> bool:
    points = np.random.default_rng(0).uniform(-2, 2, (8, len(x0)))
    points[4:] += 5
    with np.errstate(all="ignore"):
        values = np.array([(first(x), second(x)) for x in (x0, *points)])
    return np.allclose(values[:, 0], values[:, 1], rtol=1e-11, atol=0, equal_nan=True)
