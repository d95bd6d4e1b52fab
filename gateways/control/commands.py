"""One command, from its JSON to its answer."""

import asyncio
import json
from contextlib import nullcontext

from fastapi import HTTPException

from exchange.model.command_syntax import SpellingError, read_value
from exchange.model.commands import Command
from exchange.model.events import Corrected, Event, Refused
from exchange.model.refusal import Refusal
from exchange.model.terms import Name
from gateways.access.credentials import without_credentials
from gateways.control import issue_credentials, permissions
from gateways.control.context import PATIENCE_S, Office
from gateways.control.drill_commands import At, Date, Drill, Wait, read_request
from gateways.control.tokens import OPERATOR
from gateways.control.visibility import Sight, told
from gateways.wire.journal_records import Mark

# An answer has a command's first so many events.
ANSWER_EVENTS_MAX = 200_000
# So many events are put in words at a time. Then trading has a turn.
EVENTS_A_TURN = 200


async def obey(office: Office, holder: str, body: bytes) -> tuple[int, dict[str, object]]:
    """Apply a command, and return the status and the answer once it is journaled."""
    if holder == OPERATOR:
        verb, keys, request = _read(office, holder, body)
        wanted = await _read_credentials(keys)
        name = read_value("name", keys["name"], Name) if verb == "member" else ""
        events, is_safe = _apply_and_commit(office, holder, request, name, wanted)
    else:
        async with office.turn(holder):
            request, wanted = _read(office, holder, body)[2], issue_credentials.Wanted(None, None)
            events, is_safe = _apply_and_commit(office, holder, request, "", wanted)
    is_unfinished_leap = isinstance(request, Wait | At | Date) and office.sequencer.is_behind
    await office.journaled(is_safe)
    if events and isinstance(events[0], Refused):
        return 422, {"error": events[0].text, "code": events[0].code}
    answer = await _answer(office, holder, None if isinstance(request, Drill) else request, events)
    if is_unfinished_leap:
        await _finish_leap(office)
        answer["skipped"] = True
    return 200, answer | {"token": wanted.token} if wanted.token else answer


async def as_json(answer: dict[str, object]) -> str:
    """Encode an answer. A long one is done in parts, and trading has a turn after each."""
    events = answer.get("events")
    if not isinstance(events, list) or len(events) <= EVENTS_A_TURN:
        return _encode(answer)
    parts = []
    for start in range(0, len(events), EVENTS_A_TURN):
        parts.append(_encode(events[start : start + EVENTS_A_TURN])[1:-1])
        await asyncio.sleep(0)
    return _encode(answer | {"events": []}).replace("[]", f"[{','.join(parts)}]", 1)


def _encode(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))


def _read(
    office: Office, holder: str, body: bytes
) -> tuple[str, dict[str, object], Command | Drill]:
    verb, keys = _words_in(body)
    if holder != OPERATOR:
        if holder in office.configured and office.configured[holder].drop_copy:
            raise HTTPException(403, "A drop copy cannot trade")
        keys = permissions.signed(holder, verb, keys)
    try:
        return verb, keys, read_request(verb, without_credentials(verb, keys))
    except SpellingError as error:
        raise HTTPException(400, str(error)) from None
    except RecursionError:
        raise HTTPException(400, "A value's lists are nested too deeply") from None


async def _read_credentials(keys: dict[str, object]) -> issue_credentials.Wanted:
    try:
        return await issue_credentials.read_wanted(keys)
    except SpellingError as error:
        raise HTTPException(400, str(error)) from None


def _apply_and_commit(
    office: Office,
    holder: str,
    request: Command | Drill,
    declared: str,
    wanted: issue_credentials.Wanted,
) -> tuple[list[Event], asyncio.Event]:
    """`declared` names the member, if the request declares one."""
    office.sequencer.begin()
    mark = None
    try:
        if declared:
            events, mark = _declare_member(office, declared, request, wanted)
        else:
            events = _apply(office, holder, request)
    except Refusal as refusal:
        events = [Refused(office.sequencer.now_ns, "", refusal.code, refusal.text)]
    finally:
        is_safe = office.commit(mark)
    return events, is_safe


async def _finish_leap(office: Office) -> None:
    """Wait for the exchange to catch up with a long leap of its clock, and journal the new time."""
    until_ns = office.sequencer.clock.now_ns()
    while office.sequencer.is_behind and office.sequencer.now_ns < until_ns:
        await asyncio.sleep(PATIENCE_S)
        await office.journaled(office.commit())
    wanted = issue_credentials.Wanted(None, None)
    await office.journaled(_apply_and_commit(office, OPERATOR, Wait(0), "", wanted)[1])


async def _answer(
    office: Office, holder: str, command: Command | None, events: list[Event]
) -> dict[str, object]:
    """The events that the holder may see, each with its words."""
    sight = Sight(holder, office.venue)
    shown: list[dict[str, object]] = []
    for start in range(0, len(events), EVENTS_A_TURN):
        if start:
            await asyncio.sleep(0)
        async with nullcontext() if holder == OPERATOR else office.turn(holder):
            shown += map(told, sight.seen(command, events[start : start + EVENTS_A_TURN]))
        if len(shown) > ANSWER_EVENTS_MAX:
            return {"events": shown[:ANSWER_EVENTS_MAX], "skipped": True}
    return {"events": shown}


def _words_in(body: bytes) -> tuple[str, dict[str, object]]:
    try:
        keys = json.loads(body)
    except (ValueError, RecursionError):
        keys = None
    if not isinstance(keys, dict) or not isinstance(verb := keys.pop("command", None), str):
        raise HTTPException(400, 'The body must be a JSON object, such as {"command": "resume"}')
    return verb, {key: value for key, value in keys.items() if value is not None}


def _apply(office: Office, holder: str, request: Command | Drill) -> list[Event]:
    if isinstance(request, Drill):
        return office.perform(request)
    allowance = office.allowances.get(holder)
    if (
        allowance is not None
        and allowance.is_over_rate(office.sequencer.steady_ns, office.sequencer.backlog_ns())
        and not permissions.withdraws(holder, request, office.venue)
    ):
        raise allowance.refusal()
    command = request if holder == OPERATOR else permissions.confined(holder, request, office.venue)
    events = office.sequencer.submit(command)
    if any(isinstance(event, Corrected) for event in events):
        office.tapes.forget()
    return events


def _declare_member(
    office: Office, name: str, request: Command | Drill, wanted: issue_credentials.Wanted
) -> tuple[list[Event], Mark | None]:
    credentials = issue_credentials.judge(office, name, wanted)
    events = _apply(office, OPERATOR, request)
    is_refused = any(isinstance(event, Refused) for event in events)
    return events, None if is_refused else issue_credentials.enrol(office, name, credentials)
