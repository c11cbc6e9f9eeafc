"""The two ways to run several server processes, and what can be killed in each."""

import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from tests.support.postgres import ThrowawayPostgres
from tests.support.server import Server


@dataclass(frozen=True)
class Deployment:
    servers: list[Server]
    faults: dict[str, Callable[[], None]]

    def supervise(self) -> None:
        """Start any server that is down, as a service manager does."""
        for server in self.servers:
            if server.process.poll() is not None:
                server.launch()


@contextmanager
def two_servers_on_postgresql(folder: Path) -> Iterator[Deployment]:
    with (
        ThrowawayPostgres() as postgres,
        Server(postgres.url) as first,
        Server(postgres.url) as second,
    ):

        def crash_database() -> None:
            postgres.crash()
            postgres.start()

        yield Deployment(
            [first, second],
            {
                "servers killed": lambda: random.choice([first, second]).kill(),
                "database crashes": crash_database,
            },
        )


@contextmanager
def two_workers_on_sqlite(folder: Path) -> Iterator[Deployment]:
    with Server(str(folder / "fsp.db"), workers=2) as server:

        def kill_one_process() -> None:
            with suppress(psutil.NoSuchProcess):
                random.choice(server.worker_processes()).kill()

        yield Deployment(
            [server], {"servers killed": server.kill, "server processes killed": kill_one_process}
        )


DEPLOYMENTS = {"postgresql": two_servers_on_postgresql, "sqlite": two_workers_on_sqlite}
