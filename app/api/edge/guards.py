"""Who may call: checks on the headers, before any route runs or any body is read."""

import ipaddress
from functools import lru_cache
from urllib.parse import quote, urlencode

from starlette.requests import cookie_parser
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from app.api.edge import session
from app.api.problems import EarlyResponse, Refusal
from fsp_core.checks import shown

HeaderMap = dict[bytes, bytes]

_SAFE_METHODS = ("GET", "HEAD", "OPTIONS")
_OPEN_PATHS = ("/healthz", "/sign-in")
_OPEN_FOLDER = "/static/"
_FOR_PROGRAMS = ("/v1/", "/metrics", "/openapi.json")


class Guards:
    """ASGI middleware. `local_only` refuses a foreign Host, which is how DNS rebinding shows."""

    def __init__(self, app: ASGIApp, *, token: str | None, local_only: bool) -> None:
        self.app = app
        self.token = token
        self.local_only = local_only

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and (answer := self._turn_away(scope)):
            await EarlyResponse(answer)(scope, receive, send)
        else:
            await self.app(scope, receive, send)

    def _turn_away(self, scope: Scope) -> Response | None:
        headers: HeaderMap = dict(scope["headers"])
        path = scope["path"]
        host = headers.get(b"host", b"localhost").decode("latin-1")
        if self.local_only and not is_loopback(_without_port(host)):
            return _foreign_host(host)
        if scope["method"] not in _SAFE_METHODS and _is_cross_origin(headers):
            return _cross_origin()
        is_open = path in _OPEN_PATHS or path.startswith(_OPEN_FOLDER)
        if self.token and not is_open and not _has_token(headers, self.token):
            return _ask_for_token(scope, headers)
        if "\0" in path or b"%00" in scope["query_string"]:
            detail = "The address holds a NUL character (%00), which no name has. Remove it."
            return Refusal(400, "invalid_address", detail).response()
        return None


@lru_cache(maxsize=16)
def is_loopback(host: str) -> bool:
    name = host.lower().strip("[]").removesuffix(".")
    try:
        return ipaddress.ip_address(name).is_loopback
    except ValueError:
        return name == "localhost" or name.endswith(".localhost")


def _without_port(host: str) -> str:
    name, _, port = host.rpartition(":")
    return name if port.isdigit() else host


def _is_cross_origin(headers: HeaderMap) -> bool:
    # The browser's own verdict holds behind any proxy. It gives none over plain HTTP on a network.
    if site := headers.get(b"sec-fetch-site"):
        return site not in (b"same-origin", b"none")
    if origin := headers.get(b"origin"):
        # A page cannot set X-Forwarded-Host without a preflight, and none is ever granted.
        forwarded = headers.get(b"x-forwarded-host", b"").partition(b",")[0]
        ours = {_authority(host) for host in (headers.get(b"host"), forwarded) if host}
        return _authority(origin.partition(b"://")[2]) not in ours
    return False


def _authority(host: bytes) -> bytes:
    return host.strip().lower().removesuffix(b":80").removesuffix(b":443")


def _has_token(headers: HeaderMap, token: str) -> bool:
    scheme, _, given = headers.get(b"authorization", b"").partition(b" ")
    if scheme.lower() == b"bearer":
        return session.token_matches(given.strip().decode(errors="replace"), token)
    cookies = cookie_parser(headers.get(b"cookie", b"").decode("latin-1"))
    return session.is_signed_in(cookies.get(session.COOKIE, ""), token)


def _ask_for_token(scope: Scope, headers: HeaderMap) -> Response:
    if b"text/html" in headers.get(b"accept", b"") and not scope["path"].startswith(_FOR_PROGRAMS):
        page = quote(scope["path"]) if scope["method"] in _SAFE_METHODS else "/"
        if query := scope["query_string"].decode("latin-1"):
            page += f"?{query}"
        return RedirectResponse(f"/sign-in?{urlencode({'next': page})}", 303)
    cause = "is not this server's token" if b"authorization" in headers else "is missing"
    return Refusal(
        401,
        "unauthorized",
        f"Authorization: {cause}. Send the header 'Authorization: Bearer TOKEN', with the "
        "FSP_TOKEN that the server was started with. In a browser, open /sign-in.",
        field="Authorization",
        headers={"WWW-Authenticate": "Bearer"},
    ).response()


def _foreign_host(host: str) -> Response:
    detail = (
        f"Host: {shown(host)} is not a loopback name, and this server has no token. "
        "Call it as localhost or 127.0.0.1, or start it with FSP_TOKEN set."
    )
    return Refusal(403, "foreign_host", detail, field="Host").response()


def _cross_origin() -> Response:
    detail = (
        "Origin: a page of another site may not change anything here. Use this server's own "
        "pages, or a program. A proxy must pass on the Host header or set X-Forwarded-Host."
    )
    return Refusal(403, "cross_origin", detail, field="Origin").response()
