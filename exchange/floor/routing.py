"""Routing to away markets from the floor: ISOs before a trade, and ITS commitments."""

from collections.abc import Iterable

from exchange.book.walks import orders_reaching, specialists_orders_reaching
from exchange.model.commands import Commitment
from exchange.model.orders import Order, id_of
from exchange.model.prices import QTY_MAX
from exchange.model.refusal import Refusal
from exchange.state.away_quotes import AwayInterest
from exchange.state.post import Post
from exchange.trading.checks import check_round_lots, check_specialist
from exchange.trading.order_lifecycle import accept, cancel_order
from exchange.trading.routing.protection import (
    has_flickered,
    is_protection_active,
    route,
    route_for_customers,
    route_resting,
)


def route_for_resting_orders(post: Post, price: int) -> None:
    """Send the resting orders that can trade at `price` to take any better away quotes.

    This comes before a pair-off. Orders go in price and time order, and the specialist's go last.
    """
    for is_buy in (True, False):
        side = post.side(is_buy)
        others = (order for order in orders_reaching(side, price) if not order.specialist)
        _route_in_turn(post, is_buy, others, price)
        route_for_customers(post, is_buy, price)
        _route_in_turn(post, is_buy, specialists_orders_reaching(side, price), price)


def _route_in_turn(post: Post, is_buy: bool, orders: Iterable[Order], price: int) -> None:
    """Route each order in turn, until no away quote better than `price` is left."""
    for order in orders if _better_quotes(post, is_buy, price) else ():
        route_resting(post, [order], price)
        if not _better_quotes(post, is_buy, price):
            return


def _better_quotes(post: Post, is_buy: bool, price: int) -> list[AwayInterest]:
    """Return the protected quotes that a purchase (or a sale) at `price` would trade through."""
    away = post.away(not is_buy)
    return [
        quote
        for quote in (away.quotes if is_protection_active(post) else [])
        if quote.open
        and away.is_worse(price, quote.price)
        and not has_flickered(post, not is_buy, quote, price)
    ]


def route_for_specialist(post: Post, is_buy: bool, price: int) -> None:
    """Sweep the away quotes still better than `price`, for the specialist's account."""
    for quote in _better_quotes(post, is_buy, price):
        order = _new_dealer_order(post, is_buy, quote.open)
        route(post, order, quote, QTY_MAX)
        cancel_order(post, order, "not_immediate")


def send_commitment(post: Post, command: Commitment) -> None:
    """Send an ITS commitment for a resting order, or for the specialist's account."""
    is_buy = command.side == "buy"
    quote = post.away(not is_buy).by_market.get(command.name)
    orders = () if quote is None else orders_reaching(post.side(is_buy), quote.price)
    unheld = [order for order in orders if order.held_in is None]
    send_commitment_for(post, command, sorted(unheld, key=id_of))


def send_commitment_for(post: Post, command: Commitment, orders: list[Order]) -> None:
    """Send an ITS commitment for the one of `orders` that the command names.

    If the command names no order, the commitment is for the specialist's account. The specialist
    may not take a quote that a customer among `orders` could. A commitment stands for
    `commitment_time`. Under Auto-Ex 2004 it may go to a manual quote too.
    """
    check_specialist(post, command.by)
    check_round_lots(post, "A commitment", command.qty)
    is_buy = command.side == "buy"
    market = post.ledger.market(command.name).name
    away = post.away(not is_buy)
    quotes = away.all_quotes if post.settings.rules == "autoex2004" else away.quotes
    quote = next((quote for quote in quotes if quote.market == market), None)
    if quote is None or not quote.open:
        raise Refusal("invalid", f"{market} has no quote open to a {command.side} (Rule 131-AEMI)")
    eligible = [
        o for o in orders if o.is_buy == is_buy and o.round_lot_shares() and o.reaches(quote.price)
    ]
    order = next((order for order in eligible if order.name == command.order), None)
    if command.order and order is None:
        raise Refusal("unknown_order", f"No order {command.order} can take {market}'s quote")
    if (order is None or order.specialist) and any(other.customer for other in eligible):
        raise Refusal(
            "not_permitted",
            "A customer's order can take that quote; name it with order= (Rule 126-AEMI, "
            "Commentary .06)",
        )
    if order is None:
        order = _new_dealer_order(post, is_buy, min(command.qty, quote.open))
    route(post, order, quote, min(command.qty, order.shares_here()))
    post.set_timer("iso", post.settings.commitment_time_ns, post.ledger.iso_count)
    if not command.order:
        cancel_order(post, order, "not_immediate")


def _new_dealer_order(post: Post, is_buy: bool, qty: int) -> Order:
    """Create and accept a dealer order, to route for the specialist's account."""
    order = post.new_dealer_order(post.dealer(), "commitment", is_buy, qty)
    accept(post, order)
    return order
