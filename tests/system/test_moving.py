"""A live study moves: by export and import, and by backup."""

import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from tests.support import wait_until
from tests.support.driver import RemoteStudy, answer_of
from tests.support.server import run_fsp
from tests.system.problems import create_valley, valley


def advance(study, steps):
    for _ in range(steps):
        asked = study.ask()
        study.tell(asked["trial"], valley(asked["x"]))


def test_a_study_with_open_trials_moves_from_sqlite_to_postgresql(start_server, postgresql_url):
    with start_server().client() as old, start_server(postgresql_url).client() as new:
        for method in ("fsp", "fsp-model"):
            original = create_valley(old, method, method=method, max_evaluations=50)
            advance(original, 12)
            held = {worker: original.ask(worker=worker) for worker in ("ada", "bo", "cy")}

            answer_of(
                new.post("/v1/studies/import", content=old.get(f"{original.path}/export").content)
            )

            moved = RemoteStudy(new, method)
            assert moved.trials() == original.trials()
            for study in (original, moved):
                for worker, asked in reversed(held.items()):
                    again = study.ask(worker=worker)
                    assert (again["trial"], again["repeat"]) == (asked["trial"], True)
                    study.tell(asked["trial"], valley(asked["x"]), worker=worker)
                assert study.optimize(valley)["status"] == "finished"
            assert moved.results() == original.results()


def test_a_backup_taken_under_writes_goes_on_with_the_same_points(start_server, tmp_path):
    copy = tmp_path / "copy.db"
    with start_server().client() as http, ThreadPoolExecutor(1) as pool:
        study = create_valley(http, max_evaluations=60)
        advance(study, 20)
        backup = pool.submit(run_fsp, "backup", "copy.db", cwd=tmp_path)
        written = []

        def write_until_done():
            written.append(create_valley(http, f"other-{len(written)}").ask())
            return backup.done()

        wait_until(write_until_done, "the backup")
        assert backup.result().returncode == 0, backup.result().stderr
        study.optimize(valley)
        expected = study.results()

    assert [path.name for path in tmp_path.glob("*copy*")] == ["copy.db"]
    with closing(sqlite3.connect(copy)) as connection:
        assert connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    with start_server(str(copy)).client() as http:
        restored = RemoteStudy(http, "valley")
        assert restored.read()["evaluations"] == 20
        restored.optimize(valley)
        assert restored.results() == expected


@pytest.mark.parametrize(
    ("database", "cause"),
    [("absent.db", "absent.db"), ("postgresql://fsp:hunter2@127.0.0.1/fsp", "pg_dump")],
)
def test_a_backup_that_cannot_be_made_says_why_and_writes_nothing(tmp_path, database, cause):
    done = run_fsp("backup", "copy.db", "--database", database, cwd=tmp_path)

    assert done.returncode == 1
    assert cause in done.stderr
    assert "hunter2" not in done.stderr
    assert list(tmp_path.iterdir()) == []
