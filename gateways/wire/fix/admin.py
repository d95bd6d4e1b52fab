"""The session-level messages that we send."""

from typing import Final

from mypy_extensions import i64

from gateways.wire.fix.message import Message
from gateways.wire.fix.session import Session
from gateways.wire.fix.validation import INVALID_TYPE, Invalid
from gateways.wire.fix.writer import Writer

# BusinessRejectReason (380).
OTHER: Final = 0
UNKNOWN_SECURITY: Final = 2
UNSUPPORTED_TYPE: Final = 3
NOT_AUTHORIZED: Final = 6

FIX_50_SP2: Final = b"9"
# A reply goes back the way that its request came: in each pair, either tag becomes the other.
_ROUTING: Final = bytes([50, 57, 142, 143, 115, 128, 116, 129, 144, 145])
ROUTING_SIZE_MAX: Final = 64


def write_return_route(out: Writer, request: Message) -> None:
    place: i64 = 0
    while place < len(_ROUTING):
        _write_route(out, request, _ROUTING[place], _ROUTING[place ^ 1])
        place += 1


def _write_route(out: Writer, request: Message, tag: i64, reply_tag: i64) -> None:
    if request.has(tag) and (value := request.value(tag)):
        out.value(reply_tag, value[:ROUTING_SIZE_MAX])


def send_logon(session: Session, heartbeat_s: int, reset: bool, password: bytes = b"") -> None:
    out = session.begin(b"A")
    out.number(98, 0)
    out.number(108, heartbeat_s)
    if reset:
        out.value(141, b"Y")
    if password and session.dictionary.is_42:
        out.number(95, len(password))
        out.value(96, password)
    elif password:
        out.value(554, password)
    if session.dictionary.is_fixt:
        out.value(1137, FIX_50_SP2)
    session.send()


def send_logout(session: Session, text: str) -> None:
    out = session.begin(b"5")
    if text:
        out.text(58, text)
    session.send()


def send_heartbeat(session: Session, test_id: bytes) -> None:
    out = session.begin(b"0")
    if test_id:
        out.value(112, test_id)
    session.send()


def send_test_request(session: Session) -> None:
    session.begin(b"1").value(112, session.sending_time())
    session.send()


def send_resend_request(session: Session) -> None:
    out = session.begin(b"2")
    out.number(7, session.next_in)
    out.number(16, 0)
    session.send()


def send_reject(session: Session, request: Message, problem: Invalid) -> None:
    out = _begin_reject(session, b"3", request)
    tag: int | None = problem.tag
    if tag is not None:
        out.text(371, str(tag))
    # FIX 4.2 has no code for the later reasons.
    if not session.dictionary.is_42 or problem.reason <= INVALID_TYPE:
        out.number(373, problem.reason)
    out.text(58, problem.text)
    session.send()


def send_business_reject(
    session: Session, request: Message, reason: int, text: str, refused_id: str = ""
) -> None:
    out = _begin_reject(session, b"j", request)
    if refused_id:
        out.text(379, refused_id)
    out.number(380, OTHER if session.dictionary.is_42 and reason == NOT_AUTHORIZED else reason)
    out.text(58, text)
    session.send()


def _begin_reject(session: Session, message_type: bytes, request: Message) -> Writer:
    out = session.begin(message_type)
    write_return_route(out, request)
    out.number(45, request.number(34))
    if request.type:
        out.text(372, request.type[:20])
    return out
