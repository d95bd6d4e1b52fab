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
    if command.last:
        check_price(command.last)
        post.consolidated_last = command.last
    automated = command.automated
    number = post.ledger.next_stamp()
    now_ns = post.ledger.now_ns
    post.away_bids.update(number, market, bid, bid_size if automated else 0, now_ns)
    post.away_asks.update(number, market, ask, ask_size if automated else 0, now_ns)
    rank_away_quotes(post)
    post.emit(AwayQuoted(now_ns, post.symbol, market, bid, bid_size, ask, ask_size, automated))


def rank_away_quotes(post: Post) -> None:
    post.away_bids.rank(post.ledger.failed_markets)
    post.away_asks.rank(post.ledger.failed_markets)
    post.stirred = True


def _top(sizes: tuple[tuple[int, int], ...]) -> tuple[int, int]:
    if not sizes:
        return 0, 0
    if len(sizes) > 1:
        raise Refusal("invalid", "Give one size@price a side: only a market's best is protected")
    check_qty(sizes[0][0])
    check_price(sizes[0][1])
    return sizes[0]


def protects(post: Post) -> bool:
    """Away quotes bind from 9:30 to 16:00, and not while they cross each other."""
    day, now_ns = post.ledger.day, post.ledger.now_ns
    ask = post.away_asks.best_price()
    return day.opens_ns <= now_ns < day.closes_ns and (
        not ask or post.away_bids.best_price() <= ask
    )


def protected_quote(post: Post, order: Order) -> AwayInterest | None:
    """The best away quote within the order's limit that still binds it."""
    for quote in post.away(not order.is_buy).quotes:
        if not order.reaches(quote.price):
            break
        if _binds(post, order, quote):
            return quote
    return None


def better_quote(post: Post, order: Order, price: int) -> AwayInterest | None:
    """The best away quote that the order may not trade through at this price."""
    away = post.away(not order.is_buy)
    for quote in away.quotes:
        if not away.is_worse(price, quote.price):
            break
        if _binds(post, order, quote) and order.reaches(quote.price):
            if post.settings.flicker_exception and away.has_flickered(
                quote, price, post.ledger.now_ns
            ):
                continue
            return quote
    return None


def _binds(post: Post, order: Order, quote: AwayInterest) -> bool:
    if order.type == "iso" or order.type == "its" or not quote.open:
        return False
    return (order.passed_over is None or quote.number not in order.passed_over) and protects(post)


def route_better(post: Post, order: Order, price: int) -> None:
    """Clear the way for the order to trade here at this price."""
    while order.round_lots() and (quote := better_quote(post, order, price)) is not None:
        route(post, order, quote, order.round_lots())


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
