"""Percentage orders and their election (Rules 131-AEMI(m) and 154-AEMI(j)).

`percentage_conversion` has their conversion.
"""

from typing import final

from exchange.book.parity import Share
from exchange.model.commands import NewOrder
from exchange.model.orders import Order
from exchange.model.prices import QTY_MAX
from exchange.model.refusal import Refusal
from exchange.state.holdings import ConversionTerms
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


def elected_shares(post: Post, is_buy: bool, price: int, traded: int, left: int) -> list[Share]:
    """Return the shares of one side's percentage orders that a trade at `price` elects.

    A trade of `traded` shares elects up to as many from each order. In time order, they fill up to
    `left` shares of the other side.
    """
    shares: list[Share] = []
    index = post.indexes.percentages
    if not traded or not left or not index.may_reach(is_buy, price):
        return shares
    for order in index.reached(is_buy, price):
        qty = min(traded, left, order.unbooked_shares())
        if qty:
            shares.append(Share(order, qty, "percentage"))
            left -= qty
        if not left:
            break
    return shares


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
