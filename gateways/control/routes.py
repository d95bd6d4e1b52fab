"""The control API's routes, and the authentication of their requests."""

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
from gateways.control.commands import encode_answer, run_command
from gateways.control.context import ApiContext
from gateways.control.health import Health
from gateways.control.metrics import build_registry
from gateways.control.middleware import OriginGuard
from gateways.control.stream import Streams
from gateways.control.tokens import OPERATOR
from gateways.control.views import VIEWS, View, describe_error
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
_DESCRIPTION = (
    "Commands, views and metrics of a running exchange. Prices are decimal text. `/api/stream` is "
    'a WebSocket: send it the views to watch, such as `{"book": {"symbol": "XYZ"}, "events": {}}`.'
)


def control_api(context: ApiContext, server_trouble: Callable[[], str] = str) -> FastAPI:
    """Build the FastAPI application that the control port serves.

    `server_trouble` returns why no FIX session can begin, or "", for `/healthz`.
    """
    api = FastAPI(
        title="AEMI",
        version=metadata.version("aemi"),
        description=_DESCRIPTION,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
    )
    api.add_middleware(OriginGuard, settings=context.settings.control)

    @api.exception_handler(HTTPException)
    async def error_response(connection: HTTPConnection, error: HTTPException) -> Response:
        body = json.dumps({"error": error.detail})
        return Response(body, error.status_code, error.headers, _JSON)

    streams = Streams(context)
    _add_commands(api, context)
    _add_views(api, context, streams)
    _add_health(api, Health(context.sequencer, server_trouble))
    _add_metrics(api, context, streams)
    _add_console(api)
    _add_openapi_components(api)
    return api


def _add_commands(api: FastAPI, context: ApiContext) -> None:
    @api.post("/api/commands", operation_id="command", openapi_extra=openapi.commands_operation())
    async def command(request: Request) -> Response:
        """Apply one command. The response is sent once the command is journaled."""
        # Check the token before reading the body, and the load after.
        _authenticate(context, request)
        body = await _read_body(request)
        status, answer = await run_command(context, _admit(context, request), body)
        return Response(await encode_answer(answer), status, media_type=_JSON)


def _add_views(api: FastAPI, context: ApiContext, streams: Streams) -> None:
    """Add a GET route for each view, `/api/me`, and the WebSocket stream."""

    async def respond(holder: str, build: Callable[[], msgspec.Struct]) -> Response:
        """Build a view in the holder's turn, and respond once what it shows is durable."""
        async with context.turn(holder):
            body = msgspec.json.encode(build())
        await context.wait_until_durable()
        return Response(body, media_type=_JSON)

    def endpoint(view: View) -> Callable[[Request], Awaitable[Response]]:
        async def get(request: Request) -> Response:
            holder = _admit(context, request)
            try:
                query = view.query.model_validate({**request.query_params, **request.path_params})
            except ValidationError as error:
                raise HTTPException(400, describe_error(error)) from None
            return await respond(holder, lambda: view.build(context, holder, query))

        return get

    for name, view in VIEWS.items():
        api.get(
            view.path,
            name=name,
            operation_id=name,
            description=view.build.__doc__,
            openapi_extra=openapi.view_operation(view),
        )(endpoint(view))

    @api.get("/api/me", operation_id="me", openapi_extra=openapi.responses(participants.Me))
    async def me(request: Request) -> Response:
        """Return the token's holder, and the exchange's date and time."""
        holder = _admit(context, request)
        found = participants.me(context, holder)
        if context.tokens.is_startup_code(_bearer_token(request)):
            found.token = context.tokens.operator_token
        return await respond(holder, lambda: found)

    @api.websocket("/api/stream")
    async def stream(socket: WebSocket) -> None:
        await streams.serve(socket, _authenticate(context, socket), _bearer_token(socket))


def _add_health(api: FastAPI, health: Health) -> None:
    @api.get("/healthz", name="health", operation_id="health")
    async def healthz() -> Response:
        """Return 200 while the exchange can trade, or else 503 with the cause. Needs no token."""
        status, answer = health.answer()
        return Response(await encode_answer(answer), status, media_type=_JSON)


def _add_metrics(api: FastAPI, context: ApiContext, streams: Streams) -> None:
    registry = build_registry(streams)

    @api.get(
        "/metrics",
        operation_id="metrics",
        response_class=Response,
        openapi_extra={"security": [{"token": []}]},
    )
    async def metrics(request: Request) -> Response:
        """Return the metrics in Prometheus's text format. Needs the operator's token."""
        if _admit(context, request) != OPERATOR:
            raise HTTPException(403, "Only the operator may read the metrics")
        async with context.turn(OPERATOR):
            text = generate_latest(registry)
        await context.wait_until_durable()
        return Response(text, media_type="text/plain; version=0.0.4")


def _add_console(api: FastAPI) -> None:
    """Serve the console's files. They are read once, so no request names a path on disk."""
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
        content, media_type = found
        return Response(content, media_type=media_type)


def _add_openapi_components(api: FastAPI) -> None:
    """Add the schemas and the security scheme to the OpenAPI document that FastAPI generates."""
    default_document = api.openapi

    def document() -> dict[str, Any]:
        result = default_document()
        if "components" not in result:
            schemes = {"token": {"type": "http", "scheme": "bearer"}}
            result["components"] = {"schemas": openapi.schemas(), "securitySchemes": schemes}
        return result

    api.openapi = document  # type: ignore[method-assign]


def _bearer_token(connection: HTTPConnection) -> bytes:
    """Return the token from a `bearer.HEX` subprotocol or the Authorization header, or b"".

    A browser cannot set a WebSocket's headers, so it offers the subprotocol instead.
    """
    for offered in connection.scope.get("subprotocols", ()):
        if offered.startswith("bearer."):
            try:
                return bytes.fromhex(offered.removeprefix("bearer."))
            except ValueError:
                return b""
    scheme, _, given = connection.headers.get("authorization", "").partition(" ")
    return given.encode("latin-1").strip() if scheme.lower() == "bearer" else b""


def _authenticate(context: ApiContext, connection: HTTPConnection) -> str:
    """Return the holder of a connection's token, or raise HTTP 401."""
    holder = context.tokens.holder_of(_bearer_token(connection))
    if holder is None:
        text = "Send the operator's token, or a member's, as `Authorization: Bearer TOKEN`"
        raise HTTPException(401, text, {"WWW-Authenticate": "Bearer"})
    return holder


def _admit(context: ApiContext, request: Request) -> str:
    """Return the holder of a request's token, or raise HTTP 401, or 429 or 503 under load."""
    holder = _authenticate(context, request)
    context.admit(holder)
    return holder


async def _read_body(request: Request) -> bytes:
    """Return a request's body. Raises HTTP 413 if it is too large, or 400 if it is cut short."""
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
