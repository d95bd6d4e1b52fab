"""The orders view. A member sees only its own orders, even if it is the specialist."""

from collections.abc import Iterable, Iterator
from heapq import merge
from itertools import chain, islice

from fastapi import HTTPException
from msgspec import Struct

from exchange.model import orders as model
from exchange.model.expiry import format_expiry
from exchange.model.prices import format_price
from exchange.model.terms import OrderStatus, OrderType, PegType, Side, TimeInForce
from exchange.state.post import Post
from exchange.trading.order_types.base import terms_of
from gateways.control import queries
from gateways.control.context import ApiContext
from gateways.control.symbols import price_text
from gateways.control.tokens import OPERATOR

# How many of a member's latest order names are searched when done orders are listed too.
NAMES_SEARCHED_MAX = 100_000


class Order(Struct):
    """One order. `routed` counts its shares that are at away markets.

    Each level of a quote is an order of type `quote`. `expires` is a date, or a date and a time in
    New York. A pegged order's `price` is its limit, and while it is open `pegged_price` is where
    its peg has put it.
    """

    id: int
    member: str
    name: str
    symbol: str
    side: Side
    type: OrderType
    tif: TimeInForce
    status: OrderStatus
    qty: int
    price: str | None
    stop: str | None
    display: int
    filled: int
    leaves: int
    routed: int
    average_price: str | None
    crowd: bool
    time_ns: int
    post_only: bool
    min_qty: int
    expires: str | None
    peg: PegType | None
    offset: str | None
    pegged_price: str | None


class OrderList(Struct):
    orders: list[Order]
    has_more: bool


def orders(context: ApiContext, holder: str, query: queries.Orders) -> OrderList:
    """List a member's orders, newest first.

    With `status=all`, the member's quote levels come first. If the operator names no member, list
    each symbol's open orders instead: those on the book, best price first, and those off it.
    """
    if holder != OPERATOR and query.member not in ("", holder):
        raise HTTPException(403, f"This token sees only the orders of {holder} (Rule 174-AEMI)")
    symbol = query.symbol and context.post(query.symbol).symbol
    member = holder or query.member
    found: Iterable[model.Order]
    if member:
        found = (open_orders_of if query.status == "open" else _recent_orders_of)(
            context, member, symbol
        )
    elif query.status == "open":
        posts = [context.post(symbol)] if symbol else context.engine.posts.values()
        found = chain.from_iterable(_orders_at_post(post) for post in posts if post.open_count)
    else:
        raise HTTPException(400, "status=all needs a member")
    by_id: dict[int, model.Order] = {}
    for order in found:
        if query.status == "all" or order.is_live():
            by_id[order.id] = order
            if len(by_id) > query.limit:
                break
    shown = [_order_view(order) for order in islice(by_id.values(), query.limit)]
    return OrderList(shown, len(by_id) > query.limit)


def open_orders_of(context: ApiContext, name: str, symbol: str = "") -> Iterator[model.Order]:
    """Iterate over a member's open orders and quote levels, newest first, in one symbol or all."""
    if (member := context.ledger.members.get(name)) is None:
        return iter(())
    sides = (member.newest_buy, member.newest_sell)
    newest = [side[key] for side in sides for key in (side.keys() & {symbol} if symbol else side)]
    return merge(*map(_this_and_older, newest), key=model.id_of, reverse=True)


def _this_and_older(order: model.Order | None) -> Iterator[model.Order]:
    while order is not None:
        yield order
        order = order.older


def _recent_orders_of(context: ApiContext, name: str, symbol: str) -> Iterator[model.Order]:
    """Yield a member's quote levels, then its latest orders, whether open or done.

    A replaced order is yielded once for each name that it has had.
    """
    if (member := context.ledger.members.get(name)) is None:
        return
    posts = context.engine.posts
    for quoted in [symbol] if symbol else sorted(member.quoted_in, key=lambda s: posts[s].number):
        yield from posts[quoted].quotes.get(name, ())
    for order in islice(reversed(member.names.values()), NAMES_SEARCHED_MAX):
        if order is not None and (not symbol or order.symbol == symbol):
            yield order


def _orders_at_post(post: Post) -> Iterator[model.Order]:
    """Yield a symbol's open orders: bids, offers, routed orders, then those held off the book.

    The book is walked lazily, because it may be far longer than the list requested.
    """
    for side in (post.bids, post.asks):
        level = side.best
        while level is not None:
            order = level.first
            while order is not None:
                yield order
                order = order.behind
            level = side.level_behind(level)
    yield from (iso.order for iso in post.isos.values())
    for held in post.holdings().values():
        yield from held.values()


def _order_view(order: model.Order) -> Order:
    terms = terms_of(order)
    return Order(
        order.id,
        order.member.name,
        order.name,
        order.symbol,
        order.side,
        order.type,
        order.tif,
        order.status(),
        order.qty,
        price_text(order.price),
        price_text(order.stop),
        order.display,
        order.filled,
        order.qty - order.filled if order.is_live() else 0,
        order.routed,
        price_text(order.filled and (order.value + order.filled // 2) // order.filled),
        order.crowd,
        order.arrived_ns,
        terms.post_only,
        terms.min_qty,
        format_expiry(terms.expires_ns) if terms.expires_ns else None,
        terms.peg,
        format_price(terms.offset) if order.is_pegged else None,
        format_price(order.wanted) if order.is_pegged and order.is_live() else None,
    )
