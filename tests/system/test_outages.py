"""A lost, busy or full database gives 503, changes nothing, and needs no restart afterwards."""

import sqlite3
from contextlib import closing, contextmanager

import psutil
import psycopg
import pytest

from tests.support.postgres import ThrowawayPostgres
from tests.system.problems import create_valley


def assert_unavailable(response):
    assert response.status_code == 503, response.text
    assert response.headers["content-type"] == "application/problem+json"
    assert int(response.headers["retry-after"]) > 0


def assert_tell_survives(server, outage):
    with server.client() as http:
        study = create_valley(http)
        trial = study.ask()["trial"]

        with outage:
            assert_unavailable(http.post(f"{study.path}/tell", json={"trial": trial, "value": 1.5}))

        assert study.tell(trial, 1.5)["status"] == "recorded"
        assert study.read()["evaluations"] == 1
    assert "Traceback" not in server.log


@pytest.mark.usefixtures("postgres_binaries")
def test_lost_postgresql(start_server):
    @contextmanager
    def lost():
        postgres.crash()
        yield
        with server.client() as http:
            assert_unavailable(http.get("/healthz"))
            assert "fsp_database_up 0.0" in http.get("/metrics").text
        postgres.start()

    with ThrowawayPostgres() as postgres:
        server = start_server(postgres.url)
        assert_tell_survives(server, lost())
        assert postgres.password not in server.log


def test_busy_postgresql(start_server, postgresql_url):
    @contextmanager
    def busy():
        with psycopg.connect(postgresql_url) as other:
            other.execute("SELECT 1 FROM studies FOR UPDATE")
            yield

    assert_tell_survives(start_server(postgresql_url), busy())


def test_full_postgresql(start_server, postgresql_url):
    """A deferred trigger makes the commit fail with the error of a full disk."""

    @contextmanager
    def full():
        with psycopg.connect(postgresql_url, autocommit=True) as other:
            other.execute(
                "CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql"
                " AS 'BEGIN RAISE disk_full; END';"
                "CREATE CONSTRAINT TRIGGER no_room AFTER UPDATE ON trials INITIALLY DEFERRED"
                " FOR EACH ROW EXECUTE FUNCTION no_room()"
            )
            yield
            other.execute("DROP TRIGGER no_room ON trials")

    assert_tell_survives(start_server(postgresql_url), full())


def test_busy_sqlite(start_server, tmp_path):
    @contextmanager
    def busy():
        with closing(sqlite3.connect(tmp_path / "fsp.db")) as other:
            other.execute("BEGIN IMMEDIATE")
            yield

    assert_tell_survives(start_server(), busy())


@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_FSIZE"), reason="needs Linux to limit a process")
def test_full_sqlite(start_server, tmp_path):
    """The system refuses to let the server's files grow."""

    @contextmanager
    def full():
        process = psutil.Process(server.process.pid)
        before = process.rlimit(psutil.RLIMIT_FSIZE)
        process.rlimit(psutil.RLIMIT_FSIZE, ((tmp_path / "fsp.db-wal").stat().st_size, before[1]))
        yield
        process.rlimit(psutil.RLIMIT_FSIZE, before)

    server = start_server()
    assert_tell_survives(server, full())
