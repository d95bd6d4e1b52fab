"""What happens when an ISO is answered or its timer runs out (Rule 126A-AEMI)."""

from typing import Final, Literal

from exchange.model.commands import AwayReport
from exchange.model.events import IsoReturned
from exchange.model.orders import Order
from exchange.model.prices import PRICE_MAX
from exchange.model.refusal import Refusal
from exchange.model.settings import ERROR_ACCOUNT
from exchange.state.away_quotes import Iso
from exchange.state.post import Post
from exchange.trading.cancel_replace import conclude_change
from exchange.trading.fills import fill
from exchange.trading.order_lifecycle import watch_odd_lot
from exchange.trading.order_types.odd_lots import complete_mixed_lot, note_resized

# For each symbol. Beyond it the oldest ISO that timed out is forgotten, and cannot fill late.
UNANSWERED_ISOS_MAX: Final = 10_000


def take_away_report(post: Post, command: AwayReport) -> None:
    iso = _unanswered(post, command.name, command.iso)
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
        _announce(post, iso, "late", filled, 0)
        for qty, price in fills:
            _fill_late(post, iso, qty, price)
    else:
        post.clear_timer("iso", iso.id)
        _release(post, iso, [(qty, price) for qty, price in fills if qty])


def time_out(post: Post, number: int) -> None:
    iso = post.isos[number]
    iso.timed_out = True
    _release(post, iso, [])
    if len(post.isos) > UNANSWERED_ISOS_MAX:
        oldest = next(iso for iso in post.isos.values() if iso.timed_out)
        del post.isos[oldest.id]


def find_iso(post: Post, market: str, number: int) -> Iso | None:
    """The market's unanswered ISO of that number, or its oldest if the number is 0."""
    if number:
        named = post.isos.get(number)
        return named if named is not None and named.quote.market == market else None
    for iso in post.isos.values():
        if iso.quote.market == market:
            return iso
    return None


def _unanswered(post: Post, market: str, number: int) -> Iso:
    post.ledger.market(market)
    iso = find_iso(post, market, number)
    if iso is None:
        raise Refusal("unknown_order", f"{market} has no such ISO to answer in {post.symbol}")
    return iso


def _release(post: Post, iso: Iso, fills: list[tuple[int, int]]) -> None:
    filled = sum([qty for qty, _ in fills])
    order = iso.order
    quote = iso.quote
    released = iso.qty - filled
    _announce(post, iso, "timed_out" if iso.timed_out else "answered", filled, released)
    for qty, price in fills:
        post.ledger.match_count += 1
        order.routed -= qty
        fill(post, order, qty, price, "away", 0, quote.market)
    order.routed -= released
    if filled >= order.lot:
        complete_mixed_lot(post, order, fills[0][1])
    if released:
        _pass_over(post, order, quote.number)
        if iso.times_quoted == quote.times_quoted:
            quote.open += released
    if not order.routed:
        conclude_change(post, order)
    note_resized(post, order)
    post.waiting.append(order)


def _pass_over(post: Post, order: Order, number: int) -> None:
    """Keep the order from routing to that quote again, and forget the quotes that have gone."""
    standing = [quote.number for quote in post.away(not order.is_buy).by_market.values()]
    order.passed_over = [n for n in standing if n == number or n in (order.passed_over or [])]


def _fill_late(post: Post, iso: Iso, filled: int, price: int) -> None:
    """The fill stands. What the order no longer has open goes to the error account."""
    order = iso.order
    quote = iso.quote
    if iso.times_quoted == quote.times_quoted:
        quote.open = max(0, quote.open - filled)
    wanted = min(filled, order.here()) if order.reaches(price) else 0
    if wanted:
        post.ledger.match_count += 1
        fill(post, order, wanted, price, "late", 0, quote.market)
        note_resized(post, order)
        if order.held_in is None and order.here() % order.lot:
            watch_odd_lot(post, order)
    if filled > wanted:
        account = post.ledger.members[ERROR_ACCOUNT]
        excess = post.dealer_order(account, f"iso-{iso.id}", order.is_buy, filled - wanted)
        post.ledger.match_count += 1
        fill(post, excess, excess.qty, price, "late", 0, quote.market)


def _announce(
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
