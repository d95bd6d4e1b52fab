"""Adjusting open orders for a dividend or a split (Rule 132-AEMI)."""

from exchange.model.commands import ExDate
from exchange.model.events import Adjusted, Reticked
from exchange.model.memos import restate_memo
from exchange.model.orders import Order, stamp_of
from exchange.model.prices import POSITION_MAX, PRICE_MAX, QTY_MAX, position_after_split, round_down
from exchange.model.refusal import Refusal
from exchange.state.post import Post
from exchange.trading.order_lifecycle import cancel_order, take_off_book
from exchange.trading.order_types import table, tick_sensitive
from exchange.trading.placing import place


def adjust_for_ex_date(post: Post, command: ExDate) -> None:
    """Adjust the symbol's last sale, position and open orders for a dividend or a split.

    Only the orders that the fall in price would set off are adjusted: buy limits and sell stops.
    Quotes and pegged orders are cancelled, and a reverse split cancels every order.
    """
    new, old = command.split
    if not 0 < _adjusted_price(post.last, command) <= PRICE_MAX or (
        new == old and not command.dividend
    ):
        raise Refusal(
            "invalid", "Give a split, or a dividend less than the last sale (Rule 132-AEMI)"
        )
    if new > old and abs(position_after_split(post.position, command.split)) > POSITION_MAX:
        raise Refusal(
            "limit", f"The split would take the specialist's position beyond {POSITION_MAX} shares"
        )
    orders = post.live_orders()
    if any(order.routed for order in orders):
        raise Refusal("pending", "Shares are away at another market; wait for them")
    post.last = post.consolidated_last = post.ticks.round_down(_adjusted_price(post.last, command))
    post.position = position_after_split(post.position, command.split)
    post.last_trade_id = post.today.away_last = 0
    post.emit(Reticked(post.ledger.now_ns, post.symbol, post.last, post.plus_tick, command.split))
    post.momentum.restart(0, 0)
    post.pegs.clear()
    post.quotes.clear()
    # Where priority is by time, market data must show the adjusted orders again in that order.
    for order in orders if post.has_floor else sorted(orders, key=stamp_of):
        if new < old or any(rules.is_cancelled_by_ex_date for rules in table.rules_of(order)):
            cancel_order(post, order, "ex_date")
        elif bool(order.price and not order.stop) if order.is_buy else bool(order.stop):
            _adjust_order(post, order, command)
    tick_sensitive.refile(post)


def _adjusted_price(price: int, command: ExDate) -> int:
    """Return `price` less the dividend, divided by the split. It may not be on a tick."""
    new, old = command.split
    return (price - command.dividend) * old // new


def _adjust_order(post: Post, order: Order, command: ExDate) -> None:
    """Adjust one order's limit, stop price and size, and place the order again.

    Prices round down to the tick, and added shares to a round lot. A do-not-reduce order ignores
    the dividend. An order that would lose its price or exceed `QTY_MAX` is cancelled. The shares
    already filled are restated in new shares, so that the order's average price is in them too.
    """
    new, old = command.split
    if order.do_not_reduce:
        if new == old:
            return
        command = ExDate(split=command.split)
    added = round_down(order.shares_here() * (new - old) // old, order.lot)
    prices = [_adjusted_price(price, command) for price in (order.price, order.stop) if price]
    split = (1, 1) if post.ledger.is_replaying_unrestated_split else command.split
    added_fills = position_after_split(order.filled, split) - order.filled
    if min(prices) <= 0 or order.qty + added + added_fills > QTY_MAX:
        cancel_order(post, order, "ex_date")
        return
    take_off_book(post, order)
    order.qty += added + added_fills
    if added_fills:
        order.filled += added_fills
        order.is_plain = False
        post.today.splits.setdefault(order.id, []).append((post.ledger.match_count, new, old))
    order.set_price(order.price and post.ticks.round_down(_adjusted_price(order.price, command)))
    order.stop = order.stop and post.ticks.round_down(_adjusted_price(order.stop, command))
    restate_memo(order)
    post.emit(Adjusted(post.ledger.now_ns, post.symbol, order.state(), order.stop, split))
    place(post, order)
