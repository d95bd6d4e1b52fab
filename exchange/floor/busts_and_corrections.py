"""Busts and corrections (Rules 135 and 135A-AEMI)."""

from exchange.floor import exposure
from exchange.model.commands import Bust, Correct
from exchange.model.events import Corrected, Reticked, Revised
from exchange.model.orders import Order
from exchange.model.prices import QTY_MAX
from exchange.model.refusal import Refusal
from exchange.state.post import Post
from exchange.state.recent_trades import SALES_MAX, Part, Sale
from exchange.trading.checks import check_price, check_round_lots
from exchange.trading.order_types import tick_sensitive


def trade_id_of(name: str) -> int:
    return int(name) if name.isascii() and name.isdigit() and len(name) < 19 else 0


def bust(post: Post, command: Bust) -> None:
    trade_id, sale = _find(post, command.name)
    _revise(post, trade_id, sale, 0, sale.price)


def correct(post: Post, command: Correct) -> None:
    trade_id, sale = _find(post, command.name)
    qty, price = command.qty or sale.qty, command.price or sale.price
    if QTY_MAX < qty <= sale.qty:
        raise Refusal(
            "quantity",
            f"A corrected trade has at most {QTY_MAX} shares; give a smaller qty, or bust it",
        )
    check_round_lots(post, "A trade", qty)
    check_price(price)
    if qty > sale.qty or (qty, price) == (sale.qty, sale.price):
        raise Refusal("invalid", "A correction gives a new price or a smaller size (Rule 135-AEMI)")
    _revise(post, trade_id, sale, qty, price)


def _find(post: Post, name: str) -> tuple[int, Sale]:
    trade_id = post.last_trade_id if name.lower() == "last" else trade_id_of(name)
    sale = post.ledger.sales.get(trade_id)
    if sale is None or sale.symbol != post.symbol or not sale.qty:
        raise Refusal(
            "unknown_order",
            f"{post.symbol} has no trade {name} standing among today's latest {SALES_MAX} "
            "(Rule 135-AEMI)",
        )
    return trade_id, sale


def _revise(post: Post, trade_id: int, sale: Sale, qty: int, price: int) -> None:
    """A smaller size comes off each side's last fills."""
    if trade_id in post.exposures:
        exposure.allocate(post, trade_id)
    left = {True: qty, False: qty}
    revised: list[Order] = []
    for part in sale.parts:
        kept = min(part.qty, left[part.order.is_buy])
        left[part.order.is_buy] -= kept
        if part.qty and (kept, price) != (part.qty, sale.price):
            _revise_fill(post, trade_id, part, sale.price, kept, price)
            revised.append(part.order)
    # Shares go back to the orders on the book first, so that no other's aggress past them.
    post.waiting.extend(sorted(revised, key=lambda order: not order.resting))
    sale.qty, sale.price = qty, price
    match_ids = tuple(range(sale.first_match_id, sale.last_match_id + 1))
    post.ledger.match_count += 1
    match_id = sale.first_match_id = sale.last_match_id = post.ledger.match_count
    post.emit(Corrected(post.ledger.now_ns, post.symbol, trade_id, qty, price, match_ids, match_id))
    post.stirred = True
    if trade_id == post.last_trade_id:
        _retick(post)


def _revise_fill(
    post: Post, trade_id: int, part: Part, old_price: int, qty: int, price: int
) -> None:
    """A live order works the shares again. One that was over stays over."""
    order, old_qty = part.order, part.qty
    order.ended = not order.is_live()
    if order.ended and order.ending is None:
        order.ending = "operator"
    order.filled -= old_qty - qty
    order.value += qty * price - old_qty * old_price
    part.qty = qty
    if order.specialist:
        post.position -= (old_qty - qty) * (1 if order.is_buy else -1)
    post.today.unsplit.pop(order.id, None)
    facts = qty, price, old_qty, old_price, part.match_id, trade_id
    post.emit(Revised(post.ledger.now_ns, post.symbol, order.state(), *facts))


def _retick(post: Post) -> None:
    """Only a revision of the last sale changes the tick, to that of the sales that stand.

    Rule 135-AEMI.
    """
    sales: list[tuple[int, Sale]] = []
    prices: set[int] = set()
    trade_id = post.last_trade_id
    while (earlier := post.ledger.sales.get(trade_id)) is not None:
        sales.append((trade_id, earlier))
        post.last, post.plus_tick = earlier.previous_price, earlier.previous_plus_tick
        trade_id = earlier.previous_id
        if earlier.qty:
            prices.add(earlier.price)
        # The latest change of price decides the tick, so nothing before it matters.
        if len(prices) == 2:
            break
    post.last_trade_id = 0
    for trade_id, sale in reversed(sales):
        if sale.qty:
            if sale.price != post.last:
                post.plus_tick = sale.price > post.last
            post.last, post.last_trade_id = sale.price, trade_id
    post.consolidated_last = post.last
    post.emit(Reticked(post.ledger.now_ns, post.symbol, post.last, post.plus_tick))
    post.momentum.restart(post.ledger.now_ns, post.last if post.last_trade_id else 0)
    tick_sensitive.refile(post)
