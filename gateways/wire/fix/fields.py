"""Splitting any one FIX message into its fields.

`parse_message` makes one pass over the bytes, and records each field's tag and the bounds of its
value. A value ends at the next SOH, except in a data field, whose length is given by the field
before it. Checking the values is left to `validation.py`.

What must stay true:
- `parse_message` gets only whole messages. Its loops rely on the final SOH to stop.
- Digits are bounded before they are accumulated, because compiled `i64` arithmetic wraps.
"""

from typing import Final

from librt.vecs import append, vec
from mypy_extensions import i64

from gateways.wire.fix import tags
from gateways.wire.fix.message import Layout, ParsedMessage
from gateways.wire.fix.values import EQUALS, MINUS, NINE, SOH, ZERO, read_digits

# The size of `10=nnn|`.
TRAILER_SIZE: Final = 7
_TAG_DIGITS_MAX: Final = 9
_MSG_TYPE_PLACE: Final = 2

# Data fields from extension packs that are later than the tables.
_INSTRUMENT_SCOPE_ENCODED_SECURITY_DESC: Final = 1621
_ENCODED_REJECT_TEXT: Final = 1665
_ENCODED_COMPLIANCE_TEXT: Final = 2352
# A data field may hold any byte, so the field before it gives its length. Signature is the lowest.
_DATA_TAGS: Final = {
    tags.SIGNATURE,
    tags.SECURE_DATA,
    tags.RAW_DATA,
    tags.XML_DATA,
    tags.ENCODED_ISSUER,
    tags.ENCODED_SECURITY_DESC,
    tags.ENCODED_LIST_EXEC_INST,
    tags.ENCODED_TEXT,
    tags.ENCODED_SUBJECT,
    tags.ENCODED_HEADLINE,
    tags.ENCODED_ALLOC_TEXT,
    tags.ENCODED_UNDERLYING_ISSUER,
    tags.ENCODED_UNDERLYING_SECURITY_DESC,
    tags.ENCODED_LIST_STATUS_TEXT,
    tags.ENCODED_LEG_ISSUER,
    tags.ENCODED_LEG_SECURITY_DESC,
    tags.SECURITY_XML,
    tags.DERIVATIVE_ENCODED_ISSUER,
    tags.DERIVATIVE_ENCODED_SECURITY_DESC,
    tags.DERIVATIVE_SECURITY_XML,
    tags.ENCODED_MKT_SEGM_DESC,
    tags.ENCRYPTED_PASSWORD,
    tags.ENCRYPTED_NEW_PASSWORD,
    tags.ENCODED_SECURITY_LIST_DESC,
    tags.ENCODED_EVENT_TEXT,
    _INSTRUMENT_SCOPE_ENCODED_SECURITY_DESC,
    _ENCODED_REJECT_TEXT,
    _ENCODED_COMPLIANCE_TEXT,
}
_IS_DATA: Final = bytes([tag in _DATA_TAGS for tag in range(max(_DATA_TAGS) + 1)])


class GarbledMessage(Exception):
    """Some bytes were not a FIX message. The scanner has skipped them and can continue."""


def is_data_tag(tag: i64) -> bool:
    return tag >= tags.SIGNATURE and tag < len(_IS_DATA) and _IS_DATA[tag] != 0


def parse_message(raw: bytes) -> ParsedMessage:
    """Index the fields of one whole message, which must end with SOH."""
    size: i64 = len(raw)
    found = vec[i64](capacity=28)
    bounds = vec[i64](capacity=56)
    offset: i64 = 0
    while offset < size:
        # A negative tag is parsed, so that the message is rejected rather than ignored as garbled.
        sign: i64 = 1
        if raw[offset] == MINUS:
            sign = -1
            offset += 1
        tag: i64 = 0
        start = offset
        byte: i64 = raw[offset]
        while byte >= ZERO and byte <= NINE and offset - start < _TAG_DIGITS_MAX:
            tag = tag * 10 + (byte - ZERO)
            offset += 1
            byte = raw[offset]
        if byte != EQUALS or offset == start:
            raise GarbledMessage("a field is not tag=value")
        start = offset + 1
        offset = start
        if is_data_tag(tag) and found[-1] == _length_tag_of(tag):
            offset += _data_length(raw, tag, start, read_digits(raw, bounds[-2], bounds[-1]))
        while raw[offset] != SOH:
            offset += 1
        found = append(found, sign * tag)
        bounds = append(append(bounds, start), offset)
        offset += 1
    # The fewest fields are BeginString, BodyLength, MsgType and CheckSum.
    if len(found) < 4 or found[_MSG_TYPE_PLACE] != tags.MSG_TYPE:
        raise GarbledMessage("MsgType (35) is not the third field")
    text = raw.decode("latin-1")
    message_type = text[bounds[2 * _MSG_TYPE_PLACE] : bounds[2 * _MSG_TYPE_PLACE + 1]]
    return ParsedMessage(raw, text, Layout(message_type, found), bounds, False)


def _length_tag_of(data_tag: i64) -> i64:
    return tags.SIGNATURE_LENGTH if data_tag == tags.SIGNATURE else data_tag - 1


def _data_length(raw: bytes, tag: i64, start: i64, stated: i64) -> i64:
    """Return the stated length of the data field at `start`, if the field really ends there."""
    if stated < 0 or start + stated >= len(raw) - TRAILER_SIZE or raw[start + stated] != SOH:
        raise GarbledMessage(f"the length given for data field {tag} is wrong")
    return stated
