"""Read-only previews: the result of the pair-off that is due, and a symbol's next deadline."""

from typing import Final, NamedTuple

from exchange.day.close import cash_close_price, closing_price, closing_sides, on_close_orders
from exchange.day.opening import needs_indication
from exchange.floor.pair_off import default_pair_off_price
from exchange.floor.priority import may_trade_qty, must_trade_qty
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
    price = price or post.queue.price or _default_price(post)
    if post.state.due == "close":
        buys, sells = closing_sides(post, price)
        may_buy, must_buy = buys.may_trade_qty, buys.must_trade_qty
        may_sell, must_sell = sells.may_trade_qty, sells.must_trade_qty
    else:
        may_buy, must_buy = _may_and_must_qty(post, True, price)
        may_sell, must_sell = _may_and_must_qty(post, False, price)
    excess = max(0, must_buy - may_sell) - max(0, must_sell - may_buy)
    is_far = post.state.due == "opening" and needs_indication(post, price)
    return PairOffPreview(price, min(may_buy, may_sell), excess, is_far)


def next_deadline(post: Post) -> tuple[TimerKind, int] | None:
    """Return the timer that the symbol waits for while auto-ex is off, and when it is due."""
    kinds: list[TimerKind] = ["lapse", "gap", "recheck"]
    for kind in [_AWAITED_TIMERS[post.state]] if post.state in _AWAITED_TIMERS else kinds:
        if (due_ns := post.ledger.timers.due_ns(Timer(kind, post.symbol))) != NEVER:
            return kind, due_ns
    if post.recheck_idle_since_ns:
        return "recheck", post.next_repeat_ns(post.recheck_idle_since_ns, post.settings.recheck_ns)
    return None


def _default_price(post: Post) -> int:
    if post.state.due == "cash_close":
        return cash_close_price(post)
    return closing_price(post) if post.state.due == "close" else default_pair_off_price(post)


def _may_and_must_qty(post: Post, is_buy: bool, price: int) -> tuple[int, int]:
    """Return the shares on one side that may trade at `price`, and the shares that must.

    Cash-close orders are added to both, since they are not on the book yet.
    """
    held = on_close_orders(post, "cash_close") if post.state.due == "cash_close" else []
    qty = sum(order.round_lot_shares() for order in held if order.is_buy == is_buy)
    return may_trade_qty(post, is_buy, price) + qty, must_trade_qty(post, is_buy, price) + qty
