"""SQLite: one file, one writer at a time, any number of readers beside it."""

import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from sqlalchemy import URL, Connection, NullPool, create_engine

from app.storage.backend import PATIENCE_SECONDS
from app.storage.errors import BadDatabaseUrl, DatabaseUnavailable, StorageError

_OUTAGES = {
    sqlite3.SQLITE_BUSY: "another process is holding it",
    sqlite3.SQLITE_LOCKED: "another process is holding it",
    sqlite3.SQLITE_PROTOCOL: "another process is holding it",
    sqlite3.SQLITE_FULL: "its disk is full",
    sqlite3.SQLITE_IOERR: "its disk is full or failing",
    sqlite3.SQLITE_READONLY: "its file or folder is read-only",
    sqlite3.SQLITE_CANTOPEN: "its file cannot be opened",
    sqlite3.SQLITE_CORRUPT: "its file is damaged",
    sqlite3.SQLITE_NOTADB: "its file is not an SQLite database",
}


class SQLite:
    advice = "Check the path, and that the file and its folder are writable and have room."

    def __init__(self, path: Path) -> None:
        self.path = path.expanduser().resolve()
        self.description = str(self.path)
        self.engine = create_engine(
            URL.create("sqlite", database=self.description),
            creator=self._connect,
            pool_size=8,
            max_overflow=-1,
            pool_use_lifo=True,
            hide_parameters=True,
        )
        # SQLite makes a waiting writer sleep and retry. A lock wakes this process's own at once.
        self._writer = threading.Lock()

    def begin_snapshot(self, connection: Connection) -> None:
        _driver(connection).execute("BEGIN")

    begin_change = begin_snapshot

    @contextmanager
    def write_lock(self, connection: Connection) -> Iterator[None]:
        driver = _driver(connection)
        driver.rollback()  # A snapshot cannot wait for the lock, so it ends here.
        if not self._writer.acquire(timeout=PATIENCE_SECONDS):
            raise DatabaseUnavailable("The database is busy. Send the request again in a moment.")
        try:
            driver.execute("BEGIN IMMEDIATE")
            yield
        finally:
            with suppress(sqlite3.Error):  # A commit that failed may have left it open.
                driver.rollback()
            self._writer.release()

    @contextmanager
    def inspecting(self) -> Iterator[Connection]:
        if self.path.is_dir() or not self.path.parent.is_dir():
            raise BadDatabaseUrl(
                f"The database cannot be kept at {self.path}. Name a file in a folder that exists."
            )
        # Closing a writable connection would fold a crashed server's log into the file.
        mode = "ro" if Path(f"{self.path}-wal").exists() and self.path.exists() else "rwc"
        engine = create_engine("sqlite://", creator=lambda: self._open(mode), poolclass=NullPool)
        with engine.connect() as connection:
            self.begin_snapshot(connection)
            yield connection

    @contextmanager
    def migrating(self) -> Iterator[Connection]:
        with self.engine.connect() as connection:
            # Altering a table rebuilds it, and foreign keys would then delete its children.
            _driver(connection).execute("PRAGMA foreign_keys = OFF")
            try:
                with self.write_lock(connection):
                    yield connection
                    connection.commit()
            finally:
                connection.invalidate()

    def cause_of_outage(self, error: BaseException) -> str | None:
        return _OUTAGES.get(_primary_code(error))

    def backup(self, path: Path) -> None:
        if not self.path.is_file():
            raise StorageError(f"There is no database at {self.path}. Check the path.")
        if path.exists():
            raise StorageError(f"{path} exists already. Name a new file.")
        # Under its own name the copy is either complete or absent.
        partial = path.with_name(f"{path.name}.partial")
        try:
            with closing(self._open("rw")) as source, closing(sqlite3.connect(partial)) as copy:
                source.backup(copy)
                copy.execute("PRAGMA journal_mode = DELETE")
            partial.replace(path)
        except (sqlite3.Error, OSError) as error:
            partial.unlink(missing_ok=True)
            raise StorageError(
                f"{self.path} could not be copied to {path}: {error}. "
                "Check that the folder exists, is writable and has room."
            ) from error

    def _open(self, mode: str) -> sqlite3.Connection:
        return sqlite3.connect(
            f"{self.path.as_uri()}?mode={mode}",
            uri=True,
            timeout=PATIENCE_SECONDS,
            isolation_level=None,  # Transactions begin where this class says, not the driver.
            check_same_thread=False,
        )

    def _connect(self) -> sqlite3.Connection:
        driver = self._open("rwc")
        try:
            _use_write_ahead_log(driver)
            driver.execute("PRAGMA synchronous = FULL")
            driver.execute("PRAGMA foreign_keys = ON")
            driver.execute("PRAGMA journal_size_limit = 16777216")  # shrinks after a big import
        except sqlite3.Error:
            driver.close()
            raise
        return driver


def _use_write_ahead_log(driver: sqlite3.Connection) -> None:
    """The switch ignores the busy timeout when two processes race for it, so it is retried."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while True:
        try:
            driver.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if _primary_code(error) != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.02)


def _primary_code(error: BaseException) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def _driver(connection: Connection) -> sqlite3.Connection:
    driver = connection.connection.driver_connection
    assert isinstance(driver, sqlite3.Connection)
    return driver
