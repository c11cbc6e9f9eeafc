"""How much sooner `fsp-model` finishes with more workers, in simulated time.

Run `python -m benchmarks.parallel`. Evaluation times are log-normal: one in twenty takes over
three times the median.
"""

import heapq
import math
from statistics import geometric_mean

import numpy as np

from benchmarks.evaluations.measure import TOLERANCE
from benchmarks.problems.instances import GROUPS, SHAPES, Instance, instances
from fsp_core import Optimizer, Trial, minimize

WORKERS = (1, 4, 8)
SEEDS = range(2)
DIMENSIONS = range(6, 13)
TIME_SPREAD = 0.7


def time_to_target(instance: Instance, target: float, workers: int, seed: int) -> float:
    """Infinity if the search ends short of the target."""
    random = np.random.default_rng(seed)
    optimizer = Optimizer(**instance.definition(), target=target, max_evaluations=instance.budget)
    now, running = 0.0, list[tuple[float, int, float]]()
    while optimizer.summary().reason != "target":
        while len(running) < workers and isinstance(trial := optimizer.ask(), Trial):
            done = now + random.lognormal(sigma=TIME_SPREAD)
            heapq.heappush(running, (done, trial.number, instance.objective(trial.x)))
        if not running:
            return math.inf
        now, number, value = heapq.heappop(running)
        optimizer.tell(number, value)
    return now


def target_of(instance: Instance) -> float | None:
    """The measure's threshold at the minimum that one worker converges to, restarts aside."""
    found = minimize(
        instance.objective,
        **instance.definition(),
        max_evaluations=instance.budget,
        options={"restarts": 0},
    )
    if found.reason != "converged" or found.value is None:
        return None
    gain = instance.start_value - found.value
    return found.value + TOLERANCE * gain if gain > 1e-9 * abs(found.value) else None


def main() -> None:
    every = [instance for shape in SHAPES for instance in instances(GROUPS["paper"], shape)]
    times: dict[int, list[float]] = {workers: [] for workers in WORKERS}
    for instance in every:
        if instance.dimension in DIMENSIONS and (target := target_of(instance)) is not None:
            for workers in WORKERS:
                times[workers] += [time_to_target(instance, target, workers, s) for s in SEEDS]
    print("| workers | runs that reach 1e-6 | times sooner than one worker |\n|---|---|---|")
    for workers, taken in times.items():
        gains = [one / t for one, t in zip(times[1], taken, strict=True) if t < math.inf]
        print(f"| {workers} | {len(gains)} of {len(taken)} | {geometric_mean(gains):.2f} |")


if __name__ == "__main__":
    main()
