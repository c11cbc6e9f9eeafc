import json
import math

import numpy as np
import pytest

from fsp_core.errors import InvalidInput
from fsp_core.sets import (
    Ball,
    Ellipsoid,
    External,
    Linear,
    constraint_to_dict,
    dimension_of,
    read_constraint,
)
from tests.fsp_core.sets.making import make

NAMES = ["x1", "x2"]
BALL = {"type": "ball", "center": [0, 0], "radius": 1}
ELLIPSOID = {"type": "ellipsoid", "center": [0, 0]}
ROW = {"type": "linear", "coefficients": [1, 1]}


@pytest.mark.parametrize(
    ("item", "field", "cause"),
    [
        (5, "", "not a constraint"),
        (Ball, "", "not a constraint"),
        ({"radius": 1}, ".type", "is missing"),
        ({"type": "bal"}, ".type", "Did you mean 'ball'"),
        ({"type": "ball", "center": [0, 0]}, ".radius", "is missing"),
        (BALL | {"centre": [0, 0]}, ".centre", "Did you mean 'center'"),
        (BALL | {"radius": -1}, ".radius", "not positive"),
        (BALL | {"radius": 1e-200}, ".radius", "too small"),
        (BALL | {"center": [0, math.nan]}, ".center[1]", "not finite"),
        (BALL | {"center": [0, 0, 0]}, ".center", "has length 3"),
        (ELLIPSOID, ".semi_axes", "is missing"),
        (ELLIPSOID | {"semi_axes": [1, 1], "matrix": np.eye(2)}, ".semi_axes", "together"),
        (ELLIPSOID | {"semi_axes": [1, 0]}, ".semi_axes[1]", "not positive"),
        (ELLIPSOID | {"semi_axes": [1]}, ".semi_axes", "has length 1"),
        (ELLIPSOID | {"matrix": [[1, 0], [0]]}, ".matrix[1]", "has length 1"),
        (ELLIPSOID | {"matrix": [[1, 0.5], [0, 1]]}, ".matrix", "not symmetric"),
        (ELLIPSOID | {"matrix": [[1, 2], [2, 1]]}, ".matrix", "not positive definite"),
        (ELLIPSOID | {"matrix": [[0.1, 0.3], [0.3, 0.9]]}, ".matrix", "not positive definite"),
        (ELLIPSOID | {"matrix": [[-1, 0], [0, 1]]}, ".matrix", "not positive definite"),
        (ROW, ".equals", "is missing"),
        (ROW | {"equals": 1, "upper": 2}, ".equals", "together"),
        (ROW | {"lower": 2, "upper": 1}, ".lower", "greater than upper"),
        (ROW | {"lower": math.inf}, ".lower", "not finite"),
        (ROW | {"coefficients": [1], "upper": 1}, ".coefficients", "has length 1"),
        (ROW | {"coefficients": {}, "upper": 1}, ".coefficients", "has 0 entries"),
        (ROW | {"coefficients": {"X2": 1}, "upper": 1}, ".coefficients.X2", "Did you mean 'x2'"),
        (ROW | {"coefficients": [0, 0], "lower": 1}, ".coefficients", "are all 0"),
        (ROW | {"coefficients": [1e-300, 0], "lower": 1e90}, ".coefficients", "too small"),
    ],
)
def test_a_bad_constraint_is_refused_with_its_field_and_cause(item, field, cause):
    with pytest.raises(InvalidInput, match=cause) as refusal:
        make([read_constraint(item, "constraints[0]")], n=2)
    assert refusal.value.field == f"constraints[0]{field}"


@pytest.mark.parametrize(
    "shape",
    [
        Ball([1, 2], 3),
        Ellipsoid([1, 2], [3, 4]),
        Ellipsoid([1, 2], matrix=[[2, 1], [1, 2]]),
        Linear([0, 0], upper=1),
        Linear({"x2": 2}, lower=-1, upper=math.inf),
        External(),
    ],
    ids=repr,
)
def test_a_shape_survives_json(shape):
    written = constraint_to_dict(shape, NAMES)
    read = read_constraint(json.loads(json.dumps(written, allow_nan=False)), "c")
    assert type(read) is type(shape)
    assert constraint_to_dict(read, NAMES) == written


def test_coefficients_by_name_and_by_list_are_written_alike():
    by_name, by_list = Linear({"x2": 3}, equals=1), Linear([0, 3], equals=1)
    assert constraint_to_dict(by_name, NAMES) == constraint_to_dict(by_list, NAMES)


def test_the_dimension_comes_from_the_first_shape_that_has_one():
    assert dimension_of([Linear({"a": 1}, upper=1), Ball([0, 0, 0], 1)]) == 3
    assert dimension_of([External(), abs]) is None


@pytest.mark.parametrize("projection", [External(), np.abs])
def test_a_projection_of_the_users_stands_alone(projection):
    with pytest.raises(InvalidInput, match="other constraints"):
        make([Ball([0, 0], 1), projection])
    with pytest.raises(InvalidInput, match="bounds"):
        make([projection], lower=0, n=2)
