"""Stop and stop limit orders (Rules 131 and 154-AEMI)."""

from heapq import heappop, heappush
from typing import final

from exchange.model.commands import NewOrder, Replace
from exchange.model.events import Elected
from exchange.model.orders import BEHIND_ALL_STAMP, MARKET_BUY, Order
from exchange.model.prices import format_price
from exchange.model.refusal import Refusal
from exchange.state.post import Post
from exchange.trading.checks import check_price
from exchange.trading.order_lifecycle import hold, release_hold
from exchange.trading.order_types.base import EVERY_RULE_SET, IncomingOrder, TermRules
from exchange.trading.order_types.tick_sensitive import refresh_limit


@final
class StopOrder(TermRules):
    """An order with a `stop` price. It waits off the book until that price elects it."""

    name = "stop"
    rule_sets = EVERY_RULE_SET
    is_exempt_from_approval = True

    def is_requested(self, post: Post, command: NewOrder) -> bool:
        return bool(command.stop)

    def applies_to(self, order: Order) -> bool:
        return order.stop != 0

    def is_set_by(self, command: Replace) -> bool:
        return bool(command.stop)

    def check_new(self, post: Post, incoming: IncomingOrder) -> None:
        command = incoming.command
        if command.type != "regular" or command.tif not in ("day", "gtc", "gtd"):
            raise Refusal("invalid", "A stop order is a regular day or GTC order (Rule 131-AEMI)")
        _check_stop_price(post, incoming.is_buy, command.stop)

    def set_terms(self, post: Post, order: Order, command: NewOrder) -> None:
        order.stop = command.stop

    def holding(self, post: Post) -> dict[int, Order] | None:
        return post.stops.orders

    def index(self, post: Post, order: Order) -> None:
        post.indexes.stops.add(order, order.stop)

    def check_replace(self, post: Post, order: Order, command: Replace, price: int) -> None:
        stop = command.stop
        if stop and not order.stop and not order.was_stop:
            raise Refusal("unsupported", "A replace cannot make a stop order; cancel the order")
        if stop and order.pending is not None:
            # The replace was queued. If the pair-off has reached its stop price, that elects it.
            check_price(post, stop)
        elif stop and order.stop and stop != order.stop:
            _check_stop_price(post, order.is_buy, stop)


def _check_stop_price(post: Post, is_buy: bool, stop: int) -> None:
    check_price(post, stop)
    if is_reached(is_buy, stop, post.last):
        raise Refusal(
            "invalid",
            f"The stop is too marketable: put it {'above' if is_buy else 'below'} the last sale, "
            f"{format_price(post.last)} (Rule 131-AEMI)",
        )


def is_reached(is_buy: bool, stop: int, price: int) -> bool:
    """Whether a trade at `price` elects a stop order with this side and stop price."""
    return price >= stop if is_buy else price <= stop


def would_elect_stop(post: Post, price: int) -> bool:
    """Whether a trade at this price would elect a stop order."""
    index = post.indexes.stops
    for is_buy in (True, False):
        if index.may_reach(is_buy, price) and next(index.reached(is_buy, price), None) is not None:
            return True
    return False


def elect(post: Post, buy_price: int, sell_price: int) -> None:
    """Elect the buy stops that `buy_price` reaches, and the sell stops that `sell_price` reaches.

    They wait in `post.elected` for `release_next_elected`.
    """
    _elect_side(post, True, buy_price)
    _elect_side(post, False, sell_price)


def _elect_side(post: Post, is_buy: bool, price: int) -> None:
    indexes = post.indexes
    if indexes.stops.may_reach(is_buy, price):
        for order in indexes.stops.reached(is_buy, price):
            _elect_order(post, order)


def elect_if_reached(post: Post, order: Order) -> None:
    """Elect an order just out of the message queue, if it is a stop that the last sale reaches."""
    if order.held_in is post.stops.orders and is_reached(order.is_buy, order.stop, post.last):
        _elect_order(post, order)


def _elect_order(post: Post, order: Order) -> None:
    release_hold(order)
    hold(order, post.elected)
    heappush(post.indexes.elected, (_turn(order), order.id))


def _turn(order: Order) -> int:
    """Return an elected stop's place in line: by time, with the specialist's at the end."""
    return order.stamp + (BEHIND_ALL_STAMP if order.specialist else 0)


def elect_by_quote(post: Post) -> None:
    """Elect the stops that the published bid or offer reaches, as happens in an ETF."""
    elect(post, post.apq.bid, post.apq.ask or MARKET_BUY)


def release_next_elected(post: Post) -> Order:
    """Turn the oldest elected stop into a market or limit order, and return it.

    The oldest goes first whichever price elected it, and the specialist's go last
    (SR-Amex-2007-105). The caller must place the order.
    """
    while True:
        turn, order_id = heappop(post.indexes.elected)
        order = post.elected.get(order_id)
        if order is not None and _turn(order) == turn:
            break
    release_hold(order)
    order.stop = 0
    order.was_stop = True
    refresh_limit(post, order)
    post.restamp(order)
    post.emit(Elected(post.ledger.now_ns, post.symbol, order.state()))
    return order
