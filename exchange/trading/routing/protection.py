"""Order protection: which away quotes bind, and the ISOs sent to them (Rule 126A-AEMI)."""

from exchange.model.commands import AwayQuote
from exchange.model.events import AwayQuoted, IsoSent
from exchange.model.orders import Order
from exchange.model.refusal import Refusal
from exchange.state.away_quotes import AwayInterest, Iso
from exchange.state.post import Post
from exchange.trading.checks import check_price, check_qty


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


def restate_away_quotes(post: Post) -> None:
    """For a reader of the events who has missed them."""
    bids, asks = post.away_bids.by_market, post.away_asks.by_market
    for market in sorted({*bids, *asks}):
        bid, bid_size = _price_and_size(bids.get(market))
        ask, ask_size = _price_and_size(asks.get(market))
        now_ns = post.ledger.now_ns
        post.emit(AwayQuoted(now_ns, post.symbol, market, bid, bid_size, ask, ask_size, True, True))


def _price_and_size(quote: AwayInterest | None) -> tuple[int, int]:
    return (0, 0) if quote is None else (quote.price, quote.size)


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


def best_open_quote(post: Post, is_bid: bool) -> AwayInterest | None:
    """The best protected away quote with size that no ISO has gone to take."""
    for quote in post.away(is_bid).quotes:
        if quote.open:
            return quote if protects(post) else None
    return None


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
            if has_flickered(post, not order.is_buy, quote, price):
                continue
            return quote
    return None


def has_flickered(post: Post, is_bid: bool, quote: AwayInterest, price: int) -> bool:
    """Whether the one-second exception lets a trade at this price pass the quote."""
    away, now_ns = post.away(is_bid), post.ledger.now_ns
    return post.settings.flicker_exception and away.has_flickered(quote, price, now_ns)


def _binds(post: Post, order: Order, quote: AwayInterest) -> bool:
    if order.type == "iso" or order.type == "its" or not quote.open:
        return False
    return (order.passed_over is None or quote.number not in order.passed_over) and protects(post)


def route_better(post: Post, order: Order, price: int) -> None:
    """Clear the way for the order to trade here at this price."""
    if order.specialist and better_quote(post, order, price) is not None:
        route_for_customers(post, order.is_buy, price)
    while order.round_lots() and (quote := better_quote(post, order, price)) is not None:
        route(post, order, quote, order.round_lots())


def route_for_customers(post: Post, is_buy: bool, price: int) -> None:
    """The specialist takes no away quote that a resting customer could (SR-Amex-2007-105)."""
    side, away = post.side(is_buy), post.away(not is_buy)
    for order in side.walk():
        quote = best_open_quote(post, not is_buy)
        if quote is None or not away.is_worse(price, quote.price):
            return
        if side.rank(order.filed) < side.rank(quote.price):
            return
        if order.customer:
            route_resting(post, [order], price)


def route_resting(post: Post, orders: list[Order], price: int) -> None:
    for order in orders:
        while (
            order.resting and order.held_in is None and (quote := better_quote(post, order, price))
        ):
            route(post, order, quote, order.resting)


def route(post: Post, order: Order, quote: AwayInterest, qty: int) -> None:
    """Send an ISO for up to so many shares, and suspend them."""
    ledger = post.ledger
    ledger.iso_count += 1
    iso = Iso(ledger.iso_count, order, quote, min(qty, quote.open))
    post.isos[iso.id] = iso
    ledger.routing.add(post.symbol)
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
