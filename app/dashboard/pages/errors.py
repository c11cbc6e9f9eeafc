"""Shows a browser the API's problem documents as pages."""

from collections.abc import Awaitable, Callable
from functools import partial

from fastapi import FastAPI, Request, Response

from app.api.problems import MEDIA_TYPE, ProblemDocument
from app.dashboard.rendering import render

Handler = Callable[[Request, Exception], Response | Awaitable[Response]]


def answer_browsers_with_pages(app: FastAPI) -> None:
    for kind, handler in list(app.exception_handlers.items()):
        app.add_exception_handler(kind, partial(_answer, handler))


async def _answer(handler: Handler, request: Request, error: Exception) -> Response:
    answer = handler(request, error)
    if not isinstance(answer, Response):
        answer = await answer
    wants_page = "text/html" in request.headers.get("accept", "")
    if (
        not wants_page
        or request.scope["path"].startswith("/v1/")
        or answer.media_type != MEDIA_TYPE
    ):
        return answer
    problem = ProblemDocument.model_validate_json(bytes(answer.body))
    was_posted = request.method == "POST"
    page = render(request, "error.html", problem.status, problem=problem, was_posted=was_posted)
    for name, value in answer.headers.items():
        page.headers.setdefault(name, value)
    return page
