"""`POST /api/commands`."""

import asyncio
import json
from collections.abc import Callable
from contextlib import suppress
from hmac import compare_digest

from fastapi import FastAPI, HTTPException, Request
from fastapi.responses import JSONResponse
from starlette.requests import ClientDisconnect

from exchange.model.commands import Command
from exchange.model.events import Event, Refused
from exchange.model.refusal import Refusal
from exchange.model.spelling import SpellingError, spell
from exchange.scenarios.narration import narrate, worth_telling
from gateways.sequencer import Sequencer
from gateways.wire.drills import Drill, read_request

BODY_SIZE_MAX = 64 * 1024
# How often a command that waits for the journal looks whether that has failed.
LOOK_S = 0.1


Perform = Callable[[Drill], list[Event]]


def control_api(sequencer: Sequencer, perform: Perform, token: str) -> FastAPI:
    api = FastAPI(title="AEMI", docs_url=None, redoc_url=None)

    @api.exception_handler(HTTPException)
    async def explain(request: Request, error: HTTPException) -> JSONResponse:
        return JSONResponse({"error": error.detail}, error.status_code, error.headers)

    @api.post("/api/commands")
    async def command(request: Request) -> JSONResponse:
        """Apply one command. 200 if it is accepted, 422 if refused, 400 if it cannot be read."""
        _check_token(request, token)
        events = await _submit(sequencer, perform, _command_in(await _body_of(request)))
        events = worth_telling(events)
        if events and isinstance(events[0], Refused):
            return JSONResponse({"error": events[0].text, "code": events[0].code}, 422)
        return JSONResponse({"events": [spell(e) | {"words": narrate(e)} for e in events]})

    return api


def _check_token(request: Request, token: str) -> None:
    scheme, _, given = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() != "bearer" or not compare_digest(given.strip().encode(), token.encode()):
        text = "Send the operator's token as `Authorization: Bearer TOKEN`"
        raise HTTPException(401, text, {"WWW-Authenticate": "Bearer"})


async def _body_of(request: Request) -> bytes:
    body = b""
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > BODY_SIZE_MAX:
                raise HTTPException(413, f"A body is at most {BODY_SIZE_MAX} bytes")
    except ClientDisconnect:
        raise HTTPException(400, "The body is not whole") from None
    return body


def _command_in(body: bytes) -> Command | Drill:
    try:
        keys = json.loads(body)
    except (ValueError, RecursionError):
        keys = None
    if not isinstance(keys, dict) or not isinstance(verb := keys.pop("command", None), str):
        raise HTTPException(400, 'The body must be a JSON object, such as {"command": "resume"}')
    try:
        return read_request(verb, {key: value for key, value in keys.items() if value is not None})
    except SpellingError as error:
        raise HTTPException(400, str(error)) from None


async def _submit(sequencer: Sequencer, perform: Perform, command: Command | Drill) -> list[Event]:
    """Returns once the command is journaled."""
    is_safe = asyncio.Event()
    sequencer.begin()
    try:
        events = perform(command) if isinstance(command, Drill) else sequencer.submit(command)
    except Refusal as refusal:
        events = [Refused(sequencer.now_ns, "", refusal.code, refusal.text)]
    sequencer.commit(then=is_safe.set)
    while not is_safe.is_set():
        if sequencer.failure is not None:
            raise HTTPException(
                503, "The journal has failed, so the command may not have been kept"
            )
        with suppress(TimeoutError):
            await asyncio.wait_for(is_safe.wait(), LOOK_S)
    return events
