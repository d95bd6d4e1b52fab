"""Orders. A member sees its own, and the specialist does not know whose the others are."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice

from fastapi import HTTPException
from msgspec import Struct

from exchange.model import orders as model
from exchange.model.terms import OrderStatus, OrderType, Side, TimeInForce
from exchange.trading.post import Post
from gateways.control import queries
from gateways.control.keys import OPERATOR
from gateways.control.office import Office
from gateways.control.symbols import price_text

# So many of a member's latest names are looked through.
NAMES_SEARCHED_MAX = 100_000


class Order(Struct):
    """`routed` shares are at other markets. Each level of a quote is an order of type `quote`."""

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


class OrderList(Struct):
    orders: list[Order]
    has_more: bool


def orders(office: Office, holder: str, query: queries.Orders) -> OrderList:
    """A member's, newest first. With no member named, the operator gets the books, best first."""
    if holder != OPERATOR and query.member not in ("", holder):
        raise HTTPException(403, f"This token sees only the orders of {holder} (Rule 174-AEMI)")
    posts = [office.post(query.symbol)] if query.symbol else office.venue.posts.values()
    member = holder or query.member
    found: Iterable[model.Order]
    if query.symbol and query.status == "open" and _has_fewer(office, query.symbol, member):
        own = [
            order for order in _at_post(office.post(query.symbol)) if order.member.name == member
        ]
        found = sorted(own, key=lambda order: -order.id)
    elif member:
        found = orders_of(office, member, query.symbol, posts)
    elif query.status == "open":
        found = chain.from_iterable(map(_at_post, posts))
    else:
        raise HTTPException(400, "status=all needs a member")
    wanted: dict[int, model.Order] = {}
    for order in found:
        if query.status == "all" or order.is_live():
            wanted[order.id] = order
            if len(wanted) > query.limit:
                break
    shown = [_shown(order) for order in islice(wanted.values(), query.limit)]
    return OrderList(shown, len(wanted) > query.limit)


def orders_of(
    office: Office, name: str, symbol: str, posts: Iterable[Post]
) -> Iterator[model.Order]:
    """One that has been replaced comes once for each of its names."""
    if (member := office.ledger.members.get(name)) is None:
        return
    for post in posts:
        yield from post.quotes.get(name, ())
    for order in islice(reversed(member.names.values()), NAMES_SEARCHED_MAX):
        if order is not None and (not symbol or order.symbol == symbol):
            yield order


def _has_fewer(office: Office, symbol: str, name: str) -> bool:
    """Whether the symbol's book is the shorter way to a member's open orders, and short enough."""
    post, member = office.post(symbol), office.ledger.members.get(name)
    if member is None:
        return False
    count = sum(level.count for side in (post.bids, post.asks) for level in side.levels())
    return count < min(len(member.names), NAMES_SEARCHED_MAX)


def _at_post(post: Post) -> Iterator[model.Order]:
    """Lazily, because a book may be far longer than the list that is wanted."""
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


def _shown(order: model.Order) -> Order:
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
    )
