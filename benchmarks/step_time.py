"""The processor time that `fsp-model` takes for one ask and tell, early and late in a search.

Run `python -m benchmarks.step_time`. The objective is Rosenbrock's, which keeps the search busy.
"""

import json
import time
from statistics import median
from typing import Any

import numpy as np
from scipy.optimize import rosen
from threadpoolctl import threadpool_limits

from fsp_core import Ball, Optimizer, Trial, Variable
from fsp_core.methods.model.state import capacity

DIMENSIONS = (10, 50, 200)
TIMED_STEPS = 30


def definition(shape: str, n: int) -> dict[str, Any]:
    if shape == "ball":
        return {"x0": np.zeros(n), "constraints": [Ball(np.zeros(n), 1.1 * n**0.5)]}
    return {"x0": np.zeros(n), "variables": [Variable(f"x{i}", -2, 1.5) for i in range(n)]}


def median_step(optimizer: Optimizer) -> float:
    seconds = []
    for _ in range(TIMED_STEPS):
        began = time.process_time()
        trial = optimizer.ask()
        if not isinstance(trial, Trial):
            raise RuntimeError("the search finished before it was timed")
        optimizer.tell(trial, float(rosen(trial.x)))
        seconds.append(time.process_time() - began)
    return median(seconds)


def fill(optimizer: Optimizer, trials: int, random: np.random.Generator) -> None:
    """Bring the study to this many trials at once, with results around the best point."""
    best, space = optimizer.summary().x, optimizer.problem.feasible_set
    center = space.center() if best is None else best
    moves = random.normal(scale=0.05, size=(trials - optimizer.trials, len(center)))
    optimizer.add((x, float(rosen(x))) for x in map(space.project, center + moves))


def main() -> None:
    print("| set | n | archive just full | after 10,000 trials | ratio | state |")
    print("|---|---|---|---|---|---|")
    for shape in ("ball", "box"):
        for n in DIMENSIONS:
            optimizer, random = Optimizer(**definition(shape, n)), np.random.default_rng(0)
            fill(optimizer, capacity(n), random)
            early = median_step(optimizer)
            fill(optimizer, 10_000, random)
            late = median_step(optimizer)
            size = len(json.dumps(optimizer.state())) / 1000
            print(
                f"| {shape} | {n} | {1000 * early:.1f} ms | {1000 * late:.1f} ms "
                f"| {late / early:.2f} | {size:,.0f} kB |",
                flush=True,
            )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
