"""Pegged orders, which follow the NBBO of the orders that are not pegged.

A pegged order's `price` is only its limit, or 0. The price at which it trades is `Order.wanted`,
which `prepare` sets when the order is placed and `move` changes. `follow_up.run` moves the pegs
once all else that a command has set off is done. A midpoint peg rests on the post's hidden side.

What must stay true:

- No peg follows another, so a move changes no peg's price unless it trades.
- All the pegs that move leave the book before any returns, so none trades with another's old price.
- A peg that does not move is not read: see `state.pegged_orders`.
"""

from typing import Final, final

from exchange.model.commands import NewOrder, Replace
from exchange.model.events import Pegged
from exchange.model.frozen_struct import replace
from exchange.model.orders import Order, stamp_of
from exchange.model.prices import PRICE_MAX, format_price
from exchange.model.refusal import Refusal
from exchange.model.terms import PegType
from exchange.state.pegged_orders import Reference
from exchange.state.post import Post
from exchange.trading.order_lifecycle import take_off_book
from exchange.trading.order_types import tick_sensitive
from exchange.trading.order_types.base import (
    NEEDS_PRICE_TIME,
    PRICE_TIME_ONLY,
    IncomingOrder,
    TermRules,
    terms_of,
)
from exchange.trading.order_types.on_close import AUCTION_TIFS
from exchange.trading.quotes.apq import better_price
from exchange.trading.risk import check_risk

_WHAT_IS_MISSING: Final[dict[Reference, str]] = {
    "bid": "no bid",
    "ask": "no offer",
    "midpoint": "no midpoint, since a side is empty or the two are crossed",
}


@final
class PeggedOrder(TermRules):
    """A primary, market or midpoint peg."""

    name = "pegged"
    rule_sets = PRICE_TIME_ONLY
    round_lots_only = True
    is_cancelled_by_ex_date = True

    def is_requested(self, post: Post, command: NewOrder) -> bool:
        return command.peg is not None or command.offset != 0

    def applies_to(self, order: Order) -> bool:
        return order.is_pegged

    def is_set_by(self, command: Replace) -> bool:
        return command.offset is not None

    def check_new(self, post: Post, incoming: IncomingOrder) -> None:
        command, is_buy = incoming.command, incoming.is_buy
        if command.peg not in ("primary", "market", "midpoint"):
            raise Refusal("invalid", "A pegged order needs peg=primary, market or midpoint")
        if command.stop or command.tif in AUCTION_TIFS or command.type != "regular":
            raise Refusal(
                "invalid",
                "A pegged order cannot be a stop, an ISO, or for the opening or the close",
            )
        reference = _reference_of(command.peg, is_buy)
        value = _value_of(post, reference)
        if not value:
            raise Refusal(
                "invalid",
                f"A {command.peg} peg has no price to follow: the NBBO of unpegged orders in "
                f"{post.symbol} has {_WHAT_IS_MISSING[reference]}",
            )
        price = _checked_price(post, is_buy, reference, command.offset, command.price)
        check_risk(post, incoming.member, is_buy, command.qty, price)

    def set_terms(self, post: Post, order: Order, command: NewOrder) -> None:
        order.terms = replace(terms_of(order), peg=command.peg, offset=command.offset)

    def prepare(self, post: Post, order: Order) -> None:
        """Price the order and index it. With no price to follow, it stays where it was."""
        post.pegged.orders[order.id] = order
        price = 0 if order.resting else price_to_follow(post, order)
        _index(post, order, price > 0)
        if not order.resting:
            _set_pegged_price(post, order, price or order.wanted)

    def check_replace(self, post: Post, order: Order, command: Replace, price: int) -> None:
        if post.has_floor:
            raise Refusal("unsupported", f"An offset {NEEDS_PRICE_TIME}")
        if not order.is_pegged:
            raise Refusal("unsupported", "Only a pegged order has an offset")
        qty = order.qty if command.qty is None else command.qty
        offset = terms_of(order).offset if command.offset is None else command.offset
        if qty > order.qty or price != order.price or offset != terms_of(order).offset:
            reference = _reference_of(terms_of(order).peg, order.is_buy)
            pegged_price = _checked_price(post, order.is_buy, reference, offset, price)
            check_risk(post, order.member, order.is_buy, qty, pegged_price)

    def keeps_place(self, order: Order, command: Replace) -> bool:
        return command.offset is None or command.offset == terms_of(order).offset

    def replace_terms(self, post: Post, order: Order, command: Replace) -> None:
        if command.offset is not None:
            order.terms = replace(terms_of(order), offset=command.offset)

    def reindex(self, post: Post) -> None:
        """Index the pegs, and rest the hidden ones, whose side of the book is not saved."""
        for order in sorted(post.pegged.orders.values(), key=stamp_of):
            _index(post, order, False)
            if order.is_hidden and order.resting:
                post.side_of(order).restore_order(order)


def _checked_price(post: Post, is_buy: bool, reference: Reference, offset: int, limit: int) -> int:
    """Check a peg's offset, and return the peg's price now, or 0 if it has none to follow."""
    value = _value_of(post, reference)
    tick = post.ticks.size_at(value // 2 or post.last)
    if abs(offset) > PRICE_MAX:
        raise Refusal("invalid", f"An offset must be within {format_price(PRICE_MAX)} of zero")
    if offset % tick:
        raise Refusal(
            "tick",
            f"Offset {format_price(offset)} is not a multiple of the ${format_price(tick)} tick",
        )
    price = _price_at(post, is_buy, reference, value, offset, limit)
    if value and not price:
        raise Refusal(
            "invalid",
            f"The offset {format_price(offset)} would put the order's price outside the range from "
            f"0.0001 to {format_price(PRICE_MAX)}",
        )
    return price


def _reference_of(peg: PegType | None, is_buy: bool) -> Reference:
    if peg == "midpoint":
        return "midpoint"
    return "bid" if (peg == "primary") == is_buy else "ask"


def _value_of(post: Post, reference: Reference) -> int:
    """Return twice the price that `reference` stands for, or 0 if there is none."""
    if reference != "midpoint":
        return 2 * unpegged_national_best(post, reference == "bid")
    bid, ask = unpegged_national_best(post, True), unpegged_national_best(post, False)
    return bid + ask if 0 < bid <= ask else 0


def unpegged_national_best(post: Post, is_bid: bool) -> int:
    """Return one side of the NBBO, without the pegged orders. This book counts while it is firm."""
    here = post.side(is_bid).best_unpegged_price() if post.state.auto_ex else 0
    return better_price(is_bid, here, post.away(is_bid).best_price())


def _price_at(
    post: Post, is_buy: bool, reference: Reference, value: int, offset: int, limit: int
) -> int:
    """Return a peg's price when its doubled reference is `value`, or 0 if that gives no price.

    A price that cannot be traded at rounds away from the market. Only a midpoint peg may be between
    two ticks.
    """
    price = (value if is_buy else value + 1) // 2 + offset
    if limit:
        price = min(price, limit) if is_buy else max(price, limit)
    if not value or not 0 < price <= PRICE_MAX:
        return 0
    if reference == "midpoint":
        return price
    return post.ticks.round_passively(price, is_buy)


def price_to_follow(post: Post, order: Order) -> int:
    """Return the price at which the NBBO now puts a pegged order, or 0 if it gives none."""
    terms = terms_of(order)
    reference = _reference_of(terms.peg, order.is_buy)
    value = _value_of(post, reference)
    return _price_at(post, order.is_buy, reference, value, terms.offset, order.price)


def lift_moving(post: Post) -> list[tuple[Order, int]]:
    """Take off the book the pegs that the NBBO moves. Return each with its new price, oldest first.

    The caller must `move` each, and let it aggress. Pegs move only in continuous trading.
    """
    if not post.state.auto_ex:
        return []
    reached: list[Order] = []
    for followers in post.pegged.followers.values():
        value = _value_of(post, followers.reference)
        if value and value != followers.priced_by:
            reached += followers.follow(value)
    moving: list[tuple[Order, int]] = []
    for order in sorted(reached, key=stamp_of):
        price = price_to_follow(post, order)
        if price and price != order.wanted and order.ending is None:
            take_off_book(post, order)
            moving.append((order, price))
    return moving


def move(post: Post, order: Order, price: int) -> None:
    """Give a pegged order that is off the book a new price, and a new time."""
    post.sweeps.pop(order.id, None)
    post.restamp(order)
    _set_pegged_price(post, order, price)
    tick_sensitive.track_limit(post, order)


def recheck_all(post: Post) -> None:
    """Have the next `lift_moving` read every peg, since they were not all priced at one time."""
    for followers in post.pegged.followers.values():
        followers.priced_by = 0


def _set_pegged_price(post: Post, order: Order, price: int) -> None:
    order.limit = order.wanted = price
    post.emit(Pegged(post.ledger.now_ns, post.symbol, order.state(), price))


def _index(post: Post, order: Order, is_up_to_date: bool) -> None:
    terms = terms_of(order)
    reference = _reference_of(terms.peg, order.is_buy)
    priced_by = _value_of(post, reference) if is_up_to_date else 0
    post.pegged.followers_of(reference).add(order, terms.offset, priced_by)
