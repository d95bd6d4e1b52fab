"""Order protection: which away quotes an order must respect, and routing to them (Rule 126A-AEMI).

Each away market's best automated bid and offer is protected: an order may not trade here at a worse
price, or rest so as to lock it, without first sending that market an intermarket sweep order (ISO).
Before each trade, the caller asks `better_away_quote` for a quote that is in the way. Before an
order rests, it asks `protected_quote`. `route` then sends the ISO and suspends those shares, until
`responses` handles the answer or the time-out.

No quote is protected outside regular hours, while the away quotes cross each other, or while its
market has failed. An incoming ISO or ITS commitment respects no quote, and an order passes over a
quote that has already failed to fill it. The one-second flicker exception is a setting.

What must stay true:

- At an equal price this book trades first. Away quotes go by price, then larger size, then age.
- Size that an ISO has been sent for is offered to no other order, until the market quotes again or
  the ISO's shares are released.
- Routed shares are counted in `order.routed` and are off the book, so they cannot trade here too.
- A new away quote never makes a resting order route. The return of auto-ex does, and so does an
  emergency quote, since the exchange then publishes a firm price of its own accord.
- The specialist takes no away quote that a resting customer could take (SR-Amex-2007-105).
"""

from exchange.book.walks import levels_of
from exchange.model.commands import AwayQuote
from exchange.model.events import AwayQuoted, IsoSent
from exchange.model.orders import Order
from exchange.model.prices import round_down
from exchange.model.refusal import Refusal
from exchange.model.terms import ManualSide, ShortSale
from exchange.state.away_quotes import AwayInterest, Iso
from exchange.state.post import Post
from exchange.trading.checks import check_price, check_qty
from exchange.trading.order_lifecycle import cancel_order


def apply_away_quote(post: Post, command: AwayQuote) -> None:
    """Replace an away market's quote, and record its last sale if it reports one.

    A quote or side that is not automated is stored and announced, but is not protected.
    """
    market = post.ledger.market(command.name).name
    bid_size, bid = _checked_size_and_price(post, command.bid)
    ask_size, ask = _checked_size_and_price(post, command.ask)
    if bid and ask and bid >= ask:
        raise Refusal("invalid", f"{market}'s bid must be below its own offer")
    if command.last:
        check_price(post, command.last)
        post.consolidated_last = post.today.away_last = command.last
        post.today.trades_before_away_last = post.ledger.trade_count
    automated, manual = command.automated, command.manual
    number = post.ledger.next_stamp()
    now_ns = post.ledger.now_ns
    post.away_bids.update(number, market, bid, bid_size, automated and manual != "bid", now_ns)
    post.away_asks.update(number, market, ask, ask_size, automated and manual != "ask", now_ns)
    rank_away_quotes(post)
    post.emit(
        AwayQuoted(
            now_ns, post.symbol, market, bid, bid_size, ask, ask_size, automated, False, manual
        )
    )


def restate_away_quotes(post: Post) -> None:
    """Emit every stored away quote again, for a reader of the events who missed the originals."""
    bids, asks = post.away_bids.by_market, post.away_asks.by_market
    for market in sorted({*bids, *asks}):
        bid, bid_size = _price_and_size(bids.get(market))
        ask, ask_size = _price_and_size(asks.get(market))
        now_ns = post.ledger.now_ns
        is_bid_automated = (bids.get(market) or asks[market]).is_automated
        is_ask_automated = (asks.get(market) or bids[market]).is_automated
        automated = is_bid_automated or is_ask_automated
        manual: ManualSide = "none"
        if is_bid_automated != is_ask_automated:
            manual = "ask" if is_bid_automated else "bid"
        post.emit(
            AwayQuoted(
                now_ns, post.symbol, market, bid, bid_size, ask, ask_size, automated, True, manual
            )
        )


def _price_and_size(quote: AwayInterest | None) -> tuple[int, int]:
    return (0, 0) if quote is None else (quote.price, quote.size)


def rank_away_quotes(post: Post) -> None:
    """Sort both sides' away quotes into routing order, leaving out the failed markets."""
    post.away_bids.sort_quotes(post.ledger.failed_markets)
    post.away_asks.sort_quotes(post.ledger.failed_markets)
    post.stirred = True


def _checked_size_and_price(post: Post, sizes: tuple[tuple[int, int], ...]) -> tuple[int, int]:
    """Validate one side of an away quote, and return its size and price, or zeros if empty."""
    if not sizes:
        return 0, 0
    if len(sizes) > 1:
        raise Refusal("invalid", "Give one size@price a side: only a market's best is protected")
    size, price = sizes[0]
    check_qty(size)
    check_price(post, price)
    return size, price


def is_protection_active(post: Post) -> bool:
    """Whether away quotes are protected now: in regular hours, unless they cross each other.

    Regular hours are the day's own, normally 9:30 to 16:00.
    """
    day, now_ns = post.ledger.day, post.ledger.now_ns
    ask = post.away_asks.best_price()
    return day.opens_ns <= now_ns < day.closes_ns and (
        not ask or post.away_bids.best_price() <= ask
    )


def best_open_quote(post: Post, is_bid: bool) -> AwayInterest | None:
    """Return the best protected away quote that has size that no ISO was sent for, or None."""
    for quote in post.away(is_bid).quotes:
        if quote.open:
            return quote if is_protection_active(post) else None
    return None


def protected_quote(post: Post, order: Order) -> AwayInterest | None:
    """Return the best away quote within the order's limit that the order must respect, or None."""
    for quote in post.away(not order.is_buy).quotes:
        if not order.reaches(quote.price):
            break
        if _must_respect(post, order, quote):
            return quote
    return None


def better_away_quote(post: Post, order: Order, price: int) -> AwayInterest | None:
    """Return the best away quote that the order would trade through at `price`, or None."""
    away = post.away(not order.is_buy)
    for quote in away.quotes:
        if not away.is_worse(price, quote.price):
            break
        if _must_respect(post, order, quote) and order.reaches(quote.price):
            if has_flickered(post, not order.is_buy, quote, price):
                continue
            return quote
    return None


def better_away_size(post: Post, order: Order, price: int) -> int:
    """Return the open size of all the away quotes that the order would trade through at `price`."""
    is_bid = not order.is_buy
    size = 0
    for quote in post.away(is_bid).quotes:
        if not post.away(is_bid).is_worse(price, quote.price):
            break
        if _must_respect(post, order, quote) and not has_flickered(post, is_bid, quote, price):
            size += quote.open
    return size


def may_route(order: Order) -> bool:
    """Whether an aggressing order sends ISOs to better quotes, rather than stop short of them."""
    if order.type == "hit_take":
        return order.tif != "fok"
    return not order.is_immediate() and order.type != "percentage"


def has_flickered(post: Post, is_bid: bool, quote: AwayInterest, price: int) -> bool:
    """Whether the one-second flicker exception lets a trade at `price` ignore the quote."""
    away, now_ns = post.away(is_bid), post.ledger.now_ns
    return post.settings.flicker_exception and away.has_flickered(quote, price, now_ns)


def _must_respect(post: Post, order: Order, quote: AwayInterest) -> bool:
    """Whether an away quote is protected against this order, leaving its price aside."""
    if order.type == "iso" or order.type == "its" or not quote.open:
        return False
    passed_over = order.passed_over
    return (passed_over is None or quote.number not in passed_over) and is_protection_active(post)


def route_to_better_quotes(post: Post, order: Order, price: int) -> None:
    """Route an order's round lots to the away quotes that are better than `price`.

    If the order is the specialist's, resting customers route first.
    """
    if order.specialist and better_away_quote(post, order, price) is not None:
        route_for_customers(post, order.is_buy, price)
    while order.round_lot_shares() and (quote := better_away_quote(post, order, price)) is not None:
        route(post, order, quote, order.round_lot_shares())


def route_before_resting(post: Post, order: Order) -> None:
    """Route a specialist's order to the protected quotes that it would lock or cross.

    The resting orders that could take those quotes route first.
    """
    if protected_quote(post, order) is not None:
        route_locking_orders(post, order.is_buy)
    while order.round_lot_shares() and (quote := protected_quote(post, order)) is not None:
        route(post, order, quote, order.round_lot_shares())


def route_locking_orders(post: Post, is_buy: bool) -> None:
    """Route one side's resting orders, but the specialist's, to the quotes they lock or cross.

    They go by price and time. At one price in an ETF, customers go first. A post-only order is
    cancelled instead.
    """
    side = post.side(is_buy)
    for level in levels_of(side):
        quote = best_open_quote(post, not is_buy)
        if quote is None or level.rank < side.rank(quote.price):
            return
        for order in sorted(level.orders(), key=level.is_on_dealers_wheel):
            if not order.specialist:
                _route_locking_order(post, order)


def _route_locking_order(post: Post, order: Order) -> None:
    away = post.away(not order.is_buy)
    while order.resting and (quote := protected_quote(post, order)) is not None:
        # The converted shares of a percentage order may rest short of the order's limit.
        if away.is_worse(quote.price, order.filed):
            return
        if order.is_post_only():
            cancel_order(post, order, "post_only")
            return
        staying = max(0, order.resting - quote.open)
        route(post, order, quote, order.resting)
        if order.held_in is not None:
            post.set_resting(order, round_down(staying, order.lot))


def route_for_customers(post: Post, is_buy: bool, price: int) -> None:
    """Route one side's resting customer orders to the away quotes that are better than `price`.

    Call this before the specialist routes, so that it takes no away quote that a resting customer
    could (SR-Amex-2007-105).
    """
    side, away = post.side(is_buy), post.away(not is_buy)
    for order in side.iter_orders():
        quote = best_open_quote(post, not is_buy)
        if quote is None or not away.is_worse(price, quote.price):
            return
        if side.rank(order.filed) < side.rank(quote.price):
            return
        if order.customer:
            route_resting(post, [order], price)


def route_resting(post: Post, orders: list[Order], price: int) -> None:
    """Route each order's resting shares to the away quotes that are better than `price`."""
    for order in orders:
        while (
            order.resting
            and order.held_in is None
            and not order.is_post_only()
            and (quote := better_away_quote(post, order, price))
        ):
            route(post, order, quote, order.resting)


def route(post: Post, order: Order, quote: AwayInterest, qty: int) -> None:
    """Send an ISO for `qty` of the order's shares, or for the quote's open size if that is less.

    The shares are suspended until the market answers or its expiration delay timer fires.
    """
    ledger = post.ledger
    ledger.iso_count += 1
    iso = Iso(ledger.iso_count, order, quote, min(qty, quote.open))
    iso.short_sale = _short_sale_marking(post, order, iso.qty)
    post.isos[iso.id] = iso
    ledger.symbols_with_isos.add(post.symbol)
    quote.open -= iso.qty
    order.routed += iso.qty
    if order.unbooked_shares() < 0:
        post.set_resting(order, order.round_lot_shares())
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
            iso.short_sale,
        )
    )


def _short_sale_marking(post: Post, order: Order, qty: int) -> ShortSale:
    """Return whether an ISO for `qty` more of the order's shares is a short sale.

    A member marks its own order. Nobody marks the specialist's quote or a sale that the exchange
    makes for the dealer, so those are short unless the specialist's position covers them and the
    shares that it already has on sale at other markets.
    """
    if order.side == "short":
        return "short"
    if order.side == "short_exempt":
        return "short_exempt"
    is_unmarked = order.type == "dealer" or (order.type == "quote" and order.specialist)
    if order.is_buy or not is_unmarked:
        return "no"
    spare = (post.position if order.specialist else 0) - qty
    selling = order.member.newest_sell.get(post.symbol)
    while selling is not None and spare >= 0:
        spare -= selling.routed
        selling = selling.older
    return "no" if spare >= 0 else "short"
