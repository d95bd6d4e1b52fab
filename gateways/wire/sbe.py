"""The tape's messages in Simple Binary Encoding. The same tables give the schema and the codec.

For compatibility, a message may gain fields at its end and an enumeration may gain values. Nothing
else may change.
"""

from struct import Struct
from typing import Final, NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from librt.strings import BytesWriter, write_i64_le, write_u64_le
from mypy_extensions import i64, u8

from exchange.model.events import Event, Printed, Published
from gateways.wire.mold import Channel

SCHEMA_ID: Final = 1
VERSION: Final = 0
# The block's length, the template's id, the schema's id and the version.
_HEADER: Final = Struct("<4H")
# Where a message holds its template's id.
TEMPLATE_ID: Final = slice(2, 4)


class _FieldType(NamedTuple):
    primitive: str
    struct_format: str
    description: str


_TYPES: Final = {
    "Timestamp": _FieldType("uint64", "Q", "Nanoseconds since 1970 UTC, on the exchange's clock"),
    "Symbol": _FieldType("char", "8s", "Padded with zero bytes"),
    "Price": _FieldType("int64", "q", "Ten-thousandths of a dollar; 0 for none"),
    "Size": _FieldType("uint64", "Q", "Shares"),
    "TradeId": _FieldType("uint64", "Q", "Never used twice"),
}
ENUMS: Final = {
    "QuoteCondition": {"R": "R", "U": "U", "N": "N"},
    "SaleCondition": {
        "regular": "@",
        "sweep": "F",
        "cross": "X",
        "auction": "A",
        "opening": "O",
        "reopening": "5",
        "closing": "6",
        "official_close": "M",
        "stopped_stock": "1",
        "cash_close": "Z",
        "cash": "C",
        "next_day": "N",
        "benchmark": "4",
    },
    "ImbalanceKind": {"informational": "I", "close": "C", "expiration": "E"},
    "Side": {"buy": "B", "sell": "S", "none": "N"},
    "Phase": {"preopen": "P", "open": "O", "halted": "H", "closed": "C"},
    "AutoEx": {"on": "Y", "off": "N"},
    "Reason": {
        "none": "-",
        "spread": "S",
        "momentum": "M",
        "gap_trade": "G",
        "gapped_quote": "Q",
        "unusual": "N",
        "delayed_opening": "D",
        "regulatory": "R",
        "non_regulatory": "H",
        "cash_close": "Z",
        "close": "C",
        "fault": "F",
    },
}
CODES: Final = {
    enum: {name: code.encode() for name, code in values.items()} for enum, values in ENUMS.items()
}


class Template:
    """One message type. `fields` maps each field after the time stamp and symbol to its type."""

    def __init__(self, number: int, name: str, **fields: str) -> None:
        self.number = number
        self.name = name
        self.fields = {"timestamp": "Timestamp", "symbol": "Symbol", **fields}
        formats = (
            _TYPES[kind].struct_format if kind in _TYPES else "c" for kind in self.fields.values()
        )
        self.block = Struct("<" + "".join(formats))
        self.header = _HEADER.pack(self.block.size, number, SCHEMA_ID, VERSION)
        self.size = _HEADER.size + self.block.size

    def encode(self, event: Event, *values: int | bytes) -> bytes:
        """Return a message with the event's time and symbol, followed by `values`."""
        return self.header + self.block.pack(event.time_ns, event.symbol.encode(), *values)


QUOTE: Final = Template(
    1,
    "Quote",
    bidPrice="Price",
    bidSize="Size",
    askPrice="Price",
    askSize="Size",
    condition="QuoteCondition",
)
TRADE: Final = Template(
    2, "Trade", price="Price", size="Size", condition="SaleCondition", tradeId="TradeId"
)
STATUS: Final = Template(3, "Status", phase="Phase", autoEx="AutoEx", reason="Reason")
IMBALANCE: Final = Template(
    4, "Imbalance", kind="ImbalanceKind", side="Side", size="Size", pairedSize="Size", price="Price"
)
INDICATION: Final = Template(5, "Indication", lowPrice="Price", highPrice="Price")
# A size of 0 busts the trade.
CORRECTION: Final = Template(6, "Correction", tradeId="TradeId", price="Price", size="Size")
# Only in a snapshot, where a Trade would be counted twice.
LAST_SALE: Final = Template(7, "LastSale", lastPrice="Price")
TEMPLATES: Final = {
    template.number: template
    for template in (QUOTE, TRADE, STATUS, IMBALANCE, INDICATION, CORRECTION, LAST_SALE)
}


def write_quote(channel: Channel, quote: Published) -> None:
    """Add a Quote. It and Trade are nearly all of the tape, so they are written field by field."""
    out = _begin(channel, QUOTE, quote)
    write_i64_le(out, quote.bid)
    write_u64_le(out, quote.bid_size)
    write_i64_le(out, quote.ask)
    write_u64_le(out, quote.ask_size)
    # Each condition is its own code.
    out.append(u8(ord(quote.condition)))


def write_trade(channel: Channel, trade: Printed) -> None:
    condition = CODES["SaleCondition"][trade.condition]
    out = _begin(channel, TRADE, trade)
    write_i64_le(out, trade.price)
    write_u64_le(out, trade.qty)
    out.write(condition)
    write_u64_le(out, trade.trade_id)


def _begin(channel: Channel, template: Template, event: Event) -> BytesWriter:
    """Write a message's header, time and symbol, and return the buffer for its other fields."""
    # A symbol is at most eight ASCII characters, so padded with zeros it is one number.
    symbol: i64 = 0
    place: i64 = len(event.symbol)
    while place:
        place -= 1
        symbol = symbol << 8 | ord(event.symbol[place])
    out = channel.begin(template.size)
    out.write(template.header)
    write_u64_le(out, event.time_ns)
    write_i64_le(out, symbol)
    return out


def decode(message: bytes) -> dict[str, int | str]:
    """Return a message's fields, with the template's name under "message".

    An enumeration is given by its value's name, or by its code if that is unknown. Raise
    `ValueError` if the template is unknown or the message is too short.
    """
    template = TEMPLATES.get(int.from_bytes(message[TEMPLATE_ID], "little"))
    if template is None or len(message) < template.size:
        raise ValueError("not a message of AEMI's tape")
    decoded: dict[str, int | str] = {"message": template.name}
    values = template.block.unpack_from(message, _HEADER.size)
    for (name, kind), value in zip(template.fields.items(), values, strict=True):
        if isinstance(value, bytes):
            value = value.rstrip(b"\0").decode("latin-1")
            value = next((n for n, code in ENUMS.get(kind, {}).items() if code == value), value)
        decoded[name] = value
    return decoded


def schema() -> str:
    """Return the tape's SBE schema, as XML."""
    root = Element(
        "sbe:messageSchema",
        {"xmlns:sbe": "http://fixprotocol.io/2016/sbe", "package": "aemi.tape"},
        id=str(SCHEMA_ID),
        version=str(VERSION),
        byteOrder="littleEndian",
    )
    types = SubElement(root, "types")
    header = SubElement(types, "composite", name="messageHeader")
    for name in ("blockLength", "templateId", "schemaId", "version"):
        SubElement(header, "type", name=name, primitiveType="uint16")
    for name, (primitive, _, description) in _TYPES.items():
        text = {"length": "8", "characterEncoding": "ASCII"} if primitive == "char" else {}
        SubElement(
            types, "type", {"name": name, **text}, primitiveType=primitive, description=description
        )
    for name, values in ENUMS.items():
        enum = SubElement(types, "enum", name=name, encodingType="char")
        for value, code in values.items():
            SubElement(enum, "validValue", name=value, description=value).text = code
    field_ids: dict[tuple[str, str], int] = {}
    for template in TEMPLATES.values():
        message = SubElement(root, "sbe:message", name=template.name, id=str(template.number))
        message.set("blockLength", str(template.block.size))
        for name, kind in template.fields.items():
            number = field_ids.setdefault((name, kind), len(field_ids) + 1)
            SubElement(message, "field", name=name, id=str(number), type=kind)
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, "unicode")}\n'
