"""The audit's entry point, which passes each event to the checks that it concerns.

The audit builds its own picture of the exchange from events alone (`observed`): each order from its
reports, the book from `Filed` events, and the away quotes and ISOs. `Audit.check` takes one
command's events, and `_HANDLERS` gives the function that updates the picture for each type.

Checks run at three points. An order's report is checked against the one before as it arrives. Fills
are collected until their `Printed` event, and the trade is then checked against the book as the
trade left it; the prints of a close are held back and checked together. At the end of the command,
each affected symbol must balance: every fill matched and printed, every order resting as its
reports imply.

A symbol with no floor, or with a tick of its own, also has `further` checks, which see each of its
events first.

What must stay true:
- The audit imports only `exchange.model`, so a bug in the matching code cannot hide itself.
- `check` gets all the events of one command in one call, and the commands in order.
- A broken rule is returned as a `Violation`, not raised, and the audit carries on.
- In a partial record, an order, ISO or trade from before the first event is not a violation.
- Each symbol's events get the checks of the revision of the rules that its latest `Listed` names,
  so a journal from an earlier release is judged as that release judged it.
"""

from typing import Final

from exchange.audit import (
    firmness,
    isos,
    locked_quotes,
    matches,
    orders,
    price_priority,
    resting_shares,
    self_trades,
    specialist_yielding,
    split,
    tape,
    tick_test,
    time_priority,
    tolerances,
    trade_through,
)
from exchange.audit.observed import NOT_REGULAR_WAY, Handler, SeenExchange, SeenSymbol, SeenTrade
from exchange.audit.own_tick import TickCheck
from exchange.audit.price_time.checks import PriceTimeChecks
from exchange.audit.violations import Scope, Violation
from exchange.model import events, rule_sets
from exchange.model.events import Event
from exchange.model.prices import CENT
from exchange.model.terms import RULES_REVISION


class Audit:
    """Checks the events of successive commands against the rules.

    Pass `is_partial` if earlier events are missing, as when retention has deleted old segments.

    `earlier_until_ns` has the symbols with events from an earlier revision of the rules, and the
    time of the last such event of each. `revision` is the latest revision seen.
    """

    def __init__(self, *, is_partial: bool = False) -> None:
        self._exchange = SeenExchange(is_partial)
        self._symbols: dict[str, SeenSymbol] = {}
        self.earlier_until_ns: dict[str, int] = {}
        self.revision = 0

    def scopes(self) -> set[Scope]:
        """Return the scopes of the checks that some symbol has had. With no symbol, a floor's."""
        return {"all", *(self._exchange.scopes or ["floor"])}

    def check(self, command_events: list[Event]) -> list[Violation]:
        """Check the events of the next command, and return the violations found."""
        exchange, symbols = self._exchange, self._symbols
        day = exchange.day
        affected: dict[str, SeenSymbol] = {}
        for event in command_events:
            handler = _HANDLERS.get(type(event))
            if handler is None:
                continue
            exchange.now_ns = event.time_ns
            symbol = symbols.get(event.symbol)
            if symbol is None:
                symbol = symbols[event.symbol] = SeenSymbol(exchange, event.symbol)
            affected[event.symbol] = symbol
            if symbol.further is None:
                handler(symbol, event)
            else:
                symbol.further.see(event, handler)
        if exchange.has_status_changed:
            exchange.has_status_changed = False
            affected |= {name: symbol for name, symbol in symbols.items() if not symbol.has_floor}
        for symbol in affected.values():
            _check_end_of_command(symbol)
            if symbol.revision < RULES_REVISION and symbol.name:
                self.earlier_until_ns[symbol.name] = exchange.now_ns
            if symbol.revision > self.revision:
                self.revision = symbol.revision
        if day is not None and exchange.day is not None and exchange.day.date != day.date:
            # Only symbols that emitted `Listed` began the new day: one that faulted did not.
            for event in command_events:
                if type(event) is events.Listed:
                    matches.check_end_of_day(symbols[event.symbol])
        violations, exchange.violations = exchange.violations, []
        return violations


def _check_end_of_command(symbol: SeenSymbol) -> None:
    """Run the checks that wait for a command's last event, and reset the per-command state."""
    if symbol.further is not None:
        symbol.further.check_end_of_command()
    if symbol.closing_trades:
        _check_closing_trades(symbol)
    if symbol.unmatched or symbol.allocated:
        matches.check_end_of_command(symbol)
    if symbol.unprinted or symbol.revised:
        tape.check_end_of_command(symbol)
    if symbol.unassigned_away_shares:
        isos.check_end_of_command(symbol)
    resting_shares.check_end_of_command(symbol)
    if symbol.posted or symbol.is_book_unquoted:
        locked_quotes.check(symbol)
    if symbol.swept or symbol.sweeping or symbol.breach:
        tolerances.check_end_of_command(symbol)
    symbol.lifted.clear()
    symbol.has_resumed = symbol.is_queue_pairing = False
    symbol.has_correction = symbol.has_violation = False


def _on_filled(symbol: SeenSymbol, fill: events.Filled) -> None:
    order = orders.apply_report(symbol, fill, fill.qty, fill.qty * fill.price)
    price_priority.check_limit(symbol, fill, order)
    if fill.qty <= 0:
        symbol.report("shares", f"{order} has a fill of {fill.qty} shares", order=order.id)
    if fill.market:
        isos.count_away_shares(symbol, fill.market, -fill.qty)
    elif matches.is_allocation(symbol, fill):
        matches.on_allocation(symbol, fill, order)
    else:
        matches.on_fill(symbol, fill, order)
        if fill.step == "odd_lot":
            tape.check_odd_lot(symbol, fill, order)
            tick_test.check(symbol, order, fill.price, "trades", match=fill.match_id)
        else:
            symbol.unprinted.append((fill, order))


def _on_printed(symbol: SeenSymbol, printed: events.Printed) -> None:
    trade = matches.assemble_trade(symbol, printed)
    tape.check_print(symbol, trade)
    firmness.check(symbol, trade)
    if printed.condition == "closing" or printed.condition == "stopped_stock":
        symbol.closing_trades.append(trade)
    elif printed.condition not in NOT_REGULAR_WAY:
        _check_trade(symbol, trade)
    if symbol.revision:
        _check_revised_rules(symbol, trade)
    if printed.condition not in NOT_REGULAR_WAY:
        symbol.last_sale.add(printed.trade_id, printed.price)
        tolerances.on_sale(symbol, printed.price)
        time_priority.open_windows(symbol)
    symbol.has_violation = False


def _check_revised_rules(symbol: SeenSymbol, trade: SeenTrade) -> None:
    """Run a trade's checks that begin with revision 1. Call this before the last sale moves."""
    printed = trade.printed
    aggressor = trade.aggressor()
    if aggressor is not None and symbol.listing is not None and symbol.checks_sweeps:
        # A wrong fill, or the specialist ahead of a customer, is not reported again as a split.
        if symbol.has_floor and not symbol.has_violation:
            split.check(symbol, trade, aggressor, symbol.listing.round_lot)
        # A cross on the floor breaches no tolerance, and its events are an electronic one's.
        if printed.condition != "cross":
            tolerances.check_trade(symbol, trade, aggressor)
    ticked = {order.id: order for fill, order in trade.fills if fill.order.side in tick_test.SIDES}
    for order in ticked.values():
        tick_test.check(symbol, order, printed.price, "trades", trade=printed.trade_id)
    self_trades.check(symbol, trade)


def _check_trade(symbol: SeenSymbol, trade: SeenTrade) -> None:
    """Check that a trade kept to the specialist's yielding, price priority and order protection."""
    if symbol.listing is not None:
        specialist_yielding.check(symbol, trade)
        price_priority.check(symbol, trade)
        trade_through.check(symbol, trade)


def _check_closing_trades(symbol: SeenSymbol) -> None:
    """Check the prints of the close that have been held back, now that all are in."""
    for trade in symbol.closing_trades:
        _check_trade(symbol, trade)
    symbol.closing_trades.clear()


def _on_revised(symbol: SeenSymbol, fill: events.Revised) -> None:
    value = fill.qty * fill.price - fill.old_qty * fill.old_price
    orders.apply_report(symbol, fill, fill.qty - fill.old_qty, value)
    if fill.market:
        isos.count_away_shares(symbol, fill.market, fill.old_qty - fill.qty)
    else:
        symbol.revised.append(fill)


def _on_corrected(symbol: SeenSymbol, corrected: events.Corrected) -> None:
    matches.check_revision(symbol, corrected)
    tape.check_correction(symbol, corrected)
    symbol.last_sale.revise(corrected.trade_id, corrected.price if corrected.qty else 0)
    symbol.momentum.clear()
    symbol.has_correction = True


def _on_reticked(symbol: SeenSymbol, reticked: events.Reticked) -> None:
    symbol.last_sale.retick(reticked.last, reticked.plus_tick, symbol.has_correction)
    symbol.momentum.clear()


def _on_iso_sent(symbol: SeenSymbol, sent: events.IsoSent) -> None:
    order = isos.on_iso_sent(symbol, sent)
    if order is None:
        return
    tolerances.check_iso(symbol, sent, order)
    tick_test.check(symbol, order, sent.price, "is routed", iso=sent.iso)
    if order.specialist:
        specialist_yielding.check_iso(symbol, sent, order)


def _on_state_changed(symbol: SeenSymbol, state: events.StateChanged) -> None:
    _check_closing_trades(symbol)
    before, symbol.state = symbol.state, state
    symbol.has_resumed = state.auto_ex and (before is None or not before.auto_ex)
    if not state.auto_ex:
        symbol.breach = symbol.sweeping = None
        symbol.is_queue_pairing = False
    elif before is not None and not before.auto_ex:
        symbol.is_book_unquoted = True
        tolerances.on_resumed(symbol)
    if before is not None and before.phase != "open" and state.phase == "open":
        time_priority.open_windows(symbol)
    if state.reason == "fault" and (before is None or before.reason != "fault"):
        # The failed command may have changed the away quotes without an event. Forget them: the
        # exchange restates them next.
        for quotes in symbol.away:
            quotes.clear()
        if symbol.revision:
            isos.renumber_quotes(symbol)
        _forget_history(symbol)


def _forget_history(symbol: SeenSymbol) -> None:
    """Forget the sweeps and recent trades, which a restoration or an upgrade may have lost."""
    symbol.momentum.clear()
    symbol.last_sale.forget_trades()
    for iso in symbol.isos.values():
        if iso.order_id in symbol.orders:
            symbol.orders[iso.order_id].first_price = 0


def _on_published(symbol: SeenSymbol, apq: events.Published) -> None:
    symbol.is_firm = apq.condition == "R"
    if symbol.is_firm:
        locked_quotes.check_own_sides(symbol, apq)
        if symbol.posted or symbol.is_book_unquoted:
            locked_quotes.check(symbol)
    if symbol.exchange.is_partial:
        time_priority.learn_from_quote(symbol, apq)


def _on_listed(symbol: SeenSymbol, listing: events.Listed) -> None:
    is_first, day, last_sale = symbol.listing is None, symbol.exchange.day, symbol.last_sale
    symbol.listing = listing
    _choose_checks(symbol, listing)
    if listing.revision != symbol.revision:
        symbol.revision = listing.revision
        _forget_history(symbol)
        if symbol.exchange.is_partial or not is_first:
            time_priority.open_windows(symbol, is_certain=False)
    last_sale.price, last_sale.plus_tick = listing.last, listing.plus_tick
    if day is not None and day.date != symbol.date:
        # A day begins on a zero-plus tick, with no trade in the momentum window.
        last_sale.plus_tick = last_sale.plus_tick or bool(symbol.date)
        last_sale.forget_trades()
        symbol.momentum.clear()
        symbol.date = day.date


def _choose_checks(symbol: SeenSymbol, listing: events.Listed) -> None:
    """Give a symbol the checks of its rule set and its tick."""
    rule_set, had_floor = rule_sets.BY_NAME[listing.rules], symbol.has_floor
    symbol.has_floor = rule_set.has_floor
    symbol.is_etf = listing.kind == "etf" and rule_set.has_floor
    symbol.checks_sweeps = listing.revision > 0 and rule_set.routes
    if rule_set.has_floor:
        symbol.further = None if listing.tick == CENT else TickCheck(symbol)
    elif had_floor:
        symbol.further = PriceTimeChecks(symbol)
    symbol.exchange.scopes.add("floor" if rule_set.has_floor else "no_floor")
    if symbol.further is not None:
        symbol.exchange.scopes.add("own_tick")


def _on_day_started(symbol: SeenSymbol, day: events.DayStarted) -> None:
    symbol.exchange.day = day


def _on_away_status_changed(symbol: SeenSymbol, status: events.AwayStatusChanged) -> None:
    failed = symbol.exchange.failed_markets
    (failed.add if status.failed else failed.discard)(status.market)
    symbol.exchange.has_status_changed = True


_HANDLERS: Final[dict[type, Handler]] = {
    **dict.fromkeys(events.OrderEvent.__subclasses__(), orders.on_other_report),
    events.Accepted: orders.on_accepted,
    events.Filled: _on_filled,
    events.Revised: _on_revised,
    events.Filed: resting_shares.on_filed,
    events.Printed: _on_printed,
    events.Corrected: _on_corrected,
    events.Reticked: _on_reticked,
    events.Published: _on_published,
    events.StateChanged: _on_state_changed,
    events.Listed: _on_listed,
    events.DayStarted: _on_day_started,
    events.AwayStatusChanged: _on_away_status_changed,
    events.AwayQuoted: trade_through.on_away_quoted,
    events.IsoSent: _on_iso_sent,
    events.IsoReturned: isos.on_iso_returned,
    events.AwayRevised: isos.on_away_revised,
}
