"""One symbol's dispatcher: passes each command to its rule, then runs whatever that sets off."""

from collections.abc import Callable
from typing import Any, Final

from mypy_extensions import mypyc_attr

from exchange.day import ex_date, imbalances, opening, pair_off_commands, schedule
from exchange.floor import (
    auction_trades,
    away_revisions,
    busts_and_corrections,
    crowd_order_split,
    exposure,
    halts,
    message_queue,
    routing,
)
from exchange.model import commands
from exchange.model.commands import (
    AskStatus,
    Cancel,
    Command,
    Convert,
    NewOrder,
    Replace,
    Split,
    Timer,
)
from exchange.model.events import StatusGiven
from exchange.model.orders import Order
from exchange.model.refusal import Refusal
from exchange.model.terms import TimerKind
from exchange.simulation import specialist
from exchange.state.post import Post
from exchange.trading import (
    auto_ex,
    book_view,
    cancel_replace,
    crowd,
    destabilizing,
    follow_up,
    mass_cancel,
)
from exchange.trading.checks import state_refusal
from exchange.trading.entry import enter_order
from exchange.trading.order_types import (
    crosses,
    good_till_date,
    odd_lots,
    percentage_conversion,
    tick_sensitive,
)
from exchange.trading.quotes import auto_quotes, emergency, member_quotes
from exchange.trading.routing import responses
from exchange.trading.routing.protection import apply_away_quote, rank_away_quotes


@mypyc_attr(allow_interpreted_subclasses=True)
class Core:
    """One symbol under AEMI's rules. Another rule set is a subclass."""

    def __init__(self, post: Post) -> None:
        self.post: Final = post

    def apply(self, command: Command) -> None:
        """Apply a command that names no existing order, or raise `Refusal`."""
        post = self.post
        check_state(post, command)
        if isinstance(command, NewOrder):
            enter_order(post, command)
        else:
            _RULES[type(command)](post, command)
        self.finish_command()

    def apply_to_order(self, order: Order, command: Command) -> None:
        """Apply a command to the existing order that it names, or raise `Refusal`."""
        post = self.post
        check_state(post, command)
        if isinstance(command, Cancel):
            cancel_replace.cancel(post, order, command)
        elif isinstance(command, Replace):
            cancel_replace.replace(post, order, command)
        elif isinstance(command, AskStatus):
            post.emit(StatusGiven(post.ledger.now_ns, post.symbol, order.state()))
        elif isinstance(command, Convert):
            percentage_conversion.convert(post, order, command)
        elif isinstance(command, Split):
            crowd_order_split.split(post, order, command)
        self.finish_command()

    def finish_command(self) -> None:
        """Run everything that a command has set off, including repricing tick-sensitive orders."""
        self.follow_up()
        while self.post.refilings and tick_sensitive.finish_refiling(self.post):
            self.follow_up()

    def follow_up(self) -> None:
        """Let the waiting orders trade, and publish the resulting quote.

        In a symbol with no specialist, also run any routine pair-off that is due.
        """
        post = self.post
        follow_up.run(post)
        while (
            not post.state.auto_ex
            and post.specialist is None
            and pair_off_commands.is_routine_pair_off_due(post)
        ):
            pair_off_commands.pair_off(post, commands.PairOff())
            follow_up.run(post)

    def next_specialist_command(self) -> Command | None:
        """Return the built-in specialist's next command, or None if it has nothing to do now."""
        return specialist.next_command(self.post)


def check_state(post: Post, command: Command) -> None:
    """Refuse a command that the symbol's current state does not accept."""
    if not post.state.takes(command):
        raise state_refusal(post, command)


def _enter_cross(post: Post, command: commands.Cross) -> None:
    if command.kind == "floor":
        auction_trades.cross(post, command)
    else:
        crosses.enter_cross(post, command)


def _revise(post: Post, command: commands.Bust | commands.Correct) -> None:
    if command.market:
        away_revisions.revise_away_fill(post, command)
    elif command.fill:
        raise Refusal("invalid", "`fill` numbers a fill at an away market, so give `market` too")
    elif isinstance(command, commands.Bust):
        busts_and_corrections.bust(post, command)
    else:
        busts_and_corrections.correct(post, command)


def _fire_timer(post: Post, timer: Timer) -> None:
    """Run the handler for a timer that has fallen due."""
    if timer.kind in schedule.SCHEDULED_ACTIONS:
        schedule.SCHEDULED_ACTIONS[timer.kind](post)
        if tick_sensitive.is_close_due(post):
            tick_sensitive.refresh_limits_for_close(post)
    else:
        _TIMERS[timer.kind](post, timer.number)


# The handler for each kind of timer, which is given the timer's number. The timers of the day's
# schedule are in `schedule` instead.
_TIMERS: Final[dict[TimerKind, Callable[[Post, int], None]]] = {
    "iso": responses.time_out,
    "odd_lot": odd_lots.time_out,
    "auction_cross": crosses.end_auction,
    "expiry": good_till_date.expire,
    "allocation": exposure.allocate,
    "recheck": lambda post, _: auto_ex.try_enabling_auto_ex(post),
    "lapse": lambda post, _: message_queue.call_off_pair_off(post),
    "gap": lambda post, _: halts.halt(post, "non_regulatory"),
}
# The rule for each type of command, except `NewOrder` and the commands that name an order.
_RULES: Final[dict[type, Callable[[Post, Any], None]]] = {
    commands.CancelAll: mass_cancel.cancel_all,
    commands.Quote: member_quotes.enter_quote,
    commands.Peg: auto_quotes.set_peg,
    commands.IndicativeValue: auto_quotes.set_indicative_value,
    commands.Emergency: emergency.set_emergency,
    commands.Cross: _enter_cross,
    commands.Enter: crowd.enter,
    commands.Leave: crowd.leave,
    commands.Approve: destabilizing.approve,
    commands.Unusual: auto_ex.declare_unusual,
    commands.AskBook: book_view.show_book,
    commands.AskDisablements: book_view.count_disablements,
    commands.AwayQuote: apply_away_quote,
    commands.AwayReport: responses.apply_away_report,
    commands.Negotiated: auction_trades.negotiate,
    commands.Auction: auction_trades.auction,
    commands.Confirm: exposure.confirm,
    commands.Commitment: routing.send_commitment,
    commands.Gap: halts.gap_quote,
    commands.Bust: _revise,
    commands.Correct: _revise,
    commands.StartPairOff: pair_off_commands.start,
    commands.PairOff: pair_off_commands.pair_off,
    commands.Resume: pair_off_commands.resume,
    commands.Halt: pair_off_commands.halt,
    commands.Delay: opening.delay,
    commands.Indicate: opening.publish_indication,
    commands.PublishImbalance: imbalances.publish_on_request,
    commands.ExDate: ex_date.adjust_for_ex_date,
    commands.Timer: _fire_timer,
    commands.StartDay: lambda post, _: schedule.start_day(post),
    commands.AwayStatus: lambda post, _: rank_away_quotes(post),
}
