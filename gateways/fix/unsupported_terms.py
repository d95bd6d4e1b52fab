"""Refusing an order that has a field whose meaning AEMI cannot honour.

`tables/order_tags.txt` says which tags these are. Few orders have any, so the places at which to
look are worked out once for each layout.
"""

from typing import Final

from exchange.model.refusal import Refusal
from gateways.fix.instruments import check_security_id
from gateways.fix.order_terms import is_percentage
from gateways.wire.fix import custom_tags, msg_types, tags
from gateways.wire.fix.logon import timestamp_seconds
from gateways.wire.fix.message import ParsedMessage
from gateways.wire.fix.order_tags import REFUSED_TAGS, without_idle_zeros
from gateways.wire.fix.session import FixSession
from gateways.wire.fix.versions import FIX_50_SP1

# TradingSessionID (336): evening and after hours. These have such meanings from FIX 5.0 SP1.
_SESSIONS_AFTER_THE_DAY: Final = {"5", "6"}
# TradingSessionSubID (625): the standard phases other than continuous trading.
_OTHER_PHASES: Final = {"1", "2", "4", "5", "6", "7", "8", "9", "10", "11", "12", "13"}
# The phases that a TimeInForce (59) of at the opening, or at the close, already asks for.
_PHASE_OF_TIME_IN_FORCE: Final = {"2": "2", "7": "4"}
_CROSS_TAGS: Final = {custom_tags.CROSS_KIND, custom_tags.CROSS_AND_POST, custom_tags.IMPROVE}
_PERCENTAGE_TAGS: Final = {
    custom_tags.CONVERT_SPREAD,
    custom_tags.CONVERT_QTY,
    custom_tags.CONVERT_RATIO,
    custom_tags.CONVERT_TOTAL,
    custom_tags.DESTABILIZING,
    custom_tags.SPECIALIST_PARITY,
}
# The tags of the terms that a plain order lacks, and so is not searched for.
_FURTHER_TERMS: Final = {tags.EXEC_INST, *tags.PRICE_TIME_TERMS}
_TAGS_TO_CHECK: Final = {
    *_FURTHER_TERMS,
    tags.SETTL_DATE,
    tags.EFFECTIVE_TIME,
    tags.SECURITY_ID,
    tags.TRADING_SESSION_ID,
    tags.TRADING_SESSION_SUB_ID,
    *_CROSS_TAGS,
    *_PERCENTAGE_TAGS,
    *REFUSED_TAGS,
}


def check_supported(message: ParsedMessage, session: FixSession, is_cross: bool) -> bool:
    """Raise `Refusal` if a new order, cross or replace has a term that would have to be ignored.

    Return whether it has further terms for the caller to read: an ExecInst, or a price-time tag.
    """
    layout = message.layout
    places = layout.places_to_check
    if places is None:
        count: int = len(layout.tags)
        places = [place for place in range(count) if layout.tags[place] in _TAGS_TO_CHECK]
        layout.places_to_check = places
    has_further_terms = False
    for place in places:
        tag: int = layout.tags[place]
        refused = REFUSED_TAGS.get(tag)
        if refused is not None:
            refused.check(message.text_at(place))
        elif tag in _FURTHER_TERMS:
            has_further_terms = True
            if message.text_at(place) != message.text(tag):
                raise Refusal("invalid", f"{session.dictionary.name(tag)} has two values; send one")
        elif tag in _CROSS_TAGS:
            if not is_cross and message.text_at(place) != "N":
                raise _refusal(message, session, tag, "It is only for a cross")
        elif message.find(tag) == place:
            _check_read_tag(message, session, tag)
    return has_further_terms


def _check_read_tag(message: ParsedMessage, session: FixSession, tag: int) -> None:
    """Check a tag that is harmless or not according to the rest of the message."""
    if tag == tags.SECURITY_ID:
        # A replace need not name the symbol at all.
        if message.has(tags.SYMBOL) or message.type != msg_types.ORDER_CANCEL_REPLACE_REQUEST:
            check_security_id(message)
    elif tag == tags.SETTL_DATE:
        if not message.has(tags.SETTL_TYPE):
            raise _refusal(message, session, tag, "Omit it, or say 63=0 if it is regular way")
    elif tag == tags.EFFECTIVE_TIME:
        if timestamp_seconds(message, tag) > timestamp_seconds(message, tags.SENDING_TIME) + 1:
            raise _refusal(message, session, tag, "An order takes effect when it arrives")
    elif tag in _PERCENTAGE_TAGS:
        is_new = message.type == msg_types.NEW_ORDER_SINGLE
        if not (is_new and is_percentage(message)) and message.text(tag) != "N":
            raise _refusal(message, session, tag, "It is only for a new percentage order (18=D)")
    elif session.dictionary.version >= FIX_50_SP1:
        _check_trading_sessions(message, session, tag)


def _check_trading_sessions(message: ParsedMessage, session: FixSession, tag: int) -> None:
    """Refuse an order that is only for sessions, or phases, in which it would not be kept to."""
    values = {without_idle_zeros(entry.text(tag)) for entry in message.group_entries(tag)}
    own_phase = _PHASE_OF_TIME_IN_FORCE.get(message.text(tags.TIME_IN_FORCE))
    if tag == tags.TRADING_SESSION_ID:
        if values <= _SESSIONS_AFTER_THE_DAY:
            raise _refusal(message, session, tag, "AEMI has only the day's session")
    elif values <= _OTHER_PHASES and own_phase not in values:
        raise _refusal(message, session, tag, "For an auction, send TimeInForce (59) 2 or 7")


def _refusal(message: ParsedMessage, session: FixSession, tag: int, remedy: str) -> Refusal:
    name, value = session.dictionary.name(tag), message.text(tag)[:24]
    return Refusal("unsupported", f"AEMI takes no {name} of {value} here. {remedy}")
