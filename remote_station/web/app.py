"""The web application: the routes behind the guard, and errors as JSON that names the cause."""

from http import HTTPStatus

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import ASGIApp

from remote_station.live import LiveBoard
from remote_station.selection import NotFoundError
from remote_station.web.api import Api
from remote_station.web.guards import Guard, refusal
from remote_station.web.pages import Pages
from remote_station.web.push import Push
from shared.assessment.schema import RuleSet
from shared.errors import LifesignError


def build_app(live: LiveBoard, push: Push, rules: RuleSet) -> ASGIApp:
    routes = [*Api(live).routes(), *Pages(live, push, rules).routes()]
    app = Starlette(routes=routes, exception_handlers={HTTPException: _explain, LifesignError: _explain})
    app.router.redirect_slashes = False  # A redirect would carry the token to whatever host the request named.
    return Guard(app, live.bundle.token)


async def _explain(request: Request, error: Exception) -> Response:
    if not isinstance(error, HTTPException):
        # Anything else of ours is the station's own trouble, such as a full disk or a damaged log.
        status = HTTPStatus.NOT_FOUND if isinstance(error, NotFoundError) else HTTPStatus.SERVICE_UNAVAILABLE
        return refusal(HTTPException(status, str(error)))
    if error.detail == HTTPStatus.NOT_FOUND.phrase:
        error.detail = "there is nothing at this path"
    elif error.detail == HTTPStatus.METHOD_NOT_ALLOWED.phrase:
        error.detail = f"this path does not take {request.method}"
    return refusal(error)
