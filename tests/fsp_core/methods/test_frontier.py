import numpy as np
import pytest

from fsp_core import minimize
from fsp_core.methods.model.frontier import failure_cut
from tests.fsp_core.driving import box


def points_at_heights(normal, heights, random):
    points = random.uniform(-1, 1, (len(heights), len(normal)))
    return points + np.outer(heights - points @ normal, normal)


@pytest.mark.parametrize("gap", [1e-1, 1e-4, 1e-6])
@pytest.mark.parametrize("seed", range(5))
def test_a_slanted_plane_is_found_however_thin_the_gap(gap, seed):
    random = np.random.default_rng(seed)
    normal = np.array([0.5, -0.5, 0.5, 0.5])
    heights = np.append(np.zeros(12), random.uniform(0, 1, 8))
    valid = points_at_heights(normal, -heights, random)
    failed = points_at_heights(normal, gap + heights, random)
    found, offset = failure_cut(valid, failed)
    assert found == pytest.approx(normal, abs=gap)
    assert (valid @ found).max() < offset < (failed @ found).min()


@pytest.mark.parametrize("sign", [1, -1])
def test_a_threshold_in_one_variable_comes_before_a_wider_margin(sign):
    valid = np.array([[-1.0, 0.1], [-2, -1]])
    failed = np.array([[-0.5, 3.0], [1, 0.2], [2, 1], [3, 2]])
    normal, offset = failure_cut(sign * valid, sign * failed)
    assert normal.tolist() == [0, sign]
    assert 0.1 < offset < 0.2


@pytest.mark.parametrize("failed", [[[1, 0]], [[1, 0], [-1, 0]], [[100, 0], [100, 1]]])
def test_lone_surrounding_or_distant_failures_give_no_cut(failed):
    assert failure_cut(np.array([[0.0, 1.0]]), np.array(failed, float)) is None


@pytest.mark.parametrize("seed", range(4))
def test_an_optimum_at_a_hidden_threshold_is_reached_in_few_evaluations(seed):
    random = np.random.default_rng(seed)
    center, weights = np.append(0.5, random.uniform(-0.8, 0.8, 3)), random.uniform(0.5, 3, 4)

    def f(x):
        return weights @ (x - center) ** 2 if x[0] <= 0.1 else None

    found = minimize(f, np.full(4, -0.3), variables=box(4))
    assert found.value == pytest.approx(weights[0] * 0.4**2, abs=1e-6)
    assert found.evaluations <= 200
