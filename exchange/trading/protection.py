"""Order protection: which away quotes bind, and the ISOs sent to them (Rule 126A-AEMI)."""

from exchange.model.commands import AwayQuote
from exchange.model.events import AwayQuoted, IsoSent
from exchange.model.orders import Order
from exchange.model.refusal import Refusal
from exchange.trading.away_quotes import AwayInterest, Iso
from exchange.trading.checks import check_price, check_qty
from exchange.trading.post import Post


def take_away_quote(post: Post, command: AwayQuote) -> None:
    market = post.ledger.market(command.name).name
    bid_size, bid = _top(command.bid)
    ask_size, ask = _top(command.ask)
    if bid and ask and bid >= ask:
        raise Refusal("invalid", f"{market}'s bid must be below its own offer")
    automated = command.automated
    number = post.ledger.next_stamp()
    post.away_bids.update(number, market, bid, bid_size if automated else 0)
    post.away_asks.update(number, market, ask, ask_size if automated else 0)
    post.stirred = True
    now_ns = post.ledger.now_ns
    post.emit(AwayQuoted(now_ns, post.symbol, market, bid, bid_size, ask, ask_size, automated))


def _top(sizes: tuple[tuple[int, int], ...]) -> tuple[int, int]:
    if not sizes:
        return 0, 0
    if len(sizes) > 1:
        raise Refusal("invalid", "Give one size@price a side: only a market's best is protected")
    check_qty(sizes[0][0])
    check_price(sizes[0][1])
    return sizes[0]


def protected_quote(post: Post, order: Order) -> AwayInterest | None:
    """The best away quote within the order's limit that still binds it."""
    for quote in post.away(not order.is_buy).quotes:
        if not order.reaches(quote.price):
            break
        if quote.open and (order.passed_over is None or quote.number not in order.passed_over):
            return quote
    return None


def better_quote(post: Post, order: Order, price: int) -> AwayInterest | None:
    """The best away quote that the order would trade through at this price."""
    quote = protected_quote(post, order)
    if quote is None or (quote.price >= price if order.is_buy else quote.price <= price):
        return None
    return quote


def route(post: Post, order: Order, quote: AwayInterest, qty: int) -> None:
    """Send an ISO for up to so many shares, and suspend them."""
    ledger = post.ledger
    ledger.iso_count += 1
    iso = Iso(ledger.iso_count, order, quote, min(qty, quote.open))
    post.isos[iso.id] = iso
    quote.open -= iso.qty
    order.routed += iso.qty
    if order.unfiled() < 0:
        post.rest(order, order.round_lots())
    market = ledger.market(quote.market)
    post.set_timer("iso", market.expiration_delay_ns, iso.id)
    post.emit(
        IsoSent(
            ledger.now_ns,
            post.symbol,
            iso.id,
            market.name,
            order.id,
            "buy" if order.is_buy else "sell",
            iso.qty,
            quote.price,
        )
    )
