"""An order's memo: the fields that each of its reports says back.

Its first byte gives the version of FIX in which they are valid, and whether the two sides of a
cross go by one ClOrdID.
"""

from typing import Final

from gateways.wire.fix.admin import ROUTING_SIZE_MAX, write_return_route
from gateways.wire.fix.codes import version_number
from gateways.wire.fix.message import Message
from gateways.wire.fix.session import Session
from gateways.wire.fix.writer import Writer

_SHARES_NAME: Final = 4
_FIRST_BYTES: Final = [bytes([number]) for number in range(8)]
_ECHOED: Final = [1, 40, 59, 99, 111, 548, 549]
# Most orders have one of a few memos, which they then share.
_KNOWN_MAX: Final = 1_000
_known: Final[dict[bytes, bytes]] = {}
_out: Final = Writer()


def memo_of(message: Message, session: Session, shares_name: bool = False) -> bytes:
    first = version_number(session.dictionary) + (_SHARES_NAME if shares_name else 0)
    _out.verbatim(_FIRST_BYTES[first])
    write_return_route(_out, message)
    for tag in _ECHOED:
        _out.copy(tag, message, ROUTING_SIZE_MAX)
    memo = _out.take()
    if len(_known) >= _KNOWN_MAX:
        _known.clear()
    return _known.setdefault(memo, memo)


def write_memo(out: Writer, memo: bytes, session: Session) -> None:
    if memo and memo[0] % _SHARES_NAME == version_number(session.dictionary):
        out.verbatim(memo[1:])


def as_sent(name: str, memo: bytes) -> str:
    """The ClOrdID that the member knows an order's name by."""
    if memo and memo[0] >= _SHARES_NAME:
        return name.removesuffix(".buy") if name.endswith(".buy") else name.removesuffix(".sell")
    return name
