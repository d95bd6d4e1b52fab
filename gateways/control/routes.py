"""The routes."""

import json
from collections.abc import Awaitable, Callable
from importlib import metadata
from importlib.resources import files
from typing import Any

import msgspec
from fastapi import FastAPI, Request, Response, WebSocket
from prometheus_client import generate_latest
from pydantic import ValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, HTTPConnection

from gateways.control import openapi, participants
from gateways.control.commands import as_json, obey
from gateways.control.context import Office
from gateways.control.health import Health
from gateways.control.metrics import registry_of
from gateways.control.middleware import Guard
from gateways.control.stream import Streams
from gateways.control.tokens import OPERATOR
from gateways.control.views import VIEWS, View, fault_in
from gateways.system.awake_timeout import awake_timeout

BODY_SIZE_MAX = 64 * 1024
BODY_TIMEOUT_S = 10
_JSON = "application/json"
_MEDIA_TYPES = {
    "html": "text/html",
    "css": "text/css",
    "js": "text/javascript",
    "svg": "image/svg+xml",
}
_ABOUT = (
    "Commands, views and metrics of a running exchange. Prices are decimal text. `/api/stream` is "
    'a WebSocket: send it the views to watch, such as `{"book": {"symbol": "XYZ"}, "events": {}}`.'
)


def control_api(office: Office, server_trouble: Callable[[], str] = str) -> FastAPI:
    """`server_trouble` tells `/healthz` why no FIX session can begin, or returns ""."""
    api = FastAPI(
        title="AEMI",
        version=metadata.version("aemi"),
        description=_ABOUT,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
    )
    api.add_middleware(Guard, settings=office.settings.control)

    @api.exception_handler(HTTPException)
    async def explain(connection: HTTPConnection, error: HTTPException) -> Response:
        body = json.dumps({"error": error.detail})
        return Response(body, error.status_code, error.headers, _JSON)

    streams = Streams(office)
    _add_commands(api, office)
    _add_views(api, office, streams)
    _add_health(api, Health(office.sequencer, server_trouble))
    _add_metrics(api, office, streams)
    _add_console(api)
    _complete_document(api)
    return api


def _add_commands(api: FastAPI, office: Office) -> None:
    @api.post("/api/commands", operation_id="command", openapi_extra=openapi.of_commands())
    async def command(request: Request) -> Response:
        """Apply one command. The answer comes once it is journaled."""
        _holder(office, request)
        body = await _body_of(request)
        status, answer = await obey(office, _admitted(office, request), body)
        return Response(await as_json(answer), status, media_type=_JSON)


def _add_views(api: FastAPI, office: Office, streams: Streams) -> None:
    async def shown(holder: str, make: Callable[[], msgspec.Struct]) -> Response:
        async with office.turn(holder):
            body = msgspec.json.encode(make())
        await office.journaled()
        return Response(body, media_type=_JSON)

    def endpoint(view: View) -> Callable[[Request], Awaitable[Response]]:
        async def get(request: Request) -> Response:
            holder = _admitted(office, request)
            try:
                query = view.query.model_validate({**request.query_params, **request.path_params})
            except ValidationError as error:
                raise HTTPException(400, fault_in(error)) from None
            return await shown(holder, lambda: view.make(office, holder, query))

        return get

    for name, view in VIEWS.items():
        api.get(
            view.path,
            name=name,
            operation_id=name,
            description=view.make.__doc__,
            openapi_extra=openapi.of_view(view),
        )(endpoint(view))

    @api.get("/api/me", operation_id="me", openapi_extra=openapi.responses(participants.Me))
    async def me(request: Request) -> Response:
        """Whose token this is, and the exchange's day and time."""
        holder = _admitted(office, request)
        found = participants.me(office, holder)
        if office.keys.is_code(_token_in(request)):
            found.token = office.keys.token
        return await shown(holder, lambda: found)

    @api.websocket("/api/stream")
    async def stream(socket: WebSocket) -> None:
        await streams.serve(socket, _holder(office, socket), _token_in(socket))


def _add_health(api: FastAPI, health: Health) -> None:
    @api.get("/healthz", name="health", operation_id="health")
    async def healthz() -> Response:
        """200 while the exchange can trade, and otherwise 503 with the cause. No token."""
        status, answer = health.answer()
        return Response(await as_json(answer), status, media_type=_JSON)


def _add_metrics(api: FastAPI, office: Office, streams: Streams) -> None:
    registry = registry_of(streams)

    @api.get(
        "/metrics",
        operation_id="metrics",
        response_class=Response,
        openapi_extra={"security": [{"token": []}]},
    )
    async def metrics(request: Request) -> Response:
        """In Prometheus's text format, for the operator's token."""
        if _admitted(office, request) != OPERATOR:
            raise HTTPException(403, "Only the operator may read the metrics")
        async with office.turn(OPERATOR):
            text = generate_latest(registry)
        await office.journaled()
        return Response(text, media_type="text/plain; version=0.0.4")


def _add_console(api: FastAPI) -> None:
    """Its files are read once, so no request names a path on the disk."""
    pages = {
        file.name: (file.read_bytes(), media_type)
        for file in (files("gateways.control") / "console").iterdir()
        if (media_type := _MEDIA_TYPES.get(file.name.rpartition(".")[2]))
    }

    @api.api_route("/", methods=["GET", "HEAD"], include_in_schema=False)
    @api.get("/console/{name}", include_in_schema=False)
    async def page(request: Request) -> Response:
        found = pages.get(request.path_params.get("name", "index.html"))
        if found is None:
            raise HTTPException(404)
        return Response(found[0], media_type=found[1])


def _complete_document(api: FastAPI) -> None:
    routes_alone = api.openapi

    def document() -> dict[str, Any]:
        whole = routes_alone()
        if "components" not in whole:
            schemes = {"token": {"type": "http", "scheme": "bearer"}}
            whole["components"] = {"schemas": openapi.schemas(), "securitySchemes": schemes}
        return whole

    api.openapi = document  # type: ignore[method-assign]


def _token_in(connection: HTTPConnection) -> bytes:
    """A browser cannot set a WebSocket's headers, so it offers the subprotocol `bearer.HEX`."""
    for offered in connection.scope.get("subprotocols", ()):
        if offered.startswith("bearer."):
            try:
                return bytes.fromhex(offered.removeprefix("bearer."))
            except ValueError:
                return b""
    scheme, _, given = connection.headers.get("authorization", "").partition(" ")
    return given.encode("latin-1").strip() if scheme.lower() == "bearer" else b""


def _holder(office: Office, connection: HTTPConnection) -> str:
    holder = office.keys.holder(_token_in(connection))
    if holder is None:
        text = "Send the operator's token, or a member's, as `Authorization: Bearer TOKEN`"
        raise HTTPException(401, text, {"WWW-Authenticate": "Bearer"})
    return holder


def _admitted(office: Office, request: Request) -> str:
    """The holder of a request's token, if there is room for the request."""
    holder = _holder(office, request)
    office.admit(holder)
    return holder


async def _body_of(request: Request) -> bytes:
    body = bytearray()
    try:
        async with awake_timeout(BODY_TIMEOUT_S):
            async for chunk in request.stream():
                body += chunk
                if len(body) > BODY_SIZE_MAX:
                    raise HTTPException(413, f"A body is at most {BODY_SIZE_MAX} bytes")
    except (ClientDisconnect, TimeoutError):
        raise HTTPException(400, "The body is not whole") from None
    return bytes(body)
