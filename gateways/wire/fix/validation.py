"""Checking a message against its version's dictionary."""

from typing import Final

from mypy_extensions import i64

from gateways.wire.fix import dictionary as formats
from gateways.wire.fix.dictionary import Block, Dictionary, FieldSpec
from gateways.wire.fix.message import ParsedMessage
from gateways.wire.fix.values import is_number, read_date, read_digits, read_timestamp_s

# SessionRejectReason (373).
INVALID_TAG: Final = 0
TAG_MISSING: Final = 1
TAG_NOT_FOR_TYPE: Final = 2
NO_VALUE: Final = 4
WRONG_VALUE: Final = 5
WRONG_FORMAT: Final = 6
WRONG_COMP_ID: Final = 9
WRONG_TIME: Final = 10
INVALID_TYPE: Final = 11
TAG_REPEATED: Final = 13
TAG_OUT_OF_ORDER: Final = 14
GROUP_OUT_OF_ORDER: Final = 15
WRONG_GROUP_COUNT: Final = 16
WRONG_APPLICATION_VERSION: Final = 18

_FORMAT_DESCRIPTIONS: Final = {
    formats.CHAR: "one character",
    formats.INT: "a whole number",
    formats.FLOAT: "a plain decimal number, with no plus sign or exponent",
    formats.BOOLEAN: "Y or N",
    formats.TIMESTAMP: "a UTC time such as 20260311-14:30:00.000",
    formats.DATE: "a date such as 20260311",
}


class InvalidMessage(Exception):
    """The reason, tag and text for a session-level Reject. `tag` is None if no one tag is wrong."""

    def __init__(self, reason: int, tag: int | None, text: str) -> None:
        super().__init__(text)
        self.reason = reason
        self.tag = tag
        self.text = text


def validate(message: ParsedMessage, dictionary: Dictionary, strict: bool) -> None:
    """Raise `InvalidMessage` unless a message conforms to the dictionary.

    Only the header is checked if the dictionary has no layout for the message's type. With
    `strict`, an unknown user-defined or extension-pack tag is an error, and is otherwise ignored.
    """
    if message.type not in dictionary.types:
        text = f"{dictionary.begin_string} has no MsgType (35) {message.type[:20]}"
        raise InvalidMessage(INVALID_TYPE, None, text)
    body = dictionary.blocks.get(message.type)
    place = _walk(message, 0, dictionary.header, dictionary, strict, False)
    if body is not None:
        place = _walk(message, place, body, dictionary, strict, False)
        place = _walk(message, place, dictionary.trailer, dictionary, strict, False)
        if place < len(message.layout.tags):
            raise _stray_tag_error(message.layout.tags[place], message.type, body, dictionary)
    _check_required(dictionary.header, dictionary)
    if body is not None:
        _check_required(body, dictionary)


def _walk(
    message: ParsedMessage,
    place: i64,
    block: Block,
    dictionary: Dictionary,
    strict: bool,
    repeats: bool,
) -> i64:
    """Check the block's fields from `place` on, and return the place after the last of them.

    With `repeats`, the block is a group's entry, and a repeated tag ends the entry.
    """
    tags = message.layout.tags
    block.walks += 1
    block.required_met = 0
    while place < len(tags):
        tag = tags[place]
        entry = block.entry(tag)
        if entry is None:
            if tag < dictionary.custom_tags_start:
                break
            _check_custom(message, place, dictionary, strict)
            place += 1
            continue
        if entry.seen_in == block.walks:
            if repeats:
                break
            raise InvalidMessage(
                TAG_REPEATED, tag, f"{dictionary.name(tag)} appears more than once"
            )
        entry.seen_in = block.walks
        if entry.required:
            block.required_met += 1
        _check_value(message, place, entry.field, dictionary)
        group = entry.group
        place = (
            place + 1 if group is None else _walk_group(message, place, group, dictionary, strict)
        )
    return place


def _walk_group(
    message: ParsedMessage, place: i64, group: Block, dictionary: Dictionary, strict: bool
) -> i64:
    """Check the repeating group whose count is at `place`, and return the place after it."""
    tags = message.layout.tags
    tag = tags[place]
    stated = read_digits(message.buffer, message.start_at(place), message.end_at(place))
    place += 1
    found: i64 = 0
    while tags[place] == group.first:
        place = _walk(message, place, group, dictionary, strict, True)
        _check_required(group, dictionary)
        found += 1
    if found == stated:
        return place
    if group.entry(tags[place]) is not None:
        text = (
            f"Each entry of {dictionary.name(tag)} must begin with {dictionary.name(group.first)}"
        )
        raise InvalidMessage(GROUP_OUT_OF_ORDER, tags[place], text)
    raise InvalidMessage(
        WRONG_GROUP_COUNT, tag, f"{dictionary.name(tag)} is followed by {found} entries"
    )


def _check_required(block: Block, dictionary: Dictionary) -> None:
    """Raise `InvalidMessage` if the latest walk of the block missed a required tag."""
    if block.required_met == len(block.required):
        return
    for tag in block.required:
        entry = block.entry(tag)
        if entry is not None and entry.seen_in != block.walks:
            raise InvalidMessage(TAG_MISSING, tag, f"Required tag missing: {dictionary.name(tag)}")


def _check_custom(message: ParsedMessage, place: i64, dictionary: Dictionary, strict: bool) -> None:
    """Check a field whose tag is beyond the dictionary's standard range."""
    tag = message.layout.tags[place]
    custom = dictionary.custom_fields.get(tag)
    if custom is not None:
        _check_value(message, place, custom, dictionary)
    elif strict:
        raise InvalidMessage(INVALID_TAG, tag, f"This exchange knows no tag {tag}")


def _stray_tag_error(
    tag: i64, message_type: str, body: Block, dictionary: Dictionary
) -> InvalidMessage:
    """Return the error for a tag that is left over after the header, body and trailer."""
    name = dictionary.name(tag)
    if dictionary.header.entry(tag) is not None or body.entry(tag) is not None:
        text = f"{name} is out of order: send the header, the body, then the trailer"
        return InvalidMessage(TAG_OUT_OF_ORDER, tag, text)
    if tag in dictionary.fields:
        return InvalidMessage(
            TAG_NOT_FOR_TYPE, tag, f"{name} has no place here in 35={message_type}"
        )
    return InvalidMessage(INVALID_TAG, tag, f"{dictionary.begin_string} has no tag {tag}")


def _check_value(
    message: ParsedMessage, place: i64, field: FieldSpec, dictionary: Dictionary
) -> None:
    raw = message.buffer
    tag = message.layout.tags[place]
    start = message.start_at(place)
    end = message.end_at(place)
    if start == end:
        raise InvalidMessage(NO_VALUE, tag, f"{dictionary.name(tag)} has no value")
    if not _is_well_formed(raw, start, end, field.value_format):
        wanted = _FORMAT_DESCRIPTIONS[field.value_format]
        raise InvalidMessage(WRONG_FORMAT, tag, f"{dictionary.name(tag)} must be {wanted}")
    if not _is_listed(raw, start, end, field):
        value = message.text_at(place)[:20]
        text = f"{dictionary.name(tag)} has no value {value} in {dictionary.begin_string}"
        raise InvalidMessage(WRONG_VALUE, tag, text)


def is_valid_value(raw: bytes, start: i64, end: i64, field: FieldSpec) -> bool:
    """Whether a value that is not empty has the field's format, and is one that it allows."""
    return _is_well_formed(raw, start, end, field.value_format) and _is_listed(
        raw, start, end, field
    )


def _is_well_formed(raw: bytes, start: i64, end: i64, value_format: i64) -> bool:
    if value_format == formats.CHAR:
        return end - start == 1
    if value_format == formats.INT:
        return is_number(raw, start, end, 0)
    if value_format == formats.FLOAT:
        return is_number(raw, start, end, 1)
    if value_format == formats.TIMESTAMP:
        return read_timestamp_s(raw, start, end) >= 0
    if value_format == formats.BOOLEAN:
        return raw[start:end] in (b"Y", b"N")
    return value_format != formats.DATE or (end - start == 8 and read_date(raw, start) >= 0)


def _is_listed(raw: bytes, start: i64, end: i64, field: FieldSpec) -> bool:
    """Whether a value is one of those that the dictionary lists for the field, if it lists any."""
    if not len(field.chars):
        return True
    if end - start == 1:
        return field.chars[raw[start]] != 0
    value = raw[start:end]
    if field.value_format == formats.WORDS:
        return field.values.issuperset(value.split())
    if field.value_format == formats.INT:
        return (value.lstrip(b"0") or b"0") in field.values
    return value in field.values
