"""The project's own methods, with their defaults, on the set as a user would state it."""

from benchmarks.problems.instances import Instance
from benchmarks.solvers.record import Recorder, Run
from fsp_core import Finished, Optimizer, Trial


def run_method(method: str, instance: Instance, target: float | None = None) -> Run:
    optimizer = Optimizer(
        **instance.definition(), method=method, max_evaluations=instance.budget, target=target
    )
    recorder = Recorder(instance)
    while isinstance(answer := optimizer.ask(), Trial):
        recorder.run.projections = optimizer.summary().projections
        optimizer.tell(answer, recorder.evaluate(answer.x))
    assert isinstance(answer, Finished), "a lone worker has nothing to wait for"
    recorder.run.ending = answer.reason
    return recorder.run
