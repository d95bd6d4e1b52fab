"""Events as the tape's messages."""

from typing import Final, cast

from exchange.model.events import Event, Printed, Published, StateChanged
from gateways.wire.mold import Channel
from gateways.wire.sbe import CODES, QUOTE, STATUS, TRADE

_pack_quote: Final = QUOTE.block.pack
_QUOTE_HEADER: Final = QUOTE.header
_QUOTE_CONDITIONS: Final = CODES["QuoteCondition"]


def write_tape(channel: Channel, events: list[Event]) -> None:
    for event in events:
        kind = type(event)
        if kind is Published:
            _quote(channel, cast(Published, event))
        elif kind is Printed:
            _trade(channel, cast(Printed, event))
        elif kind is StateChanged:
            _status(channel, cast(StateChanged, event))


def _quote(channel: Channel, event: Published) -> None:
    block = _pack_quote(
        event.time_ns,
        event.symbol.encode(),
        event.bid,
        event.bid_size,
        event.ask,
        event.ask_size,
        _QUOTE_CONDITIONS[event.condition],
    )
    channel.add(_QUOTE_HEADER + block)


def _trade(channel: Channel, event: Printed) -> None:
    condition = CODES["SaleCondition"][event.condition]
    channel.add(TRADE.encode(event, event.price, event.qty, condition, event.trade_id))


def _status(channel: Channel, event: StateChanged) -> None:
    auto_ex = CODES["AutoEx"]["on" if event.auto_ex else "off"]
    phase, reason = CODES["Phase"][event.phase], CODES["Reason"][event.reason]
    channel.add(STATUS.encode(event, phase, auto_ex, reason))
