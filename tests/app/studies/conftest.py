"""The contract suite: every test here runs on SQLite and on PostgreSQL."""

from contextlib import closing

import pytest

from app.server.application import open_database
from tests.app.studies.bench import Study


@pytest.fixture(scope="session", params=["sqlite", "postgresql"])
def shared_url(request, tmp_path_factory):
    if request.param == "sqlite":
        yield str(tmp_path_factory.mktemp("contract") / "fsp.db")
    else:
        with request.getfixturevalue("postgres").database() as url:
            yield url


@pytest.fixture(scope="session")
def database(shared_url):
    with closing(open_database(shared_url)) as opened:
        yield opened


@pytest.fixture
def study(database):
    return Study(database)
