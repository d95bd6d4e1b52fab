"""The pair-off, which trades everything that can trade at one price (Rule 128B-AEMI).

While auto-ex is off, the symbol's state says which pair-off is due. The specialist's commands
arrive in `day/pair_off_commands.py`. The optional `pair_off_start` freezes the book and sends new
orders to `message_queue.py`, for three seconds at most. `pair_off` then runs an opening
(`day/opening.py`), an imbalance pair-off (`pair_off_imbalance`), or the cash close or the close
(`day/close.py`). The close has its own priority and prints. The other three take these steps:

1. Use the specialist's price, or a default: from `pair_off_price.py`, except at the cash close.
2. In an imbalance pair-off only, sweep the better away quotes (`routing.py`).
3. `pair_off_book` trades the shares that match, or all that must trade if that is more.
   `priority.py` says who gets them, and `exposure.py` covers what the smaller side lacks.
4. `finish_pair_off` moves the queue to the book, pairs off what then matches, and enables auto-ex.

What must stay true:

- The book trades in one print. Queued orders take no part in it, and get at most one more print,
  which trades through no protected quote.
- Market orders and orders priced through the pair-off price must trade, if there is a specialist.
  If there is none, only matching shares trade, and the market orders left are cancelled.
- The specialist's own orders come after every other order, and never have to trade.
- An order that is still marketable when auto-ex resumes aggresses before the next firm quote.
"""

from exchange.book.parity import total_qty
from exchange.book.side import BookSide
from exchange.floor.book_walks import market_orders, market_price_of, specialists_orders_reaching
from exchange.floor.exposure import active_crowd, trade_with_exposure
from exchange.floor.message_queue import pair_off_queue
from exchange.floor.pair_off_price import find_pair_off_price
from exchange.floor.priority import allocate_in_priority, may_trade_qty, must_trade_qty
from exchange.floor.routing import route_for_resting_orders, route_for_specialist
from exchange.model.terms import SaleCondition
from exchange.state.post import Post
from exchange.trading.order_lifecycle import cancel_order
from exchange.trading.tolerances import enable_auto_ex


def default_pair_off_price(post: Post) -> int:
    """Return the price at which the book would pair off if the specialist named none."""
    return find_pair_off_price(post, post.last)


def pair_off_imbalance(post: Post, price: int) -> None:
    """Run the pair-off that ends a tolerance breach, a gapped quote or unusual conditions.

    A `price` of 0 means the default price.
    """
    price = price or default_pair_off_price(post)
    route_for_resting_orders(post, price)
    pair_off_book(post, price, "auction")
    finish_pair_off(post, price)


def pair_off_book(post: Post, price: int, condition: SaleCondition) -> bool:
    """Trade the book in one print at `price`, and return whether any shares traded.

    With a specialist, every must-trade share is filled, by an exposure if need be. Market orders
    that are left on the larger side are cancelled.
    """
    buys, sells = may_trade_qty(post, True, price), may_trade_qty(post, False, price)
    is_buy_larger = buys > sells
    qty = max(min(buys, sells), must_trade_qty(post, is_buy_larger, price))
    makers = allocate_in_priority(post, not is_buy_larger, price, qty, electing=qty)
    if post.specialist is None:
        qty = total_qty(makers)
    crowd = active_crowd(post, not is_buy_larger) if total_qty(makers) < qty else []
    if qty and condition == "auction":
        route_for_specialist(post, not is_buy_larger, price)
    trade_with_exposure(
        post, price, allocate_in_priority(post, is_buy_larger, price, qty), makers, condition, crowd
    )
    for order in market_orders(post.side(is_buy_larger)):
        cancel_order(post, order, "unfilled_market")
    return qty > 0


def finish_pair_off(post: Post, price: int) -> None:
    """Pair off the message queue, and enable auto-ex."""
    pair_off_queue(post, price)
    # The specialist's orders need not have traded, so they may be left marketable.
    for side in (post.bids, post.asks):
        for order in specialists_orders_reaching(side, _worst_marketable_limit(post, side)):
            post.unswept[order.id] = order
    enable_auto_ex(post)


def _worst_marketable_limit(post: Post, side: BookSide) -> int:
    """Return the worst limit at which an order on `side` can trade, here or at an away market."""
    prices = [market_price_of(side)]
    if (contra := post.side(not side.is_buy).best) is not None:
        prices.append(contra.price)
    if away := post.away(not side.is_buy).best_price():
        prices.append(away)
    return min(prices, key=side.rank)
