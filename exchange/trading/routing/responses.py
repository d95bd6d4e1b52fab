"""Handling an away market's answer to an ISO, or the ISO's time-out (Rule 126A-AEMI)."""

from typing import Final, Literal

from exchange.model.commands import AwayReport
from exchange.model.events import IsoReturned
from exchange.model.orders import Order
from exchange.model.prices import PRICE_MAX
from exchange.model.refusal import Refusal
from exchange.model.settings import ERROR_ACCOUNT
from exchange.state.away_quotes import Iso
from exchange.state.post import Post
from exchange.trading.cancel_replace import finish_pending_change
from exchange.trading.fills import fill
from exchange.trading.order_lifecycle import track_odd_lot
from exchange.trading.order_types.odd_lots import complete_after_away_fill, note_resized

# For each symbol. Beyond this many, the oldest timed-out ISO is forgotten, and cannot fill late.
UNANSWERED_ISOS_MAX: Final = 10_000


def apply_away_report(post: Post, command: AwayReport) -> None:
    """Apply an away market's answer to an ISO: record the fills, and release the other shares.

    If the ISO has timed out, its shares were released then, and any fills are late fills.
    """
    iso = _require_iso(post, command.name, command.iso)
    filled = command.filled
    if not 0 <= filled <= iso.qty:
        raise Refusal("invalid", f"ISO {iso.id} is for {iso.qty} shares, so {filled} cannot fill")
    fills = list(command.fills) or [(filled, iso.quote.price)]
    is_worse = post.away(not iso.order.is_buy).is_worse
    if sum([qty for qty, _ in fills]) != filled or any(
        qty < 0 or not 0 < price <= PRICE_MAX or is_worse(price, iso.quote.price)
        for qty, price in fills
    ):
        raise Refusal("invalid", f"The fills of ISO {iso.id} must add up, and be within its limit")
    del post.isos[iso.id]
    post.clear_timer("stub", iso.id)
    if iso.timed_out:
        _emit_returned(post, iso, "late", filled, 0)
        for qty, price in fills:
            _fill_late(post, iso, qty, price)
    else:
        post.clear_timer("iso", iso.id)
        _fill_and_release(post, iso, [(qty, price) for qty, price in fills if qty])


def time_out(post: Post, number: int) -> None:
    """Release all of an unanswered ISO's shares. The ISO is kept, since it may still fill late."""
    iso = post.isos[number]
    iso.timed_out = True
    _fill_and_release(post, iso, [])
    if len(post.isos) > UNANSWERED_ISOS_MAX:
        oldest = next(iso for iso in post.isos.values() if iso.timed_out)
        del post.isos[oldest.id]


def find_iso(post: Post, market: str, number: int) -> Iso | None:
    """Return a market's unanswered ISO `number`, or its oldest if `number` is 0, or None."""
    if number:
        named = post.isos.get(number)
        return named if named is not None and named.quote.market == market else None
    for iso in post.isos.values():
        if iso.quote.market == market:
            return iso
    return None


def _require_iso(post: Post, market: str, number: int) -> Iso:
    """Return what `find_iso` finds, or raise `Refusal` if the market or the ISO is unknown."""
    post.ledger.market(market)
    iso = find_iso(post, market, number)
    if iso is None:
        raise Refusal("unknown_order", f"{market} has no such ISO to answer in {post.symbol}")
    return iso


def _fill_and_release(post: Post, iso: Iso, fills: list[tuple[int, int]]) -> None:
    """Apply an ISO's (qty, price) fills, release its other shares, and queue the order to aggress.

    A cancel or replace that was waiting for the order's last ISO completes here.
    """
    filled = sum([qty for qty, _ in fills])
    order = iso.order
    quote = iso.quote
    released = iso.qty - filled
    _emit_returned(post, iso, "timed_out" if iso.timed_out else "answered", filled, released)
    for qty, price in fills:
        post.ledger.match_count += 1
        order.routed -= qty
        fill(post, order, qty, price, "away", 0, quote.market)
    order.routed -= released
    if released:
        _bar_from_away_quote(post, order, quote.number)
        if iso.times_quoted == quote.times_quoted:
            quote.open += released
    if not order.routed:
        finish_pending_change(post, order)
    if fills:
        _first_qty, first_price = fills[0]
        complete_after_away_fill(post, order, filled, first_price)
    note_resized(post, order)
    post.waiting.append(order)


def _bar_from_away_quote(post: Post, order: Order, number: int) -> None:
    """Keep an order from routing to away quote `number` again.

    Quotes that no longer stand are dropped from the order's `passed_over` list.
    """
    standing = [quote.number for quote in post.away(not order.is_buy).by_market.values()]
    order.passed_over = [n for n in standing if n == number or n in (order.passed_over or [])]


def _fill_late(post: Post, iso: Iso, filled: int, price: int) -> None:
    """Apply a fill that arrived after its ISO timed out.

    The fill stands. The order takes what it has open, if the price is within its limit, and the
    error account takes the rest.
    """
    order = iso.order
    quote = iso.quote
    if iso.times_quoted == quote.times_quoted:
        quote.open = max(0, quote.open - filled)
    for_order = min(filled, order.shares_here()) if order.reaches(price) else 0
    if for_order:
        post.ledger.match_count += 1
        fill(post, order, for_order, price, "late", 0, quote.market)
        complete_after_away_fill(post, order, for_order, price)
        note_resized(post, order)
        if order.held_in is None and order.shares_here() % order.lot:
            track_odd_lot(post, order)
    if filled > for_order:
        account = post.ledger.members[ERROR_ACCOUNT]
        excess = post.new_dealer_order(account, f"iso-{iso.id}", order.is_buy, filled - for_order)
        post.ledger.match_count += 1
        fill(post, excess, excess.qty, price, "late", 0, quote.market)


def _emit_returned(
    post: Post,
    iso: Iso,
    outcome: Literal["answered", "timed_out", "late"],
    filled: int,
    released: int,
) -> None:
    market = iso.quote.market
    now_ns = post.ledger.now_ns
    post.emit(
        IsoReturned(now_ns, post.symbol, iso.id, market, iso.order.id, outcome, filled, released)
    )
