"""Odd lots, which trade with the specialist and are not printed (Rule 205-AEMI)."""

from typing import final

from exchange.book.parity import Share
from exchange.model.commands import NewOrder
from exchange.model.orders import Order
from exchange.state.post import Post
from exchange.trading.fills import fill
from exchange.trading.order_lifecycle import forget_odd_lot
from exchange.trading.order_types.base import AEMI_AND_2004, TermRules
from exchange.trading.quotes.apq import national_best


@final
class OddLotOrder(TermRules):
    """An order for an odd lot or a mixed lot.

    It is checked and placed like any other. Its odd part joins `post.odd_lots` when it would rest.
    """

    name = "odd lot"
    rule_sets = AEMI_AND_2004

    def is_requested(self, post: Post, command: NewOrder) -> bool:
        return command.qty % post.lot != 0

    def applies_to(self, order: Order) -> bool:
        return order.qty % order.lot != 0

    def reindex(self, post: Post) -> None:
        for order in post.odd_lots.values():
            post.indexes.odd_lots.add(order, order.limit)
            if not order.shares_here() % order.lot:
                post.indexes.resized_odd_lots[order.id] = order
        for order_id in post.odd_lots_idle_since_ns:
            _index_idle(post, post.odd_lots[order_id])


def complete_mixed_lots(post: Post, shares: list[Share], price: int) -> None:
    for share in shares:
        complete_mixed_lot(post, share.order, price)


def complete_mixed_lot(post: Post, order: Order, price: int) -> None:
    """Fill the odd part of a mixed lot, at the price of its first round-lot fill."""
    odd = order.qty % order.lot
    if odd and order.id not in post.odd_lots and order.shares_here() % order.lot == odd:
        _trade_with_dealer(post, order, odd, price)


def elect(post: Post, price: int, qty: int, only_market: bool = False) -> None:
    """Fill the odd lots that a trade of `qty` shares at `price` elects.

    On each side they fill in time order until the trade's size is reached. The last is not split.
    """
    indexes = post.indexes
    if indexes.resized_odd_lots:
        _forget_whole_lots(post, only_market)
    elected = _elected(post, True, price, qty, only_market)
    elected += _elected(post, False, price, qty, only_market)
    if len(elected) > 1:
        elected.sort(key=indexes.odd_lots.position_of)
    for order in elected:
        _trade_with_dealer(post, order, _odd_part(post, order), price)


def _elected(post: Post, is_buy: bool, price: int, qty: int, only_market: bool) -> list[Order]:
    elected: list[Order] = []
    if not post.indexes.odd_lots.may_reach(is_buy, price):
        return elected
    for order in post.indexes.odd_lots.reached(is_buy, price):
        if qty <= 0:
            break
        odd = 0 if only_market and order.price else _odd_part(post, order)
        if odd:
            elected.append(order)
            qty -= odd
    return elected


def note_resized(post: Post, order: Order) -> None:
    """Record that the order's open size has changed, in case it is a waiting odd lot.

    The next trade, and the order's timer if it is idle, then look at what odd part is left.
    """
    if order.id in post.odd_lots:
        post.indexes.resized_odd_lots[order.id] = order
        if order.id in post.odd_lots_idle_since_ns:
            _wake(post, order)


def _forget_whole_lots(post: Post, only_market: bool) -> None:
    """Drop from `post.odd_lots` the resized orders that have no odd part left."""
    resized = post.indexes.resized_odd_lots
    orders = list(resized.values())
    resized.clear()
    for order in orders:
        if only_market and order.price:
            resized[order.id] = order
        else:
            _odd_part(post, order)


def time_out(post: Post, order_id: int) -> None:
    """Fill a market odd lot that no trade has elected, at the qualified national best price.

    With no such price the order goes idle: it has no timer until `wake_idle` sees a price.
    """
    order = post.odd_lots.get(order_id)
    if order is None:
        return
    odd = _odd_part(post, order)
    price = _price_on_time_out(post, order.is_buy)
    if odd and price and order.reaches(price):
        _trade_with_dealer(post, order, odd, price)
    elif order_id in post.odd_lots:
        post.odd_lots_idle_since_ns.pop(order_id, None)
        post.odd_lots_idle_since_ns[order_id] = post.ledger.now_ns
        _index_idle(post, order)


def _index_idle(post: Post, order: Order) -> None:
    """Index an idle odd lot. No price wakes one that has shares away, or the specialist's."""
    indexes = post.indexes
    indexes.idle_odd_lot_orders[order.id] = order
    indexes.idle_odd_lots.add(order, order.limit)
    if order.routed or order.specialist:
        indexes.idle_odd_lots.suspend(order)


def wake_idle(post: Post) -> None:
    """Set the timers of the idle odd lots that now have a price, for the end of their next wait."""
    index = post.indexes.idle_odd_lots
    woken: list[Order] = []
    for is_buy in (True, False):
        price = _price_on_time_out(post, is_buy)
        if price and index.may_reach(is_buy, price):
            woken.extend(index.reached(is_buy, price))
    for order in sorted(woken, key=index.position_of):
        _wake(post, order)


def _wake(post: Post, order: Order) -> None:
    del post.indexes.idle_odd_lot_orders[order.id]
    since_ns = post.odd_lots_idle_since_ns.pop(order.id)
    post.resume_timer("odd_lot", since_ns, post.settings.odd_lot_wait_ns, order.id)


def _price_on_time_out(post: Post, is_buy: bool) -> int:
    return _qualified_best(post, not is_buy) if post.state.phase == "open" else 0


def _qualified_best(post: Post, is_buy: bool) -> int:
    """Return the national best bid or offer, or 0 if there is none.

    Away quotes do not qualify while the market is locked or crossed.
    """
    bid, ask = national_best(post, True), national_best(post, False)
    if not ask or bid < ask:
        return bid if is_buy else ask
    level = post.side(is_buy).best
    return level.price if level is not None and post.state.auto_ex else 0


def _odd_part(post: Post, order: Order) -> int:
    """Return the odd shares that may trade now, and stop watching an order that has none.

    An order with shares away returns 0 but is still watched: they may come back and make a round
    lot.
    """
    if order.routed or order.specialist:
        return 0
    odd = order.shares_here() % order.lot
    if not odd:
        forget_odd_lot(post, order)
    return odd


def _trade_with_dealer(post: Post, order: Order, qty: int, price: int) -> None:
    forget_odd_lot(post, order)
    dealer = post.new_dealer_order(post.dealer(), "odd-lot", not order.is_buy, qty)
    post.ledger.match_count += 1
    fill(post, order, qty, price, "odd_lot", 0, "")
    fill(post, dealer, qty, price, "odd_lot", 0, "")
