"""What the specialist does: quote, and work the orders that Auto-Ex has left to it."""

from exchange.autoex2004 import auto_ex
from exchange.autoex2004.state import Desk, QuotedSide, best_elsewhere, best_limit
from exchange.book.parity import Share, total
from exchange.day.imbalances import at_the_close
from exchange.floor.book_walks import orders_reaching
from exchange.floor.exposure import trade_with_exposure
from exchange.floor.pair_off import pair_off_book
from exchange.floor.pair_off_price import default_price
from exchange.floor.priority import claims
from exchange.model.commands import Execute, Quote
from exchange.model.orders import Order, stamp_of
from exchange.model.prices import format_price
from exchange.model.refusal import Refusal
from exchange.state.post import Post
from exchange.trading.checks import check_price, check_round_lots
from exchange.trading.order_lifecycle import hold, lift, unhold
from exchange.trading.quotes.apq import better_price


def quote(post: Post, desk: Desk, command: Quote) -> None:
    """Only the best level of each side is published. It restores the quantity and the threshold."""
    for qty, price in command.bid + command.ask:
        check_round_lots(post, "A quote", qty)
        check_price(price)
    bid = max(command.bid, key=lambda level: level[1], default=(0, 0))
    ask = min(command.ask, key=lambda level: level[1], default=(0, 0))
    if 0 < ask[1] <= bid[1]:
        raise Refusal("invalid", "A quote's bids must be below its own offers")
    quantity = post.settings.crowd_quantity
    desk.bid, desk.ask = (QuotedSide(price, size, quantity or size) for size, price in (bid, ask))
    desk.trades = 0


def market_price(post: Post, desk: Desk, is_buy: bool) -> int:
    """The best of the APQ, the BBO and the book on one side."""
    outside = better_price(is_buy, best_elsewhere(post, is_buy), best_limit(post, is_buy))
    return better_price(is_buy, desk.side(is_buy).price, outside)


def execute(post: Post, desk: Desk, order: Order, command: Execute) -> None:
    """Against the book first, and then the specialist."""
    if order.held_in is not post.handed and order.held_in is not post.all_or_none:
        raise Refusal("invalid", f"{order.name} is not held by the specialist (Rule 128A(j))")
    is_buy = order.is_buy
    price = command.price or desk.side(not is_buy).price or post.last
    qty = command.qty or order.round_lots()
    check_price(price)
    check_round_lots(post, "An execution", qty)
    if qty > order.round_lots() or (order.type == "all_or_none" and qty < order.round_lots()):
        raise Refusal("quantity", f"{order.name} has {order.round_lots()} shares to execute")
    if not order.reaches(price) or better_price(is_buy, price, best_limit(post, is_buy)) != price:
        raise Refusal(
            "invalid", f"{format_price(price)} is beyond the order's limit, or through the book"
        )
    if desk.held.divisible_reaches(not is_buy, price):
        raise Refusal(
            "not_permitted", "A held order on the other side could trade; pair them off (Rule 155)"
        )
    if order.specialist and _could_a_customer(post, desk, is_buy, price):
        raise Refusal(
            "not_permitted", "A customer's order could trade in place of your own (Rule 155)"
        )
    makers = claims(post, not is_buy, price, qty, electing=qty)
    if post.specialist is not None or order.type == "all_or_none" or (qty := total(makers)):
        trade_with_exposure(post, price, [Share(order, qty, "aggressor")], makers, "regular", [])
    if order.is_live() and not order.round_lots() and not order.routed:
        book(post, desk, order)


def _could_a_customer(post: Post, desk: Desk, is_buy: bool, price: int) -> bool:
    return desk.held.customer_reaches(is_buy, price) or any(
        order.customer and order.round_lots() for order in orders_reaching(post.side(is_buy), price)
    )


def book(post: Post, desk: Desk, order: Order) -> None:
    if order.held_in is not post.handed:
        raise Refusal("invalid", f"{order.name} is not held by the specialist (Rule 128A(j))")
    unhold(order)
    auto_ex.book(post, desk, order)


def book_all(post: Post, desk: Desk) -> None:
    for order in sorted(post.handed.values(), key=stamp_of):
        book(post, desk, order)
    # An emptied dict is as slow to walk as it was when full, until it is cleared.
    post.handed.clear()


def pair_off(post: Post, desk: Desk, price: int) -> None:
    """The held orders join the book, and all trade at one price, by default within the APQ."""
    book_all(post, desk)
    near = min(max(post.last, desk.bid.price), desk.ask.price or post.last)
    price = price or default_price(post, near)
    pair_off_book(post, price, "regular")


def prepare_close(post: Post, desk: Desk) -> int:
    """Returns the prevailing offer if buyers outweigh sellers, the bid if sellers do.

    Where they are equal it is the last sale; in a Nasdaq stock, the consolidated one.
    """
    book_all(post, desk)
    for order in post.bids.orders() + post.asks.orders():
        if order.type == "g":
            lift(post, order)
            hold(order, post.on_close)
    imbalance = at_the_close(post)
    is_buy = imbalance.excess < 0
    prevailing = better_price(is_buy, desk.side(is_buy).price, best_limit(post, is_buy))
    return prevailing if imbalance.excess and prevailing else imbalance.price


def restore_after_close(post: Post, desk: Desk) -> None:
    """Good-till-cancelled "G" orders go back on the book."""
    for order in list(post.on_close.values()):
        unhold(order)
        auto_ex.book(post, desk, order)
