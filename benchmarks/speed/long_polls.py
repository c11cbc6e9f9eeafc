"""Ask and tell on a server where many workers wait, beside the same on an idle one."""

import json
import statistics
import time

from benchmarks.speed.workload import DEFINITION, Api, Worker, side_by_side
from tests.support.server import Server

WAITING = 200
HEADER = ("None waiting", f"{WAITING} on one study", f"{WAITING} on {WAITING} studies")

_SETTLE_SECONDS = 2


def measure(idle: Server, one_study: Server, many_studies: Server) -> list[str]:
    waiting = _wait_on(one_study, 1) + _wait_on(many_studies, WAITING)
    time.sleep(_SETTLE_SECONDS)
    servers = (idle, one_study, many_studies)
    cycles = {server: Worker(server, "beside").ask_and_tell for server in servers}
    alone, *beside = side_by_side(cycles, rounds=40, average=statistics.mean).values()
    one_study.stop()
    many_studies.stop()
    # They answer only now, so they were waiting throughout.
    assert all(json.loads(api.receive())["status"] == "wait" for api in waiting)
    return [f"{alone:.2f} ms", *(f"{other / alone:.2f}" for other in beside)]


def _wait_on(server: Server, studies: int) -> list[Api]:
    """Long-polls, spread over studies whose only trial somebody else holds."""
    api = Api(server)
    for index in range(studies):
        api.call("POST", "", {**DEFINITION, "name": f"taken-{index}", "max_evaluations": 1})
        api.call("POST", f"/taken-{index}/ask")
    waiting = [Api(server) for _ in range(WAITING)]
    for index, poll in enumerate(waiting):
        body = {"worker": f"waiting-{index}", "wait_seconds": 3600}
        poll.send("POST", f"/taken-{index % studies}/ask", body)
    return waiting
