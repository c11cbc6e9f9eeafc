import numpy as np
import pytest

from benchmarks.problems import s2mpj
from benchmarks.problems.instances import CENTERS, SHAPES, Instance
from benchmarks.problems.paper import ROWS
from benchmarks.problems.tracing import compile_trace, trace
from benchmarks.solvers.record import BudgetSpent, Recorder
from fsp_core import Problem


@pytest.fixture
def plane(monkeypatch):
    """Every S2MPJ problem becomes x₁ + x₂ + x₃, so that the bench extra is not needed."""
    problem = s2mpj.Problem(np.array([1.0, 2.0, 3.0]), lambda x: float(x.sum()))
    monkeypatch.setattr(s2mpj, "load", lambda name: problem)


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row.name)
def test_the_gradients_of_the_papers_problems(row):
    x = np.random.default_rng(0).normal(size=len(row.x0))
    slopes = [(row.objective(x + h) - row.objective(x - h)) / 2e-5 for h in 1e-5 * np.eye(len(x))]
    assert row.gradient(x) == pytest.approx(slopes, abs=1e-7)


def test_a_trace_computes_what_the_function_does():
    def function(x):
        return (-2.0) ** 2 * np.exp(-x[0]) / (1 - x[1] ** 2) + abs(np.arctan2(x[0], x[1])) - x @ x

    x = np.array([-0.3, 1.7])
    assert compile_trace(trace(function, 2))(x) == pytest.approx(function(x), rel=1e-15)


@pytest.mark.parametrize("test", [lambda v: v > 0, lambda v: v == 0, lambda v: v != 0, bool])
def test_a_branch_is_not_traced(test):
    with pytest.raises(TypeError):
        trace(lambda x: x[0] if test(x[0]) else -x[0], 1)


@pytest.mark.usefixtures("plane")
@pytest.mark.parametrize("offset", CENTERS)
@pytest.mark.parametrize("shape", SHAPES)
def test_our_methods_and_the_peers_get_the_same_set(shape, offset):
    instance = Instance("PLANE", shape, offset)
    feasible_set = Problem.from_dict(instance.definition()).feasible_set
    for z in np.random.default_rng(0).normal(size=(20, 3)):
        boundary = z / instance.gauge(z)
        assert feasible_set.contains(instance.from_unit(0.999 * boundary))
        assert not feasible_set.contains(instance.from_unit(1.001 * boundary))


@pytest.mark.usefixtures("plane")
def test_an_infeasible_point_is_counted_and_credited_with_its_projection():
    recorder = Recorder(Instance("PLANE", "ball", 0))
    assert recorder.evaluate(np.array([-3.0, 0, 0])) == -3
    assert (recorder.run.best, recorder.run.infeasible, recorder.run.projections) == (-1, 1, 1)


@pytest.mark.usefixtures("plane")
def test_no_solver_gets_more_than_the_budget():
    recorder = Recorder(Instance("PLANE", "box", 0))
    for _ in range(400):
        recorder.evaluate(np.zeros(3))
    with pytest.raises(BudgetSpent):
        recorder.evaluate(np.zeros(3))
