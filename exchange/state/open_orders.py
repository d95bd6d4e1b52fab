"""An index of each member's open orders, so that no request walks the book or all symbols.

An order is open from its acceptance until it is filled or cancelled. A member's open orders on one
side of one symbol form a list, linked through `Order.older` and `Order.newer`, and `Member.newest`
holds its head. The index is not saved: loading a snapshot or restoring a symbol rebuilds it with
`add_open_order`.
"""

from heapq import heappush

from exchange.model.commands import CancelAll
from exchange.model.orders import Member, Order, id_of
from exchange.model.terms import PlainSide
from exchange.state.post import Post


def add_open_order(post: Post, order: Order) -> None:
    """Index an open order, which must be newer than its member's other orders in the symbol."""
    member = order.member
    newest = member.newest(order.is_buy)
    older = newest.get(post.symbol)
    if older is not None:
        older.newer = order
        order.older = older
    newest[post.symbol] = order
    order.is_listed_open = True
    post.open_count += 1
    if _counts_for_member(order):
        member.open_count += 1


def remove_open_order(post: Post, order: Order) -> None:
    """Remove a filled or cancelled order from this index, and from the post's other indexes.

    If the order is a side of a running auction cross, that auction is marked as broken.
    """
    if not order.is_listed_open:
        return
    member, older, newer = order.member, order.older, order.newer
    if older is not None:
        older.newer = newer
    if newer is not None:
        newer.older = older
    elif older is not None:
        member.newest(order.is_buy)[post.symbol] = older
    else:
        del member.newest(order.is_buy)[post.symbol]
    order.older = None
    order.newer = None
    order.is_listed_open = False
    post.open_count -= 1
    if _counts_for_member(order):
        member.open_count -= 1
        member.note_name_changed(order.name)
    if post.traders_orders and member.name in post.traders_orders:
        post.traders_orders[member.name].pop(order.id, None)
    if post.sweeps:
        post.sweeps.pop(order.id, None)
    if order.tick_sensitive:
        post.tick_sensitive.pop(order.id, None)
    if order.rare is not None:
        post.pegged.orders.pop(order.id, None)
        if post.expiring.pop(order.id, None) is not None:
            post.clear_timer("expiry", order.id)
    if post.conversions and post.conversions.pop(order.id, None) is not None:
        post.indexes.converting.orders.pop(order.id, None)
    if post.auction_crosses and (number := auction_number(post, order)):
        heappush(post.broken_auctions, number)


def auction_number(post: Post, order: Order) -> int:
    """Return the number of the running auction cross that the order is a side of, or 0.

    The number is the id of the cross's buy side. The sell side has the next id.
    """
    number = order.id if order.is_buy else order.id - 1
    return number if number in post.auction_crosses else 0


def _counts_for_member(order: Order) -> bool:
    """Whether the order counts against its member's `open_orders_max`."""
    return order.type != "quote" and order.type != "dealer"


def orders_of(post: Post, member: Member, side: PlainSide | None = None) -> list[Order]:
    """Return a member's open orders and quote levels in one symbol, oldest first."""
    orders: list[Order] = []
    for is_buy in _sides(side):
        order = member.newest(is_buy).get(post.symbol)
        while order is not None:
            orders.append(order)
            order = order.older
    orders.sort(key=id_of)
    return orders


def symbols_with_orders(member: Member, side: PlainSide | None = None) -> set[str]:
    """Return the symbols in which a member has an open order or quote level."""
    # Skip an empty dictionary: one that has been emptied is as slow to iterate as when full.
    in_use = [member.newest(is_buy) for is_buy in _sides(side) if member.newest(is_buy)]
    return {symbol for newest in in_use for symbol in newest}


def symbols_quoted(posts: dict[str, Post], member: Member) -> list[str]:
    """Return the symbols in which a member has a quote, peg or queued quote, in listing order.

    This also prunes `member.quoted_in` to those symbols.
    """
    name = member.name
    quoted = [
        (post.number, post.symbol)
        for post in [posts[symbol] for symbol in member.quoted_in]
        if name in post.pegs
        or name in post.queue.quotes
        or _may_have_quote_of_2004(post, member)
        or any(level.is_live() for level in post.quotes.get(name, []))
    ]
    member.quoted_in = {symbol for _, symbol in quoted}
    return [symbol for _, symbol in sorted(quoted)]


def _may_have_quote_of_2004(post: Post, member: Member) -> bool:
    """Whether a member may have a specialist's quote of Auto-Ex 2004, which is not on the book.

    Such a quote is the APQ, except that before an opening or a reopening it is not yet published.
    """
    if post.settings.rules != "autoex2004" or member is not post.specialist:
        return False
    return post.apq.bid > 0 or post.apq.ask > 0 or post.state.due == "opening"


def would_cancel(posts: dict[str, Post], member: Member, command: CancelAll) -> bool:
    """Whether a member's mass cancel would find an order or a quote."""
    symbols = symbols_with_orders(member, command.side)
    symbols.update(symbols_quoted(posts, member))
    return command.symbol in symbols if command.symbol else bool(symbols)


def clear_open_orders(post: Post) -> None:
    """Remove all of a symbol's orders from the index, without relying on the symbol's book."""
    for member in post.ledger.members.values():
        for order in orders_of(post, member):
            remove_open_order(post, order)


def _sides(side: PlainSide | None) -> list[bool]:
    """Return the values of `is_buy` that `side` covers; None covers both."""
    return [True, False] if side is None else [side == "buy"]
