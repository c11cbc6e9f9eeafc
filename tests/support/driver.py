"""Runs studies over HTTP, as a plain client does."""

from collections.abc import Callable
from typing import Any

import httpx

Json = dict[str, Any]
Objective = Callable[[list[float]], float]


def answer_of(response: httpx.Response) -> Json:
    """The body of a successful answer."""
    if not response.is_success:
        raise RuntimeError(f"{response.url.path} answered {response.status_code}: {response.text}")
    body: Json = response.json()
    return body


class RemoteStudy:
    """One study on one server. It never retries, so that no error goes unseen."""

    def __init__(self, http: httpx.Client, name: str) -> None:
        self.http = http
        self.path = f"/v1/studies/{name}"

    @classmethod
    def create(cls, http: httpx.Client, name: str, **definition: Any) -> "RemoteStudy":
        answer_of(http.post("/v1/studies", json={"name": name, **definition}))
        return cls(http, name)

    def ask(self, **body: Any) -> Json:
        return answer_of(self.http.post(f"{self.path}/ask", json=body))

    def tell(self, trial: int, value: float, **body: Any) -> Json:
        body |= {"trial": trial, "value": value}
        return answer_of(self.http.post(f"{self.path}/tell", json=body))

    def read(self) -> Json:
        return answer_of(self.http.get(self.path))

    def trials(self) -> list[Json]:
        page = answer_of(self.http.get(f"{self.path}/trials", params={"limit": 1000}))
        trials: list[Json] = page["trials"]
        while cursor := page.get("next_cursor"):
            query = {"limit": 1000, "cursor": cursor}
            page = answer_of(self.http.get(f"{self.path}/trials", params=query))
            trials += page["trials"]
        return trials

    def results(self) -> list[tuple[int, list[float], float | None]]:
        """What two runs of one study have in common: each trial's number, point and value."""
        return [(trial["trial"], trial["x"], trial.get("value")) for trial in self.trials()]

    def optimize(self, objective: Objective) -> Json:
        """Evaluate until the study has finished, and return it."""
        asked = self.ask()
        while asked["status"] == "evaluate":
            asked = self.tell(asked["trial"], objective(asked["x"]), ask_next=True)["next"]
        return self.read()
