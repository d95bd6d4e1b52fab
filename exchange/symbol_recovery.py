"""Rebuilding a symbol from its recorded events, after an error has left its state in doubt.

`snapshots.from_events` reads what members were told, and sums it up as a `Restore` command: the
orders, ISOs, exposures, last sale and specialist's position. `restore` builds a new `Post` from
that command, and halts it. From the old post it takes only what matching does not change, such as
the settings, the away quotes and who has left the crowd.

Orders return to the book in their recorded time order, and each is then placed again as the table
of order types says. What no event records is lost: auto-quotes stop, an auction cross is called
off, and a percentage order converts only on command. If even this fails, `delist_unrestored`
delists the symbol.

What must stay true:

- Nothing trades. The symbol is halted before any order takes its turn.
- No order, book level or index of the old post is reused, since any of them may be corrupt.
- Every ClOrdID that was used stays used, and no id that members have seen is given out again.
- A timer that has raised an error is not set again.
"""

from exchange.core import Core
from exchange.day import schedule
from exchange.floor.halts import halt
from exchange.listing import RULE_SETS
from exchange.model.commands import Cancel, Replace
from exchange.model.events import TooLate
from exchange.model.orders import Order
from exchange.model.snapshot import Restore
from exchange.state.open_orders import add_open_order, clear_open_orders
from exchange.state.post import Post
from exchange.state.saved_parts import load_exposure, load_iso, load_order
from exchange.trading import roles
from exchange.trading.auto_ex import locks_book
from exchange.trading.order_lifecycle import cancel_order
from exchange.trading.order_types import table, tick_sensitive
from exchange.trading.placing import place_now
from exchange.trading.routing.protection import rank_away_quotes, restate_away_quotes


def restore(old: Post, command: Restore) -> Core:
    """Return a halted core for the symbol, with a new post built from the command."""
    ledger = old.ledger
    ledger.set_counts(command.counts)
    _detach(old)
    post = Post(ledger, old.settings, old.number)
    post.listed, post.emergency = old.listed, old.emergency
    post.today.has_opened, post.is_unusual = old.today.has_opened, old.is_unusual
    post.absent.update(old.absent)
    post.away_bids.by_market.update(old.away_bids.by_market)
    post.away_asks.by_market.update(old.away_asks.by_market)
    rank_away_quotes(post)
    post.last = post.consolidated_last = command.last
    post.plus_tick, post.position = command.plus_tick, command.position
    orders = {saved.id: load_order(saved, ledger) for saved in command.orders}
    for order in orders.values():
        _reinstate(post, order)
    for order_id in sorted(orders):
        if orders[order_id].is_live():
            add_open_order(post, orders[order_id])
    for iso in command.isos:
        load_iso(post, iso, orders[iso.order])
        if not iso.timed_out:
            post.set_timer("iso", ledger.market(iso.quote.market).expiration_delay_ns, iso.id)
    for exposure in command.exposures:
        load_exposure(post, exposure)
        post.set_timer("allocation", post.settings.allocation_time_ns, exposure.trade_id)
    for order in orders.values():
        if order.is_live():
            _place_or_cancel(post, order)
    halt(post, "fault")
    # The orders that lock the book trade when auto-ex returns. The others keep their places.
    post.unswept.clear()
    for order in orders.values():
        if order.resting and order.held_in is None and locks_book(post, order):
            post.unswept[order.id] = order
    restate_away_quotes(post)
    schedule.set_timers(post)
    for timer in command.spent:
        ledger.timers.clear(timer)
    post.mark_unsettled(True)
    return RULE_SETS[post.settings.rules](post)


def delist_unrestored(post: Post) -> None:
    """Delist a symbol that could not be restored. A mass cancel still finds its orders."""
    post.ledger.timers.clear_symbol(post.symbol)
    post.listed = False
    clear_open_orders(post)
    post.open_count = 0
    for order in post.live_orders():
        add_open_order(post, order)


def _detach(post: Post) -> None:
    """Drop the old post's trades, timers and orders from the ledger. Its ClOrdIDs stay used."""
    ledger = post.ledger
    for number in [n for n, sale in ledger.sales.items() if sale.symbol == post.symbol]:
        del ledger.sales[number]
    ledger.away_fills.forget_symbol(post.symbol)
    ledger.timers.clear_symbol(post.symbol)
    clear_open_orders(post)
    for member in ledger.members.values():
        for name, order in member.names.items():
            if order is not None and order.symbol == post.symbol:
                member.names[name] = None
                member.note_name_changed(name)


def _reinstate(post: Post, order: Order) -> None:
    """Put a rebuilt order back on the book, if it was there, and under its ClOrdID."""
    post.restamp(order)
    order.set_price(order.price)
    order.passed_over = None
    if order.is_change_queued and isinstance(order.pending, Cancel):
        order.ending = order.ending or "requested"
    order.is_change_queued = False
    rows = table.rules_of(order)
    for rules in rows:
        rules.recover(post, order)
    if order.resting:
        post.side_of(order).restore_order(order)
    if all(rules.has_cl_ord_id for rules in rows) and (
        order.is_live() or _still_owns_cl_ord_id(order)
    ):
        post.ledger.register_name(order.member, order.name, order)
        is_traders = post.has_floor and order.member.role == "trader" and order.is_live()
        if is_traders and not any(rules.is_allowed_while_quoting for rules in rows):
            roles.note_traders_order(post, order)


def _still_owns_cl_ord_id(done: Order) -> bool:
    """Whether a filled or cancelled order should still be found by its ClOrdID.

    It should not if a new day or a sequence reset has freed the ClOrdID, or another order has taken
    it.
    """
    names = done.member.names
    holder = names.get(done.name)
    if holder is None:
        return done.name in names
    return holder.symbol == done.symbol and not holder.is_live()


def _place_or_cancel(post: Post, order: Order) -> None:
    """Place a live order again, or cancel it if its type does not survive recovery."""
    if not all(rules.survives_recovery(order) for rules in table.rules_of(order)):
        cancel_order(post, order, "halted")
        return
    if not order.routed:
        _end_queued_change(post, order)
    if not order.is_live():
        return
    if order.resting and tick_sensitive.allowed_limit(post, order) != order.filed:
        post.set_resting(order, 0)
    place_now(post, order)


def _end_queued_change(post: Post, order: Order) -> None:
    """Carry out a cancel, or refuse a replace, that was waiting in the old post's message queue."""
    command, order.pending = order.pending, None
    if order.ending is not None:
        cancel_order(
            post, order, order.ending, command.request if isinstance(command, Cancel) else ""
        )
    if isinstance(command, Replace):
        now_ns = post.ledger.now_ns
        state, is_expired = order.state(), order.is_expired()
        post.emit(TooLate(now_ns, post.symbol, state, "replace", command.request, is_expired))
