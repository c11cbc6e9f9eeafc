import math
from dataclasses import replace

import numpy as np
import pytest

from fsp_core import (
    External,
    Finished,
    InvalidInput,
    Optimizer,
    Trial,
    UnknownTrial,
    Variable,
    Wait,
    minimize,
)
from tests.fsp_core.driving import (
    HS22_OPTIMUM,
    UNIT_DISC,
    bowl,
    box,
    drive,
    drive_in_parallel,
    hs22,
    onto_unit_ball,
)

both_methods = pytest.mark.parametrize("method", ["fsp", "fsp-model"])


def on_the_disc(method="fsp", **more):
    return Optimizer([2, 2], constraints=UNIT_DISC, method=method, **more)


@both_methods
def test_maximising_shows_the_users_sign(method):
    found = minimize(
        lambda x: -hs22(x), [2, 2], constraints=UNIT_DISC, method=method, direction="maximize"
    )
    assert found.value == pytest.approx(-HS22_OPTIMUM)


@both_methods
@pytest.mark.parametrize("workers", [1, 5])
def test_the_budget_is_exact_and_can_be_raised(method, workers):
    optimizer = on_the_disc(method, max_evaluations=7)
    assert len(list(drive_in_parallel(optimizer, hs22, workers, seed=0))) == 7
    assert optimizer.ask().reason == "budget"
    optimizer.max_evaluations = 1000
    drive(optimizer, hs22)
    assert optimizer.ask().reason == "converged"


def test_a_spent_budget_waits_for_its_open_trials():
    optimizer = on_the_disc(max_evaluations=1)
    optimizer.ask()
    assert optimizer.ask() == Wait()


@both_methods
def test_a_target_stops_the_search_until_it_is_changed(method):
    optimizer = on_the_disc(method, target=1.6)
    results = drive(optimizer, hs22)
    assert [result.value <= 1.6 for result in results].index(True) == len(results) - 1
    assert optimizer.ask().reason == "target"
    optimizer.target = None
    assert isinstance(optimizer.ask(), Trial)


def test_a_result_counts_after_the_search_was_stopped():
    optimizer = on_the_disc()
    trial = optimizer.ask()
    optimizer.stopped = True
    optimizer.tell(trial, 3.0)
    finished = optimizer.ask()
    assert (finished.reason, finished.best.value) == ("stopped", 3.0)


@both_methods
@pytest.mark.parametrize("failure", [None, math.nan, math.inf, -math.inf])
def test_nothing_but_failures_ends_with_no_best(method, failure):
    found = minimize(lambda x: failure, [2, 2], constraints=UNIT_DISC, method=method)
    assert (found.reason, found.best) == ("no_valid_value", None)
    assert found.failed == found.evaluations > 6


@both_methods
def test_the_search_survives_a_failed_start_and_first_poll(method):
    optimizer = on_the_disc(method)
    drive(optimizer, lambda x: None, steps=7)
    drive(optimizer, hs22)
    assert optimizer.summary().value == pytest.approx(HS22_OPTIMUM, abs=1e-6)


@pytest.mark.parametrize("method", ["fsp", "fsp-model", "gradient"])
def test_a_diverging_run_ends_with_finite_points(method):
    found = minimize(lambda x: -x @ x, [1.0, 2.0], method=method, gradient=lambda x: -2 * x)
    assert found.reason == "stopped"
    assert "bounds" in found.message
    assert np.isfinite(found.x).all()


@pytest.mark.parametrize("method", ["fsp", "fsp-model", "gradient"])
def test_a_function_can_be_the_projection(method):
    found = minimize(
        hs22, [2, 2], constraints=[onto_unit_ball], method=method, gradient=lambda x: 2 * x - [4, 2]
    )
    assert (found.reason, found.value) == ("converged", pytest.approx(HS22_OPTIMUM))


@both_methods
def test_a_set_of_one_point_costs_one_evaluation(method):
    found = minimize(hs22, variables=box(2, 1, 1), method=method)
    assert (found.reason, found.evaluations, found.value) == ("converged", 1, 1.0)


@pytest.mark.parametrize(
    ("arguments", "field"),
    [
        ({"value": "1.5"}, "value"),
        ({"value": True}, "value"),
        ({"value": 1.0, "x": [1.0]}, "x"),
        ({"value": 1.0, "x": [math.nan, 0]}, r"x\[0\]"),
        ({"value": 1.0, "x": {"x1": 0}}, "x"),
        ({"value": 1.0, "gradient": [1, 2, 3]}, "gradient"),
    ],
)
def test_a_bad_result_changes_nothing(arguments, field):
    optimizer = on_the_disc()
    trial = optimizer.ask()
    before = optimizer.to_dict()
    with pytest.raises(InvalidInput, match=f"^{field}:"):
        optimizer.tell(trial, **arguments)
    assert optimizer.to_dict() == before


def test_a_trial_is_told_once():
    optimizer = on_the_disc()
    optimizer.tell(optimizer.ask(), 1.0)
    with pytest.raises(UnknownTrial):
        optimizer.tell(1, 2.0)


def test_an_external_result_needs_its_point():
    optimizer = Optimizer([2, 2], constraints=[External()])
    with pytest.raises(InvalidInput, match="projected point"):
        optimizer.tell(optimizer.ask(), 1.0)


def test_a_released_trial_is_handed_out_again():
    optimizer = on_the_disc()
    first, _ = optimizer.ask(), optimizer.ask()
    optimizer.release(first)
    again = optimizer.ask()
    assert (again.number, again.params) == (first.number, first.params)


def test_changing_a_trials_array_does_not_reach_the_search():
    optimizer = on_the_disc()
    trial = optimizer.ask()
    trial.x[:] = 99
    assert optimizer.tell(trial, 1.0).x == pytest.approx([0.5**0.5] * 2)


@both_methods
def test_a_point_told_far_outside_is_flagged_and_never_the_best(method):
    optimizer = on_the_disc(method)
    drive(optimizer, hs22, steps=3)
    assert not optimizer.tell(optimizer.ask(), 0.0, x=[2, 1]).feasible
    drive(optimizer, hs22)
    assert optimizer.summary().value == pytest.approx(HS22_OPTIMUM, abs=1e-6)


@both_methods
def test_the_search_learns_from_points_that_an_instrument_rounds(method):
    f, _ = bowl(np.array([0.31, -0.47]))
    optimizer = Optimizer(variables=box(2), method=method)
    while isinstance(trial := optimizer.ask(), Trial):
        optimizer.tell(trial, f(trial.x.round(2)), x=trial.x.round(2))
    assert (trial.reason, trial.best.x.tolist()) == ("converged", [0.31, -0.47])


@both_methods
@pytest.mark.parametrize("later_trials", [10, 10**6])
@pytest.mark.parametrize("discard", [False, True])
def test_a_wrong_value_can_be_taken_back(method, later_trials, discard):
    optimizer = on_the_disc(method)
    results = drive(optimizer, hs22, steps=3)
    wrong = optimizer.tell(optimizer.ask(), 0.0)
    results += drive(optimizer, hs22, steps=later_trials)
    if not discard:
        results.append(replace(wrong, value=hs22(wrong.x)))
    optimizer.revise(results)
    assert optimizer.summary().status == "running"
    assert optimizer.summary().value == min(result.value for result in results)
    drive(optimizer, hs22)
    assert optimizer.summary().value == pytest.approx(HS22_OPTIMUM, abs=1e-6)


@both_methods
def test_a_correction_beside_the_best_does_not_start_the_search_over(method):
    optimizer = on_the_disc(method)
    results = drive(optimizer, hs22)
    optimizer.revise(results[1:])
    assert len(drive(optimizer, hs22)) <= 12
    assert optimizer.summary().reason == "converged"


@both_methods
def test_earlier_results_give_the_start_and_cost_no_budget(method):
    optimizer = Optimizer([90], variables=[Variable("t", 0, 100)], method=method, max_evaluations=2)
    added = optimizer.add([([10], 5.0), ({"t": 20}, 1.0), ([200], -9.0), ([30], None)])
    assert [result.feasible for result in added] == [True, True, False, True]
    assert optimizer.summary().best.trial == 2
    results = drive(optimizer, lambda x: 7.0)
    assert [result.trial for result in results] == [5, 6]
    assert abs(results[0].x[0] - 20) <= 25


def test_a_bad_earlier_result_adds_none():
    optimizer = on_the_disc()
    with pytest.raises(InvalidInput):
        optimizer.add([([0, 0], 1.0), ([0], 1.0)])
    assert (optimizer.trials, optimizer.summary().best) == (0, None)


@both_methods
def test_a_queued_point_reopens_the_search_and_can_lead_it_elsewhere(method):
    def narrow_well(x):
        return min(x[0] ** 2, 1e4 * (x[0] - 0.9) ** 2 - 1)

    optimizer = Optimizer([0.0], variables=box(1), method=method)
    drive(optimizer, narrow_well)
    optimizer.enqueue([0.895])
    assert drive(optimizer, narrow_well)[0].x == [0.895]
    assert optimizer.summary().value == pytest.approx(-1)
    assert isinstance(optimizer.ask(), Finished)


def test_an_infeasible_point_cannot_be_queued():
    with pytest.raises(InvalidInput, match=r"nearest feasible point is \[1.0, 0.0\]"):
        on_the_disc().enqueue([3, 0])
