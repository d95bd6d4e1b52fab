"""Icebergs, which display one slice of their size at a time.

`book.time_priority` decides how many shares of an iceberg trade. `execution` calls `take` for each
fill, and `refresh` after the print. Where there is a floor, an order with a `display` is a reserve
order instead.
"""

from typing import final

from exchange.model.commands import NewOrder, Replace
from exchange.model.orders import Order
from exchange.model.refusal import Refusal
from exchange.state.post import Post
from exchange.trading.checks import check_round_lots
from exchange.trading.order_types.base import PRICE_TIME_ONLY, IncomingOrder, TermRules
from exchange.trading.order_types.on_close import AUCTION_TIFS


@final
class IcebergOrder(TermRules):
    """Any member's order that has a `display` size."""

    name = "iceberg"
    rule_sets = PRICE_TIME_ONLY

    def is_requested(self, post: Post, command: NewOrder) -> bool:
        return bool(command.display) and not post.has_floor

    def applies_to(self, order: Order) -> bool:
        return order.display != 0

    def is_set_by(self, command: Replace) -> bool:
        return bool(command.display)

    def check_new(self, post: Post, incoming: IncomingOrder) -> None:
        command = incoming.command
        if incoming.is_immediate:
            raise Refusal(
                "invalid", "An iceberg must rest, so it cannot be IOC, fill-or-kill or an ISO"
            )
        has_limit = command.price > 0 or command.peg is not None
        _check_display(post, command.display, has_limit, command.peg == "midpoint")

    def set_terms(self, post: Post, order: Order, command: NewOrder) -> None:
        order.display = command.display

    def check_replace(self, post: Post, order: Order, command: Replace, price: int) -> None:
        display = order.display if command.display is None else command.display
        if post.has_floor or not display:
            return
        if order.tif in AUCTION_TIFS:
            raise Refusal("invalid", "An order for the opening or the close cannot be an iceberg")
        _check_display(post, display, price > 0 or order.is_pegged, order.is_hidden)


def _check_display(post: Post, display: int, has_limit: bool, is_hidden: bool) -> None:
    if not has_limit:
        raise Refusal("invalid", "An iceberg needs a limit price, or a peg")
    if is_hidden:
        raise Refusal("invalid", "A midpoint peg is hidden, so it can have no display")
    least = max(post.lot, post.settings.display_min)
    if display < least:
        raise Refusal("quantity", f"An iceberg's display must be {least} or more, not {display}")
    check_round_lots(post, "An iceberg's display", display)


def take(post: Post, iceberg: Order, qty: int) -> None:
    """Take traded shares off the book, beginning with the displayed slice. `refresh` follows."""
    was_shown = iceberg.shown()
    post.side(iceberg.is_buy).resize(iceberg, iceberg.resting - qty)
    _set_slice_traded(post, iceberg, iceberg.slice_traded + qty)
    post.emit_filed(iceberg, was_shown, False)


def refresh(post: Post, orders: list[Order]) -> None:
    """Show the next slice of each of these orders whose slice a trade has used up.

    The icebergs took turns in time order, so the one that has used up the fewest slices is next.
    """
    used_up = [order for order in orders if order.display and order.slice_traded >= order.display]
    for order in sorted(used_up, key=_next_turn):
        _set_slice_traded(post, order, order.slice_traded % order.display)
        post.side(order.is_buy).requeue(order, post.ledger.next_stamp())
        order.arrived_ns = post.ledger.now_ns
        post.emit_filed(order, 0, True)


def _next_turn(iceberg: Order) -> tuple[int, int]:
    return iceberg.slice_traded // iceberg.display, iceberg.stamp


def _set_slice_traded(post: Post, iceberg: Order, qty: int) -> None:
    """Set how much of an iceberg's slice has traded, and keep its level's displayed size true."""
    was_shown = iceberg.shown()
    iceberg.slice_traded = qty
    if iceberg.resting:
        post.side(iceberg.is_buy).level_of(iceberg).hide(was_shown - iceberg.shown())
