"""A lap of orders and cancels as the bytes of one FIX session, in the style of one kind of client.

None of the exchange's own codec is used. Only the timestamps differ from one writing to the next.
"""

import time
from dataclasses import dataclass
from functools import lru_cache
from random import Random
from uuid import UUID

from venues import AAPL, MEMBER, VENUE, VERSION

from aemi import Cancel, NewOrder
from exchange.model.prices import format_price
from exchange.model.times import MILLISECOND, SECOND

# A bid too low to trade ends the flow. Its acknowledgement is the last thing that a venue sends.
LAST_ORDER = NewOrder("LAST", MEMBER, "buy", 1, 10_000, AAPL.symbol)
# Plain ClOrdIDs are like those of `aemi load`: this, and a count.
PREFIX = "27874458587-"

SEED = 1
ACCOUNTS = [f"ACCT-{7_919 * number % 100_000:05}" for number in range(1, 49)]
# A real client's times advance by this much over a flow. A venue allows for two minutes.
SPAN_NS = 90 * SECOND
# By tag, the values of the optional fields. Each field is on half of the messages that may have it.
IN_HEADER = {50: ["DESK1", "DESK2", "ALGO", "JSMITH"]}  # SenderSubID
IN_ORDER = {
    59: ["0"],  # TimeInForce: ordermatch has only Day
    47: ["A", "I", "P"],  # Rule80A
    100: ["A", "XASE"],  # ExDestination
}
IN_ORDER_OR_CANCEL = {
    207: ["O", "XNAS"],  # SecurityExchange
    58: ["rebalance", "hedge", "slice 3 of 12", "client instruction, do not work"],  # Text
    7_928: ["VWAP", "TWAP", "POV10", "DMA"],  # User-defined
}


@dataclass(frozen=True)
class Style:
    """`is_real` brings UUIDs, accounts, optional fields and times that advance, in FIX 4.2."""

    version: str = VERSION
    is_real: bool = False


PLAIN, REAL = Style(), Style(is_real=True)
FIX_44, FIX_50 = Style("FIX.4.4"), Style("FIXT.1.1")


@dataclass(frozen=True)
class Flow:
    """`orders` has each order's place in `requests` by ClOrdID. `cancelled` holds such places."""

    logon: bytes
    requests: list[bytes]
    orders: dict[str, int]
    cancelled: set[int]
    last_order: str


def write_flow(lap, count, style, start_ns):
    """Returns `count` requests of the repeated lap, with fresh ClOrdIDs, and then `LAST_ORDER`."""
    client = _RealClient(start_ns, count) if style.is_real else _PlainClient(start_ns)
    requests, orders, cancelled, entered = [], {}, set(), {}
    for place in range(count + 1):
        command = lap[place % len(lap)] if place < count else LAST_ORDER
        cl_ord_id = client.cl_ord_id(place)
        if isinstance(command, Cancel):
            original, terms = entered.pop(command.name)
            cancelled.add(orders[original])
            kind, body = "F", f"11={cl_ord_id}|41={original}|{terms}"
        else:
            side = 1 if command.side == "buy" else 2
            terms = f"{client.account()}55={command.symbol}|54={side}|38={command.qty}|"
            orders[cl_ord_id], entered[command.name] = place, (cl_ord_id, terms)
            kind, body = "D", f"11={cl_ord_id}|21=1|{terms}40=2|44={format_price(command.price)}|"
        header, ending = client.header_and_ending(kind, place)
        requests.append(_frame(style.version, kind, place + 2, header + body + ending))
    logon = f"52={_timestamp(start_ns)}|98=0|108=600|" + "1137=9|" * (style == FIX_50)
    return Flow(_frame(style.version, "A", 1, logon), requests, orders, cancelled, cl_ord_id)


class _PlainClient:
    """Writes ClOrdIDs that count up, the same tags every time, and one time."""

    def __init__(self, start_ns):
        self._now = _timestamp(start_ns)

    def cl_ord_id(self, place):
        return f"{PREFIX}{place}"

    def account(self):
        return ""

    def header_and_ending(self, kind, place):
        return f"52={self._now}|", f"{'59=0|' * (kind == 'D')}60={self._now}|"


class _RealClient:
    """Writes random UUIDs and accounts, tags that come and go, and times that advance."""

    def __init__(self, start_ns, count):
        self._random = Random(SEED)
        self._start_ns, self._step_ns = start_ns, SPAN_NS // count

    def cl_ord_id(self, place):
        return str(UUID(int=self._random.getrandbits(128), version=4))

    def account(self):
        return f"1={self._random.choice(ACCOUNTS)}|"

    def header_and_ending(self, kind, place):
        sent_ns = self._start_ns + place * self._step_ns
        made_ns = sent_ns - self._random.randrange(2 * MILLISECOND)
        header = f"{self._some_of(IN_HEADER)}52={_timestamp(sent_ns)}|"
        terms = self._some_of(IN_ORDER) if kind == "D" else ""
        return header, f"{terms}60={_timestamp(made_ns)}|{self._some_of(IN_ORDER_OR_CANCEL)}"

    def _some_of(self, optional):
        chosen = [tag for tag in optional if self._random.getrandbits(1)]
        return "".join([f"{tag}={self._random.choice(optional[tag])}|" for tag in chosen])


def _frame(version, kind, number, fields):
    """Returns a whole message. `fields` follow MsgSeqNum, and each ends with a bar."""
    body = f"35={kind}|49={MEMBER}|56={VENUE}|34={number}|{fields}"
    message = f"8={version}|9={len(body)}|{body}".replace("|", "\x01").encode()
    return b"%b10=%03d\x01" % (message, sum(message) % 256)


def _timestamp(time_ns):
    return f"{_to_the_second(time_ns // SECOND)}.{time_ns // MILLISECOND % 1_000:03}"


@lru_cache(maxsize=2)
def _to_the_second(seconds):
    return time.strftime("%Y%m%d-%H:%M:%S", time.gmtime(seconds))
