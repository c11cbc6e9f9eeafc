import uuid

import pytest


@pytest.fixture
def create(http):
    """create(**fields) makes a study of two variables in a box, and gives its path."""

    def create(**fields):
        variables = [{"name": name, "lower": -10, "upper": 10} for name in ("a", "b")]
        definition = {"name": uuid.uuid4().hex, "variables": variables, "method": "fsp"} | fields
        answer = http.post("/v1/studies", json=definition)
        assert answer.status_code == 201, answer.text
        return f"/v1/studies/{definition['name']}"

    return create


@pytest.fixture
def study(create):
    return create()


@pytest.fixture
def asked(http, study):
    """A study whose trial 1 is open."""
    assert http.post(f"{study}/ask").json()["trial"] == 1
    return study
