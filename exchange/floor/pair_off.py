"""The pair-off, which trades everything that can trade at one price (Rule 128B-AEMI).

While auto-ex is off, the symbol's state says which pair-off is due. The specialist's commands
arrive in `day/pair_off_commands.py`. The optional `pair_off_start` freezes the book and sends what
arrives to `message_queue.py`, for three seconds at most. `pair_off` then runs an opening
(`day/opening.py`), an imbalance pair-off (`pair_off_imbalance`), the cash close
(`day/cash_close.py`) or the close (`day/close.py`). The close has its own priority and prints. The
other three take these steps:

1. Use the specialist's price, or a default: from `pair_off_price.py`, except at the cash close.
2. In an imbalance pair-off only, sweep the better away quotes (`routing.py`).
3. `pair_off_book` trades the shares that `pair_off_size.py` counts. `priority.py` says who gets
   them, and `exposure.py` covers what the smaller side lacks.
4. `finish_pair_off` moves the queue to the book, pairs off what then matches, and enables auto-ex.

What must stay true:

- The book trades in one print. Queued orders take no part in it, and get at most one more print,
  which trades through no protected quote.
- Market orders and orders priced through the pair-off price must trade, as far as the specialist
  takes them (`specialist_capital.py`). The market orders left are cancelled.
- The specialist's own orders come after every other order, and never have to trade. In an
  imbalance pair-off they take no part (SR-Amex-2007-105, footnote 10).
- An order that is still marketable when auto-ex resumes aggresses before the next firm quote.
"""

from exchange.book.parity import total_qty
from exchange.book.walks import market_orders, specialists_orders_reaching
from exchange.floor.exposure import active_crowd, trade_with_exposure
from exchange.floor.message_queue import pair_off_queue
from exchange.floor.pair_off_size import Interest, PairOffSize, size_pair_off
from exchange.floor.priority import allocate_pair_off, book_interest
from exchange.floor.routing import route_for_resting_orders, route_for_specialist
from exchange.floor.specialist_capital import choose_price
from exchange.model.terms import SaleCondition
from exchange.state.post import Post
from exchange.trading.auto_ex import enable_auto_ex
from exchange.trading.order_lifecycle import cancel_order


def default_pair_off_price(post: Post, last: int = 0) -> int:
    """Return the price at which the book would pair off if the specialist named none.

    `last` is the price to stay near, by default the last sale.
    """
    last = last or post.last
    return choose_price(
        post, last, lambda price: size_book(post, price).excess, post.hidden_orders()
    )


def size_book(post: Post, price: int) -> PairOffSize:
    """Return what the book would trade at `price`, in the pair-off that is due."""
    buys, sells = _interest(post, True, price), _interest(post, False, price)
    if _resolves_imbalance(post) and not _has_imbalance(post, buys, sells):
        buys = sells = Interest(0, 0, 0)
    return size_pair_off(post, price, buys, sells, converts=post.state.due == "opening")


def pair_off_imbalance(post: Post, price: int) -> None:
    """Run the pair-off that ends a tolerance breach, a gapped quote or unusual conditions.

    If there is no imbalance, the book does not trade (SR-Amex-2007-105).
    """
    if _has_imbalance(post, _interest(post, True, price), _interest(post, False, price)):
        route_for_resting_orders(post, price)
        buys, sells = _interest(post, True, price), _interest(post, False, price)
        _trade_book(post, size_pair_off(post, price, buys, sells), "auction")
    if post.reason == "unusual":
        post.is_unusual = False
    finish_pair_off(post, price)


def pair_off_book(post: Post, price: int, condition: SaleCondition) -> bool:
    """Trade the book in one print at `price`, and return whether any shares traded."""
    size = size_book(post, price)
    _trade_book(post, size, condition)
    return size.qty > 0


def finish_pair_off(post: Post, price: int) -> None:
    """Pair off the message queue, and enable auto-ex."""
    queued = pair_off_queue(post, price)
    # The specialist's orders that the book still reaches were passed over, and did not seek the
    # trade. So they need no Floor Official's approval to make it now.
    for side in (post.bids, post.asks):
        contra = post.side(not side.is_buy).best
        for order in specialists_orders_reaching(side, contra.price) if contra else ():
            order.approved = True
    enable_auto_ex(post, queued)


def _trade_book(post: Post, size: PairOffSize, condition: SaleCondition) -> None:
    """Allocate and print a pair-off of the book, and cancel the market orders that are left."""
    price = size.price
    if size.excess:
        is_buy = size.excess > 0
    else:
        is_buy = _interest(post, True, price).total() > _interest(post, False, price).total()
    buys, sells = allocate_pair_off(
        post, size, not _resolves_imbalance(post), _puts_customers_first(post)
    )
    takers, makers = (buys, sells) if is_buy else (sells, buys)
    size.record_conversion(post, takers + makers)
    has_exposure = total_qty(makers) < size.qty
    crowd = active_crowd(post, not is_buy, (s.order for s in takers)) if has_exposure else []
    if size.qty and condition == "auction":
        route_for_specialist(post, not is_buy, price)
        # The elected shares of a percentage order are not on the book, so they have not routed.
        if any(share.order.type == "percentage" for share in takers):
            route_for_specialist(post, is_buy, price)
    trade_with_exposure(post, price, takers, makers, condition, crowd)
    for order in market_orders(post.bids) + market_orders(post.asks):
        cancel_order(post, order, "unfilled_market")


def _interest(post: Post, is_buy: bool, price: int) -> Interest:
    """Return one side's shares that take part in the pair-off that is due."""
    interest = book_interest(post, is_buy, price, _puts_customers_first(post))
    return interest._replace(specialist=0) if _resolves_imbalance(post) else interest


def _resolves_imbalance(post: Post) -> bool:
    """Whether the pair-off that is due is the auction for an imbalance, which came with routing."""
    return post.state.due == "imbalance" and post.rule_set.routes


def _puts_customers_first(post: Post) -> bool:
    """Whether all customers go before any broker-dealer, as when an ETF opens (Rule 108-AEMI)."""
    return post.is_etf and post.has_floor and post.state.due == "opening"


def _has_imbalance(post: Post, buys: Interest, sells: Interest) -> bool:
    """Whether the book is locked or crossed, or a gapped quote's imbalance must trade."""
    if post.is_locked_or_crossed():
        return True
    gapped = buys if post.apq.bid_size > post.apq.ask_size else sells
    return post.reason == "gapped_quote" and gapped.must > 0
