"""Beginning a symbol again from its recorded orders, when its own state cannot be trusted."""

from exchange.core import Core
from exchange.day import schedule
from exchange.floor.halts import halt
from exchange.listing import RULE_SETS
from exchange.model.commands import Cancel, NewOrder, Replace
from exchange.model.events import TooLate
from exchange.model.orders import Order
from exchange.model.snapshot import Restore
from exchange.state.holdings import Conversions
from exchange.state.open_orders import forget_symbol, note_open
from exchange.state.post import Post
from exchange.state.saved_parts import add_exposure, add_iso, order_from
from exchange.trading import roles
from exchange.trading.order_lifecycle import end
from exchange.trading.order_types import tick_sensitive
from exchange.trading.placing import place_now
from exchange.trading.routing.protection import rank_away_quotes, restate_away_quotes


def restore(old: Post, command: Restore) -> Core:
    """Only what matching does not change is taken from the old post. Nothing trades."""
    ledger = old.ledger
    ledger.set_counts(command.counts)
    _forget(old)
    post = Post(ledger, old.settings, old.number)
    post.listed, post.emergency = old.listed, old.emergency
    post.today.has_opened = old.today.has_opened
    post.absent.update(old.absent)
    post.away_bids.by_market.update(old.away_bids.by_market)
    post.away_asks.by_market.update(old.away_asks.by_market)
    rank_away_quotes(post)
    post.last = post.consolidated_last = command.last
    post.plus_tick, post.position = command.plus_tick, command.position
    orders = {saved.id: order_from(saved, ledger) for saved in command.orders}
    for order in orders.values():
        _bring_back(post, order)
    for number in sorted(orders):
        if orders[number].is_live():
            note_open(post, orders[number])
    for iso in command.isos:
        add_iso(post, iso, orders[iso.order])
        if not iso.timed_out:
            post.set_timer("iso", ledger.market(iso.quote.market).expiration_delay_ns, iso.id)
    for exposure in command.exposures:
        add_exposure(post, exposure)
        post.set_timer("allocation", post.settings.allocation_time_ns, exposure.trade_id)
    for order in orders.values():
        if order.is_live():
            _place(post, order)
    halt(post, "fault")
    restate_away_quotes(post)
    schedule.set_timers(post)
    for timer in command.spent:
        ledger.timers.clear(timer)
    post.mark_unsettled(True)
    return RULE_SETS[post.settings.rules](post)


def abandon(post: Post) -> None:
    """Delist a symbol that could not be restored. A mass cancel still finds its orders."""
    post.ledger.timers.clear_symbol(post.symbol)
    post.listed = False
    forget_symbol(post)
    post.open_count = 0
    for order in post.live_orders():
        note_open(post, order)


def _forget(post: Post) -> None:
    """All that the rest of the exchange has of the old post. Its names stay used."""
    ledger = post.ledger
    for number in [n for n, sale in ledger.sales.items() if sale.symbol == post.symbol]:
        del ledger.sales[number]
    ledger.timers.clear_symbol(post.symbol)
    forget_symbol(post)
    for member in ledger.members.values():
        for name, order in member.names.items():
            if order is not None and order.symbol == post.symbol:
                member.names[name] = None
                member.note_changed(name)


def _bring_back(post: Post, order: Order) -> None:
    post.restamp(order)
    order.set_price(order.price)
    order.passed_over = None
    order.tick_sensitive = tick_sensitive.is_tick_sensitive(post, order.side)
    if order.resting:
        post.side(order.is_buy).put_back(order)
    member = order.member
    if order.type == "quote":
        post.quotes.setdefault(member.name, []).append(order)
        member.quoted_in.add(post.symbol)
    elif order.type != "dealer" and (order.is_live() or _has_name(order)):
        post.ledger.name(member, order.name, order)
        if member.role == "trader" and order.type != "ppi" and order.is_live():
            roles.note_traders_order(post, order)


def _has_name(ended: Order) -> bool:
    """Unless a new day or a sequence reset has freed it, or another order has taken it since."""
    names = ended.member.names
    holder = names.get(ended.name)
    if holder is None:
        return ended.name in names
    return holder.symbol == ended.symbol and not holder.is_live()


def _place(post: Post, order: Order) -> None:
    """An auction cross is called off, and a percentage order converts only by hand."""
    is_uncrossed = order.type == "cross" and not (order.resting and order.filed == order.price)
    if is_uncrossed or order.type == "dealer":
        end(post, order, "halted")
        return
    if not order.routed:
        _end_queued_change(post, order)
    if not order.is_live():
        return
    if order.type == "percentage":
        terms = NewOrder(order.name, order.member.name, order.side, order.qty, order.price)
        post.conversions[order.id] = Conversions(terms)
    if order.resting and tick_sensitive.filing_price(post, order) != order.filed:
        post.rest(order, 0)
    place_now(post, order)


def _end_queued_change(post: Post, order: Order) -> None:
    """One may have waited for a pause that is no more. A cancel is made, and a replace refused."""
    command, order.pending = order.pending, None
    if order.ending is not None:
        end(post, order, order.ending, command.request if isinstance(command, Cancel) else "")
    if isinstance(command, Replace):
        now_ns = post.ledger.now_ns
        post.emit(TooLate(now_ns, post.symbol, order.state(), "replace", command.request))
