"""The specialist's own actions: quoting, and working the orders that Auto-Ex hands over."""

from exchange.autoex2004 import automatic_execution
from exchange.autoex2004.state import AutoExState, QuotedSide, best_away_price, best_limit
from exchange.book.parity import Share
from exchange.book.walks import orders_reaching
from exchange.floor.exposure import trade_with_exposure
from exchange.floor.pair_off import default_pair_off_price, pair_off_book
from exchange.floor.priority import allocate_in_priority, book_interest
from exchange.floor.specialist_capital import UNLIMITED, exposure_room
from exchange.model.commands import Execute, Quote
from exchange.model.orders import Order, stamp_of
from exchange.model.prices import format_price
from exchange.model.refusal import Refusal
from exchange.state.post import Post
from exchange.trading.checks import check_price, check_round_lots
from exchange.trading.order_lifecycle import cancel_order, release_hold
from exchange.trading.quotes.apq import better_price
from exchange.trading.risk import check_risk


def quote(post: Post, autoex: AutoExState, command: Quote) -> None:
    """Set the APQ to the best level of each side of the specialist's quote.

    A new quote also restores the crowd's quantity, and resets the count of trades for the trade
    threshold.
    """
    for qty, price in command.bid + command.ask:
        check_round_lots(post, "A quote", qty)
        check_price(post, price)
    bid_size, bid = max(command.bid, key=_level_price, default=(0, 0))
    ask_size, ask = min(command.ask, key=_level_price, default=(0, 0))
    if 0 < ask <= bid:
        raise Refusal("invalid", "A quote's bids must be below its own offers")
    for is_buy, qty, price in ((True, bid_size, bid), (False, ask_size, ask)):
        if qty:
            check_risk(post, post.dealer(), is_buy, qty, price)
    post.dealer().quoted_in.add(post.symbol)
    quantity = post.settings.crowd_quantity
    autoex.bid = QuotedSide(bid, bid_size, quantity or bid_size)
    autoex.ask = QuotedSide(ask, ask_size, quantity or ask_size)
    autoex.trades = 0


def _level_price(level: tuple[int, int]) -> int:
    _, price = level
    return price


def best_market_price(post: Post, autoex: AutoExState, is_buy: bool) -> int:
    """Return the best price on one side among the APQ, the BBO and the book's limits, or 0."""
    outside = better_price(is_buy, best_away_price(post, is_buy), best_limit(post, is_buy))
    return better_price(is_buy, autoex.side(is_buy).price, outside)


def execute(post: Post, autoex: AutoExState, order: Order, command: Execute) -> None:
    """Execute a held order against the book, and then against the specialist.

    By default all its round lots trade, at the APQ. If only an odd lot is left, that is booked.
    Shares that neither the book nor the specialist can take stay held, unless the order is a market
    order, which is then cancelled.
    """
    if order.held_in is not post.handed and order.held_in is not post.all_or_none:
        raise Refusal("invalid", f"{order.name} is not held by the specialist (Rule 128A(j))")
    is_buy = order.is_buy
    price = command.price or autoex.side(not is_buy).price or post.last
    qty = command.qty or order.round_lot_shares()
    check_price(post, price)
    check_round_lots(post, "An execution", qty)
    if qty > order.round_lot_shares() or (
        order.type == "all_or_none" and qty < order.round_lot_shares()
    ):
        raise Refusal("quantity", f"{order.name} has {order.round_lot_shares()} shares to execute")
    if not order.reaches(price) or better_price(is_buy, price, best_limit(post, is_buy)) != price:
        raise Refusal(
            "invalid", f"{format_price(price)} is beyond the order's limit, or through the book"
        )
    if autoex.held.divisible_reaches(not is_buy, price):
        raise Refusal(
            "not_permitted", "A held order on the other side could trade; pair them off (Rule 155)"
        )
    if order.specialist and _customer_could_trade(post, autoex, is_buy, price):
        raise Refusal(
            "not_permitted", "A customer's order could trade in place of your own (Rule 155)"
        )
    found = min(qty, executable_qty(post, order, price))
    if order.type == "all_or_none" and found < qty:
        found = 0
    if found:
        makers = allocate_in_priority(
            post, not is_buy, price, found, with_specialist=not order.specialist
        )
        trade_with_exposure(post, price, [Share(order, found, "aggressor")], makers, "regular", [])
    elif not order.is_market():
        raise Refusal(
            "limit",
            f"Nobody can take {order.name} at {format_price(price)}; name another price, or book "
            "it (Rule 128A(j))",
        )
    if found < qty and order.is_market():
        cancel_order(post, order, "unfilled_market")
    elif order.is_live() and not order.round_lot_shares() and not order.routed:
        book(post, autoex, order)


def executable_qty(post: Post, order: Order, price: int) -> int:
    """Return how many shares the book and the specialist can trade with an order at `price`.

    The specialist never trades with itself. Where there is none, the house account takes an
    all-or-none order, and no other.
    """
    contra = book_interest(post, not order.is_buy, price)
    if order.specialist:
        return contra.may
    if post.specialist is None and order.type == "all_or_none":
        return UNLIMITED
    return contra.total() + exposure_room(post, not order.is_buy)


def _customer_could_trade(post: Post, autoex: AutoExState, is_buy: bool, price: int) -> bool:
    """Whether a customer's handed or resting order on one side could trade at `price`."""
    return autoex.held.customer_reaches(is_buy, price) or any(
        order.customer and order.round_lot_shares()
        for order in orders_reaching(post.side(is_buy), price)
    )


def book(post: Post, autoex: AutoExState, order: Order) -> None:
    """Move a handed order to the book."""
    if order.held_in is not post.handed:
        raise Refusal("invalid", f"{order.name} is not held by the specialist (Rule 128A(j))")
    release_hold(order)
    automatic_execution.book(post, autoex, order)


def book_all(post: Post, autoex: AutoExState) -> None:
    """Move every handed order to the book, oldest first."""
    for order in sorted(post.handed.values(), key=stamp_of):
        book(post, autoex, order)
    # An emptied dict is as slow to walk as it was when full, until it is cleared.
    post.handed.clear()


def pair_off(post: Post, autoex: AutoExState, price: int) -> None:
    """Book the handed orders, and pair off the book at one price.

    A `price` of 0 means the default price, with ties going to the nearest to the last sale as
    bounded by the APQ.
    """
    book_all(post, autoex)
    near = min(max(post.last, autoex.bid.price), autoex.ask.price or post.last)
    price = price or default_pair_off_price(post, near)
    pair_off_book(post, price, "regular")


def prepare_close(post: Post, autoex: AutoExState) -> None:
    """Book the handed orders, and move the book's "G" orders to the on-close orders.

    The close then reads only the post, as its preview does.
    """
    book_all(post, autoex)
    for order in post.bids.orders() + post.asks.orders():
        if order.type == "g":
            automatic_execution.book(post, autoex, order)


def restore_after_close(post: Post, autoex: AutoExState) -> None:
    """Return the good-till-cancelled "G" orders to the book after the close."""
    for order in list(post.on_close.values()):
        release_hold(order)
        automatic_execution.book(post, autoex, order)
