"""Busts and corrections (Rules 135 and 135A-AEMI)."""

from exchange.floor import exposure
from exchange.model.commands import Bust, Correct
from exchange.model.events import Corrected, Reticked, Revised
from exchange.model.orders import Order
from exchange.model.prices import QTY_MAX, position_after_split
from exchange.model.refusal import Refusal
from exchange.state.post import Post
from exchange.state.recent_trades import SALES_MAX, Sale, SalePart
from exchange.trading.checks import check_price, check_round_lots
from exchange.trading.fills import remove_filled_shares
from exchange.trading.order_lifecycle import rest_or_expire
from exchange.trading.order_types import tick_sensitive


def parse_trade_id(text: str) -> int:
    """Return the trade id written in `text`, or 0 if `text` is not a valid id."""
    return int(text) if text.isascii() and text.isdigit() and len(text) < 19 else 0


def bust(post: Post, command: Bust) -> None:
    """Cancel a trade, by revising its size to zero."""
    trade_id, sale = _find_trade(post, command.name)
    _revise_trade(post, trade_id, sale, 0, sale.price)


def correct(post: Post, command: Correct) -> None:
    """Give a trade a new price, a smaller size, or both."""
    trade_id, sale = _find_trade(post, command.name)
    qty, price = command.qty or sale.qty, command.price or sale.price
    if QTY_MAX < qty <= sale.qty:
        raise Refusal(
            "quantity",
            f"A corrected trade has at most {QTY_MAX} shares; give a smaller qty, or bust it",
        )
    check_round_lots(post, "A trade", qty)
    # A trade at a midpoint may keep its price between two ticks.
    if price != sale.price:
        check_price(post, price)
    if qty > sale.qty or (qty, price) == (sale.qty, sale.price):
        raise Refusal("invalid", "A correction gives a new price or a smaller size (Rule 135-AEMI)")
    _revise_trade(post, trade_id, sale, qty, price)


def _find_trade(post: Post, name: str) -> tuple[int, Sale]:
    """Return the id and record of a trade that can be revised. `name` is an id, or "last"."""
    trade_id = post.last_trade_id if name.lower() == "last" else parse_trade_id(name)
    sale = post.ledger.sales.get(trade_id)
    if not trade_id and name.lower() == "last":
        text = f"{post.symbol} has no last sale to revise; name a trade by its id (Rule 135-AEMI)"
        raise Refusal("unknown_order", text)
    if sale is None or sale.symbol != post.symbol or not sale.qty:
        raise Refusal(
            "unknown_order",
            f"{post.symbol} has no trade {name} standing among today's latest {SALES_MAX} "
            "(Rule 135-AEMI)",
        )
    return trade_id, sale


def _revise_trade(post: Post, trade_id: int, sale: Sale, qty: int, price: int) -> None:
    """Change a trade to `qty` shares at `price`, and report the change.

    A smaller size comes off each side's last fills. If the trade has an exposure outstanding, that
    is allocated first.
    """
    if trade_id in post.exposures:
        exposure.allocate(post, trade_id)
    to_keep = {True: qty, False: qty}
    revised: list[Order] = []
    for part in sale.parts:
        kept = min(part.qty, to_keep[part.order.is_buy])
        to_keep[part.order.is_buy] -= kept
        if part.qty and (kept, price) != (part.qty, sale.price):
            revise_fill(post, trade_id, part, sale.price, kept, price)
            revised.append(part.order)
    sale.qty, sale.price = qty, price
    match_ids = tuple(range(sale.first_match_id, sale.last_match_id + 1))
    post.ledger.match_count += 1
    match_id = sale.first_match_id = sale.last_match_id = post.ledger.match_count
    post.emit(Corrected(post.ledger.now_ns, post.symbol, trade_id, qty, price, match_ids, match_id))
    post.stirred = True
    return_shares(post, revised)
    if trade_id == post.last_trade_id:
        _recompute_last_sale(post)


def return_shares(post: Post, revised: list[Order]) -> None:
    """Let orders whose fills were revised work the shares that they got back."""
    # Resting orders get their shares back at once, so that no other order aggresses past them.
    for order in revised:
        if order.resting and order.held_in is None:
            rest_or_expire(post, order)
        else:
            post.waiting.append(order)


def revise_fill(
    post: Post,
    trade_id: int,
    part: SalePart,
    old_price: int,
    qty: int,
    price: int,
    market: str = "",
) -> None:
    """Change one fill to `qty` shares at `price`.

    A live order gets back the shares that are removed. A filled or cancelled order does not become
    live again. Only a fill on an away market, which `market` names, can grow.
    """
    order, old_qty = part.order, part.qty
    order.ended = not order.is_live()
    if order.ended and order.ending is None:
        order.ending = "operator"
    order.value += qty * price - old_qty * old_price
    change = _change_in_filled(post, part, qty)
    order.filled += change
    if qty > old_qty:
        remove_filled_shares(post, order)
    part.qty = qty
    part.revisions += 1
    if post.counts_in_position(order):
        post.position -= (old_qty - qty) * (1 if order.is_buy else -1)
    post.today.unsplit.pop(order.id, None)
    revision = qty, price, old_qty, old_price, part.match_id, trade_id, part.revisions
    more = order.is_expired(), market, order.cancel_request, change - (qty - old_qty)
    post.emit(Revised(post.ledger.now_ns, post.symbol, order.state(), *revision, *more))


def _change_in_filled(post: Post, part: SalePart, qty: int) -> int:
    """Return what revising a fill to `qty` adds to its order's filled shares, after any splits."""
    order, old_qty = part.order, part.qty
    for last_match_id, new, old in post.today.splits.get(order.id, []):
        if part.match_id <= last_match_id:
            split = new, old
            qty, old_qty = position_after_split(qty, split), position_after_split(old_qty, split)
    # Shares that rounding has left over go with the last fill.
    return min(qty - old_qty, order.qty - order.filled) if order.value else -order.filled


def _recompute_last_sale(post: Post) -> None:
    """Recompute the last sale and its tick from the trades that still stand (Rule 135-AEMI).

    Only a revision of the last sale calls for this.
    """
    sales: list[tuple[int, Sale]] = []
    prices: set[int] = set()
    trade_id = post.last_trade_id
    while (earlier := post.ledger.sales.get(trade_id)) is not None:
        sales.append((trade_id, earlier))
        post.last, post.plus_tick = earlier.previous_price, earlier.previous_plus_tick
        # A replay that has diverged may use a trade's id twice, which would make a cycle.
        trade_id = earlier.previous_id if earlier.previous_id < trade_id else 0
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
    today = post.today
    is_away_later = today.away_last and today.trades_before_away_last >= post.last_trade_id
    post.consolidated_last = today.away_last if is_away_later else post.last
    post.emit(Reticked(post.ledger.now_ns, post.symbol, post.last, post.plus_tick))
    post.momentum.restart(post.ledger.now_ns, post.last if post.last_trade_id else 0)
    tick_sensitive.refile(post)
