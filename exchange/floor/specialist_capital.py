"""How much the specialist's account takes of an imbalance, and at what price.

A member who is the specialist takes whatever must trade, at the price that it names. Where there is
no specialist, nothing is taken. The built-in specialist has a limit, `position_max`:

- Imbalances may fill nine tenths of it. The rest is kept for its quote, so that one vast order does
  not leave the market with an empty side.
- For each tenth that an imbalance takes, it asks for a price 1% further from the last sale.
"""

from bisect import bisect_left
from collections.abc import Callable
from typing import Final

from exchange.model.prices import add_ticks, round_down, round_down_to_tick, tick_at
from exchange.state.post import Post
from exchange.trading.quotes.quote_levels import quoted_levels

# More shares than any book holds.
UNLIMITED: Final = 2**62
# How far the price would move for an imbalance of `position_max` shares, in percent.
FULL_MOVE_PERCENT: Final = 10


def position_room(post: Post, is_buy: bool) -> int:
    """Return how many more shares the specialist's account may buy, or sell, in round lots.

    The exposures that wait for their allocation count as its own.
    """
    if not _has_limit(post):
        return UNLIMITED
    held = post.position if is_buy else -post.position
    held += sum(each.qty for each in post.exposures.values() if each.is_buy == is_buy)
    return max(0, round_down(post.settings.position_max - held, post.lot))


def exposure_room(post: Post, is_buy: bool) -> int:
    """Return the largest exposure that the specialist takes, to buy or to sell, in round lots."""
    if post.specialist is None:
        return 0
    if not _has_limit(post):
        return UNLIMITED
    quoted = sum(level.resting for level in quoted_levels(post, post.specialist, is_buy))
    kept = max(quoted, post.settings.position_max // 10)
    room = position_room(post, is_buy)
    # Under Auto-Ex 2004 the quote is not on the book, so a held order meets it as an exposure.
    is_2004 = post.settings.rules == "autoex2004"
    published = (post.apq.bid_size if is_buy else post.apq.ask_size) if is_2004 else 0
    return max(min(published, room), round_down(room - kept, post.lot))


def exposure_room_at(post: Post, is_buy: bool, price: int) -> int:
    """Return the part of `exposure_room` that the specialist takes at a price it did not set."""
    room = exposure_room(post, is_buy)
    if not _has_limit(post):
        return room
    concession = (post.last - price if is_buy else price - post.last) + tick_at(price)
    qty = post.settings.position_max * concession * 100 // (post.last * FULL_MOVE_PERCENT)
    return max(0, min(room, round_down(qty, post.lot)))


def price_for_imbalance(post: Post, last: int, price: int, excess_at: Callable[[int], int]) -> int:
    """Return `price`, or the nearest beyond it at which the built-in specialist takes the exposure.

    `excess_at` gives the exposure at a price: positive for buyers' shares, negative for sellers'.
    """
    excess = excess_at(price) if _has_limit(post) else 0
    sign = 1 if excess > 0 else -1
    room = exposure_room(post, excess < 0)

    def asking_price(qty: int) -> int:
        move = (
            last * FULL_MOVE_PERCENT * min(max(0, qty), room) // (100 * post.settings.position_max)
        )
        return round_down_to_tick(last + sign * round_down(move, tick_at(last)))

    def is_enough(ticks: int) -> bool:
        candidate = add_ticks(price, sign * ticks)
        return sign * candidate >= sign * asking_price(sign * excess_at(candidate))

    if not excess or sign * price >= sign * (asked := asking_price(abs(excess))):
        return price
    if excess_at(asked) == excess:
        return asked
    # On the way, limit orders drop out of the imbalance, and at the close stop orders join it.
    furthest = asking_price(room)
    ticks_max = abs(furthest - price) // tick_at(min(price, furthest))
    return add_ticks(price, sign * bisect_left(range(ticks_max), True, key=is_enough))


def _has_limit(post: Post) -> bool:
    return post.has_built_in_specialist() and post.settings.position_max > 0
