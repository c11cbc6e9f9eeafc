import asyncio

import httpx
import pytest
from fastapi import FastAPI

from app.api.edge.errors import answer_errors_with_problems
from app.storage import DatabaseUnavailable
from tests.app.api.edge.problems import assert_problem


def test_an_unknown_route_points_to_the_nearest(http):
    assert_problem(http.get("/v1/study"), 404, "route_not_found", "Did you mean /v1/studies?")
    assert_problem(http.get("/v1/" + "x" * 5000), 404, "route_not_found", "/docs")


def test_a_wrong_method_lists_all_the_right_ones(http, study):
    answer = http.put(study)
    assert_problem(answer, 405, "method_not_allowed", "does not take PUT")
    assert answer.headers["allow"] == "DELETE, GET, PATCH"


@pytest.mark.parametrize(
    ("query", "code", "detail"),
    [
        ("limt=1", "unknown_field", "limt: is not a known query parameter. Did you mean 'limit'?"),
        ("limit=1&limit=2", "invalid_input", "limit: is in the query more than once"),
        ("limit=many", "invalid_input", "limit: 'many' is not a number"),
        ("limit=1001", "invalid_input", "limit: is too large. Give at most 1000."),
    ],
)
def test_query_parameters(http, study, query, code, detail):
    assert_problem(http.get(f"{study}/trials?{query}"), 422, code, detail)


@pytest.mark.parametrize(
    ("body", "code", "detail"),
    [
        (b'{"worker": "a",}', "invalid_json", "line 1, column 16"),
        (b"'{worker:a}'", "invalid_json", "If a shell removed them"),
        (b"worker=a", "invalid_json", "Send a JSON object"),
        (b"\x1f\x8b\x08\x81", "invalid_json", "known encoding"),
        (b'{"worker": "a", "worker": "b"}', "duplicate_field", "'worker' is given more than once"),
    ],
)
def test_a_body_that_is_not_json(http, study, body, code, detail):
    assert_problem(http.post(f"{study}/ask", content=body), 400, code, detail)


def answer_to(error):
    app = FastAPI()
    answer_errors_with_problems(app)

    @app.get("/")
    async def fail():
        raise error

    async def get():
        transport = httpx.ASGITransport(app, raise_app_exceptions=False)
        async with httpx.AsyncClient(transport=transport) as client:
            return await client.get("http://localhost/")

    return asyncio.run(get())


def test_a_crash_is_a_problem_that_gives_nothing_away():
    answer = answer_to(RuntimeError("secret"))
    assert_problem(answer, 500, "internal_error", "log")
    assert "secret" not in answer.text


def test_a_lost_database_asks_for_a_retry():
    answer = answer_to(DatabaseUnavailable("The database is busy."))
    assert_problem(answer, 503, "database_unavailable", "busy")
    assert int(answer.headers["retry-after"]) > 0
