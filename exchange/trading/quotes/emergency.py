"""The specialist's emergency quote (Rule 170-AEMI)."""

from typing import Final

from exchange.book.parity import Share
from exchange.model.commands import Emergency
from exchange.model.prices import add_ticks
from exchange.model.refusal import Refusal
from exchange.state.post import Post
from exchange.trading.checks import check_round_lots, check_specialist
from exchange.trading.order_lifecycle import cancel_order, rest_or_expire
from exchange.trading.quotes.quote_levels import add_level, quoted_levels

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


def replenish(post: Post, terms: Emergency, traded: list[Share]) -> None:
    """Replace each specialist's quote level that a trade has left at or below the set size.

    The rest of the level is cancelled. An emergency quote rests `terms.ticks` worse, unless the
    specialist already quotes that price.
    """
    for share in traded:
        level = share.order
        if not share.is_resting or not level.specialist or level.type != "quote":
            continue
        if level.shares_here() > terms.at_or_below or post.emergency_quotes >= EMERGENCY_QUOTES_MAX:
            continue
        is_buy = level.is_buy
        cancel_order(post, level, "requoted")
        price = add_ticks(level.price, -terms.ticks if is_buy else terms.ticks)
        standing = quoted_levels(post, level.member, is_buy)
        if price != level.price and price not in [order.price for order in standing]:
            post.emergency_quotes += 1
            name = level.member.name
            post.quotes[name] = [order for order in post.quotes[name] if order.is_live()]
            rest_or_expire(
                post, add_level(post, level.member, level.name, is_buy, terms.qty, price)
            )
