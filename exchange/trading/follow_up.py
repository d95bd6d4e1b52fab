"""The work that a command sets off: orders that are now due to trade, and the resulting quote.

A rule never starts a second aggressor while one is sweeping. It queues the order on the post, and
`run`, which follows every command, gives each its turn. First come elected percentage orders, then
the orders in `post.waiting`, tick-sensitive orders that were refiled, elected stops, and last the
auction crosses of which a side is done. Each turn may queue more.

When no order is left, pegged orders move. Then, if auto-ex is on, an emergency quote replaces a
level that was used up, auto-quotes follow the new prices, and the APQ is published. In an ETF that
quote may elect stops, and a changed quote may convert a percentage order. Any of these starts the
loop again.

What must stay true:

- When `run` returns, the post's `elections`, `waiting`, `refiled` and `elected` are empty.
- `run` publishes the APQ only after all queued orders have had their turns.
- The loop ends. A stop is elected once, conversions are spaced in time or use up shares, and
  auto-quotes get `PEG_ROUNDS_MAX` rounds before they wait for the next command. Pegged orders move
  again only if their last moves traded with orders that are not pegged.
- A symbol that has none of these orders pays only for testing that their collections are empty.
"""

from typing import Final

from exchange.state.post import Post
from exchange.trading.auto_ex import is_marketable
from exchange.trading.order_lifecycle import take_off_book
from exchange.trading.order_types import crosses, pegged, percentage_conversion, stops
from exchange.trading.quotes import auto_quotes, emergency
from exchange.trading.quotes.apq import publish_book
from exchange.trading.sweep import aggress

# Auto-quotes may follow one another without end, so one command allows them only this many rounds.
PEG_ROUNDS_MAX: Final = 3
# A market peg may take the book a price at a time, and all pegs would follow each step. After this
# many moves in one command, each peg therefore goes as far as it will before the next one moves.
PEG_MOVES_MAX: Final = 10_000


def run(post: Post) -> None:
    """Give every queued order its turn and publish the APQ, until nothing more is set off."""
    peg_rounds = peg_moves = 0
    pegs_may_move = False
    while True:
        _take_turns(post)
        if not post.has_floor and post.pegged.orders:
            moves = _move_pegged_orders(post, peg_moves < PEG_MOVES_MAX)
            if moves:
                peg_moves += moves
                continue
        if not post.state.auto_ex:
            has_changed = False
        else:
            if post.emergency is not None:
                emergency.replenish(post, post.emergency)
            if post.pegs:
                event_count = len(post.ledger.events)
                if peg_rounds < PEG_ROUNDS_MAX and _follow_pegs(post):
                    peg_rounds += 1
                    continue
                pegs_may_move = (
                    peg_rounds == PEG_ROUNDS_MAX or len(post.ledger.events) > event_count
                )
            has_changed = publish_book(post, "R")
        if post.is_etf and post.has_floor and post.stops.orders:
            stops.elect_by_quote(post)
        if post.elected:
            continue
        if not (
            has_changed and post.conversions and percentage_conversion.convert_automatically(post)
        ):
            break
    post.emergency_quotes = 0
    if post.pegs and post.state.auto_ex:
        post.mark_unsettled(pegs_may_move)


def _take_turns(post: Post) -> None:
    """Let queued orders aggress, one at a time, until none is left."""
    while True:
        # A refiled order waits on the book. If it crosses the book, no later order may take it
        # ahead of the orders that rest there.
        if len(post.refiled) and post.is_locked_or_crossed():
            _take_refiled_turn(post)
        elif len(post.elections):
            percentage_conversion.trade_elected(post, post.elections.popleft())
        elif len(post.waiting):
            order = post.waiting.popleft()
            if order.is_live() and order.held_in is None:
                aggress(post, order)
        elif len(post.refiled):
            _take_refiled_turn(post)
        elif post.elected:
            aggress(post, stops.release_next_elected(post))
        elif not (post.broken_auctions and crosses.end_broken_auction(post)):
            return


def _take_refiled_turn(post: Post) -> None:
    """Let the oldest refiled order aggress, if its new price is marketable."""
    _, order = post.refiled.popitem(last=False)
    if not post.state.auto_ex and order.resting:
        post.unswept[order.id] = order
    elif is_marketable(post, order):
        take_off_book(post, order)
        aggress(post, order)


def _move_pegged_orders(post: Post, is_in_step: bool) -> int:
    """Move the pegged orders whose price the NBBO has changed, and return how many there are.

    If `is_in_step`, all are priced by the same NBBO, and then wait for their turns to aggress.
    """
    moving = pegged.lift_moving(post)
    for order, price in moving:
        if is_in_step:
            pegged.move(post, order, price)
            post.waiting.append(order)
            continue
        price = pegged.price_to_follow(post, order) or price
        while price:
            take_off_book(post, order)
            pegged.move(post, order, price)
            aggress(post, order)
            following = pegged.price_to_follow(post, order) if order.resting else 0
            price = 0 if following == price else following
        pegged.recheck_all(post)
    return len(moving)


def _follow_pegs(post: Post) -> bool:
    """Update the auto-quotes if the prices that they follow have moved.

    Return whether any order or quote level was created.
    """
    prices = auto_quotes.followed_prices(post)
    if prices == post.pegged_to:
        return False
    order_count, event_count = post.ledger.order_count, len(post.ledger.events)
    for name in list(post.pegs):
        if post.state.auto_ex:
            auto_quotes.update_peg(post, name)
            _take_turns(post)
    post.pegged_to = prices if len(post.ledger.events) == event_count else []
    return post.ledger.order_count != order_count
