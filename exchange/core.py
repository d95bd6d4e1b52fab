"""One symbol: a command goes to its rule, and whatever that sets off is then settled."""

from collections.abc import Callable
from typing import Any, Final

from mypy_extensions import mypyc_attr

from exchange.day import ex_date, imbalances, opening, pair_offs, schedule
from exchange.floor import exposure, halts, queueing, revisions, routing, splitting, trades
from exchange.model import commands
from exchange.model.commands import (
    AskStatus,
    Command,
    Convert,
    Replace,
    Split,
    Timer,
)
from exchange.model.events import StatusGiven
from exchange.model.kinds import CANCEL, NEW_ORDER
from exchange.model.orders import Order, stamp_of
from exchange.model.refusal import Refusal
from exchange.model.terms import TimerKind
from exchange.simulation import specialist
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
    ticks,
    tolerances,
    views,
)
from exchange.trading.entry import enter_order
from exchange.trading.open_orders import orders_of
from exchange.trading.post import Post
from exchange.trading.protection import rank_away_quotes, take_away_quote
from exchange.trading.states import CLOSED, CLOSING


@mypyc_attr(allow_interpreted_subclasses=True)
class Core:
    """A symbol under AEMI's rules. Another rule set overrides what it does differently."""

    def __init__(self, post: Post) -> None:
        self.post: Final = post

    def apply(self, command: Command) -> None:
        post = self.post
        check_state(post, command)
        if type(command) is NEW_ORDER:
            enter_order(post, command)
        else:
            _RULES[type(command)](post, command)
        self.settle()

    def apply_to_order(self, order: Order, command: Command) -> None:
        post = self.post
        check_state(post, command)
        if type(command) is CANCEL:
            changes.cancel(post, order, command)
        elif type(command) is Replace:
            changes.replace(post, order, command)
        elif type(command) is AskStatus:
            post.emit(StatusGiven(post.ledger.now_ns, post.symbol, order.state()))
        elif type(command) is Convert:
            conversion.convert(post, order, command)
        elif type(command) is Split:
            splitting.split(post, order, command)
        self.settle()

    def settle(self) -> None:
        """Do all that the command has set off."""
        self.follow_up()
        while self.post.refilings and ticks.finish_refiling(self.post):
            self.follow_up()

    def follow_up(self) -> None:
        """Let waiting orders take their turns. With no specialist, a pair-off that is due runs."""
        post = self.post
        settling.settle(post)
        while not post.state.auto_ex and post.specialist is None and pair_offs.is_routine(post):
            pair_offs.pair_off(post, commands.PairOff())
            settling.settle(post)

    def specialists_command(self) -> Command | None:
        """What the built-in specialist would do now."""
        return specialist.next_command(self.post)


def check_state(post: Post, command: Command) -> None:
    if type(command) not in post.state.takes:
        verb = command.__struct_config__.tag
        raise Refusal(
            "closed" if post.state is CLOSED or post.state is CLOSING else "wrong_time",
            f"{post.symbol} takes no {verb} while {post.state.words}",
        )


def _cancel_all(post: Post, command: commands.CancelAll) -> None:
    """During a pair-off it takes the queued orders at once, and queues for those on the book."""
    member = post.ledger.members.get(command.by)
    queued = post.queue.orders
    if post.state.is_pairing:
        post.queue.commands.pop(f"quote {command.by}", None)
        post.queue.commands[f"cancel_all {command.by} {command.side or 'both'}"] = command
    if member is None:
        orders = []
    elif not post.state.is_pairing:
        orders = orders_of(post, member, command.side)
    elif len(queued) <= member.open_count:
        orders = list(queued.values())
    else:
        own = orders_of(post, member, command.side)
        orders = sorted([order for order in own if order.held_in is queued], key=stamp_of)
    post.mark_unsettled(post.takes_queued_cancels())
    changes.cancel_all(post, command, orders)


def _cross(post: Post, command: commands.Cross) -> None:
    if command.kind == "floor":
        trades.cross(post, command)
    else:
        crosses.enter_cross(post, command)


def _fire(post: Post, timer: Timer) -> None:
    if timer.kind in schedule.MOMENTS:
        schedule.MOMENTS[timer.kind](post)
        if ticks.is_close_due(post):
            ticks.catch_up_for_the_close(post)
    else:
        _TIMERS[timer.kind](post, timer.number)


_TIMERS: Final[dict[TimerKind, Callable[[Post, int], None]]] = {
    "iso": release.time_out,
    "odd_lot": odd_lots.time_out,
    "auction_cross": crosses.end_auction,
    "allocation": exposure.allocate,
    "recheck": lambda post, _: tolerances.recheck(post),
    "lapse": lambda post, _: queueing.lapse(post),
    "gap": lambda post, _: halts.halt(post, "non_regulatory"),
}
_RULES: Final[dict[type, Callable[[Post, Any], None]]] = {
    commands.CancelAll: _cancel_all,
    commands.Quote: quotes.enter_quote,
    commands.Peg: pegs.set_peg,
    commands.IndicativeValue: pegs.set_indicative_value,
    commands.Emergency: emergency.set_emergency,
    commands.Cross: _cross,
    commands.Enter: crowd.enter,
    commands.Leave: crowd.leave,
    commands.Approve: destabilizing.approve,
    commands.Unusual: tolerances.declare_unusual,
    commands.AskBook: views.show_book,
    commands.AskDisablements: views.count_disablements,
    commands.AwayQuote: take_away_quote,
    commands.AwayReport: release.take_away_report,
    commands.Negotiated: trades.negotiate,
    commands.Auction: trades.auction,
    commands.Confirm: exposure.confirm,
    commands.Commitment: routing.commit,
    commands.Gap: halts.gap,
    commands.Bust: revisions.bust,
    commands.Correct: revisions.correct,
    commands.StartPairOff: pair_offs.start,
    commands.PairOff: pair_offs.pair_off,
    commands.Resume: pair_offs.resume,
    commands.Halt: pair_offs.halt,
    commands.Delay: opening.delay,
    commands.Indicate: opening.indicate,
    commands.PublishImbalance: imbalances.publish_on_request,
    commands.ExDate: ex_date.go_ex,
    commands.Timer: _fire,
    commands.StartDay: lambda post, _: schedule.start_day(post),
    commands.AwayStatus: lambda post, _: rank_away_quotes(post),
}
