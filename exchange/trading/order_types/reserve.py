"""Reserve orders, which display only part of their size (Rule 131-AEMI).

The book ranks the hidden size, and `execution` refreshes the display after each trade. Where
there is no floor, an order with a `display` is an iceberg instead.
"""

from typing import Final, final

from exchange.model.commands import NewOrder, Replace
from exchange.model.orders import Order
from exchange.model.refusal import Refusal
from exchange.state.post import Post
from exchange.trading.checks import check_round_lots
from exchange.trading.order_types.base import NEEDS_PRICE_TIME, IncomingOrder, TermRules
from exchange.trading.order_types.on_close import AUCTION_TIFS

_ICEBERG: Final = f"an iceberg {NEEDS_PRICE_TIME}"


@final
class ReserveOrder(TermRules):
    """A Floor Broker's crowd order that has a `display` size."""

    name = "reserve"

    def is_requested(self, post: Post, command: NewOrder) -> bool:
        return bool(command.display) and post.has_floor

    def applies_to(self, order: Order) -> bool:
        return order.display != 0

    def is_set_by(self, command: Replace) -> bool:
        return bool(command.display)

    def check_new(self, post: Post, incoming: IncomingOrder) -> None:
        if incoming.member.role != "broker":
            raise Refusal(
                "not_permitted",
                f"Only a Floor Broker may enter a reserve order (Rule 131-AEMI); {_ICEBERG}",
            )
        if not incoming.is_crowd or incoming.is_immediate:
            raise Refusal("invalid", "A reserve order is a crowd order that rests (Rule 131-AEMI)")
        _check_display(post, incoming.command.display, incoming.command.price)

    def set_terms(self, post: Post, order: Order, command: NewOrder) -> None:
        order.display = command.display

    def check_replace(self, post: Post, order: Order, command: Replace, price: int) -> None:
        if not post.has_floor:
            return
        if command.display and (not order.crowd or order.tif in AUCTION_TIFS):
            raise Refusal(
                "not_permitted",
                f"Only a crowd order can have a reserve (Rule 131-AEMI); {_ICEBERG}",
            )
        display = order.display if command.display is None else command.display
        if display:
            _check_display(post, display, price)


def _check_display(post: Post, display: int, price: int) -> None:
    check_round_lots(post, "A reserve order's display", display)
    least = max(post.lot, post.settings.display_min)
    if not price or display < least:
        raise Refusal(
            "invalid", f"A reserve order has a limit, and displays {least} or more (Rule 131-AEMI)"
        )
