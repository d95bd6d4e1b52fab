"""The price of a pair-off when the specialist names none."""

from bisect import bisect_left, bisect_right
from itertools import accumulate

from exchange.model.orders import MARKET_BUY, MARKET_SELL, Order
from exchange.model.prices import PRICE_MAX, add_ticks


class _Interest:
    """One side's shares, summed from the best limit down."""

    def __init__(self, orders: list[Order], is_buy: bool) -> None:
        self._sign = -1 if is_buy else 1
        ranked = sorted(orders, key=lambda order: self._sign * _limit(order))
        self._ranks = [self._sign * _limit(order) for order in ranked]
        self._all = [0, *accumulate(_size(order) for order in ranked)]
        self._bound = [0, *accumulate(0 if order.specialist else _size(order) for order in ranked)]

    def may_trade(self, price: int) -> int:
        return self._all[bisect_right(self._ranks, self._sign * price)]

    def must_trade(self, price: int) -> int:
        return self._bound[bisect_left(self._ranks, self._sign * price)]


def default_price(orders: list[Order], last: int, low: int = 1, high: int = PRICE_MAX) -> int:
    """The most shares; the fewest must-trade shares left; nearest the last sale; the higher."""
    buys = _Interest([order for order in orders if order.is_buy], True)
    sells = _Interest([order for order in orders if not order.is_buy], False)

    def merit(price: int) -> tuple[int, int, int, int]:
        paired = min(buys.may_trade(price), sells.may_trade(price))
        left = max(0, buys.must_trade(price) - paired, sells.must_trade(price) - paired)
        return paired, -left, -abs(price - last), price

    # Between two limits nothing changes but the distance, so only their neighbours can win.
    limits = {_limit(order) for order in orders} - {MARKET_BUY, MARKET_SELL} | {last}
    prices = {add_ticks(limit, step) for limit in limits for step in (-1, 0, 1)}
    return max({min(max(price, low), high) for price in prices}, key=merit)


def _limit(order: Order) -> int:
    return order.filed if order.resting else order.limit


def _size(order: Order) -> int:
    return order.resting or order.round_lots()
