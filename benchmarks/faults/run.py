"""One run of the fault test."""

import itertools
import math
import random
import tempfile
import time
from collections import Counter
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from benchmarks.faults.audit import audit
from benchmarks.faults.crew import Crew
from benchmarks.faults.deployments import DEPLOYMENTS, Deployment
from benchmarks.faults.worker import Job
from tests.support.driver import Json, RemoteStudy

STUDIES = 8
WORKERS_PER_STUDY = 2
_MOST_SECONDS = 1800
_MOST_IDLE_SECONDS = 180


@dataclass(frozen=True)
class Report:
    counts: Counter[str]  # of faults, and of the workers' events
    violations: list[str]


def run(deployment_name: str, *, variables: int, results_per_fault: int) -> Report:
    """Each study seeks the point of the unit ball that is nearest to a target outside it."""
    seeded = random.Random(0)
    targets = {
        f"study-{number}": [seeded.uniform(1, 3) for _ in range(variables)]
        for number in range(STUDIES)
    }
    with (
        tempfile.TemporaryDirectory() as folder,
        DEPLOYMENTS[deployment_name](Path(folder)) as deployment,
    ):
        _create_studies(deployment, targets)
        journal = Path(folder, "journal")
        ports = [server.port for server in deployment.servers]
        jobs = [
            Job(name, target, f"{name}-worker-{number}", ports, str(journal))
            for name, target in targets.items()
            for number in range(WORKERS_PER_STUDY)
        ]
        with closing(Crew(jobs, journal)) as crew:
            counts = _inject_faults(deployment, crew, results_per_fault)
        counts.update(event["event"] for event in crew.events)
        return Report(counts, _find_violations(deployment, targets, crew.events))


def _create_studies(deployment: Deployment, targets: dict[str, list[float]]) -> None:
    methods = itertools.cycle(["fsp", "fsp-model"])
    with deployment.servers[0].client() as http:
        for name, target in targets.items():
            ball = {"type": "ball", "center": [0] * len(target), "radius": 1}
            RemoteStudy.create(http, name, method=next(methods), constraints=[ball])


def _inject_faults(deployment: Deployment, crew: Crew, results_per_fault: int) -> Counter[str]:
    """Faults follow the work done, not the clock, so a slow machine gets as many as a fast one."""
    faults = itertools.cycle(deployment.faults.items())
    counts: Counter[str] = Counter()
    started = last_fault = time.monotonic()
    done_at_last_fault = 0
    while crew.is_working():
        done = sum(event["event"] == "acknowledged" for event in crew.events)
        now = time.monotonic()
        if done - done_at_last_fault >= results_per_fault:
            name, inject = next(faults)
            crew.kill_one()
            inject()
            counts.update([name, "workers killed"])
            done_at_last_fault, last_fault = done, now
        elif now - last_fault > _MOST_IDLE_SECONDS or now - started > _MOST_SECONDS:
            raise TimeoutError(f"the studies are stuck:\n{deployment.servers[0].log[-3000:]}")
        deployment.supervise()
        time.sleep(0.05)
    return counts


def _find_violations(
    deployment: Deployment, targets: dict[str, list[float]], events: list[Json]
) -> list[str]:
    server = deployment.servers[0]
    server.stop()  # a new process can know only what the database holds
    violations = []
    with server.start().client() as http:
        for name, target in targets.items():
            study = RemoteStudy(http, name)
            promises = [e for e in events if e["event"] == "acknowledged" and e["study"] == name]
            optimum = (math.hypot(*target) - 1) ** 2
            found = audit(study.read(), study.trials(), promises, optimum)
            violations += [f"{name}: {violation}" for violation in found]
    return violations
