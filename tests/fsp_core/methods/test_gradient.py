import numpy as np
import pytest

from benchmarks.problems.paper import ROWS
from fsp_core import External, InvalidInput, Optimizer, Trial, minimize
from tests.fsp_core.driving import HS22_OPTIMUM, UNIT_DISC, bowl, hs22, onto_unit_ball, sets_of


def hs22_gradient(x):
    return 2 * x - [4, 2]


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row.name)
def test_it_reaches_the_papers_optima(row):
    found = minimize(row.objective, row.x0, constraints=row.constraints, gradient=row.gradient)
    assert (found.reason, round(found.value, 3)) == ("converged", row.optimum)


def test_it_backtracks_along_the_arc():
    optimizer = Optimizer([1.0], method="gradient")
    points = []
    for _ in range(4):
        trial = optimizer.ask()
        points.append(trial.x[0])
        optimizer.tell(trial, 2 * trial.x[0] ** 2, gradient=4 * trial.x)
    assert points == [1, -3, -1, 0]


@pytest.mark.parametrize("factor", [1e-12, 1e12, -1.0])
def test_the_objectives_units_and_sign_do_not_matter(factor):
    found = minimize(
        lambda x: factor * hs22(x),
        [0, 0],
        constraints=UNIT_DISC,
        gradient=lambda x: factor * hs22_gradient(x),
        direction="minimize" if factor > 0 else "maximize",
    )
    assert found.value / factor == pytest.approx(HS22_OPTIMUM)


@pytest.mark.parametrize("shape", list(sets_of(3)))
def test_it_agrees_with_the_derivative_free_search(shape):
    f, gradient = bowl(np.array([0.4, 1.3, -0.6]))
    found = minimize(f, [0.1, 0.2, 0.3], **sets_of(3)[shape], gradient=gradient)
    assert found.value == pytest.approx(minimize(f, [0.1, 0.2, 0.3], **sets_of(3)[shape]).value)


def test_it_finds_another_start_when_the_first_fails():
    def f(x):
        return hs22(x) if x[0] > 0.1 else None

    found = minimize(f, [0, 0], constraints=UNIT_DISC, gradient=hs22_gradient)
    assert found.value == pytest.approx(HS22_OPTIMUM)


def test_the_client_may_own_the_projection():
    optimizer = Optimizer([2, 2], constraints=[External()], method="gradient")
    while isinstance(trial := optimizer.ask(), Trial):
        x = onto_unit_ball(trial.x)
        optimizer.tell(trial, hs22(x), x=x, gradient=hs22_gradient(x))
    assert (trial.reason, trial.best.value) == ("converged", pytest.approx(HS22_OPTIMUM))


def test_the_best_earlier_point_is_asked_for_its_gradient():
    optimizer = Optimizer([0, 0], constraints=UNIT_DISC, method="gradient")
    optimizer.add([([0.5, 0.5], 2.5), ([0.1, 0.1], 4.42)])
    assert optimizer.ask().x.tolist() == [0.5, 0.5]


def test_a_value_without_its_gradient_is_refused():
    optimizer = Optimizer([1.0], method="gradient")
    with pytest.raises(InvalidInput, match="gradient: is missing"):
        optimizer.tell(optimizer.ask(), 1.0)
