"""What the pair-off that is due would do, and what ends a state by itself. It changes nothing."""

from typing import Final, NamedTuple

from exchange.day.close import closing_price, closing_sides, on_close, prevailing_price
from exchange.day.opening import needs_indication
from exchange.floor.pair_off import book_price
from exchange.floor.priority import may_trade, must_trade
from exchange.model.commands import Timer
from exchange.model.terms import TimerKind
from exchange.model.times import NEVER
from exchange.state.post import Post
from exchange.state.states import CASH_CUTOFF, CUTOFF, PREOPEN, State

_AWAITED: Final[dict[State, TimerKind]] = {
    PREOPEN: "open",
    CASH_CUTOFF: "cash_close",
    CUTOFF: "close",
}


class Outlook(NamedTuple):
    """Of this book alone. `excess` is the must-trade shares left over, negative if they sell."""

    price: int
    paired: int
    excess: int
    needs_indication: bool


def outlook(post: Post, price: int = 0) -> Outlook:
    """At this price, or at the one that a pair-off would take if it were given none."""
    price = price or post.queue.price or _default_price(post)
    if post.state.due == "close":
        buys, sells = closing_sides(post, price)
        may, must = (buys.may_trade, sells.may_trade), (buys.must_trade, sells.must_trade)
    else:
        may, must = zip(*(_interest(post, is_buy, price) for is_buy in (True, False)))
    excess = max(0, must[0] - may[1]) - max(0, must[1] - may[0])
    is_far = post.state.due == "opening" and needs_indication(post, price)
    return Outlook(price, min(may), excess, is_far)


def deadline(post: Post) -> tuple[TimerKind, int] | None:
    """The timer that the symbol waits for while auto-ex is off, and when it is due."""
    kinds: list[TimerKind] = ["lapse", "gap", "recheck"]
    for kind in [_AWAITED[post.state]] if post.state in _AWAITED else kinds:
        if (due_ns := post.ledger.timers.due_ns(Timer(kind, post.symbol))) != NEVER:
            return kind, due_ns
    if post.recheck_idle_since_ns:
        return "recheck", post.next_repeat_ns(post.recheck_idle_since_ns, post.settings.recheck_ns)
    return None


def _default_price(post: Post) -> int:
    if post.state.due == "cash_close":
        return prevailing_price(post)
    return closing_price(post) if post.state.due == "close" else book_price(post)


def _interest(post: Post, is_buy: bool, price: int) -> tuple[int, int]:
    """The shares that may trade, and those that must. Cash-close orders are not filed yet."""
    held = on_close(post, "cash_close") if post.state.due == "cash_close" else []
    qty = sum(order.round_lots() for order in held if order.is_buy == is_buy)
    return may_trade(post, is_buy, price) + qty, must_trade(post, is_buy, price) + qty
