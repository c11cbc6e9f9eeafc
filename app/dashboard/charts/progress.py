"""The charts of values and of the step size. Each is None while it has nothing to show."""

from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from itertools import pairwise

from app.dashboard.charts.axes import Axis, count_axis, linear_axis, log_axis
from app.dashboard.charts.figure import Figure, Point
from app.dashboard.wording import counted, rounded, titled
from app.studies.charts import ChartData, Sample
from fsp_core.sets.frame import UNBOUNDED_WIDTH

# Programs answer 1e30 or 1e300 for "very bad". On the scale, it would flatten all other values.
_PENALTY_GAP = 1e9
_LOGARITHMIC_FROM = 1e4


def best_so_far(data: ChartData) -> Figure | None:
    values = _values(data)
    improvements = [(sample, value) for sample, value in values if sample.improved]
    if not improvements:
        return None
    (_, first), (best, lowest) = improvements[0], improvements[-1]
    last = data.samples[-1].evaluations
    figure = Figure(
        count_axis("Evaluations", last),
        _value_axis([value for _, value in values], lowest),
        f"The best value went from {rounded(first)} to {rounded(lowest)}, "
        f"reached after {best.evaluations:,} of {counted(last, 'evaluation')}.",
    )
    figure.draw_curve(_stairs([(s.evaluations, value) for s, value in improvements], last))
    add_trials(figure, [(s, (s.evaluations, value)) for s, value in values])
    return figure


def step_size(data: ChartData) -> Figure | None:
    steps = [(s.evaluations, s.step) for s in data.samples if not s.earlier and s.step > 0]
    if not steps:
        return None
    last, final = steps[-1]
    figure = Figure(
        count_axis("Evaluations", last),
        log_axis("Step", [step for _, step in steps]),
        f"The step size went from {rounded(steps[0][1], 3)} to {rounded(final, 3)} "
        f"in {counted(last, 'evaluation')}.",
    )
    figure.draw_curve(_stairs(steps, last))
    return figure


def value_against(data: ChartData, index: int) -> Figure | None:
    if not (values := _values(data)):
        return None
    variable = data.problem.variables[index]
    settings = [sample.point[index] for sample, _ in values]
    description = (
        f"The value against {variable.name}, "
        f"tried from {rounded(min(settings))} to {rounded(max(settings))}."
    )
    improvements = [(sample, value) for sample, value in values if sample.improved]
    best, best_value = (improvements or values)[-1]
    if improvements:
        description += f" The best is at {rounded(best.point[index])}."
    figure = Figure(
        linear_axis(titled(variable), [*settings, *real_bounds(variable.lower, variable.upper)]),
        _value_axis([value for _, value in values], best_value),
        description,
    )
    add_trials(figure, [(s, (s.point[index], value)) for s, value in values])
    return figure


def real_bounds(*bounds: float | None) -> list[float]:
    """Leaves out those that are absent, or so far that they only stand for "no bound"."""
    return [bound for bound in bounds if bound is not None and abs(bound) < UNBOUNDED_WIDTH / 2]


def add_trials(figure: Figure, placed: Sequence[tuple[Sample, Point]]) -> None:
    """A dot for each trial, with the best on top."""
    best = next((entry for entry in reversed(placed) if entry[0].improved), None)
    for entry in placed:
        if entry is not best:
            sample, point = entry
            figure.add_dot(point, _kind(figure, sample, point), _note(sample.number, sample.value))
    if best:
        figure.add_mark(best[1], "best", _note(best[0].number, best[0].value))


def _kind(figure: Figure, sample: Sample, point: Point) -> str:
    if not sample.feasible:
        return "flagged"
    if sample.value is None:
        return "valueless"
    if not 0 <= figure.y.position(point[1]) <= 100:
        return "off-scale"
    return "earlier" if sample.earlier else "dot"


@lru_cache(maxsize=1024)  # Each chart of a page has the same notes.
def _note(trial: int, value: float | None) -> str:
    return f"Trial {trial}: {'no value' if value is None else rounded(value)}"


def _values(data: ChartData) -> list[tuple[Sample, float]]:
    return [(sample, sample.value) for sample in data.samples if sample.value is not None]


def _value_axis(values: Collection[float], best: float) -> Axis:
    sizes = sorted(size for value in values if (size := abs(value)) >= abs(best))
    limit = next((a for a, b in pairwise(sizes) if b > _PENALTY_GAP * max(a, 1)), sizes[-1])
    shown = [value for value in values if abs(value) <= limit]
    if min(values) > 0 and max(shown) > _LOGARITHMIC_FROM * min(shown):
        return log_axis("Value", shown)
    return linear_axis("Value", shown)


def _stairs(points: Sequence[Point], end: float) -> Iterator[Point]:
    """Each level holds until the next one begins."""
    for (start, level), (stop, _) in pairwise([*points, (end, 0.0)]):
        yield from ((start, level), (stop, level))
