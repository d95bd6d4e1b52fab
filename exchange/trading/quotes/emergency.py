"""The specialist's emergency quote (Rule 170-AEMI).

A level may be used up in many ways: hit, by taking another order, at an away market, or in a
pair-off. So `replenish` is told of none of them, and reads the specialist's levels instead. A
filled level stays in `post.quotes` until it has been replaced, or the quote is withdrawn.

`replenish` runs only while auto-ex is on: after each trade, so that the new level joins the sweep,
and before each firm quote is published.
"""

from typing import Final

from exchange.model.commands import Emergency
from exchange.model.orders import Member, Order
from exchange.model.prices import round_down
from exchange.model.refusal import Refusal
from exchange.state.post import Post
from exchange.trading.checks import check_round_lots, check_specialist
from exchange.trading.order_lifecycle import cancel_order, rest_or_expire
from exchange.trading.quotes.quote_levels import add_level, quoted_levels
from exchange.trading.routing.protection import route_before_resting

# The most emergency quotes in one command, so that a huge order ends even without tolerances.
EMERGENCY_QUOTES_MAX: Final = 1_000
# The largest offset or spread, in ticks, of an emergency quote or an auto-quote.
TICKS_MAX: Final = 10_000


def set_emergency(post: Post, command: Emergency) -> None:
    """Set the terms of the specialist's emergency quote, or turn it off if `qty` is 0."""
    check_specialist(post, command.by)
    if command.qty:
        check_round_lots(post, "An emergency quote", command.qty)
    if command.at_or_below < 0 or not 1 <= command.ticks <= TICKS_MAX:
        raise Refusal("invalid", f"Give at_or_below from 0 up, and ticks from 1 to {TICKS_MAX}")
    post.emergency = command if command.qty else None


def replenish(post: Post, terms: Emergency) -> None:
    """Replace the specialist's best level on each side, if it has traded down to the set size."""
    specialist = post.specialist
    if specialist is None or specialist.name not in post.quotes:
        return
    for is_buy in (True, False):
        used = _used_up_levels(post, specialist, is_buy, terms.at_or_below)
        if not used or post.emergency_quotes >= EMERGENCY_QUOTES_MAX:
            continue
        for level in used:
            cancel_order(post, level, "requoted")
        levels = post.quotes[specialist.name]
        levels[:] = [level for level in levels if level not in used]
        _quote_behind(post, terms, used[-1])


def _used_up_levels(post: Post, specialist: Member, is_buy: bool, at_or_below: int) -> list[Order]:
    """Return one side's best levels that have traded down to `at_or_below` shares, best first.

    A level that is still aggressing is not yet among them.
    """
    rank = post.side(is_buy).rank
    levels = [
        level
        for level in post.quotes[specialist.name]
        if level.is_buy == is_buy and (level.ending is None or level.ending == "odd_lot")
    ]
    used: list[Order] = []
    for level in sorted(levels, key=lambda level: -rank(level.price)):
        is_low = round_down(level.qty - level.filled, level.lot) <= at_or_below
        if not level.filled or not is_low or level.unbooked_shares():
            break
        used.append(level)
    return used


def _quote_behind(post: Post, terms: Emergency, used: Order) -> None:
    """Enter an emergency quote `terms.ticks` worse than a used-up level.

    It stays a tick off the other side of the book, and routes to any protected quote that it would
    lock. There is none if the specialist already quotes that price.
    """
    is_buy, side = used.is_buy, post.side(used.is_buy)
    back = -1 if is_buy else 1
    price = post.ticks.add(used.price, back * terms.ticks)
    contra = post.side(not is_buy).best
    if contra is not None and side.rank(price) >= side.rank(contra.price):
        price = post.ticks.add(contra.price, back)
    taken = [used.price, *[level.price for level in quoted_levels(post, used.member, is_buy)]]
    if price in taken or (contra is not None and price == contra.price):
        return
    post.emergency_quotes += 1
    level = add_level(post, used.member, used.name, is_buy, terms.qty, price)
    route_before_resting(post, level)
    rest_or_expire(post, level)
