"""Ask and tell over HTTP, beside Optuna's in-process ask and tell on the same database."""

import statistics

import optuna

from benchmarks.speed.workload import VARIABLES, Worker, objective, side_by_side
from tests.support.server import Server

HEADER = ("Optuna", "ask + tell", "times Optuna's rate", "`ask_next`", "times Optuna's rate")


def measure(server: Server, optuna_url: str) -> list[str]:
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    storage = optuna.storages.RDBStorage(optuna_url.replace("postgresql:", "postgresql+psycopg:"))
    study = optuna.create_study(storage=storage, sampler=optuna.samplers.RandomSampler(seed=0))

    def optuna_cycle() -> None:
        trial = study.ask()
        x = [trial.suggest_float(f"x{i}", -1, 1) for i in range(VARIABLES)]
        study.tell(trial, objective(x, trial.number))

    cycles = {
        "optuna": optuna_cycle,
        "two": Worker(server, "two-requests").ask_and_tell,
        "one": Worker(server, "one-request").tell_with_ask_next,
    }
    # A rate is one over the mean time: slow cycles count.
    peer, two, one = side_by_side(cycles, rounds=20, average=statistics.mean).values()
    storage.engine.dispose()
    return [
        f"{peer:.1f} ms",
        *(f"{two:.2f} ms", f"{peer / two:.1f}"),
        *(f"{one:.2f} ms", f"{peer / one:.1f}"),
    ]
