"""Orders that trade on arrival only if enough shares can: minimum quantity, and fill-or-kill.

The shares may be at several prices. `_tradable_shares` goes through the prices as the sweep would,
but changes nothing. It reads each level within the order's limit at most once.
"""

from typing import final

from exchange.book.time_priority import shares_ahead_of
from exchange.book.walks import levels_with_hidden
from exchange.model.commands import NewOrder
from exchange.model.frozen_struct import replace
from exchange.model.orders import Order
from exchange.model.refusal import Refusal
from exchange.state.post import Post
from exchange.trading.checks import check_round_lots
from exchange.trading.order_lifecycle import cancel_order
from exchange.trading.order_types.base import PRICE_TIME_ONLY, IncomingOrder, TermRules, terms_of
from exchange.trading.order_types.on_close import AUCTION_TIFS
from exchange.trading.routing.protection import better_away_size, may_route
from exchange.trading.tolerances import breach_in_sweep, spread_bound


@final
class MinimumQuantityOrder(TermRules):
    """An order with a `min_qty`. Once that has traded, the rest is an ordinary order."""

    name = "minimum-quantity"
    rule_sets = PRICE_TIME_ONLY

    def is_requested(self, post: Post, command: NewOrder) -> bool:
        return command.min_qty != 0

    def applies_to(self, order: Order) -> bool:
        return terms_of(order).min_qty != 0

    def check_new(self, post: Post, incoming: IncomingOrder) -> None:
        command = incoming.command
        if not 0 < command.min_qty <= command.qty:
            raise Refusal(
                "quantity",
                f"The minimum quantity must be from 1 to the order's size, {command.qty}, "
                f"not {command.min_qty}",
            )
        check_round_lots(post, "A minimum quantity", command.min_qty)
        if command.tif in AUCTION_TIFS:
            raise Refusal(
                "invalid", "An order for the opening or the close can have no minimum quantity"
            )

    def set_terms(self, post: Post, order: Order, command: NewOrder) -> None:
        order.terms = replace(terms_of(order), min_qty=command.min_qty)


def cancel_unless_enough(post: Post, order: Order) -> None:
    """Cancel an order that has not traded yet, unless its minimum can trade here now.

    The minimum of a fill-or-kill order is its whole size.
    """
    is_fok = order.tif == "fok"
    needed = min(order.round_lot_shares(), order.qty if is_fok else terms_of(order).min_qty)
    if needed and not order.value and _tradable_shares(post, order, needed) < needed:
        cancel_order(post, order, "not_immediate" if is_fok else "min_qty")


def _tradable_shares(post: Post, order: Order, enough: int) -> int:
    """Return how many of the order's shares a sweep would trade here, or at least `enough`."""
    if not post.state.auto_ex:
        return 0
    is_bid = not order.is_buy
    traded = first_price = previous_price = bound = 0
    for level in levels_with_hidden(post.side(is_bid), post.hidden(is_bid), order.limit):
        price = level.price
        if price == previous_price:
            continue
        if bound and (price > bound if order.is_buy else price < bound):
            break
        away = better_away_size(post, order, price)
        left = order.round_lot_shares() - traded - away
        if left <= 0 or (away and not may_route(order)):
            break
        qty, meets_own_order = _shares_at(post, order, price, left)
        traded += qty
        # After one trade, the tick keeps a tick-sensitive order from any worse price.
        if traded >= enough or meets_own_order or (qty and order.tick_sensitive):
            break
        if not qty:
            continue
        if post.tolerances:
            if breach_in_sweep(post, price, first_price, previous_price) != "none":
                break
            first_price = first_price or price
            bound = spread_bound(post, order.is_buy, first_price)
        previous_price = price
    return traded


def _shares_at(post: Post, order: Order, price: int, qty: int) -> tuple[int, bool]:
    """Return how many of `qty` shares the order would trade at a price, and whether it then stops.

    It stops if self-trade prevention would cancel it there. If that would cancel the member's
    resting orders instead, their shares do not count.
    """
    member, levels = order.member, post.levels_at(not order.is_buy, price)
    limits = member.limits
    if limits is not None and limits.self_trade in ("cancel_newest", "cancel_both"):
        ahead, own = shares_ahead_of(levels, member, qty)
        return ahead, own is not None
    size = 0
    for level in levels:
        size += level.size + level.reserve
        if member.prevents_self_trade:
            size -= sum([each.resting for each in level.guarded_orders(member)])
    return min(size, qty), False
