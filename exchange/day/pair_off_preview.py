"""Read-only previews: the result of the pair-off that is due, and a symbol's next deadline."""

from typing import Final, NamedTuple

from exchange.day.opening import needs_indication
from exchange.day.pair_off_commands import pair_off_rules
from exchange.model.commands import Timer
from exchange.model.terms import TimerKind
from exchange.model.times import NEVER
from exchange.state.post import Post
from exchange.state.states import CASH_CUTOFF, CUTOFF, PREOPEN, SymbolState

_AWAITED_TIMERS: Final[dict[SymbolState, TimerKind]] = {
    PREOPEN: "open",
    CASH_CUTOFF: "cash_close",
    CUTOFF: "close",
}


class PairOffPreview(NamedTuple):
    """What a pair-off would do on this book, ignoring away markets.

    `excess` is the must-trade shares that the other side cannot offset: positive to buy, and
    negative to sell.
    """

    price: int
    paired: int
    excess: int
    needs_indication: bool


def preview_pair_off(post: Post, price: int = 0) -> PairOffPreview:
    """Return what the pair-off that is due would do at `price`.

    A `price` of 0 means the price that the pair-off would use if it were given none.
    """
    rules = pair_off_rules(post)
    size = rules.size(post, price or post.queue.price or rules.default_price(post))
    is_far = post.state.due == "opening" and needs_indication(post, size.price)
    return PairOffPreview(size.price, size.paired, size.excess, is_far)


def next_deadline(post: Post) -> tuple[TimerKind, int] | None:
    """Return the timer that the symbol waits for while auto-ex is off, and when it is due."""
    kinds: list[TimerKind] = ["lapse", "gap", "recheck"]
    for kind in [_AWAITED_TIMERS[post.state]] if post.state in _AWAITED_TIMERS else kinds:
        if (due_ns := post.ledger.timers.due_ns(Timer(kind, post.symbol))) != NEVER:
            return kind, due_ns
    if post.recheck_idle_since_ns:
        return "recheck", post.next_repeat_ns(post.recheck_idle_since_ns, post.settings.recheck_ns)
    return None
