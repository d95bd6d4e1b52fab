"""The specialist's commands to start or run the pair-off that is due, to resume, and to halt."""

from collections.abc import Callable
from typing import Final, NamedTuple

from exchange.day import cash_close, close, closing_price_of_2003, opening
from exchange.floor import halts, message_queue
from exchange.floor.pair_off import default_pair_off_price, pair_off_imbalance, size_book
from exchange.floor.pair_off_size import PairOffSize
from exchange.model.commands import Halt, PairOff, Resume, StartPairOff
from exchange.model.terms import Reason
from exchange.state.post import Post
from exchange.state.states import BREACHED, CASH_CLOSE, CLOSED, CLOSING, PREOPEN, Due
from exchange.trading import auto_ex
from exchange.trading.checks import check_price, check_specialist, state_refusal


class PairOffRules(NamedTuple):
    """How one kind of pair-off is priced, sized and run.

    `check_price` refuses a price that the specialist has named, if the rule fixes another.
    """

    default_price: Callable[[Post], int]
    size: Callable[[Post, int], PairOffSize]
    run: Callable[[Post, int], None]
    check_price: Callable[[Post, int], None] | None = None


_PAIR_OFFS: Final[dict[Due, PairOffRules]] = {
    "opening": PairOffRules(default_pair_off_price, size_book, opening.open_symbol),
    "imbalance": PairOffRules(default_pair_off_price, size_book, pair_off_imbalance),
    "cash_close": PairOffRules(
        cash_close.cash_close_price,
        cash_close.size_cash_close,
        cash_close.pair_off_cash_close,
        cash_close.check_cash_close_price,
    ),
    "close": PairOffRules(
        close.closing_price, close.size_close, close.pair_off_close, close.check_closing_price
    ),
}
_CLOSE_OF_2003: Final = _PAIR_OFFS["close"]._replace(
    default_price=closing_price_of_2003.closing_price,
    check_price=closing_price_of_2003.check_closing_price,
)


def pair_off_rules(post: Post) -> PairOffRules:
    """Return the functions for the pair-off that is due."""
    if post.state.due == "close" and post.settings.rules == "autoex2004":
        return _CLOSE_OF_2003
    return _PAIR_OFFS[post.state.due]


def start(post: Post, command: StartPairOff) -> None:
    """Start the pair-off that is due, so that incoming orders queue."""
    _check_pair_off(post, command.by, command.price)
    message_queue.start(post, command.price)


def pair_off(post: Post, command: PairOff) -> None:
    """Run the pair-off that is due.

    The price is the command's, or else the one given at the start, or else the default.
    """
    rules, price = pair_off_rules(post), command.price or post.queue.price
    _check_pair_off(post, command.by, price)
    rules.run(post, price or rules.default_price(post))


def resume(post: Post, command: Resume) -> None:
    """Resume trading: open the symbol if an opening is due, and otherwise enable auto-ex.

    A symbol that is halted or has not opened opens at the default price. Before 9:30 it goes back
    to waiting for the opening. After the close, only a halt can be lifted.
    """
    if post.state is CLOSED and post.standing_halt == "none":
        raise state_refusal(post, command)
    check_specialist(post, command.by)
    if post.state is CLOSED:
        post.standing_halt = "none"
        post.change_state("close")
    elif post.state.due == "opening" and post.ledger.now_ns < post.ledger.day.opens_ns:
        post.standing_halt = "none"
        post.change_state("new_day")
    elif post.state.due == "opening":
        pair_off(post, PairOff())
    else:
        auto_ex.resume(post)


def halt(post: Post, command: Halt) -> None:
    """Halt the symbol.

    A halt during the closing pair-off, as when the imbalance cannot be met, also closes the symbol,
    with no closing trade. Unless it is regulatory, that halt ends with the day. A regulatory halt
    stays regulatory until it is lifted.
    """
    check_specialist(post, command.by)
    is_regulatory = command.regulatory or post.standing_halt == "regulatory"
    reason: Reason = "regulatory" if is_regulatory else "non_regulatory"
    is_closing = post.state is CLOSING
    halts.halt(post, reason)
    if is_closing:
        post.standing_halt = reason if is_regulatory else "none"
        close.move_to_closed(post, reason)


def is_routine_pair_off_due(post: Post) -> bool:
    """Whether a pair-off is due that can run without anybody's decision."""
    if post.state is PREOPEN:
        return post.reason == "none" and post.ledger.now_ns >= post.ledger.day.opens_ns
    if post.state is BREACHED:
        return post.is_locked_or_crossed()
    return post.state is CASH_CLOSE or post.state is CLOSING


def _check_pair_off(post: Post, by: str, price: int) -> None:
    """Refuse a pair-off that is not the specialist's, is too early, or names a wrong price."""
    check_specialist(post, by)
    if price:
        check_price(post, price)
        if check := pair_off_rules(post).check_price:
            check(post, price)
    if post.state.due == "opening":
        opening.check_may_open(post)
