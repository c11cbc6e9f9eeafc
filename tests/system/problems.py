"""A study for the tests that are about the service and not about the search."""

from tests.support.driver import RemoteStudy


def valley(x):
    return (1 - x[0]) ** 2 + 20 * (x[1] - x[0] ** 2) ** 2 + (x[2] - x[1]) ** 4


def create_valley(http, name="valley", **definition):
    ball = {"type": "ball", "center": [0, 0, 0], "radius": 1.2}
    definition = {"method": "fsp", "x0": [-1, 0.5, 0], "constraints": [ball], **definition}
    return RemoteStudy.create(http, name, **definition)
