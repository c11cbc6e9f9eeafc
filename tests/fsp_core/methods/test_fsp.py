import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.problems.paper import BALL_ROWS
from fsp_core import External, Optimizer, Trial, Wait, minimize
from tests.fsp_core.driving import UNIT_DISC, bowl, box, drive, drive_in_parallel, hs22, sets_of


def iterate_of(optimizer):
    search = optimizer.state()["search"]
    return optimizer.summary().iterations, search["x"], search["step"]


def test_the_first_poll_takes_the_papers_directions_in_order():
    optimizer = Optimizer([0, 0], method="fsp", options={"initial_step": 2})
    points = [result.x.tolist() for result in drive(optimizer, hs22, steps=7)]
    assert points == [[0, 0], [2, 0], [0, 2], [-2, 0], [0, -2], [2, 2], [-2, -2]]


def test_a_later_poll_begins_at_the_last_success_with_a_longer_step():
    optimizer = Optimizer([0, 0], method="fsp", options={"tau": 2})
    assert drive(optimizer, lambda x: 2 * x[1] - x[0], steps=8)[-1].x.tolist() == [0, -3]


def test_a_tie_is_no_success():
    found = minimize(lambda x: 1e9, [0], method="fsp", options={"delta": 0.1, "min_step": 2e-3})
    assert (found.reason, found.iterations) == ("converged", 3)


def test_a_projection_back_onto_the_center_is_not_asked_for():
    optimizer = Optimizer([1, 1], variables=box(2), method="fsp")
    results = drive(optimizer, lambda x: -x.sum())
    assert sum(result.x.tolist() == [1, 1] for result in results) == 1
    assert optimizer.summary().reused == 3 * optimizer.summary().iterations


def test_workers_share_one_poll_and_then_wait():
    optimizer = Optimizer([0, 0], constraints=UNIT_DISC, method="fsp")
    assert [type(optimizer.ask()) for _ in range(8)] == [Trial] * 7 + [Wait]


@settings(max_examples=20, derandomize=True, deadline=None, database=None)
@given(
    shape=st.sampled_from(list(sets_of(2))), workers=st.integers(2, 9), seed=st.integers(0, 1000)
)
def test_the_iterates_do_not_depend_on_the_workers(shape, workers, seed):
    start, center = np.random.default_rng(seed).uniform(-1.5, 1.5, (2, 3))
    smooth, _ = bowl(center)

    def f(x):
        return None if x[0] > center[0] + 0.1 else smooth(x)

    def iterates(count):
        optimizer = Optimizer(start, **sets_of(3)[shape], method="fsp", options={"min_step": 1e-3})
        return [iterate_of(optimizer) for _ in drive_in_parallel(optimizer, f, count, seed)]

    serial, parallel = iterates(1), iterates(workers)
    assert parallel[-1] == serial[-1]
    by_iteration = {iterate[0]: iterate for iterate in serial}
    assert all(by_iteration.get(iterate[0], iterate) == iterate for iterate in parallel)


@pytest.mark.parametrize("row", BALL_ROWS[:7], ids=lambda row: row.name)
def test_a_clients_ball_gives_the_same_iterates_as_ours(row):
    ours = Optimizer(row.x0, constraints=row.constraints, method="fsp")
    drive(ours, row.objective)
    theirs = Optimizer(row.x0, constraints=[External()])
    while isinstance(trial := theirs.ask(), Trial):
        assert trial.project
        x = ours.problem.feasible_set.project(trial.x)
        theirs.tell(trial, row.objective(x), x=x)
    assert iterate_of(theirs) == iterate_of(ours)
