"""The Python client of fsp-service: one file, standard library only, Python 3.8 or later.

    from fsp_client import Client

    study = Client("http://127.0.0.1:8000").study(
        "bowl", variables=[{"name": "a", "lower": -1, "upper": 1}]
    )
    for trial in study.trials():
        trial.tell((trial.params["a"] - 0.3) ** 2)
    print(study.best)

Every result is written to disk before it is sent, and removed only when the server has stored it.
What is left over is sent when the study is next opened.
"""

from __future__ import annotations

import contextlib
import errno
import hashlib
import http.client
import ipaddress
import itertools
import json
import logging
import math
import os
import random
import re
import secrets
import socket
import ssl
import sys
import threading
import time
import urllib.error
import urllib.parse
import urllib.request
import weakref
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, Dict, List, SupportsFloat, TypeVar

__all__ = [
    "Busy",
    "Client",
    "Conflict",
    "FspError",
    "InvalidRequest",
    "NotFound",
    "Point",
    "Study",
    "Trial",
    "Unauthorized",
    "Unavailable",
]

Json = Dict[str, Any]
_T = TypeVar("_T")

_DEFAULT_SERVER = "http://127.0.0.1:8000"
_ANSWER_SECONDS = 120.0
_LONG_POLL_SECONDS = 20.0
_QUIET_POLLS = 3
_LONGEST_PAUSE_SECONDS = 15.0
_COURTESY_SECONDS = 3.0  # for heartbeats and releases, which the lease makes good if they are lost
_LOOP_LEASE_SECONDS = 300.0
_MESSAGE_LENGTH = 10_000

_log = logging.getLogger("fsp_client")


class FspError(Exception):
    """Base of the client's errors. `problem` is the server's problem document, if it sent one."""

    def __init__(self, detail: str, problem: Json | None = None) -> None:
        super().__init__(detail)
        self.problem = problem or {}
        self.code: str | None = self.problem.get("code")
        self.status: int | None = self.problem.get("status")


class InvalidRequest(FspError):
    """The server refused the request, and nothing changed."""


class Unauthorized(FspError):
    """The token is missing or wrong."""


class NotFound(FspError):
    """There is no such study or trial."""


class Conflict(FspError):
    """The request contradicts what the server has stored."""


class Unavailable(FspError):
    """The server could not be reached, or could not serve, in the time allowed."""


class Busy(FspError):
    """The study has nothing to hand out until other workers tell their results."""


_REFUSALS = (InvalidRequest, NotFound, Conflict)
# Not final: the server may have been started on the wrong database.
_STUDY_IS_ELSEWHERE = ("study_not_found", "study_replaced")


class Client:
    """A connection to a server. `url` and `token` default to FSP_SERVER and FSP_TOKEN.

    A server that has never answered gets `connect_seconds`, so a wrong address shows quickly. One
    that has answered gets `retry_seconds` to come back from each outage.
    """

    def __init__(
        self,
        url: str | None = None,
        token: str | None = None,
        *,
        connect_seconds: float = 10.0,
        retry_seconds: float = 3600.0,
        state_dir: str | os.PathLike[str] | None = None,
    ) -> None:
        self._http = _Http(
            url or os.environ.get("FSP_SERVER") or _DEFAULT_SERVER,
            os.environ.get("FSP_TOKEN", "") if token is None else token,
            connect_seconds,
            retry_seconds,
        )
        self.url = self._http.url
        folder = os.fspath(state_dir or os.environ.get("FSP_STATE_DIR") or "~/.fsp")
        # Absolute, because an objective may change the working directory.
        self._state_dir = Path(os.path.expanduser(folder)).absolute()  # noqa: PTH111 (never raises)

    def study(self, /, name: str, *, worker: str | None = None, **definition: object) -> Study:
        """Create the study, or open it if it exists. With no definition, only open it.

        The definition has the fields of `POST /v1/studies`: variables, constraints, x0, ...
        """
        if definition:
            found = self._http.call("POST", "/v1/studies", {"name": name, **definition})
        else:
            found = self._http.call("GET", _study_path(name))
        return Study(self._http, self._state_dir, found, worker)

    def studies(self) -> Iterator[Json]:
        """Every study on the server."""
        return self._http.pages("/v1/studies", "studies")

    def import_study(self, document: Json, name: str | None = None) -> Study:
        """Create a study from what `Study.export` gave, under another name if one is given."""
        found = self._http.call("POST", "/v1/studies/import" + _query(name=name), document)
        return self.study(found["name"])


class Study:
    """One study, as `Client.study` opens it. Each thread and process is a worker of its own."""

    def __init__(self, http: _Http, state_dir: Path, found: Json, worker: str | None) -> None:
        self.name: str = found["name"]
        self._created_at: str = found["created_at"]
        self._http = http
        self._path = _study_path(self.name)
        self._folder = state_dir / _file_name(self.name)
        self._named_worker = worker
        self._local = threading.local()
        self._send_leftovers(announce_strays=True)

    @property
    def worker(self) -> str:
        """The name under which this thread asks."""
        if self._named_worker is not None:
            return self._named_worker
        slot: _WorkerSlot | None = getattr(self._local, "slot", None)
        if slot is None or slot.process != os.getpid():
            slot = self._local.slot = _WorkerSlot(self._folder)
        return slot.name

    def optimize(
        self,
        f: Callable[[Point], Any],
        *,
        project: Callable[[Point], Iterable[float]] | None = None,
        catch: type[Exception] | tuple[type[Exception], ...] = (),
    ) -> Json:
        """Evaluate `f` until the study finishes, and return its status.

        `f` returns a number, or (number, gradient). `project` is the projection onto an external
        set. An exception named in `catch` makes a failed trial. Any other hands the trial back and
        is raised, so a bug in `f` leaves no mark on the study.
        """
        with contextlib.closing(self.trials()) as trials:
            for trial in trials:
                _evaluate(trial, f, project, catch)
        return self.status()

    def trials(self, lease_seconds: float = _LOOP_LEASE_SECONDS) -> Generator[Trial, None, None]:
        """Trials to evaluate and tell, to the end. Leaving the loop hands an untold one back."""
        while True:
            trial = self.ask(lease_seconds=lease_seconds)
            if trial is None:
                return
            try:
                yield trial
                if trial.open:
                    raise RuntimeError(
                        f"trial {trial.number} got no result; call its tell(value) or fail(message)"
                    )
            finally:
                with contextlib.suppress(FspError):
                    trial.release()

    def ask(
        self, *, wait_seconds: float = math.inf, lease_seconds: float | None = None
    ) -> Trial | None:
        """The next trial, or None once the study has finished. Raises Busy after `wait_seconds`."""
        self._check_identity(self.status())
        self._send_leftovers(announce_strays=False)
        deadline = time.monotonic() + wait_seconds
        polls = 0
        while True:
            poll = min(_LONG_POLL_SECONDS, max(0.0, deadline - time.monotonic()))
            body = _given(worker=self.worker, lease_seconds=lease_seconds, wait_seconds=poll)
            asked_at = time.monotonic()
            answer = self._http.call("POST", self._path + "/ask", body)
            if answer["status"] == "evaluate":
                return Trial(self, answer)
            if answer["status"] == "finished":
                return None
            if time.monotonic() >= deadline:
                raise Busy("nothing to hand out until other workers tell their results", answer)
            polls += 1
            if polls == _QUIET_POLLS:
                _log.warning("%r is waiting for trials that other workers hold", self.name)
            again_at = min(deadline, asked_at + answer["retry_after"])
            time.sleep(max(0.0, again_at - time.monotonic()))

    def tell(self, trial: int, value: SupportsFloat, **details: object) -> Json:
        """Tell a result by trial number. `details` are those of `Trial.tell`, and `message`."""
        details.setdefault("worker", self._named_worker)
        return self._deliver(*self._keep(trial, None, value, details))

    def release(self, trial: int) -> Json:
        """Hand a trial back untold. Unless `worker` was named, from whoever holds it."""
        body = _given(worker=self._named_worker)
        return self._http.call("POST", f"{self._path}/trials/{trial}/release", body)

    def correct(self, trial: int, value: SupportsFloat) -> Json:
        """Replace a told value. The old one stays in the trial's history."""
        return self._http.call("PATCH", f"{self._path}/trials/{trial}", {"value": _number(value)})

    def discard(self, trial: int) -> Json:
        """Take a result back: the search goes on as if it had not been told."""
        return self._http.call("PATCH", f"{self._path}/trials/{trial}", {"discarded": True})

    def add(self, results: Iterable[tuple[object, object] | Mapping[str, object]]) -> Json:
        """Add earlier results: (point, value) pairs, or rows of variable names and "value"."""
        rows = [
            dict(row) if isinstance(row, Mapping) else {**_point(row[0]), "value": row[1]}
            for row in results
        ]
        return self._http.call("POST", self._path + "/trials", {"trials": rows})

    def add_file(
        self,
        path: str | os.PathLike[str],
        *,
        value_column: str | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
    ) -> Json:
        """Add earlier results from a CSV or JSON file. Rows with no value are queued."""
        query = _query(value_column=value_column, decimal=decimal, encoding=encoding)
        return self._http.call("POST", f"{self._path}/trials{query}", Path(path).read_bytes())

    def queue(self, *points: object) -> Json:
        """Have these points, each a list or a dict by name, handed out next."""
        return self.add([_point(point) for point in points])

    def status(self) -> Json:
        """The definition, the counters, `best`, `recommended`, and why the study stopped."""
        return self._http.call("GET", self._path)

    @property
    def best(self) -> Json | None:
        """The best result so far: trial, x, params and value."""
        return self.status().get("best")

    @property
    def recommended(self) -> Json | None:
        """With `noise`, the point to use: x, params, estimated value and standard_error."""
        return self.status().get("recommended")

    def trial(self, number: int) -> Json:
        """What the server has stored of one trial."""
        return self._http.call("GET", f"{self._path}/trials/{number}")

    def history(self) -> Iterator[Json]:
        """Every trial, in order."""
        return self._http.pages(self._path + "/trials", "trials")

    def update(self, **changes: object) -> Json:
        """Change `max_evaluations`, `target` (None removes it) or `stopped`; returns the status."""
        return self._http.call("PATCH", self._path, changes)

    def export(self) -> Json:
        """The whole study as one document, for `Client.import_study`."""
        return self._http.call("GET", self._path + "/export")

    def export_csv(self) -> bytes:
        """Every trial, as the bytes of a CSV file."""
        return self._http.retry(lambda: self._http.send("GET", self._path + "/trials.csv"))

    def delete(self) -> None:
        """Remove the study and its trials from the server."""
        self._http.retry(lambda: self._http.send("DELETE", self._path))

    def _keep(
        self, trial: int, asked: list[float] | None, value: object, details: Json
    ) -> tuple[Json, Path | None]:
        """The record of a result, and the file that now holds it."""
        number = _number(value)
        body = _given(**details, trial=int(trial))
        body.update({"value": number} if math.isfinite(number) else {"failed": True})
        if "message" in body:
            body["message"] = _fit_message(str(body["message"]))
        record = {"study": self.name, "created_at": self._created_at, "asked": asked, "tell": body}
        file = self._folder / f"trial-{int(trial)}-{secrets.token_hex(4)}.json"
        try:
            _write_durably(file, _encode(record))
        except OSError as error:
            _log.warning("trial %s: the result cannot be kept on disk (%s)", trial, error)
            return record, None
        return record, file

    def _deliver(self, record: Json, file: Path | None) -> Json:
        try:
            answer = self._http.retry(lambda: self._tell_if_same_study(record))
        except FspError as error:
            if file is None:
                fate = f"The result was {_encode(record['tell']).decode()}"
            elif isinstance(error, _REFUSALS) and error.code not in _STUDY_IS_ELSEWHERE:
                refused = file.with_suffix(".refused")
                with contextlib.suppress(FileNotFoundError):
                    file.replace(refused)
                fate = f"The refused result is kept in {refused}"
            else:
                fate = f"The result is kept in {file} and is sent when its study is next opened"
            raise type(error)(f"{str(error).rstrip('.')}. {fate}", error.problem) from None
        if file is not None:
            with contextlib.suppress(OSError):  # sent again, it is only a duplicate
                file.unlink()
        return answer

    def _tell_if_same_study(self, record: Json) -> Json:
        """While a result waited, its study may have been replaced or restored from a backup."""
        number = record["tell"]["trial"]
        self._check_identity(self._http.once("GET", self._path))
        if record["asked"] is not None:
            stored = self._http.once("GET", f"{self._path}/trials/{number}")
            if stored["status"] == "pending" and stored["x"] != record["asked"]:
                raise Conflict(f"on this server, trial {number} is not the point evaluated")
        return self._http.once("POST", self._path + "/tell", record["tell"])

    def _check_identity(self, found: Json) -> None:
        if found["created_at"] != self._created_at:
            detail = f"another study has taken the name {self.name!r} since this one was opened"
            raise Conflict(detail, {"code": "study_replaced"})

    def _send_leftovers(self, *, announce_strays: bool) -> None:
        for file in _files(self._folder, "trial-*.json"):
            try:
                record = json.loads(file.read_bytes())
                if record["created_at"] == self._created_at:
                    self._deliver(record, file)
                elif announce_strays:
                    _log.warning("%s holds a result of another study named %r", file, self.name)
            except FileNotFoundError:
                pass  # another worker has just delivered it
            except _REFUSALS as error:
                _log.warning("a result from an earlier run was not accepted: %s", error)
            except (OSError, ValueError, LookupError, TypeError) as error:
                if announce_strays:
                    _log.warning("%s cannot be read as a result (%s)", file, error)


class Point(List[float]):
    """A list of coordinates that can also be indexed by variable name."""

    def __init__(self, values: Iterable[float], names: Iterable[str]) -> None:
        super().__init__(values)
        self.names = list(names)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            return dict(zip(self.names, self))[key]
        return super().__getitem__(key)


class Trial:
    """A point to evaluate. Heartbeats keep its lease until it is told or released."""

    def __init__(self, study: Study, answer: Json) -> None:
        self.number: int = answer["trial"]
        self.params: dict[str, float] = dict(answer["params"])
        self.x = Point(answer["x"], self.params)
        self.repeat: bool = answer["repeat"]
        self.project: bool = answer.get("project", False)
        self.answer = answer
        self._study = study
        self._asked = list(answer["x"])
        self._worker = study.worker
        self._path = f"{study._path}/trials/{self.number}"
        self._closed = threading.Event()
        weakref.finalize(self, self._closed.set)
        lease = {"worker": self._worker, "lease_seconds": answer["lease_seconds"]}
        beat = (study._http, self._path + "/heartbeat", lease, self._closed)
        threading.Thread(target=_send_heartbeats, args=beat, daemon=True).start()

    def __repr__(self) -> str:
        return f"Trial({self.number}, {self.params})"

    @property
    def open(self) -> bool:
        """Whether it has been neither told nor released."""
        return not self._closed.is_set()

    def tell(
        self,
        value: SupportsFloat,
        *,
        x: object = None,
        gradient: object = None,
        metadata: Mapping[str, object] | None = None,
    ) -> Json:
        """Tell the value; NaN or infinity is a failure. `x` is the point really used."""
        return self._tell(value, x=x, gradient=gradient, metadata=metadata)

    def fail(
        self, message: str = "", *, x: object = None, metadata: Mapping[str, object] | None = None
    ) -> Json:
        """Tell that this point gives no value."""
        return self._tell(math.nan, message=message or None, x=x, metadata=metadata)

    def release(self) -> None:
        """Hand the trial back untold, for any worker to take. Does nothing once it is closed."""
        if self.open:
            self._closed.set()
            body = {"worker": self._worker}
            self._study._http.once("POST", self._path + "/release", body, _COURTESY_SECONDS)

    def _tell(self, value: SupportsFloat, **details: object) -> Json:
        kept = self._study._keep(
            self.number, self._asked, value, {"worker": self._worker, **details}
        )
        self._closed.set()
        return self._study._deliver(*kept)


def _evaluate(
    trial: Trial,
    f: Callable[[Point], Any],
    project: Callable[[Point], Iterable[float]] | None,
    catch: type[Exception] | tuple[type[Exception], ...],
) -> None:
    if trial.project and project is None:
        raise ValueError("this study's set is external; pass its projection as project=")
    used = None if project is None else [_number(value) for value in project(trial.x)]
    try:
        result = f(trial.x if used is None else Point(used, trial.params))
    except catch as error:
        trial.fail(f"{type(error).__name__}: {error}", x=used)
        return
    value, gradient = result if isinstance(result, tuple) and len(result) == 2 else (result, None)
    trial.tell(value, x=used, gradient=gradient)


def _send_heartbeats(http: _Http, path: str, lease: Json, closed: threading.Event) -> None:
    while not closed.wait(lease["lease_seconds"] / 4):
        # Whatever became of the lease, the result will be accepted.
        with contextlib.suppress(FspError):
            http.once("POST", path, lease)


class _WorkerSlot:
    """A worker name that no other live thread or process has, and that a restart gets back.

    Each slot is a file that holds a name. The system drops the file's lock when its holder dies.
    """

    def __init__(self, folder: Path) -> None:
        self.process = os.getpid()
        host = socket.gethostname()
        # Random, because machines and containers with separate disks may share a host name.
        self.name = f"{_slug(host.split('.')[0])}-{secrets.token_hex(4)}"
        try:
            _make_folder(folder)
            slots = (folder / f"worker-{_file_name(host)}-{n}" for n in itertools.count(1))
            descriptor = next(held for held in map(_lock, slots) if held is not None)
            weakref.finalize(self, os.close, descriptor)
            stored = os.read(descriptor, 100).decode("ascii", "ignore").strip("\0\r\n ")
            if stored:
                self.name = stored
            else:
                os.write(descriptor, self.name.encode())
        except OSError as error:
            _log.warning("the worker's name will not survive a restart (%s)", error)


def _lock(file: Path) -> int | None:
    """A descriptor that holds the file's lock, or None if someone else holds it."""
    descriptor = os.open(file, os.O_RDWR | os.O_CREAT, 0o600)
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        os.close(descriptor)
        if error.errno in (errno.EAGAIN, errno.EACCES):
            return None
        raise
    return descriptor


def _write_durably(file: Path, data: bytes) -> None:
    _make_folder(file.parent)
    partial = file.with_suffix(".partial")
    with partial.open("wb") as stream:
        stream.write(data)
        stream.flush()
        os.fsync(stream.fileno())
    partial.replace(file)
    _sync_folder(file.parent)


def _make_folder(folder: Path) -> None:
    if not folder.is_dir():
        _make_folder(folder.parent)
        folder.mkdir(mode=0o700, exist_ok=True)
        _sync_folder(folder.parent)


def _sync_folder(folder: Path) -> None:
    with contextlib.suppress(OSError):  # Windows and some network drives cannot
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _files(folder: Path, pattern: str) -> list[Path]:
    try:
        return sorted(folder.glob(pattern))
    except OSError:
        return []


def _slug(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "-", text).strip("-")[:40]


def _file_name(text: str) -> str:
    """Readable, safe on every file system, and different for different texts."""
    return f"{_slug(text)}-{hashlib.sha256(ascii(text).encode()).hexdigest()[:10]}".lstrip("-")


class _Passing(Unavailable):
    """A failure that may pass, so the request is worth repeating."""

    pause = 0.0


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """Following one would turn a POST into a GET, and show the token to another host."""

    def redirect_request(self, *args: object, **kwargs: object) -> None:
        return None


class _Http:
    """Requests to one server: encoding, errors and retries."""

    def __init__(self, url: str, token: str, connect_seconds: float, retry_seconds: float) -> None:
        self.url = _checked_url(url)
        self._headers = {"Accept": "application/json", "User-Agent": "fsp-client"}
        token = token.strip()
        if not (token.isascii() and token.isprintable()):
            raise Unauthorized("the token may hold only printable ASCII characters")
        if token:
            self._headers["Authorization"] = f"Bearer {token}"
        self._connect_seconds = connect_seconds
        self._retry_seconds = retry_seconds
        self._has_answered = False
        local = _is_this_machine(urllib.parse.urlsplit(self.url).hostname or "")
        proxies = urllib.request.ProxyHandler({} if local else None)
        self._opener = urllib.request.build_opener(proxies, _NoRedirects)

    def call(self, method: str, path: str, body: object = None) -> Json:
        return self.retry(lambda: self.once(method, path, body))

    def pages(self, path: str, key: str) -> Iterator[Json]:
        cursor = None
        while True:
            page = self.call("GET", path + _query(limit=200, cursor=cursor))
            yield from page[key]
            cursor = page.get("next_cursor")
            if not cursor:
                return

    def retry(self, attempt: Callable[[], _T]) -> _T:
        started = time.monotonic()
        backoff = 0.1
        warned = False
        while True:
            try:
                return attempt()
            except _Passing as error:
                allowed = self._retry_seconds if self._has_answered else self._connect_seconds
                left = started + allowed - time.monotonic()
                if left <= 0:
                    raise Unavailable(str(error), error.problem) from None
                if self._has_answered and not warned:
                    _log.warning("%s; trying again for up to %g s", error, allowed)
                    warned = True
                # A generator of its own leaves a script's seeded `random` sequence alone.
                pause = max(error.pause, backoff * random.SystemRandom().uniform(0.5, 1))
                time.sleep(min(left, pause, _LONGEST_PAUSE_SECONDS))
                backoff = min(1.5 * backoff, _LONGEST_PAUSE_SECONDS)

    def once(
        self, method: str, path: str, body: object = None, timeout: float = _ANSWER_SECONDS
    ) -> Json:
        document = _decode(self.send(method, path, body, timeout))
        if document is None:
            raise self._not_the_service("an answer that is not JSON")
        return document

    def send(
        self, method: str, path: str, body: object = None, timeout: float = _ANSWER_SECONDS
    ) -> bytes:
        if not self._has_answered:
            # With a short time-out, since a wrong address may swallow packets in silence.
            health = self._exchange("GET", "/healthz", None, max(1.0, self._connect_seconds))
            if _decode(health) is None:
                raise self._not_the_service("an answer that is not JSON")
            self._has_answered = True
        return self._exchange(method, path, body, timeout)

    def _exchange(self, method: str, path: str, body: object, timeout: float) -> bytes:
        headers = dict(self._headers)
        if body is None or isinstance(body, bytes):
            data = body
        else:
            data = _encode(body)
            headers["Content-Type"] = "application/json"
        request = urllib.request.Request(self.url + path, data, headers, method=method)
        try:
            try:
                with self._opener.open(request, timeout=timeout) as response:
                    return bytes(response.read())
            except urllib.error.HTTPError as answer:
                with answer:
                    raise self._refusal(answer) from None
        except (OSError, http.client.HTTPException) as error:
            cause = error.reason if isinstance(error, urllib.error.URLError) else error
            if isinstance(cause, ssl.SSLError) and cause.errno == ssl.SSL_ERROR_SSL:
                raise Unavailable(f"no secure connection to {self.url}: {cause}") from None
            hint = "" if self._has_answered else "; check the address, and that `fsp serve` runs"
            raise _Passing(f"cannot reach {self.url} ({cause}){hint}") from None

    def _refusal(self, answer: urllib.error.HTTPError) -> FspError:
        problem = _decode(answer.read()) or {}
        from_service = "code" in problem and "detail" in problem
        self._has_answered |= from_service
        detail = str(problem["detail"]) if from_service else f"{self.url} answered {answer.code}"
        if answer.code in (408, 429, 502, 503, 504):
            passing = _Passing(detail, problem)
            with contextlib.suppress(ValueError):
                passing.pause = int(answer.headers.get("Retry-After", ""))
            return passing
        if answer.code == 401:
            return Unauthorized(f"{self.url} needs its token, in FSP_TOKEN: {detail}", problem)
        if not from_service:
            moved = f" to {answer.headers['Location']}" if "Location" in answer.headers else ""
            return self._not_the_service(f"{answer.code} {answer.reason}{moved}")
        if answer.code >= 500:
            return Unavailable(detail, problem)
        kinds = {403: Unauthorized, 404: NotFound, 409: Conflict}
        return kinds.get(answer.code, InvalidRequest)(detail, problem)

    def _not_the_service(self, what: str) -> Unavailable:
        # A proxy says such things for a moment while the service behind it restarts.
        kind = _Passing if self._has_answered else Unavailable
        return kind(f"{self.url} gave {what}; check that it is the address of an fsp server")


def _checked_url(url: str) -> str:
    url = url.strip()
    if "@" in url:
        raise InvalidRequest("the server's address holds a password; use FSP_TOKEN instead")
    full = (url if "://" in url else f"http://{url}").rstrip("/")
    with contextlib.suppress(ValueError):
        parts = urllib.parse.urlsplit(full)
        plain = re.fullmatch(r"[!-~]+", full) and not (parts.query or parts.fragment)
        if plain and parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            parts.hostname.encode("idna")
            return full
    raise InvalidRequest(f"{url!r} is not a server's address; write it like {_DEFAULT_SERVER}")


def _is_this_machine(host: str) -> bool:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host == "localhost"
    return address.is_loopback or address.is_unspecified


def _study_path(name: str) -> str:
    if not name:
        raise InvalidRequest("name: it is empty; give the study's name")
    return "/v1/studies/" + urllib.parse.quote(name, safe="", errors="replace")


def _query(**fields: object) -> str:
    text = urllib.parse.urlencode(_given(**fields), errors="replace")
    return text and "?" + text


def _given(**fields: object) -> Json:
    return {name: value for name, value in fields.items() if value is not None}


def _point(point: object) -> Json:
    return {"params": dict(point)} if isinstance(point, Mapping) else {"x": point}


def _number(value: object) -> float:
    """A float from a Python or NumPy number, or from an array with one element."""
    plain: Any = value.tolist() if hasattr(value, "tolist") else value
    while isinstance(plain, (list, tuple)) and len(plain) == 1:
        plain = plain[0]
    if not isinstance(plain, bool):
        with contextlib.suppress(TypeError, ValueError, OverflowError):
            return float(plain)
    raise TypeError(f"a value must be one number (NaN for a failure), not {value!r}")


def _fit_message(message: str) -> str:
    """Text that the server will take, so that it cannot cost the result."""
    text = message.replace("\0", "").encode("utf-8", "replace").decode()
    half = _MESSAGE_LENGTH // 2
    return text if len(text) <= _MESSAGE_LENGTH else f"{text[: half - 1]}…{text[-half:]}"


def _encode(document: object) -> bytes:
    return json.dumps(document, default=_plain).encode()


def _plain(value: object) -> object:
    """What JSON can hold of a NumPy value, a Decimal, a date or a path."""
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "tolist"):
        plain = value.tolist()
        if type(plain) is not type(value):  # a long double stays one
            return plain
    return float(value) if isinstance(value, SupportsFloat) else str(value)


def _decode(data: bytes) -> Json | None:
    try:
        document = json.loads(data)
    except ValueError:
        return None
    return document if isinstance(document, dict) else None
