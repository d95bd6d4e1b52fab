"""The specialist's commands to start or run the pair-off that is due, to resume, and to halt."""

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
    "cash_close": close.pair_off_cash_close,
    "close": close.pair_off_close,
}


def start(post: Post, command: StartPairOff) -> None:
    """Start the pair-off that is due, so that incoming orders queue."""
    _check_pair_off(post, command)
    message_queue.start(post, command.price)


def pair_off(post: Post, command: PairOff) -> None:
    """Run the pair-off that is due.

    The price is the command's, or else the one given at the start, or else the default.
    """
    _check_pair_off(post, command)
    _PAIR_OFFS[post.state.due](post, command.price or post.queue.price)


def resume(post: Post, command: Resume) -> None:
    """Resume trading: open the symbol if an opening is due, and otherwise enable auto-ex.

    A symbol that is halted or has not opened opens at the default price. Before 9:30 it goes back
    to waiting for the opening.
    """
    check_specialist(post, command.by)
    if post.state.due == "opening" and post.ledger.now_ns < post.ledger.day.opens_ns:
        post.change_state("new_day")
    elif post.state.due == "opening":
        pair_off(post, PairOff())
    else:
        tolerances.resume(post)


def halt(post: Post, command: Halt) -> None:
    """Halt the symbol.

    A halt during the closing pair-off, as when the imbalance cannot be met, also closes the symbol,
    with no closing trade.
    """
    check_specialist(post, command.by)
    reason: Reason = "regulatory" if command.regulatory else "non_regulatory"
    is_closing = post.state is CLOSING
    halts.halt(post, reason)
    if is_closing:
        close.move_to_closed(post, reason)


def is_routine_pair_off_due(post: Post) -> bool:
    """Whether a pair-off is due that can run without anybody's decision."""
    if post.state is PREOPEN:
        return post.reason == "none" and post.ledger.now_ns >= post.ledger.day.opens_ns
    if post.state is BREACHED:
        return post.is_locked_or_crossed()
    return post.state is CASH_CLOSE or post.state is CLOSING


def _check_pair_off(post: Post, command: PairOff | StartPairOff) -> None:
    check_specialist(post, command.by)
    if command.price:
        check_price(command.price)
    if post.state.due == "opening":
        opening.check_may_open(post)
