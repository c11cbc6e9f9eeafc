"""The worker processes of the fault test, and their journal."""

import json
import random
import subprocess
import sys
from dataclasses import asdict, replace
from pathlib import Path

from benchmarks.faults import worker
from tests.support.driver import Json


class Crew:
    def __init__(self, jobs: list[worker.Job], journal: Path) -> None:
        journal.touch()
        self.events: list[Json] = []
        self._journal = journal.open("rb")
        self._unread = b""
        self._running = {_start(job): job for job in jobs}

    def is_working(self) -> bool:
        """Catch up with the journal, and raise if a worker gave up."""
        for process in [process for process in self._running if process.poll() is not None]:
            job = self._running.pop(process)
            if process.returncode:
                raise RuntimeError(f"worker {job.worker} gave up; its reason is printed above")
        *lines, self._unread = (self._unread + self._journal.read()).split(b"\n")
        self.events += map(json.loads, lines)
        return bool(self._running)

    def kill_one(self) -> None:
        """Its successor has its name and resumes, or another name and must wait out the lease."""
        process = random.choice(list(self._running))
        process.kill()
        process.wait()
        job = self._running.pop(process)
        job = replace(job, worker=random.choice([job.worker, f"successor-of-{process.pid}"]))
        self._running[_start(job)] = job

    def close(self) -> None:
        for process in self._running:
            process.kill()
            process.wait()
        self._journal.close()


def _start(job: worker.Job) -> subprocess.Popen[bytes]:
    return subprocess.Popen([sys.executable, "-I", "-S", worker.__file__, json.dumps(asdict(job))])
