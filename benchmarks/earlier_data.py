"""How many new evaluations 30 earlier results save: python -m benchmarks.earlier_data"""

from statistics import median

import numpy as np

from benchmarks.noise.cases import SUITES, Case
from fsp_core import Optimizer, Trial, minimize
from fsp_core.arrays import Vector

EARLIER = 30
# The earlier points lie about this share of the set's radius from the optimum.
SPREAD = 0.1
# A run is over when f − f* is down to this share of f₀ − f*.
TOLERANCE = 1e-6
SEEDS = 3


def new_evaluations(case: Case, target: float, earlier: list[Vector]) -> int:
    """A run that ends short of the target counts as the whole budget."""
    optimizer = Optimizer(**case.definition, target=target, max_evaluations=2 * case.budget)
    optimizer.add([(x, case.objective(x)) for x in earlier])
    while isinstance(trial := optimizer.ask(), Trial):
        optimizer.tell(trial, case.objective(trial.x))
    summary = optimizer.summary()
    return summary.evaluations if summary.reason == "target" else optimizer.max_evaluations


def points_near(case: Case, x: Vector, seed: int) -> list[Vector]:
    moves = np.random.RandomState(seed).normal(0, SPREAD / len(x) ** 0.5, (EARLIER, len(x)))
    return [case.from_unit((x - case.center) / case.widths + move) for move in moves]


def compare(case: Case) -> tuple[int, list[int]]:
    """Without earlier results, and with them for each seed. The goal is the method's own end."""
    best = minimize(case.objective, **case.definition).best
    assert best is not None
    target = best.value + TOLERANCE * (case.decrease + case.optimum - best.value)
    warm = [new_evaluations(case, target, points_near(case, best.x, s)) for s in range(SEEDS)]
    return new_evaluations(case, target, []), warm


def main() -> None:
    print("| Problems | Median without | Median with | Mean without | Mean with | Fewer in |")
    print("|---|---|---|---|---|---|")
    for name, cases in SUITES.items():
        runs = [(cold, each) for cold, warm in map(compare, cases()) for each in warm]
        cold, warm = zip(*runs, strict=True)
        print(
            f"| {name} | {median(cold):g} | {median(warm):g} | {np.mean(cold):.1f} "
            f"| {np.mean(warm):.1f} | {sum(w < c for c, w in runs)} of {len(runs)} runs |"
        )


if __name__ == "__main__":
    main()
