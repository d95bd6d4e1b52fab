"""What a command sets off: the orders that now take their turn, and the quote that results."""

from typing import Final

from exchange.state.post import Post
from exchange.trading.order_lifecycle import lift
from exchange.trading.order_types import conversion, crosses, stops
from exchange.trading.quotes import auto_quotes
from exchange.trading.quotes.apq import publish_book
from exchange.trading.sweep import aggress
from exchange.trading.tolerances import is_marketable

# Auto-quotes may follow one another. After so many rounds they wait for the next command.
PEG_ROUNDS_MAX: Final = 3


def settle(post: Post) -> None:
    peg_rounds = 0
    pegs_may_move = False
    while True:
        _take_turns(post)
        if not post.state.auto_ex:
            has_changed = False
        else:
            if post.pegs:
                heard = len(post.ledger.events)
                if peg_rounds < PEG_ROUNDS_MAX and _follow_pegs(post):
                    peg_rounds += 1
                    continue
                pegs_may_move = peg_rounds == PEG_ROUNDS_MAX or len(post.ledger.events) > heard
            has_changed = publish_book(post, "R")
        if post.is_etf and post.stops.orders:
            stops.elect_by_quote(post)
        if post.elected:
            continue
        if not (has_changed and post.conversions and conversion.convert_automatically(post)):
            break
    post.emergency_quotes = 0
    if post.pegs and post.state.auto_ex:
        post.mark_unsettled(pegs_may_move)


def _take_turns(post: Post) -> None:
    while True:
        if post.waiting:
            order = post.waiting.popleft()
            if order.is_live() and order.held_in is None:
                aggress(post, order)
        elif post.refiled:
            order = post.refiled.popitem(last=False)[1]
            if not post.state.auto_ex and order.resting:
                post.unswept[order.id] = order
            elif is_marketable(post, order):
                lift(post, order)
                aggress(post, order)
        elif post.elected:
            aggress(post, stops.enter_next(post))
        elif not (post.broken_auctions and crosses.end_broken_auction(post)):
            return


def _follow_pegs(post: Post) -> bool:
    """Returns whether any quoted afresh."""
    prices = auto_quotes.followed_prices(post)
    if prices == post.pegged_to:
        return False
    orders, heard = post.ledger.order_count, len(post.ledger.events)
    for name in list(post.pegs):
        if post.state.auto_ex:
            auto_quotes.follow(post, name)
            _take_turns(post)
    post.pegged_to = prices if len(post.ledger.events) == heard else []
    return post.ledger.order_count != orders
