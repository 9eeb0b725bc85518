"""What every request must get past, and what every response carries.

There are no cookies: a browser never adds the token by itself, so a page from another site has nothing to borrow.
"""

import asyncio
import secrets
from http import HTTPStatus

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from remote_station.web.locked_page import locked_page

ASSETS = "/ui/assets/"  # Followed by the token, so that scripts can import each other by relative paths.
MOST_BODY_BYTES = 8 * 1024
MOST_ADDRESS_BYTES = 2 * 1024
STALLED_S = 30  # A client that takes or gives nothing for this long is dropped.
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def refusal(error: HTTPException) -> Response:
    return JSONResponse({"error": error.detail}, error.status_code, error.headers)


class Guard:
    def __init__(self, app: ASGIApp, token: str) -> None:
        self._app, self._token = app, token.encode()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            async with asyncio.timeout(STALLED_S):
                await send(message)

        request = Request(scope)
        try:
            self._admit(request)
        except HTTPException as error:
            error.headers = {**(error.headers or {}), "Connection": "close"}  # Its body is never read.
            locked_out = error.status_code == HTTPStatus.UNAUTHORIZED and _opens_the_board(request)
            await (locked_page() if locked_out else refusal(error))(scope, receive, send_guarded)
            return
        try:
            await self._app(scope, receive, send_guarded)
        except* TimeoutError:
            pass  # uvicorn closes a connection whose response was left unfinished.

    def _admit(self, request: Request) -> None:
        if len(request.scope["raw_path"]) + len(request.scope["query_string"]) > MOST_ADDRESS_BYTES:
            raise HTTPException(HTTPStatus.REQUEST_URI_TOO_LONG, f"the address is over {MOST_ADDRESS_BYTES} bytes")
        if not secrets.compare_digest(_offered_token(request).encode(errors="replace"), self._token):
            cause = "the token is missing or wrong: use the address that the station printed"
            raise HTTPException(HTTPStatus.UNAUTHORIZED, cause, {"WWW-Authenticate": "Bearer"})
        if request.method not in ("GET", "HEAD") and _is_from_another_site(request):
            raise HTTPException(HTTPStatus.FORBIDDEN, "a page from another site may not act on the board")
        if int(request.headers.get("content-length", 0)) > MOST_BODY_BYTES:
            raise too_large()


def too_large() -> HTTPException:
    cause = f"the body is over {MOST_BODY_BYTES} bytes"
    return HTTPException(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, cause, {"Connection": "close"})


def _offered_token(request: Request) -> str:
    path: str = request.scope["path"]
    if path.startswith(ASSETS):
        return path.removeprefix(ASSETS).partition("/")[0]
    scheme, _, credentials = request.headers.get("authorization", "").partition(" ")
    return credentials.strip() if scheme.lower() == "bearer" else request.query_params.get("token", "")


def _opens_the_board(request: Request) -> bool:
    return request.scope["path"] == "/" and "text/html" in request.headers.get("accept", "")


def _is_from_another_site(request: Request) -> bool:
    """Programs send neither header, and a page cannot forge them."""
    own = f"{request.scope['scheme']}://{request.headers.get('host')}"
    site = request.headers.get("sec-fetch-site", "same-origin")
    return site != "same-origin" or request.headers.get("origin", own) != own
