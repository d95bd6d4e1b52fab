"""What a member may see of a symbol's book and of its auto-ex history (Rule 174-AEMI)."""

from typing import Final

from exchange.model.commands import AskBook, AskDisablements
from exchange.model.events import BookShown, DisablementsCounted
from exchange.model.orders import MARKET_BUY
from exchange.state.post import Post

LEVELS_SHOWN_MAX: Final = 50


def book_seen_by(post: Post, by: str) -> BookShown:
    """Return the best `LEVELS_SHOWN_MAX` levels of each side, as the member `by` may see them.

    Only the specialist and the operator, whose `by` is empty, see reserve size. Resting market
    orders are shown at the price 0.
    """
    is_specialist = not by or (post.specialist is not None and post.specialist.name == by)
    bid, reserve_bid = _sizes(post, True, is_specialist)
    ask, reserve_ask = _sizes(post, False, is_specialist)
    return BookShown(post.ledger.now_ns, post.symbol, bid, ask, reserve_bid, reserve_ask)


def show_book(post: Post, command: AskBook) -> None:
    post.emit(book_seen_by(post, command.by))


def count_disablements(post: Post, command: AskDisablements) -> None:
    """Emit how many times auto-ex has been disabled, by reason."""
    post.emit(DisablementsCounted(post.ledger.now_ns, post.symbol, dict(post.disablements)))


def _sizes(
    post: Post, is_buy: bool, with_reserves: bool
) -> tuple[tuple[tuple[int, int], ...], tuple[tuple[int, int], ...]]:
    """Return one side's displayed sizes and reserve sizes, each as (size, price), best first."""
    shown: list[tuple[int, int]] = []
    reserves: list[tuple[int, int]] = []
    side = post.side(is_buy)
    level = side.best
    while level is not None and len(shown) < LEVELS_SHOWN_MAX:
        shown.append((level.size, level.price % MARKET_BUY))
        if with_reserves and level.reserve:
            reserves.append((level.reserve, level.price))
        level = side.level_behind(level)
    return tuple(shown), tuple(reserves)
