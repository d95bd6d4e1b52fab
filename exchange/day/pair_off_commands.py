"""The specialist's commands that run whichever pair-off is due, or do without it."""

from collections.abc import Callable

from exchange.day import close, opening
from exchange.floor import halts, message_queue
from exchange.floor.pair_off import pair_off_imbalance
from exchange.model.commands import Halt, PairOff, Resume, StartPairOff
from exchange.model.terms import Reason
from exchange.state.post import Post
from exchange.state.states import BREACHED, CASH_CLOSE, CLOSING, PREOPEN, Due
from exchange.trading import tolerances
from exchange.trading.checks import check_price, check_specialist

_PAIR_OFFS: dict[Due, Callable[[Post, int], None]] = {
    "opening": opening.open_symbol,
    "imbalance": pair_off_imbalance,
    "cash_close": close.cash_close,
    "close": close.close,
}


def start(post: Post, command: StartPairOff) -> None:
    _check(post, command)
    message_queue.start(post, command.price)


def pair_off(post: Post, command: PairOff) -> None:
    _check(post, command)
    _PAIR_OFFS[post.state.due](post, command.price or post.queue.price)


def resume(post: Post, command: Resume) -> None:
    """A symbol that is halted, or has not opened, opens at the default price, or waits for 9:30."""
    check_specialist(post, command.by)
    if post.state.due == "opening" and post.ledger.now_ns < post.ledger.day.opens_ns:
        post.move("new_day")
    elif post.state.due == "opening":
        pair_off(post, PairOff())
    else:
        tolerances.resume(post)


def halt(post: Post, command: Halt) -> None:
    """When the closing imbalance cannot be met, there is no closing trade."""
    check_specialist(post, command.by)
    reason: Reason = "regulatory" if command.regulatory else "non_regulatory"
    is_closing = post.state is CLOSING
    halts.halt(post, reason)
    if is_closing:
        close.shut(post, reason)


def is_routine(post: Post) -> bool:
    """Whether the pair-off that is due waits for nobody's decision."""
    if post.state is PREOPEN:
        return post.reason == "none" and post.ledger.now_ns >= post.ledger.day.opens_ns
    if post.state is BREACHED:
        return post.is_locked_or_crossed()
    return post.state is CASH_CLOSE or post.state is CLOSING


def _check(post: Post, command: PairOff | StartPairOff) -> None:
    check_specialist(post, command.by)
    if command.price:
        check_price(command.price)
    if post.state.due == "opening":
        opening.check_may_open(post)
