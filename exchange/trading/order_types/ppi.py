"""Passive price improvement orders (Rule 131-AEMI(q), SR-Amex-2007-08)."""

from exchange.book.parity import Share
from exchange.model.orders import Member, Order
from exchange.model.prices import add_ticks, round_down
from exchange.model.refusal import Refusal
from exchange.state.post import Post
from exchange.trading.order_lifecycle import end, hold
from exchange.trading.quotes.apq import national_best
from exchange.trading.quotes.quote_levels import quoted


def check_ppi(post: Post, member: Member, is_buy: bool, price: int, own: Order | None) -> None:
    """`own` is the order itself, if it is being replaced."""
    if not quoted(post, member, is_buy):
        raise Refusal(
            "not_permitted",
            "A PPI order needs your own quote on its side, as the specialist or a Registered "
            "Trader (Rule 131-AEMI(q))",
        )
    if not _is_inside(post, is_buy, price):
        raise Refusal(
            "invalid",
            "A PPI order must be priced inside the APQ, and not lock or cross the NBBO "
            "(Rule 131-AEMI(q))",
        )
    for order in _orders_of(post, member, is_buy):
        if order is not own and not _is_inside(post, is_buy, order.price):
            raise Refusal(
                "wrong_time",
                f"Your PPI order {order.name} is being ignored; cancel it first (Rule 131-AEMI(q))",
            )


def hold_ppi(post: Post, order: Order) -> None:
    """A member has one a side, so this takes the place of any other."""
    for older in _orders_of(post, order.member, order.is_buy):
        end(post, older, "superseded")
    hold(order, post.ppis)
    watch_ppi(post, order)


def watch_ppi(post: Post, order: Order) -> None:
    post.watches.ppis.add(order, order.price)
    post.watches.latest_ppis[order.member.name, order.is_buy] = order


def cancel_unquoted(post: Post, member: Member) -> None:
    for is_buy in (True, False):
        if not quoted(post, member, is_buy):
            for order in _orders_of(post, member, is_buy):
                end(post, order, "quote_withdrawn")


def eligible(post: Post, aggressor: Order) -> list[Share]:
    """What each may trade with this order: by price, then the specialist's, then by time."""
    is_buy = not aggressor.is_buy
    if not post.watches.ppis.may_reach(is_buy, aggressor.limit):
        return []
    shares = [
        Share(order, min(order.round_lots(), _allowance(post, order)), "ppi")
        for order in post.watches.ppis.reached(is_buy, _worst_inside(post, aggressor))
        if order.member is not aggressor.member and _is_inside(post, is_buy, order.price)
    ]
    rank = post.side(is_buy).rank
    return sorted(
        [share for share in shares if share.qty],
        key=lambda share: (-rank(share.order.price), not share.order.specialist, share.order.stamp),
    )


def _worst_inside(post: Post, aggressor: Order) -> int:
    """The worst price for the aggressor that is within its limit and improves on the book."""
    best = post.side(not aggressor.is_buy).best
    if best is None:
        return aggressor.limit
    if aggressor.is_buy:
        return min(aggressor.limit, best.price - 1)
    return max(aggressor.limit, best.price + 1)


def take_best(improving: list[Share], qty: int) -> list[Share]:
    """Up to so many shares at the best price, which then leaves the list."""
    price = improving[0].order.price
    shares = []
    at_best = 0
    for share in improving:
        if share.order.price != price:
            break
        at_best += 1
        if qty:
            shares.append(Share(share.order, min(qty, share.qty), "ppi"))
            qty -= shares[-1].qty
    del improving[:at_best]
    return shares


def _allowance(post: Post, order: Order) -> int:
    """The owner's quote if it is at the APQ; half of it if a tick away and twice the APQ's size."""
    best = post.side(order.is_buy).best
    levels = [level for level in quoted(post, order.member, order.is_buy) if level.resting]
    if best is None or not levels:
        return 0
    price, size = levels[0].filed, levels[0].resting
    if price == best.price:
        return size
    if price == add_ticks(best.price, -1 if order.is_buy else 1) and size >= 2 * best.size:
        return round_down(size // 2, post.lot)
    return 0


def _is_inside(post: Post, is_buy: bool, price: int) -> bool:
    side = post.side(is_buy)
    contra = national_best(post, not is_buy)
    improves = side.best is None or side.rank(price) > side.rank(side.best.price)
    return improves and (not contra or side.rank(price) < side.rank(contra))


def _orders_of(post: Post, member: Member, is_buy: bool) -> list[Order]:
    """The member's one PPI order on that side, or none."""
    order = post.watches.latest_ppis.get((member.name, is_buy))
    return [order] if order is not None and order.held_in is post.ppis else []
