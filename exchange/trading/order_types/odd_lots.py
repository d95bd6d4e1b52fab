"""Odd lots, which trade with the specialist and are not printed (Rule 205-AEMI)."""

from typing import final

from exchange.book.parity import Share
from exchange.model.commands import NewOrder
from exchange.model.orders import Order
from exchange.model.prices import QTY_MAX
from exchange.state.post import Post
from exchange.state.states import CUTOFF
from exchange.trading.fills import fill
from exchange.trading.order_lifecycle import cancel_specialists_odd_lot, forget_odd_lot
from exchange.trading.order_types.base import EVERY_RULE_SET, TermRules
from exchange.trading.quotes.apq import better_price


@final
class OddLotOrder(TermRules):
    """An order for an odd lot or a mixed lot.

    It is checked and placed like any other. Its odd part joins `post.odd_lots` when it would rest.
    """

    name = "odd lot"
    rule_sets = EVERY_RULE_SET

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
    """Fill the odd part of each mixed lot that has just traded its first round lot, at `price`."""
    for share in shares:
        order = share.order
        odd = order.qty % order.lot
        if order.specialist:
            cancel_specialists_odd_lot(post, order)
        elif odd and order.id not in post.odd_lots and order.shares_here() % order.lot == odd:
            _trade_with_dealer(post, order, odd, price)


def complete_after_away_fill(post: Post, order: Order, qty: int, price: int) -> None:
    """Fill the odd part of a mixed lot if `qty` shares, filled away, made up its first round lot.

    While no odd lot may trade, the odd part waits as an odd lot instead.
    """
    odd = min(order.qty % order.lot, order.shares_here())
    is_first_lot = order.filled - qty < order.lot <= order.filled and order.id not in post.odd_lots
    if odd and is_first_lot and order.reaches(price) and _may_trade(post) and not order.specialist:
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


def fill_before_close(post: Post) -> None:
    """Fill the market odd lots that still wait at the closing time, at the qualified best price."""
    elected: list[tuple[Order, int]] = []
    for is_buy in (True, False):
        if price := _price_on_time_out(post, is_buy):
            orders = _elected(post, is_buy, price, QTY_MAX, True)
            elected += [(order, price) for order in orders]
    for order, price in elected:
        _trade_with_dealer(post, order, _odd_part(post, order), price)


def _may_trade(post: Post) -> bool:
    """Whether an odd lot may trade with no round-lot trade here to elect it."""
    return post.state.phase == "open" and post.reason != "gapped_quote"


def _price_on_time_out(post: Post, is_buy: bool) -> int:
    return _qualified_best(post, not is_buy) if _may_trade(post) else 0


def _qualified_best(post: Post, is_buy: bool) -> int:
    """Return the qualified national best bid or offer, or 0 if there is none.

    An away quote does not qualify if it locks or crosses any other market's quote, or the APQ.
    """
    away, own = post.away(is_buy), _own_price(post, is_buy)
    contra = better_price(
        not is_buy, _own_price(post, not is_buy), post.away(not is_buy).best_price()
    )
    for quote in away.quotes:
        if not contra or away.is_worse(quote.price, contra):
            return better_price(is_buy, own, quote.price)
    return own


def _own_price(post: Post, is_buy: bool) -> int:
    """Return the APQ's bid or offer if it is firm, or else 0.

    In the last second before the close, when auto-ex may be off, the book's best price serves.
    """
    if post.apq.condition == "R":
        return post.apq.bid if is_buy else post.apq.ask
    level = post.side(is_buy).best
    is_usable = post.state is CUTOFF and not post.is_locked_or_crossed()
    return level.price if level is not None and is_usable else 0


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
