"""One symbol: a command goes to its rule, and whatever that sets off is then settled."""

from collections.abc import Callable
from typing import Any, Final

from exchange.floor.pair_off import pair_off
from exchange.model import commands
from exchange.model.commands import AskStatus, Cancel, Command, Convert, NewOrder, Replace, Timer
from exchange.model.events import StatusGiven
from exchange.model.orders import Order
from exchange.model.refusal import Refusal
from exchange.trading import (
    changes,
    conversion,
    crosses,
    crowd,
    destabilizing,
    emergency,
    odd_lots,
    pegs,
    quotes,
    release,
    settling,
    tolerances,
    views,
)
from exchange.trading.checks import check_specialist
from exchange.trading.entry import enter_order
from exchange.trading.filing import end
from exchange.trading.post import Post
from exchange.trading.protection import take_away_quote
from exchange.trading.states import BREACHED


def apply(post: Post, command: Command) -> None:
    _check_state(post, command)
    if type(command) is NewOrder:
        enter_order(post, command)
    else:
        _RULES[type(command)](post, command)
    settle(post)


def apply_to_order(post: Post, order: Order, command: Command) -> None:
    _check_state(post, command)
    if type(command) is Cancel:
        changes.cancel(post, order, command)
    elif type(command) is Replace:
        changes.replace(post, order, command)
    elif type(command) is AskStatus:
        post.emit(StatusGiven(post.ledger.now_ns, post.symbol, order.state()))
    elif type(command) is Convert:
        conversion.convert(post, order, command)
    settle(post)


def settle(post: Post) -> None:
    """Where nobody is the specialist, a pair-off that is due runs at once."""
    settling.settle(post)
    while post.state is BREACHED and post.specialist is None and post.is_locked_or_crossed():
        pair_off(post, commands.PairOff())
        settling.settle(post)


def _check_state(post: Post, command: Command) -> None:
    if type(command) not in post.state.takes:
        verb = command.__struct_config__.tag
        raise Refusal("wrong_time", f"{post.symbol} takes no {verb} while {post.state.words}")


def _cancel_all(post: Post, command: commands.CancelAll) -> None:
    post.pegs.pop(command.by, None)
    for order in post.live_orders():
        if order.member.name == command.by:
            end(post, order, "requested")


def _resume(post: Post, command: commands.Resume) -> None:
    check_specialist(post, command.by)
    tolerances.resume(post)


def _fire(post: Post, timer: Timer) -> None:
    if timer.kind == "recheck":
        tolerances.recheck(post)
    elif timer.kind == "iso":
        release.time_out(post, timer.number)
    elif timer.kind == "odd_lot":
        odd_lots.time_out(post, timer.number)
    elif timer.kind == "auction_cross":
        crosses.end_auction(post, timer.number)


_RULES: Final[dict[type, Callable[[Post, Any], None]]] = {
    commands.CancelAll: _cancel_all,
    commands.Quote: quotes.enter_quote,
    commands.Peg: pegs.set_peg,
    commands.IndicativeValue: pegs.set_indicative_value,
    commands.Emergency: emergency.set_emergency,
    commands.Cross: crosses.enter_cross,
    commands.Enter: crowd.enter,
    commands.Leave: crowd.leave,
    commands.Approve: destabilizing.approve,
    commands.Unusual: tolerances.declare_unusual,
    commands.AskBook: views.show_book,
    commands.AskDisablements: views.count_disablements,
    commands.PairOff: pair_off,
    commands.Resume: _resume,
    commands.AwayQuote: take_away_quote,
    commands.AwayReport: release.take_away_report,
    commands.Timer: _fire,
}
