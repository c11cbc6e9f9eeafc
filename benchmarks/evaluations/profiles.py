"""Draw data and performance profiles."""

from collections.abc import Iterable, Mapping, Sequence
from importlib import import_module
from io import BytesIO
from itertools import chain
from pathlib import Path
from typing import Any, get_args

import numpy as np

from benchmarks.evaluations.measure import (
    PROFILE_TOLERANCES,
    TOLERANCE,
    Contest,
    Cost,
    data_profile,
    performance_profiles,
)
from benchmarks.solvers.catalog import NAMES, SLOWEST, SUBJECT
from fsp_core.arrays import Vector

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLORS = ("#000000", "#0072b2", "#d55e00", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#888888")
DASHES = ("-", "-", "--", ":", "-.", "--", ":", "-.")
COSTS: tuple[Cost, ...] = get_args(Cost)


def draw_profiles(by_shape: Mapping[str, Sequence[Contest]], folder: Path) -> None:
    solvers = [name for name in NAMES if name not in SLOWEST]
    shared = {shape: _run_by_all(contests, solvers) for shape, contests in by_shape.items()}
    _draw_performance(shared, solvers, folder / "profile-performance.png")
    for kind in COSTS:
        _draw_data(shared, solvers, kind, folder / f"profile-data-{kind}.png")
    subset = _run_by_all(chain(*by_shape.values()), NAMES)
    _draw_data({"subset": subset}, NAMES, "evaluations", folder / "profile-data-subset.png")


def _run_by_all(contests: Iterable[Contest], solvers: Sequence[str]) -> list[Contest]:
    return [contest for contest in contests if set(solvers) <= set(contest.runs)]


def _draw_performance(
    by_shape: Mapping[str, Sequence[Contest]], solvers: Sequence[str], path: Path
) -> None:
    figure, grid = _figure(len(COSTS), len(by_shape))
    for row, kind in zip(grid, COSTS, strict=True):
        for axes, (shape, contests) in zip(row, by_shape.items(), strict=True):
            limit = 100 if kind == "evaluations" else 10_000
            _curves(axes, performance_profiles(contests, solvers, kind), limit)
            axes.set(title=f"{shape}, ε = {TOLERANCE:.0e}", xlabel=f"{kind} / fewest of any solver")
    _save(figure, path)


def _draw_data(
    by_shape: Mapping[str, Sequence[Contest]], solvers: Sequence[str], kind: Cost, path: Path
) -> None:
    figure, grid = _figure(len(by_shape), len(PROFILE_TOLERANCES))
    for row, (shape, contests) in zip(grid, by_shape.items(), strict=True):
        for axes, tolerance in zip(row, PROFILE_TOLERANCES, strict=True):
            curves = {name: data_profile(contests, name, kind, tolerance) for name in solvers}
            _curves(axes, curves, 100 if kind == "evaluations" else 10_000)
            axes.set(title=f"{shape}, ε = {tolerance:.0e}", xlabel=f"{kind} / (n + 1)")
    _save(figure, path)


def _figure(rows: int, columns: int) -> tuple[Any, Any]:
    size = (11, 2.7 * rows + 0.4)
    figure = import_module("matplotlib.figure").Figure(figsize=size, layout="constrained")
    grid = figure.subplots(rows, columns, sharey=True, squeeze=False)
    for row in grid:
        row[0].set_ylabel("share of instances solved")
    return figure, grid


def _curves(axes: Any, curves: Mapping[str, Vector], limit: float) -> None:
    for name, costs in curves.items():
        steps = np.unique(np.clip([1, *costs, limit], 1, limit))
        index = NAMES.index(name)
        axes.step(
            steps,
            np.searchsorted(costs, steps, side="right") / len(costs),
            where="post",
            label=name,
            color=COLORS[index],
            linestyle=DASHES[index],
            linewidth=2.2 if name == SUBJECT else 1.4,
        )
    axes.set(xscale="log", xlim=(1, limit), ylim=(0, 1.02))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.grid(color="#e5e5e5")


def _save(figure: Any, path: Path) -> None:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=len(labels), frameon=False)
    drawn = BytesIO()
    figure.savefig(drawn, dpi=100)
    # A palette makes the file a quarter of the size.
    import_module("PIL.Image").open(drawn).quantize(128).save(path, optimize=True)
