"""Passive price improvement orders (Rule 131-AEMI(q), SR-Amex-2007-08)."""

from typing import final

from exchange.book.parity import Share
from exchange.model.orders import Member, Order
from exchange.model.prices import round_down
from exchange.model.refusal import Refusal
from exchange.state.post import Post
from exchange.trading.checks import check_round_lots
from exchange.trading.order_lifecycle import cancel_order
from exchange.trading.order_types.base import IncomingOrder, OrderRules
from exchange.trading.order_types.tick_sensitive import is_tick_sensitive
from exchange.trading.quotes.apq import national_best
from exchange.trading.quotes.quote_levels import quoted_levels


@final
class PpiOrder(OrderRules):
    """A quoting member's undisplayed order inside the APQ, which only aggressing orders meet."""

    name = "ppi"
    needs_price = True
    round_lots_only = True
    is_allowed_while_quoting = True
    is_exempt_from_approval = True
    is_cancelled_by_halt = True

    def check_new(self, post: Post, incoming: IncomingOrder) -> None:
        command = incoming.command
        if command.tif != "day" or not command.price or is_tick_sensitive(post, command.side):
            raise Refusal(
                "invalid",
                "A PPI order is a day order with a limit, under no tick test (Rule 131-AEMI(q))",
            )
        if post.state.phase != "open":
            raise Refusal("wrong_time", "PPI orders are for the regular session (Rule 131-AEMI(q))")
        check_round_lots(post, "A PPI order", command.qty)
        _check_against_quotes(post, incoming.member, incoming.is_buy, command.price, None)

    def holding(self, post: Post) -> dict[int, Order] | None:
        return post.ppis

    def hold(self, post: Post, order: Order) -> bool:
        """Hold the order in place of any older one: a member has one PPI order a side."""
        for older in orders_of(post, order.member, order.is_buy):
            cancel_order(post, older, "superseded")
        return super().hold(post, order)

    def index(self, post: Post, order: Order) -> None:
        post.indexes.ppis.add(order, order.price)
        post.indexes.latest_ppis[order.member.name, order.is_buy] = order

    def check_added_interest(self, post: Post, order: Order, price: int) -> None:
        _check_against_quotes(post, order.member, order.is_buy, price, order)


def _check_against_quotes(
    post: Post, member: Member, is_buy: bool, price: int, replaced: Order | None
) -> None:
    """Refuse a PPI order unless its member quotes that side and the price is inside the APQ.

    It is also refused while the member has another PPI order there that is no longer inside.
    `replaced` is the order itself, if it is being replaced.
    """
    if not quoted_levels(post, member, is_buy):
        raise Refusal(
            "not_permitted",
            "A PPI order needs your own quote on its side, as the specialist or a Registered "
            "Trader (Rule 131-AEMI(q))",
        )
    if not _is_inside(post, is_buy, price) or not _is_inside_published_quote(post, price):
        raise Refusal(
            "invalid",
            "A PPI order must be priced inside the APQ, and not lock or cross the NBBO "
            "(Rule 131-AEMI(q))",
        )
    for order in orders_of(post, member, is_buy):
        if order is not replaced and not _is_inside(post, is_buy, order.price):
            raise Refusal(
                "wrong_time",
                f"Your PPI order {order.name} is being ignored; cancel it first (Rule 131-AEMI(q))",
            )


def eligible_shares(post: Post, aggressor: Order) -> list[Share]:
    """Return the shares that each PPI order may trade with the aggressor, in priority order."""
    is_buy = not aggressor.is_buy
    if not post.indexes.ppis.may_reach(is_buy, aggressor.limit):
        return []
    shares = [
        Share(order, min(order.round_lot_shares(), _allowance(post, order)), "ppi")
        for order in post.indexes.ppis.reached(is_buy, _worst_inside(post, aggressor))
        if order.member is not aggressor.member and _is_inside(post, is_buy, order.price)
    ]
    return _ranked(shares)


def allowances(improving: list[Share]) -> dict[int, int]:
    """Return, by order id, the shares that each PPI order may still trade with an aggressor."""
    return {share.order.id: share.qty for share in improving}


def still_allowed(post: Post, allowed: dict[int, int]) -> list[Share]:
    """Return the shares of `allowances` that can still trade, for routed shares that are back."""
    orders = [post.ppis[order_id] for order_id in allowed if order_id in post.ppis]
    return _ranked(
        [
            Share(order, min(order.round_lot_shares(), allowed[order.id]), "ppi")
            for order in orders
            if _is_inside(post, order.is_buy, order.price)
        ]
    )


def _ranked(shares: list[Share]) -> list[Share]:
    """Return one side's shares by price, then the specialist's first, then by time."""
    return sorted([share for share in shares if share.qty], key=_priority)


def _priority(share: Share) -> tuple[int, bool, int]:
    order = share.order
    return -order.price if order.is_buy else order.price, not order.specialist, order.stamp


def _worst_inside(post: Post, aggressor: Order) -> int:
    """Return the aggressor's worst price that is within its limit and improves on the book."""
    best = post.side(not aggressor.is_buy).best
    if best is None:
        return aggressor.limit
    if aggressor.is_buy:
        return min(aggressor.limit, best.price - 1)
    return max(aggressor.limit, best.price + 1)


def take_best(improving: list[Share], qty: int) -> list[Share]:
    """Remove up to `qty` shares at the best price from `improving`, and return them."""
    price = improving[0].order.price
    shares: list[Share] = []
    while qty and improving and improving[0].order.price == price:
        best = improving.pop(0)
        taken = min(qty, best.qty)
        shares.append(Share(best.order, taken, "ppi"))
        qty -= taken
        if taken < best.qty:
            improving.insert(0, Share(best.order, best.qty - taken, "ppi"))
    return shares


def _allowance(post: Post, order: Order) -> int:
    """Return the most that a PPI order may trade with one aggressor.

    That is the size of its member's quote if the quote is at the APQ; half of that size if the
    quote is a tick away and at least twice the APQ's size; and otherwise 0.
    """
    best = post.side(order.is_buy).best
    levels = [level for level in quoted_levels(post, order.member, order.is_buy) if level.resting]
    if best is None or not levels:
        return 0
    price, size = levels[0].filed, levels[0].resting
    if price == best.price:
        return size
    if price == post.ticks.add(best.price, -1 if order.is_buy else 1) and size >= 2 * best.size:
        return round_down(size // 2, post.lot)
    return 0


def _is_inside(post: Post, is_buy: bool, price: int) -> bool:
    """Whether the price improves on the book, and does not lock or cross the NBBO."""
    side = post.side(is_buy)
    contra = national_best(post, not is_buy)
    improves = side.best is None or side.rank(price) > side.rank(side.best.price)
    return improves and (not contra or side.rank(price) < side.rank(contra))


def _is_inside_published_quote(post: Post, price: int) -> bool:
    """Whether the price is inside the APQ as published, which is not the book if it is not firm."""
    return post.apq.bid < price and (not post.apq.ask or price < post.apq.ask)


def orders_of(post: Post, member: Member, is_buy: bool) -> list[Order]:
    """Return the member's one PPI order on that side in a list, or an empty list."""
    order = post.indexes.latest_ppis.get((member.name, is_buy))
    return [order] if order is not None and order.held_in is post.ppis else []
