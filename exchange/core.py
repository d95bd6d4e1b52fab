"""One symbol: a command goes to its rule, and whatever that sets off is then settled."""

from collections.abc import Callable
from typing import Any, Final

from exchange.floor.pair_off import pair_off
from exchange.model import commands
from exchange.model.commands import AskStatus, Cancel, Command, NewOrder, Replace, Timer
from exchange.model.events import StatusGiven
from exchange.model.orders import Order
from exchange.model.refusal import Refusal
from exchange.trading import changes, release, tolerances
from exchange.trading.apq import publish_book
from exchange.trading.checks import check_specialist
from exchange.trading.entry import enter_order
from exchange.trading.filing import end
from exchange.trading.post import Post
from exchange.trading.protection import take_away_quote
from exchange.trading.quotes import enter_quote
from exchange.trading.sweep import aggress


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
    settle(post)


def settle(post: Post) -> None:
    """Let each waiting order aggress in turn, then publish the quote that results."""
    while True:
        if post.waiting:
            order = post.waiting.popleft()
            if order.unfiled():
                aggress(post, order)
        elif post.state.auto_ex:
            publish_book(post, "R")
            return
        elif post.specialist is None and post.is_locked_or_crossed():
            pair_off(post, commands.PairOff())
        else:
            return


def _check_state(post: Post, command: Command) -> None:
    if type(command) not in post.state.takes:
        verb = command.__struct_config__.tag
        raise Refusal("wrong_time", f"{post.symbol} takes no {verb} while {post.state.words}")


def _cancel_all(post: Post, command: commands.CancelAll) -> None:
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


_RULES: Final[dict[type, Callable[[Post, Any], None]]] = {
    commands.CancelAll: _cancel_all,
    commands.Quote: enter_quote,
    commands.PairOff: pair_off,
    commands.Resume: _resume,
    commands.AwayQuote: take_away_quote,
    commands.AwayReport: release.take_away_report,
    commands.Timer: _fire,
}
