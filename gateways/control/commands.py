"""`POST /api/commands`: parse one JSON command, apply it, and build the response."""

import asyncio
import json
from contextlib import nullcontext

from fastapi import HTTPException

from exchange.model.command_syntax import CommandSyntaxError, parse_value
from exchange.model.commands import Command
from exchange.model.events import Corrected, Event, Refused
from exchange.model.refusal import Refusal
from exchange.model.terms import Name
from gateways.access.credentials import without_credentials
from gateways.control import issue_credentials, permissions
from gateways.control.context import JOURNAL_POLL_S, ApiContext
from gateways.control.drill_commands import At, Date, Drill, Wait, read_request
from gateways.control.tokens import OPERATOR
from gateways.control.visibility import Visibility, describe_event
from gateways.wire.journal_records import Mark

# The most events in one answer. Later ones are left out, and the answer says `skipped`.
ANSWER_EVENTS_MAX = 200_000
# How many events are formatted before yielding to the event loop, so that trading goes on.
EVENTS_PER_TURN = 200


async def run_command(
    context: ApiContext, holder: str, body: bytes
) -> tuple[int, dict[str, object]]:
    """Apply the command in `body`, and return the HTTP status and answer once it is journaled.

    `holder` is the member whose token came with the request, or `OPERATOR`. A member's command
    waits for a turn from the pacer; the operator's does not.
    """
    if holder == OPERATOR:
        verb, keys, request = _parse_request(context, holder, body)
        change = await _parse_credentials(keys)
        name = parse_value("name", keys["name"], Name) if verb == "member" else ""
        events, durable = _apply_and_commit(context, holder, request, name, change)
    else:
        async with context.turn(holder):
            _, _, request = _parse_request(context, holder, body)
            change = issue_credentials.NO_CHANGE
            events, durable = _apply_and_commit(context, holder, request, "", change)
    is_clock_jump_unfinished = isinstance(request, Wait | At | Date) and context.sequencer.is_behind
    await context.wait_until_durable(durable)
    if events and isinstance(events[0], Refused):
        return 422, {"error": events[0].text, "code": events[0].code}
    answer = await _build_answer(
        context, holder, None if isinstance(request, Drill) else request, events
    )
    if is_clock_jump_unfinished:
        await _finish_clock_jump(context)
        answer["skipped"] = True
    return 200, answer | {"token": change.token} if change.token else answer


async def encode_answer(answer: dict[str, object]) -> str:
    """Encode an answer as JSON, yielding to the event loop between parts of a long event list."""
    events = answer.get("events")
    if not isinstance(events, list) or len(events) <= EVENTS_PER_TURN:
        return _encode(answer)
    parts = []
    for start in range(0, len(events), EVENTS_PER_TURN):
        parts.append(_encode(events[start : start + EVENTS_PER_TURN])[1:-1])
        await asyncio.sleep(0)
    return _encode(answer | {"events": []}).replace("[]", f"[{','.join(parts)}]", 1)


def _encode(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))


def _parse_request(
    context: ApiContext, holder: str, body: bytes
) -> tuple[str, dict[str, object], Command | Drill]:
    """Return the verb, keys and parsed request in a body, or raise HTTP 400 or 403."""
    verb, keys = _parse_body(body)
    if holder != OPERATOR:
        if holder in context.configured_members and context.configured_members[holder].drop_copy:
            raise HTTPException(403, "A drop copy cannot trade")
        keys = permissions.with_sender(holder, verb, keys)
    try:
        return verb, keys, read_request(verb, without_credentials(verb, keys))
    except CommandSyntaxError as error:
        raise HTTPException(400, str(error)) from None
    except RecursionError:
        raise HTTPException(400, "A value's lists are nested too deeply") from None


async def _parse_credentials(keys: dict[str, object]) -> issue_credentials.CredentialChange:
    try:
        return await issue_credentials.parse_change(keys)
    except CommandSyntaxError as error:
        raise HTTPException(400, str(error)) from None


def _apply_and_commit(
    context: ApiContext,
    holder: str,
    request: Command | Drill,
    declared_member: str,
    change: issue_credentials.CredentialChange,
) -> tuple[list[Event], asyncio.Event]:
    """Apply a request in its own batch. Return its events, and the event from `context.commit`.

    `declared_member` is the member's name if the request is a `member` command, and otherwise "". A
    `Refusal` is returned as a `Refused` event.
    """
    context.sequencer.begin()
    mark = None
    try:
        if declared_member:
            events, mark = _declare_member(context, declared_member, request, change)
        else:
            events = _apply(context, holder, request)
    except Refusal as refusal:
        events = [Refused(context.sequencer.now_ns, "", refusal.code, refusal.text)]
    finally:
        durable = context.commit(mark)
    return events, durable


async def _finish_clock_jump(context: ApiContext) -> None:
    """Wait for the exchange to catch up with a long clock jump, then journal the new time."""
    until_ns = context.sequencer.clock.now_ns()
    while context.sequencer.is_behind and context.sequencer.now_ns < until_ns:
        await asyncio.sleep(JOURNAL_POLL_S)
        await context.wait_until_durable(context.commit())
    _, durable = _apply_and_commit(context, OPERATOR, Wait(0), "", issue_credentials.NO_CHANGE)
    await context.wait_until_durable(durable)


async def _build_answer(
    context: ApiContext, holder: str, command: Command | None, events: list[Event]
) -> dict[str, object]:
    """Return the answer's body: the events that the holder may see, each with a description."""
    visibility = Visibility(holder, context.engine)
    shown: list[dict[str, object]] = []
    for start in range(0, len(events), EVENTS_PER_TURN):
        if start:
            await asyncio.sleep(0)
        async with nullcontext() if holder == OPERATOR else context.turn(holder):
            visible = visibility.visible_events(command, events[start : start + EVENTS_PER_TURN])
            shown += [describe_event(context.engine, event) for event in visible]
        if len(shown) > ANSWER_EVENTS_MAX:
            return {"events": shown[:ANSWER_EVENTS_MAX], "skipped": True}
    return {"events": shown}


def _parse_body(body: bytes) -> tuple[str, dict[str, object]]:
    """Return the verb and the other keys of a JSON body. Keys that are null are dropped."""
    try:
        keys = json.loads(body)
    except (ValueError, RecursionError):
        keys = None
    if not isinstance(keys, dict) or not isinstance(verb := keys.pop("command", None), str):
        raise HTTPException(400, 'The body must be a JSON object, such as {"command": "resume"}')
    return verb, {key: value for key, value in keys.items() if value is not None}


def _apply(context: ApiContext, holder: str, request: Command | Drill) -> list[Event]:
    """Perform a drill, or submit a command after checking the sender's rate limit and symbol."""
    if isinstance(request, Drill):
        return context.perform_drill(request)
    rate_limit = context.rate_limits.get(holder)
    if (
        rate_limit is not None
        and rate_limit.is_over_rate(context.sequencer.steady_ns, context.sequencer.backlog_ns())
        and not permissions.is_cancellation(holder, request, context.engine)
    ):
        raise rate_limit.refusal()
    command = (
        request
        if holder == OPERATOR
        else permissions.restrict_to_own_symbol(holder, request, context.engine)
    )
    events = context.sequencer.submit(command)
    if any(isinstance(event, Corrected) for event in events):
        context.recent_trades.clear()
    return events


def _declare_member(
    context: ApiContext,
    name: str,
    request: Command | Drill,
    change: issue_credentials.CredentialChange,
) -> tuple[list[Event], Mark | None]:
    """Apply a `member` command. Return its events, and the mark of any changed credentials."""
    credentials = issue_credentials.check_change(context, name, change)
    events = _apply(context, OPERATOR, request)
    is_refused = any(isinstance(event, Refused) for event in events)
    return events, None if is_refused else issue_credentials.apply_change(
        context, name, credentials
    )
