"""AEMI's own tags, for what the standard has no tag for."""

from typing import Final, NamedTuple
from xml.etree.ElementTree import Comment, Element, SubElement, indent, tostring


class OwnTag(NamedTuple):
    tag: int
    name: str
    form: str
    messages: str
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

OWN_TAGS: Final = [
    OwnTag(ORDER_TYPE, "AemiOrderType", "string", "D G", "ppi hit_take its institutional g"),
    OwnTag(CROWD, "AemiCrowd", "boolean", "D G"),
    OwnTag(
        CROSS_KIND, "AemiCrossKind", "string", "D s", "cross only midpoint ioc pnp auction floor"
    ),
    OwnTag(CROSS_AND_POST, "AemiCrossAndPost", "boolean", "D s"),
    OwnTag(IMPROVE, "AemiImprove", "string", "D s", "buy sell both"),
    OwnTag(CASH_CLOSE, "AemiCashClose", "boolean", "D G"),
    OwnTag(ERROR, "AemiError", "boolean", "F G"),
    OwnTag(CONVERT_SPREAD, "AemiConvertSpread", "float", "D"),
    OwnTag(CONVERT_QTY, "AemiConvertQty", "float", "D"),
    OwnTag(CONVERT_RATIO, "AemiConvertRatio", "float", "D"),
    OwnTag(CONVERT_TOTAL, "AemiConvertTotal", "float", "D"),
    OwnTag(DESTABILIZING, "AemiDestabilizing", "boolean", "D"),
    OwnTag(SOLO, "AemiSolo", "boolean", "S"),
    OwnTag(STEP, "AemiStep", "string", "8"),
]
_MESSAGES: Final = {
    "D": "NewOrderSingle",
    "F": "OrderCancelRequest",
    "G": "OrderCancelReplaceRequest",
    "S": "Quote",
    "s": "NewOrderCross",
    "8": "ExecutionReport",
}


def dictionary_additions(minor: str) -> str:
    """In the form of QuickFIX's dictionaries, for FIX 4.2 or 4.4."""
    root = Element("fix", type="FIX", major="4", minor=minor)
    root.append(Comment(" Add each of these to the element of that name in your dictionary. "))
    messages = SubElement(root, "messages")
    for message_type, name in _MESSAGES.items():
        if message_type != "s" or minor != "2":
            message = SubElement(messages, "message", name=name, msgtype=message_type, msgcat="app")
            for own in OWN_TAGS:
                if message_type in own.messages.split():
                    SubElement(message, "field", name=own.name, required="N")
    fields = SubElement(root, "fields")
    for own in OWN_TAGS:
        field = SubElement(
            fields, "field", number=str(own.tag), name=own.name, type=own.form.upper()
        )
        for value in own.values.split():
            SubElement(field, "value", enum=value, description=value.upper())
    indent(root)
    return tostring(root, "unicode") + "\n"
