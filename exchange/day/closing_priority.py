"""The order of execution on the close (Rules 118 and 131A-AEMI, and SR-Amex-2003-21)."""

from itertools import chain

from exchange.book.parity import Share, take_shares, total_qty
from exchange.book.walks import orders_reaching
from exchange.floor.pair_off_size import Interest, PairOffSize
from exchange.floor.priority import add_specialist, others_shares, specialists_shares
from exchange.model.orders import Order, stamp_of
from exchange.model.terms import Step
from exchange.state.post import Post
from exchange.trading.order_types.stops import is_reached

# The categories that are treated as market-on-close orders, in their order of execution.
MARKET_LIKE: list[Step] = [
    "close_market",
    "close_tick_market",
    "close_priced_through",
    "close_limit",
    "close_tick_limit",
]
# Elected stops that are not limited to the closing price must trade too.
MUST_TRADE: list[Step] = [*MARKET_LIKE, "close_stop"]
# These follow the book's orders at the closing price, and come before percentage orders.
AT_THE_PRICE: list[Step] = [
    "close_limit_at_price",
    "close_tick_market_at_price",
    "close_tick_limit_at_price",
    "close_g",
    "close_stop_at_price",
]
# The categories that trade only because the closing price elects them.
ELECTED: list[Step] = ["close_stop", "close_stop_at_price", "percentage"]


class ClosingSide:
    """One side's interest at a given closing price, ranked in the order of execution.

    `interest` counts every share that can trade at the price, other than percentage orders.
    `market_like_qty` counts those in the `MARKET_LIKE` categories, other than the specialist's.
    """

    def __init__(self, post: Post, is_buy: bool, price: int, with_stops: bool) -> None:
        self._post, self._is_buy, self._price = post, is_buy, price
        held = [order for order in post.on_close.values() if order.tif != "cash_close"]
        if with_stops:
            held += [o for o in post.stops.orders.values() if is_reached(o.is_buy, o.stop, price)]
        on_book = list(orders_reaching(post.side(is_buy), price))
        ranked = [
            Share(order, order.round_lot_shares(), _category(order, order.limit, price))
            for order in held
            if order.is_buy == is_buy and order.reaches(price) and order.round_lot_shares()
        ] + [
            Share(order, order.resting, _category(order, order.filed, price), True)
            for order in on_book
            if order.filed != price and not order.specialist
        ]
        ranked.sort(key=lambda share: (self._sort_key(share), stamp_of(share.order)))
        # The specialist's orders need not trade, and yield to every other (Rule 155-AEMI).
        self._specialists = [share for share in ranked if share.order.specialist]
        self._specialists += specialists_shares(post.side(is_buy), price)
        others = [share for share in ranked if not share.order.specialist]
        self._must = [share for share in others if share.step in MUST_TRADE]
        self._may = [share for share in others if share.step in AT_THE_PRICE]
        self.market_like_qty = total_qty([share for share in others if share.step in MARKET_LIKE])
        at_price = sum(o.resting for o in on_book if o.filed == price and not o.specialist)
        self.interest = Interest(
            total_qty(self._must), total_qty(others) + at_price, total_qty(self._specialists)
        )

    def allocate(self, size: PairOffSize, with_specialist: bool) -> list[Share]:
        """Allocate the close's shares among this side's orders, in the order of execution."""
        post, side, qty = self._post, self._post.side(self._is_buy), size.qty
        shares = take_shares(qty, self._must)
        if level := side.level_at(self._price):
            shares += post.allocate(side, level, qty - total_qty(shares), "others")
        lower = self._behind_the_book(size)
        shares += take_shares(qty - total_qty(shares), lower)
        if not with_specialist:
            return shares
        ahead = chain(self._must, others_shares(side, self._price), lower)
        return add_specialist(post, shares, qty, ahead, lambda: self._specialists)

    def _behind_the_book(self, size: PairOffSize) -> list[Share]:
        """Return the shares that follow the book's orders at the closing price, in their order.

        Percentage orders come last, and last of all those limited to the price. In an ETF they
        are customers', and so go before broker-dealers' elected stops (Rule 118-AEMI).
        """
        post = self._post
        percentages = size.percentage_shares(post, self._is_buy)
        shares = self._may + sorted(percentages, key=lambda share: share.order.limit == self._price)
        if post.is_etf:
            shares.sort(key=lambda share: share.step in ELECTED and not share.order.customer)
        return shares

    def _sort_key(self, share: Share) -> tuple[int, bool, int]:
        """Return a sort key: the category, then (in an ETF) customers first, then the limit."""
        order = share.order
        is_dealer = self._post.is_etf and not order.customer
        rank = self._post.side(self._is_buy).rank(order.limit)
        return (MUST_TRADE + AT_THE_PRICE).index(share.step), is_dealer, -rank


def _category(order: Order, limit: int, price: int) -> Step:
    """Return the closing category of an order with this `limit`, in a close at `price`."""
    is_through = limit != price
    if order.stop:
        return "close_stop" if is_through else "close_stop_at_price"
    if order.type == "g" and (
        order.tif != "close" or not is_through or _is_tick_sensitive_short(order)
    ):
        return "close_g"
    if order.tif != "close":
        return "close_market" if order.is_market() else "close_priced_through"
    if not order.tick_sensitive:
        if not order.price:
            return "close_market"
        return "close_limit" if is_through else "close_limit_at_price"
    if not order.price:
        return "close_tick_market" if is_through else "close_tick_market_at_price"
    return "close_tick_limit" if is_through else "close_tick_limit_at_price"


def _is_tick_sensitive_short(order: Order) -> bool:
    """Whether the order is a short sale that is subject to the tick test."""
    return order.side == "short" and order.tick_sensitive
