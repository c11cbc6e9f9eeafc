import uuid

import pytest

from fsp_client import Client
from tests.support.server import Server

TOKEN = "a token for tests"
BOX = {"variables": [{"name": name, "lower": -5, "upper": 5} for name in "ab"]}


def bowl(x):
    return (x[0] - 1) ** 2 + (x[1] + 2) ** 2


@pytest.fixture(autouse=True)
def state_dir(tmp_path, monkeypatch):
    monkeypatch.setenv("FSP_STATE_DIR", str(tmp_path / "state"))
    return tmp_path / "state"


@pytest.fixture
def client(server):
    return Client(server.url)


@pytest.fixture
def name():
    return f"study-{uuid.uuid4().hex[:12]}"


@pytest.fixture
def study(client, name):
    return client.study(name, **BOX)


@pytest.fixture(scope="package")
def guarded_server(tmp_path_factory):
    database = tmp_path_factory.mktemp("guarded") / "fsp.db"
    with Server(f"sqlite:///{database}", env={"FSP_TOKEN": TOKEN}) as guarded:
        yield guarded
