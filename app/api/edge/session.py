"""The token, and the cookie that stands for it in a browser.

The cookie is an expiry time signed with the token. It does not reveal the token, every server
process can check it, and a new token signs everyone out.
"""

import hashlib
import hmac
import time

from starlette.requests import Request
from starlette.responses import Response

COOKIE = "fsp_session"
_LIFETIME_SECONDS = 30 * 24 * 3600


def token_matches(given: str, token: str) -> bool:
    # Digests have one length, so not even the token's length shows in the time taken.
    return hmac.compare_digest(_digest(given), _digest(token))


def sign_in(request: Request, response: Response, token: str) -> None:
    # A TLS proxy on another machine hides the scheme, but the browser's Origin still shows it.
    over_tls = request.url.scheme == "https" or request.headers.get("origin", "")[:6] == "https:"
    response.set_cookie(
        COOKIE,
        _signed(str(int(time.time()) + _LIFETIME_SECONDS), token),
        max_age=_LIFETIME_SECONDS,
        httponly=True,
        samesite="lax",
        secure=over_tls,
    )


def sign_out(response: Response) -> None:
    response.delete_cookie(COOKIE, httponly=True)


def is_signed_in(cookie: str, token: str) -> bool:
    expiry = cookie.partition(".")[0]
    return token_matches(cookie, _signed(expiry, token)) and int(expiry) > time.time()


def _signed(expiry: str, token: str) -> str:
    signature = hmac.digest(_digest(token), _digest(f"{COOKIE} {expiry}"), "sha256")
    return f"{expiry}.{signature.hex()}"


def _digest(text: str) -> bytes:
    return hashlib.sha256(text.encode(errors="backslashreplace")).digest()
