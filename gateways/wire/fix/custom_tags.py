"""AEMI's custom tags, for the terms that standard FIX cannot express."""

from typing import Final, NamedTuple
from xml.etree.ElementTree import Comment, Element, SubElement, indent, tostring

from gateways.wire.fix import msg_types


class CustomTag(NamedTuple):
    """A custom tag's definition. `values` lists any allowed values, separated by spaces."""

    tag: int
    name: str
    value_format: str
    messages: tuple[str, ...]
    values: str = ""


ORDER_TYPE: Final = 9700
CROWD: Final = 9701
CROSS_KIND: Final = 9702
CROSS_AND_POST: Final = 9703
IMPROVE: Final = 9704
CASH_CLOSE: Final = 9705
ERROR: Final = 9706
CONVERT_SPREAD: Final = 9707
CONVERT_QTY: Final = 9708
CONVERT_RATIO: Final = 9709
CONVERT_TOTAL: Final = 9710
DESTABILIZING: Final = 9711
SOLO: Final = 9712
STEP: Final = 9713
SPECIALIST_PARITY: Final = 9714

_ORDER: Final = (msg_types.NEW_ORDER_SINGLE,)
_ORDER_OR_REPLACE: Final = (msg_types.NEW_ORDER_SINGLE, msg_types.ORDER_CANCEL_REPLACE_REQUEST)
_ORDER_OR_CROSS: Final = (msg_types.NEW_ORDER_SINGLE, msg_types.NEW_ORDER_CROSS)
_CANCEL_OR_REPLACE: Final = (msg_types.ORDER_CANCEL_REQUEST, msg_types.ORDER_CANCEL_REPLACE_REQUEST)

CUSTOM_TAGS: Final = [
    CustomTag(
        ORDER_TYPE, "AemiOrderType", "string", _ORDER_OR_REPLACE, "ppi hit_take its institutional g"
    ),
    CustomTag(CROWD, "AemiCrowd", "boolean", _ORDER_OR_REPLACE),
    CustomTag(
        CROSS_KIND,
        "AemiCrossKind",
        "string",
        _ORDER_OR_CROSS,
        "cross only midpoint ioc pnp auction floor",
    ),
    CustomTag(CROSS_AND_POST, "AemiCrossAndPost", "boolean", _ORDER_OR_CROSS),
    CustomTag(IMPROVE, "AemiImprove", "string", _ORDER_OR_CROSS, "buy sell both"),
    CustomTag(CASH_CLOSE, "AemiCashClose", "boolean", _ORDER_OR_REPLACE),
    CustomTag(ERROR, "AemiError", "boolean", _CANCEL_OR_REPLACE),
    CustomTag(CONVERT_SPREAD, "AemiConvertSpread", "float", _ORDER),
    CustomTag(CONVERT_QTY, "AemiConvertQty", "float", _ORDER),
    CustomTag(CONVERT_RATIO, "AemiConvertRatio", "float", _ORDER),
    CustomTag(CONVERT_TOTAL, "AemiConvertTotal", "float", _ORDER),
    CustomTag(DESTABILIZING, "AemiDestabilizing", "boolean", _ORDER),
    CustomTag(SOLO, "AemiSolo", "boolean", (msg_types.QUOTE,)),
    CustomTag(STEP, "AemiStep", "string", (msg_types.EXECUTION_REPORT,)),
    CustomTag(SPECIALIST_PARITY, "AemiSpecialistParity", "boolean", _ORDER),
]
_MESSAGE_NAMES: Final = {
    msg_types.NEW_ORDER_SINGLE: "NewOrderSingle",
    msg_types.ORDER_CANCEL_REQUEST: "OrderCancelRequest",
    msg_types.ORDER_CANCEL_REPLACE_REQUEST: "OrderCancelReplaceRequest",
    msg_types.QUOTE: "Quote",
    msg_types.NEW_ORDER_CROSS: "NewOrderCross",
    msg_types.EXECUTION_REPORT: "ExecutionReport",
}


def dictionary_additions(minor: str) -> str:
    """Return the custom tags as XML to merge into QuickFIX's dictionary for FIX 4.`minor`."""
    root = Element("fix", type="FIX", major="4", minor=minor)
    root.append(Comment(" Add each of these to the element of that name in your dictionary. "))
    messages = SubElement(root, "messages")
    for message_type, name in _MESSAGE_NAMES.items():
        if message_type != msg_types.NEW_ORDER_CROSS or minor != "2":
            message = SubElement(messages, "message", name=name, msgtype=message_type, msgcat="app")
            for custom in CUSTOM_TAGS:
                if message_type in custom.messages:
                    SubElement(message, "field", name=custom.name, required="N")
    fields = SubElement(root, "fields")
    for custom in CUSTOM_TAGS:
        field = SubElement(
            fields,
            "field",
            number=str(custom.tag),
            name=custom.name,
            type=custom.value_format.upper(),
        )
        for value in custom.values.split():
            SubElement(field, "value", enum=value, description=value.upper())
    indent(root)
    return tostring(root, "unicode") + "\n"
