"""Keeps built Problems, since building one can take far longer than a step.

The key is the digest of the definition, so an entry cannot be stale: a study that is deleted and
made again, on any server, has either the same definition or another key.
"""

import threading
from collections import OrderedDict

from sqlalchemy import Connection

from app.storage import study_queries
from app.storage.columns import load
from app.storage.study_queries import StudyState
from fsp_core import Problem

_MOST_BYTES = 64 * 1024 * 1024
_BYTES_OF_SMALLEST = 64 * 1024

_lock = threading.Lock()
_problems: OrderedDict[str, tuple[Problem, int]] = OrderedDict()


def problem_of(connection: Connection, study: StudyState) -> Problem:
    with _lock:
        if study.digest in _problems:
            _problems.move_to_end(study.digest)
            return _problems[study.digest][0]
    definition = study_queries.definition(connection, study.id)
    problem = Problem.from_dict(load(definition))
    # A rough size: the definition, and one square matrix of floats.
    size = _BYTES_OF_SMALLEST + len(definition) + 8 * len(problem.names) ** 2
    with _lock:
        _problems[study.digest] = problem, size
        total = sum(size for _, size in _problems.values())
        while total > _MOST_BYTES and len(_problems) > 1:
            _, (_, freed) = _problems.popitem(last=False)
            total -= freed
    return problem
