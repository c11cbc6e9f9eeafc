"""Each solver by name: how to run it, and on which instances."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from benchmarks.problems.instances import GROUPS, Instance
from benchmarks.solvers import peers
from benchmarks.solvers.ours import run_method
from benchmarks.solvers.peers import run_peer, run_peer_apart
from benchmarks.solvers.record import Run

SUBJECT = "fsp-model"  # always run afresh; every other solver's runs are stored
OURS = (SUBJECT, "fsp")


def in_subset(instance: Instance) -> bool:
    """The instances of the slowest peers: every third of the paper's problems, to 3 variables."""
    return instance.problem in GROUPS["paper"][::3] and instance.dimension <= 3


def is_small(instance: Instance) -> bool:
    """Py-BOBYQA's instances: its time grows too fast for the one problem of 25 variables."""
    return instance.dimension <= 12


@dataclass(frozen=True)
class Solver:
    package: str
    run: Callable[[Instance], Run]
    covers: Callable[[Instance], bool] = lambda _: True


STORED = {
    "fsp": Solver("fsp-service", partial(run_method, "fsp")),
    "COBYQA": Solver("scipy", partial(run_peer, peers.cobyqa)),
    "COBYLA": Solver("scipy", partial(run_peer, peers.cobyla)),
    "Py-BOBYQA": Solver("Py-BOBYQA", partial(run_peer, peers.py_bobyqa), is_small),
    "pycma": Solver("cma", partial(run_peer, peers.pycma)),
    "NOMAD": Solver("PyNomadBBO", partial(run_peer_apart, peers.nomad), in_subset),
    "Optuna": Solver("optuna", partial(run_peer, peers.optuna), in_subset),
}
NAMES = (SUBJECT, *STORED)
SLOWEST = tuple(name for name, solver in STORED.items() if solver.covers is in_subset)
