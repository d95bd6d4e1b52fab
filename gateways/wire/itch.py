"""Nasdaq TotalView-ITCH 5.0: the messages that the depth channel uses."""

from struct import Struct
from typing import Any, Final, final

from librt.strings import BytesWriter, write_i32_be, write_i64_be, write_u16_be
from mypy_extensions import i32, i64, u16

from gateways.wire.mold import Channel

# Every message begins with its type, stock locate, tracking number and time stamp.
_PREFIX_SIZE: Final = 11
LOCATE_START: Final = 1
LOCATE_END: Final = 3
_TIMESTAMP_START: Final = 5
_BUY: Final = 66  # "B"
_SELL: Final = 83  # "S"


@final
class Layout:
    """One message type: its code, its name, and the fields that follow the common prefix."""

    def __init__(self, letter: str, name: str, formats: str, fields: str) -> None:
        self.code: Final = ord(letter)
        self.name: Final = name
        self.body: Final = Struct(f">{formats}")
        self.size: Final = _PREFIX_SIZE + self.body.size
        self.fields: Final = fields.split()


SYSTEM_EVENT: Final = Layout("S", "SystemEvent", "c", "event")
DIRECTORY: Final = Layout(
    "R",
    "Directory",
    "8sccIcc2scccccIc",
    "symbol market financialStatus roundLot roundLotsOnly issueClass issueSubtype authenticity "
    "shortSaleThreshold ipo luldTier etp leverage inverse",
)
TRADING_ACTION: Final = Layout("H", "TradingAction", "8scc4s", "symbol state reserved reason")
ADD: Final = Layout("A", "Add", "QcI8sI", "reference side shares symbol price")
EXECUTED: Final = Layout("E", "Executed", "QIQ", "reference shares match")
EXECUTED_AT: Final = Layout("C", "ExecutedAt", "QIQcI", "reference shares match printable price")
CANCEL: Final = Layout("X", "Cancel", "QI", "reference shares")
DELETE: Final = Layout("D", "Delete", "Q", "reference")
REPLACE: Final = Layout("U", "Replace", "QQII", "reference newReference shares price")
HIDDEN_TRADE: Final = Layout(
    "P", "HiddenTrade", "QcI8sIQ", "reference side shares symbol price match"
)
CROSS_TRADE: Final = Layout("Q", "CrossTrade", "Q8sIQc", "shares symbol price match crossType")
BROKEN_TRADE: Final = Layout("B", "BrokenTrade", "Q", "match")
IMBALANCE: Final = Layout(
    "I",
    "Imbalance",
    "QQc8sIIIcc",
    "paired shares direction symbol farPrice nearPrice referencePrice crossType variation",
)
_LAYOUTS: Final = {
    layout.code: layout
    for layout in [
        *(SYSTEM_EVENT, DIRECTORY, TRADING_ACTION, ADD, EXECUTED, EXECUTED_AT, CANCEL, DELETE),
        *(REPLACE, HIDDEN_TRADE, CROSS_TRADE, BROKEN_TRADE, IMBALANCE),
    ]
}


@final
class Stock:
    """A symbol as ITCH identifies it: its stock locate, and its name padded to eight bytes."""

    def __init__(self, locate: int, symbol: str) -> None:
        self.locate: Final[i64] = locate
        self.name: Final = symbol.ljust(8).encode()


NO_STOCK: Final = Stock(0, "")


@final
class ItchWriter:
    """Writes ITCH messages to a MoldUDP64 channel.

    Set `stock` and `time_ns` (nanoseconds after midnight) first: each message takes its prefix from
    them. Adds and deletes are nearly all of the feed, so they are written field by field, for
    speed.
    """

    def __init__(self, channel: Channel) -> None:
        self.channel: Final = channel
        self.stock = NO_STOCK
        self.time_ns: i64 = 0

    def write(self, layout: Layout, *values: int | bytes) -> None:
        """Write a message of any type. `values` are in the order of `layout.fields`."""
        self._begin(layout).write(layout.body.pack(*values))

    def add(self, reference: i64, is_buy: bool, shares: i32, price: i32) -> None:
        """Write an Add Order message."""
        out = self._begin(ADD)
        write_i64_be(out, reference)
        out.append(_BUY if is_buy else _SELL)
        write_i32_be(out, shares)
        out.write(self.stock.name)
        write_i32_be(out, price)

    def delete(self, reference: i64) -> None:
        """Write an Order Delete message."""
        write_i64_be(self._begin(DELETE), reference)

    def _begin(self, layout: Layout) -> BytesWriter:
        """Write a message's prefix, and return the buffer for its other fields."""
        out = self.channel.begin(layout.size)
        out.append(layout.code)
        write_u16_be(out, u16(self.stock.locate))
        # This writes both the 2-byte tracking number, which is 0, and the 6-byte time stamp.
        write_i64_be(out, self.time_ns)
        return out


def decode(message: bytes) -> dict[str, Any]:
    """Return a message's fields, with text unpadded and the type's name under "message".

    Raise `ValueError` if the type is unknown or the length is wrong.
    """
    layout = _LAYOUTS.get(message[0]) if message else None
    if layout is None or len(message) != layout.size:
        raise ValueError("not a message of AEMI's depth channel")
    decoded: dict[str, Any] = {
        "message": layout.name,
        "locate": int.from_bytes(message[LOCATE_START:LOCATE_END], "big"),
        "timestamp": int.from_bytes(message[_TIMESTAMP_START:_PREFIX_SIZE], "big"),
    }
    for name, value in zip(layout.fields, layout.body.unpack_from(message, _PREFIX_SIZE)):
        decoded[name] = value.decode("latin-1").rstrip() if isinstance(value, bytes) else value
    return decoded
