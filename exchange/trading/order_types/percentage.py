"""Percentage orders and their election (Rules 131-AEMI(m) and 154-AEMI(j)).

On the resting side of a trade, elected shares fill in the trade itself, against what is left of the
aggressor. Any others, on either side, take what is left on the book once the aggressor has
finished. `percentage_conversion` trades those, as it does converted shares.
"""

from collections.abc import Iterator
from typing import final

from exchange.book.parity import Share, take_shares, total_qty
from exchange.model.commands import NewOrder
from exchange.model.orders import Order
from exchange.model.prices import QTY_MAX
from exchange.model.refusal import Refusal
from exchange.state.holdings import ConversionTerms, Election
from exchange.state.post import Post
from exchange.trading.checks import check_round_lots
from exchange.trading.order_types.base import AEMI_AND_2004, IncomingOrder, OrderRules
from exchange.trading.roles import check_broker


@final
class PercentageOrder(OrderRules):
    """A Floor Broker's public order that waits off the book to be elected or converted."""

    name = "percentage"
    rule_sets = AEMI_AND_2004
    needs_price = True
    round_lots_only = True
    is_crowd_by_default = False

    def check_new(self, post: Post, incoming: IncomingOrder) -> None:
        command = incoming.command
        check_broker(incoming.member, "a percentage order", "131")
        is_plain = command.tif == "day" and not command.crowd
        is_customer = command.capacity != "broker_dealer"
        check_percentage(post, command.qty, command.price, is_plain, is_customer)
        _check_conversion_terms(post, command)

    def set_terms(self, post: Post, order: Order, command: NewOrder) -> None:
        order.specialist_parity = command.specialist_parity
        _track_conversions(post, order, ConversionTerms(command))

    def holding(self, post: Post) -> dict[int, Order] | None:
        return post.percentages

    def index(self, post: Post, order: Order) -> None:
        post.indexes.percentages.add(order, order.limit)

    def reindex(self, post: Post) -> None:
        super().reindex(post)
        for order_id, conversions in list(post.conversions.items()):
            order = post.percentages.get(order_id) or post.queue.orders.get(order_id)
            if order is None:
                # An older snapshot may hold the terms of orders that were done.
                del post.conversions[order_id]
            else:
                _track_conversions(post, order, conversions)

    def recover(self, post: Post, order: Order) -> None:
        """Let the order convert only on command: no event records its conversion terms."""
        if order.is_live():
            terms = NewOrder(order.name, order.member.name, order.side, order.qty, order.price)
            post.conversions[order.id] = ConversionTerms(terms)


def check_percentage(post: Post, qty: int, price: int, is_plain: bool, is_customer: bool) -> None:
    """Refuse a percentage order, whether new or left behind by a broker who leaves the crowd.

    `is_plain` is whether it is a public day order with no stop or reserve.
    """
    if not post.settings.percentage_orders:
        raise Refusal(
            "not_permitted", f"Percentage orders are banned in {post.symbol} (Rule 154-AEMI(j))"
        )
    check_round_lots(post, "A percentage order", qty)
    if not price or not is_plain:
        raise Refusal(
            "invalid",
            "A percentage order is a public day order with a limit, and no stop or reserve "
            "(Rule 131-AEMI(m))",
        )
    if post.is_etf and not is_customer:
        raise Refusal(
            "not_permitted", "In an ETF a percentage order is a customer's (Rule 131-AEMI(m))"
        )


def elected(post: Post, is_buy: bool, price: int, traded: int) -> Iterator[Share]:
    """Yield the shares of each percentage order on one side that a trade elects, in time order.

    A trade of `traded` shares at `price` elects up to as many from each order that reaches it.
    """
    if traded:
        for order in post.indexes.percentages.reached(is_buy, price):
            yield Share(order, min(traded, order.unbooked_shares()), "percentage")


def elected_by(post: Post, is_buy: bool, price: int, shares: list[Share], left: int) -> list[Share]:
    """Return up to `left` shares that the trade of `shares` elects on one side, in time order."""
    if not left or not post.indexes.percentages.may_reach(is_buy, price):
        return []
    return take_shares(left, elected(post, is_buy, price, _electing_qty(shares)))


def note_election(post: Post, price: int, takers: list[Share], makers: list[Share]) -> None:
    """Record a trade whose elected shares may take from the book after the aggressor."""
    index = post.indexes.percentages
    if post.settings.rules != "aemi" or not (
        index.may_reach(True, price) or index.may_reach(False, price)
    ):
        return
    own_qty = total_qty(makers) - _electing_qty(makers)
    qty = min(_electing_qty(takers), total_qty(takers) - own_qty)
    if qty:
        filled = {share.order.id: share.qty for share in makers if share.step == "percentage"}
        post.elections.append(Election(price, qty, filled))


def _electing_qty(shares: list[Share]) -> int:
    """Return the shares that elect percentage orders: all but those of percentage orders."""
    return total_qty([share for share in shares if share.order.type != "percentage"])


def shares_left_to_convert(conversions: ConversionTerms) -> int:
    """Return how many more shares of a percentage order may convert automatically."""
    return (conversions.terms.convert_total or QTY_MAX) - conversions.converted


def _check_conversion_terms(post: Post, command: NewOrder) -> None:
    if bool(command.convert_spread) != bool(command.convert_qty) or command.convert_total < 0:
        raise Refusal(
            "invalid",
            "Automatic conversion needs convert_spread and convert_qty (Rule 154-AEMI(j))",
        )
    if command.convert_qty:
        check_round_lots(post, "A conversion", command.convert_qty)


def _track_conversions(post: Post, order: Order, conversions: ConversionTerms) -> None:
    """Store and index an order's conversion terms. Orders must be added oldest first."""
    post.conversions[order.id] = conversions
    if conversions.terms.convert_qty and shares_left_to_convert(conversions) >= post.lot:
        post.indexes.converting.add(order, conversions.terms)
