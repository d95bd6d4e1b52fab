"""Events as the tape's messages."""

from contextlib import suppress
from typing import Final, cast, final

from exchange.engine import Venue
from exchange.model import events
from exchange.model.events import Event, Printed, Published
from exchange.model.hot_types import PUBLISHED, fields_of
from gateways.wire import sbe
from gateways.wire.mold import Channel
from gateways.wire.sbe import CODES

_pack_quote: Final = sbe.QUOTE.block.pack
_QUOTE_HEADER: Final = sbe.QUOTE.header
_QUOTE_CONDITIONS: Final = CODES["QuoteCondition"]
_OTHERS: Final[set[type]] = {
    Printed,
    events.StateChanged,
    events.ImbalancePublished,
    events.Indicated,
    events.Corrected,
    events.OfficialClose,
}


@final
class Tape:
    def __init__(self, venue: Venue, channel: Channel) -> None:
        self._venue: Final = venue
        self._channel: Final = channel

    def hear(self, heard: list[Event]) -> None:
        for event in heard:
            kind = type(event)
            if kind is PUBLISHED:
                self._channel.add(_quote(cast(Published, event)))
            elif kind in _OTHERS:
                self._channel.add(_message(event))

    def recover(self, heard: list[Event]) -> None:
        """After an error in `hear`, write each of the messages that can be written."""
        for event in heard:
            with suppress(Exception):
                self.hear([event])

    def write_snapshot(self, channel: Channel) -> None:
        """Each listed symbol's status, quote and last sale."""
        for post in self._venue.posts.values():
            if not post.listed:
                continue
            at, state, apq = (self._venue.now_ns, post.symbol), post.state, post.apq
            channel.add(_message(events.StateChanged(*at, state.phase, state.auto_ex, post.reason)))
            sides = apq.bid, apq.bid_size, apq.ask, apq.ask_size
            channel.add(_quote(Published(*at, *sides, apq.condition)))
            channel.add(sbe.LAST_SALE.encode(Event(*at), post.last))


def _quote(event: Published) -> bytes:
    time_ns, symbol, bid, bid_size, ask, ask_size, condition = fields_of(event)
    code = _QUOTE_CONDITIONS[condition]
    return _QUOTE_HEADER + _pack_quote(time_ns, symbol.encode(), bid, bid_size, ask, ask_size, code)


def _message(event: Event) -> bytes:
    if isinstance(event, Printed):
        condition = CODES["SaleCondition"][event.condition]
        return sbe.TRADE.encode(event, event.price, event.qty, condition, event.trade_id)
    if isinstance(event, events.StateChanged):
        auto_ex = CODES["AutoEx"]["on" if event.auto_ex else "off"]
        phase, reason = CODES["Phase"][event.phase], CODES["Reason"][event.reason]
        return sbe.STATUS.encode(event, phase, auto_ex, reason)
    if isinstance(event, events.ImbalancePublished):
        kind, side = CODES["ImbalanceKind"][event.kind], CODES["Side"][event.side]
        return sbe.IMBALANCE.encode(event, kind, side, event.qty, event.paired, event.price)
    if isinstance(event, events.Indicated):
        return sbe.INDICATION.encode(event, event.low, event.high)
    if isinstance(event, events.Corrected):
        return sbe.CORRECTION.encode(event, event.trade_id, event.price, event.qty)
    price = cast(events.OfficialClose, event).price
    return sbe.TRADE.encode(event, price, 0, CODES["SaleCondition"]["official_close"], 0)
