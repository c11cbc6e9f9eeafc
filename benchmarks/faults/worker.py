"""One worker process of the fault test. It retries, drops answers, and notes what was acknowledged.

Run as a script with a job in JSON. It needs only the standard library, so that it starts at once.
"""

import http.client
import json
import random
import sys
import time
import uuid
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

DROPPED_SHARE = 0.05
LEASE_SECONDS = 4


@dataclass(frozen=True)
class Job:
    study: str
    target: list[float]
    worker: str
    ports: list[int]
    journal: str


def objective(x: list[float], target: list[float]) -> float:
    return sum((a - b) ** 2 for a, b in zip(x, target, strict=True))


def work(job: Job) -> None:
    identity = {"worker": job.worker}
    while True:
        asked = post(job, "ask", identity | {"lease_seconds": LEASE_SECONDS, "wait_seconds": 1})
        if asked["status"] == "finished":
            return
        if asked["status"] == "evaluate":
            time.sleep(random.uniform(0, 0.02))
            result = {
                "trial": asked["trial"],
                "value": objective(asked["x"], job.target),
                "metadata": {"evaluation": uuid.uuid4().hex},
            }
            told = post(job, "tell", identity | result)
            note(job, "acknowledged", x=asked["x"], status=told["status"], **result)


def post(job: Job, action: str, body: dict[str, Any]) -> dict[str, Any]:
    """Send to any server until one answers 200. Only a 503 or silence is worth a retry."""
    while True:
        try:
            status, text = send(random.choice(job.ports), f"/v1/studies/{job.study}/{action}", body)
        except (OSError, http.client.HTTPException):
            time.sleep(0.2)
            continue
        if status == 503:
            note(job, "unavailable")
            time.sleep(0.2)
        elif status != 200:
            sys.exit(f"{action} on {job.study} answered {status}: {text}")
        elif random.random() < DROPPED_SHARE:
            note(job, "dropped")  # the server has committed, and this worker does not know
        else:
            return dict(json.loads(text))


def send(port: int, path: str, body: dict[str, Any]) -> tuple[int, str]:
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
        connection.request("POST", path, json.dumps(body))
        response = connection.getresponse()
        return response.status, response.read().decode()


def note(job: Job, event: str, **fields: object) -> None:
    """One append is one line, so neither other workers nor a SIGKILL can tear it."""
    with Path(job.journal).open("ab", buffering=0) as journal:
        journal.write(json.dumps({"event": event, "study": job.study, **fields}).encode() + b"\n")


if __name__ == "__main__":
    work(Job(**json.loads(sys.argv[1])))
