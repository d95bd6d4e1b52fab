"""One command, from its JSON to its answer."""

import json

from fastapi import HTTPException

from exchange.model.commands import Command
from exchange.model.events import Corrected, Event, Refused
from exchange.model.refusal import Refusal
from exchange.model.spelling import SpellingError, read_value
from exchange.model.terms import Name
from gateways.control import enrolment, rights
from gateways.control.keys import OPERATOR
from gateways.control.office import Office
from gateways.control.sight import Sight, told
from gateways.wire.credentials import without_credentials
from gateways.wire.drills import Drill, read_request
from gateways.wire.records import Mark


async def obey(office: Office, holder: str, body: bytes) -> tuple[int, dict[str, object]]:
    """The status and the answer, once the command is journaled."""
    verb, keys = _words_in(body)
    if holder != OPERATOR:
        if holder in office.configured and office.configured[holder].drop_copy:
            raise HTTPException(403, "A drop copy cannot trade")
        keys = rights.signed(holder, verb, keys)
    try:
        request = read_request(verb, without_credentials(verb, keys))
        wanted = await enrolment.read_wanted(keys)
    except SpellingError as error:
        raise HTTPException(400, str(error)) from None
    office.sequencer.begin()
    mark = None
    try:
        if holder == OPERATOR and verb == "member":
            name = read_value("name", keys["name"], Name)
            events, mark = _declare_member(office, name, request, wanted)
        else:
            events = _apply(office, holder, request)
    except Refusal as refusal:
        events = [Refused(office.sequencer.now_ns, "", refusal.code, refusal.text)]
    finally:
        await office.journaled(mark)
    if events and isinstance(events[0], Refused):
        return 422, {"error": events[0].text, "code": events[0].code}
    seen = Sight(holder, office.venue).seen(None if isinstance(request, Drill) else request, events)
    answer: dict[str, object] = {"events": [told(event) for event in seen]}
    return 200, answer | {"token": wanted.token} if wanted.token else answer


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
    command = request if holder == OPERATOR else rights.confined(holder, request, office.venue)
    events = office.sequencer.submit(command)
    if any(isinstance(event, Corrected) for event in events):
        office.tapes.forget()
    return events


def _declare_member(
    office: Office, name: str, request: Command | Drill, wanted: enrolment.Wanted
) -> tuple[list[Event], Mark | None]:
    credentials = enrolment.judge(office, name, wanted)
    events = _apply(office, OPERATOR, request)
    is_refused = any(isinstance(event, Refused) for event in events)
    return events, None if is_refused else enrolment.enrol(office, name, credentials)
