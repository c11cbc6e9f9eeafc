"""Compare the true gaps at the solvers' answers under noise: python -m benchmarks.noise"""

import argparse
from collections.abc import Iterator
from statistics import mean, median

from benchmarks.noise import store
from benchmarks.noise.cases import LEVELS, SUITES
from benchmarks.noise.solvers import OURS, PEERS, Experiment, Outcome

Outcomes = dict[str, Outcome]

_COLUMNS = (
    "Noise",
    "Solver",
    "Runs",
    "Median gap",
    "Ours on the same runs",
    "Problems where ours is no worse",
    "Covered by 2 standard errors",
    "Standard error / noise",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--suite", choices=SUITES, default="paper")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--recompute", choices=PEERS, help="store this peer's runs, and stop")
    arguments = parser.parse_args()
    cases = SUITES[arguments.suite]()
    if not arguments.recompute:
        print(_line(*_COLUMNS), _line(*["---"] * len(_COLUMNS)), sep="\n")
    for level in LEVELS:
        seeds = range(arguments.seeds)
        experiments = [Experiment(case, level, seed) for seed in seeds for case in cases]
        if arguments.recompute:
            store.recompute(arguments.recompute, experiments)
        else:
            print(*_lines(level, experiments), sep="\n", flush=True)


def _lines(level: float, experiments: list[Experiment]) -> Iterator[str]:
    results = {name: {e.name: run(e) for e in experiments} for name, run in OURS.items()}
    results |= {peer: store.stored(peer, experiments) for peer in PEERS}
    ours = results["noise stated"]
    for name, outcomes in results.items():
        if outcomes:
            gaps = (str(len(outcomes)), f"{_median_gap(outcomes, list(outcomes)):.1e}")
            versus = ("", "") if outcomes is ours else _versus(ours, outcomes, experiments)
            yield _line(f"{level:.0%}", name, *gaps, *versus, *_honesty(outcomes))


def _versus(ours: Outcomes, theirs: Outcomes, experiments: list[Experiment]) -> tuple[str, str]:
    by_case: dict[str, list[str]] = {}
    for experiment in experiments:
        if experiment.name in theirs:
            by_case.setdefault(experiment.case.name, []).append(experiment.name)
    wins = sum(_median_gap(ours, runs) <= _median_gap(theirs, runs) for runs in by_case.values())
    return f"{_median_gap(ours, list(theirs)):.1e}", f"{wins} of {len(by_case)}"


def _honesty(outcomes: Outcomes) -> tuple[str, str]:
    misses = [each.miss for each in outcomes.values() if each.miss is not None]
    errors = [each.standard_error for each in outcomes.values() if each.standard_error is not None]
    if not misses:
        return "", ""
    return f"{mean(miss <= 2 for miss in misses):.0%}", f"{median(errors):.2f}"


def _median_gap(outcomes: Outcomes, runs: list[str]) -> float:
    return median(outcomes[name].gap for name in runs)


def _line(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    main()
