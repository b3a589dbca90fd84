"""The operator over HTTP. docs/live.md describes the routes."""

import json
import re
from collections.abc import Awaitable, Callable
from typing import Annotated, Any
from urllib.parse import parse_qs

from fastapi import Depends, FastAPI, Query, Request
from fastapi.responses import HTMLResponse, RedirectResponse, Response
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from droopmpc import __version__
from droopmpc.base.errors import InputError
from droopmpc.base.schema import Schema
from droopmpc.live import access, status, times
from droopmpc.live.costs import step_costs, totals
from droopmpc.live.database import StorageError
from droopmpc.live.messages import IssuedForecast, Measurement, PlantReport
from droopmpc.live.operator import Operator
from droopmpc.readers.samples import DAY, SECOND

MAX_BODY, MAX_LOGIN = 8_000_000, 8_000
"""In bytes."""
MAX_COST_DAYS = 31
_HEADERS = {
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
    "Content-Security-Policy": status.CONTENT_POLICY,
}
_REFUSALS: dict[int | str, dict[str, Any]] = {
    401: {"description": "The token is missing or wrong."},
    422: {"description": "Bad input. `detail` gives the cause, and nothing was stored."},
}
_ON_WRITING = _REFUSALS | {
    413: {"description": f"The body is over {MAX_BODY} bytes."},
    415: {"description": "The content type is not application/json."},
    507: {"description": "It could not be stored. Send it again later."},
}
At = Annotated[str | None, Query(description="ISO 8601 with a zone. Now by default.")]


def _json(content: object, code: int = 200, headers: dict[str, str] | None = None) -> Response:
    return Response(json.dumps(content, allow_nan=False), code, headers, "application/json")


def _moment(text: str | None, key: str = "at") -> int:
    try:
        # An offset's + that was not escaped arrives as a space.
        plus = re.sub(r"(?<=:\d\d)(\.\d+)? (?=\d\d(:?\d\d)?$)", r"\1+", text or "")
        return times.now() if text is None else times.parse_time(plus)
    except ValueError as error:
        raise InputError(f"{key}: {error}") from None


async def _bytes(request: Request, most: int) -> bytes:
    body, stated = bytearray(), request.headers.get("content-length", "")
    too_large = HTTPException(413, f"the body is over the limit of {most} bytes; send it in parts")
    if stated.isdecimal() and int(stated) > most:
        raise too_large
    try:
        async for piece in request.stream():
            body += piece
            if len(body) > most:
                raise too_large
    except ClientDisconnect:
        raise HTTPException(400, "the body was cut short") from None
    return bytes(body)


async def _document(request: Request) -> object:
    kind = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if kind != "application/json":
        # A form on another site can send any other type without the browser asking first.
        raise HTTPException(415, "send the header Content-Type: application/json")
    body = await _bytes(request, MAX_BODY)
    try:
        return json.loads(body)
    except (ValueError, RecursionError) as error:
        raise InputError(f"the body is not JSON: {error}") from None


Document = Annotated[object, Depends(_document)]


def _taking(kind: type[Schema]) -> dict[str, Any]:
    """A route's arguments, so that the OpenAPI description has its body."""
    schema = kind.model_json_schema()
    if parts := schema.pop("$defs", None):
        schema["properties"]["values"]["items"] = parts["Expected"]
    either = {"oneOf": [schema, {"type": "array", "items": schema}]}
    body = {"required": True, "content": {"application/json": {"schema": either}}}
    return {"openapi_extra": {"requestBody": body}, "responses": _ON_WRITING}


def make_app(operator: Operator, secret: str | None = None) -> FastAPI:
    """With a `secret`, every route but /health needs it."""
    # The interactive pages of FastAPI load their scripts from the internet.
    app = FastAPI(title="droopmpc", version=__version__, docs_url=None, redoc_url=None)
    token = access.Token(secret) if secret else None
    _add_data_routes(app, operator)
    _add_pages(app, operator, token)
    if token:
        description = app.openapi()
        schemes = {"token": {"type": "http", "scheme": "bearer"}}
        description.setdefault("components", {})["securitySchemes"] = schemes
        description["security"] = [{"token": []}]
        description["paths"]["/health"]["get"]["security"] = []

    @app.middleware("http")
    async def guard(request: Request, go_on: Callable[[Request], Awaitable[Response]]) -> Response:
        response = _refusal(request, token) or await go_on(request)
        response.headers.update(_HEADERS)
        return response

    for kind, code in ((InputError, 422), (StorageError, 507)):
        app.add_exception_handler(kind, _answering(code))
    return app


def _answering(code: int) -> Callable[[Request, Exception], Response]:
    return lambda request, error: _json({"detail": str(error)}, code)


def _refusal(request: Request, token: access.Token | None) -> Response | None:
    route, headers = (request.method, request.scope["path"]), request.headers
    if route == ("GET", "/health"):
        return None
    if not token and not access.names_loopback(headers):
        return _json({"detail": f"other host names need {access.TOKEN_VARIABLE}"}, 403)
    if token and route != ("POST", "/login") and not token.is_borne(headers):
        if route != ("GET", "/"):
            detail = "send the header Authorization: Bearer TOKEN"
            return _json({"detail": detail}, 401, {"WWW-Authenticate": "Bearer"})
        if not token.is_logged_in(request.cookies):
            return _login_page(wrong=False)
    if route != ("GET", "/") and access.from_another_site(headers):
        return _json({"detail": "a page from another site may not use this service"}, 403)
    return None


def _login_page(wrong: bool) -> Response:
    return HTMLResponse(status.login_page(wrong), 401, {"WWW-Authenticate": "Bearer"})


def _add_data_routes(app: FastAPI, operator: Operator) -> None:
    @app.post("/v1/measurements", **_taking(Measurement))
    def measurements(body: Document) -> Response:
        """Store measured power. `warnings` names the readings that were set aside."""
        return _json({"warnings": operator.add_measurements(body)})

    @app.post("/v1/state", **_taking(PlantReport))
    def state(body: Document) -> Response:
        """Store the plant's state."""
        operator.add_states(body)
        return _json({"warnings": []})

    @app.post("/v1/forecasts", **_taking(IssuedForecast))
    def forecasts(body: Document) -> Response:
        """Store an issued forecast, for a name whose profile has a `forecast`."""
        operator.add_forecasts(body)
        return _json({"warnings": []})

    @app.get("/v1/plan", responses=_REFUSALS)
    def plan(at: At = None) -> Response:
        """The plan for the step that holds `at`. Apply the first of each list in `setpoints` and
        `on`, with `limits`, from `time` until `valid_until`. `source` is the strategy's name or
        `fallback`, and `warnings` says why."""
        return _json(operator.plan(times.as_datetime(_moment(at))).to_dict())

    @app.get("/v1/costs", responses=_REFUSALS)
    def costs(start: At = None, end: At = None) -> Response:
        """The cost of what was `advised` and the `actual` one, over the `steps` that can be
        compared. By default, of the day before `end`."""
        last = _moment(end, "end")
        first = last - DAY if start is None else _moment(start, "start")
        if not 0 <= last - first <= MAX_COST_DAYS * DAY:
            raise InputError(f"start: should be before end, by at most {MAX_COST_DAYS} days")
        return _json(totals(step_costs(operator, first, last)))

    @app.get("/health")
    def health(at: At = None) -> Response:
        """Needs no token. The ages are in seconds before `at`, or null without such data."""
        moment = _moment(at)
        *measured, state = operator.stamps(moment).values()
        oldest = None if None in measured else min(time or 0 for time in measured)
        stamps = {"measurements": oldest, "state": state}
        ages = {key: None if t is None else (moment - t) / SECOND for key, t in stamps.items()}
        stale = any(age is None or age > operator.max_age / SECOND for age in ages.values())
        return _json({"status": "ok", "version": __version__, "age_seconds": ages, "stale": stale})


def _add_pages(app: FastAPI, operator: Operator, token: access.Token | None) -> None:
    @app.get("/", response_class=HTMLResponse, responses=_REFUSALS)
    def page(at: At = None) -> Response:
        """The status page."""
        return HTMLResponse(status.status_page(operator, None if at is None else _moment(at)))

    @app.post("/login", include_in_schema=False)
    async def login(request: Request) -> Response:
        form = parse_qs((await _bytes(request, MAX_LOGIN)).decode("latin-1"), encoding="latin-1")
        response = RedirectResponse("./", 303)
        if token:
            if not token.matches(form.get("token", [""])[0].encode("latin-1").strip()):
                return _login_page(wrong=True)
            secure, year = request.url.scheme == "https", 365 * DAY // SECOND
            response.set_cookie(
                access.COOKIE, token.cookie, year, secure=secure, httponly=True, samesite="strict"
            )
        return response
