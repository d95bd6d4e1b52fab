"""The tape's messages in Simple Binary Encoding. One table gives the schema and the codec.

A message may gain fields at its end, and an enumeration values; nothing else changes.
"""

from struct import Struct
from typing import Final
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from exchange.model.events import Event

SCHEMA_ID: Final = 1
VERSION: Final = 0
_HEADER: Final = Struct("<4H")

# Each type's primitive and `struct` format.
_TYPES: Final = {
    "Timestamp": ("uint64", "Q", "Nanoseconds since 1970 UTC, on the exchange's clock"),
    "Symbol": ("char", "8s", "Padded with zero bytes"),
    "Price": ("int64", "q", "Ten-thousandths of a dollar; 0 for none"),
    "Size": ("uint64", "Q", "Shares"),
    "TradeId": ("uint64", "Q", "Never used twice"),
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
    def __init__(self, number: int, name: str, **fields: str) -> None:
        self.number = number
        self.name = name
        self.fields = {"timestamp": "Timestamp", "symbol": "Symbol", **fields}
        formats = (_TYPES[kind][1] if kind in _TYPES else "c" for kind in self.fields.values())
        self.block = Struct("<" + "".join(formats))
        self.header = _HEADER.pack(self.block.size, number, SCHEMA_ID, VERSION)

    def encode(self, event: Event, *values: int | bytes) -> bytes:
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


def decode(message: bytes) -> dict[str, int | str]:
    """A message's name under "message", and its fields. An enumeration gives its value's name."""
    template = TEMPLATES.get(_HEADER.unpack_from(message)[1]) if len(message) >= 8 else None
    if template is None or len(message) < _HEADER.size + template.block.size:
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
    for name, (primitive, _, words) in _TYPES.items():
        text = {"length": "8", "characterEncoding": "ASCII"} if primitive == "char" else {}
        SubElement(
            types, "type", {"name": name, **text}, primitiveType=primitive, description=words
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
