"""Publishing imbalances (Rule 131A-AEMI, and SR-Amex-2003-21)."""

from typing import Literal, NamedTuple

from exchange.book.walks import market_orders
from exchange.day.close import reference_price
from exchange.model.commands import PublishImbalance
from exchange.model.events import ImbalancePublished
from exchange.model.orders import Order
from exchange.model.refusal import Refusal
from exchange.model.terms import ImbalanceKind
from exchange.state.post import Post
from exchange.trading.order_types.on_close import (
    EXPIRATION_NS,
    FIRST_IMBALANCE_NS,
    INFORMATIONAL_NS,
    SECOND_IMBALANCE_NS,
    is_near_close,
)
from exchange.trading.order_types.tick_sensitive import allowed_limit


class Imbalance(NamedTuple):
    """An order imbalance at a reference price. `excess` is the shares to buy less those to sell."""

    excess: int
    paired: int
    price: int


def publish_on_request(post: Post, command: PublishImbalance) -> None:
    """Publish the imbalance on request, whatever its size, or refuse if it is the wrong time.

    From 15:40 it decides the side on which on-close orders may enter, unless the publication of
    15:40 or 15:50, or an earlier one on request, already has.
    """
    day = post.ledger.day
    is_morning = day.is_expiration and post.ledger.now_ns >= day.opens_ns - EXPIRATION_NS
    if is_morning and not post.today.has_opened and not post.is_etf:
        imbalance = _opening_imbalance(post)
        if not imbalance.excess:
            raise Refusal(
                "wrong_time",
                'The market orders balance, and on an expiration day a "no imbalance" status is '
                "not published (Rule 131A-AEMI)",
            )
        _publish(post, "expiration", imbalance)
    elif is_near_close(post, INFORMATIONAL_NS):
        is_first = post.today.offsetting_side == "none"
        is_binding = is_first and is_near_close(post, FIRST_IMBALANCE_NS)
        _publish(post, "close" if is_binding else "informational", closing_imbalance(post))
    else:
        raise Refusal(
            "wrong_time",
            "A stock's imbalance is published in its last hour, or from 9:00 on an expiration day "
            "(Rule 131A-AEMI)",
        )


def publish_for_expiration(post: Post) -> None:
    """Publish an expiration day's opening imbalance, if it is at least `imbalance_size`."""
    imbalance = _opening_imbalance(post)
    if not post.today.has_opened and abs(imbalance.excess) >= post.settings.imbalance_size:
        _publish(post, "expiration", imbalance)


def publish_for_close(post: Post) -> None:
    """Publish the closing imbalance, if it is at least `imbalance_size`.

    A smaller one gives a "no imbalance" notice, but only if an imbalance was published before.
    """
    imbalance = closing_imbalance(post)
    if abs(imbalance.excess) >= post.settings.imbalance_size:
        _publish(post, "close", imbalance)
    elif post.today.has_published_imbalance:
        _publish(post, "close", imbalance._replace(excess=0))


def publish_on_reopening(post: Post, was_regulatory: bool) -> None:
    """Publish the closing imbalance on a reopening after 15:50 (15:40 after a regulatory halt)."""
    if is_near_close(post, FIRST_IMBALANCE_NS if was_regulatory else SECOND_IMBALANCE_NS):
        publish_for_close(post)


def _opening_imbalance(post: Post) -> Imbalance:
    """Return the imbalance of the market orders on the book."""
    orders = market_orders(post.bids) + market_orders(post.asks)
    buys, sells = _round_lot_qty(orders, True), _round_lot_qty(orders, False)
    return Imbalance(buys - sells, min(buys, sells), post.last)


def closing_imbalance(post: Post) -> Imbalance:
    """Return the imbalance of the on-close orders that are priced through the last sale.

    Market-on-close orders always count as priced through. Tick-sensitive orders can reduce the
    imbalance, but never add to it.
    """
    is_utp = post.settings.kind == "utp"
    last = reference_price(post)
    marketable = [
        order
        for order in post.on_close.values()
        if order.tif == "close" and (order.wanted > last if order.is_buy else order.wanted < last)
    ]
    unrestricted = [order for order in marketable if not order.tick_sensitive]
    offsets = [
        o
        for o in marketable
        if o.tick_sensitive and (not is_utp or _can_trade_at_last_sale(post, o))
    ]
    buys, sells = _round_lot_qty(unrestricted, True), _round_lot_qty(unrestricted, False)
    if buys > sells:
        sells = min(buys, sells + _round_lot_qty(offsets, False))
    else:
        buys = min(sells, buys + _round_lot_qty(offsets, True))
    return Imbalance(buys - sells, min(buys, sells), last)


def _can_trade_at_last_sale(post: Post, order: Order) -> bool:
    """Whether the tick and an on-close order's limit let the order trade at the last sale."""
    limit = allowed_limit(post, order)
    return post.last <= limit if order.is_buy else post.last >= limit


def _round_lot_qty(orders: list[Order], is_buy: bool) -> int:
    return sum(order.round_lot_shares() for order in orders if order.is_buy == is_buy)


def _publish(post: Post, kind: ImbalanceKind, imbalance: Imbalance) -> None:
    """Emit an imbalance. For the close, also record the side on which orders may offset it."""
    excess, paired, price = imbalance
    side: Literal["buy", "sell", "none"] = "buy" if excess > 0 else "sell" if excess else "none"
    today = post.today
    if kind == "close":
        today.offsetting_side = {"buy": "sell", "sell": "buy", "none": "none"}[side]
    if kind != "expiration":
        today.has_published_imbalance = excess != 0 or today.offsetting_side != "none"
    now_ns = post.ledger.now_ns
    post.emit(ImbalancePublished(now_ns, post.symbol, kind, side, abs(excess), paired, price))
