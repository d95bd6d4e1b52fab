"""Encodes events as the tape's SBE messages: quotes, trades, statuses and imbalances."""

from typing import Final, cast, final

from exchange.engine import Engine
from exchange.model.events import (
    Corrected,
    Event,
    ImbalancePublished,
    Indicated,
    OfficialClose,
    Printed,
    Published,
    StateChanged,
)
from gateways.wire import sbe
from gateways.wire.mold import Channel
from gateways.wire.sbe import CODES


@final
class TapeEncoder:
    """Writes the tape's messages for each command's events, and for snapshots."""

    def __init__(self, engine: Engine, channel: Channel) -> None:
        self._engine: Final = engine
        self._channel: Final = channel

    def on_events(self, events: list[Event]) -> None:
        """Write the messages for one command's events."""
        for event in events:
            if isinstance(event, Published):
                sbe.write_quote(self._channel, event)
            elif isinstance(event, Printed):
                sbe.write_trade(self._channel, event)
            elif _gives_other_message(event):
                self._channel.add(_encode_other(event))

    def recover(self, events: list[Event]) -> None:
        """Write the events one by one after an error in `on_events`, skipping any that fails."""
        for event in events:
            self._channel.checkpoint()
            try:
                self.on_events([event])
            except Exception:
                self._channel.rollback()

    def write_snapshot(self, channel: Channel) -> None:
        """Write each listed symbol's status, quote and last sale to `channel`."""
        for post in self._engine.posts.values():
            if not post.listed:
                continue
            time_and_symbol, state, apq = (self._engine.now_ns, post.symbol), post.state, post.apq
            channel.add(
                _encode_other(
                    StateChanged(*time_and_symbol, state.phase, state.auto_ex, post.reason)
                )
            )
            sides = apq.bid, apq.bid_size, apq.ask, apq.ask_size
            sbe.write_quote(channel, Published(*time_and_symbol, *sides, apq.condition))
            channel.add(sbe.LAST_SALE.encode(Event(*time_and_symbol), post.last))


def _gives_other_message(event: Event) -> bool:
    """Whether an event that is not `Published` or `Printed` gives a message."""
    return isinstance(
        event, (StateChanged, ImbalancePublished, Indicated, Corrected, OfficialClose)
    )


def _encode_other(event: Event) -> bytes:
    """Return the message for an event that `_gives_other_message`."""
    if isinstance(event, StateChanged):
        auto_ex = CODES["AutoEx"]["on" if event.auto_ex else "off"]
        phase, reason = CODES["Phase"][event.phase], CODES["Reason"][event.reason]
        return sbe.STATUS.encode(event, phase, auto_ex, reason)
    if isinstance(event, ImbalancePublished):
        kind, side = CODES["ImbalanceKind"][event.kind], CODES["Side"][event.side]
        return sbe.IMBALANCE.encode(event, kind, side, event.qty, event.paired, event.price)
    if isinstance(event, Indicated):
        return sbe.INDICATION.encode(event, event.low, event.high)
    if isinstance(event, Corrected):
        return sbe.CORRECTION.encode(event, event.trade_id, event.price, event.qty)
    price = cast(OfficialClose, event).price
    return sbe.TRADE.encode(event, price, 0, CODES["SaleCondition"]["official_close"], 0)
