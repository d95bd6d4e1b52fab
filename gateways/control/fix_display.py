"""Raw FIX as a person reads it. It trusts nothing, because bad messages are the ones looked for."""

import re
from bisect import bisect_left
from collections.abc import Iterator
from itertools import accumulate

from msgspec import Struct

from gateways.wire.fix.dictionary import Dictionary
from gateways.wire.fix.transcript import Tail

MASK = "********"
FIELDS_MAX = 200
VALUE_LENGTH_MAX = 500

_TRAILER = re.compile("\x0110=[0-9]{1,3}\x01")
# RawData, Password, NewPassword, their encrypted forms, and SecureData. The length of RawData too.
_SECRETS = ("96", "554", "925", "1402", "1404", "91", "95")
# Where the wrong delimiter is used, the rest of the message is all one value.
_SECRET_WITHIN = re.compile(r"(96|554|925|1402|1404)=.*", re.DOTALL)
_FIELD = re.compile(r"([0-9]{1,9})=(.*)", re.DOTALL)
_STATES = (
    "0 New,1 PartiallyFilled,2 Filled,3 DoneForDay,4 Canceled,5 Replaced,6 PendingCancel,"
    "8 Rejected,A PendingNew,C Expired,D Restated,E PendingReplace,F Trade,G TradeCorrect,"
    "H TradeCancel,I OrderStatus,L Triggered"
)
_MEANINGS = {
    tag: dict(pair.split() for pair in pairs.split(","))
    for tag, pairs in {
        35: "0 Heartbeat,1 TestRequest,2 ResendRequest,3 Reject,4 SequenceReset,5 Logout,A Logon,"
        "8 ExecutionReport,9 OrderCancelReject,D NewOrderSingle,F OrderCancelRequest,"
        "G OrderCancelReplaceRequest,H OrderStatusRequest,S Quote,V MarketDataRequest,"
        "W MarketDataSnapshot,X MarketDataIncrementalRefresh,Y MarketDataRequestReject,"
        "Z QuoteCancel,b QuoteAcknowledgement,AI QuoteStatusReport,e SecurityStatusRequest,"
        "f SecurityStatus,i MassQuote,j BusinessMessageReject,q OrderMassCancelRequest,"
        "r OrderMassCancelReport,s NewOrderCross",
        39: _STATES,
        150: _STATES,
        40: "1 Market,2 Limit,3 Stop,4 StopLimit,5 MarketOnClose,B LimitOnClose",
        54: "1 Buy,2 Sell,3 BuyMinus,4 SellPlus,5 SellShort,6 SellShortExempt,8 Cross",
        59: "0 Day,1 GoodTillCancel,2 AtTheOpening,3 ImmediateOrCancel,4 FillOrKill,7 AtTheClose",
    }.items()
}


class Field(Struct):
    tag: int
    name: str | None
    value: str
    meaning: str | None


def split_messages(tail: Tail) -> Iterator[tuple[int, int, str]]:
    """Each one's place in the stream, the time of its last byte, and its text."""
    text = b"".join(data for _, data in tail.pieces).decode("latin-1")
    piece_ends = list(accumulate(len(data) for _, data in tail.pieces))
    lost = tail.size - len(text)
    ends = sorted({*(found.end() for found in _TRAILER.finditer(text)), len(text)} - {0})
    for start, end in zip([0, *ends], ends):
        # A message that has lost its head may begin in the middle of a password.
        if start or not lost:
            yield lost + start, tail.pieces[bisect_left(piece_ends, end)][0], text[start:end]


def fields_of(text: str, dictionary: Dictionary) -> list[Field]:
    """What is not `tag=value` is left out."""
    fields: list[Field] = []
    unread_secret = 0
    for word in text.split("\x01")[:FIELDS_MAX] if text.startswith("8=") else ():
        if unread_secret > 0:
            unread_secret -= len(word) + 1
        elif found := _FIELD.fullmatch(word):
            tag, value = int(found[1]), found[2]
            if tag == 96 and (length := re.search("\x0195=([0-9]{1,9})\x01", text)):
                # RawData may hold the delimiter.
                unread_secret = int(length[1]) - len(value)
            value = MASK if str(tag) in _SECRETS else _SECRET_WITHIN.sub(rf"\1={MASK}", value)
            known = dictionary.fields.get(tag) or dictionary.own_fields.get(tag)
            meaning = _MEANINGS.get(tag, {}).get(value)
            fields.append(Field(tag, known and known.name, value[:VALUE_LENGTH_MAX], meaning))
    return fields


def gist(fields: list[Field], size: int) -> tuple[str, str, bool]:
    """The message's type, a line about it, and whether it refuses something."""
    values = {field.tag: field.meaning or field.value for field in reversed(fields)}
    if 35 not in values:
        return "Garbled", f"{size} bytes that are not a FIX message", True
    qty, price = (32, 31) if values.get(32, "0") != "0" else (38, 44)
    words = [values[tag] for tag in (11, 150, 54, qty, 55) if tag in values]
    words += [f"@ {values[price]}"] if price in values else []
    line = ": ".join(filter(None, [" ".join(words), values.get(58)]))
    return values[35], line, "Reject" in values[35] or values.get(150) == "Rejected"
