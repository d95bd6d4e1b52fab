"""What a member may see of a symbol (Rule 174-AEMI)."""

from typing import Final

from exchange.model.commands import AskBook, AskDisablements
from exchange.model.events import BookShown, DisablementsCounted
from exchange.model.orders import MARKET_BUY
from exchange.state.post import Post

LEVELS_SHOWN_MAX: Final = 50


def book_seen_by(post: Post, by: str) -> BookShown:
    """Resting market orders are at the price 0. The operator sees what the specialist does."""
    is_specialist = not by or (post.specialist is not None and post.specialist.name == by)
    bid, reserve_bid = _sizes(post, True, is_specialist)
    ask, reserve_ask = _sizes(post, False, is_specialist)
    return BookShown(post.ledger.now_ns, post.symbol, bid, ask, reserve_bid, reserve_ask)


def show_book(post: Post, command: AskBook) -> None:
    post.emit(book_seen_by(post, command.by))


def count_disablements(post: Post, command: AskDisablements) -> None:
    post.emit(DisablementsCounted(post.ledger.now_ns, post.symbol, dict(post.disablements)))


def _sizes(
    post: Post, is_buy: bool, with_reserves: bool
) -> tuple[tuple[tuple[int, int], ...], tuple[tuple[int, int], ...]]:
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
