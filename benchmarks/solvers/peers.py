"""The other solvers. Each works in the variables that make the set a unit ball or cube.

They are imported on use, so that reading their stored results needs none of them.
"""

import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from multiprocessing import get_context
from typing import Any

import numpy as np

from benchmarks.problems.instances import Instance
from benchmarks.solvers.record import BudgetSpent, Recorder, Run
from fsp_core.arrays import Vector

Peer = Callable[[Instance, Recorder], None]

FINAL_RADIUS = 1e-8
SEED = 1


def run_peer(peer: Peer, instance: Instance) -> Run:
    recorder = Recorder(instance)
    try:
        with warnings.catch_warnings(action="ignore"):
            peer(instance, recorder)
    except BudgetSpent:
        pass
    except (ArithmeticError, ValueError):  # it keeps what it had found
        recorder.run.ending = "error"
    if recorder.run.evaluations == instance.budget:
        recorder.run.ending = "budget"
    return recorder.run


def run_peer_apart(peer: Peer, instance: Instance) -> Run:
    """Run in a new process, for a solver that keeps global state between runs."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as process:
        return process.submit(run_peer, peer, instance).result()


def cobyqa(instance: Instance, recorder: Recorder) -> None:
    options = {"maxfev": instance.budget, "final_tr_radius": FINAL_RADIUS}
    _scipy(instance, recorder, "COBYQA", options)


def cobyla(instance: Instance, recorder: Recorder) -> None:
    _scipy(instance, recorder, "COBYLA", {"maxiter": instance.budget, "tol": FINAL_RADIUS})


def _scipy(instance: Instance, recorder: Recorder, method: str, options: dict[str, float]) -> None:
    optimize = import_module("scipy.optimize")
    region = (
        {"bounds": [(-1, 1)] * instance.dimension}
        if instance.shape == "box"
        else {"constraints": optimize.NonlinearConstraint(lambda z: z @ z, -np.inf, 1)}
    )
    start = instance.unit_start.copy()
    optimize.minimize(recorder.evaluate_unit, start, method=method, options=options, **region)


def py_bobyqa(instance: Instance, recorder: Recorder) -> None:
    worst = instance.start_value

    def finite_objective(z: Vector) -> float:
        # It gives up at the first value that is not finite.
        nonlocal worst
        value = recorder.evaluate_unit(z)
        if not np.isfinite(value):
            return worst
        worst = max(worst, value)
        return value

    ones = np.ones(instance.dimension)
    region: dict[str, Any] = (
        {"bounds": (-ones, ones)}
        if instance.shape == "box"
        else {"projections": [recorder.project_unit]}
    )
    np.random.seed(SEED)  # it draws from NumPy's global generator
    import_module("pybobyqa").solve(
        finite_objective,
        instance.unit_start.copy(),
        rhobeg=0.3,
        rhoend=FINAL_RADIUS,
        maxfun=instance.budget,
        do_logging=False,
        **region,
    )


def nomad(instance: Instance, recorder: Recorder) -> None:
    n, box = instance.dimension, instance.shape == "box"

    def blackbox(point: Any) -> bool:
        z = np.array([point.get_coord(index) for index in range(n)])
        value = recorder.evaluate_unit(z)
        point.setBBO((f"{value!r}" if box else f"{value!r} {float(z @ z) - 1!r}").encode())
        return bool(np.isfinite(value))

    parameters = [
        f"BB_OUTPUT_TYPE {'OBJ' if box else 'OBJ PB'}",
        f"MAX_BB_EVAL {instance.budget}",
        f"MIN_FRAME_SIZE * {FINAL_RADIUS}",
        f"SEED {SEED}",
        "DISPLAY_DEGREE 0",
    ]
    start = instance.unit_start.tolist()
    import_module("PyNomad").optimize(blackbox, start, [-1.0] * n, [1.0] * n, parameters)


def pycma(instance: Instance, recorder: Recorder) -> None:
    options = {"seed": SEED, "verbose": -9, "tolx": FINAL_RADIUS, "tolfun": 0, "tolfunhist": 0}
    strategy = import_module("cma").CMAEvolutionStrategy(instance.unit_start, 0.3, options)
    recorder.evaluate_unit(instance.unit_start)
    while not strategy.stop():
        points = strategy.ask()
        strategy.tell(points, [recorder.evaluate_unit(recorder.project_unit(z)) for z in points])


def optuna(instance: Instance, recorder: Recorder) -> None:
    library = import_module("optuna")
    library.logging.set_verbosity(library.logging.ERROR)
    names = [f"z{index}" for index in range(instance.dimension)]
    study = library.create_study(sampler=library.samplers.TPESampler(seed=SEED))
    study.enqueue_trial(dict(zip(names, instance.unit_start.tolist(), strict=True)))
    for _ in range(instance.budget):
        trial = study.ask()
        z = np.array([trial.suggest_float(name, -1, 1) for name in names])
        study.tell(trial, recorder.evaluate_unit(recorder.project_unit(z)))
