"""Takes each event to the checks that it bears on."""

from collections.abc import Callable
from typing import Any, Final

from exchange.audit import (
    firmness,
    isos,
    matches,
    orders,
    price_priority,
    resting_shares,
    specialist_yielding,
    tape,
    trade_through,
)
from exchange.audit.observed import NOT_REGULAR_WAY, SeenExchange, SeenSymbol, Trade
from exchange.audit.violations import Violation
from exchange.model import events
from exchange.model.events import Event


class Audit:
    """`is_partial` says that the events begin in the middle of the exchange's life."""

    def __init__(self, *, is_partial: bool = False) -> None:
        self._exchange = SeenExchange(is_partial)
        self._symbols: dict[str, SeenSymbol] = {}

    def see(self, caused: list[Event]) -> list[Violation]:
        """The events of one command, after those of every command before it."""
        exchange, symbols = self._exchange, self._symbols
        day = exchange.day
        stirred: dict[str, SeenSymbol] = {}
        for event in caused:
            see = _SEEN.get(type(event))
            if see is None:
                continue
            exchange.now_ns = event.time_ns
            symbol = symbols.get(event.symbol)
            if symbol is None:
                symbol = symbols[event.symbol] = SeenSymbol(exchange, event.symbol)
            stirred[event.symbol] = symbol
            see(symbol, event)
        for symbol in stirred.values():
            _come_to_rest(symbol)
        if day is not None and exchange.day is not None and exchange.day.date != day.date:
            # A symbol that has raised an error did not begin the day.
            for event in caused:
                if type(event) is events.Listed:
                    matches.check_days_end(symbols[event.symbol])
        found, exchange.found = exchange.found, []
        return found


def _come_to_rest(symbol: SeenSymbol) -> None:
    if symbol.closing:
        _judge_the_close(symbol)
    if symbol.unmatched or symbol.allocated:
        matches.check_at_rest(symbol)
    if symbol.unprinted or symbol.revised:
        tape.check_at_rest(symbol)
    if symbol.owed:
        isos.check_at_rest(symbol)
    resting_shares.check_at_rest(symbol)
    symbol.lifted.clear()
    symbol.has_resumed = False


def _filled(symbol: SeenSymbol, fill: events.Filled) -> None:
    order = orders.follow(symbol, fill, fill.qty, fill.qty * fill.price)
    price_priority.check_limit(symbol, fill, order)
    if fill.qty <= 0:
        symbol.report("shares", f"{order} has a fill of {fill.qty} shares", order=order.id)
    if fill.market:
        isos.see_fill(symbol, fill)
    elif matches.is_allocation(symbol, fill):
        matches.allocate(symbol, fill, order)
    else:
        matches.see_fill(symbol, fill, order)
        if fill.step == "odd_lot":
            tape.check_odd_lot(symbol, fill, order)
        else:
            symbol.unprinted.append((fill, order))


def _printed(symbol: SeenSymbol, printed: events.Printed) -> None:
    trade = matches.close_trade(symbol, printed)
    tape.check_print(symbol, trade)
    firmness.check(symbol, trade)
    if printed.condition == "closing" or printed.condition == "stopped_stock":
        symbol.closing.append(trade)
    elif printed.condition not in NOT_REGULAR_WAY:
        _judge(symbol, trade)


def _judge(symbol: SeenSymbol, trade: Trade) -> None:
    if symbol.terms is not None:
        specialist_yielding.check(symbol, trade)
        price_priority.check(symbol, trade)
        trade_through.check(symbol, trade)


def _judge_the_close(symbol: SeenSymbol) -> None:
    for trade in symbol.closing:
        _judge(symbol, trade)
    symbol.closing.clear()


def _revised(symbol: SeenSymbol, fill: events.Revised) -> None:
    value = fill.qty * fill.price - fill.old_qty * fill.old_price
    orders.follow(symbol, fill, fill.qty - fill.old_qty, value)
    symbol.revised.append(fill)


def _corrected(symbol: SeenSymbol, corrected: events.Corrected) -> None:
    matches.check_revision(symbol, corrected)
    tape.check_correction(symbol, corrected)


def _iso_sent(symbol: SeenSymbol, sent: events.IsoSent) -> None:
    order = isos.send(symbol, sent)
    if order is not None and order.specialist:
        specialist_yielding.check_iso(symbol, sent, order)


def _state_changed(symbol: SeenSymbol, state: events.StateChanged) -> None:
    _judge_the_close(symbol)
    before, symbol.state = symbol.state, state
    symbol.has_resumed = state.auto_ex and (before is None or not before.auto_ex)
    if state.reason == "fault" and (before is None or before.reason != "fault"):
        # The failed command may have changed them unheard, so they are restated next.
        for quotes in symbol.away:
            quotes.clear()


def _published(symbol: SeenSymbol, apq: events.Published) -> None:
    symbol.is_firm = apq.condition == "R"


def _listed(symbol: SeenSymbol, terms: events.Listed) -> None:
    symbol.terms = terms


def _day_started(symbol: SeenSymbol, day: events.DayStarted) -> None:
    symbol.exchange.day = day


def _away_status_changed(symbol: SeenSymbol, status: events.AwayStatusChanged) -> None:
    failed = symbol.exchange.failed_markets
    (failed.add if status.failed else failed.discard)(status.market)


_SEEN: Final[dict[type, Callable[[SeenSymbol, Any], None]]] = {
    **dict.fromkeys(events.OrderEvent.__subclasses__(), orders.change),
    events.Accepted: orders.accept,
    events.Filled: _filled,
    events.Revised: _revised,
    events.Filed: resting_shares.see,
    events.Printed: _printed,
    events.Corrected: _corrected,
    events.Published: _published,
    events.StateChanged: _state_changed,
    events.Listed: _listed,
    events.DayStarted: _day_started,
    events.AwayStatusChanged: _away_status_changed,
    events.AwayQuoted: trade_through.see_quote,
    events.IsoSent: _iso_sent,
    events.IsoReturned: isos.take_back,
}
