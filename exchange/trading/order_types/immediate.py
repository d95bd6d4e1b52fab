"""Orders that never rest: IOC, fill-or-kill, ISO, ITS and hit-or-take (Rule 131-AEMI).

The sweep and trade-through protection decide how far each goes, and whether it routes.
"""

from typing import final

from exchange.model.commands import NewOrder
from exchange.model.orders import Order
from exchange.model.refusal import Refusal
from exchange.state.post import Post
from exchange.trading.order_types.base import (
    AEMI_AND_PRICE_TIME,
    EVERY_RULE_SET,
    IncomingOrder,
    OrderRules,
    TermRules,
)


@final
class IocOrFokOrder(TermRules):
    """An immediate-or-cancel or fill-or-kill order."""

    name = "immediate"
    rule_sets = EVERY_RULE_SET
    is_immediate = True

    def is_requested(self, post: Post, command: NewOrder) -> bool:
        return command.tif == "ioc" or command.tif == "fok"

    def applies_to(self, order: Order) -> bool:
        return order.is_immediate()


class ImmediateLimitOrder(OrderRules):
    """The base of the types that have a limit and never rest, even as day orders."""

    is_immediate = True

    def check_new(self, post: Post, incoming: IncomingOrder) -> None:
        command = incoming.command
        if not command.price or command.tif not in ("day", "ioc", "fok"):
            raise Refusal(
                "invalid",
                f"An order of type {self.name} has a limit, and never rests (Rule 131-AEMI)",
            )


@final
class IntermarketSweepOrder(ImmediateLimitOrder):
    """An incoming ISO, which trades here without regard to away quotes."""

    name = "iso"
    rule_sets = AEMI_AND_PRICE_TIME


@final
class ItsCommitment(ImmediateLimitOrder):
    """An incoming ITS commitment, which trades like an ISO but at one price only."""

    name = "its"


@final
class HitOrTakeOrder(ImmediateLimitOrder):
    """An order that must reach the APQ on arrival. It is the only immediate order that routes."""

    name = "hit_take"

    def check_new(self, post: Post, incoming: IncomingOrder) -> None:
        super().check_new(post, incoming)
        price, is_buy = incoming.command.price, incoming.is_buy
        level = post.side(not is_buy).best if post.state.auto_ex else None
        if level is None or (price < level.price if is_buy else price > level.price):
            raise Refusal("invalid", "A hit-or-take order must reach the firm APQ (Rule 128A-AEMI)")
