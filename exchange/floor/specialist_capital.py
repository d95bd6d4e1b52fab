"""How much the specialist's account takes of an imbalance, and at what price.

A member who is the specialist takes whatever must trade, at the price that it names. Where there is
no specialist, nothing is taken. The built-in specialist has a limit, `position_max`:

- Imbalances may fill nine tenths of it. The rest is kept for its quote, so that one vast order does
  not leave the market with an empty side.
- For each tenth that an imbalance takes, it asks for a price 1% further from the last sale.
"""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import Final

from exchange.floor.pair_off_price import default_price, find_pair_off_price
from exchange.model.orders import Order
from exchange.model.prices import round_down
from exchange.state.post import Post
from exchange.trading.quotes.quote_levels import quoted_levels

# More shares than any book holds.
UNLIMITED: Final = 2**62
# How far the price would move for an imbalance of `position_max` shares, in percent.
FULL_MOVE_PERCENT: Final = 10
# How far beyond its own price the specialist goes to meet a few more orders: the greater of these.
REACH_PERCENT: Final = 1
REACH_TICKS: Final = 10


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
    concession = (post.last - price if is_buy else price - post.last) + post.ticks.size_at(price)
    qty = post.settings.position_max * concession * 100 // (post.last * FULL_MOVE_PERCENT)
    return max(0, min(room, round_down(qty, post.lot)))


def choose_price(
    post: Post, last: int, excess_at: Callable[[int], int], held: Sequence[Order] = ()
) -> int:
    """Return the price of a pair-off for which none is named: the default, or the built-in's.

    The built-in specialist passes over orders beyond its reach, if it has room for their shares and
    they would offset less than half the imbalance. So no stray order sets its price. `held` are
    orders off the book that take part.
    """
    price = default_price(post, last, held)
    if post.specialist is None:
        return price
    sign = 1 if price > last else -1
    distance = max(last * REACH_PERCENT // 100, REACH_TICKS * post.ticks.size_at(last))
    is_far = abs(price - last) > distance and _has_limit(post)
    imbalance = sign * excess_at(last) if is_far else 0
    if imbalance > 0:
        own = price_for_imbalance(post, last, last, excess_at)
        if sign * (price - own) > distance:
            reach = post.ticks.round_down(own + sign * distance)
            exposure = sign * excess_at(reach)
            offset = exposure - sign * excess_at(price)
            if 0 < exposure <= exposure_room(post, sign < 0) and 2 * offset < imbalance:
                price = find_pair_off_price(post, last, min(last, reach), max(last, reach), held)
    return price_for_imbalance(post, last, price, excess_at)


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
        return post.ticks.round_down(last + sign * round_down(move, post.ticks.size_at(last)))

    def is_enough(ticks: int) -> bool:
        candidate = post.ticks.add(price, sign * ticks)
        return sign * candidate >= sign * asking_price(sign * excess_at(candidate))

    if not excess or sign * price >= sign * (asked := asking_price(abs(excess))):
        return price
    if excess_at(asked) == excess:
        return asked
    # On the way, limit orders drop out of the imbalance, and at the close stop orders join it.
    furthest = asking_price(room)
    ticks_max = abs(furthest - price) // post.ticks.size_at(min(price, furthest))
    return post.ticks.add(price, sign * bisect_left(range(ticks_max), True, key=is_enough))


def _has_limit(post: Post) -> bool:
    return post.has_built_in_specialist() and post.settings.position_max > 0
