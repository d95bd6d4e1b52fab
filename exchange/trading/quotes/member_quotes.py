"""Quotes of the specialist and of Registered Traders: up to five levels a side (Rule 123-AEMI)."""

from typing import Final

from exchange.model.commands import Quote
from exchange.model.events import QuoteDropped
from exchange.model.orders import Member, Order
from exchange.model.refusal import Refusal
from exchange.model.terms import PlainSide
from exchange.state.ledger import check_name
from exchange.state.post import Post
from exchange.trading.cancel_replace import cancel_each, is_queueing
from exchange.trading.checks import check_price, check_round_lots
from exchange.trading.destabilizing import is_destabilizing, use_approval
from exchange.trading.order_lifecycle import cancel_order, report_replaced
from exchange.trading.order_types import ppi
from exchange.trading.order_types.odd_lots import note_resized
from exchange.trading.quotes.quote_levels import add_level, best_of_others, quoted_levels
from exchange.trading.risk import check_risk, has_limits
from exchange.trading.roles import quoting_member

QUOTE_LEVELS_MAX: Final = 5


def enter_quote(post: Post, command: Quote) -> None:
    """Apply a quote. In a pair-off or a pause, check it and queue it in place of any other."""
    if is_queueing(post):
        member, _, _ = _check_quote(post, command)
        post.queue.quotes[member.name] = command
        member.quoted_in.add(post.symbol)
    else:
        _quote_now(post, command)


def apply_queued_quote(post: Post, command: Quote) -> None:
    """Apply a quote from the message queue, or report it as dropped if it is now refused."""
    try:
        _quote_now(post, command)
    except Refusal as refusal:
        post.emit(QuoteDropped(post.ledger.now_ns, post.symbol, refusal.text))


def _quote_now(post: Post, command: Quote) -> None:
    """Check a quote and replace the member's levels with it.

    Unless it is a solo quote, it also stops the member's auto-quote.
    """
    member, bids, asks = _check_quote(post, command)
    is_approved = member is post.specialist and _check_against_apq(post, member, bids, asks)
    if not command.solo:
        post.pegs.pop(member.name, None)
    for order in requote(post, member, command.request or "quote", bids, asks):
        order.approved = is_approved


def _check_quote(post: Post, command: Quote) -> tuple[Member, dict[int, int], dict[int, int]]:
    """Check a quote, and return its member and the sizes by price of its bids and offers."""
    member = quoting_member(post, command.by, bool(command.bid or command.ask))
    check_name("A quote's name (QuoteID)", command.request or "quote")
    bids = _sizes_by_price(post, command.bid)
    asks = _sizes_by_price(post, command.ask)
    if bids and asks and max(bids) >= min(asks):
        raise Refusal("invalid", "A quote's bids must be below its own offers")
    if command.solo:
        if len(bids) != 1 or len(asks) != 1:
            raise Refusal("invalid", "A solo quote is one bid and one offer (Rule 123-AEMI)")
        bids = _with_deeper_levels(post, member, True, bids)
        asks = _with_deeper_levels(post, member, False, asks)
    if member.role == "trader" and post.has_floor and bool(bids) != bool(asks):
        raise Refusal("invalid", "A Registered Trader's quote must be two-sided (Rule 110-AEMI)")
    if has_limits(post, member):
        for is_buy, sizes in ((True, bids), (False, asks)):
            for price, qty in sizes.items():
                check_risk(post, member, is_buy, qty, price)
    return member, bids, asks


def _sizes_by_price(post: Post, sizes: tuple[tuple[int, int], ...]) -> dict[int, int]:
    """Check one side's (qty, price) pairs, and return them as sizes by price."""
    by_price: dict[int, int] = {}
    for qty, price in sizes:
        check_round_lots(post, "A quote", qty)
        check_price(post, price)
        by_price[price] = qty
    if len(sizes) > QUOTE_LEVELS_MAX or len(by_price) < len(sizes):
        raise Refusal(
            "invalid",
            f"A quote has up to {QUOTE_LEVELS_MAX} different prices a side (Rule 123-AEMI)",
        )
    return by_price


def _with_deeper_levels(
    post: Post, member: Member, is_buy: bool, solo: dict[int, int]
) -> dict[int, int]:
    """Return a solo quote's level, with the member's deeper levels that are still behind it."""
    rank = post.side(is_buy).rank
    deeper = quoted_levels(post, member, is_buy)[1:]
    return solo | {o.price: o.shares_here() for o in deeper if rank(o.price) < rank(max(solo))}


def _check_against_apq(
    post: Post, member: Member, bids: dict[int, int], asks: dict[int, int]
) -> bool:
    """Check the specialist's quote. Return whether it has used a Floor Official's approval.

    In a listed stock the quote may lock the APQ, subject to Rule 170-AEMI, but may never cross it.
    """
    if post.settings.kind != "listed" or not post.state.auto_ex:
        return False
    needs_approval = False
    for is_buy, sizes in ((True, bids), (False, asks)):
        contra = best_of_others(post, member, not is_buy)
        if not sizes or not contra:
            continue
        if max(sizes) > contra if is_buy else min(sizes) < contra:
            raise Refusal(
                "invalid", "In a listed stock a quote may not cross the APQ (Rule 128A-AEMI)"
            )
        if contra in sizes and is_destabilizing(post, is_buy, sizes[contra], contra):
            needs_approval = True
    if needs_approval:
        use_approval(post)
    return needs_approval


def requote(
    post: Post, member: Member, name: str, bids: dict[int, int], asks: dict[int, int]
) -> list[Order]:
    """Replace the member's quote with these sizes by price, and return the new levels.

    A level that is sent again, no larger than what is left of it, keeps its place. The new levels
    join `post.waiting`, to aggress in their turn. On a side where the quote is withdrawn, the
    member's PPI order is cancelled.
    """
    withdrawn = _withdrawn_ppi_orders(post, member, bids, asks) if post.ppis else []
    kept: list[Order] = []
    for order in post.quotes.get(member.name, []):
        qty = (bids if order.is_buy else asks).get(order.price, 0)
        if 0 < qty <= order.shares_here() and order.pending is None:
            _reduce(post, order, qty)
            order.name = name
            kept.append(order)
        else:
            cancel_order(post, order, "requoted")
    post.quotes[member.name] = kept
    fresh: list[Order] = []
    for is_buy, sizes in ((True, bids), (False, asks)):
        standing = [order.price for order in kept if order.is_buy == is_buy]
        for price in sorted(sizes, reverse=is_buy):
            if price not in standing:
                fresh.append(add_level(post, member, name, is_buy, sizes[price], price))
    post.waiting.extend(fresh)
    for order in withdrawn:
        cancel_order(post, order, "quote_withdrawn")
    return fresh


def withdraw(post: Post, member: Member) -> None:
    """Cancel the member's quote, auto-quote and PPI orders."""
    stop_quoting(post, member, None)
    cancel_each(post, post.quotes.get(member.name, []), "requoted")
    ppis = ppi.orders_of(post, member, True) + ppi.orders_of(post, member, False)
    cancel_each(post, ppis, "quote_withdrawn")


def stop_quoting(post: Post, member: Member, side: PlainSide | None) -> None:
    """Drop whatever would renew a quote that is being cancelled on `side`, or with None on both.

    That is the member's auto-quote, its queued quote, and the filled levels that would bring an
    emergency quote.
    """
    name = member.name
    post.pegs.pop(name, None)
    post.queue.quotes.pop(name, None)
    if name in post.quotes:
        post.quotes[name] = [
            level
            for level in post.quotes[name]
            if level.is_live() or (side is not None and level.side != side)
        ]


def _withdrawn_ppi_orders(
    post: Post, member: Member, bids: dict[int, int], asks: dict[int, int]
) -> list[Order]:
    """Return the member's PPI orders on the sides where a new quote withdraws its best one.

    It does so if it drops the best level and gives no new price (Rule 131-AEMI(q)).
    """
    orders: list[Order] = []
    for is_buy, sizes in ((True, bids), (False, asks)):
        deeper = [level.price for level in quoted_levels(post, member, is_buy)[1:]]
        if all(price in deeper for price in sizes):
            orders += ppi.orders_of(post, member, is_buy)
    return orders


def _reduce(post: Post, order: Order, qty: int) -> None:
    """Reduce a quote level to `qty` open shares, keeping its place."""
    if qty < order.shares_here():
        order.qty -= order.shares_here() - qty
        post.set_resting(order, min(order.resting, order.round_lot_shares()))
        note_resized(post, order)
        report_replaced(post, order, order.name, True)
