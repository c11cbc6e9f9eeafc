"""PostgreSQL: any number of servers, kept apart by a lock on each study's row."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path

import psycopg
from sqlalchemy import URL, Connection, create_engine, event, text

from app.storage.backend import PATIENCE_SECONDS
from app.storage.errors import StorageError

_MIGRATION_LOCK = int.from_bytes(b"fsp-migr")

# A server that vanishes without a word is noticed within seconds. The URL may say otherwise.
_CONNECTION_DEFAULTS = {
    "application_name": "fsp-service",
    "client_encoding": "utf8",
    "connect_timeout": "5",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "keepalives_count": "2",
    "tcp_user_timeout": "20000",
}

_SESSION = """
    SET default_transaction_isolation = 'read committed';
    SET extra_float_digits = 3;
    SET lock_timeout = '{patience}s';
    -- A plan made while a table was small would go on scanning it once it has grown.
    SET enable_seqscan = off;
    SET jit = off;
    -- A frozen replica must not keep a study locked for ever.
    SET idle_in_transaction_session_timeout = '120s';
    -- An acknowledged result is on disk, whatever the cluster's default.
    SELECT set_config('synchronous_commit', 'on', false)
    WHERE current_setting('synchronous_commit') = 'off';
"""

_OUTAGES = (
    psycopg.OperationalError,
    psycopg.InterfaceError,
    psycopg.errors.ReadOnlySqlTransaction,
    psycopg.errors.IdleInTransactionSessionTimeout,
)


class PostgreSQL:
    advice = (
        "Check that PostgreSQL is running, that the database exists, that the user and password "
        "are right, and that the user may create tables."
    )

    def __init__(self, url: URL) -> None:
        secrets = [key for key in url.query if "password" in key.lower()]
        self.description = (
            URL.create(
                "postgresql", url.username, None, url.host, url.port, url.database, url.query
            )
            .difference_update_query(secrets)
            .render_as_string()
        )
        self.engine = create_engine(
            url.set(drivername="postgresql+psycopg", query={**_CONNECTION_DEFAULTS, **url.query}),
            pool_size=10,
            max_overflow=10,
            pool_timeout=PATIENCE_SECONDS,
            pool_pre_ping=True,
            pool_use_lifo=True,
            hide_parameters=True,
        )
        event.listen(self.engine, "connect", _configure)

    def begin_snapshot(self, connection: Connection) -> None:
        connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")

    def begin_change(self, connection: Connection) -> None:
        """The driver begins by itself, and the row lock does the rest."""

    def write_lock(self, connection: Connection) -> AbstractContextManager[None]:
        return nullcontext()

    @contextmanager
    def inspecting(self) -> Iterator[Connection]:
        with self.migrating() as connection:
            yield connection

    @contextmanager
    def migrating(self) -> Iterator[Connection]:
        with self.engine.begin() as connection:
            connection.exec_driver_sql("SET LOCAL lock_timeout = 0")
            connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _MIGRATION_LOCK})
            yield connection

    def cause_of_outage(self, error: BaseException) -> str | None:
        if not isinstance(error, _OUTAGES):
            return None
        if isinstance(error, psycopg.errors.ReadOnlySqlTransaction):
            self.engine.dispose()  # After a failover, new connections find the new primary.
        return str(error).partition("\n")[0].rstrip(".")

    def backup(self, path: Path) -> None:
        raise StorageError(
            "Only an SQLite database is copied this way. Use pg_dump for PostgreSQL."
        )


def _configure(driver: psycopg.Connection, _record: object) -> None:
    driver.execute(_SESSION.format(patience=PATIENCE_SECONDS))
    driver.commit()
