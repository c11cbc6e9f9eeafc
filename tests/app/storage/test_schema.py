import logging
import shutil
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from sqlalchemy import inspect, text

from app.storage import Database, NewerDatabase, StorageError
from app.storage.tables import metadata


def described(connection):
    inspector = inspect(connection)
    parts = ("columns", "pk_constraint", "foreign_keys", "unique_constraints", "check_constraints")
    return {
        (table, part): sorted(map(plain, listed(getattr(inspector, f"get_{part}")(table))), key=str)
        for table in set(inspector.get_table_names()) - {"alembic_version"}
        for part in (*parts, "indexes")
    }


def listed(found):
    return found if isinstance(found, list) else [found]


def plain(value):
    return {k: plain(v) for k, v in value.items()} if isinstance(value, dict) else str(value)


def test_the_migrated_schema_equals_the_declared_one(database_url):
    with closing(Database(database_url)) as database:
        database.migrate()
        with database.writing() as connection:
            migrated = described(connection)
            metadata.drop_all(connection)
            metadata.create_all(connection)
            assert migrated == described(connection)
    assert len(migrated["trials", "indexes"]) == 3


def test_servers_that_start_together_migrate_once(database_url, caplog):
    barrier = threading.Barrier(6)

    def start(_):
        with closing(Database(database_url)) as database:
            barrier.wait()
            database.migrate()
            database.ping()

    with caplog.at_level(logging.INFO, "app.storage.schema"), ThreadPoolExecutor(6) as pool:
        list(pool.map(start, range(6)))
    assert sum("Migrated" in message for message in caplog.messages) == 1


def test_a_newer_database_is_refused(database_url):
    with closing(Database(database_url)) as database:
        database.migrate()
        with database.writing() as connection:
            connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
        with pytest.raises(NewerDatabase, match=r"newer release.*9999.*Upgrade"):
            database.migrate()


@pytest.mark.parametrize("journal", ["DELETE", "WAL", "WAL of a crashed server"])
def test_a_newer_sqlite_file_is_left_byte_for_byte(tmp_path, journal):
    folder = tmp_path / "kept"
    with closing(sqlite3.connect(tmp_path / "fsp.db", isolation_level=None)) as newer:
        newer.execute(f"PRAGMA journal_mode = {journal.split()[0]}")
        newer.execute("CREATE TABLE alembic_version AS SELECT '9999' AS version_num")
        if "crashed" not in journal:
            newer.close()
        shutil.copytree(tmp_path, folder)

    def contents():  # The -shm file is SQLite's lock table, not data.
        return {p.name: p.read_bytes() for p in folder.iterdir() if not p.name.endswith("-shm")}

    before = contents()
    with closing(Database(str(folder / "fsp.db"))) as database, pytest.raises(NewerDatabase):
        database.migrate()
    assert contents() == before


def test_another_programs_tables_are_not_taken_over(database_url):
    with closing(Database(database_url)) as database:
        with database.writing() as connection:
            connection.execute(text("CREATE TABLE studies (patient TEXT)"))
        with pytest.raises(StorageError, match="belongs to another program"):
            database.migrate()
        with database.reading() as connection:
            assert inspect(connection).get_table_names() == ["studies"]


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("notes.txt", "not an SQLite database"),
        ("absent/fsp.db", "folder that exists"),
        (".", "file"),
    ],
)
def test_a_path_that_cannot_be_a_database_is_refused(tmp_path, path, cause):
    (tmp_path / "notes.txt").write_text("my notes\n" * 100)
    with pytest.raises(StorageError, match=cause):
        Database(str(tmp_path / path)).migrate()
    assert (tmp_path / "notes.txt").read_text() == "my notes\n" * 100
