"""The tags that AEMI reads in each type of message.

Unless the port is strict, nothing else can make a message fail, and its handler sees nothing else.
So a handler that comes to read a new tag must have it listed here.
"""

from collections.abc import Mapping
from typing import Final, NamedTuple

from gateways.wire.fix import custom_tags, msg_types, order_tags, tags
from gateways.wire.fix.dictionary import CHAR, FLOAT, INT, STRING, Dictionary, FieldSpec


class Group(NamedTuple):
    """A repeating group that is read. An entry begins with the first of `first` that is sent."""

    count_tag: int
    first: tuple[int, ...]
    members: frozenset[int] = frozenset()
    needed: frozenset[int] = frozenset()


class ReadTags(NamedTuple):
    """What AEMI reads in one type of message.

    The `checked` tags must have valid values. The `unchecked` ones may have any, because they are
    only echoed, or are judged by the handler. A `needed` tag must be present, or else its stand-in,
    if the version requires it.
    """

    checked: frozenset[int]
    unchecked: frozenset[int]
    needed: frozenset[int]
    groups: tuple[Group, ...]


# A needed tag, and the one that may be sent in its place.
STAND_INS: Final[Mapping[tuple[str, int], int]] = {
    (msg_types.NEW_ORDER_SINGLE, tags.SYMBOL): tags.SECURITY_ID,
    (msg_types.NEW_ORDER_CROSS, tags.SYMBOL): tags.SECURITY_ID,
    (msg_types.QUOTE, tags.SYMBOL): tags.SECURITY_ID,
    (msg_types.SECURITY_STATUS_REQUEST, tags.SYMBOL): tags.SECURITY_ID,
    (msg_types.ORDER_CANCEL_REQUEST, tags.ORIG_CL_ORD_ID): tags.ORDER_ID,
    (msg_types.ORDER_CANCEL_REPLACE_REQUEST, tags.ORIG_CL_ORD_ID): tags.ORDER_ID,
    (msg_types.ORDER_STATUS_REQUEST, tags.CL_ORD_ID): tags.ORDER_ID,
}
# The tags that are read even in a version that does not have them. None of them is echoed there.
_OF_OTHER_VERSIONS: Final = {
    tags.RULE80_A: FieldSpec("Rule80A", CHAR, []),
    tags.CUSTOMER_OR_FIRM: FieldSpec("CustomerOrFirm", INT, []),
    tags.MAX_SHOW: FieldSpec("MaxShow", FLOAT, []),
    tags.ORDER_CAPACITY: FieldSpec("OrderCapacity", CHAR, []),
    tags.PASSWORD: FieldSpec("Password", STRING, []),
    tags.NEXT_EXPECTED_MSG_SEQ_NUM: FieldSpec("NextExpectedMsgSeqNum", INT, []),
    tags.DISPLAY_QTY: FieldSpec("DisplayQty", FLOAT, []),
    tags.TRADING_CAPACITY: FieldSpec("TradingCapacity", INT, []),
}


def field_in(dictionary: Dictionary, tag: int) -> FieldSpec | None:
    """Return a tag's field in this version or, if it is read in every version, in another."""
    return dictionary.field(tag) or _OF_OTHER_VERSIONS.get(tag)


_HEADER_NEEDED: Final = {
    tags.BEGIN_STRING,
    tags.BODY_LENGTH,
    tags.MSG_TYPE,
    tags.SENDER_COMP_ID,
    tags.TARGET_COMP_ID,
    tags.MSG_SEQ_NUM,
    tags.SENDING_TIME,
}
_HEADER_OPTIONAL: Final = {
    tags.POSS_DUP_FLAG,
    tags.POSS_RESEND,
    tags.ORIG_SENDING_TIME,
    tags.CHECK_SUM,
}
_HEADER_UNCHECKED: Final = {tags.APPL_VER_ID, *tags.ROUTING}


def _reads(
    needed: set[int] | None = None,
    optional: set[int] | None = None,
    unchecked: set[int] | None = None,
    groups: tuple[Group, ...] = (),
) -> ReadTags:
    """Return what is read in a message with this body, together with its header."""
    all_needed = _HEADER_NEEDED | (needed or set())
    checked = all_needed | _HEADER_OPTIONAL | (optional or set()) | {g.count_tag for g in groups}
    all_unchecked = _HEADER_UNCHECKED | (unchecked or set())
    return ReadTags(
        frozenset(checked), frozenset(all_unchecked - checked), frozenset(all_needed), groups
    )


_SYMBOL: Final = {tags.SYMBOL, tags.SYMBOL_SFX, tags.SECURITY_ID, tags.SECURITY_ID_SOURCE}
_INSTRUMENT: Final = _SYMBOL | order_tags.INSTRUMENT_TAGS
_INSTRUMENT_START: Final = (tags.SYMBOL, tags.SECURITY_ID)
_ORDER_TERMS: Final = {
    tags.SIDE,
    tags.ORDER_QTY,
    tags.ORD_TYPE,
    tags.PRICE,
    tags.STOP_PX,
    tags.TIME_IN_FORCE,
    tags.EXEC_INST,
    tags.SETTL_TYPE,
    tags.EFFECTIVE_TIME,
    tags.MAX_FLOOR,
    tags.MAX_SHOW,
    tags.DISPLAY_QTY,
    *tags.CAPACITY,
    *(custom.tag for custom in custom_tags.CUSTOM_TAGS),
}
_ORDER_UNCHECKED: Final = {
    tags.ACCOUNT,
    *tags.PRICE_TIME_TERMS,
    tags.MIN_QTY_METHOD,
    tags.PEG_MOVE_TYPE,
    tags.PEG_OFFSET_TYPE,
    tags.PEG_LIMIT_TYPE,
    tags.PEG_ROUND_DIRECTION,
    tags.PEG_SCOPE,
    tags.SETTL_DATE,
    tags.TRADING_SESSION_ID,
    tags.TRADING_SESSION_SUB_ID,
    *_SYMBOL,
    *order_tags.REFUSED_TAGS,
}
_SIDES: Final = Group(
    tags.NO_SIDES,
    (tags.SIDE,),
    frozenset({tags.CL_ORD_ID, tags.ORDER_QTY, tags.ACCOUNT, *tags.CAPACITY}),
    frozenset({tags.CL_ORD_ID}),
)
_QUOTE_TERMS: Final = {tags.BID_PX, tags.OFFER_PX, tags.BID_SIZE, tags.OFFER_SIZE}
_QUOTE_ENTRIES: Final = Group(
    tags.NO_QUOTE_ENTRIES, (tags.QUOTE_ENTRY_ID,), frozenset({tags.SYMBOL, *_QUOTE_TERMS})
)
_SECURITY_QUERY: Final = {tags.SUBSCRIPTION_REQUEST_TYPE, tags.TRADING_SESSION_ID, *_INSTRUMENT}
_PARTIES: Final = {tags.PARTY_ID, tags.PARTY_ROLE}
_TRADE_CRITERIA: Final = {
    tags.ORDER_ID,
    tags.CL_ORD_ID,
    tags.EXEC_ID,
    tags.EXEC_TYPE,
    tags.TRADE_REPORT_ID,
    tags.TRD_MATCH_ID,
    tags.TRADE_ID,
    tags.TRADE_DATE,
    tags.TRANSACT_TIME,
}

# For a type that is not listed below, such as a report that an initiator receives.
HEADER_ONLY: Final = _reads()
READ_TAGS: Final = {
    msg_types.HEARTBEAT: HEADER_ONLY,
    msg_types.TEST_REQUEST: _reads(unchecked={tags.TEST_REQ_ID}),
    msg_types.RESEND_REQUEST: _reads({tags.BEGIN_SEQ_NO, tags.END_SEQ_NO}),
    msg_types.SEQUENCE_RESET: _reads({tags.NEW_SEQ_NO}, {tags.GAP_FILL_FLAG}),
    msg_types.LOGOUT: _reads(unchecked={tags.TEXT}),
    msg_types.LOGON: _reads(
        {tags.HEART_BT_INT, tags.DEFAULT_APPL_VER_ID},
        {
            tags.ENCRYPT_METHOD,
            tags.RESET_SEQ_NUM_FLAG,
            tags.NEXT_EXPECTED_MSG_SEQ_NUM,
            tags.MAX_MESSAGE_SIZE,
        },
        {tags.RAW_DATA, tags.PASSWORD},
    ),
    msg_types.NEW_ORDER_SINGLE: _reads(
        {tags.CL_ORD_ID, tags.SYMBOL, tags.SIDE, tags.ORD_TYPE}, _ORDER_TERMS, _ORDER_UNCHECKED
    ),
    msg_types.NEW_ORDER_CROSS: _reads(
        {tags.CROSS_ID, tags.CROSS_TYPE, tags.SYMBOL, tags.ORD_TYPE},
        {tags.CL_ORD_ID, *_ORDER_TERMS},
        _ORDER_UNCHECKED,
        (_SIDES,),
    ),
    msg_types.ORDER_CANCEL_REPLACE_REQUEST: _reads(
        {tags.CL_ORD_ID, tags.ORIG_CL_ORD_ID}, _ORDER_TERMS, {tags.ORDER_ID, *_ORDER_UNCHECKED}
    ),
    msg_types.ORDER_CANCEL_REQUEST: _reads(
        {tags.CL_ORD_ID, tags.ORIG_CL_ORD_ID},
        {tags.SIDE, custom_tags.ERROR},
        {tags.ORDER_ID, *_SYMBOL},
    ),
    msg_types.ORDER_STATUS_REQUEST: _reads(
        {tags.CL_ORD_ID},
        {tags.SIDE},
        {tags.ORDER_ID, tags.ACCOUNT, tags.ORD_STATUS_REQ_ID, *_SYMBOL},
    ),
    msg_types.ORDER_MASS_CANCEL_REQUEST: _reads(
        {tags.CL_ORD_ID, tags.MASS_CANCEL_REQUEST_TYPE}, {tags.SIDE}, _INSTRUMENT
    ),
    msg_types.QUOTE: _reads(
        {tags.QUOTE_ID, tags.SYMBOL},
        {tags.QUOTE_RESPONSE_LEVEL, custom_tags.SOLO, *_QUOTE_TERMS},
        {tags.QUOTE_REQ_ID, *_INSTRUMENT},
    ),
    msg_types.MASS_QUOTE: _reads(
        {tags.QUOTE_ID},
        {
            tags.QUOTE_RESPONSE_LEVEL,
            tags.DEF_BID_SIZE,
            tags.DEF_OFFER_SIZE,
            custom_tags.SOLO,
            *_QUOTE_TERMS,
        },
        {tags.QUOTE_REQ_ID, tags.QUOTE_ENTRY_ID, *_INSTRUMENT},
        (_QUOTE_ENTRIES,),
    ),
    msg_types.QUOTE_CANCEL: _reads(
        {tags.QUOTE_CANCEL_TYPE},
        {tags.QUOTE_RESPONSE_LEVEL},
        {tags.QUOTE_ID, tags.QUOTE_REQ_ID, *_INSTRUMENT},
        (Group(tags.NO_QUOTE_ENTRIES, _INSTRUMENT_START),),
    ),
    msg_types.MARKET_DATA_REQUEST: _reads(
        {tags.MD_REQ_ID, tags.SUBSCRIPTION_REQUEST_TYPE},
        {tags.MARKET_DEPTH, tags.MD_UPDATE_TYPE, tags.AGGREGATED_BOOK},
        {tags.MD_ENTRY_TYPE, *_INSTRUMENT},
        (
            Group(tags.NO_MD_ENTRY_TYPES, (tags.MD_ENTRY_TYPE,)),
            Group(tags.NO_RELATED_SYM, _INSTRUMENT_START),
        ),
    ),
    msg_types.SECURITY_STATUS_REQUEST: _reads(
        {tags.SECURITY_STATUS_REQ_ID, tags.SYMBOL, tags.SUBSCRIPTION_REQUEST_TYPE},
        unchecked=_INSTRUMENT,
    ),
    msg_types.SECURITY_LIST_REQUEST: _reads(
        {tags.SECURITY_REQ_ID}, unchecked={tags.SECURITY_LIST_REQUEST_TYPE, *_SECURITY_QUERY}
    ),
    msg_types.SECURITY_DEFINITION_REQUEST: _reads(
        {tags.SECURITY_REQ_ID}, unchecked={tags.SECURITY_REQUEST_TYPE, *_SECURITY_QUERY}
    ),
    msg_types.TRADING_SESSION_STATUS_REQUEST: _reads(
        {tags.TRAD_SES_REQ_ID}, {tags.SUBSCRIPTION_REQUEST_TYPE}, {tags.TRADING_SESSION_ID}
    ),
    msg_types.ORDER_MASS_STATUS_REQUEST: _reads(
        {tags.MASS_STATUS_REQ_ID, tags.MASS_STATUS_REQ_TYPE},
        {tags.SIDE},
        {tags.ACCOUNT, *_PARTIES, *_INSTRUMENT},
    ),
    msg_types.TRADE_CAPTURE_REPORT_REQUEST: _reads(
        {tags.TRADE_REQUEST_ID, tags.TRADE_REQUEST_TYPE},
        {tags.SUBSCRIPTION_REQUEST_TYPE, tags.SIDE},
        {*_TRADE_CRITERIA, *_PARTIES, *_INSTRUMENT},
        (Group(tags.NO_DATES, (tags.TRADE_DATE, tags.TRANSACT_TIME)),),
    ),
}
